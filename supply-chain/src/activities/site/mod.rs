//! A site: its stock points, its storage, its resources and its jobs.
//!
//! This file is the site's clockwork. `orders` takes orders and serves them, `stock` moves goods in
//! and out, `review` places orders, `jobs` makes things, and `work` shares out the resources.

mod books;
mod jobs;
mod orders;
mod plans;
mod review;
mod spec;
mod steering;
mod stock;
mod work;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

pub(crate) use books::{Account, AreaBook, OperationBook, PointBook, SiteBooks, Taker};
use jobs::Jobs;
use orders::Claimant;
use serde::{Deserialize, Serialize};
pub(crate) use spec::*;
pub(crate) use steering::BUYER_SHIFT;
use stock::{Area, Point};
use supplyline_models::*;
use work::Work;

use super::clock::{Clock, Totals};
use super::deliveries::Deliveries;
use super::forms::forms;
use super::log::{Event, Happening, Journal, OrderId};
use super::message::{Batch, Content, Order, Tray};
use super::purchasing::Purchasing;
use super::{ARRIVALS, Message, review_phase};
use crate::tables::{Discipline, Party, ProductId};
use crate::units::{Quantity, UnitTime};

/// Something that is due at the start of an instant. Those of one instant come in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Timer {
    Expiry { point: u32 },
    TaskDone { task: u64 },
    LeadTimeOver { job: u64 },
    Reopening,
    ShiftStart { pool: u32 },
    Impatience { point: u32, client: u32, order: u64 },
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Site<const USES: u8> {
    #[serde(skip)]
    spec: Arc<SiteSpec>,
    clock: Clock,
    wake: (Time, Phase),
    /// Something happened that may have moved `wake`, made room, or given a resource work.
    stirred: bool,
    points: Vec<Point>,
    /// By client.
    counters: Vec<Deliveries>,
    outgoing: Tray,
    /// The time, echelon and point of each review that may order.
    reviews: BinaryHeap<Reverse<(Time, u32, u32)>>,
    timers: BinaryHeap<Reverse<(Time, Timer)>>,
    numbered: u64,
    purchasing: Purchasing,
    jobs: Jobs,
    work: Work,
    areas: Vec<Area>,
    /// Goods that came while it was closed, with the client if they are returns.
    at_gate: Vec<(Option<u32>, Batch)>,
    awaits_reopening: bool,
    paid: Vec<UnitTime>,
    periods: Vec<Totals>,
    journal: Journal,
    /// The order whose goods are being put away.
    cause: Option<OrderId>,
}

forms!(Site(spec: SiteSpec, seed) {
    /// Opening hours and disruptions.
    HOURS = !spec.schedule.is_steady();
    /// Shelf life, storage, handling, levels in days, a program's own rule, and all mail from planners
    /// and components.
    EXTRAS = spec.takes_plans
        || spec.points.iter().any(|point| point.extras.is_some() || point.has_own_rule);
    /// Production and handling. Whatever is made has at least one operation.
    WORK = !spec.operations.is_empty();
    /// Queue disciplines, whole deliveries, patience, declining an order, and payment terms.
    TERMS = spec.queue != Discipline::Oldest || spec.clients.iter().any(Client::has_terms);
    /// The event log.
    LOG = spec.window.logs(seed);
    /// A component that decides what it ships.
    STEERED = spec.is_steered;
});

impl<const USES: u8> Site<USES> {
    fn new(spec: SiteSpec, seed: Seed) -> Self {
        let mut site = Self {
            clock: Clock::new(spec.window),
            wake: (Time::NEVER, ARRIVALS),
            stirred: true,
            points: spec.points.iter().map(Point::new).collect(),
            counters: vec![Deliveries::default(); spec.clients.len()],
            outgoing: Tray::default(),
            reviews: BinaryHeap::new(),
            timers: BinaryHeap::new(),
            numbered: 0,
            purchasing: Purchasing::new(&spec.purchasing),
            jobs: Jobs::default(),
            work: Work::new(&spec, seed),
            areas: vec![Area::default(); spec.areas.len()],
            at_gate: Vec::new(),
            awaits_reopening: false,
            paid: vec![UnitTime::ZERO; spec.resources.len()],
            periods: Vec::new(),
            journal: Journal::new(spec.window, seed),
            cause: None,
            spec: Arc::new(spec),
        };
        for at in 0..site.points.len() {
            site.shelve(at, site.spec.points[at].initial, site.fresh(at));
            site.watch_position(at);
        }
        // The opening stock must count as such even if the warm-up is empty, so cross that boundary now.
        site.pass(Span::ZERO);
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
        if self.clock.advance(elapsed) {
            self.cross_boundaries();
        }
    }

    fn own(&self) -> Party {
        Party::Site(self.spec.site)
    }

    #[inline]
    fn note(&mut self, what: Happening, buyer: Party, order: &Order, quantity: Quantity) {
        if Self::LOG {
            self.journal.note(|| Event {
                cause: self.cause.filter(|_| what == Happening::Issued),
                ..Event::new(self.clock.now, what, buyer, order, quantity, Some(self.spec.site))
            });
        }
    }

    #[inline]
    fn is_steered(&self) -> bool {
        Self::STEERED && self.spec.is_steered
    }

    /// Whether jobs wait to order their parts.
    #[inline]
    fn needs_parts(&self) -> bool {
        Self::WORK && self.jobs.has_orders()
    }

    #[inline(always)]
    fn send(&mut self, port: OutPort, content: Content) {
        self.outgoing.add_with(port, Span::ZERO, || content);
        self.stirred = true;
    }

    fn set_timer(&mut self, time: Time, timer: Timer) {
        self.timers.push(Reverse((time.max(self.clock.now), timer)));
        self.stirred = true;
    }

    /// Whether it is open. If not, it will look at all that waits when it opens again.
    #[inline]
    fn is_open(&mut self) -> bool {
        let open = !Self::HOURS || self.spec.schedule.is_open(self.clock.now);
        if !open && !std::mem::replace(&mut self.awaits_reopening, true) {
            self.set_timer(self.spec.schedule.next_open(self.clock.now), Timer::Reopening);
        }
        open
    }

    fn reopen(&mut self) {
        self.awaits_reopening = false;
        (0..self.points.len()).for_each(|at| self.serve(at));
        for (client, batch) in std::mem::take(&mut self.at_gate) {
            match client {
                Some(client) => self.take_back(client, &batch),
                None => self.unload(&batch),
            }
        }
    }

    #[inline]
    fn take_goods(&mut self, inbox: Bag<Message>) {
        for (InPort(port), message) in inbox.iter() {
            match &message.0 {
                Content::Order(_) => {}
                Content::Batch(batch) if InPort(port) == self.spec.deliveries() => {
                    self.arrive(batch)
                }
                Content::Batch(batch) if Self::EXTRAS => self.ship(batch),
                Content::Returned(batch) => self.take_back(port, batch),
                Content::Declined(order) if Self::EXTRAS && port > self.spec.deliveries().0 => {
                    self.give_up(order)
                }
                Content::Declined(order) => self.order_elsewhere(*order),
                &Content::Plan(product, plan) if Self::EXTRAS => {
                    self.follow(self.point_of(product), plan)
                }
                Content::Enquiry => self.report_status(),
                _ => fail("it got mail that it has no use for"),
            }
        }
    }

    /// Takes the bag's orders. Those of its own jobs take their turn by the site's name, as if they
    /// had come by mail.
    fn take_orders(&mut self, inbox: Bag<Message>) {
        for (InPort(client), message) in inbox.iter() {
            if let Content::Order(order) = &message.0 {
                self.take_order(client, order);
            }
        }
    }

    #[inline(never)]
    fn take_mail(&mut self, inbox: Bag<Message>) {
        self.take_goods(inbox);
        self.take_orders(inbox);
    }

    #[inline(always)]
    fn take_order(&mut self, client: u32, order: &Order) {
        if self.needs_parts() && self.spec.clients[client as usize].party > self.own() {
            self.order_parts();
        }
        match self.is_steered() {
            false => self.take(self.point_of(order.product), Claimant::Client(client), order),
            true => self.pass_on(self.point_of(order.product), client, order),
        }
    }

    /// Handles the timers that are due, as long as they are wanted.
    fn ring(&mut self, wanted: impl Fn(Timer) -> bool) {
        while let Some(&Reverse((time, timer))) = self.timers.peek()
            && time == self.clock.now
            && wanted(timer)
        {
            self.timers.pop();
            match timer {
                Timer::Expiry { point } if Self::EXTRAS => self.expire(point as usize),
                Timer::TaskDone { task } if Self::WORK => self.finish_task(task),
                Timer::LeadTimeOver { job } if Self::WORK => self.next_step(job),
                // Any form may have this one, in a what-if that has taken the site's closure away.
                Timer::Reopening => self.reopen(),
                Timer::ShiftStart { pool } if Self::WORK => self.work.start_shift(pool),
                Timer::Impatience { point, client, order } if Self::TERMS => {
                    self.cancel(point as usize, client, order)
                }
                _ => fail("its saved state is that of another site"),
            }
        }
    }

    /// Does what the site woke for, around the mail if any came.
    fn wake_up(&mut self, inbox: Option<Bag<Message>>) {
        self.pass(self.time_advance());
        self.outgoing.clear();
        if Self::EXTRAS {
            // Goods that spoil now serve nobody.
            self.ring(|timer| matches!(timer, Timer::Expiry { .. }));
        }
        inbox.into_iter().for_each(|inbox| self.take_goods(inbox));
        self.ring(|_| true);
        inbox.into_iter().for_each(|inbox| self.take_orders(inbox));
        if self.needs_parts() {
            self.order_parts();
        }
        if self.wake.1 != ARRIVALS {
            self.review(self.wake.1);
        }
        self.settle();
    }

    /// Fills the room that was freed, starts the work that can start, and finds when to wake.
    fn settle(&mut self) {
        if Self::EXTRAS {
            (0..self.areas.len()).for_each(|area| self.clear_dock(area));
        }
        if Self::WORK {
            self.queue_jobs();
            self.start_tasks();
        }
        self.stirred = false;
        let review =
            self.reviews.peek().map_or((Time::NEVER, ARRIVALS), |&Reverse((time, echelon, _))| {
                (time, review_phase(echelon))
            });
        let timer = self.timers.peek().map_or(Time::NEVER, |&Reverse((time, _))| time);
        let has_mail = !self.outgoing.is_empty() || self.needs_parts();
        self.wake = review.min((if has_mail { self.clock.now } else { timer }, ARRIVALS));
    }
}

impl<const USES: u8> Atomic<Message> for Site<USES> {
    #[inline]
    fn time_advance(&self) -> Span {
        self.wake.0 - self.clock.now
    }

    #[inline]
    fn phase(&self) -> Phase {
        self.wake.1
    }

    fn output(&self, outbox: &mut Outbox<Message>) {
        self.outgoing.send(outbox);
    }

    fn internal(&mut self) {
        self.wake_up(None);
    }

    #[inline]
    fn external(&mut self, elapsed: Span, inbox: Bag<Message>) {
        self.pass(elapsed);
        match inbox.iter().next() {
            // The commonest bag needs no second pass.
            Some((InPort(client), Message(Content::Order(order)))) if inbox.len() == 1 => {
                self.take_order(client, order)
            }
            _ => self.take_mail(inbox),
        }
        if self.stirred {
            self.settle();
        }
    }

    fn confluent(&mut self, inbox: Bag<Message>) {
        self.wake_up(Some(inbox));
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        Some(Record::of(&self.clone().close_books(elapsed)))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
        self.reset_alarms();
    }
}
