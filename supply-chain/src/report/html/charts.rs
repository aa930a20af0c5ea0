//! Plotly figures in the report's style. Series differ by dash or pattern as well as by colour.

use serde_json::{Value, json};

use super::page::escape;
use super::rows::Row;
use crate::report::Results;
use crate::report::declare::Unit;
use crate::report::wording::label;

pub(super) const NAVY: &str = "#1f4e79";
pub(super) const COLOURS: [&str; 5] = [NAVY, "#d9822b", "#3a9188", "#8a6bb1", "#b5403a"];
const GRID: &str = "#e4e8ec";

/// The width of the page's text. It is fixed so that print is the screen, scaled.
const WIDTH: u32 = 960;

/// A name, cut to fit, that Plotly will not take for markup.
pub(super) fn literal(name: &str) -> String {
    match name.char_indices().nth(32) {
        Some((end, _)) => escape(&name[..end]) + "…",
        None => escape(name),
    }
}

pub(super) fn layout(height: usize) -> Value {
    let axis = json!({
        "automargin": true, "fixedrange": true, "gridcolor": GRID, "zerolinecolor": "#8793a0",
        "ticks": "outside", "tickcolor": "#fff",
    });
    json!({
        "width": WIDTH, "height": height,
        "margin": { "l": 80, "r": 24, "t": 12, "b": 32 },
        "font": { "family": "system-ui, sans-serif", "size": 13, "color": "#1d2730" },
        "legend": {
            "orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal",
        },
        "xaxis": axis, "yaxis": axis,
    })
}

/// Figures of one unit over a table's periods, each in a band of its interval. `None` if all are 0.
pub(super) fn over_time(results: &Results, table: &str, figures: &[&str]) -> Option<Value> {
    let periods: Vec<Row> = results.rows(table).collect();
    let unit = periods.first()?.table.unit(figures.first()?)?;
    let when = |row: &Row| {
        let day = row.amount("first_day");
        results.date(day).map_or(json!(day), |date| json!(date.to_string()))
    };
    let x: Vec<_> = periods.iter().map(when).collect();
    let ceiling = if unit == Unit::Share { 1.0 } else { f64::INFINITY };
    let (mut traces, mut any) = (Vec::new(), false);
    let styles = COLOURS.iter().zip([("solid", "circle"), ("dash", "square"), ("dot", "diamond")]);
    for (&figure, (colour, (dash, symbol))) in figures.iter().zip(styles) {
        if periods.iter().all(|row| row.mean(figure).is_none()) {
            continue;
        }
        any |= unit == Unit::Share || periods.iter().any(|row| row.amount(figure) != 0.0);
        let edge = |sign: f64| {
            periods.iter().zip(&x).filter_map(move |(row, x)| {
                let y = row.mean(figure)? + sign * row.half_width(figure)?;
                Some((x, y.clamp(0.0, ceiling)))
            })
        };
        let (around, heights): (Vec<_>, Vec<_>) = edge(1.0).chain(edge(-1.0).rev()).unzip();
        if !around.is_empty() {
            traces.push(json!({
                "x": around, "y": heights, "mode": "none", "fill": "toself",
                "fillcolor": format!("{colour}26"), "hoverinfo": "skip", "showlegend": false,
            }));
        }
        traces.push(json!({
            "name": label(figure), "x": x,
            "y": periods.iter().map(|row| row.mean(figure)).collect::<Vec<_>>(),
            "mode": if periods.len() > 120 { "lines" } else { "lines+markers" },
            "line": { "color": colour, "dash": dash, "width": 2 },
            "marker": { "symbol": symbol, "size": 5 },
        }));
    }
    let mut layout = layout(240);
    layout["showlegend"] = json!(figures.len() > 1);
    layout["hovermode"] = json!("x unified");
    layout["xaxis"]["showgrid"] = json!(false);
    if results.start.is_none() {
        layout["xaxis"]["tickprefix"] = json!("day ");
    }
    if unit == Unit::Share {
        layout["yaxis"]["tickformat"] = json!(".1~%");
        layout["yaxis"]["autorangeoptions"] =
            json!({ "include": [0.9, 1], "clipmax": 1.02, "clipmin": -0.02 });
    } else {
        layout["yaxis"]["rangemode"] = json!("tozero");
    }
    any.then(|| json!({ "data": traces, "layout": layout }))
}

/// A bar for each row, made of the figures in `parts`, and a mark at the figure `mark`.
pub(super) fn stacked_bars(rows: &[Row], parts: &[&str], mark: &str) -> Value {
    // Rows are placed by number: as categories, names that look alike or like dates would merge.
    let places: Vec<_> = (0..rows.len()).collect();
    let amounts = |figure| rows.iter().map(|row| row.amount(figure)).collect::<Vec<_>>();
    let hover = "%{x:,.2f}";
    let styles = COLOURS.iter().zip(["", "/", ".", "\\", "x"]);
    let mut traces: Vec<_> = (parts.iter().zip(styles))
        .filter(|(part, _)| rows.iter().any(|row| row.amount(part) != 0.0))
        .map(|(part, (colour, shape))| {
            json!({
                "type": "bar", "orientation": "h", "name": label(part), "hovertemplate": hover,
                "x": amounts(part), "y": places,
                "marker": {
                    "color": colour,
                    "pattern": { "shape": shape, "bgcolor": colour, "fgcolor": "#fff", "size": 6, "solidity": 0.2 },
                },
            })
        })
        .collect();
    traces.push(json!({
        "mode": "markers", "name": label(mark), "x": amounts(mark), "y": places,
        "hovertemplate": hover, "cliponaxis": false,
        "marker": { "symbol": "diamond", "size": 10, "color": "#fff", "line": { "color": "#1d2730", "width": 2 } },
    }));
    let mut layout = layout(80 + 26 * rows.len());
    layout["barmode"] = json!("relative");
    layout["bargap"] = json!(0.3);
    layout["showlegend"] = json!(true);
    layout["xaxis"]["rangemode"] = json!("tozero");
    name_rows(&mut layout, rows.iter().map(|row| literal(&row.keys().join(", "))).collect());
    json!({ "data": traces, "layout": layout })
}

/// Names the places 0, 1, 2 and so on from the top down.
pub(super) fn name_rows(layout: &mut Value, names: Vec<String>) {
    let axis = &mut layout["yaxis"];
    axis["tickvals"] = (0..names.len()).collect();
    axis["range"] = json!([names.len() as f64 - 0.5, -0.5]);
    axis["ticktext"] = json!(names);
    (axis["showgrid"], axis["zeroline"]) = (json!(false), json!(false));
}

/// The running total of a figure over ranked rows, thinned to a few hundred points.
pub(super) fn running_total(rows: &[Row], figure: &str, axis_title: &str) -> Value {
    let totals = rows.iter().scan(0.0, |total, row| {
        *total += row.amount(figure);
        Some(*total)
    });
    let step = rows.len().div_ceil(400).max(1);
    let (x, y): (Vec<_>, Vec<_>) = (std::iter::once(0.0).chain(totals).enumerate())
        .filter(|&(at, _)| at % step == 0 || at == rows.len())
        .unzip();
    let mut layout = layout(260);
    layout["xaxis"]["title"] = json!({ "text": axis_title });
    layout["xaxis"]["tickformat"] = json!(",d");
    let line = json!({
        "x": x, "y": y, "mode": "lines", "line": { "color": NAVY },
        "fill": "tozeroy", "fillcolor": format!("{NAVY}1a"),
    });
    json!({ "data": [line], "layout": layout })
}
