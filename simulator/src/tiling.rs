//! The tiles of one block.
//!
//! Events in the order of time wander all over a large model, and each then waits for memory. Tiles
//! are ordered so that undelayed mail only goes forward. So they can be run one after another over a
//! whole window: the least delay of any mail that goes back.

use supplyline_models::{Flat, Rank, Span};

use crate::Split;

pub(crate) struct Tiling {
    pub split: Split,
    pub block: usize,
    pub window: Span,
    /// The split's numbers for this block's tiles, ascending. Empty if it has only one.
    numbers: Vec<u32>,
}

impl Tiling {
    /// The tiling of a block, and the atomics of each tile. There is always at least one tile.
    pub fn new(flat: &Flat, split: &Split, block: usize) -> (Self, Vec<Vec<Rank>>) {
        let hosted = || flat.ranks().filter(|&rank| split.host(rank) == block);
        let mut tiling =
            Self { split: split.clone(), block, window: Span::NEVER, numbers: Vec::new() };
        if split.tiles().len() == flat.len() {
            tiling.numbers = hosted().map(|rank| split.tiles()[rank.0 as usize]).collect();
            tiling.numbers.sort_unstable();
            tiling.numbers.dedup();
            tiling.numbers.shrink_to_fit();
            let goes_back = |sender, receiver| {
                tiling.tile(sender).zip(tiling.tile(receiver)).is_some_and(|(from, to)| to < from)
            };
            let delays = flat
                .couplings()
                .filter(|&(sender, _, receiver)| goes_back(sender, receiver))
                .map(|(_, output, _)| output.least_delay);
            match delays.min() {
                Some(Span::ZERO) => tiling.numbers.clear(),
                window => tiling.window = window.unwrap_or(Span::NEVER),
            }
        }
        let mut members = vec![Vec::new(); tiling.numbers.len().max(1)];
        hosted().for_each(|rank| members[tiling.tile(rank).unwrap_or(0)].push(rank));
        (tiling, members)
    }

    /// The tile of an atomic, if it is in this block.
    pub fn tile(&self, rank: Rank) -> Option<usize> {
        let number = self.split.tiles().get(rank.0 as usize).unwrap_or(&0);
        (self.split.host(rank) == self.block)
            .then(|| self.numbers.binary_search(number).unwrap_or(0))
    }
}
