//! What a site does for the planners.

use super::Site;
use crate::activities::message::{Content, Plan};
use crate::tables::ProductId;
use crate::units::Quantity;

impl<const USES: u8> Site<USES> {
    /// Takes a plan for a point, which acts on it at its next review.
    pub(super) fn follow(&mut self, at: usize, plan: Plan) {
        let point = &mut self.points[at];
        let extras = point.extras.get_or_insert_default();
        match plan {
            Plan::Levels { reorder_point, order_up_to, lot } => {
                let policy = *extras.policy.insert(self.spec.points[at].policy.with_levels([
                    reorder_point,
                    order_up_to,
                    lot,
                ]));
                extras.recent = None;
                if point.alarm != super::review::BOOKED {
                    point.alarm = policy.trigger();
                }
                self.watch_position(at);
            }
            Plan::Release { quantity, source } => {
                extras.releases.push((quantity, source));
                if extras.releases.len() == 1 {
                    self.book_review_at(at, self.clock.now);
                }
            }
        }
    }

    /// The units of a product that are on hand, on order and owed.
    pub fn levels(&self, product: ProductId) -> Option<[f64; 3]> {
        let point = self.points.iter().find(|point| point.product == product)?;
        let owed: Quantity = point.book.accounts.values().map(|account| account.owed.amount).sum();
        Some(match point.unlimited {
            true => [f64::INFINITY, 0.0, owed.to_f64()],
            false => [
                point.available(Self::EXTRAS),
                point.position - point.available(Self::EXTRAS) + owed,
                owed,
            ]
            .map(Quantity::to_f64),
        })
    }

    pub(super) fn report_status(&mut self) {
        let port = self.spec.status_port();
        for point in self.points.iter().filter(|point| !point.unlimited) {
            let stock = point.available(Self::EXTRAS)
                - point.book.accounts.values().map(|account| account.owed.amount).sum();
            let released = point
                .extras
                .iter()
                .flat_map(|extras| &extras.releases)
                .map(|release| release.0)
                .sum();
            let status = Content::Status {
                product: point.product,
                stock,
                on_order: point.position - stock + released,
            };
            self.outgoing.add(port, supplyline_models::Span::ZERO, status);
        }
        self.stirred = true;
    }
}
