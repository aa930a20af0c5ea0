//! What a customer does with a delivery.

use supplyline_models::{Span, Time};

use super::Customer;
use crate::activities::log::{Event, Happening};
use crate::activities::message::{Batch, Content};
use crate::tables::Party;

impl<const USES: u8> Customer<USES> {
    pub(super) fn receive(&mut self, batch: &Batch) {
        let (spec, now, key) = (&*self.spec, self.clock.now, (batch.order.product, batch.source));
        let [incorrect, returns, return_times, resales] = &mut *self.chances;
        self.books.sales.entry(key).or_default().deliver(batch, now);
        let habits = spec.habits.as_ref().filter(|_| Self::HABITS);
        let goes_wrong =
            || habits.is_some_and(|habits| incorrect.uniform() < habits.incorrect_rate);
        let receipt =
            self.books.deliveries.receive(batch, spec.promised_time, &self.clock, goes_wrong);
        if Self::LOG && self.journal.is_kept() {
            let happenings = [
                (Happening::Delivered, true),
                (Happening::Late, receipt.newly_late),
                (Happening::Incorrect, receipt.incorrect),
            ];
            for (what, _) in happenings.into_iter().filter(|&(_, happened)| happened) {
                self.journal.note(|| {
                    Event::new(
                        now,
                        what,
                        Party::Customer(spec.customer),
                        &batch.order,
                        batch.quantity,
                        Some(batch.source),
                    )
                });
            }
        }

        let Some(habits) = habits else { return };
        let aftermath = self.books.aftermath.entry(key).or_default();
        aftermath.late_orders += u64::from(receipt.newly_late);
        aftermath.lateness += batch.quantity * receipt.lateness;
        aftermath.incorrect_orders += u64::from(receipt.incorrect);
        if habits.payment_terms > Span::ZERO {
            aftermath.credit.invoice(
                batch.order.price * batch.quantity,
                habits.payment_terms,
                &self.clock,
            );
        }
        if returns.uniform() < habits.return_rate
            && let Some(vendor) = spec.purchasing.vendor_at(batch.source)
        {
            let expires =
                if resales.uniform() < habits.resale_rate { batch.expires } else { Time::START };
            vendor.send_after(
                habits.return_time.draw(return_times),
                Content::Returned(Batch { expires, ..*batch }),
                &mut self.replies,
            );
        }
    }
}
