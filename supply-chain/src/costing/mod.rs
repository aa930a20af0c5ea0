//! Prices the activities' books into one double-entry ledger.
//!
//! 1. `tallies` gathers the books.
//! 2. `goods` posts the value of the goods as they move, and the sales between companies.
//! 3. `expenses` posts what was spent on holding, ordering, resources, transport and penalties.
//! 4. `serve` lets each stock point's costs follow its goods down to the customers.

mod expenses;
mod goods;
mod ledger;
mod serve;
mod tallies;

pub(crate) use expenses::{Expenses, work_cost};
pub(crate) use ledger::{Account, Books, Cost, Ledger, Owner};
pub(crate) use serve::{CostToServe, Served};
pub(crate) use tallies::Tallies;

use crate::Scenario;
use crate::activities;

/// All that is known about one replication.
pub(crate) struct Accounts {
    pub tallies: Tallies,
    pub ledger: Ledger,
    pub expenses: Expenses,
    pub to_serve: CostToServe,
}

impl Accounts {
    pub fn new(scenario: &Scenario, books: impl Iterator<Item = activities::Books>) -> Self {
        let tallies = Tallies::gather(scenario, books);
        let mut ledger = Ledger::new(scenario);
        goods::post(scenario, &tallies, &mut ledger);
        let expenses = expenses::post(scenario, &tallies, &mut ledger);
        let to_serve = CostToServe::new(scenario, &tallies, &mut ledger);
        Self { tallies, ledger, expenses, to_serve }
    }
}

/// By point, the costs that it and its sales bear which its levels can change. The goods themselves
/// are left out, or a lost sale would count as a saving, and so is work, which only replaces idle time.
pub(crate) fn running_costs(
    scenario: &Scenario,
    books: impl Iterator<Item = activities::Books>,
) -> (Tallies, Vec<f64>) {
    let (tallies, mut ledger) = (Tallies::gather(scenario, books), Ledger::new(scenario));
    goods::post(scenario, &tallies, &mut ledger);
    expenses::post(scenario, &tallies, &mut ledger);
    let running =
        |costs: &Served| (costs.total() - costs[Cost::Goods] - costs[Cost::Activity]).to_f64();
    let mut costs: Vec<f64> = ledger.by_point.iter().map(running).collect();
    for (key, purchase) in &scenario.network.purchases {
        let cost = ledger.by_sale.get(key).map_or(0.0, running);
        purchase.sources.shares().for_each(|(source, share)| costs[source.point] += share * cost);
    }
    (tallies, costs)
}
