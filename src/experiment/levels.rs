//! The values that a factor takes, and the changes that each stands for.

use super::plan::{Factor, Targets, Value};

const MOST_LEVELS: i128 = 100_000;
/// A range is counted in these parts of a unit, so that its steps are exact decimals.
const PARTS: i128 = 1_000_000_000;

impl Factor {
    fn targets(&self) -> &[String] {
        match self.set.as_ref().or(self.scale.as_ref()) {
            Some(Targets::One(target)) => std::slice::from_ref(target),
            Some(Targets::Several(targets)) => targets,
            None => &[],
        }
    }

    pub fn title(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.targets().join(", "))
    }

    /// Whether it sets cells to the whole numbers of a range.
    pub fn is_whole(&self) -> bool {
        self.set.is_some()
            && matches!((&self.from, &self.to), (Some(Value::Whole(_)), Some(Value::Whole(_))))
    }

    pub fn changes(&self, level: &str) -> impl Iterator<Item = String> {
        let operator = if self.set.is_some() { "=" } else { "*=" };
        self.targets().iter().map(move |target| format!("{target}{operator}{level}"))
    }

    pub fn levels(&self) -> Result<Vec<String>, String> {
        if self.set.is_some() == self.scale.is_some() || self.targets().is_empty() {
            return Err("needs one of `set` and `scale`, with the cells that it changes".into());
        }
        if self
            .targets()
            .iter()
            .any(|target| target.rsplit(']').next().is_some_and(|end| end.contains('=')))
        {
            return Err(
                "must name only cells in `set` or `scale`; their values go in `values`".into()
            );
        }
        match (&self.values, &self.from, &self.to) {
            (Some(values), None, None) if self.step.is_none() && !values.is_empty() => {
                let levels: Vec<String> = values.iter().map(Value::to_string).collect();
                let mut seen = std::collections::BTreeSet::new();
                match levels.iter().find(|&level| !seen.insert(level)) {
                    Some(level) => Err(format!("has the value {level} twice")),
                    None => Ok(levels.clone()),
                }
            }
            (None, Some(from), Some(to)) => self.range(parts(from)?, parts(to)?),
            _ => Err("needs either some `values`, or `from` and `to` and perhaps a `step`".into()),
        }
    }

    /// With no step, a range has a hundred to a thousand levels, or its whole numbers.
    fn range(&self, from: i128, to: i128) -> Result<Vec<String>, String> {
        let mut step = if self.is_whole() { PARTS } else { 1 };
        while (to - from) / step > if self.is_whole() { MOST_LEVELS - 1 } else { 999 } {
            step *= 10;
        }
        let step = self.step.as_ref().map_or(Ok(step), parts)?;
        if step <= 0 || to < from {
            return Err("must go up from `from` to `to`, by a `step` above 0".into());
        }
        if (to - from) / step >= MOST_LEVELS {
            return Err(format!("has more than {MOST_LEVELS} values; give it a longer `step`"));
        }
        Ok((0..=(to - from) / step).map(|at| decimal(from + at * step)).collect())
    }
}

fn parts(value: &Value) -> Result<i128, String> {
    match *value {
        Value::Whole(whole) => Ok(i128::from(whole) * PARTS),
        Value::Number(number) if number.abs() < 1e15 => {
            let fraction = (number.fract() * PARTS as f64).round();
            Ok(number.trunc() as i128 * PARTS + fraction as i128)
        }
        _ => Err(format!(
            "has \"{value}\" in its range, which takes plain numbers; list others in `values`"
        )),
    }
}

fn decimal(parts: i128) -> String {
    let (sign, size) = (if parts < 0 { "-" } else { "" }, parts.abs());
    let digits = format!("{sign}{}.{:09}", size / PARTS, size % PARTS);
    digits.trim_end_matches('0').trim_end_matches('.').into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_step_exactly() {
        let levels = |text: &str| toml::from_str::<Factor>(text).unwrap().levels().unwrap();
        assert_eq!(
            levels("set = 'x'\nfrom = 0.1\nto = 0.4\nstep = 0.1"),
            ["0.1", "0.2", "0.3", "0.4"]
        );
        assert_eq!(levels("set = 'x'\nfrom = -1\nto = 1"), ["-1", "0", "1"]);
        assert_eq!(levels("scale = 'x'\nfrom = 1\nto = 2")[..3], ["1", "1.01", "1.02"]);
    }
}
