//! The views of the ledger by owner, company and account.

use std::collections::BTreeSet;

use super::View;
use crate::costing::Account::{self, *};
use crate::costing::{Books, Cost};
use crate::report::declare::Key;
use crate::report::figures::{Balances, Companies, Costs};
use crate::units::Money;

impl View<'_> {
    pub(super) fn costs(&self) -> impl Iterator<Item = ([Key; 2], Costs)> {
        let costs =
            self.accounts.ledger.by_owner.iter().filter(|&(_, &amount)| amount != Money::ZERO);
        costs.map(|(&(cost, owner), amount)| {
            ([Key::Cost(cost), Key::Owner(owner)], Costs { amount: amount.to_f64() })
        })
    }

    pub(super) fn companies(&self) -> impl Iterator<Item = ([Key; 1], Companies)> {
        let (scenario, ledger) = (self.scenario, &self.accounts.ledger);
        let owners = scenario
            .sites
            .iter()
            .filter(|row| !scenario.is_independent(row.site))
            .map(|row| Books::Company(row.company));
        let all_books: BTreeSet<Books> =
            owners.chain(ledger.balances.keys().map(|&(books, _)| books)).collect();
        all_books.into_iter().map(|books| {
            let sum = |accounts: &[Account]| {
                ledger.balance(Some(books), |account| accounts.contains(&account))
            };
            let total_cost = ledger.balance(Some(books), |account| matches!(account, Expense(_)));
            let statement = Companies {
                revenue: (-sum(&[Revenue])).to_f64(),
                internal_sales: (-sum(&[InternalSales])).to_f64(),
                cost_of_goods: sum(&[Expense(Cost::Goods)]).to_f64(),
                other_costs: (total_cost - sum(&[Expense(Cost::Goods)])).to_f64(),
                total_cost: total_cost.to_f64(),
                profit: (-sum(&[Revenue, InternalSales]) - total_cost).to_f64(),
                imputed_cost: (-sum(&[Imputed])).to_f64(),
                working_capital_change: sum(&[
                    Receivables,
                    Stock,
                    Pipeline,
                    Wip,
                    Payables,
                    Opening,
                ])
                .to_f64(),
                cash_flow: sum(&[Cash]).to_f64(),
                receivables: sum(&[Receivables]).to_f64(),
                payables: (-sum(&[Payables])).to_f64(),
                goods_value: sum(&[Stock, Pipeline, Wip]).to_f64(),
            };
            ([Key::Books(books)], statement)
        })
    }

    pub(super) fn balances(&self) -> impl Iterator<Item = ([Key; 2], Balances)> {
        let balances =
            self.accounts.ledger.balances.iter().filter(|&(_, &balance)| balance != Money::ZERO);
        balances.map(|(&(books, account), balance)| {
            ([Key::Books(books), Key::Account(account)], Balances { balance: balance.to_f64() })
        })
    }
}
