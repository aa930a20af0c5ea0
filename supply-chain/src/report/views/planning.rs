//! Forecasts and plans beside what happened. A run without planners has none of these tables.

use supplyline_models::Time;

use super::View;
use crate::report::Key;
use crate::report::figures::{Foresight, Plans};
use crate::{Sample, days};

impl View<'_> {
    pub(super) fn add_planning(&self, sample: &mut Sample) {
        let (tallies, day) = (&self.accounts.tallies, |time: Time| days(time - Time::START));
        if let Some(books) = &tallies.forecasts {
            sample.add(books.verdicts.iter().map(|&(product, method, score)| {
                ([Key::Product(product), Key::Method(method)], score.figures())
            }));
            let rows = books.periods.iter().map(|&(start, score)| Foresight {
                first_day: day(start),
                forecast: score.forecast,
                demand: score.demand,
            });
            sample.add((0..).map(|period| [Key::Period(period)]).zip(rows));
        }
        if let Some(rounds) = &tallies.plans {
            let rows = rounds.iter().enumerate().map(|(at, round)| Plans {
                first_day: day(round.time),
                make: round.make,
                buy: round.buy,
                planned_stock: round.expected_stock,
                stock: rounds.get(at + 1).map_or(f64::NAN, |next| next.stock),
            });
            sample.add((0..).map(|period| [Key::Period(period)]).zip(rows));
        }
    }
}
