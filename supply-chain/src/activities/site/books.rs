//! What a site counts.

use serde::{Deserialize, Serialize};
use supplyline_models::Time;

use crate::activities::tally::{Level, Sales, Tallies};
use crate::tables::{Party, ProductId, SiteId};
use crate::units::Quantity;

#[derive(Serialize, Deserialize)]
pub(crate) struct SiteBooks {
    pub site: SiteId,
    pub points: Vec<(ProductId, PointBook)>,
}

/// Who takes goods from a stock point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Taker {
    Client(Party),
    /// The site's own jobs for this product.
    Jobs(ProductId),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct PointBook {
    pub on_hand: Level,
    pub accounts: Tallies<Taker, Account>,
    pub orders_placed: u64,
    /// How many units of its resource its jobs hold.
    pub busy: Level,
}

/// The dealings of one taker with one stock point.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Account {
    pub orders: u64,
    pub ordered: Quantity,
    /// Not on hand when it was ordered.
    pub unfilled: Quantity,
    pub lost: Quantity,
    pub owed: Level,
    /// What was handed over at the counter.
    pub sales: Sales,
}

impl PointBook {
    pub fn restart(&mut self, now: Time) {
        self.on_hand.restart(now);
        self.busy.restart(now);
        self.orders_placed = 0;
        for account in self.accounts.values_mut() {
            *account =
                Account { owed: account.owed, sales: account.sales.clone(), ..Account::default() };
            account.owed.restart(now);
            account.sales.restart(now);
        }
    }
}
