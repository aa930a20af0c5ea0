//! What activities send each other, in memory and on the wire.

use capnp::any_pointer;
use serde::{Deserialize, Serialize};
use supplyline_models::Time;
use supplyline_schema::Wire;
use supplyline_schema::supply_chain_capnp::{batch, message, order};

use crate::tables::{ProductId, SiteId};
use crate::units::{Quantity, Rate};

/// An order or a batch of goods on its way between two activities.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message(pub(crate) Content);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Content {
    Order(Order),
    Batch(Batch),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Order {
    /// Unique among its buyer's orders.
    pub number: u64,
    pub product: ProductId,
    pub quantity: Quantity,
    pub placed: Time,
    /// What a customer pays for a unit.
    pub price: Rate,
}

/// Goods that fill an order, or part of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Batch {
    pub order: Order,
    pub quantity: Quantity,
    pub source: SiteId,
}

impl Message {
    #[inline]
    pub(crate) fn order(&self) -> Option<&Order> {
        if let Content::Order(order) = &self.0 { Some(order) } else { None }
    }

    #[inline]
    pub(crate) fn batch(&self) -> Option<&Batch> {
        if let Content::Batch(batch) = &self.0 { Some(batch) } else { None }
    }
}

impl From<Order> for Message {
    #[inline]
    fn from(order: Order) -> Self {
        Self(Content::Order(order))
    }
}

impl From<Batch> for Message {
    #[inline]
    fn from(batch: Batch) -> Self {
        Self(Content::Batch(batch))
    }
}

impl Wire for Message {
    fn write(&self, to: any_pointer::Builder<'_>) -> capnp::Result<()> {
        let to = to.init_as::<message::Builder>();
        match &self.0 {
            Content::Order(order) => order.write(to.init_order()),
            Content::Batch(batch) => batch.write(to.init_batch()),
        }
        Ok(())
    }

    fn read(from: any_pointer::Reader<'_>) -> capnp::Result<Self> {
        Ok(match from.get_as::<message::Reader>()?.which()? {
            message::Order(order) => Order::read(order?)?.into(),
            message::Batch(batch) => Batch::read(batch?)?.into(),
        })
    }
}

impl Order {
    fn write(&self, mut to: order::Builder) {
        to.set_number(self.number);
        to.set_product(self.product.0);
        to.set_quantity(self.quantity.0);
        to.set_placed(self.placed.0);
        let mut price = to.init_price();
        price.set_low(self.price.0 as u64);
        price.set_high((self.price.0 >> 64) as i64);
    }

    fn read(from: order::Reader) -> capnp::Result<Self> {
        let price = from.get_price()?;
        Ok(Self {
            number: from.get_number(),
            product: ProductId(from.get_product()),
            quantity: quantity(from.get_quantity())?,
            placed: Time(from.get_placed()),
            price: Rate(i128::from(price.get_high()) << 64 | i128::from(price.get_low())),
        })
    }
}

impl Batch {
    fn write(&self, mut to: batch::Builder) {
        to.set_quantity(self.quantity.0);
        to.set_source(self.source.0);
        self.order.write(to.init_order());
    }

    fn read(from: batch::Reader) -> capnp::Result<Self> {
        Ok(Self {
            order: Order::read(from.get_order()?)?,
            quantity: quantity(from.get_quantity())?,
            source: SiteId(from.get_source()),
        })
    }
}

fn quantity(millionths: i64) -> capnp::Result<Quantity> {
    if millionths < 0 {
        Err(capnp::Error::failed("a quantity is negative".into()))
    } else {
        Ok(Quantity(millionths))
    }
}
