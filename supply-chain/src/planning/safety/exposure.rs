//! What each stock point must cover: its demand, and the time that replenishment takes.

use std::collections::BTreeMap;

use supplyline_models::Time;

use crate::Scenario;
use crate::scenario::{StockPoint, Supply};
use crate::tables::{CustomerId, OrderLine, Party, ProductId};
use crate::units::{DAY, days, normal_quantile};

/// No finite stock serves all of a normal demand, so a higher service level is planned as this one.
pub(crate) const HIGHEST_SERVICE: f64 = 0.999_999;

#[derive(Clone, Debug, Default)]
pub(crate) struct Exposure {
    /// The mean and variance of a day's demand.
    pub daily: f64,
    pub variance: f64,
    /// The square of its spread: of the deviation times the quantile of the service level.
    pub spread_squared: f64,
    /// The mean times that quantile, which is what a day's deviation in lead time calls for.
    surge: f64,
    /// The mean days of replenishment, review period included, and their variance.
    pub time: f64,
    pub time_variance: f64,
    /// The stock points that it draws on, with the units for each of its own.
    pub draws: Vec<(usize, f64)>,
    /// The shortest time that one of its customers was promised, in days.
    pub promise: Option<f64>,
}

impl Exposure {
    /// The square of the safety stock that the randomness of its lead time calls for.
    pub fn lateness_squared(&self) -> f64 {
        self.surge * self.surge * self.time_variance
    }

    pub fn safety_stock(&self, net_time: f64) -> f64 {
        (self.spread_squared * net_time + self.lateness_squared()).sqrt()
    }

    /// The position that covers demand for this many days.
    pub fn cover(&self, net_time: f64) -> f64 {
        self.daily * net_time + self.safety_stock(net_time)
    }
}

/// The normal quantile of a customer's service level.
pub(crate) fn service_quantile(scenario: &Scenario, customer: CustomerId) -> f64 {
    let level = scenario.customers[customer].service_level.0.to_f64();
    normal_quantile(level.clamp(0.5, HIGHEST_SERVICE))
}

/// By point.
pub(crate) fn exposures(scenario: &Scenario) -> Vec<Exposure> {
    let network = &scenario.network;
    let mut all = vec![Exposure::default(); network.points.len()];
    let quantiles: Vec<f64> =
        scenario.customers.iter().map(|row| service_quantile(scenario, row.customer)).collect();
    for ((customer, product), (daily, variance)) in daily_demand(scenario) {
        let Some(purchase) = network.purchases.get(&(customer, product)) else { continue };
        let quantile = quantiles[customer.0 as usize];
        let promise = days(scenario.customers[customer].promised_time);
        for (source, share) in purchase.sources.shares().filter(|&(_, share)| share > 0.0) {
            let spread_squared = quantile * quantile * variance;
            let surge = quantile * daily;
            let own = &mut all[source.point];
            pool(
                own,
                &Exposure { daily, variance, spread_squared, surge, ..<_>::default() },
                share,
            );
            own.promise = Some(own.promise.map_or(promise, |other| other.min(promise)));
        }
    }
    for &at in &network.downstream_first {
        let mut own = std::mem::take(&mut all[at]);
        let (point, flow) = (&network.points[at], network.points[at].replenishment);
        replenishment(
            scenario,
            point,
            if flow.orders > 0.0 { flow.units / flow.orders } else { point.mean_yield() },
            &mut own,
        );
        own.draws.iter().for_each(|&(upstream, each)| pool(&mut all[upstream], &own, each));
        all[at] = own;
    }
    all
}

fn pool(into: &mut Exposure, from: &Exposure, each: f64) {
    into.daily += each * from.daily;
    into.surge += each * from.surge;
    into.variance += each * each * from.variance;
    into.spread_squared += each * each * from.spread_squared;
}

/// The mean and variance of a day's demand: in the long run for `demand` rows, and for a history
/// over its days before the start, and over those of the run if it reaches into that.
fn daily_demand(scenario: &Scenario) -> BTreeMap<(CustomerId, ProductId), (f64, f64)> {
    let mut by_day = BTreeMap::<_, f64>::new();
    let day_of = |line: &OrderLine| line.date.0.div_euclid(DAY.0 as i64);
    for line in scenario.past.iter().chain(&scenario.orders) {
        let day = day_of(line);
        *by_day.entry(((line.customer, line.product), day)).or_default() += line.quantity.to_f64();
    }
    let end = if scenario.orders.is_empty() { Time::START } else { scenario.horizon() };
    let length = days(end - Time::START).ceil() - scenario.past.first().map_or(0, day_of) as f64;
    let mut demand = BTreeMap::<_, (f64, f64)>::new();
    for ((key, _), units) in by_day {
        let (mean, square) = demand.entry(key).or_default();
        *mean += units / length;
        *square += units * units / length;
    }
    demand.values_mut().for_each(|(mean, square)| *square = (*square - *mean * *mean).max(0.0));
    for row in &scenario.demand {
        let (rate, size) = (1.0 / row.interval.mean(), row.quantity.mean().max(0.0));
        let (mean, variance) = demand.entry((row.customer, row.product)).or_default();
        *mean += rate * size;
        *variance +=
            rate * (row.quantity.variance() + size * size * rate * rate * row.interval.variance());
    }
    demand
}

/// Fills in the time and the draws of a point whose jobs make `lot` good units.
pub(crate) fn replenishment(scenario: &Scenario, point: &StockPoint, lot: f64, own: &mut Exposure) {
    let Some(rule) = point.rule.as_ref().filter(|_| point.orders) else { return };
    match &point.supply {
        Supply::None => {}
        Supply::Bought(sources) => {
            let mut times = Vec::new();
            for (source, share) in sources.shares().filter(|&(_, share)| share > 0.0) {
                own.draws.push((source.point, share));
                let lane = scenario.network.lanes.get(&(source.site, Party::Site(point.site)));
                let mut time = lane.map_or(0.0, |lane| days(lane.order_delay));
                let transit = lane.and_then(|lane| lane.transit_time.as_ref());
                let vehicle = lane.and_then(|lane| lane.vehicle);
                let loading = vehicle.map(|vehicle| &scenario.vehicles[vehicle].loading_time);
                for leg in transit.into_iter().chain(loading) {
                    time += leg.mean().max(0.0);
                    own.time_variance += share * leg.variance();
                }
                own.time += share * time;
                times.push((share, time));
            }
            let between =
                |&(share, time): &(f64, f64)| share * (time - own.time) * (time - own.time);
            own.time_variance += times.iter().map(between).sum::<f64>();
        }
        Supply::Made { steps, parts } => {
            let good = point.mean_yield();
            let lot = lot / good;
            own.draws.extend(parts.iter().map(|&(part, each)| (part, each.to_f64() / good)));
            for step in steps {
                let legs =
                    [(&step.setup_time, 1.0), (&step.time_per_unit, lot), (&step.lead_time, 1.0)];
                for (leg, times) in legs {
                    own.time += times * leg.mean().max(0.0);
                    own.time_variance += times * times * leg.variance();
                }
            }
        }
    }
    own.time += rule.review_period.0.map_or(0.0, days);
    own.draws.retain(|&(upstream, _)| scenario.network.points[upstream].rule.is_some());
}
