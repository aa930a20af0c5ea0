//! What a reader should know first: the headline figures, and where the chain hurts.

use super::money::running_cost;
use super::operations::shortfall;
use super::page::Page;
use super::rows::{Row, count, positive, rounded};
use crate::report::Results;
use crate::report::declare::Unit;
use crate::report::wording::label;

/// The summary, unless the results are a planner's and have other figures.
fn simulated(results: &Results) -> Option<Row<'_>> {
    results.rows("summary").find(|row| row.mean("orders").is_some())
}

pub(super) fn headlines(results: &Results, page: &mut Page) {
    let Some(summary) = simulated(results) else { return };
    let cards = [
        ("Revenue", "revenue"),
        ("Total cost", "total_cost"),
        ("Profit", "profit"),
        ("Cash flow", "cash_flow"),
        ("Fill rate", "fill_rate"),
        ("On time in full", "on_time_in_full"),
        ("Mean order to delivery", "mean_cycle_time"),
        ("Mean value of stock", "mean_stock_value"),
    ];
    page.cards(cards.map(|(title, figure)| {
        [title.into(), summary.shown(figure), summary.interval(figure).unwrap_or_default()]
    }));
    page.note(&format!(
        "Customers ordered {} units in {} order lines. The fill rate is the share of those units \
         that was in stock when ordered.",
        summary.shown("demand"),
        summary.shown("orders")
    ));
}

/// A claim and its evidence, if the results bear it out.
type Finding = Option<[String; 2]>;

/// In order of gravity. The first `MOST` that apply are shown.
const CHECKS: &[fn(&Results, Row) -> Finding] = &[
    loss,
    lost_demand,
    shortage,
    slump,
    lateness,
    bottleneck,
    |results, _| losers(results, "products"),
    |results, _| losers(results, "customers"),
    waste,
    largest_cost,
];
const MOST: usize = 6;
/// Service below this is worth a director's notice.
const GOOD_SERVICE: f64 = 0.95;
/// How far below the whole run's fill rate a period's must be to stand out.
const SLUMP: f64 = 0.1;
/// Beyond this, queues grow fast.
const BUSY: f64 = 0.85;

pub(super) fn hurts(results: &Results, page: &mut Page) {
    let Some(summary) = simulated(results) else { return };
    let found: Vec<_> =
        CHECKS.iter().filter_map(|check| check(results, summary)).take(MOST).collect();
    if found.is_empty() {
        page.note("Nothing stands out: no loss, serious shortage or overloaded resource.");
    } else {
        page.points(found);
    }
}

fn money(results: &Results, amount: f64) -> String {
    let currency = results.currency.as_ref().map(|currency| format!("{currency} "));
    currency.unwrap_or_default() + &rounded(amount, Unit::Money)
}

fn share(part: f64, whole: f64) -> String {
    rounded(part / whole, Unit::Share)
}

fn loss(results: &Results, summary: Row) -> Finding {
    let revenue = positive(summary.amount("revenue"))?;
    let loss = positive(-summary.amount("profit"))?;
    Some([
        "The chain loses money.".into(),
        format!("Costs exceed revenue by {}, or {}.", money(results, loss), share(loss, revenue)),
    ])
}

fn lost_demand(results: &Results, summary: Row) -> Finding {
    let (lost, demand) = (summary.amount("lost"), summary.amount("demand"));
    let worst = *results.ranked("customers", |row| positive(row.amount("lost"))).first()?;
    (lost >= 0.001 * demand).then(|| {
        [
            format!("{} of demand is lost.", share(lost, demand)),
            format!(
                "That is {} units. Most is lost with {}: {}.",
                summary.shown("lost"),
                worst.keys()[0],
                worst.shown("lost")
            ),
        ]
    })
}

fn shortage(results: &Results, _: Row) -> Finding {
    let short = results
        .ranked("stock", |row| shortfall(row).filter(|_| row.amount("fill_rate") < GOOD_SERVICE));
    let worst = short.first()?;
    let others = match short.len() - 1 {
        0 => String::new(),
        1 => format!(" One other stock point is below {:.0}%.", 100.0 * GOOD_SERVICE),
        more => {
            format!(" Another {} stock points are below {:.0}%.", count(more), 100.0 * GOOD_SERVICE)
        }
    };
    Some([
        format!("{} runs short of “{}”.", worst.keys()[0], worst.keys()[1]),
        format!("Only {} of what it is asked for is in stock.{others}", worst.shown("fill_rate")),
    ])
}

fn slump(results: &Results, summary: Row) -> Finding {
    let worst = *results.ranked("periods", |row| Some(-row.mean("fill_rate")?)).first()?;
    let day = worst.amount("first_day");
    let when = match results.date(day) {
        Some(date) => date.strftime("%-d %B %Y").to_string(),
        None => format!("day {day}"),
    };
    let (then, overall) = (worst.shown("fill_rate"), summary.shown("fill_rate"));
    (summary.amount("fill_rate") - worst.amount("fill_rate") >= SLUMP).then(|| {
        [
            format!("Service slumps in the period from {when}."),
            format!("The fill rate falls to {then}, against {overall} over the whole run."),
        ]
    })
}

fn lateness(results: &Results, _: Row) -> Finding {
    let missed = |row: Row| {
        let kept = row.mean("on_time_in_full").filter(|&kept| kept < GOOD_SERVICE)?;
        Some((1.0 - kept) * row.amount("orders"))
    };
    let worst = *results.ranked("customers", missed).first()?;
    let (kept, lost) = (worst.amount("on_time_in_full"), worst.amount("lost"));
    let wait = match worst.mean("p95_cycle_time").and_then(positive) {
        _ if lost >= (1.0 - kept) / 2.0 * worst.amount("demand") => {
            format!(" Much of that is sales that are lost: {} units.", worst.shown("lost"))
        }
        _ if kept == 0.0 => " Check that the promised time allows for transit.".into(),
        Some(_) => format!(" The slowest 5% take {} or more.", worst.shown("p95_cycle_time")),
        None => String::new(),
    };
    Some([
        format!("Deliveries to {} miss their promise.", worst.keys()[0]),
        format!(
            "{} of those order lines arrive on time and in full.{}",
            worst.shown("on_time_in_full"),
            wait
        ),
    ])
}

fn bottleneck(results: &Results, _: Row) -> Finding {
    let rows = ["resources", "fleets", "storage"].into_iter().flat_map(|name| results.rows(name));
    let busiest = rows
        .filter(|row| row.amount("utilization") >= BUSY)
        .max_by(|a, b| a.amount("utilization").total_cmp(&b.amount("utilization")))?;
    let name: Vec<_> = busiest.keys().iter().rev().map(String::as_str).collect();
    Some([
        format!("There is little room to spare in {}.", name.join(" at ")),
        format!("On average {} of its capacity is in use.", busiest.shown("utilization")),
    ])
}

fn losers(results: &Results, table: &str) -> Finding {
    // A scenario without prices would have everything lose money.
    positive(results.figure("summary", &[], "revenue")?)?;
    let losing = results.ranked(table, |row| positive(-row.amount("margin") - 0.005));
    let worst = losing.first()?;
    let (name, deficit) = (&worst.keys()[0], money(results, -worst.amount("margin")));
    let total = money(results, losing.iter().map(|row| -row.amount("margin")).sum());
    Some(match losing.len() {
        1 => {
            [format!("Serving “{name}” costs more than it earns."), format!("It loses {deficit}.")]
        }
        several => [
            format!("{} {table} cost more to serve than they earn.", count(several)),
            format!("Together they lose {total}. The worst is “{name}”, at {deficit}."),
        ],
    })
}

fn waste(results: &Results, summary: Row) -> Finding {
    let total = positive(summary.amount("total_cost"))?;
    let wastes = [
        ("idle_cost", "Capacity is paid for and stands idle."),
        ("write_off_cost", "Goods are written off."),
    ];
    let (kind, claim) =
        wastes.into_iter().max_by(|a, b| summary.amount(a.0).total_cmp(&summary.amount(b.0)))?;
    let amount = summary.amount(kind);
    let evidence =
        format!("That costs {}, or {} of all costs.", money(results, amount), share(amount, total));
    (amount >= 0.01 * total).then(|| [claim.into(), evidence])
}

fn largest_cost(results: &Results, summary: Row) -> Finding {
    let largest = *results.ranked("costs", running_cost).first()?;
    let (amount, total) = (largest.amount("amount"), positive(summary.amount("total_cost"))?);
    let (kind, owner) = (label(&largest.keys()[0]).to_lowercase(), &largest.keys()[1]);
    Some([
        format!("Goods aside, the largest single cost is the {kind} of {owner}."),
        format!(
            "It comes to {}, or {} of all costs.",
            money(results, amount),
            share(amount, total)
        ),
    ])
}
