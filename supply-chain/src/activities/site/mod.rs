//! A site: its stock points, and its works if it makes anything.
//!
//! This file is the site's clockwork. `stock` takes orders and serves them, `review` places orders,
//! and `works` runs jobs.

mod books;
mod review;
mod spec;
mod stock;
mod works;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

pub(crate) use books::{Account, PointBook, SiteBooks, Taker};
use serde::{Deserialize, Serialize};
pub(crate) use spec::*;
use stock::{Claimant, Point};
use supplyline_models::*;
use works::Works;

use super::tally::Clock;
use super::{ARRIVALS, Books, Message, review_phase};
use crate::tables::{Party, ProductId};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Site {
    #[serde(skip)]
    spec: Arc<SiteSpec>,
    clock: Clock,
    wake: (Time, Phase),
    /// Something happened that may have moved `wake` or given the works something to do.
    stirred: bool,
    points: Vec<Point>,
    /// The time, echelon and point of each review that will order.
    reviews: BinaryHeap<Reverse<(Time, u32, u32)>>,
    outgoing: Vec<(OutPort, Message)>,
    numbered: u64,
    works: Works,
}

impl Site {
    pub fn new(spec: SiteSpec, seed: Seed) -> Self {
        let mut site = Self {
            clock: Clock::new(spec.warmup),
            wake: (Time::NEVER, ARRIVALS),
            stirred: true,
            points: spec.points.iter().map(Point::new).collect(),
            reviews: BinaryHeap::new(),
            outgoing: Vec::new(),
            numbered: 0,
            works: Works::new(&spec, seed),
            spec: Arc::new(spec),
        };
        (0..site.points.len()).for_each(|point| site.watch_position(point));
        site.settle();
        site
    }

    /// The point that keeps a product. Most sites keep all products, so that the id is the index.
    #[inline]
    fn point_of(&self, product: ProductId) -> usize {
        match self.points.get(product.0 as usize) {
            Some(point) if point.product == product => product.0 as usize,
            _ => self
                .spec
                .points
                .binary_search_by_key(&product, |point| point.product)
                .unwrap_or_else(|_| fail(format_args!("it keeps no product number {}", product.0))),
        }
    }

    #[inline]
    fn pass(&mut self, elapsed: Span) {
        if let Some(warmup) = self.clock.advance(elapsed) {
            self.points.iter_mut().for_each(|point| point.book.restart(warmup));
        }
    }

    fn send(&mut self, port: OutPort, message: impl Into<Message>) {
        self.outgoing.push((port, message.into()));
        self.stirred = true;
    }

    #[inline]
    fn receive(&mut self, inbox: Bag<Message>) {
        for batch in inbox.on(self.spec.deliveries()).filter_map(Message::batch) {
            self.put_away(self.point_of(batch.order.product), batch.quantity);
        }
    }

    /// Takes the bag's orders. Those of its own jobs take their turn by the site's name, as if they
    /// had come by mail.
    #[inline]
    fn take_orders(&mut self, inbox: Bag<Message>) {
        for (InPort(client), message) in inbox.iter() {
            if let Some(order) = message.order() {
                if self.works.has_orders()
                    && self.spec.clients[client as usize].party > Party::Site(self.spec.site)
                {
                    self.order_parts();
                }
                self.take(self.point_of(order.product), Claimant::Client(client), order);
            }
        }
    }

    /// Does what the site woke for, around the mail if any came.
    fn wake_up(&mut self, inbox: Option<Bag<Message>>) {
        self.pass(self.time_advance());
        self.outgoing.clear();
        self.stirred = true;
        inbox.into_iter().for_each(|inbox| self.receive(inbox));
        self.finish_due_work();
        inbox.into_iter().for_each(|inbox| self.take_orders(inbox));
        self.order_parts();
        if self.wake.1 != ARRIVALS {
            self.review(self.wake.1);
        }
        self.settle();
    }

    /// Starts the work that can start, and finds when to wake.
    fn settle(&mut self) {
        self.start_work();
        self.stirred = false;
        let review =
            self.reviews.peek().map_or((Time::NEVER, ARRIVALS), |&Reverse((time, echelon, _))| {
                (time, review_phase(echelon))
            });
        let work = if self.outgoing.is_empty() && !self.works.has_orders() {
            self.works.next_finish()
        } else {
            self.clock.now
        };
        self.wake = review.min((work, ARRIVALS));
    }
}

impl Atomic<Message> for Site {
    #[inline]
    fn time_advance(&self) -> Span {
        self.wake.0 - self.clock.now
    }

    #[inline]
    fn phase(&self) -> Phase {
        self.wake.1
    }

    fn output(&self, outbox: &mut Outbox<Message>) {
        for &(port, message) in &self.outgoing {
            outbox.send(port, message);
        }
    }

    fn internal(&mut self) {
        self.wake_up(None);
    }

    #[inline]
    fn external(&mut self, elapsed: Span, inbox: Bag<Message>) {
        self.pass(elapsed);
        self.receive(inbox);
        self.take_orders(inbox);
        if self.stirred {
            self.settle();
        }
    }

    fn confluent(&mut self, inbox: Bag<Message>) {
        self.wake_up(Some(inbox));
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        let mut last = self.clone();
        last.pass(elapsed);
        let points = last.points.into_iter().map(|point| (point.product, point.book)).collect();
        Some(Record::of(&Books::Site(SiteBooks { site: self.spec.site, points })))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
