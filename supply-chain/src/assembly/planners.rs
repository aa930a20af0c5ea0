//! Adds the planners to a model.

use supplyline_models::{Coupled, ModelError, Span};

use super::model_name;
use crate::Scenario;
use crate::activities::customer::DEMAND;
use crate::activities::planners::forecast::{ForecastSpec, customer_port};
use crate::activities::planners::inventory::InventorySpec;
use crate::activities::planners::supply::SupplySpec;
use crate::activities::planners::{FORECASTS, Outlooks, Rhythm, plans_port, status_port};
use crate::activities::site::{PLANS, STATUS};
use crate::planning::forecasting::Forecaster;
use crate::planning::supply::{Situation, SupplyModel};
use crate::planning::targets::TargetModel;
use crate::scenario::Policy;
use crate::tables::{Party, Planner, PlannerKind};
use crate::units::{DAY, Quantity};

const FORECAST: &str = "planner:forecast";

impl Planner {
    pub fn periods(&self) -> usize {
        self.horizon.0.div_ceil(self.period.0.max(1)).max(1) as usize
    }
}

impl Scenario {
    pub(crate) fn planner(&self, kind: PlannerKind) -> Option<&Planner> {
        self.planners.iter().find(|row| row.planner == kind)
    }

    fn rhythm(&self, row: &Planner) -> Rhythm {
        Rhythm {
            first: row.first.time(),
            period: row.period,
            periods: row.periods(),
            window: self.window(),
        }
    }

    /// A forecaster that has learnt from the orders before the start, in periods that end at `first`.
    fn forecaster(&self, first: i64, period: Span) -> Forecaster {
        let (mut forecaster, length) = (Forecaster::new(self, period), period.0 as i64);
        // A period takes in the orders at its end. Those of midnight belong to the day that then begins.
        let at_midnight = |ticks: i64| ticks % DAY.0 as i64 == 0;
        let daily = self.demand.iter().all(|row| {
            row.interval.is_constant()
                && at_midnight(row.interval.least().0 as i64)
                && row.first.is_none_or(|first| at_midnight(first.0))
        });
        if daily
            && self.past.iter().chain(&self.orders).all(|line| at_midnight(line.date.0))
            && at_midnight(first)
        {
            forecaster.lag = DAY.0 as i64;
        }
        if let Some(oldest) = self.past.first() {
            let whole = ((first + 1 - oldest.date.0 + forecaster.lag) / length).min(100_000);
            let periods = (2..=whole)
                .rev()
                .map(|back| first - back * length + 1..first - (back - 1) * length + 1)
                .filter(|period| period.end <= 0);
            forecaster.replay(self.past.iter(), periods, false);
            // The first period of the run began before it.
            for line in self.past.iter().filter(|line| line.date.0 > first - length) {
                forecaster
                    .find(line.customer, line.product)
                    .into_iter()
                    .for_each(|series| series.ordered += line.quantity.to_f64());
            }
        }
        forecaster
    }

    /// How things stand at the start, with the forecasts that a planner could make then.
    pub(crate) fn opening_situation(&self, period: Span, periods: usize) -> Situation {
        // It does not see the orders of day 0, so its last period ends just before them.
        let (mut forecaster, length) = (self.forecaster(-1, period), period.0 as i64);
        if !self.past.is_empty() {
            forecaster.close_period(&(-length..0), false);
        }
        for row in self.forecasts.iter().filter(|row| row.issued.0 <= 0) {
            forecaster.find(row.customer, row.product).into_iter().for_each(|series| {
                series.announced.revise(row.from.0..row.to.0, row.quantity.to_f64(), 0)
            });
        }
        let by_period = |series| {
            (0..periods)
                .map(|ahead| {
                    forecaster.forecast(
                        series,
                        &(ahead as i64 * length..(ahead as i64 + 1) * length),
                        ahead,
                    )
                })
                .collect()
        };
        Situation {
            now: supplyline_models::Time::START,
            stock: self.network.points.iter().map(|point| point.initial().to_f64()).collect(),
            receipts: vec![vec![0.0; periods]; self.network.points.len()],
            demand: forecaster
                .series
                .iter()
                .map(|series| (series.customer, series.product, by_period(series)))
                .collect(),
        }
    }

    pub(super) fn add_planners(&self, model: &mut Coupled) -> Result<(), ModelError> {
        // Without a row of its own, forecasting keeps pace with the quickest planner and sees as far as any.
        let Some(quickest) = self.planners.iter().min_by_key(|row| row.period) else {
            return Ok(());
        };
        let first = self.planners.iter().map(|row| row.first).min().unwrap_or_default();
        let own = self
            .planner(PlannerKind::Forecast)
            .cloned()
            .unwrap_or(Planner { first, ..quickest.clone() });
        let furthest = self
            .planners
            .iter()
            .map(|row| Span(row.periods() as u64 * row.period.0) + own.period)
            .max()
            .unwrap_or(own.horizon);
        let rhythm = self.rhythm(&Planner { horizon: furthest, ..own });
        // The forecaster starts as early as its rhythm allows, so that no period is longer than the rest.
        let rhythm =
            Rhythm { first: supplyline_models::Time(rhythm.first.0 % rhythm.period.0), ..rhythm };
        let forecaster = self.forecaster(rhythm.first.0 as i64, rhythm.period);
        let is_whole =
            !self.past.is_empty() || rhythm.first.0 + forecaster.lag as u64 >= rhythm.period.0;
        let load = self.network.purchases.values().map(|purchase| purchase.flow.orders).sum::<f64>()
            as u64;
        model.add(
            FORECAST,
            &ForecastSpec {
                rhythm,
                customers: self.customers.len() as u32,
                forecaster,
                starts_midway: !is_whole,
                load,
            },
        )?;
        for customer in self.customers.iter().map(|row| row.customer) {
            for port in [DEMAND, FORECASTS] {
                model.couple(
                    (&model_name(self, Party::Customer(customer)), port),
                    (FORECAST, &customer_port(customer)),
                )?;
            }
        }
        let (sites, points) = (self.sites.len() as u32, self.network.points.iter());
        for row in self.planners.iter().filter(|row| row.planner != PlannerKind::Forecast) {
            let (name, rhythm, outlooks) = (
                format!("planner:{}", row.planner),
                self.rhythm(row),
                Outlooks::new(self.network.purchases.keys().copied().collect()),
            );
            if row.planner == PlannerKind::Supply {
                let points = points
                    .clone()
                    .map(|point| ((point.site, point.product), point.is_planned()))
                    .collect();
                model.add(
                    &name,
                    &SupplySpec {
                        rhythm,
                        sites,
                        points,
                        outlooks,
                        model: SupplyModel::new(self, rhythm.period, rhythm.periods),
                    },
                )?;
            } else {
                let points = points.clone().map(|point| (point.site, point.product)).collect();
                model.add(
                    &name,
                    &InventorySpec {
                        rhythm,
                        sites,
                        points,
                        outlooks,
                        model: TargetModel::new(self),
                    },
                )?;
            }
            model.couple((FORECAST, FORECASTS), (&name, FORECASTS))?;
            for site in self.sites.iter().map(|row| row.site) {
                let site_model = model_name(self, Party::Site(site));
                model.couple((&name, &plans_port(site)), (&site_model, PLANS))?;
                if row.planner == PlannerKind::Supply {
                    model.couple((&site_model, STATUS), (&name, &status_port(site)))?;
                }
            }
        }
        Ok(())
    }
}

impl crate::scenario::StockPoint {
    /// What it has on hand at the start.
    pub fn initial(&self) -> Quantity {
        let full = |rule: &crate::tables::Inventory| {
            if rule.levels_in == crate::tables::LevelUnit::Days {
                Policy::of(rule).at_rate(self.demand.daily)
            } else {
                Policy::of(rule)
            }
            .full()
        };
        self.rule
            .as_deref()
            .map_or(Quantity::ZERO, |rule| rule.initial.unwrap_or_else(|| full(rule)))
    }
}
