//! Reviewing stock points and placing their orders.
//!
//! A review that would order nothing leaves no trace, so only those that will order are booked.

use std::cmp::Reverse;

use supplyline_models::{Phase, Span, Time};

use super::{Replenishment, Site};
use crate::activities::{Order, review_phase};
use crate::units::{Quantity, Rate};

impl Site {
    #[inline]
    pub(super) fn watch_position(&mut self, at: usize) {
        if self.points[at].position <= self.points[at].alarm {
            self.book_review(at);
        }
    }

    fn book_review(&mut self, at: usize) {
        let (spec, now) = (&self.spec.points[at], self.clock.now);
        let time = spec.reviews.map_or(now, |(first, period): (Time, Span)| {
            first + Span((now - first).0.next_multiple_of(period.0))
        });
        self.points[at].alarm = Quantity(i64::MIN);
        self.reviews.push(Reverse((time, spec.echelon, at as u32)));
        self.stirred = true;
    }

    /// Holds the reviews of one echelon, by product.
    pub(super) fn review(&mut self, phase: Phase) {
        while let Some(&Reverse((time, echelon, at))) = self.reviews.peek()
            && (time, review_phase(echelon)) == (self.clock.now, phase)
        {
            self.reviews.pop();
            self.replenish(at as usize);
        }
    }

    fn replenish(&mut self, at: usize) {
        let (spec, point) = (&self.spec.points[at], &mut self.points[at]);
        let quantity = spec.policy.order(point.position);
        point.alarm = spec.policy.reorder_point();
        point.position += quantity;
        point.book.orders_placed += 1;
        self.numbered += 1;
        let order = Order {
            number: self.numbered,
            product: spec.product,
            quantity,
            placed: self.clock.now,
            price: Rate::ZERO,
        };
        match spec.replenishment {
            Replenishment::Order(source) => self.send(source, order),
            Replenishment::Make(_) => self.release_job(at, order),
            Replenishment::Never | Replenishment::Unlimited => {}
        }
    }
}
