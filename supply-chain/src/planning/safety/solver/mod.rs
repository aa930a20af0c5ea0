//! Chooses the service times of least cost, and proves how good they are.
//!
//! 1. Stages that are not connected are solved apart.
//! 2. Each variable gets the [`candidates`] among which a best plan lies.
//! 3. A tree is solved by one sweep of the [`relaxation`], and any other network by [`search`].
//! 4. If the candidates are too many, times are rounded down to a grid. That network gives the lower
//!    bound, and its plan is refined with the true times.
//!
//! Effort is a count of work and never the clock, so the answer is always the same.

mod candidates;
mod envelope;
mod relaxation;
mod search;
mod stage;
#[cfg(test)]
mod tests;

use search::search;
pub use stage::{Plan, Stage};

/// A plan within this share of its bound counts as optimal.
pub const TOLERANCE: f64 = 1e-6;

/// The candidates that may be visited in all the networks that are not trees.
const EFFORT: u64 = 1_200_000_000;
/// The most room for the candidates of a tree, which is swept only once.
const TREE_ROOM: usize = 40_000_000;
/// Other networks get no more candidates than can be swept this often.
const SWEEPS: u64 = 600;

/// The best plan that was found, and a cost that no plan is below. Grids divide or multiply `day`.
pub fn solve(stages: &[Stage], day: f64) -> (Plan, f64) {
    let parts = connected(stages);
    let size = |part: &[Stage]| match is_tree(part) {
        true => 0,
        false => part.iter().map(|stage| 1 + stage.suppliers.len() as u64).sum(),
    };
    let total: u64 = parts.iter().map(|(_, part)| size(part)).sum();
    let (mut quoted, mut gap) = (vec![0.0; stages.len()], 0.0);
    for (members, part) in &parts {
        // However many parts there are, each can be swept often enough to give a good plan.
        let effort = (EFFORT / total.max(1)).max(20_000) * size(part);
        let room = if is_tree(part) { TREE_ROOM } else { (effort / SWEEPS) as usize };
        let (plan, bound) = solve_part(part, day, room, effort);
        members.iter().zip(plan.times.chunks(2)).for_each(|(&at, times)| quoted[at] = times[1]);
        gap += plan.cost - bound;
    }
    let plan = Plan::settle(stages, |at| quoted[at]);
    let bound = (plan.cost - gap).max(0.0);
    (plan, bound)
}

fn solve_part(stages: &[Stage], day: f64, room: usize, effort: u64) -> (Plan, f64) {
    let start = |stages| Plan::settle(stages, |_| f64::INFINITY);
    if let Some(values) = candidates::all(stages, room) {
        return search(stages, values, start(stages), effort);
    }
    let step = finest_step(stages, day, room);
    let coarse = stage::coarsened(stages, step);
    let Some(values) = candidates::all(&coarse, usize::MAX) else { return (start(stages), 0.0) };
    let first = Plan::settle(&coarse, |_| f64::INFINITY);
    let (rough, bound) = search(&coarse, values, first, effort / 3 * 2);
    let ends = stage::ends(stages);
    let mut best = Plan::settle(stages, |at| {
        let (inbound, quoted) = (rough.times[2 * at], rough.times[2 * at + 1]);
        let holds_stock = !ends[at] && quoted < inbound + coarse[at].time;
        if holds_stock { quoted } else { f64::INFINITY }
    });
    for reach in [4.0, 2.0, 1.0] {
        best = refine(stages, best, reach * step, effort / 9);
    }
    let bound = bound.min(best.cost);
    (best, bound)
}

/// Searches the true times within `reach` of a plan, and the ends of their ranges.
fn refine(stages: &[Stage], plan: Plan, reach: f64, effort: u64) -> Plan {
    let (mut ranges, mut seeds) = (stage::ranges(stages), Vec::new());
    for (range, &time) in ranges.iter_mut().zip(&plan.times) {
        let near = (range.0.max(time - reach), range.1.min(time + reach));
        seeds.push(vec![range.0, time, range.1]);
        *range = near;
    }
    let values = candidates::spread(stages, &ranges, seeds, 64, usize::MAX).values;
    search(stages, values, plan, effort).0
}

/// The finest round part or multiple of a day whose grid fits the room, as far as any does.
fn finest_step(stages: &[Stage], day: f64, room: usize) -> f64 {
    let (ranges, links) = (stage::ranges(stages), stage::links(stages));
    let spans =
        ranges.iter().zip(&links).map(|(range, links)| (range.1 - range.0) * links.len() as f64);
    let least = spans.sum::<f64>() / room.max(1) as f64;
    let decades = std::iter::successors(Some(day / 1000.0), |decade| Some(decade * 10.0));
    let mut steps = decades.flat_map(|decade| [1.0, 2.0, 2.5, 5.0].map(|times| times * decade));
    steps.find(|&step| step >= least).unwrap_or(day)
}

/// Whether connected stages have no cycle, even against the flow of goods.
fn is_tree(stages: &[Stage]) -> bool {
    stages.iter().map(|stage| stage.suppliers.len()).sum::<usize>() < stages.len()
}

/// Each connected part: the places of its stages, and those stages numbered among themselves.
fn connected(stages: &[Stage]) -> Vec<(Vec<usize>, Vec<Stage>)> {
    let (links, mut seen) = (stage::links(stages), vec![false; stages.len()]);
    let mut parts = Vec::new();
    for first in 0..stages.len() {
        let (mut members, mut open) = (Vec::new(), vec![first]);
        while let Some(at) = open.pop() {
            if !std::mem::replace(&mut seen[at], true) {
                members.push(at);
                open.extend(links[2 * at..2 * at + 2].iter().flatten().map(|link| link.0 / 2));
            }
        }
        members.sort_unstable();
        let renumbered = |&at: &usize| {
            let place = |from: &usize| members.partition_point(|member| member < from);
            Stage { suppliers: stages[at].suppliers.iter().map(place).collect(), ..stages[at] }
        };
        let part: Vec<Stage> = members.iter().map(renumbered).collect();
        parts.extend((!part.is_empty()).then_some((members, part)));
    }
    parts
}
