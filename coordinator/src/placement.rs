//! Which block hosts each atomic, and why.

use std::fmt::Write;

use supplyline_models::{Flat, Rank, Span, Time};
use supplyline_simulator::Split;

use crate::lookahead::Lookahead;
use crate::partition::{LETTER_COST, Line, MEETING_COST, meetings};

/// A run of fewer transitions than this is over before threads could pay for themselves.
const SMALL_RUN: f64 = 500_000.0;
/// What placing an atomic costs, in transitions.
const SETUP_COST: f64 = 20.0;

/// A split of one model, with the lookahead that it leaves between the blocks.
#[derive(Clone, Debug)]
pub struct Placement {
    split: Split,
    pub(crate) lookahead: Lookahead,
    remark: Option<String>,
}

impl Placement {
    /// Exactly this split, whatever it costs.
    #[doc(hidden)]
    pub fn given(flat: &Flat, split: Split) -> Self {
        Self { lookahead: Lookahead::new(flat, &split), split, remark: None }
    }

    /// `blocks` blocks of about equal load, cut at few and slow couplings. Pinned atomics go to
    /// their blocks, and the rest follow those that they are most closely coupled to.
    pub fn balanced(flat: &Flat, blocks: usize, end: Time, pins: &[(Rank, usize)]) -> Self {
        let blocks = pins.iter().map(|&(_, block)| block + 1).fold(blocks.max(1), usize::max);
        let line = Line::new(flat);
        let hosts = if pins.is_empty() { line.cut(blocks, end) } else { line.follow(blocks, pins) };
        let remark = (pins.is_empty() && line.units() < blocks).then(|| format!("The model falls into only {} part(s) without cutting a cycle that has no lookahead.", line.units()));
        Self { remark, ..Self::given(flat, Split::new(blocks, hosts).tiled(line.tiles(end))) }
    }

    /// As many [balanced](Self::balanced) blocks, up to `threads`, as promise to make the run faster.
    pub fn for_threads(flat: &Flat, threads: usize, end: Time) -> Self {
        let load: f64 = flat.ranks().map(|rank| flat.load(rank) as f64).sum();
        let mut best = Self::given(flat, Split::whole());
        best.remark = (threads > 1)
            .then(|| "The run is too small or too tightly coupled to gain from threads.".into());
        if load >= SMALL_RUN.max(SETUP_COST * flat.len() as f64) {
            let (line, mut least) = (Line::new(flat), load);
            let halves =
                std::iter::successors(Some(threads.min(line.units())), |blocks| Some(blocks / 2));
            for blocks in
                halves.take_while(|&blocks| blocks > 1).collect::<Vec<_>>().into_iter().rev()
            {
                let placement = Self::given(flat, Split::new(blocks, line.cut(blocks, end)));
                let cost = placement.critical_load(flat, end);
                if cost < 0.85 * least {
                    (best, least) = (placement, cost);
                }
            }
            best.split = best.split.tiled(line.tiles(end));
        }
        best
    }

    /// Which block hosts each atomic.
    #[doc(hidden)]
    pub fn split(&self) -> &Split {
        &self.split
    }

    /// The blocks, their atomics and the lookahead between them, for a person to read.
    pub fn describe(&self, flat: &Flat, show: impl Fn(Span) -> String) -> String {
        let mut text = String::new();
        let total = flat.ranks().map(|rank| flat.load(rank) as f64).sum::<f64>().max(1.0);
        for block in 0..self.split.blocks() {
            let hosted: Vec<Rank> =
                flat.ranks().filter(|&rank| self.split.host(rank) == block).collect();
            let share = hosted.iter().fold(0.0, |sum, &rank| sum + flat.load(rank) as f64) / total;
            let _ = writeln!(
                text,
                "Block {}: {} models, {:.0}% of the expected load",
                block + 1,
                hosted.len(),
                100.0 * share
            );
            text.extend(hosted.iter().map(|&rank| format!("  {}\n", flat.name(rank))));
        }
        for link in &self.lookahead.links {
            let (from, to, least) = (link.from + 1, link.to + 1, show(link.least_delay()));
            let promises = if link.promised < link.plain { " and promises of silence" } else { "" };
            let _ = writeln!(
                text,
                "Block {from} to block {to}: {} coupling(s), lookahead {least}{promises} ({})",
                link.couplings, link.tightest
            );
        }
        text.extend(
            self.lock_step().into_iter().chain(self.remark.clone()).map(|remark| remark + "\n"),
        );
        text
    }

    /// Why the run falls back to lock-step, if it does.
    pub fn lock_step(&self) -> Option<String> {
        let Lookahead { links, distance, .. } = &self.lookahead;
        let closing = links
            .iter()
            .filter(|link| link.plain == Span::ZERO && distance[link.to][link.from] == Span::ZERO);
        let culprits: Vec<&str> = closing.map(|link| link.tightest.as_str()).take(8).collect();
        (!culprits.is_empty()).then(|| format!("The run goes in lock-step, since these couplings form a cycle between blocks with no delay: {}.", culprits.join("; ")))
    }

    /// The work of the busiest block, in transitions.
    fn critical_load(&self, flat: &Flat, end: Time) -> f64 {
        let mut loads = vec![0.0; self.split.blocks()];
        flat.ranks().for_each(|rank| loads[self.split.host(rank)] += flat.load(rank) as f64);
        for (block, load) in loads.iter_mut().enumerate() {
            *load += MEETING_COST * meetings(end, self.lookahead.distance[block][block], *load);
        }
        for (sender, output, receiver) in flat.couplings() {
            let ends = [self.split.host(sender), self.split.host(receiver)];
            if ends[0] != ends[1] {
                ends.into_iter()
                    .for_each(|block| loads[block] += LETTER_COST / 2.0 * output.traffic as f64);
            }
        }
        loads.into_iter().fold(0.0, f64::max)
    }
}
