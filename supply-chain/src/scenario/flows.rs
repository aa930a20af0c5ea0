//! An estimate of how much flows where, for placement and for the first days of supply.

use supplyline_models::Time;

use super::{Policy, Scenario, StockPoint, Supply};
use crate::tables::LevelUnit;
use crate::units::days;

/// Expected totals over the whole run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flow {
    pub orders: f64,
    pub units: f64,
    /// The daily units of generated demand. Unlike a history, this can be known at the start.
    pub daily: f64,
}

impl Flow {
    /// Adds a share of the orders of another flow, and a multiple of its units.
    fn add(&mut self, flow: Self, orders: f64, units: f64) {
        self.orders += orders * flow.orders;
        self.units += units * flow.units;
        self.daily += units * flow.daily;
    }
}

pub(super) fn estimate(scenario: &mut Scenario) {
    let horizon = days(scenario.horizon() - Time::START);
    let network = &mut scenario.network;
    let mut totals = hashbrown::HashMap::<_, Flow>::new();
    for row in &scenario.demand {
        let (orders, daily) =
            (horizon / row.interval.mean(), row.quantity.mean().max(0.0) / row.interval.mean());
        totals.entry((row.customer, row.product)).or_default().add(
            Flow { orders, units: daily * horizon, daily },
            1.0,
            1.0,
        );
    }
    for line in &scenario.orders {
        totals.entry((line.customer, line.product)).or_default().add(
            Flow { orders: 1.0, units: line.quantity.to_f64(), daily: 0.0 },
            1.0,
            1.0,
        );
    }
    for (key, purchase) in &mut network.purchases {
        purchase.flow = totals.get(key).copied().unwrap_or_default();
        purchase.sources.shares().for_each(|(source, share)| {
            network.points[source.point].demand.add(purchase.flow, share, share)
        });
    }
    for &at in &network.downstream_first {
        let point = &mut network.points[at];
        let Some(rule) = point.rule.as_ref().filter(|_| point.orders) else { continue };
        let policy = Policy::of(rule);
        let lot = policy.order(policy.trigger()).to_f64();
        let lots = if rule.levels_in == LevelUnit::Days {
            horizon / lot
        } else {
            point.demand.units / lot
        };
        let reviews = rule.review_period.0.map_or(f64::INFINITY, |period| horizon / days(period));
        let flow = Flow { orders: point.demand.orders.min(reviews).min(lots), ..point.demand };
        point.replenishment = flow;
        let draws: Vec<(usize, f64, f64)> = match &point.supply {
            Supply::None => Vec::new(),
            Supply::Bought(sources) => {
                sources.shares().map(|(source, share)| (source.point, share, share)).collect()
            }
            Supply::Made { parts, .. } => parts
                .iter()
                .map(|&(part, each)| (part, 1.0, each.to_f64() / point.mean_yield()))
                .collect(),
        };
        draws.into_iter().for_each(|(upstream, orders, units)| {
            network.points[upstream].demand.add(flow, orders, units)
        });
    }
}

impl StockPoint {
    /// The share of what its jobs start that is expected to come out good.
    pub fn mean_yield(&self) -> f64 {
        match &self.supply {
            Supply::Made { steps, .. } => steps.iter().map(|step| step.yield_rate.mean()).product(),
            _ => 1.0,
        }
    }
}
