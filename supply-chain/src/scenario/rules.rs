//! The rules that rows must keep, apart from those of the network that they form.

use super::{Draft, Scenario};
use crate::tables::{PolicyKind, Reader};
use crate::units::{Quantity, days};

/// At some ten million orders a second, this many take hours.
const MOST_ORDERS: f64 = 1e11;

pub(super) fn check(reader: &mut Reader, draft: &Draft, scenario: &Scenario) {
    settings(reader, draft);
    demand(reader, draft, scenario);
    inventory(reader, draft);
    production(reader, draft, scenario);
}

fn settings(reader: &mut Reader, Draft { settings: rows, .. }: &Draft) {
    for (at, settings) in rows.sound() {
        if settings.horizon.0 <= 0 {
            reader.refuse(rows, at, "horizon", "must be after the start");
        } else if !(0..settings.horizon.0).contains(&settings.warmup.0) {
            reader.refuse(
                rows,
                at,
                "warmup",
                "must be from the start up to, not including, the horizon",
            );
        }
        if settings.replications == 0 {
            reader.refuse(rows, at, "replications", "must be at least 1");
        }
    }
}

fn demand(reader: &mut Reader, Draft { demand, orders, .. }: &Draft, scenario: &Scenario) {
    let horizon = days(scenario.horizon() - supplyline_models::Time::START);
    for (at, row) in demand.sound() {
        if row.interval.mean() <= 0.0 {
            reader.refuse(demand, at, "interval", "must have a mean above 0");
        } else if horizon / row.interval.mean() > MOST_ORDERS {
            reader.refuse(
                demand,
                at,
                "interval",
                "is so short that the run would have more than 10^11 orders",
            );
        }
        if row.first.is_some_and(|first| first.0 < 0) {
            reader.refuse(demand, at, "first", "is before the start");
        }
    }
    let mut early = orders.sound().filter(|(_, line)| line.date.0 < 0);
    if let Some((at, _)) = early.next() {
        reader.warn(
            orders,
            at,
            "date",
            format!(
                "is before the start; {} such line(s) are left out of the run",
                1 + early.count()
            ),
        );
    }
}

fn inventory(reader: &mut Reader, Draft { inventory: rows, .. }: &Draft) {
    for (at, row) in rows.sound() {
        let given = [
            ("reorder_point", row.reorder_point.is_some()),
            ("order_up_to", row.order_up_to.is_some()),
            ("order_quantity", row.order_quantity.is_some()),
        ];
        let needed = match row.policy {
            PolicyKind::None => [false, false, false],
            PolicyKind::BaseStock => [false, true, false],
            PolicyKind::MinMax => [true, true, false],
            PolicyKind::Lots => [true, false, true],
        };
        for ((column, _), _) in
            given.into_iter().zip(needed).filter(|&((_, given), needed)| needed && !given)
        {
            reader.refuse(
                rows,
                at,
                column,
                format!("the policy {} needs a value here", row.policy),
            );
        }
        if let (PolicyKind::MinMax, Some(low), Some(high)) =
            (row.policy, row.reorder_point, row.order_up_to)
            && low.0 > high
        {
            reader.refuse(
                rows,
                at,
                "reorder_point",
                format!("is above order_up_to, which is {high}"),
            );
        }
        if row.policy == PolicyKind::Lots && row.order_quantity == Some(Quantity::ZERO) {
            reader.refuse(rows, at, "order_quantity", "must be above 0");
        }
        if row.first_review.0 < 0 {
            reader.refuse(rows, at, "first_review", "is before the start");
        }
    }
}

fn production(
    reader: &mut Reader,
    Draft { production, resources, .. }: &Draft,
    scenario: &Scenario,
) {
    for (at, _) in resources.sound().filter(|(_, row)| row.count == 0) {
        reader.refuse(resources, at, "count", "must be at least 1");
    }
    for (at, row) in production.sound().filter(|_| !resources.incomplete) {
        if let Some(home) = row
            .resource
            .map(|resource| scenario.resources[resource.0 as usize].site)
            .filter(|&home| home != row.site)
        {
            reader.refuse(
                production,
                at,
                "resource",
                format!(
                    "is at \"{}\", not at \"{}\"",
                    &scenario.names[home], &scenario.names[row.site]
                ),
            );
        }
    }
}
