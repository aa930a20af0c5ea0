//! The sections on service, stock and resources.

use super::charts::over_time;
use super::page::Page;
use super::rows::{Row, positive};
use crate::report::Results;

pub(super) fn service(results: &Results, page: &mut Page) {
    let charts: [(&str, &[&str]); 4] = [
        ("Service in each period", &["fill_rate", "on_time_in_full"]),
        ("Units ordered in each period", &["demand", "purchased"]),
        ("Value of stock on hand", &["mean_stock_value"]),
        ("Units owed to customers", &["mean_backorders"]),
    ];
    let mut drawn = false;
    for (title, figures) in charts {
        if let Some(chart) = over_time(results, "periods", figures) {
            page.chart(title, chart);
            drawn = true;
        }
    }
    if drawn && results.replications > 1 {
        page.note("Shaded bands are 95% confidence intervals.");
    }
    let figures =
        ["issued", "mean_on_hand", "mean_backorders", "mean_stock_value", "turns", "fill_rate"];
    let short = results.ranked("stock", shortfall);
    page.excerpt("Stock points that run short, most units first", &short, &figures);
    let held = results.ranked("stock", |row| positive(row.amount("mean_stock_value")));
    let figures = ["mean_on_hand", "turns", "inventory_cost", "mean_stock_value"];
    page.excerpt("Stock points by the value that they hold", &held, &figures);
}

/// Ranks a stock point by about how many units it lacked. A bare fill rate would put first the
/// products that hardly sell.
pub(super) fn shortfall(stock: Row) -> Option<f64> {
    // A cross-dock has nothing on hand by design.
    if stock.amount("mean_on_hand") == 0.0 && stock.amount("received") > 0.0 {
        return None;
    }
    let asked = stock.amount("issued") + stock.amount("end_backorders");
    positive((1.0 - stock.mean("fill_rate")?) * asked.max(1.0))
}

pub(super) fn resources(results: &Results, page: &mut Page) {
    let tables: [(&str, &str, &[&str]); 3] = [
        ("resources", "Resources", &["busy_hours", "activity_cost", "idle_cost", "utilization"]),
        ("fleets", "Fleets", &["utilization"]),
        ("storage", "Storage", &["mean_waiting", "end_waiting", "utilization"]),
    ];
    for (table, title, figures) in tables {
        let rows = results.ranked(table, |row| Some(row.amount("utilization")));
        page.excerpt(&format!("{title}, busiest first"), &rows, figures);
    }
    if let Some(chart) = over_time(results, "periods", &["utilization"]) {
        page.chart("Share of all resources' paid time in which they worked", chart);
    }
}
