//! A pattern search that turns many levels in each simulation.
//!
//! 1. Each *group* of connected points starts from its given levels or from a formula.
//! 2. For a service objective, all points that serve customers are tried at five levels at once, and
//!    [`allocate`] picks among them. That also puts a price on each customer's unfilled units.
//! 3. Echelon by echelon, every point is tried a step up and a step down at once. Each is judged by
//!    the change in its own costs and its part of the change downstream, unfilled units included.
//! 4. The chosen steps are simulated together, and a group that got worse is put back.
//!
//! So a round takes as many simulations for a thousand points in an echelon as for one.

use std::collections::VecDeque;
use std::rc::Rc;

use petgraph::unionfind::UnionFind;

use super::Objective;
use super::allocation::{Menu, allocate};
use super::dials::{Dial, Move};
use super::trial::{Trial, sales};
use crate::planning::safety::exposure::Exposure;
use crate::planning::safety::levels::Levels;
use crate::{Results, Scenario};

const MOST_ROUNDS: usize = 16;
/// A round that saves less than this share of the cost is stale, and this many in a row end the search.
const WORTHWHILE: f64 = 0.001;
const MOST_STALE: usize = 3;
/// The most passes to meet the targets at the start, and to meet them again after a round.
const FIRST_FITS: usize = 10;
const LATER_FITS: usize = 3;
/// The trials that are kept, since a search often comes back to the same levels.
const REMEMBERED: usize = 64;

/// Levels for every point, with what came of them.
#[derive(Clone)]
struct Tried(Rc<[Levels]>, Rc<Trial>);

pub(super) struct Search<'a, E> {
    scenario: Scenario,
    simulate: &'a mut dyn FnMut(&Scenario) -> Result<Results, E>,
    objective: Objective,
    exposures: &'a [Exposure],
    dials: Vec<Option<Dial>>,
    sales: Vec<(usize, usize)>,
    /// By point.
    groups: Vec<usize>,
    /// By customer.
    prices: Vec<f64>,
    recent: VecDeque<Tried>,
    best: Option<Tried>,
    pub trials: usize,
}

impl<'a, E> Search<'a, E> {
    pub fn new(
        mut scenario: Scenario,
        exposures: &'a [Exposure],
        objective: Objective,
        simulate: &'a mut dyn FnMut(&Scenario) -> Result<Results, E>,
    ) -> Self {
        scenario.is_on_trial = true;
        let mut groups = UnionFind::new(exposures.len());
        for (at, exposure) in exposures.iter().enumerate() {
            for &(upstream, _) in &exposure.draws {
                groups.union(at, upstream);
            }
        }
        Self {
            dials: Dial::all(&scenario, exposures),
            sales: sales(&scenario),
            groups: groups.into_labeling(),
            prices: vec![0.0; scenario.customers.len()],
            recent: VecDeque::new(),
            best: None,
            trials: 0,
            scenario,
            simulate,
            objective,
            exposures,
        }
    }

    /// The points whose levels should change, with their new ones. They are the best that were simulated.
    pub fn run(&mut self) -> Result<Vec<(usize, Levels)>, E> {
        let start = |levels: fn(&Dial) -> Levels| -> Vec<Levels> {
            self.dials.iter().map(|dial| dial.as_ref().map(levels).unwrap_or_default()).collect()
        };
        let (given, estimate) = (start(|dial| dial.given), start(|dial| dial.estimate));
        let (given, mut now) = (self.try_out(given)?, self.try_out(estimate)?);
        now = match self.objective {
            Objective::Cost => self.better_groups(&now, &given)?,
            Objective::Service => self.fit(now, FIRST_FITS)?,
        };
        let points = &self.scenario.network.points;
        let (echelons, mut stale) =
            (points.iter().map(|point| point.echelon).max().unwrap_or(0), 0);
        for _ in 0..MOST_ROUNDS {
            let (before, levels) = (self.standing(&now.1), now.0.clone());
            for echelon in 0..=echelons {
                for kind in [Move::Shift, Move::Trade, Move::Top, Move::Bottom] {
                    now = self.descend(now, echelon, kind)?;
                }
            }
            if self.objective == Objective::Service {
                now = self.fit(now, LATER_FITS)?;
            }
            let after = self.standing(&now.1);
            let gained = after.0 < before.0 * 0.99 || after.1 < before.1 * (1.0 - WORTHWHILE);
            // A round that moves nothing has only shortened the steps, and once they are finest it is free.
            stale = if gained { 0 } else { stale + usize::from(now.0 != levels) };
            if stale == MOST_STALE {
                break;
            }
        }
        let best = self.best.take().unwrap_or(now).0;
        Ok(best.iter().copied().enumerate().filter(|&(at, levels)| levels != given.0[at]).collect())
    }

    /// Less is better, and the shortfall counts first.
    fn standing(&self, trial: &Trial) -> (f64, f64) {
        (if self.objective == Objective::Service { trial.shortfall() } else { 0.0 }, trial.cost())
    }

    fn try_out(&mut self, levels: Vec<Levels>) -> Result<Tried, E> {
        if let Some(known) = self.recent.iter().find(|known| *known.0 == *levels) {
            return Ok(known.clone());
        }
        for at in (0..levels.len()).filter(|&at| self.dials[at].is_some()) {
            self.scenario.set_levels(at, levels[at], &self.exposures[at]);
        }
        let trial = Trial::read(&(self.simulate)(&self.scenario)?, &self.scenario, &self.sales);
        let tried = Tried(levels.into(), Rc::new(trial));
        if self.best.as_ref().is_none_or(|best| self.standing(&tried.1) < self.standing(&best.1)) {
            self.best = Some(tried.clone());
        }
        self.trials += 1;
        self.recent.truncate(REMEMBERED);
        self.recent.push_front(tried.clone());
        Ok(tried)
    }

    /// Moves each of these points by a number of its steps.
    fn try_move(
        &mut self,
        from: &Tried,
        kind: Move,
        moves: impl Iterator<Item = (usize, f64)>,
    ) -> Result<Tried, E> {
        let mut amounts = vec![0.0; from.0.len()];
        for (at, steps) in moves {
            amounts[at] = self.dials[at].as_ref().map_or(0.0, |dial| steps * dial.step(kind));
        }
        let mut levels = from.0.to_vec();
        for (at, dial) in self.dials.iter().enumerate() {
            let (Some(dial), own) = (dial, &self.exposures[at]) else { continue };
            let mut by = amounts[at];
            if kind == Move::Trade && by == 0.0 {
                // A buyer gives up as many days of stock as its suppliers gain on average.
                let days = own.draws.iter().filter(|draw| amounts[draw.0] != 0.0);
                let days =
                    days.map(|&(upstream, _)| amounts[upstream] / self.exposures[upstream].daily);
                by = -own.daily * days.sum::<f64>() / own.draws.len().max(1) as f64;
            }
            levels[at] = dial.turned(levels[at], kind, by);
        }
        self.try_out(levels)
    }

    /// By point: how much its costs and the price of its unfilled units rose.
    fn changes(&self, from: &Trial, to: &Trial) -> Vec<f64> {
        let mut changes: Vec<f64> =
            to.costs.iter().zip(&from.costs).map(|(to, from)| to - from).collect();
        for (sale, &(at, customer)) in self.sales.iter().enumerate() {
            changes[at] += self.prices[customer] * (to.unfilled[sale] - from.unfilled[sale]);
        }
        changes
    }

    /// Takes the levels of `to` in the groups that they improve.
    fn better_groups(&mut self, from: &Tried, to: &Tried) -> Result<Tried, E> {
        let mut totals = vec![0.0; self.groups.len()];
        let changes = self.changes(&from.1, &to.1);
        self.groups.iter().zip(changes).for_each(|(&group, change)| totals[group] += change);
        let pick =
            |(at, &group): (usize, &usize)| if totals[group] < 0.0 { to.0[at] } else { from.0[at] };
        self.try_out(self.groups.iter().enumerate().map(pick).collect())
    }

    /// The changes, with each point's also laid on its suppliers, by how much their delays changed.
    fn blame(&self, from: &Trial, to: &Trial) -> Vec<f64> {
        let mut changes = self.changes(from, to);
        let weight = |&(upstream, _): &(usize, f64)| {
            (to.waits[upstream] - from.waits[upstream]).abs() + 1e-12
        };
        for &at in &self.scenario.network.downstream_first {
            let draws = &self.exposures[at].draws;
            let each = changes[at] / draws.iter().map(weight).sum::<f64>();
            draws.iter().for_each(|draw| changes[draw.0] += each * weight(draw));
        }
        changes
    }

    fn descend(&mut self, now: Tried, echelon: u32, kind: Move) -> Result<Tried, E> {
        let applies = |dial: &Dial| match kind {
            Move::Top | Move::Bottom => dial.has_lot,
            Move::Shift => echelon > 0 || self.objective == Objective::Cost,
            _ => echelon > 0,
        };
        let points = &self.scenario.network.points;
        let movers: Vec<usize> = (0..points.len())
            .filter(|&at| {
                points[at].echelon == echelon && self.dials[at].as_ref().is_some_and(applies)
            })
            .collect();
        if movers.is_empty() {
            return Ok(now);
        }
        let mut choices = vec![(0.0, 0.0); movers.len()];
        for way in [-1.0, 1.0] {
            let probe = self.try_move(&now, kind, movers.iter().map(|&at| (at, way)))?;
            let blame = self.blame(&now.1, &probe.1);
            for (choice, &at) in choices.iter_mut().zip(&movers) {
                if blame[at] < choice.0 {
                    *choice = (blame[at], way);
                }
            }
        }
        let moves = movers.iter().zip(&choices).map(|(&at, &(_, way))| (at, way));
        let together = self.try_move(&now, kind, moves)?;
        let next = self.better_groups(&now, &together)?;
        for at in movers {
            self.dials[at].as_mut().map(|dial| dial.adapt(kind, next.0[at] != now.0[at]));
        }
        Ok(next)
    }

    /// Shifts the points that serve customers until the targets are just met.
    fn fit(&mut self, mut now: Tried, passes: usize) -> Result<Tried, E> {
        const OFFSETS: [f64; 5] = [-2.0, -1.0, 0.0, 1.0, 2.0];
        let (mut servers, mut first) = (Vec::new(), 0);
        for sales in self.sales.chunk_by(|a, b| a.0 == b.0) {
            servers.extend(
                self.dials[sales[0].0]
                    .is_some()
                    .then_some((sales[0].0, first..first + sales.len())),
            );
            first += sales.len();
        }
        for _ in 0..passes {
            let probe = |offset| {
                self.try_move(&now, Move::Serve, servers.iter().map(|server| (server.0, offset)))
            };
            let probes = OFFSETS.into_iter().map(probe).collect::<Result<Vec<_>, E>>()?;
            let menu = |(at, sales): &(usize, std::ops::Range<usize>)| {
                let option = |Tried(_, trial): &Tried| {
                    let more = |sale: usize| trial.unfilled[sale] - now.1.unfilled[sale];
                    (trial.costs[*at], sales.clone().map(more).collect())
                };
                let customers = self.sales[sales.clone()].iter().map(|sale| sale.1).collect();
                Menu { customers, options: probes.iter().map(option).collect() }
            };
            let menus: Vec<Menu> = servers.iter().map(menu).collect();
            let (choices, prices) = allocate(&menus, now.1.excess.clone());
            let moves =
                servers.iter().zip(&choices).map(|(server, &choice)| (server.0, OFFSETS[choice]));
            let next = self.try_move(&now, Move::Serve, moves)?;
            let mut is_settled = true;
            for (&(at, _), choice) in servers.iter().zip(choices) {
                let (moved, dial) = (next.0[at] != now.0[at], self.dials[at].as_mut());
                let adapted = dial.is_some_and(|dial| {
                    dial.adapt(Move::Serve, moved && OFFSETS[choice].abs() == 2.0)
                });
                is_settled &= !moved && !adapted;
            }
            let is_level = (next.1.cost() - now.1.cost()).abs() < 5.0 * WORTHWHILE * now.1.cost();
            let is_close = is_level && next.0 != now.0 && next.1.shortfall() == 0.0;
            (now, self.prices) = (next, prices);
            if is_settled || is_close {
                break;
            }
        }
        Ok(now)
    }
}
