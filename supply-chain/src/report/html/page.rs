//! The only place where text becomes markup.

use serde_json::{Value, json};

use super::rows::{Row, count};
use crate::report::wording::label;
use supplyline_models::printable;

/// How many rows of a long table are shown.
pub(super) const SHOWN: usize = 12;

pub(super) fn escape(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub(super) enum Cell {
    Name(String),
    /// A figure and its interval.
    Figure(String, Option<String>),
    /// A share, which is also drawn as a bar.
    Gauge(String, f64),
}

impl Cell {
    pub fn figure(row: Row, figure: &str) -> Self {
        Self::Figure(row.shown(figure), None)
    }

    pub fn with_interval(row: Row, figure: &str) -> Self {
        Self::Figure(row.shown(figure), row.interval(figure))
    }

    fn html(&self) -> String {
        match self {
            Self::Name(name) => format!("<th scope=\"row\">{}</th>", escape(name)),
            Self::Figure(value, None) => format!("<td>{}</td>", escape(value)),
            Self::Figure(value, Some(interval)) => {
                format!("<td>{}<small>{}</small></td>", escape(value), escape(interval))
            }
            Self::Gauge(value, share) => format!(
                "<td>{}<span class=\"gauge\"><i style=\"width:{:.1}%\"></i></span></td>",
                escape(value),
                100.0 * share.clamp(0.0, 1.0)
            ),
        }
    }
}

/// A row of a table.
pub(super) struct Line {
    pub cells: Vec<Cell>,
    pub is_total: bool,
}

/// The section that is being written.
#[derive(Default)]
pub(super) struct Page {
    html: String,
    charts: usize,
}

impl Page {
    pub fn take(&mut self) -> String {
        std::mem::take(&mut self.html)
    }

    pub fn note(&mut self, text: &str) {
        self.html += &format!("<p class=\"note\">{}</p>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        self.html += &format!("<p>{}</p>\n", escape(text));
    }

    /// Large figures, each with a title above and a remark below.
    pub fn cards(&mut self, cards: impl IntoIterator<Item = [String; 3]>) {
        self.html += "<dl>\n";
        for card in cards {
            let [title, value, remark] = card.map(|text| escape(&text));
            self.html +=
                &format!("<div><dt>{title}</dt><dd>{value}<small>{remark}</small></dd></div>\n");
        }
        self.html += "</dl>\n";
    }

    /// A numbered list of claims, each with its evidence.
    pub fn points(&mut self, points: impl IntoIterator<Item = [String; 2]>) {
        self.html += "<ol>\n";
        for point in points {
            let [claim, evidence] = point.map(|text| escape(&text));
            self.html += &format!("<li><strong>{claim}</strong> {evidence}</li>\n");
        }
        self.html += "</ol>\n";
    }

    /// Draws a Plotly figure. Users' names in it must have gone through `charts::literal`.
    pub fn chart(&mut self, title: &str, mut figure: Value) {
        self.charts += 1;
        figure["config"] = json!({ "displayModeBar": false });
        // Inside a script, `</script>` and `<!--` count even between quotes.
        let data = figure.to_string().replace('<', "\\u003c");
        self.html += &format!(
            "<figure><figcaption>{}</figcaption><div id=\"chart-{1}\"></div></figure>\n\
             <script>Plotly.newPlot(\"chart-{1}\", {data})</script>\n",
            escape(title),
            self.charts
        );
    }

    pub fn table(&mut self, title: &str, headings: &[String], lines: &[Line]) {
        let Some(first) = lines.first() else { return };
        self.html += &format!("<table><caption>{}</caption>\n<thead><tr>", escape(title));
        for (heading, cell) in headings.iter().zip(&first.cells) {
            let class = match cell {
                Cell::Name(_) => "",
                Cell::Figure(_, None) => " class=\"figure\"",
                Cell::Figure(_, Some(_)) => " class=\"figure over-interval\"",
                Cell::Gauge(..) => " class=\"figure over-gauge\"",
            };
            self.html += &format!("<th scope=\"col\"{class}>{}</th>", escape(heading));
        }
        self.html += "</tr></thead>\n<tbody>\n";
        for line in lines {
            self.html += if line.is_total { "<tr class=\"total\">" } else { "<tr>" };
            self.html.extend(line.cells.iter().map(Cell::html));
            self.html += "</tr>\n";
        }
        self.html += "</tbody></table>\n";
    }

    /// The first of some ranked rows, with the interval of the last figure.
    pub fn excerpt(&mut self, title: &str, rows: &[Row], figures: &[&str]) {
        let Some(first) = rows.first() else { return };
        let columns = first.table.layout.keys.iter().chain(figures);
        let headings: Vec<_> = columns.map(|column| label(column).replace(", days", "")).collect();
        let line = |&row: &Row| {
            let names = row.keys().iter().cloned().map(Cell::Name);
            let values = figures.iter().map(|&figure| match figure {
                "utilization" => Cell::Gauge(row.shown(figure), row.amount(figure)),
                _ if figures.last() == Some(&figure) => Cell::with_interval(row, figure),
                _ => Cell::figure(row, figure),
            });
            Line { cells: names.chain(values).collect(), is_total: false }
        };
        let lines: Vec<_> = rows.iter().take(SHOWN).map(line).collect();
        self.table(&part_of(title, rows.len()), &headings, &lines);
    }
}

/// A title that owns up to the rows that are left out.
pub(super) fn part_of(title: &str, rows: usize) -> String {
    if rows > SHOWN { format!("{title} (first {SHOWN} of {})", count(rows)) } else { title.into() }
}
