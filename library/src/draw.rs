//! Amounts that may be random.

use std::str::FromStr;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use supplyline_models::{Span, Stream, hint};

/// A constant or a distribution, written `2` or `"exponential(2)"`. No draw is negative.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Draw(Law);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Law {
    Constant(f64),
    Exponential { mean: f64 },
    Uniform { min: f64, max: f64 },
    Normal { mean: f64, sd: f64 },
    Gamma { mean: f64, sd: f64 },
}

const FORMS: [(&str, &str); 4] = [
    ("exponential", "(mean)"),
    ("uniform", "(min, max) in rising order"),
    ("normal", "(mean, sd)"),
    ("gamma", "(mean, sd) with both above 0"),
];

impl Draw {
    /// Always this amount.
    pub const fn constant(amount: f64) -> Self {
        Self(Law::Constant(amount))
    }

    /// The next amount.
    #[inline]
    pub fn draw(&self, stream: &mut Stream) -> f64 {
        match self.0 {
            Law::Constant(amount) => amount,
            Law::Exponential { mean } => mean * stream.exponential(),
            Law::Uniform { min, max } => min + (max - min) * stream.uniform(),
            Law::Normal { mean, sd } => (mean + sd * stream.normal()).max(0.0),
            Law::Gamma { mean, sd } => stream.gamma(mean * mean / (sd * sd)) * sd * sd / mean,
        }
    }

    /// The next amount, as that many [units](crate::UNIT) of time.
    #[inline]
    pub fn span(&self, stream: &mut Stream) -> Span {
        crate::span(self.draw(stream))
    }

    /// The stated mean.
    pub fn mean(&self) -> f64 {
        match self.0 {
            Law::Uniform { min, max } => f64::midpoint(min, max),
            Law::Constant(mean)
            | Law::Exponential { mean }
            | Law::Normal { mean, .. }
            | Law::Gamma { mean, .. } => mean,
        }
    }
}

impl FromStr for Draw {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |part: &str| {
            let number = part.trim().parse().ok().filter(|number| (0.0..=1e12).contains(number));
            number.ok_or_else(|| format!("{:?} is not a number from 0 to 10^12", part.trim()))
        };
        let Some((name, rest)) = text.split_once('(') else {
            let constant = number(text).map(Self::constant);
            return constant.map_err(|why| why + ", or a distribution such as \"exponential(2)\"");
        };
        let name = name.trim().to_lowercase();
        let Some((_, form)) = FORMS.iter().find(|(known, _)| *known == name) else {
            let hint = hint(&name, FORMS.map(|(known, _)| known));
            return Err(format!("there is no distribution `{name}`{hint}"));
        };
        let misfit = || format!("{text:?} does not fit {name}{form}");
        let arguments = rest.trim_end().strip_suffix(')').ok_or_else(misfit)?.split(',');
        let numbers = arguments.map(number).collect::<Result<Vec<f64>, _>>()?;
        Ok(Self(match (name.as_str(), numbers.as_slice()) {
            ("exponential", &[mean]) => Law::Exponential { mean },
            ("uniform", &[min, max]) if min <= max => Law::Uniform { min, max },
            ("normal", &[mean, sd]) => Law::Normal { mean, sd },
            ("gamma", &[mean, sd]) if mean.min(sd) > 1e-12 => Law::Gamma { mean, sd },
            _ => return Err(misfit()),
        }))
    }
}

impl<'de> Deserialize<'de> for Draw {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if !from.is_human_readable() {
            return Law::deserialize(from).map(Self);
        }
        match serde_json::Value::deserialize(from)? {
            serde_json::Value::String(text) => text.parse(),
            other => other.to_string().parse(),
        }
        .map_err(D::Error::custom)
    }
}
