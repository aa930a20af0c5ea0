//! Traces each shortfall upstream to the limit that is most to blame, by the limits' shadow prices.

use super::formulation::{Formulation, Need};
use super::model::Effort;
use super::{Cause, Limit};

/// A limit, and what it adds to the price of a unit.
type Blame = Option<(Limit, f64)>;

fn worse(one: Blame, other: Blame) -> Blame {
    let price = |blame: Blame| blame.map_or(0.0, |(_, price)| price);
    if price(other) > price(one) { other } else { one }
}

pub(super) struct Causes<'a> {
    formulation: &'a Formulation<'a>,
    savings: &'a [f64],
    /// By point and period: the worst limit on any way of having a unit there by then.
    blames: Vec<Vec<Blame>>,
    /// By point: whether it can be replenished without end.
    is_supplied: Vec<bool>,
}

impl<'a> Causes<'a> {
    pub fn new(formulation: &'a Formulation<'a>, savings: &'a [f64]) -> Self {
        let model = formulation.model;
        let (blames, is_supplied) =
            (vec![vec![None; model.periods]; model.points.len()], vec![false; model.points.len()]);
        let mut this = Self { formulation, savings, blames, is_supplied };
        for &at in model.downstream_first.iter().rev() {
            let mut ways = model.points[at].ways.iter();
            this.is_supplied[at] =
                ways.any(|way| way.draws.iter().all(|&(from, _)| this.is_supplied[from]));
            for period in 0..model.periods {
                this.blames[at][period] = this.trace(at, period);
            }
        }
        this
    }

    pub fn of(&self, need: &Need, period: usize) -> Cause {
        let delivery =
            need.outlet.and_then(|outlet| self.effort(&outlet.effort, need.flow, period));
        match worse(self.blames[need.point][period], delivery) {
            // A limit that only makes a unit dearer adds less than the unit is worth.
            Some((limit, price)) if price > self.formulation.penalties.worth[need.point] => {
                Cause::Limit(limit)
            }
            _ if self.is_supplied[need.point] => Cause::LeadTime,
            _ => Cause::NoSupply,
        }
    }

    fn trace(&self, at: usize, period: usize) -> Blame {
        let (model, point) = (self.formulation.model, &self.formulation.model.points[at]);
        let mut blame = period.checked_sub(1).and_then(|before| {
            let room = point.storage.and_then(|(area, size)| self.limit(area, size, before));
            worse(self.blames[at][before], room)
        });
        for way in &point.ways {
            let Some(release) = period.checked_sub(model.lag(way)) else { continue };
            let parts = way.draws.iter().map(|&(from, each)| {
                self.blames[from][release].map(|(limit, price)| (limit, each * price))
            });
            let own = self.effort(&way.effort, self.formulation.flows[at], release);
            blame = parts.fold(worse(blame, own), worse);
        }
        blame
    }

    fn effort(&self, effort: &Effort, flow: f64, period: usize) -> Blame {
        let loads = effort.loads.iter();
        loads.map(|&(at, load)| self.limit(at, effort.each(load, flow), period)).fold(None, worse)
    }

    fn limit(&self, at: usize, each: f64, period: usize) -> Blame {
        let (row, _) = self.formulation.limits[at][period];
        Some((self.formulation.model.capacities[at].limit, each * self.savings[row]))
    }
}
