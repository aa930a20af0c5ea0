//! Turns forecasts of customers' demand into levels for every stock point.
//!
//! Demand goes upstream through shares and bills of material. So does its *spread*, the error of the
//! forecast times the normal quantile of the customer's service level, as a root sum of squares.

use serde::{Deserialize, Serialize};
use supplyline_models::{Span, Time};

use super::forecasting::Outlook;
use super::safety::exposure::{exposures, service_quantile};
use crate::Scenario;
use crate::scenario::{Policy, Purchase, StockPoint};
use crate::tables::{CustomerId, LevelUnit, PolicyKind, Switch};
use crate::units::{DAY, Quantity};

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
    /// The days of demand that its stock must cover, and their variance.
    exposure: f64,
    variance: f64,
    safety_stock: Quantity,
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
        let exposures = exposures(scenario);
        let stage = |&at: &usize| {
            let point = &network.points[at];
            let rule = point
                .rule
                .as_deref()
                .filter(|rule| point.is_planned() && rule.policy != PolicyKind::OnDemand);
            let policy = rule.map(|rule| (Policy::of(rule), rule.levels_in == LevelUnit::Days));
            Stage {
                point: at,
                draws: exposures[at].draws.clone(),
                policy,
                exposure: exposures[at].time,
                variance: exposures[at].time_variance,
                safety_stock: rule.map_or(Quantity::ZERO, |rule| rule.safety_stock),
            }
        };
        let stages: Vec<Stage> = network.downstream_first.iter().map(stage).collect();
        let longest = stages
            .iter()
            .filter_map(|stage| {
                Some(stage.policy.filter(|&(_, in_days)| in_days)?.0.full().to_f64())
            })
            .chain(exposures.iter().map(|exposure| exposure.time))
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
                let variance =
                    need.spread_squared * stage.exposure + need.surge * need.surge * stage.variance;
                let safety_stock = Quantity::ONE.scaled(variance.sqrt()) + stage.safety_stock;
                policy.covering(need.over(stage.exposure) + safety_stock)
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
