//! A site whose shipping a user's component decides. The site still keeps the stock and the books.

use supplyline_models::{OutPort, Time, fail};

use super::orders::{Claim, Claimant};
use super::{Site, Taker};
use crate::activities::log::Happening;
use crate::activities::message::{Batch, Content, Order};
use crate::activities::tally::open;
use crate::tables::Party;
use crate::units::Quantity;

/// A component sees an order's number with its client's place from this bit up, which makes it unique.
pub(crate) const BUYER_SHIFT: u32 = 40;

impl<const USES: u8> Site<USES> {
    /// Lets an order wait, and tells the component of it. It counts as short unless it is shipped at once.
    pub(super) fn pass_on(&mut self, at: usize, client: u32, order: &Order) {
        let (claimant, now) = (Claimant::Client(client), self.clock.now);
        let account = open(
            &mut self.points[at].book.accounts,
            Taker::Client(self.spec.clients[client as usize].party),
        );
        self.accept(at, account, order.quantity);
        let (urgency, point) = (self.urgency(claimant, order), &mut self.points[at]);
        let book = &mut point.book.accounts[account];
        book.short_orders += 1;
        book.unfilled += order.quantity;
        book.owed.add(order.quantity, now);
        point.waiting.push_back(Claim {
            claimant,
            account,
            order: *order,
            owed: order.quantity,
            urgency,
            taken: now,
        });
        self.watch_position(at);
        self.tell(Content::Order(Order {
            number: u64::from(client) << BUYER_SHIFT | order.number,
            ..*order
        }));
    }

    pub(super) fn tell_of_arrival(&mut self, order: &Order, quantity: Quantity, expires: Time) {
        self.tell(Content::Batch(Batch {
            order: *order,
            quantity,
            source: self.spec.site,
            forgone: Quantity::ZERO,
            expires,
        }));
    }

    pub(super) fn ship(&mut self, batch: &Batch) {
        let (at, place) = self.claim_for(&batch.order);
        let (point, quantity, now) = (&mut self.points[at], batch.quantity, self.clock.now);
        let Claim { claimant, account, order, owed, taken, .. } = point.waiting[place];
        if quantity > owed.min(point.available(Self::EXTRAS)) {
            let (asked, limit) =
                (quantity.to_f64(), if quantity > owed { "owed" } else { "on hand" });
            fail(format_args!(
                "its component told it to ship {asked}, which is more than is {limit}"
            ));
        }
        let book = &mut point.book.accounts[account];
        book.owed.add(-quantity, now);
        if taken == now {
            book.unfilled -= quantity;
            book.short_orders -= u64::from(quantity == owed);
        }
        point.waiting[place].owed -= quantity;
        if quantity == owed {
            point.waiting.remove(place);
        }
        if quantity > Quantity::ZERO {
            self.issue(at, account, claimant, &order, quantity, Quantity::ZERO);
        }
    }

    pub(super) fn give_up(&mut self, order: &Order) {
        let (at, place) = self.claim_for(order);
        let (client, claim) =
            ((order.number >> BUYER_SHIFT) as u32, self.points[at].waiting[place]);
        let buyer @ Party::Customer(_) = self.spec.clients[client as usize].party else {
            fail("its component declined a site's order, which would stay on order for ever")
        };
        self.note(Happening::Short, buyer, &claim.order, claim.owed);
        self.cancel(at, client, claim.order.number);
    }

    fn tell(&mut self, content: Content) {
        self.send(OutPort(self.spec.status_port().0 + 1), content);
    }

    /// The point and the place in its queue of an order that the component names.
    fn claim_for(&self, order: &Order) -> (usize, usize) {
        let (at, claimant) =
            (self.point_of(order.product), Claimant::Client((order.number >> BUYER_SHIFT) as u32));
        let is_meant = |claim: &Claim| {
            claim.claimant == claimant && claim.order.number == order.number % (1 << BUYER_SHIFT)
        };
        let place =
            self.points[at].waiting.iter().position(is_meant).filter(|_| self.spec.is_steered);
        (at, place.unwrap_or_else(|| fail("its component named an order that does not wait here, or is shipped or declined already")))
    }
}
