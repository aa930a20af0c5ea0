//! A customer: places orders, issues forecasts, takes deliveries and sends some back.

mod ordering;
mod receiving;
mod spec;

use std::sync::Arc;

use ordering::Ordering;
use serde::{Deserialize, Serialize};
pub(crate) use spec::*;
use supplyline_models::*;

use super::clock::{Boundary, Clock, Total, Totals};
use super::deliveries::{Aftermath, Deliveries, Sales};
use super::forms::forms;
use super::log::{Event, Happening, Journal};
use super::message::{Content, Order, Tray};
use super::tally::Tallies;
use super::{ARRIVALS, Books, Message, Tallied};
use crate::tables::{CustomerId, Party, ProductId, SiteId};
use crate::units::Quantity;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct CustomerBooks {
    pub customer: CustomerId,
    pub orders: u64,
    pub sales: Tallies<(ProductId, SiteId), Sales>,
    pub aftermath: Tallies<(ProductId, SiteId), Aftermath>,
    pub deliveries: Deliveries,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Customer<const USES: u8> {
    #[serde(skip)]
    spec: Arc<CustomerSpec>,
    clock: Clock,
    ordering: Ordering<USES>,
    /// What it sends in the next step, in answer to mail.
    replies: Tray,
    /// The streams that decide incorrect orders, returns, their times and their fitness for sale.
    chances: Box<[Stream; 4]>,
    books: CustomerBooks,
    periods: Vec<Totals>,
    journal: Journal,
}

forms!(Customer(spec: CustomerSpec, seed) {
    /// Seasons, promotions and surges.
    SEASONS = spec.schedules.iter().any(|schedule| !schedule.is_steady());
    /// Several sources for a product, or an order delay.
    SOURCES = !spec.purchasing.is_direct();
    /// Returns, incorrect orders, penalties and payment terms.
    HABITS = spec.habits.is_some() || spec.history.iter().any(|line| line.1 < Quantity::ZERO);
    /// Forecasts, and word of its demand to a planner or a component.
    PLANS = spec.tells_demand || !spec.forecasts.is_empty();
    /// The event log.
    LOG = spec.window.logs(seed);
    /// Orders from outside the run.
    OUTSIDE = !spec.catalogue.is_empty();
});

impl<const USES: u8> Customer<USES> {
    fn new(spec: CustomerSpec, seed: Seed) -> Self {
        Self {
            clock: Clock::new(spec.window),
            ordering: Ordering::new(&spec, seed),
            replies: Tray::default(),
            chances: Box::new(
                ["incorrect", "return", "return time", "resale"]
                    .map(|purpose| seed.stream(&["customer", &spec.name, purpose])),
            ),
            books: CustomerBooks { customer: spec.customer, ..CustomerBooks::default() },
            periods: Vec::new(),
            journal: Journal::new(spec.window, seed),
            spec: Arc::new(spec),
        }
    }

    #[inline]
    fn pass(&mut self, elapsed: Span) {
        if self.clock.advance(elapsed) {
            self.cross_boundaries();
        }
    }

    #[inline]
    fn has_replies(&self) -> bool {
        (Self::SOURCES || Self::HABITS || Self::OUTSIDE) && !self.replies.is_empty()
    }

    #[cold]
    fn cross_boundaries(&mut self) {
        while let Some(boundary) = self.clock.cross() {
            match boundary {
                Boundary::Warmup(time) => {
                    self.books.orders = 0;
                    self.books.sales.values_mut().for_each(|sales| sales.restart(time));
                    self.books.aftermath.values_mut().for_each(|after| {
                        *after = Aftermath { credit: after.credit, ..Aftermath::default() }
                    });
                }
                Boundary::Period { .. } => self.periods.push(self.totals()),
            }
        }
    }

    fn totals(&self) -> Totals {
        let mut totals = Totals::default();
        totals[Total::Orders] = self.books.orders as f64;
        totals[Total::Revenue] =
            self.books.sales.values().map(|sales| sales.revenue.roughly()).sum();
        let [late, per_day, incorrect] =
            self.spec.habits.as_ref().map_or([0.0; 3], |habits| habits.penalties);
        let penalties = |after: &Aftermath| {
            late * after.late_orders as f64
                + per_day * after.lateness.roughly()
                + incorrect * after.incorrect_orders as f64
        };
        totals[Total::Penalties] = self.books.aftermath.values().map(penalties).sum();
        totals
    }

    /// Counts the orders that have just gone out.
    #[inline]
    fn count_orders(&mut self) {
        self.count(self.ordering.orders);
        if Self::LOG && self.journal.is_kept() {
            note_placed(&mut self.journal, &self.spec, &self.ordering.tray);
        }
    }

    #[inline]
    fn count(&mut self, orders: u64) {
        let now = self.clock.now;
        self.books.orders += orders;
        if now + self.spec.promised_time < self.clock.window.horizon
            && let Some(service) = self.books.deliveries.service(now, &self.clock)
        {
            service.due += orders;
        }
    }

    #[cold]
    fn place_from_outside(&mut self, order: Order) {
        let found = self.spec.catalogue.binary_search_by_key(&order.product, |line| line.product);
        let line = self.spec.catalogue
            [found.unwrap_or_else(|_| fail("it takes no such order from outside"))];
        let mut tray = Tray::default();
        self.ordering.send(
            &self.spec,
            &line,
            Order { placed: self.clock.now, price: line.price, ..order },
            &mut tray,
        );
        self.count(1);
        note_placed(&mut self.journal, &self.spec, &tray);
        self.replies.append(tray);
    }
}

#[cold]
fn note_placed(journal: &mut Journal, spec: &CustomerSpec, tray: &Tray) {
    for order in tray.orders() {
        journal.note(|| {
            Event::new(
                order.placed,
                Happening::Placed,
                Party::Customer(spec.customer),
                order,
                order.quantity,
                None,
            )
        });
    }
}

impl<const USES: u8> Atomic<Message> for Customer<USES> {
    #[inline]
    fn time_advance(&self) -> Span {
        if self.has_replies() { Span::ZERO } else { self.ordering.next - self.clock.now }
    }

    #[inline]
    fn phase(&self) -> Phase {
        if self.has_replies() { ARRIVALS } else { self.spec.phase }
    }

    #[inline]
    fn output(&self, outbox: &mut Outbox<Message>) {
        if self.has_replies() { &self.replies } else { &self.ordering.tray }.send(outbox);
    }

    #[inline(always)]
    fn internal(&mut self) {
        if self.has_replies() {
            return self.replies.clear();
        }
        self.pass(self.time_advance());
        self.count_orders();
        self.ordering.prepare(&self.spec);
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Message>) {
        self.pass(elapsed);
        for (_, message) in inbox.iter() {
            match message.0 {
                Content::Batch(ref batch) => self.receive(batch),
                Content::Declined(order) if Self::SOURCES => {
                    let route = self
                        .spec
                        .routes
                        .binary_search_by_key(&order.product, |&(product, _)| product);
                    let route = route
                        .unwrap_or_else(|_| fail("an order was declined that has no other source"));
                    self.spec.purchasing.pass_on(
                        self.spec.routes[route].1,
                        order,
                        self.clock.now,
                        &mut self.replies,
                    );
                }
                Content::Order(order) if Self::OUTSIDE => self.place_from_outside(order),
                _ => fail("a customer takes only goods and declined orders"),
            }
        }
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        let mut last = self.clone();
        last.pass(elapsed);
        Some(Record::of(&Books {
            tallies: Tallied::Customer(last.books),
            periods: last.periods,
            events: last.journal.into_events(),
        }))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
