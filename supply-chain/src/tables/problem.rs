//! What is wrong with a scenario, and where.

use std::fmt;

use indexmap::IndexMap;
use serde::Serialize;

/// Past this many different problems, the rest are only counted.
const MOST_LISTED: usize = 1000;

/// One fault in the input, or one warning about it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// The file or the change that it is in, if the scenario was put together from several.
    pub source: Option<String>,
    /// The table, unless the problem is with the scenario as a whole.
    pub table: Option<String>,
    /// The line, as an editor or a spreadsheet numbers it.
    pub line: Option<u32>,
    /// The column.
    pub column: Option<String>,
    /// The text of the cell.
    pub value: Option<String>,
    /// What is wrong. It reads on from the value, if there is one.
    pub message: String,
    /// How many later lines have the very same problem.
    pub repeats: usize,
}

impl Problem {
    /// A problem that belongs to no table.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), ..Self::default() }
    }

    pub(crate) fn in_table(table: &str, line: Option<u32>, message: impl Into<String>) -> Self {
        Self { table: Some(table.into()), line, ..Self::new(message) }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!("line {line}"));
        let column = self.column.as_ref().map(|column| format!("column {column}"));
        let place: Vec<String> = [self.table.clone(), line, column].into_iter().flatten().collect();
        let mut text = if place.is_empty() { String::new() } else { place.join(", ") + ": " };
        if let Some(source) = &self.source {
            text = format!("{source}: {text}");
        }
        if let Some(value) = &self.value {
            let shown: String = value.chars().take(80).collect();
            text += &format!("\"{shown}{}\" ", if shown.len() < value.len() { "…" } else { "" });
        }
        f.write_str(&supplyline_models::printable(&(text + &self.message)))?;
        if self.repeats > 0 { write!(f, " (and on {} more line(s))", self.repeats) } else { Ok(()) }
    }
}

/// Everything that keeps a scenario from running.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.iter().map(Problem::to_string).collect::<Vec<_>>().join("\n"))]
pub struct Problems(pub Vec<Problem>);

impl From<Problem> for Problems {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

/// Collects problems. The same one on many lines is listed once, at the first.
#[derive(Default)]
pub(crate) struct Findings {
    listed: IndexMap<Problem, (Option<u32>, usize)>,
    unlisted: usize,
}

impl Findings {
    pub fn add(&mut self, mut problem: Problem) {
        let line = problem.line.take();
        let room = self.has_room();
        match self.listed.get_mut(&problem) {
            Some((first, repeats)) => *repeats += usize::from(*first != line),
            None if room => drop(self.listed.insert(problem, (line, 0))),
            None => self.unlisted += 1,
        }
    }

    pub fn has_room(&self) -> bool {
        self.listed.len() < MOST_LISTED
    }

    pub fn into_list(self) -> Vec<Problem> {
        let listed = self.listed.into_iter().map(|(problem, (line, repeats))| Problem {
            line,
            repeats,
            ..problem
        });
        listed
            .chain(
                (self.unlisted > 0)
                    .then(|| Problem::new(format!("and {} more problems", self.unlisted))),
            )
            .collect()
    }
}

/// `; did you mean "…"?` if one of the known names is a likely misspelling away.
pub(crate) fn suggestion<'a>(
    wrong: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    let wrong = wrong.trim().to_lowercase();
    let length = wrong.chars().count();
    let allowed = (length / 4).clamp(1, 3);
    let near = known
        .into_iter()
        .filter(|name| name.chars().count().abs_diff(length) <= allowed && length <= 200);
    let (distance, name) =
        near.map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name)).min()?;
    (distance <= allowed && distance < length).then(|| format!("; did you mean \"{name}\"?"))
}
