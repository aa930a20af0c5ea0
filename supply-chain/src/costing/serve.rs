//! Cost follows the goods: what each customer and product cost to serve.
//!
//! Going downstream, each stock point passes all that it has borne to those who took goods from it,
//! in proportion to the units that they took. What nobody took from stays unassigned.

use std::ops::{AddAssign, Index, IndexMut};

use hashbrown::HashMap;

use super::ledger::{Cost, Ledger};
use super::tallies::Tallies;
use crate::Scenario;
use crate::activities::site::Taker;
use crate::tables::{CustomerId, Party, ProductId};
use crate::units::Money;

/// An amount for each kind of cost.
#[derive(Clone, Default)]
pub(crate) struct Served([Money; Cost::ALL.len()]);

impl Served {
    pub fn total(&self) -> Money {
        self.0.iter().copied().sum()
    }
}

impl AddAssign<&Self> for Served {
    fn add_assign(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(amount, other)| *amount += other);
    }
}

impl Index<Cost> for Served {
    type Output = Money;

    fn index(&self, cost: Cost) -> &Money {
        &self.0[cost as usize]
    }
}

impl IndexMut<Cost> for Served {
    fn index_mut(&mut self, cost: Cost) -> &mut Money {
        &mut self.0[cost as usize]
    }
}

pub(crate) struct CostToServe {
    pub by_sale: HashMap<(CustomerId, ProductId), Served>,
    pub unassigned: Money,
}

impl CostToServe {
    pub(super) fn new(scenario: &Scenario, tallies: &Tallies, ledger: &mut Ledger) -> Self {
        let (network, mut by_point) = (&scenario.network, std::mem::take(&mut ledger.by_point));
        let mut served =
            Self { by_sale: std::mem::take(&mut ledger.by_sale), unassigned: ledger.unassigned };
        let mut shares = Vec::new();
        for &at in network.downstream_first.iter().rev() {
            let (point, accounts, borne) = (
                &network.points[at],
                &tallies.points[at].accounts,
                std::mem::take(&mut by_point[at]),
            );
            let taken = accounts.values().map(|account| i128::from(account.issued.change().0));
            if taken.clone().all(|units| units == 0) {
                served.unassigned += borne.total();
                continue;
            }
            shares.clear();
            shares.resize(accounts.len(), Served::default());
            for &cost in Cost::ALL.iter().filter(|&&cost| borne[cost] != Money::ZERO) {
                shares
                    .iter_mut()
                    .zip(borne[cost].shared(taken.clone()))
                    .for_each(|(share, amount)| share[cost] = amount);
            }
            for (&taker, share) in accounts.keys().zip(&shares) {
                *match taker {
                    Taker::Client(Party::Customer(customer)) => {
                        served.by_sale.entry((customer, point.product)).or_default()
                    }
                    Taker::Client(Party::Site(site)) => {
                        &mut by_point[network.point_index[&(site, point.product)]]
                    }
                    Taker::Jobs(made) => &mut by_point[network.point_index[&(point.site, made)]],
                } += share;
            }
        }
        served
    }
}
