//! What is known about demand in advance: seasons, promotions, and customers' own forecasts.
//! Times here are ticks that may lie before the start.

use serde::{Deserialize, Serialize};

pub(crate) type Stretch = std::ops::Range<i64>;

fn overlap(a: &Stretch, b: &Stretch) -> f64 {
    (a.end.min(b.end) - a.start.max(b.start)).max(0) as f64
}

/// The rows of a pattern: when each first holds, how often it repeats, and its factor.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Uplift(pub Vec<(Stretch, Option<i64>, f64)>);

impl Uplift {
    /// The mean factor over a stretch. Rows that both cover only part of it count as independent.
    pub fn over(&self, stretch: &Stretch) -> f64 {
        let factor = |(first, repeat, factor): &(Stretch, Option<i64>, f64)| {
            let length = first.end - first.start;
            let held_until = |time: i64| match (time - first.start, repeat) {
                (..=0, _) => 0,
                (since, None) => since.min(length),
                (since, Some(repeat)) => since / repeat * length + (since % repeat).min(length),
            };
            1.0 + (factor - 1.0) * (held_until(stretch.end) - held_until(stretch.start)) as f64
                / (stretch.end - stretch.start) as f64
        };
        self.0.iter().map(factor).product()
    }
}

/// Demand as units a tick over stretches that do not overlap.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Outlook(Vec<(Stretch, f64)>);

impl Outlook {
    /// Adds a forecast, which replaces what was said before about its time, and forgets all before `now`.
    pub fn revise(&mut self, stretch: Stretch, units: f64, now: i64) {
        let around = |(old, rate): (Stretch, f64)| {
            [
                (old.start..old.end.min(stretch.start), rate),
                (old.start.max(stretch.end)..old.end, rate),
            ]
        };
        self.0 = std::mem::take(&mut self.0)
            .into_iter()
            .flat_map(around)
            .filter(|(kept, _)| !kept.is_empty() && kept.end > now)
            .collect();
        self.0.extend(
            (!stretch.is_empty())
                .then(|| (stretch.clone(), units / (stretch.end - stretch.start) as f64)),
        );
    }

    /// The units within a stretch, with `otherwise` units spread over the whole of it standing in where nothing was said.
    pub fn within(&self, stretch: &Stretch, otherwise: f64) -> f64 {
        let usual = otherwise / (stretch.end - stretch.start).max(1) as f64;
        (otherwise
            + self
                .0
                .iter()
                .map(|(said, rate)| overlap(said, stretch) * (rate - usual))
                .sum::<f64>())
        .max(0.0)
    }
}
