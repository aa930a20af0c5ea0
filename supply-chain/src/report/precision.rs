//! When there have been enough replications, and whether the warm-up was long enough.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::Results;
use super::declare::Sample;
use crate::Scenario;
use crate::units::{Moments, student_95};

/// A target for the 95% half-width of a figure of `summary`: `total_cost=1%` or `fill_rate=0.002`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Precision {
    figure: String,
    place: usize,
    target: f64,
    is_percent: bool,
}

impl Precision {
    /// Fewer replications than this say too little about the spread to stop on.
    pub const FEWEST_REPLICATIONS: u32 = 10;

    pub(super) fn figure(&self) -> &str {
        &self.figure
    }

    /// The figure's place in [`Sample::summary`].
    pub fn place(&self) -> usize {
        self.place
    }

    /// Whether the mean of these values is known well enough. A percentage is one of `whole`.
    pub fn is_met(&self, values: Moments, whole: f64) -> bool {
        let target = if self.is_percent { self.target / 100.0 * whole.abs() } else { self.target };
        let error = (values.variance() / f64::from(values.count)).sqrt();
        // The quantile is slow to work out, and never below the normal one.
        values.count > 1 && 1.95 * error <= target && student_95(values.count - 1) * error <= target
    }
}

impl FromStr for Precision {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let help =
            "give a figure and a half-width above 0, such as total_cost=1% or fill_rate=0.002";
        let (figure, target) = text.split_once('=').ok_or(help)?;
        let (figure, percent) = (figure.trim(), target.trim().strip_suffix('%'));
        let target = percent.unwrap_or(target).trim().parse().ok();
        Ok(Self {
            place: Sample::summary_place(figure)?,
            figure: figure.into(),
            target: target
                .filter(|target: &f64| target.is_finite() && *target > 0.0)
                .ok_or(help)?,
            is_percent: percent.is_some(),
        })
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}{}", self.figure, self.target, if self.is_percent { "%" } else { "" })
    }
}

impl TryFrom<String> for Precision {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Precision> for String {
    fn from(precision: Precision) -> Self {
        precision.to_string()
    }
}

impl Scenario {
    /// Has its replications go on until a precision is reached, up to `most` of them.
    /// Its own number of replications becomes the fewest.
    #[doc(hidden)]
    pub fn seek_precision(&mut self, precision: Precision, most: std::num::NonZeroU32) {
        let fewest = self.settings.replications.max(Precision::FEWEST_REPLICATIONS);
        self.precision = Some((precision, fewest.min(most.get())));
        self.settings.replications = most.get();
    }

    /// The precision that it seeks.
    #[doc(hidden)]
    pub fn precision(&self) -> Option<&Precision> {
        self.precision.as_ref().map(|(precision, _)| precision)
    }

    /// Whether it draws on steady random demand, so that a drift can only come from its start.
    fn is_steady(&self) -> bool {
        let is_random = |row: &crate::tables::Demand| {
            !row.interval.is_constant() || !row.quantity.is_constant()
        };
        let begins_late = |row: &crate::tables::Demand| {
            row.first.is_some_and(|first| first.0 > self.settings.warmup.0)
        };
        self.orders.is_empty()
            && self.patterns.is_empty()
            && !self.spells.has_disruptions()
            && self.demand.iter().any(is_random)
            && !self.demand.iter().any(begins_late)
    }
}

impl Results {
    /// A warning, if the figures still bear the mark of how the run began.
    #[doc(hidden)]
    pub fn doubt_warmup(&self, scenario: &Scenario) -> Option<String> {
        let periods = self.table("periods").filter(|_| scenario.is_steady())?;
        let series = |figure| (0..periods.rows()).map(|row| periods.mean(row, figure)).collect();
        let (stock, owed): (Option<Vec<f64>>, Option<Vec<f64>>) =
            (series("mean_on_hand"), series("mean_backorders"));
        // Backorders come in bursts, so an early burst is no sign of a start.
        let (what, (length, bias)) = (transient(&stock?).map(|found| ("stock on hand", found)))
            .or(transient(&owed?)
                .filter(|found| found.1 < 0.0)
                .map(|found| ("backorders", found)))?;
        Some(format!(
            "the warm-up looks too short: the level of {what} has not settled before day {}, which makes its mean {:.0}% too {}; raise the setting warmup, or start nearer the usual stock",
            periods.mean(length, "first_day")?,
            100.0 * bias.abs(),
            if bias > 0.0 { "high" } else { "low" },
        ))
    }
}

/// The length of a series' opening by the marginal standard error rule (MSER), and the share by
/// which it biases the mean. MSER trims a little off most series, so the opening must also stand
/// far out from the rest, and matter.
fn transient(series: &[f64]) -> Option<(usize, f64)> {
    let (mut tail, mut best) = (Moments::default(), None::<(f64, usize, Moments)>);
    for (at, &value) in series.iter().enumerate().rev() {
        tail.add(value);
        let error = tail.squares / (f64::from(tail.count) * f64::from(tail.count));
        if at <= series.len() / 2 && best.is_none_or(|(least, ..)| error <= least) {
            best = Some((error, at, tail));
        }
    }
    let (_, length, settled) = best.filter(|_| series.len() >= 12)?;
    let bias = tail.mean / settled.mean - 1.0;
    let stands_out = (series[0] - settled.mean).abs() > 4.5 * settled.variance().sqrt();
    (stands_out && bias.is_finite() && bias.abs() > 0.05).then_some((length, bias))
}

#[cfg(test)]
mod tests {
    use supplyline_models::Seed;

    use super::*;

    #[test]
    fn a_decay_is_a_transient_and_noise_is_not() {
        for seed in 0..200 {
            let mut stream = Seed { seed, replication: 0 }.stream(&[]);
            let noise: Vec<f64> = (0..52).map(|_| 100.0 + 10.0 * stream.normal()).collect();
            assert_eq!(transient(&noise), None);
            let start = |at: usize| 50.0 * 8_usize.saturating_sub(at) as f64;
            let decay: Vec<f64> = noise.iter().enumerate().map(|(at, y)| y + start(at)).collect();
            assert!(transient(&decay).is_some_and(|(length, bias)| length >= 7 && bias > 0.2));
        }
    }
}
