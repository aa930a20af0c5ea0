//! The saved state of a run, which is independent of its split.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_models::{Flat, Message, ModelBase, Moment, Rank, Record, Time, fail};

use crate::{Block, Failure, Letter, Run, Split};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Saved {
    rank: Rank,
    last: Time,
    next: Moment,
    state: Record,
}

/// The state of some blocks at the end of a run, from which a longer run can go on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Snapshot<M> {
    atomics: Vec<Saved>,
    /// Mail in flight. One sender's letters to one receiver are in the order of sending.
    letters: Vec<Letter<M>>,
    observed: Vec<Letter<M>>,
    internal: u64,
    external: u64,
}

impl<M> FromIterator<Self> for Snapshot<M> {
    /// Merges the snapshots of all the blocks of a run.
    fn from_iter<I: IntoIterator<Item = Self>>(blocks: I) -> Self {
        let mut whole = Self {
            atomics: Vec::new(),
            letters: Vec::new(),
            observed: Vec::new(),
            internal: 0,
            external: 0,
        };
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

impl<M: Message> Block<M> {
    /// Saves the block. Its run must be over, so that no mail is between blocks.
    pub fn save(&mut self) -> Result<Snapshot<M>, Failure> {
        self.guarded(|kernel| {
            let mut atomics = Vec::new();
            for (index, slot) in kernel.agenda.slots.iter().enumerate() {
                kernel.current = index as u32;
                atomics.push(Saved {
                    rank: kernel.wiring.ranks[index],
                    last: slot.last,
                    next: slot.next,
                    state: slot.model.save(),
                });
            }
            let mut waiting: Vec<_> = kernel.agenda.waiting().collect();
            waiting.sort_unstable_by_key(|waiting| waiting.serial);
            let letters = waiting.into_iter().map(|waiting| waiting.letter.clone()).collect();
            Ok(Snapshot {
                atomics,
                letters,
                observed: kernel.observed.clone(),
                internal: kernel.internal,
                external: kernel.external,
            })
        })
    }

    /// Builds a block as [`Block::new`] does, and gives it its share of a whole run's snapshot.
    pub fn restore(
        flat: Arc<Flat>,
        base: &ModelBase<M>,
        split: &Split,
        index: usize,
        run: Run,
        snapshot: &Snapshot<M>,
    ) -> Result<Self, Failure> {
        let mut block = Self::unscheduled(flat, base, split, index, run)?;
        block.guarded(|kernel| {
            for slot in 0..kernel.agenda.slots.len() as u32 {
                kernel.current = slot;
                let rank = kernel.wiring.ranks[slot as usize];
                let Some(saved) =
                    snapshot.atomics.get(rank.0 as usize).filter(|saved| saved.rank == rank)
                else {
                    fail("the snapshot has no state for it");
                };
                kernel.agenda.slots[slot as usize]
                    .model
                    .restore(&saved.state)
                    .unwrap_or_else(|error| fail(error));
                kernel.agenda.start(slot, saved.last, saved.next);
                kernel.renew_promises(slot);
            }
            kernel.observed.extend(
                snapshot
                    .observed
                    .iter()
                    .filter(|letter| split.host(letter.sender) == index)
                    .cloned(),
            );
            if index == 0 {
                (kernel.internal, kernel.external) = (snapshot.internal, snapshot.external);
            }
            Ok(())
        })?;
        let mut letters =
            snapshot.letters.iter().filter(|letter| split.host(letter.receiver) == index);
        letters.try_for_each(|letter| block.receive(letter.clone()))?;
        Ok(block)
    }
}
