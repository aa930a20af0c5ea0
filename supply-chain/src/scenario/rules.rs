//! The rules that rows must keep, apart from those of the network that they form.

use supplyline_models::Time;

use super::{Draft, Network, Scenario};
use crate::schedule::MOST_SPELLS;
use crate::tables::*;
use crate::units::{Quantity, Random, days};

/// At some ten million orders a second, the first takes minutes and the second hours.
const MANY_ORDERS: f64 = 1e9;
const MOST_ORDERS: f64 = 1e11;
const MOST_PERIODS: u64 = 200_000;
/// Each unit that can break down has a schedule of its own.
const MOST_FALLIBLE_UNITS: u32 = 10_000;

const ABOVE_ZERO: &str = "must be above 0";
const EARLY: &str = "is before the start";

/// Refuses a cell of each sound row for which a condition holds.
macro_rules! refuse {
    ($reader:ident, $rows:expr, |$row:ident| { $($column:literal if $wrong:expr => $message:expr,)+ }) => {
        for (at, $row) in $rows.sound() {
            $(if $wrong {
                $reader.refuse(&$rows, at, $column, $message);
            })+
        }
    };
}

fn is_zero<T: Default + PartialEq>(value: Option<T>) -> bool {
    value == Some(T::default())
}

pub(super) fn check(reader: &mut Reader, draft: &Draft, scenario: &Scenario) {
    let horizon = days(scenario.horizon() - Time::START);
    refuse!(reader, draft.settings, |row| {
        "horizon" if row.horizon.0 <= 0 => "must be after the start",
        "warmup" if row.horizon.0 > 0 && !(0..row.horizon.0).contains(&row.warmup.0) => "must be from the start up to, not including, the horizon",
        "replications" if row.replications == 0 => "must be at least 1",
        "report_period" if row.report_period.is_some_and(|period| period.0 <= (scenario.horizon() - row.warmup.time()).0 / MOST_PERIODS) => format!("is so short that the run would have more than {MOST_PERIODS} periods"),
    });
    refuse!(reader, draft.products, |row| {
        "shelf_life" if is_zero(row.shelf_life) => ABOVE_ZERO,
    });
    leftovers(reader, draft);
    places(reader, draft);
    planners(reader, draft, scenario);
    demand(reader, draft, scenario, horizon);
    inventory(reader, draft);
    work(reader, draft, scenario, horizon);
    transport(reader, draft);
    disruptions(reader, draft, horizon);
    reader
        .index(&draft.storage, &["site", "storage"], |row| (row.site, row.storage.to_lowercase()));
    refuse!(reader, draft.trade, |row| {
        "buyer" if row.buyer == row.seller => "is the seller too",
        "markup" if row.markup.0 > 0 && row.transfer_price.is_some() => "cannot be given together with a transfer_price",
    });
}

/// Warns of what a spreadsheet or a failed export leaves behind, and would otherwise pass for data.
fn leftovers(reader: &mut Reader, draft: &Draft) {
    fn totals<T: Row>(
        reader: &mut Reader,
        rows: &Rows<T>,
        name: impl Fn(&Directory, &T) -> String,
    ) {
        let Some(last) = rows.last() else { return };
        let name = plain(name(&reader.context.directory, last).trim_end_matches(':'));
        if ["total", "totals", "grandtotal", "sum", "```"].contains(&name.as_str()) {
            let message = "is taken as a name; remove the row if it only closes the table";
            reader.warn(rows, rows.len() - 1, T::TABLE.columns[0].name, message);
        }
    }
    totals(reader, &draft.products, |names, row| names[row.product].into());
    totals(reader, &draft.sites, |names, row| names[row.site].into());
    totals(reader, &draft.customers, |names, row| names[row.customer].into());
    if draft.orders.is_empty() && draft.demand.is_empty() {
        let message = "neither orders nor demand has a row, so nothing will be sold";
        reader.warnings.add(Problem::new(message));
    }
}

fn planners(reader: &mut Reader, draft: &Draft, scenario: &Scenario) {
    reader.index(&draft.planners, &["planner"], |row| row.planner as u8);
    reader.index(&draft.forecasting, &["product"], |row| row.product);
    let has = |kind| draft.planners.iter().any(|row| row.planner == kind);
    let shortest = draft.planners.sound().map(|(_, row)| row.period.0.max(1)).min().unwrap_or(1);
    refuse!(reader, draft.planners, |row| {
        "planner" if row.planner == PlannerKind::Supply && has(PlannerKind::Inventory) => "and the inventory planner would both tell the stock points what to order; keep one",
        "period" if row.period.0 <= scenario.horizon().0 / MOST_PERIODS => format!("is so short that it would plan more than {MOST_PERIODS} times"),
        "first" if row.first.0 < 0 => EARLY,
        "horizon" if row.horizon.0 == 0 || row.horizon.0 / shortest > 1000 => "must be above 0, and at most 1,000 periods of any planner",
    });
    reader.index(&draft.components, &["component"], |row| row.component.clone());
    let steering = |site| draft.components.iter().filter(|row| row.site == site).count();
    refuse!(reader, draft.components, |row| {
        "component" if has(PlannerKind::Supply) => "cannot take part beside the supply planner",
        "site" if row.site.is_some() && steering(row.site) > 1 => "can have only one component",
        "site" if draft.production.iter().any(|step| Some(step.site) == row.site) => "makes products, so its shipping cannot be left to a component",
    });
    refuse!(reader, draft.forecasting, |row| {
        "window" if is_zero(row.window) => "must be at least 1",
    });
}

fn places(reader: &mut Reader, draft: &Draft) {
    let beyond_a_pole =
        |latitude: Option<Degrees>| latitude.is_some_and(|degrees| degrees.0.abs() > 90.0);
    macro_rules! coordinates {
        ($($rows:expr),*) => {$(refuse!(reader, $rows, |row| {
            "latitude" if beyond_a_pole(row.latitude) => "is not from -90 to 90 degrees",
            "longitude" if row.latitude.is_some() != row.longitude.is_some() => "and latitude must be given together",
        });)*};
    }
    coordinates!(draft.sites, draft.customers);
}

fn demand(reader: &mut Reader, draft: &Draft, scenario: &Scenario, horizon: f64) {
    refuse!(reader, draft.demand, |row| {
        "interval" if row.interval.mean() <= 0.0 => "must have a mean above 0",
        "interval" if row.interval.mean() > 0.0 && horizon / row.interval.mean() > MOST_ORDERS => "is so short that the run would have more than 10^11 orders",
        "first" if row.first.is_some_and(|first| first.0 < 0) => EARLY,
    });
    for (at, _) in
        draft.demand.sound().filter(|(_, row)| horizon / row.interval.mean() > MANY_ORDERS)
    {
        reader.warn(
            &draft.demand,
            at,
            "interval",
            "makes more than a billion orders, so the run will be long",
        );
    }
    refuse!(reader, draft.patterns, |row| {
        "to" if row.to <= row.from => "must be after from",
        "repeat" if row.repeat.is_some_and(|repeat| (repeat.0 as i64) < row.to.0 - row.from.0) => "is shorter than the time from from to to",
        "repeat" if row.repeat.is_some_and(|repeat| horizon >= days(repeat) * MOST_SPELLS as f64) => "is too short for a run of this length",
    });
    refuse!(reader, draft.forecasts, |row| {
        "to" if row.to <= row.from => "must be after from",
    });
    let orders = &draft.orders;
    let mut early = orders.sound().filter(|(_, line)| line.date.0 < 0);
    if let Some((at, _)) = early.next().filter(|_| !scenario.uses_past(draft)) {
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
    // A shorter horizon is a usual way to try a history. Losing all of it, or a date by decades, is not.
    let is_late = |line: &OrderLine, by: f64| {
        scenario.settings.horizon.0 > 0 && days(line.date.time() - Time::START) >= horizon + by
    };
    let all_late = orders.iter().all(|line| is_late(line, 0.0));
    if let Some((at, _)) =
        orders.sound().find(|(_, line)| all_late && is_late(line, 0.0) || is_late(line, 20_000.0))
    {
        let late = orders.iter().filter(|line| is_late(line, 0.0)).count();
        reader.warn(
            orders,
            at,
            "date",
            format!("is past the horizon; {late} such line(s) are left out of the run"),
        );
    }
}

fn inventory(reader: &mut Reader, draft: &Draft) {
    use PolicyKind::{BaseStock, Lots, MinMax};
    let needs = |row: &Inventory| format!("the policy {} needs a value here", row.policy);
    refuse!(reader, draft.inventory, |row| {
        "reorder_point" if matches!(row.policy, MinMax | Lots) && row.reorder_point.is_none() => needs(row),
        "order_up_to" if matches!(row.policy, MinMax | BaseStock) && row.order_up_to.is_none() => needs(row),
        "order_quantity" if row.policy == Lots && row.order_quantity.is_none() => needs(row),
        "order_quantity" if row.policy == Lots && is_zero(row.order_quantity) => ABOVE_ZERO,
        "reorder_point" if row.policy == MinMax && row.reorder_point.zip(row.order_up_to).is_some_and(|(low, high)| low.0 > high) => format!("is above order_up_to, which is {}", row.order_up_to.unwrap_or_default()),
        "first_review" if row.first_review.0 < 0 => EARLY,
        "demand_window" if row.demand_window.0 == 0 => ABOVE_ZERO,
        "order_multiple" if is_zero(row.order_multiple) => ABOVE_ZERO,
    });
}

fn work(reader: &mut Reader, draft: &Draft, scenario: &Scenario, horizon: f64) {
    let home = |resource: Option<ResourceId>| {
        resource
            .filter(|_| !draft.resources.incomplete)
            .map(|resource| scenario.resources[resource].site)
    };
    let elsewhere = |resource, site: SiteId| {
        format!(
            "is at \"{}\", not at \"{}\"",
            &scenario.names[home(resource).unwrap_or(site)],
            &scenario.names[site]
        )
    };
    refuse!(reader, draft.resources, |row| {
        "count" if row.count == 0 => "must be at least 1",
        "count" if row.count > MOST_FALLIBLE_UNITS && row.repair_time.is_some() => format!("is above {MOST_FALLIBLE_UNITS}, the limit for units that break down"),
        "repair_time" if row.repair_time.is_some() != row.time_between_failures.is_some() => "and time_between_failures must be given together",
        "time_between_failures" if too_often(&row.time_between_failures, horizon * f64::from(row.count)) => "is too short for a run of this length",
    });
    refuse!(reader, draft.production, |row| {
        "resource" if home(row.resource).is_some_and(|home| home != row.site) => elsewhere(row.resource, row.site),
        "changeover_time" if row.resource.is_none() && row.changeover_time.mean() > 0.0 => "needs a resource to change over",
        "yield_rate" if row.yield_rate.mean() <= 0.0 || row.yield_rate.mean() > 1.0 => "must have a mean above 0 and up to 1",
        "max_lot" if is_zero(row.max_lot) => ABOVE_ZERO,
    });
    refuse!(reader, draft.handling, |row| {
        "resource" if home(row.resource).is_some_and(|home| home != row.site) => elsewhere(row.resource, row.site),
    });
    reader.index(&draft.handling, &["site", "product", "activity"], |row| {
        (row.site, row.product, row.activity as u8)
    });
}

fn too_often(gap: &Option<Random<supplyline_models::Span>>, horizon: f64) -> bool {
    gap.as_ref().is_some_and(|gap| horizon >= gap.mean() * (MOST_SPELLS / 2) as f64)
}

fn transport(reader: &mut Reader, draft: &Draft) {
    refuse!(reader, draft.lanes, |row| {
        "departure_period" if is_zero(row.departure_period) => ABOVE_ZERO,
        "first_departure" if row.first_departure.0 < 0 => EARLY,
    });
    refuse!(reader, draft.vehicles, |row| {
        "count" if is_zero(row.count) => "must be at least 1",
        "max_units" if is_zero(row.max_units) => ABOVE_ZERO,
        "max_weight" if is_zero(row.max_weight) => ABOVE_ZERO,
        "max_volume" if is_zero(row.max_volume) => ABOVE_ZERO,
        "speed" if is_zero(row.speed) => ABOVE_ZERO,
        "cost_per_day" if row.cost_per_day.0 > 0 && row.count.is_none() => "needs a count of vehicles",
    });
    reader.index(&draft.tariffs, &["tariff", "from_weight"], |row| (row.tariff, row.from_weight));
}

fn disruptions(reader: &mut Reader, draft: &Draft, horizon: f64) {
    refuse!(reader, draft.disruptions, |row| {
        "" if [row.site.is_some(), row.resource.is_some(), row.customer.is_some()].into_iter().filter(|&given| given).count() != 1 => "give just one of site, resource and customer",
        "to" if row.to.is_some() && row.site.is_none() => "needs the site at which the lane starts",
        "product" if row.product != Pattern::Every && row.customer.is_none() => "needs a customer, or * for all of them",
        "start" if row.start.is_none() && row.interval.is_none() => "needs a value, unless there is an interval",
        "start" if row.start.is_some_and(|start| start.0 < 0) => EARLY,
        "interval" if too_often(&row.interval, horizon) => "is too short for a run of this length",
        "factor" if row.customer.is_none() && row.factor > Quantity::ONE => "is above 1, which only demand can be",
    });
}

/// Warns of rows that can have no effect, which is most likely a slip.
pub(super) fn check_use(
    reader: &mut Reader,
    draft: &Draft,
    scenario: &Scenario,
    network: &Network,
) {
    let measured = |size: fn(&Product) -> Quantity| {
        scenario.products.iter().any(|product| size(product) > Quantity::ZERO)
    };
    let (weighed, bulky) = (measured(|product| product.weight), measured(|product| product.volume));
    for (at, row) in draft.storage.sound() {
        if !scenario
            .products
            .iter()
            .any(|product| product.storage.eq_ignore_ascii_case(&row.storage))
        {
            let hint = suggestion(
                &row.storage,
                scenario.products.iter().map(|product| product.storage.as_str()),
            )
            .unwrap_or_default();
            reader.warn(
                &draft.storage,
                at,
                "storage",
                format!("is a type that no product needs{hint}"),
            );
        } else if !match row.measured_in {
            Dimension::Units => true,
            Dimension::Weight => weighed,
            Dimension::Volume => bulky,
        } {
            reader.warn(
                &draft.storage,
                at,
                "measured_in",
                "is 0 for every product, so the room never fills",
            );
        }
    }
    for (at, row) in draft.lanes.sound() {
        let idle = [
            ("min_weight", row.min_weight.is_some() && !weighed),
            ("tariff", row.tariff.is_some() && !weighed),
            ("min_volume", row.min_volume.is_some() && !bulky),
        ];
        for (column, _) in idle.into_iter().filter(|&(_, idle)| idle) {
            reader.warn(&draft.lanes, at, column, "rests on a measure that is 0 for every product");
        }
    }
    for (at, row) in draft.customers.sound() {
        let mut lanes =
            network.lanes.iter().filter(|&(&(_, to), _)| to == Party::Customer(row.customer));
        if row.patience.is_some_and(|patience| lanes.any(|(_, lane)| lane.order_delay > patience)) {
            reader.warn(&draft.customers, at, "patience", "is shorter than the order_delay of its lane; an order is cancelled no sooner than it arrives");
        }
    }
    for (at, row) in draft.disruptions.sound() {
        if let (Some(site), Some(end)) = (row.site, row.to)
            && !network.lanes.keys().any(|&(from, to)| from == site && end.matches(to))
        {
            reader.warn(&draft.disruptions, at, "to", "is the end of no lane that this site uses");
        }
    }
}
