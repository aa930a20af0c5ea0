//! What a coordinator and a block say to each other.
//!
//! `B` is the body of a parcel: letters between threads, or bytes or a ticket between processes.

use serde::{Deserialize, Serialize};
use supplyline_models::{InPort, Moment, Rank, Time};

use crate::{Outcome, Snapshot};

/// Which block hosts each atomic. Blocks are numbered from 0, and may be empty.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Split {
    blocks: usize,
    /// Empty when there is only one block.
    hosts: Vec<u32>,
    /// The tile of each atomic. Empty when blocks are not tiled.
    tiles: Vec<u32>,
}

impl Split {
    /// Everything in one block.
    pub fn whole() -> Self {
        Self { blocks: 1, hosts: Vec::new(), tiles: Vec::new() }
    }

    /// At least `blocks` blocks, with the atomic of rank `r` in block `hosts[r]`.
    pub fn new(blocks: usize, hosts: Vec<u32>) -> Self {
        Self {
            blocks: hosts.iter().map(|&host| host as usize + 1).fold(blocks.max(1), usize::max),
            hosts,
            tiles: Vec::new(),
        }
    }

    /// Has each block run its atomics tile by tile, a stretch of time for each, so that what is being
    /// run stays in the processor's cache. The atomic of rank `r` is in tile `tiles[r]`.
    ///
    /// This changes no outcome. A block ignores it if undelayed mail could go back to an earlier tile.
    pub fn tiled(self, tiles: Vec<u32>) -> Self {
        Self { tiles, ..self }
    }

    /// The tile of each atomic, or nothing.
    pub fn tiles(&self) -> &[u32] {
        &self.tiles
    }

    /// How many blocks there are.
    pub fn blocks(&self) -> usize {
        self.blocks
    }

    /// The block that hosts an atomic.
    #[inline]
    pub fn host(&self, rank: Rank) -> usize {
        self.hosts.get(rank.0 as usize).map_or(0, |&host| host as usize)
    }
}

/// A message on its way to one receiver.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Letter<M> {
    /// Who sent it.
    pub sender: Rank,
    /// Who gets it.
    pub receiver: Rank,
    /// On which input.
    pub port: InPort,
    /// When.
    pub arrival: Moment,
    /// What was sent, translated for this receiver.
    pub message: M,
}

/// The letters from one block to one other, in the order of sending.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parcel<B> {
    /// The block that gets them.
    pub to: usize,
    /// The earliest arrival among them.
    pub earliest: Moment,
    /// How many there are.
    pub letters: usize,
    /// The letters, in a form that the coordinator need not understand.
    pub body: B,
}

/// Leave for a block to run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grant<B> {
    /// The block may run every moment before this one: with `mail`, it has all that is dated so.
    pub until: Moment,
    /// Parcels from other blocks, in the order in which they were reported.
    pub mail: Vec<B>,
    /// The moment of the block's last offer that was taken, whose mail it must not send again.
    pub taken: Option<Moment>,
    /// Whether the report should hold an offer. A block that cannot compute its output early may
    /// leave it out, except when its next moment is `until`.
    pub wants_offer: bool,
}

/// A block's answer to a [`Grant`]. A block may stop short of `until`, to keep others busy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report<B> {
    /// The first moment that it has not run and at which it has something to do.
    pub next: Moment,
    /// What it sent to other blocks.
    pub mail: Vec<Parcel<B>>,
    /// What it will send at `next` unless earlier mail comes. This saves lock-step a round trip.
    pub offer: Option<Vec<Parcel<B>>>,
    /// For each block that its promising ports reach, the earliest arrival that the promises allow.
    pub promises: Vec<(usize, Moment)>,
    /// How many letters wait in it for their moment.
    pub backlog: usize,
}

/// All that a block that has been built can be asked to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Order<B> {
    /// Run.
    Advance(Grant<B>),
    /// Hand over what has passed the watched ports before this time.
    Hear(Time),
    /// Save its state.
    Save,
    /// Hand in its results.
    Finish,
}

/// A block's answer to each kind of [`Order`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "the orders say what each is")]
pub enum Answer<M, B> {
    Report(Report<B>),
    Heard(Vec<Letter<M>>),
    Saved(Snapshot<M>),
    Finished(Outcome<M>),
}
