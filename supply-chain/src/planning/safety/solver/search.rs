//! Branch and bound over the candidates, lowest bound first.

use std::ops::Range;
use std::rc::Rc;

use super::TOLERANCE;
use super::relaxation::{BACK, FORTH, Relaxation, least};
use super::stage::{Plan, Stage};

/// A part of the search space, with the messages of the part that it was split from.
struct Branch {
    bound: f64,
    open: Vec<Range<usize>>,
    messages: Rc<Vec<f64>>,
}

/// Progress is judged, and plans are read off, after this many sweeps each way.
const ROUND: usize = 4;

/// Returns the best plan among the candidates that it finds within `effort`, or else `best`, and a
/// lower bound for all such plans.
pub fn search(stages: &[Stage], values: Vec<Vec<f64>>, mut best: Plan, effort: u64) -> (Plan, f64) {
    let mut relaxation = Relaxation::new(stages, values, 2.0 * best.cost);
    let read = |relaxation: &mut Relaxation, way| {
        let times = relaxation.choose(way);
        Plan::settle(stages, |at| times[2 * at + 1])
    };
    if super::is_tree(stages) {
        relaxation.sweep(BACK);
        best.keep_if_cheaper(read(&mut relaxation, FORTH));
        let cost = best.cost;
        return (best, cost);
    }
    let messages = Rc::new(relaxation.messages[BACK].clone());
    let mut branches = vec![Branch { bound: 0.0, open: relaxation.open.clone(), messages }];
    let mut patience = 0.002;
    while relaxation.work < effort {
        let Some(Branch { mut bound, open, messages }) = branches.pop() else { break };
        relaxation.open = open;
        relaxation.messages[BACK].copy_from_slice(&messages);
        let is_beaten = |bound: f64, best: &Plan| bound >= best.cost * (1.0 - TOLERANCE);
        while !is_beaten(bound, &best) && relaxation.work < effort {
            let before = bound;
            for sweep in 1..=ROUND {
                for way in [FORTH, BACK] {
                    bound = bound.max(relaxation.sweep(way));
                    if sweep == ROUND {
                        best.keep_if_cheaper(read(&mut relaxation, 1 - way));
                    }
                }
            }
            if bound - before < patience * (best.cost - bound) {
                break;
            }
        }
        patience = 0.05;
        if is_beaten(bound, &best) {
            continue;
        }
        // With nothing left to split, the one plan of this branch has been read off.
        let Some((at, cut)) = most_doubtful(stages, &relaxation, best.cost - bound) else {
            continue;
        };
        let (messages, range) = (Rc::new(relaxation.messages[BACK].clone()), &relaxation.open[at]);
        for half in [range.start..cut, cut..range.end] {
            let mut open = relaxation.open.clone();
            open[at] = half;
            let place = branches.partition_point(|branch| branch.bound >= bound);
            branches.insert(place, Branch { bound, open, messages: messages.clone() });
        }
    }
    let bound = branches.last().map_or(best.cost, |branch| branch.bound.min(best.cost));
    (best, bound)
}

/// The variable with the most at stake between two values that seem equally good, and where to split it.
fn most_doubtful(stages: &[Stage], relaxation: &Relaxation, gap: f64) -> Option<(usize, usize)> {
    let (mut costs, mut found, mut highest) = (Vec::new(), None, -1.0);
    let mut stakes: Vec<f64> = stages.iter().flat_map(|stage| [stage.slope.sqrt(); 2]).collect();
    for stage in stages {
        stage.suppliers.iter().for_each(|from| stakes[2 * from + 1] += stage.slope.sqrt());
    }
    for (at, open) in relaxation.open.iter().enumerate().filter(|(_, open)| open.len() > 1) {
        relaxation.gather(at, &[BACK, FORTH], &mut costs);
        let (values, least) = (&relaxation.values[at][open.clone()], least(&costs));
        let first = costs.iter().position(|&cost| cost == least).unwrap_or(0);
        for second in (0..values.len()).filter(|&second| second != first) {
            let stake = stakes[at] * (values[second] - values[first]).abs().sqrt();
            let doubt = stake / (costs[second] - least + 0.01 * gap);
            if doubt > highest || found.is_none() {
                (highest, found) = (doubt, Some((at, open.start + (first + second).div_ceil(2))));
            }
        }
    }
    found
}
