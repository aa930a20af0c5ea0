//! The event log of one replication.

mod orders;
mod replay;
mod story;

use std::io;

use orders::OrderRow;
use supplyline_models::Time;

use super::export::inert;
pub use orders::{Delivery, OrderOutcome};

use crate::Scenario;
use crate::activities::log::{Event, Happening, OrderId};
use crate::costing::CostToServe;
use crate::tables::Directory;
use crate::units::days;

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
            Self::ResourceClosed => (
                "resource-closed",
                "held up by a resource that was off shift, closed or broken down at",
            ),
            Self::Paused => {
                ("paused", "drawn out by the end of a shift, a breakdown or a disruption at")
            }
            Self::Slowed => ("slowed", "slowed by a disruption on the way from"),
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
}
