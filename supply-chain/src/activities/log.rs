//! What happens to each order, for those who ask.

use serde::{Deserialize, Serialize};
use supplyline_models::{Seed, Time};

use super::message::Order;
use crate::scenario::Window;
use crate::tables::{Party, ProductId, SiteId};
use crate::units::{Quantity, Rate};

/// An order or a job, by who placed it and its number.
pub(crate) type OrderId = (Party, u64);

/// What can happen to an order. The log lists those of one instant in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Happening {
    Placed,
    Declined,
    SiteClosed,
    Short,
    Lost,
    Issued,
    Cancelled,
    Queued,
    Started,
    Scrapped,
    Held,
    LaneClosed,
    NoVehicle,
    Departed,
    Arrived,
    NoRoom,
    Stocked,
    Delivered,
    Late,
    Incorrect,
    Returned,
    Expired,
    Discarded,
    // Saved logs know the others by their places, so these come last.
    ResourceClosed,
    Paused,
    Slowed,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Event {
    pub time: Time,
    pub what: Happening,
    /// Number 0 stands for no order.
    pub order: OrderId,
    pub product: ProductId,
    pub quantity: Quantity,
    pub price: Rate,
    /// Where it happened, or where the goods came from.
    pub site: Option<SiteId>,
    /// The order whose goods ended the wait.
    pub cause: Option<OrderId>,
}

impl Event {
    pub fn new(
        time: Time,
        what: Happening,
        buyer: Party,
        order: &Order,
        quantity: Quantity,
        site: Option<SiteId>,
    ) -> Self {
        Self {
            time,
            what,
            order: (buyer, order.number),
            product: order.product,
            quantity,
            price: order.price,
            site,
            cause: None,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Journal(Option<Vec<Event>>);

impl Journal {
    pub fn new(window: Window, seed: Seed) -> Self {
        Self(window.logs(seed).then(Vec::new))
    }

    #[inline]
    pub fn is_kept(&self) -> bool {
        self.0.is_some()
    }

    #[inline]
    pub fn note(&mut self, event: impl FnOnce() -> Event) {
        if let Some(events) = &mut self.0 {
            events.push(event());
        }
    }

    pub fn into_events(self) -> Vec<Event> {
        self.0.unwrap_or_default()
    }
}
