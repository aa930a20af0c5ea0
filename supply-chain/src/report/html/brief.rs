//! A brief as a web page.

use std::io;

use serde_json::{Value, json};

use super::charts::{COLOURS, NAVY, layout, literal, name_rows};
use super::page::{Cell, Line, Page, escape};
use super::{Cover, write_page};
use crate::report::brief::{Brief, Exhibit, Series, excerpt};

const MOST_ROWS: usize = 50;
const MOST_BARS: usize = 20;
const MOST_POINTS: usize = 4000;

impl Brief {
    /// Writes it as one HTML file that opens offline. Equal briefs give equal bytes.
    pub fn write_html(&self, to: impl io::Write) -> io::Result<()> {
        let mut page = Page::default();
        let sections = self.sections.iter().map(|(heading, exhibits)| {
            exhibits.iter().for_each(|exhibit| show(exhibit, &mut page));
            (heading.as_str(), page.take())
        });
        let cover = Cover {
            kind: &self.kind,
            name: &self.title,
            coverage: &self.coverage,
            footer: "Every row and interval is in the CSV files.",
        };
        write_page(&cover, sections, to)
    }
}

fn show(exhibit: &Exhibit, page: &mut Page) {
    match exhibit {
        Exhibit::Note(text) => page.paragraph(text),
        Exhibit::Table { title, headings, names, rows } => {
            let cell = |(at, text): (usize, &String)| match at < *names {
                true => Cell::Name(text.clone()),
                false => Cell::Figure(text.clone(), None),
            };
            let line = |row: &Vec<String>| Line {
                cells: row.iter().enumerate().map(cell).collect(),
                is_total: false,
            };
            let lines: Vec<_> = rows.iter().take(MOST_ROWS).map(line).collect();
            page.table(&excerpt(title, MOST_ROWS, rows.len()), headings, &lines);
        }
        Exhibit::Bars { title, axis, bars } if !bars.is_empty() => {
            let shown = &bars[..bars.len().min(MOST_BARS)];
            page.chart(&excerpt(title, MOST_BARS, bars.len()), bar_chart(axis, shown));
        }
        Exhibit::Plot { title, axes, series }
            if series.iter().any(|one| !one.points.is_empty()) =>
        {
            page.chart(title, plot(axes, series));
        }
        _ => {}
    }
}

fn bar_chart(axis: &str, bars: &[(String, f64, Option<f64>)]) -> Value {
    let trace = json!({
        "type": "bar", "orientation": "h", "marker": { "color": NAVY },
        "hovertemplate": "%{x:,.4~r}<extra></extra>",
        "x": bars.iter().map(|bar| bar.1).collect::<Vec<_>>(),
        "y": (0..bars.len()).collect::<Vec<_>>(),
        "error_x": {
            "array": bars.iter().map(|bar| bar.2).collect::<Vec<_>>(),
            "visible": bars.iter().any(|bar| bar.2.is_some()), "color": COLOURS[1],
        },
    });
    let mut layout = layout(80 + 28 * bars.len());
    layout["bargap"] = json!(0.35);
    layout["xaxis"]["title"] = json!({ "text": escape(axis) });
    let name = |name: &str| match name.char_indices().nth(60) {
        Some((end, _)) => escape(&name[..end]) + "…",
        None => escape(name),
    };
    name_rows(&mut layout, bars.iter().map(|bar| name(&bar.0)).collect());
    json!({ "data": [trace], "layout": layout })
}

fn plot(axes: &[String; 2], series: &[Series]) -> Value {
    let symbols = ["circle", "diamond", "square", "triangle-up", "x"];
    let trace = |(at, series): (usize, &Series)| {
        let step = series.points.len().div_ceil(MOST_POINTS).max(1);
        let points = || series.points.iter().step_by(step);
        let (colour, symbol) = (COLOURS[at % COLOURS.len()], symbols[at % symbols.len()]);
        let mode = match (series.is_joined, series.points.len()) {
            (false, _) => "markers",
            (true, ..=60) => "lines+markers",
            (true, _) => "lines",
        };
        json!({
            "name": literal(&series.name), "mode": mode,
            "x": points().map(|point| point.0).collect::<Vec<_>>(),
            "y": points().map(|point| point.1).collect::<Vec<_>>(),
            "hovertext": points().map(|point| escape(&point.2)).collect::<Vec<_>>(),
            "line": { "color": colour, "width": 2 },
            "marker": {
                "color": colour, "symbol": symbol, "size": if at == 0 { 7 } else { 9 },
                "opacity": if at == 0 && !series.is_joined { 0.6 } else { 1.0 },
            },
        })
    };
    let mut layout = layout(340);
    layout["showlegend"] = json!(series.len() > 1);
    for (axis, title) in ["xaxis", "yaxis"].into_iter().zip(axes) {
        layout[axis]["title"] = json!({ "text": escape(title) });
    }
    json!({ "data": series.iter().enumerate().map(trace).collect::<Vec<_>>(), "layout": layout })
}
