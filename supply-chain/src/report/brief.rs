//! A report on many runs, such as a comparison or an experiment, before it takes a form.

use std::fmt;

use super::declare::{Figures, Unit};
use super::figures::Summary;
use super::text::grid;
use super::wording::{label, number};
use supplyline_models::printable;

/// How many rows of a long table a terminal gets.
const SHOWN: usize = 40;

/// Notes, tables and charts that print as text or as a web page. All text in it stays text.
#[derive(Clone, Debug, Default)]
pub struct Brief {
    /// What kind of report it is.
    pub kind: String,
    /// What it is about.
    pub title: String,
    /// What its figures cover.
    pub coverage: String,
    /// Each heading with what is under it.
    pub sections: Vec<(String, Vec<Exhibit>)>,
}

/// A part of a [`Brief`]. Charts appear only on the web page.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Exhibit {
    /// A paragraph.
    Note(String),
    /// The first `names` columns are names, and the rest figures.
    Table { title: String, headings: Vec<String>, names: usize, rows: Vec<Vec<String>> },
    /// Each bar has a name, a length, and perhaps the half-width of an interval.
    Bars { title: String, axis: String, bars: Vec<(String, f64, Option<f64>)> },
    /// Series against two axes, which have these titles.
    Plot { title: String, axes: [String; 2], series: Vec<Series> },
}

/// Points of an [`Exhibit::Plot`].
#[derive(Clone, Debug)]
pub struct Series {
    /// Its name in the legend.
    pub name: String,
    /// Whether a line joins them.
    pub is_joined: bool,
    /// Each point, with what a reader sees on pointing at it.
    pub points: Vec<(f64, f64, String)>,
}

impl Brief {
    /// A figure's name as a heading.
    pub fn heading(figure: &str) -> String {
        label(figure)
    }

    /// A value of a figure of `summary`, with the half-width of its interval if it has one.
    pub fn figure(figure: &str, value: Option<f64>, half_width: Option<f64>) -> String {
        let known = Summary::LAYOUT.figures.iter().find(|known| known.name == figure);
        let shown = |value: f64| match known.map_or(Unit::Ratio, |figure| figure.unit) {
            Unit::Share => format!("{}%", number(100.0 * value, Unit::Ratio)),
            Unit::Money if value.abs() >= 1000.0 => number(value, Unit::Count),
            unit => number(value, unit),
        };
        match (value, half_width) {
            (None, _) => "-".into(),
            (Some(value), None) => shown(value),
            (Some(value), Some(half_width)) => format!("{} ± {}", shown(value), shown(half_width)),
        }
    }
}

impl fmt::Display for Brief {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}", self.kind, printable(&self.title))?;
        writeln!(f, "{}", printable(&self.coverage))?;
        for exhibit in self.sections.iter().flat_map(|(_, exhibits)| exhibits) {
            match exhibit {
                Exhibit::Note(text) => writeln!(f, "\n{}", printable(text))?,
                Exhibit::Table { title, headings, names, rows } if !rows.is_empty() => {
                    writeln!(f, "\n{}", printable(&excerpt(title, SHOWN, rows.len())))?;
                    let indented = |cells: &Vec<String>| {
                        let cells = cells.iter().map(|cell| printable(cell));
                        std::iter::once(String::new()).chain(cells).collect()
                    };
                    let lines = std::iter::once(headings).chain(rows.iter().take(SHOWN));
                    grid(f, 1 + names, &lines.map(indented).collect::<Vec<_>>())?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// A title that owns up to the rows that are left out.
pub(super) fn excerpt(title: &str, shown: usize, rows: usize) -> String {
    match rows > shown {
        true => format!("{title} (first {shown} of {})", number(rows as f64, Unit::Count)),
        false => title.into(),
    }
}
