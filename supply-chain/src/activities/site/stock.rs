//! Goods on their way into stock, on the shelves, and at the dock when there is no room.
//!
//! Orders can take goods straight from the dock, so a full store holds up nothing that is wanted.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use supplyline_models::{Span, Time};

use super::orders::{Claim, Urgency};
use super::work::Purpose;
use super::{AreaBook, Extras, PointBook, PointSpec, Replenishment, Site, Taker, Timer};
use crate::activities::log::Happening;
use crate::activities::message::{Batch, Order};
use crate::activities::tally::open;
use crate::scenario::Policy;
use crate::tables::{ProductId, SiteId};
use crate::units::{Quantity, Rate};

/// What each order touches comes first, and is kept there so that it spans few cache lines.
#[derive(Clone, Serialize, Deserialize)]
#[repr(C)]
pub(super) struct Point {
    pub product: ProductId,
    pub unlimited: bool,
    /// On hand, plus on order, less owed.
    pub position: Quantity,
    /// A review is booked when the position falls to this. It is out of reach while one is booked.
    pub alarm: Quantity,
    pub extras: Option<Box<PointExtras>>,
    pub waiting: VecDeque<Claim>,
    pub book: PointBook,
    pub last_review: Time,
    /// The most pressing of the orders that have had to wait since it last released a job. Only sites
    /// with operations keep it.
    pub pressing: Option<Urgency>,
}

/// Quantities with the times at which they spoil.
type Lots = VecDeque<(Time, Quantity)>;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PointExtras {
    /// For a perishable: what is on hand, soonest to spoil first.
    lots: Lots,
    /// What waits for room, in the same order, and its sum.
    dock: Lots,
    docked: Quantity,
    /// For levels in days: the recent demand by time, and its sum.
    pub recent: Option<(VecDeque<(Time, Quantity)>, Quantity)>,
    /// The policy with the levels that the inventory planner last set.
    pub policy: Option<Policy>,
    /// What the supply planner has told it to order, and from where.
    pub releases: Vec<(Quantity, Option<SiteId>)>,
    /// For a program's own rule: the demand since it was last asked, and its memory.
    pub own_rule: Option<(Quantity, Vec<f64>)>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Area {
    /// The points that have goods at the dock, longest waiting first.
    queue: VecDeque<usize>,
    pub book: AreaBook,
}

impl Point {
    pub fn new(spec: &PointSpec) -> Self {
        let mut extras = spec.extras.as_ref().map(|extras| {
            Box::new(PointExtras {
                recent: extras.cover.map(|_| Default::default()),
                ..PointExtras::default()
            })
        });

        if spec.has_own_rule {
            extras.get_or_insert_default().own_rule = Some(Default::default());
        }
        let unlimited = matches!(spec.replenishment, Replenishment::Unlimited);
        Self {
            product: spec.product,
            unlimited,
            position: spec.initial,
            alarm: spec.alarm(),
            extras,
            waiting: VecDeque::new(),
            book: PointBook::default(),
            last_review: Time::NEVER,
            pressing: None,
        }
    }

    /// `may_dock` is false where the site is known to have no dock, which spares the test.
    #[inline(always)]
    pub fn available(&self, may_dock: bool) -> Quantity {
        match &self.extras {
            _ if self.unlimited => Quantity(i64::MAX),
            Some(extras) if may_dock => self.book.on_hand.amount + extras.docked,
            _ => self.book.on_hand.amount,
        }
    }
}

impl PointExtras {
    #[inline(never)]
    pub fn remember(&mut self, now: Time, demand: Quantity) {
        if let Some((sum, _)) = &mut self.own_rule {
            *sum += demand;
        }
        if let Some((demands, sum)) = &mut self.recent {
            demands.push_back((now, demand));
            *sum += demand;
        }
    }
}

/// Takes up to `most` from the first lot.
fn take_from(lots: &mut Lots, most: Quantity) -> Option<(Quantity, Time)> {
    let (expires, left) = lots.front_mut()?;
    let taken = (most.min(*left), *expires);
    *left -= taken.0;
    if *left == Quantity::ZERO {
        lots.pop_front();
    }
    Some(taken)
}

impl<const USES: u8> Site<USES> {
    #[inline]
    fn extras(&self, at: usize) -> Option<&Extras> {
        if Self::EXTRAS { self.spec.points[at].extras.as_deref() } else { None }
    }

    #[inline]
    fn storage(&self, at: usize) -> Option<(usize, Quantity)> {
        self.extras(at)?.storage.map(|(area, size)| (area as usize, size))
    }

    /// When goods that are new now will spoil.
    pub(super) fn fresh(&self, at: usize) -> Time {
        self.clock.now + self.extras(at).and_then(|extras| extras.shelf_life).unwrap_or(Span::NEVER)
    }

    pub(super) fn arrive(&mut self, batch: &Batch) {
        self.note(Happening::Arrived, self.own(), &batch.order, batch.quantity);
        if self.is_open() {
            return self.unload(batch);
        }
        self.note(Happening::SiteClosed, self.own(), &batch.order, batch.quantity);
        self.at_gate.push((None, *batch));
    }

    pub(super) fn unload(&mut self, batch: &Batch) {
        let at = self.point_of(batch.order.product);
        match self.points[at].extras.as_ref().and_then(|_| self.extras(at)?.receiving) {
            Some(operation) if Self::WORK => self.add_task(
                operation,
                batch.order,
                batch.quantity,
                self.points[at].waiting.front().map_or(Urgency::NONE, |claim| claim.urgency),
                Purpose::Receive { expires: batch.expires },
            ),
            _ => self.put_away(at, &batch.order, batch.quantity, batch.expires),
        }
    }

    pub(super) fn take_back(&mut self, client: u32, batch: &Batch) {
        if !self.is_open() {
            return self.at_gate.push((Some(client), *batch));
        }
        let (at, buyer) =
            (self.point_of(batch.order.product), self.spec.clients[client as usize].party);
        let fit = batch.expires == Time::NEVER
            && self.fresh(at) == Time::NEVER
            && !self.points[at].unlimited;
        let (point, restocked) =
            (&mut self.points[at], if fit { batch.quantity } else { Quantity::ZERO });
        let account = open(&mut point.book.accounts, Taker::Client(buyer));
        let rare = point.book.accounts[account].rare.get_or_insert_default();
        rare.returned += batch.quantity;
        rare.restocked += restocked;
        rare.refunds += batch.order.price * batch.quantity;
        point.position += restocked;
        self.note(Happening::Returned, buyer, &batch.order, batch.quantity);
        if !fit {
            self.note(Happening::Discarded, buyer, &batch.order, batch.quantity);
        }
        self.shelve(at, restocked, Time::NEVER);
        self.serve(at);
    }

    /// Takes in the goods of one of its own orders or jobs, and serves the waiting orders from them.
    pub(super) fn put_away(&mut self, at: usize, order: &Order, quantity: Quantity, expires: Time) {
        if !(Self::EXTRAS || Self::LOG || Self::STEERED) {
            self.admit(at, quantity, expires);
            return self.serve(at);
        }
        self.cause = Some((self.own(), order.number));
        match self.storage(at) {
            _ if expires <= self.clock.now => self.spoil_unshelved(at, quantity),
            Some((area, _)) => self.dock(at, area, quantity, expires),
            None => self.admit(at, quantity, expires),
        }
        if self.is_steered() && expires > self.clock.now {
            self.tell_of_arrival(order, quantity, expires);
        }
        self.serve(at);
        if let Some((area, _)) = self.storage(at) {
            self.clear_dock(area);
        }
        let docked = self.points[at]
            .extras
            .as_ref()
            .map_or(Quantity::ZERO, |extras| extras.docked.min(quantity));
        if docked > Quantity::ZERO {
            self.note(Happening::NoRoom, self.own(), order, docked);
        }
        if docked < quantity || docked == Quantity::ZERO {
            self.note(Happening::Stocked, self.own(), order, quantity - docked);
        }
        self.cause = None;
    }

    fn dock(&mut self, at: usize, area: usize, quantity: Quantity, expires: Time) {
        let extras = self.points[at].extras.get_or_insert_default();
        extras
            .dock
            .insert(extras.dock.partition_point(|lot| lot.0 <= expires), (expires, quantity));
        extras.docked += quantity;
        let area = &mut self.areas[area];
        area.book.docked.add(quantity, self.clock.now);
        area.queue.extend((!area.queue.contains(&at)).then_some(at));
        if expires != Time::NEVER {
            self.set_timer(expires, Timer::Expiry { point: at as u32 });
        }
    }

    /// Moves up to `most` from the dock to the shelves, room or no room.
    fn undock(&mut self, at: usize, mut most: Quantity) {
        let Some((area, _)) = self.storage(at) else { return };
        while most > Quantity::ZERO
            && let Some(extras) = &mut self.points[at].extras
            && let Some((quantity, expires)) = take_from(&mut extras.dock, most)
        {
            extras.docked -= quantity;
            most -= quantity;
            self.areas[area].book.docked.add(-quantity, self.clock.now);
            self.admit(at, quantity, expires);
        }
    }

    /// Shelves what there is room for, in whole units where the goods come so.
    pub(super) fn clear_dock(&mut self, area: usize) {
        while let Some(&at) = self.areas[area].queue.front() {
            let docked =
                self.points[at].available(Self::EXTRAS) - self.points[at].book.on_hand.amount;
            let room = (self.spec.areas[area] - self.areas[area].book.used.amount)
                .holds(self.storage(at).map_or(Quantity::ZERO, |(_, size)| size));
            if room < docked {
                return self.undock(at, room - Quantity(room.0 % Quantity::ONE.0));
            }
            self.undock(at, docked);
            self.areas[area].queue.pop_front();
        }
    }

    fn admit(&mut self, at: usize, quantity: Quantity, expires: Time) {
        self.points[at].book.received.add(quantity, self.clock.now);
        self.shelve(at, quantity, expires);
    }

    pub(super) fn shelve(&mut self, at: usize, quantity: Quantity, expires: Time) {
        self.change_stock(at, quantity);
        if Self::EXTRAS
            && let Some(extras) = self.points[at]
                .extras
                .as_mut()
                .filter(|_| expires != Time::NEVER && quantity > Quantity::ZERO)
        {
            match extras.lots.binary_search_by_key(&expires, |&(expires, _)| expires) {
                Ok(lot) => extras.lots[lot].1 += quantity,
                Err(place) => {
                    extras.lots.insert(place, (expires, quantity));
                    self.set_timer(expires, Timer::Expiry { point: at as u32 });
                }
            }
        }
    }

    fn change_stock(&mut self, at: usize, change: Quantity) {
        let point = &mut self.points[at];
        let before = point.book.on_hand.amount;
        point.book.on_hand.add(change, self.clock.now);
        if Self::EXTRAS
            && let Some((area, size)) = point.extras.is_some().then(|| self.storage(at)).flatten()
        {
            self.areas[area]
                .book
                .used
                .add((before + change) * size - before * size, self.clock.now);
            self.stirred |= !self.areas[area].queue.is_empty();
        }
    }

    /// Takes up to `most` out of stock, from the lot that spoils first. That much must be available.
    pub(super) fn withdraw(&mut self, at: usize, most: Quantity) -> (Quantity, Time) {
        if self.points[at].unlimited {
            return (most, self.fresh(at));
        }
        let shelved = self.points[at].book.on_hand.amount;
        let sooner_at_dock = self.points[at].extras.as_ref().and_then(|extras| {
            extras
                .dock
                .front()
                .filter(|docked| extras.lots.front().is_some_and(|lot| docked.0 < lot.0))
        });
        self.undock(at, sooner_at_dock.map_or(most - shelved, |&(_, quantity)| quantity.min(most)));
        let lot = self.points[at]
            .extras
            .as_mut()
            .and_then(|extras| take_from(&mut extras.lots, most))
            .unwrap_or((most, Time::NEVER));
        self.change_stock(at, -lot.0);
        lot
    }

    /// Writes off what has spoilt, on the shelves and at the dock.
    pub(super) fn expire(&mut self, at: usize) {
        let (now, storage) = (self.clock.now, self.storage(at));
        let Some(extras) = &mut self.points[at].extras else { return };
        let [shelved, docked] = [&mut extras.lots, &mut extras.dock].map(|lots| {
            let spoilt = lots.iter().filter(|lot| lot.0 <= now).map(|lot| lot.1).sum::<Quantity>();
            lots.retain(|lot| lot.0 > now);
            spoilt
        });
        extras.docked -= docked;
        storage.into_iter().for_each(|(area, _)| self.areas[area].book.docked.add(-docked, now));
        self.spoil_unshelved(at, docked);
        self.change_stock(at, -shelved);
        self.write_off(at, shelved);
    }

    fn spoil_unshelved(&mut self, at: usize, quantity: Quantity) {
        self.points[at].book.received.add(quantity, self.clock.now);
        self.write_off(at, quantity);
    }

    fn write_off(&mut self, at: usize, quantity: Quantity) {
        if quantity > Quantity::ZERO {
            let point = &mut self.points[at];
            point.book.expired += quantity;
            point.position -= quantity;
            let no_order = Order::new(0, point.product, quantity, self.clock.now, Rate::ZERO);
            self.note(Happening::Expired, self.own(), &no_order, quantity);
            self.watch_position(at);
        }
    }
}
