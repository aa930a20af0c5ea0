//! A first network around a history: one supplier and one warehouse.

use super::lines::{History, Line};
use super::sheet;
use crate::tables::{Problem, Sheet};
use crate::units::{Rate, mul_div};

const LEAD_TIME: f64 = 7.0;
const CYCLE: f64 = 14.0;

pub(super) const ASSUMPTIONS: &str = "Drafted one warehouse on guesses that you should replace: a lead time of 7 days, unit costs of 60% of \
    the median price, and min-max levels that cover 90% of the history's lead-time demands plus two weeks.";

pub(super) fn network(history: &History) -> Result<Vec<Sheet>, Problem> {
    let mut by_product: Vec<Vec<&Line>> = vec![Vec::new(); history.products.len()];
    history.orders().for_each(|line| by_product[line.product].push(line));
    // A site must not share a customer's name.
    let [supplier, warehouse] = ["Supplier", "Warehouse"].map(|name| {
        let mut names = (1..)
            .map(|number| if number == 1 { name.to_owned() } else { format!("{name} {number}") });
        names.find(|name| !history.customers.contains(name)).unwrap_or_default()
    });
    let product = |(name, lines): (&String, &Vec<&Line>)| {
        let mut prices: Vec<Rate> = lines.iter().filter_map(|line| line.price).collect();
        prices.sort_unstable();
        let price = prices.get(prices.len() / 2).copied().unwrap_or_default();
        [name.clone(), Rate(mul_div(price.0, 3, 5)).to_string(), price.to_string()]
    };
    let stock = |(name, lines): (&String, &Vec<&Line>)| {
        let (low, high) = levels(history, lines);
        [
            warehouse.clone(),
            name.clone(),
            "min-max".into(),
            low.to_string(),
            high.to_string(),
            "1".into(),
        ]
    };
    let products = || history.products.iter().zip(&by_product);
    let sourcing = [[&warehouse, "*", &supplier], ["*", "*", &warehouse]];
    Ok(vec![
        sheet("products", ["product", "unit_cost", "price"], products().map(product))?,
        sheet("customers", ["customer"], history.customers.iter().map(|name| [name.clone()]))?,
        sheet(
            "sites",
            ["site", "kind"],
            [[&supplier, "supplier"], [&warehouse, "warehouse"]].map(|row| row.map(Into::into)),
        )?,
        sheet(
            "sourcing",
            ["destination", "product", "source"],
            sourcing.map(|row| row.map(Into::into)),
        )?,
        sheet(
            "lanes",
            ["from", "to", "transit_time"],
            [[supplier.clone(), warehouse.clone(), LEAD_TIME.to_string()]],
        )?,
        sheet(
            "inventory",
            ["site", "product", "policy", "reorder_point", "order_up_to", "review_period"],
            products().map(stock),
        )?,
    ])
}

/// The reorder point and the level to order up to, from the demand in the lead time after each order.
fn levels(history: &History, lines: &[&Line]) -> (f64, f64) {
    let mut before = vec![0.0];
    lines.iter().for_each(|line| before.push(before[before.len() - 1] + line.quantity.to_f64()));
    let days: Vec<f64> = lines.iter().map(|line| history.day(line.date)).collect();
    let from = |(at, start): (usize, &f64)| {
        before[days.partition_point(|&day| day < start + LEAD_TIME + 1.0)] - before[at]
    };
    let mut demands: Vec<f64> = days.iter().enumerate().map(from).collect();
    demands.sort_unstable_by(f64::total_cmp);
    let low = demands.get(demands.len() * 9 / 10).map_or(0.0, |demand| demand.ceil());
    (low, low + (before[lines.len()] * CYCLE / f64::from(history.days).max(CYCLE)).ceil())
}
