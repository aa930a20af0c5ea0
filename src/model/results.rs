//! A model's figures over its replications, as text, JSON and files.

use std::fmt;
use std::io::Write;
use std::path::Path;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use supplyline_library::Digest;
use supplyline_models::{Intervals, Moments};
use supplyline_supply_chain::inert;

use super::file::Settings;
use crate::files;

#[derive(Default, Serialize, Deserialize)]
pub struct Tally {
    figures: IndexMap<String, IndexMap<String, Moments>>,
    /// Those of the first replication.
    files: Option<Vec<(String, Vec<u8>)>>,
}

impl Tally {
    pub(super) fn add(&mut self, Digest { figures, files }: Digest) {
        self.files.get_or_insert(files);
        for (path, figures) in figures {
            let known = self.figures.entry(path).or_default();
            figures
                .0
                .into_iter()
                .for_each(|(name, value)| known.entry(name).or_default().add(value));
        }
    }
}

struct Estimate<'a> {
    name: &'a str,
    mean: Option<f64>,
    /// Of the 95% confidence interval.
    half_width: Option<f64>,
    /// The replications in which the figure had a value.
    count: u32,
}

pub(super) struct Results<'a> {
    settings: &'a Settings,
    models: Vec<(&'a str, Vec<Estimate<'a>>)>,
    files: &'a [(String, Vec<u8>)],
}

impl<'a> Results<'a> {
    pub fn new(settings: &'a Settings, tally: &'a Tally) -> Self {
        let mut intervals = Intervals::default();
        let mut estimate = |(name, moments): (&'a String, &Moments)| {
            let (count, half_width) = (moments.count, intervals.half_width(*moments));
            Estimate { name, mean: (count > 0).then_some(moments.mean), half_width, count }
        };
        let models = (tally.figures.iter())
            .map(|(path, figures)| (path.as_str(), figures.iter().map(&mut estimate).collect()))
            .collect();
        Self { settings, models, files: tally.files.as_deref().unwrap_or_default() }
    }

    pub fn json(&self) -> Value {
        let figure = |Estimate { name, mean, half_width, count }: &Estimate| {
            (name.to_string(), json!({ "mean": mean, "half_width": half_width, "count": count }))
        };
        let figures: Map<_, _> = (self.models.iter())
            .map(|(path, figures)| (path.to_string(), figures.iter().map(figure).collect()))
            .collect();
        let Settings { end, seed, replications, unit } = self.settings;
        json!({ "end": end, "unit": unit, "seed": seed, "replications": replications, "figures": figures })
    }

    pub fn write(&self, folder: &Path) -> anyhow::Result<()> {
        files::replace(&folder.join("results.json"), |file| files::write_json(file, &self.json()))?;
        files::replace(&folder.join("figures.csv"), |file| {
            let mut table = csv::Writer::from_writer(file);
            table.write_record(["model", "figure", "mean", "half_width", "count"])?;
            for (path, figures) in &self.models {
                for Estimate { name, mean, half_width, count } in figures {
                    table.serialize((inert(path), inert(name), mean, half_width, count))?;
                }
            }
            table.flush()
        })?;
        self.files.iter().try_for_each(|(name, bytes)| {
            // A name may hold a model's path, which must not lead to another folder.
            files::replace(&folder.join(name.replace('/', "-")), |file| file.write_all(bytes))
        })
    }
}

impl fmt::Display for Results<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { end, seed, replications, unit } = self.settings;
        write!(f, "Ran to {unit} {} with seed {seed}", end.unwrap_or_default())?;
        match replications.get() {
            1 => writeln!(f, ".")?,
            count => writeln!(f, ". Means of {count} replications, ± 95% confidence.")?,
        }
        let all = self.models.iter().flat_map(|(_, figures)| figures);
        let width = all.map(|figure| figure.name.chars().count()).max().unwrap_or(0);
        for (path, figures) in &self.models {
            writeln!(f, "\n{}", if path.is_empty() { "The whole model" } else { path })?;
            for Estimate { name, mean, half_width, count } in figures {
                write!(f, "  {name:width$}  {:>12}", mean.map_or("-".into(), |it| round(it, 5)))?;
                if let Some(half_width) = half_width {
                    write!(f, " ± {}", round(*half_width, 2))?;
                }
                if (1..replications.get()).contains(count) {
                    write!(f, " (in {count} of them)")?;
                }
                writeln!(f)?;
            }
        }
        Ok(())
    }
}

/// To this many significant digits, but with every whole digit.
fn round(number: f64, digits: usize) -> String {
    let short = format!("{number:.*e}", digits - 1);
    match short.parse::<f64>() {
        _ if number.abs() >= 10_f64.powi(digits as i32) => format!("{number:.0}"),
        Ok(rounded) if rounded == 0.0 || rounded.abs() >= 1e-5 => (rounded + 0.0).to_string(),
        _ => short,
    }
}
