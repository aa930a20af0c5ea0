//! The event log of one replication, and the story of one order in it.

mod orders;
mod replay;

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::fmt::Write;
use std::io;

use orders::OrderRow;
use supplyline_models::Time;

use super::export::inert;
pub use orders::{Delivery, OrderOutcome};
use supplyline_models::printable;

use crate::Scenario;
use crate::activities::log::{Event, Happening, OrderId};
use crate::costing::CostToServe;
use crate::tables::{Directory, Party, suggestion};
use crate::units::days;

/// How many orders upstream a story may take in.
const MOST_CAUSES: usize = 20;

/// All that happened to every order and job, and what each customer's order cost to serve.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Log {
    names: Directory,
    events: Vec<Event>,
    orders: Vec<OrderRow>,
}

impl Happening {
    /// Its name in the log, and its words in a story.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Placed => ("placed", "ordered"),
            Self::Declined => ("declined", "not on hand, so passed to another source by"),
            Self::SiteClosed => ("site-closed", "held up by the closure of"),
            Self::Short => ("short", "not available at"),
            Self::Lost => ("lost", "lost at"),
            Self::Issued => ("issued", "issued by"),
            Self::Cancelled => ("cancelled", "cancelled, after waiting too long for"),
            Self::Queued => ("queued", "queued for a resource at"),
            Self::Started => ("started", "taken into work at"),
            Self::Scrapped => ("scrapped", "scrapped at"),
            Self::Held => ("held", "held for a fuller load or the timetable at"),
            Self::LaneClosed => ("lane-closed", "held up by the closure of the lane from"),
            Self::NoVehicle => ("no-vehicle", "waiting for a vehicle at"),
            Self::Departed => ("departed", "shipped from"),
            Self::Arrived => ("arrived", "arrived at"),
            Self::NoRoom => ("no-room", "left at the dock for lack of room at"),
            Self::Stocked => ("stocked", "in stock at"),
            Self::Delivered => ("delivered", "delivered from"),
            Self::Late => ("late", "past the promised time, from"),
            Self::Incorrect => ("incorrect", "found incorrect, from"),
            Self::Returned => ("returned", "returned to"),
            Self::Expired => ("expired", "spoilt at"),
            Self::Discarded => ("discarded", "not put back in stock at"),
        }
    }
}

fn day(time: Time) -> f64 {
    (days(time - Time::START) * 1e6).round() / 1e6
}

impl Log {
    pub(crate) fn new(scenario: &Scenario, mut events: Vec<Event>, costs: &CostToServe) -> Self {
        events.sort_by_key(|event| (event.time, event.order, event.what));
        Self {
            orders: orders::rows(scenario, &events, costs),
            names: scenario.names.clone(),
            events,
        }
    }

    fn order_name(&self, (party, number): OrderId) -> String {
        if number == 0 { String::new() } else { format!("{}#{number}", &self.names[party]) }
    }

    /// Writes every event as CSV, in the order of time.
    pub fn write_events(&self, to: impl io::Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(to);
        writer.write_record([
            "day",
            "order",
            "event",
            "product",
            "quantity",
            "site",
            "waited_for",
        ])?;
        for event in &self.events {
            let (order, cause) = (
                self.order_name(event.order),
                event.cause.map(|cause| self.order_name(cause)).unwrap_or_default(),
            );
            let (day, quantity, site) = (
                day(event.time).to_string(),
                event.quantity.to_string(),
                event.site.map_or("", |site| &self.names[site]),
            );
            writer.write_record(
                [
                    &day,
                    &order,
                    event.what.words().0,
                    &self.names[event.product],
                    &quantity,
                    site,
                    &cause,
                ]
                .map(inert)
                .iter()
                .map(|cell| cell.as_bytes()),
            )?;
        }
        writer.flush()
    }

    /// Answers a name with no number, with the orders that are most worth following.
    fn hint_at_orders(&self, customer: &str) -> String {
        let is_theirs = |row: &OrderOutcome| row.customer.eq_ignore_ascii_case(customer.trim());
        let mut theirs: Vec<_> = self.orders().filter(is_theirs).collect();
        theirs.retain(|row| row.cycle_time.is_some());
        theirs.sort_by(|a, b| b.cycle_time.partial_cmp(&a.cycle_time).unwrap_or(Ordering::Equal));
        let slowest: Vec<_> = theirs.iter().take(5).map(|row| printable(&row.order)).collect();
        let hint = match slowest.is_empty() {
            true => ", such as Ann#3".into(),
            false => format!("; that customer's slowest are {}", slowest.join(", ")),
        };
        format!("name an order by its buyer, # and its number{hint}")
    }

    /// What happened to an order such as `Ann#3`, and to the orders upstream that it waited for.
    pub fn story(&self, order: &str) -> Result<String, String> {
        let (name, number) = order.rsplit_once('#').ok_or_else(|| self.hint_at_orders(order))?;
        let known = self
            .events
            .iter()
            .map(|event| event.order)
            .filter(|order| number.trim().parse() == Ok(order.1));
        let Some(followed) = known
            .filter(|order| self.names[order.0].eq_ignore_ascii_case(name.trim()))
            .min_by_key(|order| (&self.names[order.0] != name, *order))
        else {
            let hint = suggestion(name, self.names.customers.iter().chain(self.names.sites.iter()))
                .filter(|hint| !hint.contains(&format!("\"{name}\"")));
            return Err(format!(
                "there is no order \"{order}\" in the first replication{}",
                hint.unwrap_or_default()
            ));
        };
        let mut orders = BTreeSet::from([followed]);
        while orders.len() < MOST_CAUSES {
            let causes: Vec<OrderId> = self
                .events
                .iter()
                .filter(|event| orders.contains(&event.order))
                .filter_map(|event| event.cause)
                .filter(|cause| !orders.contains(cause))
                .collect();
            if causes.is_empty() {
                break;
            }
            orders.extend(causes.into_iter().take(MOST_CAUSES - orders.len()));
        }
        let mut story = String::new();
        let mut told: Vec<&Event> =
            self.events.iter().filter(|event| orders.contains(&event.order)).collect();
        // Within an instant, goods come before what they make possible, and the followed order before what it sets off.
        told.sort_by_key(|event| {
            (
                event.time,
                !matches!(event.what, Happening::Arrived | Happening::NoRoom | Happening::Stocked),
                event.order != followed,
            )
        });
        for event in told {
            let place = event
                .site
                .filter(|_| event.what != Happening::Placed)
                .map(|site| format!(" {}", &self.names[site]));
            let cause =
                event.cause.map(|cause| format!(", from the goods of {}", self.order_name(cause)));
            let (who, what) = (self.order_name(event.order), event.what.words().1);
            let line = format!(
                "{who}: {} {} {what}{}{}",
                event.quantity,
                &self.names[event.product],
                place.unwrap_or_default(),
                cause.unwrap_or_default()
            );
            let _ = writeln!(
                story,
                "day {:>9.3}  {}{}",
                day(event.time),
                if event.order == followed { "" } else { "    " },
                printable(&line)
            );
        }
        if let Some(row) =
            self.orders.iter().find(|row| (Party::Customer(row.customer), row.number) == followed)
        {
            if let Some(days) = row.cycle_time() {
                let verdict = if row.is_late { "was late" } else { "was on time" };
                let _ = writeln!(story, "It took {days:.2} days, and {verdict}.");
            }
            let _ = match row.money() {
                Some((revenue, cost)) => {
                    writeln!(story, "It earned {revenue:.2} and cost {cost:.2} to serve.")
                }
                None => writeln!(story, "It fell in the warm-up, where no money is counted."),
            };
        }
        Ok(story)
    }
}
