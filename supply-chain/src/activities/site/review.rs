//! Reviewing stock points and placing their orders.
//!
//! A review that would order nothing leaves no trace, so only those that may order are booked.

use std::cmp::Reverse;

use supplyline_models::{Phase, Span, Time, fail};

use super::{PointSpec, Replenishment, Site};
use crate::activities::log::Happening;
use crate::activities::message::{Content, Order};
use crate::activities::review_phase;
use crate::extensions::Review;
use crate::scenario::Policy;
use crate::tables::SiteId;
use crate::units::{DAY, Quantity, Rate, days};

/// The alarm of a point whose review is booked already.
pub(super) const BOOKED: Quantity = Quantity(i64::MIN);

impl PointSpec {
    /// The position at which to book a review. Levels in days, and a program's own rule, look at every demand.
    pub(super) fn alarm(&self) -> Quantity {
        if self.has_own_rule || self.extras.as_ref().is_some_and(|extras| extras.cover.is_some()) {
            Quantity(i64::MAX)
        } else {
            self.policy.trigger()
        }
    }
}

impl<const USES: u8> Site<USES> {
    #[inline(always)]
    pub(super) fn watch_position(&mut self, at: usize) {
        if self.points[at].position <= self.points[at].alarm {
            self.book_review(at);
        }
    }

    /// A what-if may have other levels than the run whose state it took over.
    pub(super) fn reset_alarms(&mut self) {
        for (point, spec) in self.points.iter_mut().zip(&self.spec.points) {
            let is_planned = point.extras.as_ref().is_some_and(|extras| extras.policy.is_some());
            if point.alarm != BOOKED && !is_planned {
                point.alarm = spec.alarm();
            }
        }
    }

    #[inline(never)]
    fn book_review(&mut self, at: usize) {
        let (spec, point) = (&self.spec.points[at], &self.points[at]);
        // A point reviews once in an instant, even if its own order spoils or is scrapped within it.
        let earliest = self.clock.now + Span((point.last_review == self.clock.now).into());
        let time = spec.reviews.map_or(earliest, |(first, period): (Time, Span)| {
            first + Span((earliest - first).0.next_multiple_of(period.0))
        });
        self.book_review_at(at, time);
    }

    pub(super) fn book_review_at(&mut self, at: usize, time: Time) {
        self.points[at].alarm = BOOKED;
        self.reviews.push(Reverse((
            if Self::HOURS { self.spec.schedule.next_open(time) } else { time },
            self.spec.points[at].echelon,
            at as u32,
        )));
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

    /// A point's policy with its levels in units, as of now.
    fn policy(&mut self, at: usize) -> Policy {
        let (spec, now) = (&self.spec.points[at], self.clock.now);
        let recent = self.points[at].extras.as_mut().and_then(|extras| extras.recent.as_mut());
        let Some(((demands, sum), (window, assumed))) =
            recent.zip(spec.extras.as_ref().and_then(|extras| extras.cover))
        else {
            return spec.policy;
        };
        while let Some(&(_, quantity)) = demands.front().filter(|&&(time, _)| time + window <= now)
        {
            *sum -= quantity;
            demands.pop_front();
        }
        // Until a whole window has passed, the days that have begun stand in for it.
        let seen = Span((now.0 / DAY.0 + 1) * DAY.0).min(window);
        spec.policy.at_rate(match assumed > 0.0 {
            true => (sum.to_f64() + assumed * days(window - seen)) / days(window),
            false => sum.to_f64() / days(seen),
        })
    }

    fn replenish(&mut self, at: usize) {
        if !Self::EXTRAS {
            let (policy, point) = (self.spec.points[at].policy, &mut self.points[at]);
            (point.alarm, point.last_review) = (policy.trigger(), self.clock.now);
            return self.order(at, policy.order(self.points[at].position), None);
        }
        let (planned, releases) = self.points[at]
            .extras
            .as_mut()
            .map(|extras| (extras.policy, std::mem::take(&mut extras.releases)))
            .unwrap_or_default();
        let policy = planned.unwrap_or_else(|| self.policy(at));
        let point = &mut self.points[at];
        (point.alarm, point.last_review) =
            (planned.map_or_else(|| self.spec.points[at].alarm(), Policy::trigger), self.clock.now);
        let wanted = if self.spec.points[at].has_own_rule {
            self.ask_rule(at)
        } else {
            policy.order(point.position)
        };
        self.order(at, wanted, None);
        for (quantity, source) in releases.into_iter().filter(|release| release.0 > Quantity::ZERO)
        {
            self.order(at, policy.in_lots(quantity), source);
        }
    }

    #[cold]
    fn ask_rule(&mut self, at: usize) -> Quantity {
        let (spec, point) = (&self.spec.points[at], &mut self.points[at]);
        let (on_hand, position) = (point.available(Self::EXTRAS).to_f64(), point.position.to_f64());
        let (demand, memory) =
            point.extras.get_or_insert_default().own_rule.get_or_insert_default();
        let (day, demand) = (days(self.clock.now - Time::START), std::mem::take(demand).to_f64());
        let wanted = self.spec.rules[&(self.spec.site, spec.product)](Review {
            day,
            on_hand,
            position,
            demand,
            memory,
        });
        if wanted.is_nan() {
            fail("a policy asked for NaN units");
        }
        let wanted =
            Some(Quantity::ONE.scaled(wanted.max(0.0))).filter(|&wanted| wanted > Quantity::ZERO);
        let wanted = wanted.map_or(Quantity::ZERO, |wanted| spec.policy.in_lots(wanted));
        point.alarm = spec.alarm();
        if spec.reviews.is_some() {
            self.book_review(at);
        }
        wanted
    }

    fn order(&mut self, at: usize, quantity: Quantity, source: Option<SiteId>) {
        if quantity == Quantity::ZERO {
            return;
        }
        self.points[at].position += quantity;
        self.points[at].book.ordered += quantity;
        match self.spec.points[at].replenishment {
            Replenishment::Order { route } => {
                let order = self.new_order(at, quantity);
                match source.and_then(|site| self.spec.purchasing.vendor_at(site)) {
                    Some(vendor) => {
                        vendor.send_after(Span::ZERO, Content::Order(order), &mut self.outgoing)
                    }
                    None => self.purchasing.place(
                        &self.spec.purchasing,
                        route,
                        || order,
                        &mut self.outgoing,
                    ),
                }
            }
            Replenishment::Make(_) if Self::WORK => self.release_jobs(at, quantity),
            _ => fail("it was told to order what it has no source for"),
        }
    }

    pub(super) fn new_order(&mut self, at: usize, quantity: Quantity) -> Order {
        self.numbered += 1;
        self.points[at].book.orders_placed += 1;
        let order = Order::new(
            self.numbered,
            self.points[at].product,
            quantity,
            self.clock.now,
            Rate::ZERO,
        );
        self.note(Happening::Placed, self.own(), &order, quantity);
        order
    }

    pub(super) fn order_elsewhere(&mut self, order: Order) {
        let Replenishment::Order { route } =
            self.spec.points[self.point_of(order.product)].replenishment
        else {
            fail("an order was declined that it did not place");
        };
        self.spec.purchasing.pass_on(route, order, self.clock.now, &mut self.outgoing);
        self.stirred = true;
    }
}
