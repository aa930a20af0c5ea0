//! Turns forecasts of customers' demand into levels for every stock point.
//!
//! Demand goes upstream through shares and bills of material. So does its *spread*, the error of the
//! forecast times the normal quantile of the customer's service level, as a root sum of squares.

use serde::{Deserialize, Serialize};
use supplyline_models::{Span, Time};

use super::forecasting::Outlook;
use crate::Scenario;
use crate::scenario::{Policy, StockPoint, Supply};
use crate::tables::{LevelUnit, PolicyKind};
use crate::units::{DAY, Quantity, days, normal_quantile};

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
    /// The days of demand that its stock must cover.
    exposure: f64,
    safety_stock: Quantity,
}

impl StockPoint {
    /// Whether the planners may tell it what to do.
    pub fn is_planned(&self) -> bool {
        self.orders
            && self.rule.as_ref().is_some_and(|rule| rule.planned == crate::tables::Switch::Yes)
    }
}

impl TargetModel {
    pub fn new(scenario: &Scenario) -> Self {
        let network = &scenario.network;
        let purchase = |(&(customer, _), purchase): (
            &(crate::tables::CustomerId, _),
            &crate::scenario::Purchase,
        )| {
            let quantile = normal_quantile(
                scenario.customers[customer].service_level.0.to_f64().clamp(0.5, 0.999_999),
            );
            (
                quantile,
                purchase.sources.shares().map(|(source, share)| (source.point, share)).collect(),
            )
        };
        let exposures = scenario.exposures();
        let stage = |&at: &usize| {
            let point = &network.points[at];
            let rule = point
                .rule
                .as_deref()
                .filter(|rule| point.is_planned() && rule.policy != PolicyKind::OnDemand);
            let draws = match &point.supply {
                Supply::Bought(sources) if point.orders => {
                    sources.shares().map(|(source, share)| (source.point, share)).collect()
                }
                Supply::Made { parts, .. } if point.orders => parts
                    .iter()
                    .map(|&(part, each)| (part, each.to_f64() / point.mean_yield()))
                    .collect(),
                _ => Vec::new(),
            };
            let policy = rule.map(|rule| (Policy::of(rule), rule.levels_in == LevelUnit::Days));
            Stage {
                point: at,
                draws,
                policy,
                exposure: exposures[at],
                safety_stock: rule.map_or(Quantity::ZERO, |rule| rule.safety_stock),
            }
        };
        let stages: Vec<Stage> = network.downstream_first.iter().map(stage).collect();
        let longest = stages
            .iter()
            .filter_map(|stage| {
                Some(stage.policy.filter(|&(_, in_days)| in_days)?.0.full().to_f64())
            })
            .chain(exposures)
            .fold(1.0, f64::max);
        Self {
            purchases: network.purchases.iter().map(purchase).collect(),
            stages,
            days: (longest.ceil() as usize).min(DAYS),
        }
    }

    /// The new policy of each point that is planned, from each purchase's outlook and daily error.
    pub fn policies(&self, now: Time, outlooks: &[(Outlook, f64)]) -> Vec<(usize, Policy)> {
        let (mut demands, mut spreads) =
            (vec![vec![0.0; self.days]; self.stages.len()], vec![0.0; self.stages.len()]);
        let day = |day: usize| (now + Span(day as u64 * DAY.0)).0 as i64;
        for ((quantile, points), (outlook, error)) in self.purchases.iter().zip(outlooks) {
            for &(point, share) in points {
                demands[point].iter_mut().enumerate().for_each(|(at, demand)| {
                    *demand += share * outlook.within(&(day(at)..day(at + 1)), 0.0)
                });
                spreads[point] += (share * quantile * error) * (share * quantile * error);
            }
        }
        let mut policies = Vec::new();
        for stage in &self.stages {
            let (demand, spread) =
                (std::mem::take(&mut demands[stage.point]), spreads[stage.point]);
            for &(upstream, each) in &stage.draws {
                demands[upstream]
                    .iter_mut()
                    .zip(&demand)
                    .for_each(|(total, demand)| *total += each * demand);
                spreads[upstream] += each * each * spread;
            }
            let over = |days: f64| Quantity::ONE.scaled(units_over(&demand, days));
            policies.extend(stage.policy.map(|(policy, in_days)| {
                let needed = over(stage.exposure)
                    + Quantity::ONE.scaled((spread * stage.exposure).sqrt())
                    + stage.safety_stock;
                (
                    stage.point,
                    if in_days {
                        policy.with_levels(
                            [policy.reorder_point, policy.order_up_to, policy.lot]
                                .map(|level| over(level.to_f64())),
                        )
                    } else {
                        policy.covering(needed)
                    },
                )
            }));
        }
        policies
    }
}

/// The demand of the next so many days.
fn units_over(daily: &[f64], days: f64) -> f64 {
    let whole = (days.max(0.0) as usize).min(daily.len() - 1);
    daily[..whole].iter().sum::<f64>() + (days - whole as f64) * daily[whole]
}

impl Scenario {
    /// For each point, the days of demand that its stock must cover.
    fn exposures(&self) -> Vec<f64> {
        let exposure = |point: &StockPoint| {
            let lot = point.replenishment.units / point.replenishment.orders.max(1.0);
            let lead_time: f64 = match &point.supply {
                Supply::None => 0.0,
                Supply::Made { steps, .. } => steps
                    .iter()
                    .map(|step| {
                        step.setup_time.mean()
                            + lot * step.time_per_unit.mean()
                            + step.lead_time.mean()
                    })
                    .sum(),
                Supply::Bought(sources) => {
                    let lane = |source: &crate::scenario::Source| {
                        self.network
                            .lanes
                            .get(&(source.site, crate::tables::Party::Site(point.site)))
                    };
                    sources
                        .shares()
                        .filter_map(|(source, share)| {
                            Some(
                                share
                                    * (days(lane(source)?.order_delay)
                                        + lane(source)?.transit_time.as_ref()?.mean()),
                            )
                        })
                        .sum()
                }
            };
            lead_time + point.rule.as_ref().and_then(|rule| rule.review_period.0).map_or(0.0, days)
        };
        self.network.points.iter().map(exposure).collect()
    }
}
