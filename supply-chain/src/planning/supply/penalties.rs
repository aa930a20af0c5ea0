//! The penalties that rank a plan's aims: demand by priority, then safety stock, then cost.

use super::formulation::Need;
use super::model::SupplyModel;

/// How much more a shortage weighs than one of the next priority.
const STEP: f64 = 100.0;
/// The most that all those steps multiply to. Beyond it, costs would drown in rounding.
const ALL_STEPS: f64 = 1e4;
/// The share of a unit's worth that settles a tie.
const NUDGE: f64 = 1e-5;

#[derive(Default)]
pub(super) struct Penalties {
    periods: f64,
    /// By point: the most that it can cost to get a unit there and keep it to the horizon.
    pub worth: Vec<f64>,
    /// The priorities, each with the penalty that all its shortages bear.
    ranks: Vec<(i32, f64)>,
    highest: f64,
}

impl Penalties {
    pub fn new(model: &SupplyModel, flows: &[f64], needs: &[Need]) -> Self {
        let periods = model.periods as f64;
        let mut worth = vec![0.0; model.points.len()];
        for &at in model.downstream_first.iter().rev() {
            let point = &model.points[at];
            let costs = point.ways.iter().map(|way| {
                let parts: f64 = way.draws.iter().map(|&(part, each)| each * worth[part]).sum();
                parts + way.effort.each(way.effort.cost, flows[at])
            });
            worth[at] = costs.fold(0.0, f64::max) + periods * point.holding_cost;
        }
        // What costs nothing must still be worth having.
        let least = worth.iter().copied().filter(|&worth| worth > 0.0).reduce(f64::min);
        worth.iter_mut().for_each(|worth| *worth = worth.max(least.unwrap_or(1.0)));

        let dearest = needs.iter().map(|need| worth[need.point] + need.cost).fold(0.0, f64::max);
        let outlets = || needs.iter().filter_map(|need| need.outlet);
        let stated = outlets().map(|outlet| outlet.shortage_cost).fold(0.0, f64::max);
        let mut priorities: Vec<i32> = outlets().map(|outlet| outlet.priority).collect();
        priorities.sort_unstable_by(|a, b| b.cmp(a));
        priorities.dedup();
        let step = libm::pow(ALL_STEPS, 1.0 / (priorities.len().max(2) - 1) as f64).min(STEP);
        let lowest = 4.0 * dearest + stated;
        let weights = std::iter::successors(Some(lowest), |weight| Some(weight * step));
        let ranks: Vec<_> = priorities.into_iter().zip(weights).collect();
        Self { periods, worth, highest: ranks.last().map_or(lowest, |rank| rank.1), ranks }
    }

    /// For a unit that is owed at the end of a period, or lost in it.
    pub fn shortage(&self, need: &Need, period: usize) -> f64 {
        // What is owed already is at the head of the queue.
        let Some(outlet) = need.outlet else { return 6.0 * self.highest };
        let rank = self.ranks.partition_point(|&(priority, _)| priority > outlet.priority);
        // A loss is worse than a wait, and a near one is surer than a far one.
        let weight = if outlet.waits { 1.0 } else { 4.0 - period as f64 / self.periods };
        weight * self.ranks[rank].1 + outlet.shortage_cost
    }

    /// For a unit below the safety stock. All periods together weigh less than a lost sale, and the
    /// last weighs enough that the plan does not live off the safety stock as the horizon nears.
    pub fn below_safety_stock(&self, point: usize, is_last: bool) -> f64 {
        self.worth[point] * (8.0 / self.periods.max(8.0) + if is_last { 2.0 } else { 0.0 })
    }

    /// A cost too small to outweigh a real one.
    pub fn nudge(&self, point: usize) -> f64 {
        NUDGE * self.worth[point]
    }
}
