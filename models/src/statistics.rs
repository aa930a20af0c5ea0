//! Means, variances and confidence.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A running mean and sum of squared deviations, by Welford's method.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Moments {
    /// How many values were added.
    pub count: u32,
    /// Their mean, or 0 if there are none.
    pub mean: f64,
    /// The sum of their squared deviations from the mean.
    pub squares: f64,
}

impl Moments {
    /// Adds a value, unless it is not a number.
    #[inline]
    pub fn add(&mut self, value: f64) {
        if value.is_finite() {
            self.count += 1;
            let deviation = value - self.mean;
            self.mean += deviation / f64::from(self.count);
            self.squares += deviation * (value - self.mean);
        }
    }

    /// The mean, which is not a number if there are no values.
    pub fn mean_if_any(self) -> f64 {
        if self.count == 0 { f64::NAN } else { self.mean }
    }

    /// Adds zeros until there are `count` values.
    pub fn pad_with_zeros(&mut self, count: u32) {
        let share = f64::from(self.count) / f64::from(count);
        if share < 1.0 {
            *self = Self {
                count,
                mean: self.mean * share,
                squares: self.squares
                    + self.mean * self.mean * share * f64::from(count - self.count),
            };
        }
    }

    /// The sample variance. What is only rounding noise counts as none.
    pub fn variance(self) -> f64 {
        let variance = self.squares / (f64::from(self.count) - 1.0);
        if variance < 1e-18 * self.mean * self.mean { 0.0 } else { variance }
    }
}

/// Makes 95% confidence intervals, and remembers the quantiles, which are slow to work out.
#[derive(Debug, Default)]
pub struct Intervals(BTreeMap<u32, f64>);

impl Intervals {
    /// Half the width of the interval of the mean, if there are two values or more.
    pub fn half_width(&mut self, values: Moments) -> Option<f64> {
        let count = Some(values.count).filter(|&count| count > 1)?;
        let quantile = self.0.entry(count).or_insert_with(|| student_95(count - 1));
        Some(*quantile * (values.variance() / f64::from(count)).sqrt())
    }
}

/// The `t` that Student's distribution stays within, either way, with probability 0.95.
///
/// It bisects the finite series for whole degrees of freedom, on `libm` so that every platform agrees.
pub fn student_95(freedom: u32) -> f64 {
    let within = |t: f64| {
        let angle = libm::atan(t / f64::from(freedom).sqrt());
        let (sin, cos) = libm::sincos(angle);
        let (mut term, mut sum) = (if freedom % 2 == 1 { cos } else { 1.0 }, 0.0);
        for power in (freedom % 2..freedom - 1).step_by(2) {
            sum += term;
            term *= cos * cos * f64::from(power + 1) / f64::from(power + 2);
        }
        if freedom % 2 == 1 { (angle + sin * sum) * std::f64::consts::FRAC_2_PI } else { sin * sum }
    };
    let (mut low, mut high) = (1.9, 13.0);
    for _ in 0..50 {
        let middle = f64::midpoint(low, high);
        *(if within(middle) < 0.95 { &mut low } else { &mut high }) = middle;
    }
    high
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_printed_tables() {
        for (freedom, t) in
            [(1, 12.706), (2, 4.303), (5, 2.571), (19, 2.093), (30, 2.042), (1000, 1.962)]
        {
            assert!((student_95(freedom) - t).abs() < 0.0005, "{freedom}");
        }
    }

    #[test]
    fn padding_equals_adding_zeros() {
        let mut moments = Moments::default();
        [2.0, 6.0].into_iter().for_each(|value| moments.add(value));
        moments.pad_with_zeros(4);
        assert_eq!((moments.mean, moments.squares), (2.0, 24.0));
    }
}
