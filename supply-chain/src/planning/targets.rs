//! Turns forecasts of customers' demand into levels for every stock point.
//!
//! Demand goes upstream through shares and bills of material. So does its *spread*, the error of the
//! forecast times the normal quantile of the customer's service level, as a root sum of squares.

use serde::{Deserialize, Serialize};
use supplyline_models::{Span, Time};

use super::forecasting::Outlook;
use super::safety::exposure::{Exposure, replenishment, service_quantile};
use crate::Scenario;
use crate::scenario::{Policy, Purchase, StockPoint};
use crate::tables::{CustomerId, LevelUnit, PolicyKind, Switch};
use crate::units::{DAY, Quantity, days};

/// The demand on a point is followed day by day for this long. Beyond, the last day stands for all.
const DAYS: usize = 120;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct TargetModel {
    /// For each purchase: the quantile of its customer, and its points with their shares.
    purchases: Vec<(f64, Vec<(usize, f64)>)>,
    /// Each before those that supply it.
    stages: Vec<Stage>,
    days: usize,
}

#[derive(Clone, Serialize, Deserialize)]
struct Stage {
    point: usize,
    /// The points that it draws on, and how much for each unit.
    draws: Vec<(usize, f64)>,
    /// Its policy as the table gives it, if the planner sets its levels, and whether that is in days.
    policy: Option<(Policy, bool)>,
    /// The days of demand that its stock must cover, and their variance, if its jobs were empty.
    exposure: f64,
    variance: f64,
    /// What a job's lot adds to the first, and the lot's square to the second.
    per_unit: (f64, f64),
    /// A lot holds at least the forecast demand of this many days.
    days_between_orders: f64,
    safety_stock: Quantity,
}

impl Stage {
    fn exposure_with(&self, lot: f64) -> (f64, f64) {
        (self.exposure + lot * self.per_unit.0, self.variance + lot * lot * self.per_unit.1)
    }
}

/// The least that a policy orders.
fn lot_of(policy: Policy) -> f64 {
    policy.order(policy.trigger()).to_f64()
}

impl StockPoint {
    /// Whether the planners may tell it what to do.
    pub fn is_planned(&self) -> bool {
        self.orders && self.rule.as_ref().is_some_and(|rule| rule.planned == Switch::Yes)
    }
}

impl TargetModel {
    pub fn new(scenario: &Scenario) -> Self {
        let network = &scenario.network;
        let purchase = |(&(customer, _), purchase): (&(CustomerId, _), &Purchase)| {
            let points = purchase.sources.shares().map(|(source, share)| (source.point, share));
            (service_quantile(scenario, customer), points.collect())
        };

        let stage = |&at: &usize| {
            let point = &network.points[at];
            let rule = point
                .rule
                .as_deref()
                .filter(|rule| point.is_planned() && rule.policy != PolicyKind::OnDemand);
            let policy = rule.map(|rule| (Policy::of(rule), rule.levels_in == LevelUnit::Days));
            // The mean lot of the scenario would tell of orders that are still to come.
            let [empty, one] = [0.0, 1.0].map(|lot| {
                let mut exposure = Exposure::default();
                replenishment(scenario, point, lot, &mut exposure);
                exposure
            });
            Stage {
                point: at,
                draws: empty.draws,
                policy,
                exposure: empty.time,
                variance: empty.time_variance,
                per_unit: (one.time - empty.time, one.time_variance - empty.time_variance),
                days_between_orders: rule.and_then(|rule| rule.review_period.0).map_or(1.0, days),
                safety_stock: rule.map_or(Quantity::ZERO, |rule| rule.safety_stock),
            }
        };
        let stages: Vec<Stage> = network.downstream_first.iter().map(stage).collect();
        let longest = stages
            .iter()
            .filter_map(|stage| {
                Some(stage.policy.filter(|&(_, in_days)| in_days)?.0.full().to_f64())
            })
            .chain(stages.iter().map(|stage| {
                stage.exposure_with(stage.policy.map_or(0.0, |(policy, _)| lot_of(policy))).0
            }))
            .fold(1.0, f64::max);
        Self {
            purchases: network.purchases.iter().map(purchase).collect(),
            stages,
            days: (longest.ceil() as usize).min(DAYS),
        }
    }

    /// The new policy of each point that is planned, from each purchase's outlook and daily error.
    pub fn policies(&self, now: Time, outlooks: &[(Outlook, f64)]) -> Vec<(usize, Policy)> {
        let mut needs =
            vec![Need { daily: vec![0.0; self.days], ..Need::default() }; self.stages.len()];
        let day = |day: usize| (now + Span(day as u64 * DAY.0)).0 as i64;
        for ((quantile, points), (outlook, error)) in self.purchases.iter().zip(outlooks) {
            let daily: Vec<f64> =
                (0..self.days).map(|at| outlook.within(&(day(at)..day(at + 1)), 0.0)).collect();
            let own = Need {
                spread_squared: (quantile * error) * (quantile * error),
                surge: quantile * daily.iter().sum::<f64>() / self.days as f64,
                daily,
            };
            points.iter().for_each(|&(point, share)| needs[point].add(&own, share));
        }
        let mut policies = Vec::new();
        for stage in &self.stages {
            let need = std::mem::take(&mut needs[stage.point]);
            stage.draws.iter().for_each(|&(upstream, each)| needs[upstream].add(&need, each));
            let Some((policy, in_days)) = stage.policy else { continue };
            let policy = if in_days {
                let levels = [policy.reorder_point, policy.order_up_to, policy.lot];
                policy.with_levels(levels.map(|days| need.over(days.to_f64())))
            } else {
                let lot = need.over(stage.days_between_orders).to_f64().max(lot_of(policy));
                let (exposure, variance) = stage.exposure_with(lot);
                let variance = need.spread_squared * exposure + need.surge * need.surge * variance;
                let safety_stock = Quantity::ONE.scaled(variance.sqrt()) + stage.safety_stock;
                policy.covering(need.over(exposure) + safety_stock)
            };
            policies.push((stage.point, policy));
        }
        policies
    }
}

/// What the forecasts ask of a point.
#[derive(Clone, Default)]
struct Need {
    /// On each of the coming days.
    daily: Vec<f64>,
    spread_squared: f64,
    /// A day's mean times the quantile, which is what a day's deviation in lead time calls for.
    surge: f64,
}

impl Need {
    fn add(&mut self, other: &Self, each: f64) {
        self.daily.iter_mut().zip(&other.daily).for_each(|(own, other)| *own += each * other);
        self.spread_squared += each * each * other.spread_squared;
        self.surge += each * other.surge;
    }

    /// The demand of the next so many days.
    fn over(&self, days: f64) -> Quantity {
        let whole = (days.max(0.0) as usize).min(self.daily.len() - 1);
        let part = (days - whole as f64) * self.daily[whole];
        Quantity::ONE.scaled(self.daily[..whole].iter().sum::<f64>() + part)
    }
}
