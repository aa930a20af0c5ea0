//! One block of a run, as its driver sees it.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_models::hosting::{Component, Sent};
use supplyline_models::{Flat, Message, ModelBase, Moment, Rank, Record, Seed, Time, attempt};

use crate::agenda::{Agenda, Slot};
use crate::kernel::{Buffers, FULL_BAG, FULL_TRAY, Kernel, address};
use crate::tiling::Tiling;
use crate::wiring::Wiring;
use crate::{Answer, Failure, Grant, Letter, Order, Parcel, Report, Split};

/// A block reports after this many transitions (some milliseconds) even if it could go on. That
/// feeds the blocks that wait for it, shows progress, and lets a run be stopped.
const STINT: u64 = 1 << 16;
/// The same for a block with a slow model, which would otherwise keep Ctrl-C waiting for a minute.
const SHORT_STINT: u64 = 1 << 9;

/// What one run of a model needs beside the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// The run covers the instants before this one.
    pub end: Time,
    /// What sets its random numbers.
    pub seed: Seed,
    /// A phase of this many steps is taken for an endless loop. By default, 100,000 and four more
    /// for each atomic.
    pub step_limit: Option<u32>,
}

impl Run {
    /// A run up to, not including, `end`.
    pub fn new(end: Time, seed: Seed) -> Self {
        Self { end, seed, step_limit: None }
    }

    /// The [step limit](Self::step_limit), or its default for this model.
    pub fn steps_allowed(&self, flat: &Flat) -> u32 {
        self.step_limit.unwrap_or((flat.len() as u32).saturating_mul(4).saturating_add(100_000))
    }
}

/// What a run, or one block of it, leaves behind.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome<M> {
    /// The results of the atomics that have any, by rank.
    pub results: Vec<(Rank, Record)>,
    /// What passed the watched ports and has not been [heard](Order::Hear), by arrival, then sender,
    /// then order of sending.
    pub observed: Vec<Letter<M>>,
    /// How many internal and confluent transitions there were.
    pub internal: u64,
    /// How many external and confluent transitions there were.
    pub external: u64,
}

impl<M> FromIterator<Self> for Outcome<M> {
    /// Merges the outcomes of blocks. Their order makes no difference.
    fn from_iter<I: IntoIterator<Item = Self>>(blocks: I) -> Self {
        let mut whole =
            Self { results: Vec::new(), observed: Vec::new(), internal: 0, external: 0 };
        for block in blocks {
            if whole.results.is_empty() {
                whole.results = block.results;
            } else {
                whole.results.extend(block.results);
            }
            whole.observed.extend(block.observed);
            whole.internal += block.internal;
            whole.external += block.external;
        }
        whole.results.sort_unstable_by_key(|&(rank, _)| rank);
        whole.observed.sort_by_key(|letter| (letter.arrival, letter.sender));
        whole
    }
}

/// Some of a model's atomics, built and ready to run. After a [`Failure`], other than to save, it is of
/// no further use.
pub struct Block<M> {
    pub(crate) tiles: Vec<Kernel<M>>,
    tiling: Tiling,
    stint: u64,
    end: Time,
    /// All mail dated before this has come, or so the grants said.
    reached: Moment,
    buffers: Buffers<M>,
}

impl<M: Message> Block<M> {
    /// Builds the atomics that `split` gives to block `index`, in their initial states.
    pub fn new(
        flat: Arc<Flat>,
        base: &ModelBase<M>,
        split: &Split,
        index: usize,
        run: Run,
    ) -> Result<Self, Failure> {
        let mut block = Self::unscheduled(flat, base, split, index, run)?;
        block.each_slot(|kernel, slot| {
            let wake = kernel.agenda.slots[slot as usize].model.wake();
            kernel.agenda.start(
                slot,
                Time::START,
                Moment::opening(Time::START + wake.advance, wake.phase),
            );
            kernel.renew_promises(slot);
        })?;
        Ok(block)
    }

    pub(crate) fn unscheduled(
        flat: Arc<Flat>,
        base: &ModelBase<M>,
        split: &Split,
        index: usize,
        run: Run,
    ) -> Result<Self, Failure> {
        let translations = base.translations(&flat).map_err(|error| Failure::Build {
            model: "a coupling".into(),
            reason: error.to_string(),
        })?;
        let (tiling, members) = Tiling::new(&flat, split, index);
        let build = |ranks: Vec<Rank>| {
            let wiring = Wiring::new(&flat, &tiling, ranks, translations.clone());
            let (mut slots, mut first_outlet) = (Vec::with_capacity(wiring.ranks.len()), 0);
            for &rank in &wiring.ranks {
                let failure = |reason: String| Failure::Build { model: flat.name(rank), reason };
                let built = attempt(|| base.build_until(&flat, rank, run.seed, run.end))
                    .map_err(|fault| failure(fault.to_string()))?;
                let outlets = flat.ports(rank).outputs().len() as u32;
                slots.push(Slot::new(
                    built.map_err(|error| failure(error.to_string()))?,
                    first_outlet,
                    outlets,
                ));
                first_outlet += outlets;
            }
            Ok(Kernel::new(
                flat.clone(),
                Agenda::new(slots),
                wiring,
                split.blocks(),
                run.steps_allowed(&flat),
            ))
        };
        let tiles: Vec<_> = members.into_iter().map(build).collect::<Result<_, _>>()?;
        let is_slow =
            tiles.iter().flat_map(|tile| &tile.agenda.slots).any(|slot| slot.model.is_slow());
        Ok(Self {
            stint: if is_slow { SHORT_STINT } else { STINT },
            tiles,
            tiling,
            end: run.end,
            reached: Moment::START,
            buffers: Buffers::default(),
        })
    }

    /// Carries out any order.
    pub fn obey(
        &mut self,
        order: Order<Vec<Letter<M>>>,
    ) -> Result<Answer<M, Vec<Letter<M>>>, Failure> {
        Ok(match order {
            Order::Advance(grant) => Answer::Report(self.advance(grant)?),
            Order::Hear(before) => Answer::Heard(self.hear(before)),
            Order::Save => Answer::Saved(self.save()?),
            Order::Finish => Answer::Finished(self.finish()?),
        })
    }

    pub(crate) fn hear(&mut self, before: Time) -> Vec<Letter<M>> {
        let due = |letter: &mut Letter<M>| letter.arrival.time < before;
        self.tiles.iter_mut().flat_map(|tile| tile.observed.extract_if(.., due)).collect()
    }

    /// Takes in the grant's mail and runs as far as it allows, or for one stint.
    pub fn advance(
        &mut self,
        grant: Grant<Vec<Letter<M>>>,
    ) -> Result<Report<Vec<Letter<M>>>, Failure> {
        grant.mail.into_iter().flatten().try_for_each(|letter| self.receive(letter))?;
        let until = grant.until.min(Moment::at(self.end));
        self.reached = self.reached.max(until);
        self.tiles.iter_mut().for_each(|tile| (tile.taken, tile.exported) = (grant.taken, 0));
        let transitions = |tiles: &[Kernel<M>]| {
            tiles.iter().map(|tile| tile.internal + tile.external).sum::<u64>()
        };
        let (enough, mut next) = (transitions(&self.tiles) + self.stint, self.next_moment());
        while next < until
            && transitions(&self.tiles) < enough
            && self.tiles.iter().all(|tile| tile.exported < FULL_BAG)
        {
            self.run_tiles(until.min(Moment::at(next.time + self.tiling.window)))?;
            next = self.next_moment();
        }
        let (mail, mut offer) = (parcels(&mut self.tiles), None);
        if grant.wants_offer {
            for tile in &mut self.tiles {
                tile.guarded(|tile| {
                    for sent in tile.foresee(next) {
                        let terms = &tile.wiring.terms
                            [tile.wiring.outlets[sent.outlet as usize].terms as usize];
                        address(&tile.wiring, terms, next, &sent, &mut tile.outgoing);
                    }
                    Ok(())
                })?;
            }
            offer = Some(parcels(&mut self.tiles));
        }
        let backlog = self.tiles.iter().map(|tile| tile.agenda.backlog()).sum();
        Ok(Report { next, mail, offer, promises: promises(&self.tiles), backlog })
    }

    /// Runs each tile in turn. None may pass one before it, whose mail may not be delayed.
    fn run_tiles(&mut self, mut until: Moment) -> Result<(), Failure> {
        for at in 0..self.tiles.len() {
            let tile = &mut self.tiles[at];
            tile.swap_buffers(&mut self.buffers);
            until = tile.guarded(|tile| tile.run(until, self.stint))?;
            tile.swap_buffers(&mut self.buffers);
            let tray = &mut self.buffers.tray;
            while let Some((tile, letter)) = tray.pop_front() {
                let Kernel { wiring, agenda, .. } = &mut self.tiles[tile as usize];
                if let Some(slot) = wiring.slot(letter.receiver) {
                    agenda.hold(letter, slot);
                }
                // A broadcast should not be in memory twice.
                if tray.capacity() > 2 * tray.len().max(2 * FULL_TRAY) {
                    tray.shrink_to(tray.capacity() / 2);
                }
            }
            // With nothing left in it, this only moves it back to the start of its memory.
            tray.clear();
        }
        Ok(())
    }

    /// The next moment at which a model wakes or a letter arrives.
    pub fn next_moment(&mut self) -> Moment {
        self.tiles.iter_mut().map(|tile| tile.agenda.next_moment()).min().unwrap_or(Moment::NEVER)
    }

    /// What will leave the block at its [next](Self::next_moment) moment, unsorted: each message once,
    /// with its sender's rank, and its sender's port as the outlet. This changes nothing.
    pub fn output(&mut self) -> Result<Vec<Sent<M>>, Failure> {
        let (next, mut output) = (self.next_moment(), Vec::new());
        for tile in &mut self.tiles {
            for sent in tile.guarded(|tile| Ok(tile.foresee(next)))? {
                let slot = sent.sender.0 as usize;
                output.push(Sent {
                    outlet: sent.outlet - tile.agenda.slots[slot].first_outlet,
                    sender: tile.wiring.ranks[slot],
                    ..sent
                });
            }
        }
        Ok(output)
    }

    /// A hosted atomic. Changing its state from here does not change when the block wakes it.
    pub fn component(&mut self, rank: Rank) -> Option<&mut dyn Component<M>> {
        let (tile, slot) = self.find(rank)?;
        Some(self.tiles[tile].agenda.slots[slot as usize].model.as_mut())
    }

    /// Collects the results, as of the end of the run.
    pub fn finish(&mut self) -> Result<Outcome<M>, Failure> {
        // The results would otherwise come on top of the largest burst of mail.
        self.tiles.iter_mut().for_each(|tile| tile.agenda.release_letters());
        self.buffers = Buffers::default();
        let (end, mut results) = (self.end, Vec::new());
        self.each_slot(|tile, index| {
            let slot = &tile.agenda.slots[index as usize];
            results.extend(
                slot.model
                    .results(end - slot.last)
                    .map(|record| (tile.wiring.ranks[index as usize], record)),
            );
        })?;
        let outcome = |tile: &Kernel<M>| {
            let observed =
                tile.observed.iter().filter(|letter| letter.arrival.time < end).cloned().collect();
            Outcome {
                results: std::mem::take(&mut results),
                observed,
                internal: tile.internal,
                external: tile.external,
            }
        };
        Ok(self.tiles.iter().map(outcome).collect())
    }

    /// The tile and the slot of a hosted atomic.
    fn find(&self, rank: Rank) -> Option<(usize, u32)> {
        let tile = self.tiling.tile(rank)?;
        Some((tile, self.tiles[tile].wiring.slot(rank)?))
    }

    pub(crate) fn receive(&mut self, letter: Letter<M>) -> Result<(), Failure> {
        let refuse =
            |reason: String| Err(Failure::Undeliverable { arrival: letter.arrival, reason });
        let Some((tile, slot)) = self.find(letter.receiver) else {
            return refuse(format!(
                "its receiver, number {}, is not in block {}",
                letter.receiver.0, self.tiling.block
            ));
        };
        let Kernel { flat, agenda, .. } = &mut self.tiles[tile];
        if letter.sender.0 as usize >= flat.len()
            || letter.port.0 as usize >= flat.ports(letter.receiver).inputs().len()
        {
            return refuse(format!(
                "it names a sender or a port of `{}` that does not exist",
                flat.name(letter.receiver)
            ));
        }
        if letter.arrival < self.reached {
            return refuse(format!(
                "`{}` sent it after `{}` was let past that moment",
                flat.name(letter.sender),
                flat.name(letter.receiver)
            ));
        }
        agenda.hold(letter, slot);
        Ok(())
    }

    /// Runs model code for every hosted atomic.
    pub(crate) fn each_slot(
        &mut self,
        mut work: impl FnMut(&mut Kernel<M>, u32),
    ) -> Result<(), Failure> {
        self.tiles.iter_mut().try_for_each(|tile| {
            tile.guarded(|tile| {
                for slot in 0..tile.agenda.slots.len() as u32 {
                    tile.current = slot;
                    work(tile, slot);
                }
                Ok(())
            })
        })
    }
}

fn parcels<M>(tiles: &mut [Kernel<M>]) -> Vec<Parcel<Vec<Letter<M>>>> {
    let blocks = tiles.first().map_or(0, |tile| tile.outgoing.len());
    let parcel = |to: usize| {
        let mut body = Vec::new();
        tiles.iter_mut().for_each(|tile| body.append(&mut tile.outgoing[to]));
        Some(Parcel {
            to,
            earliest: body.iter().map(|letter| letter.arrival).min()?,
            letters: body.len(),
            body,
        })
    };
    (0..blocks).filter_map(parcel).collect()
}

fn promises<M>(tiles: &[Kernel<M>]) -> Vec<(usize, Moment)> {
    let mut earliest = BTreeMap::new();
    for terms in tiles
        .iter()
        .flat_map(|Kernel { wiring, .. }| wiring.promised.iter().map(|&at| &wiring.terms[at]))
    {
        let arrival = Moment::at(terms.silent_until + terms.least_delay);
        for &(block, _) in &terms.remote {
            earliest
                .entry(block)
                .and_modify(|known: &mut Moment| *known = arrival.min(*known))
                .or_insert(arrival);
        }
    }
    earliest.into_iter().collect()
}
