//! Cuts a model into blocks.
//!
//! 1. Atomics on a cycle without lookahead form a *unit* that is never cut, and a delay line joins
//!    the unit that feeds it, so that the cut falls behind the delay.
//! 2. The units are lined up so that undelayed mail only ever goes forward, and so that all that
//!    feeds a unit comes just before it. Any cut of that line leaves lookahead on every cycle.
//! 3. Each cut goes where the sum of imbalance, mail across it and meetings is least.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::Direction::{Incoming, Outgoing};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Reversed};
use supplyline_models::{Flat, Output, Rank, Span, Time};

/// What a letter between blocks costs, in transitions.
pub(crate) const LETTER_COST: f64 = 2.0;
/// What a grant and its report cost, in transitions.
pub(crate) const MEETING_COST: f64 = 500.0;
/// Each grant brings the block's models into the cache again, at this many bytes of parameters for the
/// cost of a transition.
const WARMING_RATE: f64 = 128.0;
/// What a cache that is always cold adds to a transition.
const COLD_COST: f64 = 0.5;

/// The bytes of parameters in a tile. Live models take some ten times as much, and should fit a
/// second-level cache.
const TILE_SIZE: usize = 64 << 10;
const MOST_TILES: usize = 1024;
/// With more letters between tiles than this for each transition, they cost more than the cache saves.
const MOST_LETTERS: f64 = 0.25;

fn is_immediate(output: &Output) -> bool {
    output.least_delay == Span::ZERO && !output.promised
}

/// The units of a model, in line.
pub(crate) struct Line<'a> {
    flat: &'a Flat,
    /// Each atomic's unit, as a position in the line.
    positions: Vec<usize>,
    loads: Vec<f64>,
    /// About the bytes of all parameters.
    size: usize,
}

impl<'a> Line<'a> {
    pub fn new(flat: &'a Flat) -> Self {
        let immediate = || {
            flat.couplings()
                .filter(|(_, output, _)| is_immediate(output))
                .map(|(sender, _, receiver)| (sender.0, receiver.0))
        };
        let atomics = graph(flat.len(), immediate());
        let mut leaders: Vec<u32> = (0..flat.len() as u32).collect();
        for cycle in kosaraju_scc(&atomics) {
            let leader = cycle.iter().map(|node| node.index() as u32).min().unwrap_or_default();
            cycle.iter().for_each(|node| leaders[node.index()] = leader);
        }
        for node in atomics.node_indices() {
            let delays = flat
                .ports(Rank(node.index() as u32))
                .outputs()
                .iter()
                .any(|output| output.least_delay > Span::ZERO);
            let mut feeders =
                atomics.neighbors_directed(node, Incoming).map(|feeder| leaders[feeder.index()]);
            let only_feeder = feeders.next().filter(|&first| feeders.all(|other| other == first));
            if let Some(feeder) =
                only_feeder.filter(|_| delays && atomics.neighbors(node).next().is_none())
            {
                leaders[node.index()] = feeder;
            }
        }
        let between = immediate()
            .map(|(from, to)| (leaders[from as usize], leaders[to as usize]))
            .filter(|(from, to)| from != to);
        let units = graph(flat.len(), between);
        let mut walk = DfsPostOrder::empty(Reversed(&units));
        let (mut places, mut loads) = (vec![0; flat.len()], Vec::new());
        for last in
            units.externals(Outgoing).filter(|unit| leaders[unit.index()] as usize == unit.index())
        {
            walk.move_to(last);
            while let Some(unit) = walk.next(Reversed(&units)) {
                places[unit.index()] = loads.len();
                loads.push(0.0);
            }
        }
        let positions: Vec<usize> = leaders.iter().map(|&leader| places[leader as usize]).collect();
        flat.ranks().for_each(|rank| loads[positions[rank.0 as usize]] += flat.load(rank) as f64);
        let size = flat.ranks().map(|rank| flat.size(rank) + 32).sum();
        Self { flat, positions, loads, size }
    }

    pub fn units(&self) -> usize {
        self.loads.len()
    }

    /// What so many meetings cost each of the blocks, in transitions.
    fn meeting_cost(&self, meetings: f64, blocks: usize, load: f64) -> f64 {
        let warming = (meetings * self.size as f64 / WARMING_RATE).min(COLD_COST * load);
        meetings * MEETING_COST + warming / blocks as f64
    }

    /// The block of each atomic. No block stays empty while there are units enough.
    pub fn cut(&self, blocks: usize, end: Time) -> Vec<u32> {
        let (units, blocks) = (self.units(), blocks.min(self.units()));
        let mut before = vec![0.0];
        self.loads.iter().for_each(|load| before.push(before[before.len() - 1] + load));
        let costs = self.cut_costs(end, before[units], blocks);
        let (mut hosts, mut start) = (vec![0; units], 0);
        for block in 1..blocks {
            let ideal =
                before[start] + (before[units] - before[start]) / (blocks - block + 1) as f64;
            let cost = |&at: &usize| (before[at] - ideal).abs() + costs[at];
            start = (start + 1..=units - (blocks - block))
                .min_by(|a, b| cost(a).total_cmp(&cost(b)))
                .unwrap_or(units);
            hosts[start..].fill(block as u32);
        }
        self.positions.iter().map(|&position| hosts[position]).collect()
    }

    /// The tile of each atomic, or nothing if tiles would not pay: when the model fits the cache, when
    /// its atomics would seldom be used twice within the lookahead between the tiles, or when much of
    /// its mail would pass between them.
    pub fn tiles(&self, end: Time) -> Vec<u32> {
        let count = (self.size / TILE_SIZE).min(self.units() / 8).min(MOST_TILES);
        if count < 4 {
            return Vec::new();
        }
        let tiles = self.cut(count, end);
        let backward = self
            .flat
            .couplings()
            .filter(|(sender, _, receiver)| tiles[sender.0 as usize] > tiles[receiver.0 as usize]);
        let window = backward.map(|(_, output, _)| output.least_delay.0).fold(end.0, u64::min);
        let load: f64 = self.loads.iter().sum();
        let uses = load * window as f64 / end.0 as f64 / self.flat.len() as f64;
        let crossing = self
            .flat
            .couplings()
            .filter(|(sender, _, receiver)| tiles[sender.0 as usize] != tiles[receiver.0 as usize]);
        let letters: f64 = crossing.map(|(_, output, _)| output.traffic as f64).sum();
        if uses >= 2.0 && letters <= MOST_LETTERS * load { tiles } else { Vec::new() }
    }

    /// What a cut before each position would cost.
    fn cut_costs(&self, end: Time, load: f64, blocks: usize) -> Vec<f64> {
        let mut traffic_changes = vec![0.0; self.units() + 1];
        let mut returns = vec![Vec::new(); self.units() + 1];
        for (sender, output, receiver) in self.flat.couplings() {
            let (from, to) =
                (self.positions[sender.0 as usize], self.positions[receiver.0 as usize]);
            traffic_changes[from.min(to) + 1] += output.traffic as f64;
            traffic_changes[from.max(to) + 1] -= output.traffic as f64;
            if to < from && !output.promised {
                returns[to + 1].push(Reverse((output.least_delay, from)));
            }
        }
        let (mut traffic, mut crossing) = (0.0, BinaryHeap::new());
        let cost = |(at, (change, returns)): (usize, (f64, Vec<_>))| {
            traffic += change;
            crossing.extend(returns);
            while crossing.peek().is_some_and(|&Reverse((_, from))| from < at) {
                crossing.pop();
            }
            let cycle = crossing.peek().map_or(Span::NEVER, |&Reverse((delay, _))| delay);
            LETTER_COST * traffic + self.meeting_cost(meetings(end, cycle, load), blocks, load)
        };
        traffic_changes.into_iter().zip(returns).enumerate().map(cost).collect()
    }

    /// The block of each atomic when some are pinned. Each other unit follows the one that it sends
    /// most undelayed mail to, and one that sends none follows a pinned one that feeds it, or else goes
    /// to the block with the least load.
    pub fn follow(&self, blocks: usize, pins: &[(Rank, usize)]) -> Vec<u32> {
        let mut hosts: Vec<Option<usize>> = vec![None; self.units()];
        for &(rank, block) in pins {
            hosts[self.positions[rank.0 as usize]].get_or_insert(block);
        }
        let mut partners: Vec<Option<(u64, usize)>> = vec![None; self.units()];
        let mut feeds = Vec::new();
        for (sender, output, receiver) in
            self.flat.couplings().filter(|(_, output, _)| is_immediate(output))
        {
            let (from, to) =
                (self.positions[sender.0 as usize], self.positions[receiver.0 as usize]);
            if from != to {
                partners[from] = partners[from].max(Some((output.traffic, to)));
                feeds.push((from, to));
            }
        }
        // An unpinned unit that pinned ones feed stays with them, which closes no cycle.
        let mut fed_by = vec![None; self.units()];
        feeds.sort_unstable();
        for (from, to) in feeds {
            fed_by[to] = hosts[from].or(fed_by[from]).or(fed_by[to]);
        }
        let mut loads = vec![0.0_f64; blocks];
        for unit in (0..self.units()).rev() {
            let lightest = || (0..blocks).min_by(|&a, &b| loads[a].total_cmp(&loads[b]));
            hosts[unit] = hosts[unit]
                .or(partners[unit].and_then(|(_, partner)| hosts[partner]))
                .or(fed_by[unit])
                .or_else(lightest);
            loads[hosts[unit].unwrap_or(0)] += self.loads[unit];
        }
        let mut hosts: Vec<u32> =
            self.positions.iter().map(|&unit| hosts[unit].unwrap_or(0) as u32).collect();
        pins.iter().for_each(|&(rank, block)| hosts[rank.0 as usize] = block as u32);
        hosts
    }
}

/// How often blocks must meet on a cycle with this much lookahead: twice a lap, at most once an event.
pub(crate) fn meetings(end: Time, cycle: Span, load: f64) -> f64 {
    if cycle == Span::NEVER { 0.0 } else { (2.0 * end.0 as f64 / cycle.0 as f64).min(load) }
}

fn graph(nodes: usize, edges: impl Iterator<Item = (u32, u32)>) -> DiGraph<(), ()> {
    let mut graph = DiGraph::with_capacity(nodes, nodes);
    for _ in 0..nodes {
        graph.add_node(());
    }
    graph.extend_with_edges(edges.map(|(from, to)| (NodeIndex::from(from), NodeIndex::from(to))));
    graph
}
