//! What can be said from some replications.

use serde_json::Value;
use supplyline_models::{Intervals, Moments};
use supplyline_supply_chain::Brief;

use super::findings::number;
use super::plan::Figure;
use super::task::Outcome;

/// Replications of one design.
pub(super) struct Trials {
    /// The number of the first, from 0.
    pub first: u64,
    pub outcomes: Vec<Outcome>,
}

impl Trials {
    /// A figure in each replication, which is not a number in one that failed.
    pub fn values(&self, figure: Figure) -> impl Iterator<Item = f64> {
        self.outcomes.iter().map(move |outcome| {
            outcome.as_ref().map_or(f64::NAN, |reading| reading.summary.0[figure.0])
        })
    }

    pub fn errors(&self) -> impl Iterator<Item = &String> {
        self.outcomes.iter().filter_map(|outcome| outcome.as_ref().err())
    }
}

pub(super) fn moments(values: impl IntoIterator<Item = f64>) -> Moments {
    let mut moments = Moments::default();
    values.into_iter().for_each(|value| moments.add(value));
    moments
}

/// A mean with the half-width of its 95% interval, as far as they are known.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub mean: Option<f64>,
    pub half_width: Option<f64>,
}

impl Estimate {
    pub fn cells(self) -> [Value; 2] {
        [self.mean, self.half_width].map(|value| value.map_or(Value::Null, number))
    }

    pub fn shown(self, figure: Figure) -> String {
        Brief::figure(figure.name(), self.mean, self.half_width.filter(|&half| half > 0.0))
    }
}

pub(super) struct Estimator {
    /// If not, one run is as good as any number.
    is_random: bool,
    intervals: std::cell::RefCell<Intervals>,
}

impl Estimator {
    pub fn new(is_random: bool) -> Self {
        Self { is_random, intervals: Default::default() }
    }

    pub fn of(&self, values: impl IntoIterator<Item = f64>) -> Estimate {
        let moments = moments(values);
        let half_width = match moments.count {
            1 => (!self.is_random).then_some(0.0),
            _ => self.intervals.borrow_mut().half_width(moments),
        };
        Estimate { mean: (moments.count > 0).then_some(moments.mean), half_width }
    }
}
