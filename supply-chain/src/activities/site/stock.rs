//! Taking orders and serving them from stock.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use supplyline_models::OutPort;

use super::{PointBook, PointSpec, Replenishment, Site, Taker};
use crate::activities::tally::{Level, open};
use crate::activities::{Batch, Order};
use crate::tables::ProductId;
use crate::units::Quantity;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Point {
    pub product: ProductId,
    unlimited: bool,
    /// On hand, plus on order, less owed.
    pub position: Quantity,
    /// A review is booked when the position falls to this. It is out of reach while one is booked.
    pub alarm: Quantity,
    pub book: PointBook,
    waiting: VecDeque<Claim>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Claimant {
    Client(u32),
    /// A job for this product. The order's number is the job's.
    Job(ProductId),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Claim {
    claimant: Claimant,
    account: usize,
    order: Order,
    owed: Quantity,
}

impl Point {
    pub fn new(spec: &PointSpec) -> Self {
        Self {
            product: spec.product,
            unlimited: matches!(spec.replenishment, Replenishment::Unlimited),
            position: spec.initial,
            alarm: spec.policy.reorder_point(),
            book: PointBook { on_hand: Level::starting_at(spec.initial), ..PointBook::default() },
            waiting: VecDeque::new(),
        }
    }
}

impl Site {
    /// Who a claimant is, and whether it gives up on what is not on hand.
    #[inline]
    fn terms(&self, claimant: Claimant) -> (Taker, bool) {
        match claimant {
            Claimant::Client(client) => {
                let client = &self.spec.clients[client as usize];
                (Taker::Client(client.party), client.loses_shortfall)
            }
            Claimant::Job(product) => (Taker::Jobs(product), false),
        }
    }

    #[inline]
    pub(super) fn take(&mut self, at: usize, claimant: Claimant, order: &Order) {
        let (taker, loses_shortfall) = self.terms(claimant);
        let point = &mut self.points[at];
        let filled = if point.unlimited {
            order.quantity
        } else {
            order.quantity.min(point.book.on_hand.amount)
        };
        let index = open(&mut point.book.accounts, taker);
        let (account, short) = (&mut point.book.accounts[index], order.quantity - filled);
        account.orders += 1;
        account.ordered += order.quantity;
        point.position -= order.quantity;
        if short > Quantity::ZERO {
            account.unfilled += short;
            if loses_shortfall {
                account.lost += short;
                point.position += short;
            } else {
                account.owed.add(short, self.clock.now);
                point.waiting.push_back(Claim {
                    claimant,
                    account: index,
                    order: *order,
                    owed: short,
                });
            }
        }
        if filled > Quantity::ZERO {
            self.issue(at, index, claimant, order, filled);
        }
        self.watch_position(at);
    }

    /// Adds goods to the stock, and serves the waiting orders from them, oldest first.
    pub(super) fn put_away(&mut self, at: usize, quantity: Quantity) {
        let now = self.clock.now;
        self.points[at].book.on_hand.add(quantity, now);
        while let Some(&Claim { claimant, account, order, owed }) = self.points[at].waiting.front()
        {
            let point = &mut self.points[at];
            let served = owed.min(point.book.on_hand.amount);
            if served == Quantity::ZERO {
                break;
            }
            point.book.accounts[account].owed.add(-served, now);
            point.waiting[0].owed -= served;
            if served == owed {
                point.waiting.pop_front();
            }
            self.issue(at, account, claimant, &order, served);
        }
    }

    #[inline]
    fn issue(
        &mut self,
        at: usize,
        account: usize,
        claimant: Claimant,
        order: &Order,
        quantity: Quantity,
    ) {
        let (now, point) = (self.clock.now, &mut self.points[at]);
        if !point.unlimited {
            point.book.on_hand.add(-quantity, now);
        }
        let batch = Batch { order: *order, quantity, source: self.spec.site };
        match claimant {
            Claimant::Job(_) => self.issue_part(order.number, quantity),
            Claimant::Client(index) => match &self.spec.clients[index as usize] {
                client if client.at_counter => {
                    point.book.accounts[account].sales.deliver(&batch, now)
                }
                _ => self.send(OutPort(index), batch),
            },
        }
    }
}
