//! Messages as Cap'n Proto structs, for when they leave the process.

use capnp::any_pointer;
use supplyline_models::Time;
use supplyline_schema::Wire;
use supplyline_schema::supply_chain_capnp::{batch, forecast, message, order, plan};

use super::message::{Batch, Content, Forecast, Message, Order, Plan};
use crate::tables::{CustomerId, ProductId, SiteId};
use crate::units::{Quantity, Rate};

impl Wire for Message {
    fn write(&self, to: any_pointer::Builder<'_>) -> capnp::Result<()> {
        let mut to = to.init_as::<message::Builder>();
        match &self.0 {
            Content::Order(order) => order.write(to.init_order()),
            Content::Batch(batch) => batch.write(to.init_batch()),
            Content::Declined(order) => order.write(to.init_declined()),
            Content::Returned(batch) => batch.write(to.init_returned()),
            Content::Forecast(forecast) => forecast.write(to.init_forecast()),
            Content::Demand(product, quantity) => {
                let mut to = to.init_demand();
                to.set_product(product.0);
                to.set_quantity(quantity.0);
            }
            Content::Plan(product, plan) => plan.write(*product, to.init_plan()),
            Content::Enquiry => to.set_enquiry(()),
            Content::Status { product, stock, on_order } => {
                let mut to = to.init_status();
                to.set_product(product.0);
                to.set_stock(stock.0);
                to.set_on_order(on_order.0);
            }
        }
        Ok(())
    }

    fn read(from: any_pointer::Reader<'_>) -> capnp::Result<Self> {
        Ok(Self(match from.get_as::<message::Reader>()?.which()? {
            message::Order(order) => Content::Order(Order::read(order?)?),
            message::Batch(batch) => Content::Batch(Batch::read(batch?)?),
            message::Declined(order) => Content::Declined(Order::read(order?)?),
            message::Returned(batch) => Content::Returned(Batch::read(batch?)?),
            message::Forecast(forecast) => Content::Forecast(Forecast::read(forecast?)?),
            message::Demand(demand) => demand.and_then(|from| {
                Ok(Content::Demand(ProductId(from.get_product()), quantity(from.get_quantity())?))
            })?,
            message::Plan(plan) => plan.and_then(|from| {
                Ok(Content::Plan(ProductId(from.get_product()), Plan::read(from)?))
            })?,
            message::Enquiry(()) => Content::Enquiry,
            message::Status(status) => status.map(|from| Content::Status {
                product: ProductId(from.get_product()),
                stock: Quantity(from.get_stock()),
                on_order: Quantity(from.get_on_order()),
            })?,
        }))
    }
}

impl Order {
    fn write(&self, mut to: order::Builder) {
        to.set_number(self.number);
        to.set_product(self.product.0);
        to.set_quantity(self.quantity.0);
        to.set_total(self.total.0);
        to.set_placed(self.placed.0);
        to.set_attempt(self.attempt);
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
            total: quantity(from.get_total().max(from.get_quantity()))?,
            placed: Time(from.get_placed()),
            price: Rate(i128::from(price.get_high()) << 64 | i128::from(price.get_low())),
            attempt: from.get_attempt(),
        })
    }
}

impl Batch {
    fn write(&self, mut to: batch::Builder) {
        to.set_quantity(self.quantity.0);
        to.set_source(self.source.0);
        to.set_forgone(self.forgone.0);
        to.set_expires(self.expires.0);
        self.order.write(to.init_order());
    }

    fn read(from: batch::Reader) -> capnp::Result<Self> {
        Ok(Self {
            order: Order::read(from.get_order()?)?,
            quantity: quantity(from.get_quantity())?,
            source: SiteId(from.get_source()),
            forgone: quantity(from.get_forgone())?,
            expires: Time(from.get_expires()),
        })
    }
}

impl Forecast {
    fn write(&self, mut to: forecast::Builder) {
        to.set_customer(self.customer.0);
        to.set_product(self.product.0);
        to.set_from(self.from.0);
        to.set_to(self.to.0);
        to.set_error(self.error.0);
        to.set_quantity(self.quantity.0);
    }

    fn read(from: forecast::Reader) -> capnp::Result<Self> {
        Ok(Self {
            customer: CustomerId(from.get_customer()),
            product: ProductId(from.get_product()),
            from: Time(from.get_from()),
            to: Time(from.get_to()),
            error: quantity(from.get_error())?,
            quantity: quantity(from.get_quantity())?,
        })
    }
}

impl Plan {
    fn write(&self, product: ProductId, mut to: plan::Builder) {
        to.set_product(product.0);
        match *self {
            Self::Levels { reorder_point, order_up_to, lot } => {
                let mut to = to.init_levels();
                to.set_reorder_point(reorder_point.0);
                to.set_order_up_to(order_up_to.0);
                to.set_lot(lot.0);
            }
            Self::Release { quantity, source } => {
                let mut to = to.init_release();
                to.set_quantity(quantity.0);
                to.set_source(source.map_or(u32::MAX, |site| site.0));
            }
        }
    }

    fn read(from: plan::Reader) -> capnp::Result<Self> {
        Ok(match from.which()? {
            plan::Levels(from) => Self::Levels {
                reorder_point: Quantity(from.get_reorder_point()),
                order_up_to: quantity(from.get_order_up_to())?,
                lot: quantity(from.get_lot())?,
            },
            plan::Release(from) => Self::Release {
                quantity: quantity(from.get_quantity())?,
                source: Some(SiteId(from.get_source())).filter(|site| site.0 != u32::MAX),
            },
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_message_survives_the_wire() {
        let order = Order {
            total: Quantity(9),
            attempt: 2,
            ..Order::new(1, ProductId(2), Quantity(3), Time(4), Rate(5 << 70 | 6))
        };
        let batch = Batch {
            order,
            quantity: Quantity(1),
            source: SiteId(7),
            forgone: Quantity(2),
            expires: Time::NEVER,
        };
        let forecast = Forecast {
            customer: CustomerId(1),
            product: ProductId(2),
            from: Time(3),
            to: Time(4),
            quantity: Quantity(5),
            error: Quantity(6),
        };
        for content in [
            Content::Order(order),
            Content::Batch(batch),
            Content::Declined(order),
            Content::Returned(batch),
            Content::Forecast(forecast),
            Content::Demand(ProductId(1), Quantity(2)),
            Content::Enquiry,
            Content::Plan(
                ProductId(1),
                Plan::Levels {
                    reorder_point: Quantity(-2),
                    order_up_to: Quantity(3),
                    lot: Quantity(4),
                },
            ),
            Content::Plan(ProductId(1), Plan::Release { quantity: Quantity(2), source: None }),
            Content::Status { product: ProductId(1), stock: Quantity(-2), on_order: Quantity(3) },
        ] {
            let mut builder = capnp::message::Builder::new_default();
            Message(content).write(builder.init_root()).unwrap();
            assert_eq!(
                Message::read(builder.get_root_as_reader().unwrap()).unwrap(),
                Message(content)
            );
        }
    }
}
