//! What activities send each other.

use serde::{Deserialize, Serialize};
use supplyline_models::{OutPort, Outbox, Span, Time};

use crate::tables::{CustomerId, ProductId, SiteId};
use crate::units::{Quantity, Rate};

/// An order, a batch of goods, a forecast or a plan on its way between two activities.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message(pub(crate) Content);

/// The fields are explained in `schema/supply_chain.capnp`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Content {
    Order(Order),
    Batch(Batch),
    Declined(Order),
    Returned(Batch),
    Forecast(Forecast),
    Demand(ProductId, Quantity),
    Plan(ProductId, Plan),
    Enquiry,
    Status { product: ProductId, stock: Quantity, on_order: Quantity },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Plan {
    Levels { reorder_point: Quantity, order_up_to: Quantity, lot: Quantity },
    Release { quantity: Quantity, source: Option<SiteId> },
}

/// Its price would otherwise align it to 16 bytes, and the padding would make every message a sixth larger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[repr(Rust, packed(8))]
pub(crate) struct Order {
    pub number: u64,
    pub product: ProductId,
    pub quantity: Quantity,
    pub total: Quantity,
    pub placed: Time,
    pub price: Rate,
    pub attempt: u16,
}

impl Order {
    #[inline]
    pub fn new(
        number: u64,
        product: ProductId,
        quantity: Quantity,
        placed: Time,
        price: Rate,
    ) -> Self {
        Self { number, product, quantity, total: quantity, placed, price, attempt: 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Batch {
    pub order: Order,
    pub quantity: Quantity,
    pub source: SiteId,
    pub forgone: Quantity,
    pub expires: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Forecast {
    pub customer: CustomerId,
    pub product: ProductId,
    pub from: Time,
    pub to: Time,
    pub quantity: Quantity,
    pub error: Quantity,
}

/// Mail that is ready to go at an activity's next output.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tray(Vec<(OutPort, Span, Message)>);

impl Tray {
    #[inline]
    pub fn add(&mut self, port: OutPort, delay: Span, content: Content) {
        self.0.push((port, delay, Message(content)));
    }

    /// Makes room first, so that the message is written in its place and not copied there.
    #[inline(always)]
    pub fn add_with(&mut self, port: OutPort, delay: Span, content: impl Fn() -> Content) {
        self.0.extend((0..1).map(|_| (port, delay, Message(content()))));
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn append(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub fn orders(&self) -> impl Iterator<Item = &Order> {
        self.0.iter().filter_map(|(.., message)| {
            if let Content::Order(order) = &message.0 { Some(order) } else { None }
        })
    }

    #[inline]
    pub fn send(&self, outbox: &mut Outbox<Message>) {
        outbox.send_all(&self.0);
    }
}
