//! A rough estimate of how much flows where, by which placement balances the load.

use supplyline_models::Time;

use super::{Policy, Scenario};
use crate::units::days;

/// Expected totals over the whole run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Flow {
    pub orders: f64,
    pub units: f64,
}

impl Flow {
    fn add(&mut self, orders: f64, units: f64) {
        self.orders += orders;
        self.units += units;
    }
}

pub(super) fn estimate(scenario: &mut Scenario) {
    let horizon = days(scenario.horizon() - Time::START);
    let network = &mut scenario.network;
    let mut totals = hashbrown::HashMap::<_, Flow>::new();
    for row in &scenario.demand {
        let orders = horizon / row.interval.mean();
        totals
            .entry((row.customer, row.product))
            .or_default()
            .add(orders, orders * row.quantity.mean().max(0.0));
    }
    for line in &scenario.orders {
        totals.entry((line.customer, line.product)).or_default().add(1.0, line.quantity.to_f64());
    }
    for (key, purchase) in &mut network.purchases {
        purchase.flow = totals[key];
        network.points[purchase.source.point].demand.add(purchase.flow.orders, purchase.flow.units);
    }
    for &at in &network.downstream_first {
        let point = &mut network.points[at];
        let Some(rule) = point.rule.as_ref().filter(|_| point.orders) else { continue };
        let policy = Policy::of(rule);
        let reviews = rule.review_period.0.map_or(f64::INFINITY, |period| horizon / days(period));
        let Flow { orders, units } = point.demand;
        let orders = orders.min(reviews).min(units / policy.order(policy.reorder_point()).to_f64());
        point.replenishment = Flow { orders, units };
        for (upstream, each) in point.supply.upstream() {
            network.points[upstream].demand.add(orders, units * each.to_f64());
        }
    }
}
