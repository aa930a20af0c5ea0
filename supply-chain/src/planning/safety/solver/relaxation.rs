//! Lower bounds and plans from messages between the variables.
//!
//! A message is a Lagrange multiplier for each candidate value: cost that is moved from a rule to one
//! of its variables, which leaves every plan's total as it was. The sum of the least costs of all the
//! variables and rules is therefore a lower bound. A sweep raises it by sequential tree-reweighted
//! message passing. On a tree, one sweep from the leaves is dynamic programming, and is exact.

use std::ops::Range;

use super::envelope::{Offer, lower_envelope};
use super::stage::{Stage, links};

/// One end of a rule.
#[derive(Clone, Copy)]
struct Port {
    other: usize,
    /// Where the messages to this end and to the other begin.
    inbox: usize,
    outbox: usize,
}

pub struct Relaxation<'a> {
    stages: &'a [Stage],
    pub values: Vec<Vec<f64>>,
    /// The candidates of each variable that are still allowed.
    pub open: Vec<Range<usize>>,
    /// Each variable's ports to those earlier in `order`, and to those later.
    ports: Vec<[Vec<Port>; 2]>,
    order: Vec<usize>,
    is_tree: bool,
    /// Those that travel towards the start of `order`, and towards its end.
    pub messages: [Vec<f64>; 2],
    /// The price of breaking a rule. It is finite so that messages can be subtracted.
    penalty: f64,
    /// The candidates visited so far.
    pub work: u64,
}

pub const BACK: usize = 0;
pub const FORTH: usize = 1;

/// What a visit to a rule costs besides its candidates.
const OVERHEAD: u64 = 12;

pub fn least(costs: &[f64]) -> f64 {
    costs.iter().fold(f64::INFINITY, |least, &cost| if cost < least { cost } else { least })
}

fn lower_to_zero(costs: &mut [f64]) -> f64 {
    let least = least(costs);
    costs.iter_mut().for_each(|cost| *cost -= least);
    least
}

impl<'a> Relaxation<'a> {
    /// The stages must be connected, and `penalty` above the cost of some plan.
    pub fn new(stages: &'a [Stage], values: Vec<Vec<f64>>, penalty: f64) -> Self {
        let (links, is_tree) = (links(stages), super::is_tree(stages));
        let mut order: Vec<usize> = (0..values.len()).collect();
        let mut rank = order.clone();
        if is_tree {
            order.truncate(1);
            rank[1..].fill(usize::MAX);
            for next in 0..values.len() {
                for &(other, _) in &links[order[next]] {
                    if rank[other] == usize::MAX {
                        rank[other] = order.len();
                        order.push(other);
                    }
                }
            }
        }
        let (mut ports, mut sizes) = (vec![[Vec::new(), Vec::new()]; values.len()], [0, 0]);
        for &at in &order {
            for &(other, _) in links[at].iter().filter(|link| rank[link.0] > rank[at]) {
                let [back, forth] = sizes;
                ports[at][FORTH].push(Port { other, inbox: back, outbox: forth });
                ports[other][BACK].push(Port { other: at, inbox: forth, outbox: back });
                sizes = [back + values[at].len(), forth + values[other].len()];
            }
        }
        let open = values.iter().map(|values| 0..values.len()).collect();
        let messages = sizes.map(|size| vec![0.0; size]);
        Self { stages, values, open, ports, order, is_tree, messages, penalty, work: 0 }
    }

    fn in_order(&self, way: usize, step: usize) -> usize {
        self.order[if way == FORTH { step } else { self.order.len() - 1 - step }]
    }

    fn inbox(&self, at: usize, side: usize, port: &Port) -> &[f64] {
        &self.messages[1 - side][port.inbox..][self.open[at].clone()]
    }

    /// The sum of the messages from these sides, for each open candidate of a variable.
    pub fn gather(&self, at: usize, sides: &[usize], costs: &mut Vec<f64>) {
        costs.clear();
        costs.resize(self.open[at].len(), 0.0);
        for &side in sides {
            for port in &self.ports[at][side] {
                costs
                    .iter_mut()
                    .zip(self.inbox(at, side, port))
                    .for_each(|(sum, cost)| *sum += cost);
            }
        }
    }

    /// Renews all the messages that travel one way, and returns a lower bound.
    pub fn sweep(&mut self, way: usize) -> f64 {
        let (mut bound, mut belief, mut offers) = (0.0, Vec::new(), Vec::<Offer>::new());
        let (mut stack, mut ahead) = (Vec::new(), Vec::new());
        for step in 0..self.order.len() {
            let at = self.in_order(way, step);
            self.gather(at, &[BACK, FORTH], &mut belief);
            bound += lower_to_zero(&mut belief);
            let chains = self.ports[at][BACK].len().max(self.ports[at][FORTH].len());
            let share = if self.is_tree { 1.0 } else { 1.0 / chains as f64 };
            for port in &self.ports[at][way] {
                let own = self.values[at][self.open[at].clone()].iter();
                let costs = belief.iter().zip(self.inbox(at, way, port));
                offers.clear();
                offers.extend(own.zip(costs).map(|(&time, (all, its))| (time, share * all - its)));
                let open = self.open[port.other].clone();
                let message = &mut self.messages[way][port.outbox..][open.clone()];
                let targets = self.values[port.other][open].iter().copied().zip(message.iter_mut());
                let (stage, within) = (&self.stages[at / 2], at / 2 == port.other / 2);
                // From an inbound time, the rules read the same with the time axis reversed.
                match (at.is_multiple_of(2), within) {
                    (false, true) => {
                        let targets = targets.map(|(time, cost)| (time + stage.time, cost));
                        lower_envelope(stage, &offers, targets, &mut stack, &mut ahead);
                    }
                    (true, true) => {
                        offers.reverse();
                        offers.iter_mut().for_each(|offer| offer.0 = -offer.0);
                        let targets = targets.rev().map(|(time, cost)| (stage.time - time, cost));
                        lower_envelope(stage, &offers, targets, &mut stack, &mut ahead);
                    }
                    (false, false) => least_so_far(offers.iter().copied(), targets, self.penalty),
                    (true, false) => least_so_far(
                        offers.iter().rev().map(|&(time, cost)| (-time, cost)),
                        targets.rev().map(|(time, cost)| (-time, cost)),
                        self.penalty,
                    ),
                }
                bound += lower_to_zero(message);
                let visited = (offers.len() + message.len()) as u64;
                self.work += OVERHEAD + visited * if within { 2 } else { 1 };
            }
        }
        bound
    }

    /// After a sweep the other way, gives each variable in turn its best value beside those already given.
    pub fn choose(&mut self, way: usize) -> Vec<f64> {
        let (mut times, mut costs) = (vec![0.0; self.values.len()], Vec::new());
        for step in 0..self.order.len() {
            let at = self.in_order(way, step);
            self.gather(at, &[way], &mut costs);
            let (values, stage) = (&self.values[at][self.open[at].clone()], &self.stages[at / 2]);
            let sign = if at.is_multiple_of(2) { 1.0 } else { -1.0 };
            let mut edge = f64::NEG_INFINITY;
            for port in &self.ports[at][1 - way] {
                let given: f64 = times[port.other];
                if port.other / 2 == at / 2 {
                    for (cost, time) in costs.iter_mut().zip(values) {
                        *cost += stage.cost(stage.time + sign * (time - given));
                    }
                } else {
                    edge = edge.max(sign * given);
                }
            }
            let broken = costs.iter_mut().zip(values).filter(|&(_, time)| sign * time < edge);
            broken.for_each(|(cost, _)| *cost += self.penalty);
            let least = least(&costs);
            times[at] = values[costs.iter().position(|&cost| cost == least).unwrap_or(0)];
            self.work += OVERHEAD + (values.len() * (2 + self.ports[at][way].len() / 4)) as u64;
        }
        times
    }
}

/// For each target, the cheapest offer that is no later, or any other with the penalty.
fn least_so_far<'a>(
    offers: impl Iterator<Item = Offer> + Clone,
    targets: impl Iterator<Item = (f64, &'a mut f64)>,
    penalty: f64,
) {
    let lower = |least: f64, (_, cost): Offer| if cost < least { cost } else { least };
    let mut least = offers.clone().fold(f64::INFINITY, lower) + penalty;
    let mut offers = offers.peekable();
    for (target, cost) in targets {
        while let Some(offer) = offers.next_if(|offer| offer.0 <= target) {
            least = lower(least, offer);
        }
        *cost = least;
    }
}
