//! Results as a page that a planner can read in a terminal.

use std::fmt;

use supplyline_models::printable;

use super::declare::Unit;
use super::wording::{label, number};
use super::{Results, Table};

/// How many rows of a long table are shown.
const SHOWN: usize = 8;

/// Lines up columns: the first `names` to the left and the rest to the right.
pub(super) fn grid(f: &mut fmt::Formatter<'_>, names: usize, rows: &[Vec<String>]) -> fmt::Result {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    for row in rows {
        let cell = |(column, text): (usize, &String)| {
            if column < names {
                format!("{text:<0$}", width(column))
            } else {
                format!("{text:>0$}", width(column))
            }
        };
        writeln!(
            f,
            "{}",
            row.iter().enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end()
        )?;
    }
    Ok(())
}

impl Results {
    fn headline(&self, f: &mut fmt::Formatter<'_>, summary: &Table) -> fmt::Result {
        let line = |figure: &str| {
            let interval = summary
                .shown(figure, summary.half_width(0, figure))
                .map(|half| format!("± {half}"));
            vec![
                format!("  {}", label(figure)),
                summary.cell(0, figure),
                interval.unwrap_or_default(),
            ]
        };
        let total = summary.mean(0, "total_cost").unwrap_or(0.0);
        let mut rows = vec![vec!["Service".to_owned()]];
        let has = |figure: &&str| summary.mean(0, figure).is_some_and(|value| value != 0.0);
        rows.extend(["orders", "demand", "lost", "fill_rate", "on_time_in_full"].map(line));
        rows.extend(
            ["mean_cycle_time", "p95_cycle_time", "returned", "shipments"]
                .into_iter()
                .filter(has)
                .map(line),
        );
        rows.extend([vec![], vec!["Inventory".into()], line("mean_stock_value")]);
        rows.extend(
            ["mean_pipeline_value", "mean_wip_value", "turns", "bullwhip_ratio"]
                .into_iter()
                .filter(has)
                .map(line),
        );
        rows.extend([
            vec![],
            vec![
                self.currency
                    .as_ref()
                    .map_or("Money".into(), |currency| format!("Money ({})", printable(currency))),
            ],
            line("revenue"),
        ]);
        for kind in summary.kinds_of_cost() {
            if let Some(amount) = summary.mean(0, kind).filter(|&amount| amount != 0.0) {
                rows.push([line(kind), vec![number(amount / total, Unit::Share)]].concat());
            }
        }
        rows.extend(["total_cost", "profit", "cash_flow"].map(line));
        grid(f, 1, &rows)
    }

    /// The rows of a table for which `rank` is highest, or all of a short one in their own order.
    fn excerpt(
        &self,
        f: &mut fmt::Formatter<'_>,
        name: &str,
        title: &str,
        figures: &[&str],
        rank: impl Fn(&Table, usize) -> Option<f64>,
    ) -> fmt::Result {
        let Some(table) = self.table(name).filter(|table| table.rows() > 0) else { return Ok(()) };
        let mut order: Vec<usize> = (0..table.rows()).collect();
        if table.rows() > SHOWN {
            order.sort_by(|&a, &b| {
                rank(table, b).unwrap_or(f64::MIN).total_cmp(&rank(table, a).unwrap_or(f64::MIN))
            });
            writeln!(
                f,
                "\n{}: the {SHOWN} of {} {title}",
                label(name),
                number(table.rows() as f64, Unit::Count)
            )?;
        } else {
            writeln!(f, "\n{}", label(name))?;
        }
        let indented = |cells: Vec<String>| [vec![String::new()], cells].concat();
        let mut rows = vec![indented(
            table.layout.keys.iter().chain(figures).map(|column| label(column)).collect(),
        )];
        for &row in order.iter().take(SHOWN) {
            let keys = table.keys(row).iter().map(|key| printable(key));
            rows.push(indented(
                keys.chain(figures.iter().map(|figure| table.cell(row, figure))).collect(),
            ));
        }
        grid(f, 1 + table.layout.keys.len(), &rows)
    }
}

impl Results {
    /// The summary of a planner's results, and the first rows of each other table.
    fn listing(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n", printable(&self.name))?;
        for table in self.tables() {
            let figures: Vec<&str> =
                table.layout.figures.iter().map(|figure| figure.name).collect();
            if table.layout.keys.is_empty() {
                grid(
                    f,
                    1,
                    &figures
                        .iter()
                        .map(|figure| vec![format!("  {}", label(figure)), table.cell(0, figure)])
                        .collect::<Vec<_>>(),
                )?;
            } else {
                self.excerpt(f, table.name(), "that come first", &figures, |_, _| None)?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.table("periods").is_none() {
            return self.listing(f);
        }
        write!(f, "{}: days {} to {}", printable(&self.name), self.days.start, self.days.end)?;
        if self.replications > 1 {
            write!(f, ", mean of {} replications ± 95% confidence", self.replications)?;
        }
        writeln!(f, "\n")?;
        self.table("summary").map_or(Ok(()), |summary| self.headline(f, summary))?;
        let stock = ["mean_on_hand", "mean_backorders", "orders_placed", "fill_rate"];
        self.excerpt(f, "stock", "with the lowest fill rates", &stock, |table, row| {
            Some(-table.mean(row, "fill_rate")?)
        })?;
        self.excerpt(f, "resources", "that are busiest", &["utilization"], |table, row| {
            table.mean(row, "utilization")
        })?;
        self.excerpt(f, "fleets", "that are busiest", &["utilization"], |table, row| {
            table.mean(row, "utilization")
        })?;
        let storage = ["utilization", "mean_waiting", "end_waiting"];
        self.excerpt(f, "storage", "with most goods waiting", &storage, |table, row| {
            table.mean(row, "mean_waiting")
        })?;
        let customers = ["fill_rate", "on_time_in_full", "revenue", "cost_to_serve", "margin"];
        self.excerpt(f, "customers", "with most revenue", &customers, |table, row| {
            table.mean(row, "revenue")
        })?;
        if self.table("companies").is_some_and(|companies| companies.rows() > 1) {
            let statement = ["revenue", "internal_sales", "total_cost", "profit", "cash_flow"];
            self.excerpt(f, "companies", "with most profit", &statement, |table, row| {
                table.mean(row, "profit")
            })?;
        }
        self.excerpt(f, "costs", "that are largest", &["amount"], |table, row| {
            table.mean(row, "amount")
        })
    }
}
