//! The section that sets forecasts and plans against what happened.

use super::charts::over_time;
use super::page::Page;
use super::rows::positive;
use crate::report::Results;

pub(super) fn outcomes(results: &Results, page: &mut Page) {
    let charts: [(&str, &str, &[&str]); 3] = [
        ("Units forecast for each period, and ordered in it", "foresight", &["demand", "forecast"]),
        ("Units in stock, and what the supply plan expected", "plans", &["stock", "planned_stock"]),
        ("Units that the supply plan released", "plans", &["make", "buy"]),
    ];
    for (title, table, figures) in charts {
        if let Some(chart) = over_time(results, table, figures) {
            page.chart(title, chart);
        }
    }
    let missed = results.ranked("accuracy", |row| positive(row.amount("mean_absolute_error")));
    let figures = ["mean_demand", "bias", "mean_absolute_error"];
    page.excerpt("Forecasts that missed by the most units", &missed, &figures);
}
