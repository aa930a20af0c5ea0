//! Reads the plan off a solution, without the dust that an interior-point solver leaves.

use super::causes::Causes;
use super::formulation::{Formulation, loads};
use super::linear::Solution;
use super::{Load, Plan, Release, Shortfall};

/// The least quantity that a run can count.
const MILLIONTH: f64 = 1e-6;

/// Rounds to the fifth digit of a number of this size, but keeps whole units apart.
fn tidy(value: f64, size: f64) -> f64 {
    let mut steps = 1.0;
    while size * steps < 1e4 && steps < 1.0 / MILLIONTH {
        steps *= 10.0;
    }
    (value.max(0.0) * steps).round() / steps
}

impl Formulation<'_> {
    pub fn read(&self, solution: &Solution) -> Plan {
        let level = |(stock, &size): (&Vec<usize>, &f64)| {
            stock.iter().map(|&at| tidy(solution.values[at], size)).collect()
        };
        let mut plan = Plan {
            stock: self.stock.iter().zip(&self.sizes).map(level).collect(),
            loads: self.read_loads(solution),
            variables: solution.values.len(),
            is_optimal: solution.is_optimal,
            ..Plan::default()
        };
        for (point, stock) in self.model.points.iter().zip(&plan.stock) {
            plan.cost += point.holding_cost * stock.iter().sum::<f64>();
        }
        self.read_releases(solution, &mut plan);
        self.read_service(solution, &mut plan);
        plan
    }

    fn read_releases(&self, solution: &Solution, plan: &mut Plan) {
        let first = |given: &Vec<f64>| given.first().copied().unwrap_or(0.0);
        let mut at_hand: Vec<f64> = self.given.iter().map(first).collect();
        for &point in self.model.downstream_first.iter().rev() {
            for (way, variables) in self.model.points[point].ways.iter().zip(&self.releases[point])
            {
                for (period, &variable) in variables.iter().enumerate() {
                    let mut quantity = tidy(solution.values[variable], self.flows[point]);
                    if period == 0 {
                        quantity = take(&mut at_hand, &way.draws, quantity, self.flows[point]);
                        at_hand[point] += if self.model.lag(way) == 0 { quantity } else { 0.0 };
                    }
                    if quantity > 0.0 {
                        let (source, lead_time) = (way.source, way.lead_time);
                        plan.releases.push(Release { point, source, period, quantity, lead_time });
                        plan.cost += quantity * way.effort.each(way.effort.cost, self.flows[point]);
                    }
                }
            }
        }
    }

    fn read_service(&self, solution: &Solution, plan: &mut Plan) {
        let causes = Causes::new(self, &solution.savings);
        for (need, service) in self.needs.iter().zip(&self.service) {
            let value = |variable: usize| tidy(solution.values[variable], need.flow);
            for (period, &(served, short)) in service.iter().enumerate() {
                plan.cost += need.cost * value(served);
                if value(short) > 0.0 {
                    plan.shortfalls.push(Shortfall {
                        point: need.point,
                        customer: need.outlet.map(|outlet| outlet.customer),
                        period,
                        // The oldest demand is served first.
                        quantity: value(short).min(tidy(need.units[period], need.flow)),
                        backlog: if need.waits() { value(short) } else { 0.0 },
                        cause: causes.of(need, period),
                    });
                }
            }
        }
    }

    fn read_loads(&self, solution: &Solution) -> Vec<Load> {
        let (totals, matters) = (self.program.totals(&solution.values), self.matters(solution));
        let mut loads = Vec::new();
        for (capacity, rows) in self.model.capacities.iter().zip(&self.limits) {
            for (period, &(row, amount)) in rows.iter().enumerate() {
                let [used, amount] =
                    [totals[row], amount].map(|value| tidy(value, capacity.amount));
                let is_binding = matters[row] && used >= 0.9999 * amount;
                loads.push(Load {
                    limit: capacity.limit,
                    period,
                    used,
                    capacity: amount,
                    is_binding,
                });
            }
        }
        loads
    }

    /// By row: whether its shadow price adds more to the price of some unit than would settle a tie.
    fn matters(&self, solution: &Solution) -> Vec<bool> {
        let mut matters = vec![false; solution.savings.len()];
        let mut weigh = |point: usize, (row, each): (usize, f64)| {
            matters[row] |= each * solution.savings[row] > self.penalties.nudge(point) / 2.0;
        };
        for period in 0..self.model.periods {
            for (at, point) in self.model.points.iter().enumerate() {
                let room = point.storage.map(|(area, size)| (self.limits[area][period].0, size));
                let efforts = point.ways.iter().map(|way| &way.effort);
                let work =
                    efforts.flat_map(|effort| loads(&self.limits, effort, self.flows[at], period));
                work.chain(room).for_each(|term| weigh(at, term));
            }
            for (need, outlet) in self.needs.iter().filter_map(|need| Some((need, need.outlet?))) {
                loads(&self.limits, &outlet.effort, need.flow, period)
                    .for_each(|term| weigh(need.point, term));
            }
        }
        matters
    }
}

/// Cuts a release to what there is to draw on, and takes that. Rounded up, a job would wait a whole
/// period for the last crumb of a part.
fn take(at_hand: &mut [f64], draws: &[(usize, f64)], wanted: f64, size: f64) -> f64 {
    let most = draws.iter().map(|&(from, each)| at_hand[from] / each).fold(f64::INFINITY, f64::min);
    let quantity = match wanted <= most * (1.0 + 1e-12) {
        true => wanted,
        false if tidy(most, size) > 0.0 => ((most / MILLIONTH).floor() - 1.0).max(0.0) * MILLIONTH,
        false => 0.0,
    };
    draws.iter().for_each(|&(from, each)| at_hand[from] -= each * quantity);
    quantity
}
