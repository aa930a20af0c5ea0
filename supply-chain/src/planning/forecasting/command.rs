//! Forecasting on its own, from all of a scenario's history.

use std::collections::BTreeMap;

use jiff::ToSpan;
use supplyline_models::Span;

use super::{Forecaster, Score, Stretch};
use crate::report::Key;
use crate::report::figures::{ForecastSummary, Forecasts};
use crate::tables::PlannerKind;
use crate::units::{DAY, WEEK};
use crate::{Problem, Results, Sample, Scenario};

const MONTH: Span = Span(DAY.0 * 487 / 16);
const MOST_PERIODS: i64 = 100_000;

impl Scenario {
    /// Forecasts each product from its `orders` before the horizon, and back-tests the forecasts.
    ///
    /// The periods are those of the forecast planner. Without one they are calendar months if every
    /// order is on the first of a month, and otherwise weeks.
    #[doc(hidden)]
    pub fn forecast(&self) -> Result<Results, Problem> {
        let lines = || self.past.iter().chain(&self.orders);
        let planner = self.planner(PlannerKind::Forecast);
        let is_first = |start: jiff::civil::DateTime, ticks: i64| {
            start
                .checked_add(jiff::SignedDuration::from_micros(ticks))
                .is_ok_and(|date| date.day() == 1)
        };
        let monthly = self.settings.start.filter(|&start| {
            planner.is_none()
                && lines().next().is_some()
                && start.day() == 1
                && lines().all(|line| is_first(start, line.date.0))
        });
        let period = planner.map_or(if monthly.is_some() { MONTH } else { WEEK }, |row| row.period);
        let (length, horizon) = (period.0 as i64, self.settings.horizon.0);
        let start_of = |index: i64| {
            let by_calendar = monthly.and_then(|start| {
                Some(start.checked_add(index.months()).ok()?.duration_since(start).as_micros()
                    as i64)
            });
            by_calendar.unwrap_or(index * length)
        };
        let stretch = |index: i64| -> Stretch { start_of(index)..start_of(index + 1) };
        // Only whole periods are learnt from, since a part of one would look like a fall in demand.
        let nearest = |ticks: i64| {
            if monthly.is_some() {
                (ticks + length / 2).div_euclid(length)
            } else {
                ticks.div_euclid(length)
            }
        };
        // A line on the first of a month is that month's total, however soon the horizon follows.
        let last = monthly.and(self.orders.last()).map_or(0, |last| nearest(last.date.0) + 1);
        // A history that lies wholly before the start ends there.
        let is_over = self.orders.is_empty() && !self.past.is_empty();
        let end = if is_over { 0 } else { nearest(horizon).max(last) };
        let past = lines().next().map_or(0..0, |first| -nearest(-first.date.0.min(0))..end);
        if past.end - past.start > MOST_PERIODS {
            return Err(Problem::new(format!(
                "the history has more than {MOST_PERIODS} periods; give the forecast planner a longer period"
            )));
        }
        let mut forecaster = Forecaster::new(self, period);
        let scores = forecaster.replay(lines(), past.clone().map(stretch), true);
        for row in self.forecasts.iter().filter(|row| row.issued.0 <= start_of(past.end)) {
            if let Some(series) = forecaster.find(row.customer, row.product) {
                series.announced.revise(
                    row.from.0..row.to.0,
                    row.quantity.to_f64(),
                    start_of(past.end),
                );
            }
        }
        let ahead = planner.map_or(if monthly.is_some() { 12 } else { 13 }, |row| row.periods());
        let mut forecasts = BTreeMap::<_, f64>::new();
        for (series, step) in
            forecaster.series.iter().flat_map(|series| (0..ahead).map(move |step| (series, step)))
        {
            *forecasts.entry((series.product, step)).or_default() +=
                forecaster.forecast(series, &stretch(past.end + step as i64), step);
        }

        let (whole, mut sample) = (scores.into_iter().sum::<Score>(), Sample::default());
        let summary = ForecastSummary {
            periods: (past.end - past.start) as f64,
            period_days: crate::days(period),
            relative_error: whole.figures().mean_absolute_error / whole.figures().mean_demand,
            relative_bias: whole.figures().bias / whole.figures().mean_demand,
            forecast: forecasts.values().sum(),
        };
        sample.add([([], summary)]);
        sample.add(forecaster.verdicts().into_iter().map(|(product, method, score)| {
            ([Key::Product(product), Key::Method(method)], score.figures())
        }));
        let first_day = |step: usize| start_of(past.end + step as i64) as f64 / DAY.0 as f64;
        sample.add(forecasts.into_iter().map(|((product, step), forecast)| {
            (
                [Key::Product(product), Key::Period(step as u32)],
                Forecasts { first_day: first_day(step), forecast },
            )
        }));
        Ok(Results::of(self, sample))
    }
}
