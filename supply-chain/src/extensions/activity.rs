//! An activity in a user's own terms, and the atomic model that carries it.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use supplyline_models::{Atomic, Bag, InPort, OutPort, Outbox, Phase, Span, Time, fail};

use super::Component;
use crate::Message;
use crate::activities::message::{self, Batch, Content, Plan, Tray};
use crate::activities::site::BUYER_SHIFT;
use crate::activities::{ARRIVALS, PLANNING};
use crate::tables::{ProductId, SiteId};
use crate::units::{DAY, Quantity, days};

/// A model of your own, named in the table `components`.
///
/// Its serde form is its saved state, which a fork copies. So a skipped field comes back as its default.
/// The form is postcard, which cannot read `serde_json::Value`, `flatten`, or enums with `tag` or `untagged`.
pub trait Activity: Serialize + DeserializeOwned + Send + 'static {
    /// Hears one piece of news, and may act on it.
    fn hear(&mut self, news: News, desk: &mut Desk);

    /// Acts on day 0 and at each time that it [asked for](Desk::wake_after): after the customers have
    /// ordered, and before the stock points review.
    fn wake(&mut self, _desk: &mut Desk) {}
}

/// An order that waits for an activity to fill it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Order {
    /// The customer or site that placed it.
    pub buyer: String,
    /// What it is for.
    pub product: String,
    /// How much, in units.
    pub quantity: f64,
    original: message::Order,
}

/// What an activity hears. Quantities are in units.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the variants say what their fields are")]
pub enum News<'a> {
    /// An order has reached its site.
    Order(Order),
    /// Goods have come into its site's stock.
    #[non_exhaustive]
    Arrival { product: &'a str, quantity: f64 },
    /// A planner hears of each order that a customer places.
    #[non_exhaustive]
    Demand { customer: &'a str, product: &'a str, quantity: f64 },
    /// A stock point's answer to an [enquiry](Desk::enquire). `stock` is on hand less owed.
    #[non_exhaustive]
    Status { site: &'a str, product: &'a str, stock: f64, on_order: f64 },
}

/// What an activity can do. An unknown name or a negative quantity ends the run with an error.
#[derive(Serialize, Deserialize)]
pub struct Desk {
    #[serde(skip)]
    component: Arc<Component>,
    now: Time,
    alarm: Time,
    tray: Tray,
}

impl Desk {
    /// Days since the start.
    pub fn day(&self) -> f64 {
        days(self.now - Time::START)
    }

    /// Asks to be woken after so many days, in place of any earlier request.
    pub fn wake_after(&mut self, days: f64) {
        if days.is_nan() || days < 0.0 {
            fail(format_args!("it cannot wake after {days} days"));
        }
        self.alarm = self.now + Span::nearest(days * DAY.0 as f64);
    }

    /// Ships some or all of an order from its site's stock, which must hold that much.
    pub fn ship(&mut self, order: &Order, quantity: f64) {
        let batch = Batch {
            order: order.original,
            quantity: units(quantity),
            source: SiteId(0),
            forgone: Quantity::ZERO,
            expires: Time::NEVER,
        };
        self.tray.add(OutPort(0), Span::ZERO, Content::Batch(batch));
    }

    /// Gives up what is still owed on a customer's order, which counts as lost.
    pub fn decline(&mut self, order: &Order) {
        self.tray.add(OutPort(0), Span::ZERO, Content::Declined(order.original));
    }

    /// Has a site order or make so much of a product, on top of what its policy orders.
    pub fn order(&mut self, site: &str, product: &str, quantity: f64) {
        self.plan(site, product, Plan::Release { quantity: units(quantity), source: None });
    }

    /// Gives a stock point's policy new levels.
    pub fn set_levels(
        &mut self,
        site: &str,
        product: &str,
        reorder_point: f64,
        order_up_to: f64,
        order_quantity: f64,
    ) {
        let reorder_point =
            if reorder_point < 0.0 { -units(-reorder_point) } else { units(reorder_point) };
        self.plan(
            site,
            product,
            Plan::Levels {
                reorder_point,
                order_up_to: units(order_up_to),
                lot: units(order_quantity),
            },
        );
    }

    /// Asks a site for the [status](News::Status) of each of its stock points. It answers at once.
    pub fn enquire(&mut self, site: &str) {
        self.tray.add(OutPort(place(&self.component.sites, site)), Span::ZERO, Content::Enquiry);
    }

    fn plan(&mut self, site: &str, product: &str, plan: Plan) {
        let product = ProductId(place(&self.component.products, product));
        self.tray.add(
            OutPort(place(&self.component.sites, site)),
            Span::ZERO,
            Content::Plan(product, plan),
        );
    }
}

fn place(names: &[String], name: &str) -> u32 {
    let found = names.binary_search_by(|known| known.as_str().cmp(name));
    found.unwrap_or_else(|_| fail(format_args!("it has nothing to do with \"{name}\""))) as u32
}

fn units(quantity: f64) -> Quantity {
    if quantity >= 0.0 {
        Quantity::ONE.scaled(quantity)
    } else {
        fail(format_args!("{quantity} is not a quantity"))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Agent<A: Activity> {
    activity: A,
    desk: Desk,
}

impl<A: Activity> Agent<A> {
    pub fn new(activity: A, component: Component) -> Self {
        Self {
            activity,
            desk: Desk {
                component: Arc::new(component),
                now: Time::START,
                alarm: Time::START,
                tray: Tray::default(),
            },
        }
    }
}

impl<A: Activity> Atomic<Message> for Agent<A> {
    fn time_advance(&self) -> Span {
        if self.desk.tray.is_empty() { self.desk.alarm - self.desk.now } else { Span::ZERO }
    }

    fn phase(&self) -> Phase {
        if self.desk.tray.is_empty() { PLANNING } else { ARRIVALS }
    }

    fn output(&self, outbox: &mut Outbox<Message>) {
        self.desk.tray.send(outbox);
    }

    fn internal(&mut self) {
        if !self.desk.tray.is_empty() {
            return self.desk.tray.clear();
        }
        self.desk.now = std::mem::replace(&mut self.desk.alarm, Time::NEVER);
        self.activity.wake(&mut self.desk);
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Message>) {
        self.desk.now += elapsed;
        let component = Arc::clone(&self.desk.component);
        let Component { sites, customers, buyers, products, .. } = &*component;
        let name = |product: ProductId| products[product.0 as usize].as_str();
        for (InPort(port), message) in inbox.iter() {
            let news = match message.0 {
                Content::Order(original) => News::Order(Order {
                    buyer: buyers[(original.number >> BUYER_SHIFT) as usize].clone(),
                    product: name(original.product).into(),
                    quantity: original.quantity.to_f64(),
                    original,
                }),
                Content::Batch(batch) => News::Arrival {
                    product: name(batch.order.product),
                    quantity: batch.quantity.to_f64(),
                },
                Content::Demand(product, quantity) => News::Demand {
                    customer: &customers[port as usize - sites.len()],
                    product: name(product),
                    quantity: quantity.to_f64(),
                },
                Content::Status { product, stock, on_order } => News::Status {
                    site: &sites[port as usize],
                    product: name(product),
                    stock: stock.to_f64(),
                    on_order: on_order.to_f64(),
                },
                _ => fail("it got mail that it has no use for"),
            };
            self.activity.hear(news, &mut self.desk);
        }
    }

    fn resume(&mut self, saved: Self) {
        *self = Self {
            desk: Desk { component: Arc::clone(&self.desk.component), ..saved.desk },
            ..saved
        };
    }
}
