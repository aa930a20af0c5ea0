//! Taking orders, keeping those that must wait, and serving them.

use serde::{Deserialize, Serialize};
use supplyline_models::{OutPort, Time, fail};

use super::work::Purpose;
use super::{Site, Taker, Timer};
use crate::activities::log::Happening;
use crate::activities::message::{Batch, Content, Order};
use crate::activities::tally::open;
use crate::tables::{Discipline, Party, ProductId};
use crate::units::Quantity;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Claimant {
    Client(u32),
    /// A job for this product. The order's number is the job's.
    Job(ProductId),
}

/// What a queue's discipline can go by.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Urgency {
    pub priority: i32,
    pub due: Time,
}

impl Urgency {
    pub const NONE: Self = Self { priority: i32::MAX, due: Time::NEVER };
    /// Lower goes first, and among equals the older.
    pub fn rank(self, discipline: Discipline) -> i64 {
        match discipline {
            Discipline::Oldest => 0,
            Discipline::Priority => self.priority.into(),
            Discipline::DueDate => self.due.0.min(i64::MAX as u64) as i64,
        }
    }
}

/// An order that waits.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Claim {
    pub claimant: Claimant,
    pub account: usize,
    pub order: Order,
    pub owed: Quantity,
    pub urgency: Urgency,
    pub taken: Time,
}

impl<const USES: u8> Site<USES> {
    #[inline]
    fn taker(&self, claimant: Claimant) -> Taker {
        match claimant {
            Claimant::Client(client) => Taker::Client(self.spec.clients[client as usize].party),
            Claimant::Job(product) => Taker::Jobs(product),
        }
    }

    fn client(&self, claimant: Claimant) -> Option<&super::Client> {
        if let Claimant::Client(client) = claimant {
            self.spec.clients.get(client as usize)
        } else {
            None
        }
    }

    fn buyer(&self, claimant: Claimant) -> Party {
        self.client(claimant).map_or(self.own(), |client| client.party)
    }

    pub(super) fn urgency(&self, claimant: Claimant, order: &Order) -> Urgency {
        match self.client(claimant) {
            Some(client) => {
                Urgency { priority: client.priority, due: order.placed + client.promised_time }
            }
            None => self.jobs.urgency(order.number),
        }
    }

    #[inline(always)]
    pub(super) fn take(&mut self, at: usize, claimant: Claimant, order: &Order) {
        let taker = self.taker(claimant);
        let point = &mut self.points[at];
        let account = open(&mut point.book.accounts, taker);
        if point.waiting.is_empty()
            && point.available(Self::EXTRAS) >= order.quantity
            && self.is_open()
        {
            self.accept(at, account, order.quantity);
            self.issue(at, account, claimant, order, order.quantity, Quantity::ZERO);
        } else {
            self.take_in_shortage(at, account, claimant, order);
        }
        self.watch_position(at);
    }

    #[inline(always)]
    pub(super) fn accept(&mut self, at: usize, account: usize, quantity: Quantity) {
        let point = &mut self.points[at];
        let account = &mut point.book.accounts[account];
        account.orders += 1;
        account.ordered += quantity;
        point.position -= quantity;
        if Self::EXTRAS
            && let Some(extras) = &mut point.extras
        {
            extras.remember(self.clock.now, quantity);
        }
    }

    #[inline(never)]
    fn take_in_shortage(&mut self, at: usize, account: usize, claimant: Claimant, order: &Order) {
        let (is_open, urgency, buyer, discipline) =
            (self.is_open(), self.urgency(claimant, order), self.buyer(claimant), self.spec.queue);
        let (loses, whole, patience, reply_port) =
            self.client(claimant).map_or((false, false, None, None), |client| {
                (client.loses_shortfall, client.wants_whole, client.patience, client.reply_port)
            });
        let point = &self.points[at];
        // Stock that an earlier order waits on, to be sent whole, is not there for this one.
        let is_ahead = |claim: &Claim| claim.urgency.rank(discipline) <= urgency.rank(discipline);
        let place =
            if Self::TERMS { point.waiting.partition_point(is_ahead) } else { point.waiting.len() };
        let available =
            if is_open && place == 0 { point.available(Self::EXTRAS) } else { Quantity::ZERO };
        let filled = if Self::TERMS && whole && available < order.quantity {
            Quantity::ZERO
        } else {
            available.min(order.quantity)
        };
        let (short, declines) = (order.quantity - filled, Self::TERMS && order.attempt > 0);
        if filled > Quantity::ZERO || !declines {
            self.accept(at, account, if declines { filled } else { order.quantity });
        }
        if short > Quantity::ZERO && declines {
            self.note(Happening::Declined, buyer, order, short);
            self.send(
                reply_port.unwrap_or_else(|| fail("it got an order that it has no way to decline")),
                Content::Declined(Order { quantity: short, ..*order }),
            );
        } else if short > Quantity::ZERO {
            self.note(
                if is_open { Happening::Short } else { Happening::SiteClosed },
                buyer,
                order,
                short,
            );
            let point = &mut self.points[at];
            let book = &mut point.book.accounts[account];
            book.short_orders += 1;
            book.unfilled += short;
            if loses {
                book.lost += short;
                point.position += short;
                self.note(Happening::Lost, buyer, order, short);
            } else {
                book.owed.add(short, self.clock.now);
                if Self::WORK {
                    let before = point.pressing.unwrap_or(Urgency::NONE);
                    point.pressing = Some(Urgency {
                        priority: before.priority.min(urgency.priority),
                        due: before.due.min(urgency.due),
                    });
                }
                point.waiting.insert(
                    place,
                    Claim {
                        claimant,
                        account,
                        order: *order,
                        owed: short,
                        urgency,
                        taken: self.clock.now,
                    },
                );
                if Self::TERMS
                    && let (Some(patience), Claimant::Client(client)) = (patience, claimant)
                {
                    self.set_timer(
                        order.placed + patience,
                        Timer::Impatience { point: at as u32, client, order: order.number },
                    );
                }
            }
        }
        if filled > Quantity::ZERO {
            self.issue(
                at,
                account,
                claimant,
                order,
                filled,
                if loses && !declines { short } else { Quantity::ZERO },
            );
        }
    }

    /// Serves the waiting orders in turn, as far as the stock goes.
    pub(super) fn serve(&mut self, at: usize) {
        while let Some(&Claim { claimant, account, order, owed, .. }) =
            self.points[at].waiting.front()
        {
            let served = owed.min(self.points[at].available(Self::EXTRAS));
            let holds_out = Self::TERMS
                && served < owed
                && self.client(claimant).is_some_and(|client| client.wants_whole);
            if served == Quantity::ZERO || holds_out || self.is_steered() || !self.is_open() {
                break;
            }
            let point = &mut self.points[at];
            point.book.accounts[account].owed.add(-served, self.clock.now);
            point.waiting[0].owed -= served;
            if served == owed {
                point.waiting.pop_front();
            }
            self.issue(at, account, claimant, &order, served, Quantity::ZERO);
        }
    }

    /// Gives up what is still owed on an order, if any is.
    pub(super) fn cancel(&mut self, at: usize, client: u32, number: u64) {
        let point = &mut self.points[at];
        let place = point.waiting.iter().position(|claim| {
            claim.claimant == Claimant::Client(client) && claim.order.number == number
        });
        let Some(claim) = place.and_then(|place| point.waiting.remove(place)) else { return };
        let account = &mut point.book.accounts[claim.account];
        account.owed.add(-claim.owed, self.clock.now);
        account.lost += claim.owed;
        point.position += claim.owed;
        self.note(Happening::Cancelled, self.buyer(claim.claimant), &claim.order, claim.owed);
        self.serve(at);
    }

    #[inline(always)]
    pub(super) fn issue(
        &mut self,
        at: usize,
        account: usize,
        claimant: Claimant,
        order: &Order,
        quantity: Quantity,
        forgone: Quantity,
    ) {
        let source = self.spec.site;
        let batch = || Batch { order: *order, quantity, source, forgone, expires: Time::NEVER };
        let point = &mut self.points[at];
        let book = &mut point.book.accounts[account];
        book.issued.add(quantity, self.clock.now);
        if Self::TERMS
            && let Claimant::Client(client) = claimant
            && let terms @ [_, ..] = &self.spec.clients[client as usize].terms[..]
        {
            book.invoice(at, quantity, terms, &self.clock);
        }
        if Self::EXTRAS && point.extras.is_some() || Self::LOG && self.journal.is_kept() {
            return self.issue_by_lot(at, account, claimant, batch());
        }
        if !point.unlimited {
            point.book.on_hand.add(-quantity, self.clock.now);
        }
        self.hand_over(at, account, claimant, &batch());
    }

    #[inline(never)]
    fn issue_by_lot(&mut self, at: usize, account: usize, claimant: Claimant, whole: Batch) {
        self.note(Happening::Issued, self.buyer(claimant), &whole.order, whole.quantity);
        let (mut batches, mut remaining) = (Vec::new(), whole.quantity);
        while remaining > Quantity::ZERO {
            let (quantity, expires) = self.withdraw(at, remaining);
            batches.push(Batch { quantity, expires, ..whole });
            remaining -= quantity;
        }
        match (self.spec.points[at].extras.as_ref().and_then(|extras| extras.picking), claimant) {
            (Some(operation), Claimant::Client(client)) if Self::WORK => {
                self.add_task(
                    operation,
                    whole.order,
                    whole.quantity,
                    self.urgency(claimant, &whole.order),
                    Purpose::Pick { client, account, batches },
                );
            }
            _ => batches.iter().for_each(|batch| self.hand_over(at, account, claimant, batch)),
        }
    }

    /// Gives goods that have left the stock to a job, a lane or a customer.
    #[inline(always)]
    pub(super) fn hand_over(
        &mut self,
        at: usize,
        account: usize,
        claimant: Claimant,
        batch: &Batch,
    ) {
        let Claimant::Client(index) = claimant else {
            return self.issue_part(batch.order.number, batch.quantity);
        };
        let (client, account) =
            (&self.spec.clients[index as usize], &mut self.points[at].book.accounts[account]);
        if !client.at_counter {
            return self.send(OutPort(index), Content::Batch(*batch));
        }
        account.sales.deliver(batch, self.clock.now);
        let receipt =
            self.counters[index as usize]
                .receive(batch, client.promised_time, &self.clock, || false);
        if Self::LOG && self.journal.is_kept() {
            self.note_delivery(client.party, batch.order, batch.quantity, receipt.newly_late);
        }
    }

    #[cold]
    fn note_delivery(&mut self, buyer: Party, order: Order, quantity: Quantity, is_late: bool) {
        self.note(Happening::Delivered, buyer, &order, quantity);
        if is_late {
            self.note(Happening::Late, buyer, &order, quantity);
        }
    }
}
