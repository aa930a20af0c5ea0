//! One block of a run, as its driver sees it.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_models::hosting::{Component, Sent};
use supplyline_models::{Flat, Message, ModelBase, Moment, Rank, Record, Seed, Time, attempt};

use crate::agenda::{Agenda, Slot};
use crate::kernel::{Kernel, address};
use crate::wiring::Wiring;
use crate::{Failure, Grant, Letter, Parcel, Report, Split};

/// A block reports after this many transitions (some milliseconds) even if it could go on. That
/// feeds the blocks that wait for it, shows progress, and lets a run be stopped.
const STINT: u64 = 1 << 16;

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
    /// What passed the watched ports, by arrival, then sender, then order of sending.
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
            whole.results.extend(block.results);
            whole.observed.extend(block.observed);
            whole.internal += block.internal;
            whole.external += block.external;
        }
        whole.results.sort_by_key(|&(rank, _)| rank);
        whole.observed.sort_by_key(|letter| (letter.arrival, letter.sender));
        whole
    }
}

/// Some of a model's atomics, built and ready to run. After a [`Failure`] it is of no further use.
pub struct Block<M> {
    pub(crate) kernel: Kernel<M>,
    pub(crate) index: usize,
    end: Time,
    /// All mail dated before this has come, or so the grants said.
    reached: Moment,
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
        block.guarded(|kernel| {
            for slot in 0..kernel.agenda.slots.len() as u32 {
                kernel.current = slot;
                let wake = kernel.agenda.slots[slot as usize].model.wake();
                kernel.agenda.start(
                    slot,
                    Time::START,
                    Moment::opening(Time::START + wake.advance, wake.phase),
                );
                kernel.renew_promises(slot);
            }
            Ok(())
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
        let wiring = Wiring::new(&flat, split, index, translations);
        let mut slots = Vec::with_capacity(wiring.ranks.len());
        let mut first_outlet = 0;
        for &rank in &wiring.ranks {
            let failure = |reason: String| Failure::Build { model: flat.name(rank), reason };
            let built = attempt(|| base.build(&flat, rank, run.seed))
                .map_err(|fault| failure(fault.to_string()))?;
            let outlets = flat.ports(rank).outputs().len() as u32;
            slots.push(Slot::new(
                built.map_err(|error| failure(error.to_string()))?,
                first_outlet,
                outlets,
            ));
            first_outlet += outlets;
        }
        let step_limit = run.steps_allowed(&flat);
        let kernel = Kernel::new(flat, Agenda::new(slots), wiring, split.blocks(), step_limit);
        Ok(Self { kernel, index, end: run.end, reached: Moment::START })
    }

    /// Takes in the grant's mail and runs as far as it allows, or for one stint.
    pub fn advance(
        &mut self,
        grant: Grant<Vec<Letter<M>>>,
    ) -> Result<Report<Vec<Letter<M>>>, Failure> {
        grant.mail.into_iter().flatten().try_for_each(|letter| self.receive(letter))?;
        let until = grant.until.min(Moment::at(self.end));
        self.reached = self.reached.max(until);
        self.kernel.taken = grant.taken;
        self.guarded(|kernel| {
            kernel.run(until, STINT)?;
            let mail = parcels(&mut kernel.outgoing);
            let (next, mut offer) = (kernel.agenda.next_moment(), None);
            if grant.wants_offer {
                for sent in foresee(kernel) {
                    let terms = &kernel.wiring.terms
                        [kernel.wiring.outlets[sent.outlet as usize].terms as usize];
                    address(&kernel.wiring, terms, next, &sent, &mut kernel.outgoing);
                }
                offer = Some(parcels(&mut kernel.outgoing));
            }
            Ok(Report {
                next,
                mail,
                offer,
                promises: promises(&kernel.wiring),
                backlog: kernel.agenda.backlog(),
            })
        })
    }

    /// The next moment at which a model wakes or a letter arrives.
    pub fn next_moment(&mut self) -> Moment {
        self.kernel.agenda.next_moment()
    }

    /// What will leave the block at its [next](Self::next_moment) moment, unsorted: each message once, with
    /// its sender's rank, and its sender's port as the outlet. This changes nothing.
    pub fn output(&mut self) -> Result<Vec<Sent<M>>, Failure> {
        self.guarded(|kernel| {
            let mut output = foresee(kernel);
            for sent in &mut output {
                sent.outlet -= kernel.agenda.slots[sent.sender.0 as usize].first_outlet;
                sent.sender = kernel.wiring.ranks[sent.sender.0 as usize];
            }
            Ok(output)
        })
    }

    /// A hosted atomic. Changing its state from here does not change when the block wakes it.
    pub fn component(&mut self, rank: Rank) -> Option<&mut dyn Component<M>> {
        let slot = self.kernel.wiring.slot(rank)?;
        Some(self.kernel.agenda.slots[slot as usize].model.as_mut())
    }

    /// Collects the results, as of the end of the run.
    pub fn finish(&mut self) -> Result<Outcome<M>, Failure> {
        let end = self.end;
        self.guarded(|kernel| {
            let mut results = Vec::new();
            for (index, slot) in kernel.agenda.slots.iter().enumerate() {
                kernel.current = index as u32;
                results.extend(
                    slot.model
                        .results(end - slot.last)
                        .map(|record| (kernel.wiring.ranks[index], record)),
                );
            }
            let observed = kernel
                .observed
                .iter()
                .filter(|letter| letter.arrival.time < end)
                .cloned()
                .collect();
            Ok([Outcome {
                results,
                observed,
                internal: kernel.internal,
                external: kernel.external,
            }]
            .into_iter()
            .collect())
        })
    }

    pub(crate) fn receive(&mut self, letter: Letter<M>) -> Result<(), Failure> {
        let Kernel { flat, wiring, agenda, .. } = &mut self.kernel;
        let refuse =
            |reason: String| Err(Failure::Undeliverable { arrival: letter.arrival, reason });
        let Some(slot) = wiring.slot(letter.receiver) else {
            return refuse(format!(
                "its receiver, number {}, is not in block {}",
                letter.receiver.0, self.index
            ));
        };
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

    /// Runs model code, and lays a fault or a panic at the door of the model that was running.
    pub(crate) fn guarded<T>(
        &mut self,
        work: impl FnOnce(&mut Kernel<M>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let kernel = &mut self.kernel;
        attempt(|| work(kernel)).unwrap_or_else(|fault| {
            let model = kernel
                .wiring
                .ranks
                .get(kernel.current as usize)
                .map_or_else(String::new, |&rank| kernel.flat.name(rank));
            Err(Failure::Model { model, moment: kernel.agenda.now, reason: fault.to_string() })
        })
    }
}

/// The output that will go to other blocks at the next moment.
fn foresee<M: Message>(kernel: &mut Kernel<M>) -> Vec<Sent<M>> {
    let (moment, imminent) = kernel.agenda.upcoming();
    imminent.iter().for_each(|&slot| kernel.collect_output(slot));
    let mut output = Vec::new();
    for sent in &kernel.room.sent {
        let terms =
            kernel.wiring.terms.get(kernel.wiring.outlets[sent.outlet as usize].terms as usize);
        // Mail that breaks its terms is left out rather than reported: it may never really be sent.
        if terms.is_some_and(|terms| {
            !terms.remote.is_empty() && kernel.check(terms, moment, sent.delay).is_ok()
        }) {
            output.push(sent.clone());
        }
    }
    kernel.room.clear();
    output
}

fn parcels<M>(outgoing: &mut [Vec<Letter<M>>]) -> Vec<Parcel<Vec<Letter<M>>>> {
    let parcel = |(to, letters): (usize, &mut Vec<Letter<M>>)| {
        let earliest = letters.iter().map(|letter| letter.arrival).min()?;
        Some(Parcel { to, earliest, letters: letters.len(), body: std::mem::take(letters) })
    };
    outgoing.iter_mut().enumerate().filter_map(parcel).collect()
}

fn promises<M>(wiring: &Wiring<M>) -> Vec<(usize, Moment)> {
    let mut earliest = BTreeMap::new();
    for terms in wiring.promised.iter().map(|&at| &wiring.terms[at]) {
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
