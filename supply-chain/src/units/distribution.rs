//! Random durations and quantities.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use supplyline_models::{Span, Stream};

use super::{DAY, Quantity, parse_decimal, parse_duration};

/// Something that can be drawn at random, counted in whole raw steps.
pub trait Measure: Copy {
    /// The steps in the unit that a plain number stands for.
    const STEPS: f64;

    fn parse(text: &str) -> Result<i64, String>;
    fn from_steps(steps: i64) -> Self;
}

impl Measure for Span {
    const STEPS: f64 = DAY.0 as f64;

    fn parse(text: &str) -> Result<i64, String> {
        parse_duration(text)
    }

    #[inline]
    fn from_steps(steps: i64) -> Self {
        Self(steps as u64)
    }
}

impl Measure for Quantity {
    const STEPS: f64 = Self::ONE.0 as f64;

    fn parse(text: &str) -> Result<i64, String> {
        let steps = parse_decimal(text, Self::ONE.0.into())?;
        if steps.abs() <= 10_i128.pow(18) {
            Ok(steps as i64)
        } else {
            Err("is above the limit of 10^12 units".into())
        }
    }

    #[inline]
    fn from_steps(steps: i64) -> Self {
        Self(steps)
    }
}

/// A distribution over raw steps, with the parameters that the user stated.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Distribution {
    Constant(i64),
    Exponential {
        mean: f64,
    },
    Poisson {
        mean: f64,
    },
    Normal {
        mean: f64,
        sd: f64,
    },
    Lognormal {
        mean: f64,
        sd: f64,
    },
    Gamma {
        mean: f64,
        sd: f64,
    },
    Uniform {
        min: f64,
        max: f64,
    },
    Triangular {
        min: f64,
        mode: f64,
        max: f64,
    },
    /// Values with their cumulative probabilities.
    Empirical(Box<[(i64, f64)]>),
}

/// A constant or a distribution of `T`. A negative draw counts as 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Random<T>(pub Distribution, PhantomData<T>);

impl<T> Default for Random<T> {
    fn default() -> Self {
        Self(Distribution::Constant(0), PhantomData)
    }
}

const FORMS: [&str; 8] = [
    "exponential(mean)",
    "poisson(mean)",
    "normal(mean, sd)",
    "lognormal(mean, sd)",
    "gamma(mean, sd)",
    "uniform(min, max)",
    "triangular(min, mode, max)",
    "empirical(value, value:weight, ...)",
];

impl Random<Span> {
    pub fn constant(span: Span) -> Self {
        Self(Distribution::Constant(span.0.min(i64::MAX as u64) as i64), PhantomData)
    }
}

impl<T: Measure> Random<T> {
    pub fn is_constant(&self) -> bool {
        matches!(self.0, Distribution::Constant(_))
    }
    pub fn parse(text: &str) -> Result<Self, String> {
        let Some((name, arguments)) = text.split_once('(') else {
            let steps = T::parse(text).map_err(|why| {
                let range =
                    text.split_once(['-', '–']).map(|(low, high)| (low.trim(), high.trim()));
                match range.filter(|(low, high)| T::parse(low).and(T::parse(high)).is_ok()) {
                    Some((low, high)) => {
                        format!("is a range; did you mean uniform({low}, {high})?")
                    }
                    None => why,
                }
            })?;
            return if steps < 0 {
                Err("is negative".into())
            } else {
                Ok(Self(Distribution::Constant(steps), PhantomData))
            };
        };
        let arguments = arguments.strip_suffix(')').ok_or("lacks its closing bracket")?;
        let name = name.trim().to_lowercase();
        let names = FORMS.map(|form| form.split('(').next().unwrap_or(form));
        let Some(form) = names.iter().position(|known| *known == name) else {
            let hint = crate::tables::suggestion(&name, names)
                .unwrap_or_else(|| format!("; use one of {}", FORMS.join(", ")));
            return Err(format!("is not a known distribution{hint}"));
        };
        let arguments = arguments.split(',').map(str::trim);
        let read = |argument: &str| {
            T::parse(argument).map_err(|why| format!("holds \"{argument}\", which {why}"))
        };
        let distribution = if name == "empirical" {
            empirical(arguments, read)?
        } else {
            let numbers = arguments
                .map(|argument| read(argument).map(|steps| steps as f64))
                .collect::<Result<Vec<_>, _>>()?;
            parametric(&name, &numbers).ok_or_else(|| format!("does not fit {}", FORMS[form]))??
        };
        Ok(Self(distribution, PhantomData))
    }

    #[inline]
    pub fn draw(&self, stream: &mut Stream) -> T {
        let steps = match self.0 {
            Distribution::Constant(steps) => return T::from_steps(steps),
            Distribution::Exponential { mean } => mean * stream.exponential(),
            _ => self.draw_steps(stream),
        };
        T::from_steps(((steps + 0.5) as i64).max(0))
    }

    fn draw_steps(&self, stream: &mut Stream) -> f64 {
        match self.0 {
            Distribution::Constant(steps) => steps as f64,
            Distribution::Exponential { mean } => mean * stream.exponential(),
            Distribution::Poisson { mean } => stream.poisson(mean / T::STEPS) * T::STEPS,
            Distribution::Normal { mean, sd } => mean + sd * stream.normal(),
            Distribution::Lognormal { mean, sd } => {
                let variance = libm::log1p(sd * sd / (mean * mean));
                mean * libm::exp(variance.sqrt() * stream.normal() - variance / 2.0)
            }
            Distribution::Gamma { mean, sd } => {
                stream.gamma(mean * mean / (sd * sd)) * sd * sd / mean
            }
            Distribution::Uniform { min, max } => min + (max - min) * stream.uniform(),
            Distribution::Triangular { min, mode, max } => match (max - min) * stream.uniform() {
                low if low < mode - min => min + (low * (mode - min)).sqrt(),
                low => max - ((max - min - low) * (max - mode)).sqrt(),
            },
            Distribution::Empirical(ref values) => {
                let chance = stream.uniform();
                values[values.partition_point(|&(_, below)| below <= chance).min(values.len() - 1)]
                    .0 as f64
            }
        }
    }

    /// The stated mean in plain units (days or units), before negative draws are raised to 0.
    pub fn mean(&self) -> f64 {
        let steps = match self.0 {
            Distribution::Constant(steps) => steps as f64,
            Distribution::Exponential { mean }
            | Distribution::Poisson { mean }
            | Distribution::Normal { mean, .. }
            | Distribution::Lognormal { mean, .. }
            | Distribution::Gamma { mean, .. } => mean,
            Distribution::Uniform { min, max } => (min + max) / 2.0,
            Distribution::Triangular { min, mode, max } => (min + mode + max) / 3.0,
            Distribution::Empirical(ref values) => {
                chances(values).map(|(value, chance)| value * chance).sum()
            }
        };
        steps / T::STEPS
    }

    /// The stated variance, likewise.
    pub fn variance(&self) -> f64 {
        let square = |steps: f64| steps * steps;
        let steps = match self.0 {
            Distribution::Constant(_) => 0.0,
            Distribution::Exponential { mean } => square(mean),
            Distribution::Poisson { mean } => mean * T::STEPS,
            Distribution::Normal { sd, .. }
            | Distribution::Lognormal { sd, .. }
            | Distribution::Gamma { sd, .. } => square(sd),
            Distribution::Uniform { min, max } => square(max - min) / 12.0,
            Distribution::Triangular { min, mode, max } => {
                (square(max - min) + square(mode - min) + square(max - mode)) / 36.0
            }
            Distribution::Empirical(ref values) => {
                let mean = self.mean() * T::STEPS;
                chances(values).map(|(value, chance)| square(value - mean) * chance).sum()
            }
        };
        steps / square(T::STEPS)
    }

    /// No draw is less than this.
    pub fn least(&self) -> T {
        let steps = match self.0 {
            Distribution::Constant(steps) => return T::from_steps(steps),
            Distribution::Uniform { min, .. } | Distribution::Triangular { min, .. } => min,
            Distribution::Empirical(ref values) => {
                chances(values).map(|(value, _)| value).fold(f64::MAX, f64::min)
            }
            _ => 0.0,
        };
        // The margin covers the rounding of a draw at the very edge.
        T::from_steps((steps * (1.0 - 1e-15) + 0.5).max(0.0) as i64)
    }
}

fn chances(values: &[(i64, f64)]) -> impl Iterator<Item = (f64, f64)> {
    values.iter().scan(0.0, |before, &(value, below)| {
        Some((value as f64, below - std::mem::replace(before, below)))
    })
}

/// `None` for the wrong number of arguments.
fn parametric(name: &str, numbers: &[f64]) -> Option<Result<Distribution, &'static str>> {
    Some(match (name, numbers) {
        ("exponential" | "poisson", &[mean]) | ("lognormal" | "gamma", &[mean, _])
            if mean < 0.0 =>
        {
            Err("has a negative mean")
        }
        ("normal" | "lognormal" | "gamma", &[_, sd]) if sd < 0.0 => Err("has a negative deviation"),
        ("normal" | "lognormal" | "gamma", &[mean, 0.0]) => {
            Ok(Distribution::Constant(mean.max(0.0) as i64))
        }
        ("lognormal" | "gamma", &[0.0, _]) => Err("needs a mean above 0"),
        ("exponential", &[mean]) => Ok(Distribution::Exponential { mean }),
        ("poisson", &[mean]) => Ok(Distribution::Poisson { mean }),
        ("normal", &[mean, sd]) => Ok(Distribution::Normal { mean, sd }),
        ("lognormal", &[mean, sd]) => Ok(Distribution::Lognormal { mean, sd }),
        ("gamma", &[mean, sd]) => Ok(Distribution::Gamma { mean, sd }),
        ("uniform", &[_, _]) | ("triangular", &[_, _, _]) if !numbers.is_sorted() => {
            Err("must have its values in rising order")
        }
        ("uniform", &[min, max]) => Ok(Distribution::Uniform { min, max }),
        ("triangular", &[min, mode, max]) => Ok(Distribution::Triangular { min, mode, max }),
        _ => return None,
    })
}

fn empirical<'a>(
    arguments: impl Iterator<Item = &'a str>,
    read: impl Fn(&str) -> Result<i64, String>,
) -> Result<Distribution, String> {
    let (mut values, mut total) = (Vec::new(), 0.0);
    for argument in arguments {
        let (value, weight) = argument.split_once(':').unwrap_or((argument, "1"));
        let weight = parse_decimal(weight.trim(), 1 << 40).ok().filter(|&weight| weight >= 0);
        total += weight.ok_or_else(|| {
            format!("holds \"{argument}\", whose weight is not a number of 0 or more")
        })? as f64;
        values.push((read(value.trim())?, total));
    }
    if total == 0.0 {
        return Err("needs a weight above 0".into());
    }
    Ok(Distribution::Empirical(
        values.into_iter().map(|(value, below)| (value, below / total)).collect(),
    ))
}

#[cfg(test)]
mod tests {
    use supplyline_models::Seed;

    use super::*;

    #[test]
    fn draws_have_the_mean_and_deviation_of_theory() {
        let cases = [
            ("exponential(36h)", 1.5, 1.5),
            ("Poisson(4)", 4.0, 2.0),
            ("normal(10, 2)", 10.0, 2.0),
            ("lognormal(1w, 2)", 7.0, 2.0),
            ("gamma(3, 2)", 3.0, 2.0),
            ("uniform(2, 8)", 5.0, 3.0_f64.sqrt()),
            ("triangular(1, 2, 6)", 3.0, (21.0_f64 / 18.0).sqrt()),
            ("empirical(1:3, 5)", 2.0, 3.0_f64.sqrt()),
        ];
        let mut stream = Seed::default().stream(&[]);
        for (text, mean, sd) in cases {
            let random = Random::<Span>::parse(text).unwrap();
            let draws: Vec<Span> = (0..50_000).map(|_| random.draw(&mut stream)).collect();
            let moment = |power| {
                draws.iter().map(|&draw| (crate::units::days(draw) - mean).powi(power)).sum::<f64>()
                    / 50_000.0
            };
            assert!(
                moment(1).abs() < 0.02 * sd && (moment(2).sqrt() / sd - 1.0).abs() < 0.03,
                "{text}"
            );
            assert!(
                (random.mean() - mean).abs() < 1e-9
                    && (random.variance() - sd * sd).abs() < 1e-9
                    && draws.iter().all(|&draw| draw >= random.least()),
                "{text}"
            );
        }
    }

    #[test]
    fn a_negative_draw_counts_as_nothing() {
        let random = Random::<Quantity>::parse("uniform(-5, -1)").unwrap();
        assert_eq!(random.draw(&mut Seed::default().stream(&[])), Quantity::ZERO);
    }

    #[test]
    fn nonsense_is_refused() {
        for text in [
            "-1",
            "normal(1)",
            "normal(1, -1)",
            "uniform(3, 2)",
            "gama(1, 1)",
            "poisson(2",
            "empirical()",
            "empirical(1:0)",
            "exponential(nan)",
        ] {
            assert!(Random::<Quantity>::parse(text).is_err(), "{text}");
        }
    }
}
