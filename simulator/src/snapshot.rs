//! The saved state of a run, which is independent of its split.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_models::{Flat, Message, ModelBase, Moment, Rank, Record, Time, fail};

use crate::kernel::Kernel;
use crate::{Block, Failure, Letter, Run, Split};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Saved {
    rank: Rank,
    last: Time,
    next: Moment,
    state: Record,
    /// Until when each of its promising ports must stay silent. Others may have run ahead on that.
    promises: Vec<Time>,
}

/// The state of some blocks, from which their run can go on.
///
/// The atomics need not all have reached the same time: one that ran ahead did so because no mail
/// could reach it any more, and that holds on any split.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Snapshot<M> {
    atomics: Vec<Saved>,
    /// Mail in flight. One sender's letters to one receiver are in the order of sending.
    letters: Vec<Letter<M>>,
    observed: Vec<Letter<M>>,
    internal: u64,
    external: u64,
}

impl<M> Default for Snapshot<M> {
    /// The state of no atomic.
    fn default() -> Self {
        Self {
            atomics: Vec::new(),
            letters: Vec::new(),
            observed: Vec::new(),
            internal: 0,
            external: 0,
        }
    }
}

impl<M> FromIterator<Self> for Snapshot<M> {
    /// Merges the snapshots of all the blocks of a run.
    fn from_iter<I: IntoIterator<Item = Self>>(blocks: I) -> Self {
        let mut whole = Self::default();
        for block in blocks {
            whole.atomics.extend(block.atomics);
            whole.letters.extend(block.letters);
            whole.observed.extend(block.observed);
            whole.internal += block.internal;
            whole.external += block.external;
        }
        whole.atomics.sort_by_key(|saved| saved.rank);
        whole
    }
}

impl<M: Clone> Snapshot<M> {
    /// The latest time at which any atomic changed state.
    pub fn latest(&self) -> Time {
        self.atomics.iter().map(|saved| saved.last).max().unwrap_or(Time::START)
    }

    /// The part that one block needs.
    pub fn share(&self, split: &Split, block: usize) -> Self {
        let of = |letters: &[Letter<M>], owner: fn(&Letter<M>) -> Rank| {
            letters.iter().filter(|letter| split.host(owner(letter)) == block).cloned().collect()
        };
        Self {
            atomics: self
                .atomics
                .iter()
                .filter(|saved| split.host(saved.rank) == block)
                .cloned()
                .collect(),
            letters: of(&self.letters, |letter| letter.receiver),
            observed: of(&self.observed, |letter| letter.sender),
            ..*self
        }
    }

    /// Gives the second atomic of each pair the state that the first has in `donor`, and the mail on its
    /// way to it from others of the pairs. Both snapshots should be of runs that stopped at one time.
    pub fn transplant(&mut self, donor: &Self, pairs: &[(Rank, Rank)]) {
        let (moves, targets): (BTreeMap<_, _>, BTreeSet<_>) =
            pairs.iter().map(|&(from, to)| ((from, to), to)).unzip();
        self.atomics.retain(|saved| !targets.contains(&saved.rank));
        self.atomics.extend(
            donor.atomics.iter().filter_map(|saved| {
                Some(Saved { rank: *moves.get(&saved.rank)?, ..saved.clone() })
            }),
        );
        self.atomics.sort_by_key(|saved| saved.rank);
        self.letters.retain(|letter| !targets.contains(&letter.receiver));
        self.letters.extend(donor.letters.iter().filter_map(|letter| {
            Some(Letter {
                sender: *moves.get(&letter.sender)?,
                receiver: *moves.get(&letter.receiver)?,
                ..letter.clone()
            })
        }));
    }

    /// Adds mail that was held outside the blocks.
    pub fn enclose(&mut self, letters: impl IntoIterator<Item = Letter<M>>) {
        self.letters.extend(letters);
    }
}

impl<M: Message> Block<M> {
    /// Saves the block. No mail may be between blocks, and it must have run any offer that was taken.
    pub fn save(&mut self) -> Result<Snapshot<M>, Failure> {
        let mut atomics = Vec::new();
        self.each_slot(|tile, index| {
            let slot = &tile.agenda.slots[index as usize];
            atomics.push(Saved {
                rank: tile.wiring.ranks[index as usize],
                last: slot.last,
                next: slot.next,
                state: slot.model.save(),
                promises: tile
                    .wiring
                    .promised_by(index)
                    .iter()
                    .map(|&at| tile.wiring.terms[at].silent_until)
                    .collect(),
            });
        })?;
        let snapshot = |tile: &Kernel<M>| {
            let mut waiting: Vec<_> = tile.agenda.waiting().collect();
            waiting.sort_unstable_by_key(|waiting| waiting.serial);
            let letters = waiting.into_iter().map(|waiting| waiting.letter.clone()).collect();
            Snapshot {
                atomics: std::mem::take(&mut atomics),
                letters,
                observed: tile.observed.clone(),
                internal: tile.internal,
                external: tile.external,
            }
        };
        Ok(self.tiles.iter().map(snapshot).collect())
    }

    /// Builds a block as [`Block::new`] does, and gives it its share of a snapshot if there is one.
    pub fn starting(
        flat: Arc<Flat>,
        base: &ModelBase<M>,
        split: &Split,
        index: usize,
        run: Run,
        from: Option<&Snapshot<M>>,
    ) -> Result<Self, Failure> {
        let Some(snapshot) = from else { return Self::new(flat, base, split, index, run) };
        let mut block = Self::unscheduled(flat, base, split, index, run)?;
        block.each_slot(|tile, slot| {
            let rank = tile.wiring.ranks[slot as usize];
            let found = snapshot.atomics.binary_search_by_key(&rank, |saved| saved.rank);
            let saved = &snapshot.atomics
                [found.unwrap_or_else(|_| fail("the snapshot has no state for it"))];
            for (at, &until) in
                tile.wiring.promised_by(slot).to_vec().into_iter().zip(&saved.promises)
            {
                tile.wiring.terms[at].silent_until = until;
            }
            tile.agenda.slots[slot as usize]
                .model
                .restore(&saved.state)
                .unwrap_or_else(|error| fail(error));
            tile.agenda.start(slot, saved.last, saved.next);
            tile.renew_promises(slot);
        })?;
        let first = &mut block.tiles[0];
        first.observed.extend(
            snapshot.observed.iter().filter(|letter| split.host(letter.sender) == index).cloned(),
        );
        if index == 0 {
            (first.internal, first.external) = (snapshot.internal, snapshot.external);
        }
        let mut letters =
            snapshot.letters.iter().filter(|letter| split.host(letter.receiver) == index);
        letters.try_for_each(|letter| block.receive(letter.clone()))?;
        Ok(block)
    }
}
