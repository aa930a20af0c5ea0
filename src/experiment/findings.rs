//! What an experiment found, as tidy tables and as a report.

use std::io;

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;
use supplyline_supply_chain::{Brief, Exhibit, inert};

use super::plan::Figure;
use super::statistics::{Estimator, Trials};
use super::{Error, Experiment};

/// The findings of an experiment or a comparison. As JSON, each table is an array of rows.
#[derive(Clone, Debug)]
pub struct Findings {
    pub(super) tables: Vec<Listing>,
    pub(super) brief: Brief,
    pub(super) warnings: Vec<String>,
}

impl Findings {
    /// The tidy tables.
    pub fn tables(&self) -> &[Listing] {
        &self.tables
    }

    /// The report, which prints as text or as a web page.
    pub fn brief(&self) -> &Brief {
        &self.brief
    }

    /// What a reader who sees only the tables should be told.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Serialize for Findings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.tables.iter().map(|table| (table.name, table)))
    }
}

/// A tidy table.
#[derive(Clone, Debug)]
pub struct Listing {
    name: &'static str,
    columns: Vec<String>,
    pub(super) rows: Vec<Vec<Value>>,
}

impl Listing {
    pub(super) fn new<C: Into<String>>(
        name: &'static str,
        columns: impl IntoIterator<Item = C>,
    ) -> Self {
        Self { name, columns: columns.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// A row for each run: what it was of, its figures, and why it failed if it did.
    pub(super) fn of_runs(keys: &[String]) -> Self {
        let rest =
            ["replication"].into_iter().chain(Figure::all().map(Figure::name)).chain(["error"]);
        Self::new("runs", keys.iter().cloned().chain(rest.map(String::from)))
    }

    pub(super) fn add_runs(&mut self, keys: &[Value], trials: &Trials) {
        for (outcome, replication) in trials.outcomes.iter().zip(trials.first + 1..) {
            let figure = |figure: Figure| {
                outcome.as_ref().map_or(Value::Null, |reading| number(reading.summary.0[figure.0]))
            };
            let error = outcome.as_ref().err().cloned().into();
            let keys = keys.iter().cloned().chain([replication.into()]);
            self.rows.push(keys.chain(Figure::all().map(figure)).chain([error]).collect());
        }
    }

    /// A row for each design, with the mean and the half-width of each figure.
    pub(super) fn of_means(name: &'static str, keys: &[String]) -> Self {
        let figures = Figure::all()
            .flat_map(|figure| [figure.name().into(), format!("{}_half_width", figure.name())]);
        Self::new(
            name,
            keys.iter().cloned().chain(["replications".into(), "failures".into()]).chain(figures),
        )
    }

    pub(super) fn add_means(&mut self, keys: &[Value], trials: &Trials, estimator: &Estimator) {
        let counts = [trials.outcomes.len(), trials.errors().count()].map(Value::from);
        let figures = Figure::all().flat_map(|figure| estimator.of(trials.values(figure)).cells());
        self.rows.push(keys.iter().cloned().chain(counts).chain(figures).collect());
    }

    /// Its name.
    pub fn name(&self) -> &str {
        self.name
    }

    /// Writes it as CSV, in which no text can be taken for a formula.
    pub fn write_csv(&self, to: impl io::Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(to);
        writer.write_record(self.columns.iter().map(|column| inert(column).into_owned()))?;
        for row in &self.rows {
            writer.write_record(row.iter().map(|cell| match cell {
                Value::Null => String::new(),
                Value::String(text) => inert(text).into_owned(),
                other => other.to_string(),
            }))?;
        }
        writer.flush()
    }
}

impl Serialize for Listing {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Row<'a>(&'a [String], &'a [Value]);

        impl Serialize for Row<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let mut map = serializer.serialize_map(Some(self.0.len()))?;
                self.0
                    .iter()
                    .zip(self.1)
                    .try_for_each(|(column, cell)| map.serialize_entry(column, cell))?;
                map.end()
            }
        }
        serializer.collect_seq(self.rows.iter().map(|row| Row(&self.columns, row)))
    }
}

/// A whole number has no decimal point, and one with no value is null.
pub(super) fn number(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() < 1e15 { (value as i64).into() } else { value.into() }
}

/// What the figures of so many replications can be trusted for.
pub(super) fn coverage(replications: u64, is_random: bool) -> String {
    match replications {
        1 if is_random => {
            "One run of each, so there are no intervals, and any difference may be noise.".into()
        }
        1 => "Nothing is random, so one run of each is exact.".into(),
        count => format!(
            "Means of {count} runs of each on common random numbers, ± the 95% confidence interval."
        ),
    }
}

impl Experiment {
    /// Puts the findings together, and owns up to failed runs. It is an error if all failed.
    pub(super) fn conclude<'a>(
        &self,
        kind: &str,
        tables: Vec<Listing>,
        mut sections: Vec<(String, Vec<Exhibit>)>,
        trials: impl IntoIterator<Item = (String, &'a Trials)>,
    ) -> Result<Findings, Error> {
        let (mut runs, mut failures, mut rows) = (0, 0, Vec::new());
        for (name, trials) in trials {
            runs += trials.outcomes.len();
            failures += trials.errors().count();
            rows.extend(trials.errors().next().map(|error| vec![name, error.clone()]));
        }
        if let Some([name, error]) = rows.first().map(Vec::as_slice).filter(|_| failures == runs) {
            return Err(Error::Failed(format!(
                "every run failed; that of {name}, because {error}"
            )));
        }
        let warning = format!("{failures} of {runs} runs failed, and are left out of the means");
        let warnings = Vec::from_iter((failures > 0).then(|| warning.clone()));
        let headings = vec!["Design".into(), "Reason".into()];
        sections.push((
            "Failed runs".into(),
            vec![Exhibit::Table { title: warning, headings, names: 2, rows }],
        ));
        let brief = Brief {
            kind: kind.into(),
            title: self.plan.name.clone().unwrap_or_else(|| self.scenario.name().into()),
            coverage: coverage(self.replications(), self.is_random),
            sections,
        };
        Ok(Findings { tables, brief, warnings })
    }
}
