//! Places safety stock across echelons by the guaranteed-service model.

pub(crate) mod exposure;
pub(crate) mod levels;
mod solver;

use std::sync::Arc;

use exposure::{Exposure, HIGHEST_SERVICE, exposures};
use levels::{InventoryTable, Levels};
use solver::Stage;

use crate::report::{Key, figures};
use crate::scenario::StockPoint;
use crate::tables::Party;
use crate::units::{DAY, YEAR, days};
use crate::{Problems, Results, Sample, Scenario, Tables};

figures! {
    /// The placement as a whole.
    Summary in "summary" by [] {
        /// A year's holding cost of the safety stock.
        safety_stock_cost: Money,
        /// No placement costs less than this.
        lower_bound: Money,
        /// The share of the cost by which it may be above the optimum.
        gap: Share,
        /// 1 if it is proven to be within a millionth of the optimum, and otherwise 0.
        proven_optimal: Count,
        /// The stock points.
        stages: Count,
        /// Those that hold safety stock.
        stocked_stages: Count,
    }

    /// Each stock point.
    Stock in "stock" by ["site", "product"] {
        /// The days in which it promises to fill an order.
        service_time: Days,
        /// Its mean replenishment time, plus its review period.
        stage_time: Days,
        /// The days that its stock covers: its slowest supplier's service time, plus its stage time, less its own service time.
        net_time: Days,
        /// The units that it holds beyond the mean demand of those days.
        safety_stock: Units,
        /// A year's holding cost of those units.
        safety_stock_cost: Money,
    }
}

/// New levels for a scenario's stock points, and the figures behind them.
#[derive(Clone, Debug)]
pub struct InventoryPlan {
    /// The figures.
    pub results: Results,
    /// The levels.
    pub inventory: InventoryTable,
    /// What a person who reads the figures should know, in sentences.
    pub remarks: Vec<String>,
}

impl StockPoint {
    pub(crate) fn key(&self) -> [Key; 2] {
        [Key::Party(Party::Site(self.site)), Key::Product(self.product)]
    }
}

impl Scenario {
    /// Places safety stock at the least holding cost. `tables` are those that it was checked from.
    #[doc(hidden)]
    pub fn place_safety_stock(&self, tables: &Tables) -> Result<InventoryPlan, Problems> {
        let (points, exposures, day) = (&self.network.points, exposures(self), DAY.0 as f64);
        let upstream_first = self.network.downstream_first.iter().rev().copied();
        let order: Vec<usize> = upstream_first.filter(|&at| points[at].rule.is_some()).collect();
        let mut places = vec![0; points.len()];
        order.iter().enumerate().for_each(|(place, &at)| places[at] = place);
        let stages: Vec<Stage> =
            order.iter().map(|&at| self.stage(&points[at], &exposures[at], &places)).collect();
        let (plan, bound) = solver::solve(&stages, day);

        let (mut planned, mut rows) = (self.clone(), Vec::new());
        for ((&at, stage), times) in order.iter().zip(&stages).zip(plan.times.chunks(2)) {
            let (point, exposure) = (&points[at], &exposures[at]);
            let ticks = times[0] + stage.time - times[1];
            if let Some(levels) = Levels::of(point, exposure) {
                planned.set_levels(at, levels.covering(ticks / day, point, exposure), exposure);
            }
            let figures = Stock {
                service_time: times[1] / day,
                stage_time: stage.time / day,
                net_time: ticks / day,
                safety_stock: exposure.safety_stock(ticks / day),
                safety_stock_cost: stage.cost(ticks),
            };
            rows.push((point.key(), figures));
        }
        let gap = if plan.cost > 0.0 { 1.0 - bound / plan.cost } else { 0.0 };
        let is_proven = gap <= solver::TOLERANCE;
        let summary = Summary {
            safety_stock_cost: plan.cost,
            lower_bound: bound,
            gap,
            proven_optimal: is_proven.into(),
            stages: rows.len() as f64,
            stocked_stages: rows.iter().filter(|(_, row)| row.safety_stock > 0.0).count() as f64,
        };
        let mut sample = Sample::default();
        sample.add([([], summary)]);
        sample.add(rows);

        let mut remarks = vec![match is_proven {
            true => "This placement is proven optimal.".into(),
            false => format!(
                "This placement is not proven optimal. None costs more than {:.4}% less.",
                100.0 * gap
            ),
        }];
        remarks.push("That is by a formula that knows no queues, lots or lanes to customers. Simulate the levels before you use them, or use --tune.".into());
        if points.iter().all(|point| self.yearly_holding_cost(point) == 0.0) {
            remarks.push("No stock has a holding cost, so every placement is as good as any other. Give holding_cost, or holding_rate and unit_cost.".into());
        }
        if self.customers.iter().any(|row| row.service_level.0.to_f64() > HIGHEST_SERVICE) {
            remarks.push(format!("No stock is enough for a service_level of 1, so it was planned as {HIGHEST_SERVICE}."));
        }
        let inventory = InventoryTable::new(tables, self, &planned)?;
        Ok(InventoryPlan { results: Results::of(self, sample), inventory, remarks })
    }

    fn stage(&self, point: &StockPoint, exposure: &Exposure, places: &[usize]) -> Stage {
        let (day, holding) = (DAY.0 as f64, self.yearly_holding_cost(point));
        let stated = point.rule.as_ref().and_then(|rule| rule.max_service_time).map(days);
        let limit = stated.into_iter().chain(exposure.promise).fold(f64::INFINITY, f64::min);
        Stage {
            suppliers: exposure.draws.iter().map(|&(upstream, _)| places[upstream]).collect(),
            time: (exposure.time * day).round(),
            limit: (limit * day).round(),
            slope: holding * holding * exposure.spread_squared / day,
            floor: holding * holding * exposure.lateness_squared(),
        }
    }

    fn yearly_holding_cost(&self, point: &StockPoint) -> f64 {
        let Some(rule) = &point.rule else { return 0.0 };
        let by_value = point.value.to_f64() * self.settings.holding_rate.to_f64();
        rule.holding_cost.map_or(by_value, |daily| daily.to_f64() * days(YEAR))
    }

    pub(crate) fn set_levels(&mut self, at: usize, levels: Levels, exposure: &Exposure) {
        if let Some(rule) = &mut self.network.points[at].rule {
            *rule = Arc::new(levels.written_into(rule, exposure));
        }
    }
}
