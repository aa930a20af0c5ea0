//! The cost to serve each order.
//!
//! Each kind of cost that a customer and product bear goes to their orders by what drives it: units
//! delivered, lost or returned, the time for which they were owed or late, or being incorrect.

use std::collections::BTreeMap;
use std::io;

use hashbrown::HashMap;
use supplyline_models::Time;

use super::{Log, day, inert};
use crate::Scenario;
use crate::activities::log::{Event, Happening};
use crate::costing::{Cost, CostToServe};
use crate::tables::{CustomerId, Party, ProductId, SiteId};
use crate::units::{Quantity, days};

#[derive(Clone, Copy)]
enum Driver {
    Delivered,
    Owed,
    Lost,
    Late,
    Incorrect,
    Returned,
    /// The last resort, for a cost whose own driver no order has.
    Ordered,
}

const DRIVERS: usize = Driver::Ordered as usize + 1;

fn driver(cost: Cost) -> Driver {
    match cost {
        Cost::Backorder => Driver::Owed,
        Cost::LostSale => Driver::Lost,
        Cost::LatePenalty => Driver::Late,
        Cost::IncorrectPenalty => Driver::Incorrect,
        Cost::Return => Driver::Returned,
        _ => Driver::Delivered,
    }
}

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct OrderRow {
    pub customer: CustomerId,
    pub number: u64,
    product: ProductId,
    /// The last site that dealt with it.
    site: Option<SiteId>,
    placed: Time,
    quantity: Quantity,
    delivered: Quantity,
    last_delivery: Time,
    pub is_late: bool,
    is_in_warmup: bool,
    revenue: f64,
    cost: f64,
    /// What it is owed, and since when.
    owed: (Quantity, Time),
    drivers: [f64; DRIVERS],
}

impl OrderRow {
    /// In days, if it was delivered in full.
    pub fn cycle_time(&self) -> Option<f64> {
        (self.delivered == self.quantity && self.number > 0)
            .then(|| day(Time::START + (self.last_delivery - self.placed)))
    }

    /// Its revenue and its cost to serve, unless all of it fell in the warm-up.
    pub fn money(&self) -> Option<(f64, f64)> {
        (!self.is_in_warmup || self.cost > 1e-9).then_some((self.revenue, self.cost))
    }

    fn owe(&mut self, change: Quantity, now: Time, warmup: Time) {
        let (owed, since) = self.owed;
        self.drivers[Driver::Owed as usize] += owed.to_f64() * days(now - since.max(warmup));
        self.owed = ((owed + change).max(Quantity::ZERO), now);
    }

    fn add(&mut self, scenario: &Scenario, event: &Event) {
        let (terms, warmup) = (&scenario.customers[self.customer], scenario.window().warmup);
        // What happened in the warm-up is in no cost and no revenue.
        let (counts, units) = (f64::from(event.time >= warmup), event.quantity.to_f64());
        (self.site, self.is_in_warmup) = (event.site.or(self.site), event.time < warmup);
        let mut drive =
            |driver: Driver, amount: f64| self.drivers[driver as usize] += counts * amount;
        match event.what {
            Happening::Placed => {
                drive(Driver::Ordered, units);
                (self.placed, self.quantity) = (event.time, event.quantity);
            }
            Happening::Short | Happening::SiteClosed => {
                self.owe(event.quantity, event.time, warmup)
            }
            Happening::Issued if event.time > self.owed.1 => {
                self.owe(-event.quantity, event.time, warmup)
            }
            Happening::Lost | Happening::Cancelled => {
                drive(Driver::Lost, units);
                self.owe(-event.quantity, event.time, warmup);
            }
            Happening::Delivered => {
                drive(Driver::Delivered, units);
                drive(
                    Driver::Late,
                    units
                        * days(event.time - (self.placed + terms.promised_time))
                        * terms.late_penalty_per_day.to_f64(),
                );
                (self.delivered, self.last_delivery) =
                    (self.delivered + event.quantity, event.time);
                self.revenue += counts * units * event.price.to_f64();
            }
            Happening::Late => {
                drive(Driver::Late, terms.late_penalty.to_f64());
                self.is_late = true;
            }
            Happening::Incorrect => drive(Driver::Incorrect, 1.0),
            Happening::Returned => {
                drive(Driver::Returned, units);
                self.revenue -= counts * units * event.price.to_f64();
            }
            _ => {}
        }
    }
}

pub(super) fn rows(scenario: &Scenario, events: &[Event], costs: &CostToServe) -> Vec<OrderRow> {
    let mut rows = BTreeMap::new();
    for event in events {
        if let (Party::Customer(customer), number) = event.order {
            let new = || OrderRow {
                customer,
                number,
                product: event.product,
                placed: event.time,
                ..OrderRow::default()
            };
            rows.entry((customer, number, event.product)).or_insert_with(new).add(scenario, event);
        }
    }
    let mut totals = HashMap::<_, [f64; DRIVERS]>::new();
    for row in rows.values_mut() {
        row.owe(Quantity::ZERO, scenario.horizon(), scenario.window().warmup);
        // So small that it only counts where no order in the window has any units.
        row.drivers[Driver::Ordered as usize] += f64::MIN_POSITIVE;
        totals
            .entry((row.customer, row.product))
            .or_default()
            .iter_mut()
            .zip(row.drivers)
            .for_each(|(total, part)| *total += part);
    }
    for row in rows.values_mut() {
        let (key, Some(borne)) =
            ((row.customer, row.product), costs.by_sale.get(&(row.customer, row.product)))
        else {
            continue;
        };
        let share = |driver: Driver| {
            Some(row.drivers[driver as usize] / totals[&key][driver as usize])
                .filter(|share| share.is_finite())
        };
        row.cost = Cost::ALL
            .iter()
            .map(|&cost| {
                borne[cost].to_f64() * share(driver(cost)).or(share(Driver::Ordered)).unwrap_or(0.0)
            })
            .sum();
    }
    rows.into_values().collect()
}

/// How a customer's order went.
#[derive(Debug, Default, serde::Serialize)]
pub struct OrderOutcome<'a> {
    pub(super) order: String,
    /// Who placed it.
    pub customer: &'a str,
    /// What it was for.
    pub product: &'a str,
    /// The last site that dealt with it.
    pub site: Option<&'a str>,
    day: f64,
    quantity: f64,
    delivered: f64,
    pub(super) cycle_time: Option<f64>,
    /// Whether any of it came after the promised time.
    pub late: bool,
    revenue: Option<f64>,
    cost_to_serve: Option<f64>,
    margin: Option<f64>,
}

impl Log {
    /// Each customer's orders, by customer and then time.
    #[doc(hidden)]
    pub fn orders(&self) -> impl Iterator<Item = OrderOutcome<'_>> {
        let money = |amount: f64| (amount * 1e6).round() / 1e6 + 0.0;
        self.orders.iter().map(move |row| OrderOutcome {
            order: self.order_name((Party::Customer(row.customer), row.number)),
            customer: &self.names[row.customer],
            product: &self.names[row.product],
            site: row.site.map(|site| &self.names[site]),
            day: day(row.placed),
            quantity: row.quantity.to_f64(),
            delivered: row.delivered.to_f64(),
            cycle_time: row.cycle_time(),
            late: row.is_late,
            revenue: row.money().map(|(revenue, _)| money(revenue)),
            cost_to_serve: row.money().map(|(_, cost)| money(cost)),
            margin: row.money().map(|(revenue, cost)| money(revenue - cost)),
        })
    }

    /// Writes each customer's order as CSV, with its cycle time, revenue, cost to serve and margin.
    pub fn write_orders(&self, to: impl io::Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(to);
        writer.write_record([
            "order",
            "customer",
            "product",
            "day",
            "quantity",
            "delivered",
            "cycle_time",
            "late",
            "revenue",
            "cost_to_serve",
            "margin",
        ])?;
        for row in self.orders() {
            [&row.order, row.customer, row.product]
                .into_iter()
                .try_for_each(|name| writer.write_field(inert(name).as_bytes()))?;
            let money = [row.revenue, row.cost_to_serve, row.margin];
            let numbers = [
                Some(row.day),
                Some(row.quantity),
                Some(row.delivered),
                row.cycle_time,
                Some(f64::from(row.late)),
            ];
            writer.write_record(
                numbers
                    .into_iter()
                    .chain(money)
                    .map(|number| number.map_or_else(String::new, |number| number.to_string())),
            )?;
        }
        writer.flush()
    }
}

/// What became of a customer's order.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Delivery {
    /// The units that were delivered.
    pub delivered: f64,
    /// The day on which the last unit was, if all were.
    pub completed: Option<f64>,
}

impl Log {
    /// What became of the order of this name, such as `Ann#3`.
    pub fn delivery(&self, order: &str) -> Option<Delivery> {
        let (name, number) = order.rsplit_once('#')?;
        let key = (CustomerId(self.names.customers.exactly(name)?), number.parse().ok()?);
        let row = self.orders.iter().find(|row| (row.customer, row.number) == key)?;
        let completed =
            (row.delivered >= row.quantity).then(|| days(row.last_delivery - Time::START));
        Some(Delivery { delivered: row.delivered.to_f64(), completed })
    }
}
