//! `demand` rows that match a history's rate of orders, and the mean and spread of their sizes.

use std::collections::BTreeMap;

use super::lines::{History, Line};
use crate::tables::{Problem, Sheet};
use crate::units::{Moments, Quantity};

/// Up to this many different sizes are kept as they are.
const FEW_SIZES: usize = 12;

fn rounded(number: f64) -> f64 {
    (number * 1e6).round().max(1.0) / 1e6
}

pub(super) fn demand(history: &History) -> Result<Sheet, Problem> {
    let mut groups = BTreeMap::<_, Vec<&Line>>::new();
    history
        .orders()
        .for_each(|line| groups.entry((line.customer, line.product)).or_default().push(line));
    let days = f64::from(history.days);
    let row = |((customer, product), lines): ((usize, usize), Vec<&Line>)| {
        let mut sizes = BTreeMap::<Quantity, usize>::new();
        lines.iter().for_each(|line| *sizes.entry(line.quantity).or_default() += 1);
        let gap = |pair: &[&Line]| pair[1].date.duration_since(pair[0].date);
        let is_regular = lines.len() > 3
            && lines.windows(2).all(|pair| gap(pair) == gap(&lines) && !gap(pair).is_zero());
        let count = history.periods.unwrap_or(0).max(lines.len());
        sizes.extend((count > lines.len()).then_some((Quantity::ZERO, count - lines.len())));
        let interval = rounded(days / count as f64);
        let (interval, first) = match history.periods.is_some() || is_regular {
            true => (interval.to_string(), "0".into()),
            false => (format!("exponential({interval})"), String::new()),
        };
        [
            history.customers[customer].clone(),
            history.products[product].clone(),
            interval,
            size(&sizes),
            first,
        ]
    };
    super::sheet(
        "demand",
        ["customer", "product", "interval", "quantity", "first"],
        groups.into_iter().map(row),
    )
}

fn size(counts: &BTreeMap<Quantity, usize>) -> String {
    let mut moments = Moments::default();
    counts.iter().for_each(|(size, &count)| (0..count).for_each(|_| moments.add(size.to_f64())));
    match counts.len() {
        1 => rounded(moments.mean).to_string(),
        ..=FEW_SIZES => format!(
            "empirical({})",
            counts
                .iter()
                .map(|(size, count)| format!("{size}:{count}"))
                .collect::<Vec<_>>()
                .join(", ")
        ),
        _ => format!("gamma({}, {})", rounded(moments.mean), rounded(moments.variance().sqrt())),
    }
}
