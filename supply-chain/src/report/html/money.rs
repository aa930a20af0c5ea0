//! The sections on costs, cost to serve and companies.

use super::charts::{running_total, stacked_bars};
use super::page::{Cell, Line, Page, SHOWN, part_of};
use super::rows::{Row, count, positive, rounded};
use crate::report::Results;
use crate::report::declare::Unit;
use crate::report::wording::label;

pub(super) fn costs(results: &Results, page: &mut Page) {
    let Some(summary) = results.rows("summary").next() else { return };
    let mut kinds: Vec<_> =
        summary.table.kinds_of_cost().filter(|kind| summary.amount(kind) != 0.0).collect();
    if kinds.is_empty() {
        return;
    }
    kinds.sort_by(|a, b| summary.amount(b).total_cmp(&summary.amount(a)));
    let share = |amount: f64| {
        let share = amount / summary.amount("total_cost");
        Cell::Gauge(rounded(share, Unit::Share), share)
    };
    let line = |kind: &str| Line {
        cells: vec![
            Cell::Name(label(kind)),
            Cell::with_interval(summary, kind),
            share(summary.amount(kind)),
        ],
        is_total: kind == "total_cost",
    };
    let lines: Vec<_> = kinds.into_iter().chain(["total_cost"]).map(line).collect();
    page.table("By kind", &["Kind", "Amount", "Share of total"].map(String::from), &lines);

    let items = results.ranked("costs", running_cost);
    let line = |&row: &Row| Line {
        cells: vec![
            Cell::Name(label(&row.keys()[0])),
            Cell::Name(row.keys()[1].clone()),
            Cell::with_interval(row, "amount"),
        ],
        is_total: false,
    };
    page.table(
        &part_of("Largest costs other than the goods themselves", items.len()),
        &["Kind", "Where", "Amount"].map(String::from),
        &items.iter().take(SHOWN).map(line).collect::<Vec<_>>(),
    );
}

pub(super) fn running_cost(cost: Row) -> Option<f64> {
    positive(cost.amount("amount")).filter(|_| cost.keys()[0] != "cost_of_goods")
}

pub(super) fn products(results: &Results, page: &mut Page) {
    to_serve(results, page, "products", &["demand", "fill_rate"]);
}

pub(super) fn customers(results: &Results, page: &mut Page) {
    to_serve(results, page, "customers", &["fill_rate", "on_time_in_full", "mean_cycle_time"]);
}

fn to_serve(results: &Results, page: &mut Page, table: &str, service: &[&str]) {
    let trades =
        |row: Row| ["demand", "revenue", "cost_to_serve"].iter().any(|of| row.amount(of) != 0.0);
    let rows = results.ranked(table, |row| trades(row).then(|| row.amount("cost_to_serve")));
    let Some(costliest) = rows.first() else { return };
    if costliest.amount("cost_to_serve") > 0.0 {
        let parts = [
            "cost_of_goods",
            "inventory_cost",
            "freight_and_duty_cost",
            "work_cost",
            "service_cost",
        ];
        let bars = stacked_bars(&rows[..rows.len().min(SHOWN)], &parts, "revenue");
        page.chart(&part_of("Cost to serve against revenue", rows.len()), bars);
    }
    let figures = [service, &["revenue", "cost_to_serve", "margin"]].concat();
    page.excerpt(&format!("{} by cost to serve", label(table)), &rows, &figures);
    if rows.len() > SHOWN {
        let by_margin = results.ranked(table, |row| trades(row).then(|| row.amount("margin")));
        let axis = format!("Number of {table}, highest margin first");
        let title = format!("Margin added up over all {} {table}", count(rows.len()));
        page.chart(&title, running_total(&by_margin, "margin", &axis));
        let losing = results.ranked(table, |row| positive(-row.amount("margin")));
        page.excerpt(&format!("{} that lose money, worst first", label(table)), &losing, &figures);
    }
    if let Some(rest) = results.figure("summary", &[], "unassigned").filter(|rest| *rest >= 0.005) {
        page.note(&format!(
            "No sale bears a further {} of costs: idle capacity, and stock that nobody drew on.",
            rounded(rest, Unit::Money)
        ));
    }
}

/// Each line's words, its figure, the sign with which it counts, and whether it is a total.
const STATEMENT: [(&str, &str, f64, bool); 11] = [
    ("Sales to customers", "revenue", 1.0, false),
    ("Sales within the group", "internal_sales", 1.0, false),
    ("Cost of goods", "cost_of_goods", -1.0, false),
    ("Other costs", "other_costs", -1.0, false),
    ("Profit", "profit", 1.0, true),
    ("Costs that nobody is paid", "imputed_cost", 1.0, false),
    ("Change in working capital", "working_capital_change", -1.0, false),
    ("Cash flow", "cash_flow", 1.0, true),
    ("Goods held at the end", "goods_value", 1.0, false),
    ("Receivables at the end", "receivables", 1.0, false),
    ("Payables at the end", "payables", 1.0, false),
];

pub(super) fn statements(results: &Results, page: &mut Page) {
    let companies: Vec<Row> = results.rows("companies").collect();
    // A column is a name and the rows that it adds up.
    let mut columns: Vec<(String, &[Row])> =
        companies.chunks(1).map(|rows| (rows[0].keys()[0].clone(), rows)).collect();
    columns.iter_mut().for_each(|(name, _)| match name.as_str() {
        "(own)" => *name = "Own sites".into(),
        "(eliminations)" => *name = "Eliminations".into(),
        _ => {}
    });
    if companies.len() > 1 {
        columns.push(("Group".into(), &companies));
    }
    for (at, columns) in columns.chunks(5).enumerate() {
        let line = |&(words, figure, sign, is_total): &(&str, &str, f64, bool)| {
            let cell = |(_, rows): &(String, &[Row])| {
                let sum: f64 = rows.iter().map(|row| row.amount(figure)).sum();
                Cell::Figure(rounded(sign * sum, Unit::Money), None)
            };
            let cells = std::iter::once(Cell::Name(words.into())).chain(columns.iter().map(cell));
            let matters = is_total || companies.iter().any(|row| row.amount(figure) != 0.0);
            matters.then(|| Line { cells: cells.collect(), is_total })
        };
        let names = columns.iter().map(|(name, _)| name.clone());
        page.table(
            if at == 0 { "Profit and cash" } else { "Profit and cash, continued" },
            &std::iter::once(String::new()).chain(names).collect::<Vec<_>>(),
            &STATEMENT.iter().filter_map(line).collect::<Vec<_>>(),
        );
    }
}
