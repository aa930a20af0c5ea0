//! Reads the figures of one replication off its ledger.

use std::collections::BTreeMap;

use supplyline_models::{Fault, Rank, Record, attempt, fail};

use super::declare::{Key, Sample};
use super::figures::*;
use crate::Scenario;
use crate::activities::site::{Account, Taker};
use crate::costing::{Cost, Ledger};
use crate::tables::Party;
use crate::units::{Money, Quantity, UnitTime};

impl Scenario {
    /// The figures of one replication, from the results of all the atomics of [`Scenario::model`].
    pub fn sample(&self, results: &[(Rank, Record)]) -> Result<Sample, Fault> {
        attempt(|| {
            let ledger = Ledger::merge(
                self,
                results
                    .iter()
                    .map(|(_, record)| record.read().unwrap_or_else(|error| fail(error)))
                    .collect(),
            );
            let mut sample = Sample::default();
            sample.add([([], summary(&ledger))]);
            let mut costs = BTreeMap::<_, Money>::new();
            let mut work = vec![Money::ZERO; self.products.len()];
            for posting in &ledger.postings {
                *costs.entry([Key::Cost(posting.cost), Key::Owner(posting.owner)]).or_default() +=
                    posting.amount;
                if let (Cost::Activity, Some(product)) = (posting.cost, posting.product) {
                    work[product.0 as usize] += posting.amount;
                }
            }
            sample.add(
                costs.into_iter().map(|(keys, amount)| (keys, Costs { amount: amount.to_f64() })),
            );
            sample.add(self.stock(&ledger));
            let resources = self.resources.iter().zip(&ledger.busy);
            sample.add(resources.map(|(row, busy)| {
                (
                    [Key::Resource(row.resource)],
                    Resources { utilization: busy.to_f64() / self.capacity(row.count).to_f64() },
                )
            }));
            sample.add(self.products.iter().zip(work).map(|(row, work)| {
                ([Key::Product(row.product)], Products { activity_cost: work.to_f64() })
            }));
            sample
        })
    }

    fn stock(&self, ledger: &Ledger) -> impl Iterator<Item = ([Key; 2], Stock)> {
        let (end, window) = (self.horizon(), self.capacity(1).to_f64());
        self.network
            .points
            .iter()
            .zip(&ledger.points)
            .filter(|(point, _)| point.rule.is_some())
            .map(move |(point, book)| {
                let accounts = || book.accounts.iter().map(|(_, account)| account);
                let stock = Stock {
                    mean_on_hand: book.on_hand.area(end).to_f64() / window,
                    mean_backorders: accounts()
                        .map(|account| account.owed.area(end))
                        .sum::<UnitTime>()
                        .to_f64()
                        / window,
                    end_on_hand: book.on_hand.amount.to_f64(),
                    end_backorders: accounts()
                        .map(|account| account.owed.amount)
                        .sum::<Quantity>()
                        .to_f64(),
                    orders_placed: book.orders_placed as f64,
                    fill_rate: fill_rate(accounts()),
                };
                ([Key::Site(point.site), Key::Product(point.product)], stock)
            })
    }
}

fn fill_rate<'a>(accounts: impl Iterator<Item = &'a Account> + Clone) -> f64 {
    let ordered: Quantity = accounts.clone().map(|account| account.ordered).sum();
    (ordered - accounts.map(|account| account.unfilled).sum()).0 as f64 / ordered.0 as f64
}

fn summary(ledger: &Ledger) -> Summary {
    let accounts = ledger.points.iter().flat_map(|book| &book.accounts);
    let accounts = accounts
        .filter(|(taker, _)| matches!(taker, Taker::Client(Party::Customer(_))))
        .map(|(_, account)| account);
    let cost = |cost| {
        ledger
            .postings
            .iter()
            .filter(|posting| posting.cost == cost)
            .map(|posting| posting.amount)
            .sum::<Money>()
            .to_f64()
    };
    let total: Money = ledger.postings.iter().map(|posting| posting.amount).sum();
    Summary {
        orders: accounts.clone().map(|account| account.orders).sum::<u64>() as f64,
        demand: accounts.clone().map(|account| account.ordered).sum::<Quantity>().to_f64(),
        lost: accounts.clone().map(|account| account.lost).sum::<Quantity>().to_f64(),
        fill_rate: fill_rate(accounts),
        revenue: ledger.revenue.to_f64(),
        cost_of_goods: cost(Cost::Goods),
        holding_cost: cost(Cost::Holding),
        backorder_cost: cost(Cost::Backorder),
        lost_sale_cost: cost(Cost::LostSale),
        ordering_cost: cost(Cost::Ordering),
        transport_cost: cost(Cost::Transport),
        activity_cost: cost(Cost::Activity),
        idle_cost: cost(Cost::Idle),
        total_cost: total.to_f64(),
        profit: (ledger.revenue - total).to_f64(),
    }
}
