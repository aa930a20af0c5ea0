//! Reads the figures of one replication off its ledger and its tallies.

mod money;
mod operations;
mod periods;
mod planning;
mod sales;

use supplyline_models::{Fault, Rank, Record, attempt, fail};

use super::declare::Sample;
use super::figures::Summary;
use crate::Scenario;
use crate::activities::deliveries::Service;
use crate::costing::{Account, Accounts, Cost};
use crate::units::{Money, days};

struct View<'a> {
    scenario: &'a Scenario,
    accounts: &'a Accounts,
    /// The length of the part of the run that figures cover.
    days: f64,
}

impl Scenario {
    /// The figures of one replication, from the results of all the atomics of [`Scenario::model`].
    #[doc(hidden)]
    pub fn sample(&self, results: &[(Rank, Record)]) -> Result<Sample, Fault> {
        attempt(|| {
            let books =
                results.iter().map(|(_, record)| record.read().unwrap_or_else(|error| fail(error)));
            if self.is_on_trial {
                return crate::planning::tuning::trial::sample(self, books);
            }
            let mut accounts = Accounts::new(self, books);
            let events = std::mem::take(&mut accounts.tallies.events);
            let view =
                View { scenario: self, accounts: &accounts, days: days(self.window().length()) };
            let (trade, (periods, bullwhip_ratio)) = (view.trade(), view.periods());
            let mut sample = Sample::default();
            sample.add([([], view.summary(&trade.whole, bullwhip_ratio))]);
            sample.add(view.costs());
            sample.add(view.stock());
            sample.add(view.resources());
            sample.add(view.activities());
            sample.add(view.products(&trade));
            sample.add(view.customers(&trade));
            sample.add(view.sales());
            sample.add(view.lanes());
            sample.add(view.freight());
            sample.add(view.fleets());
            sample.add(view.storage());
            sample.add(view.companies());
            sample.add(view.balances());
            sample.add(periods);
            view.add_planning(&mut sample);
            sample.log = (!events.is_empty())
                .then(|| super::log::Log::new(self, events, &accounts.to_serve));
            sample
        })
    }
}

fn merged<'a>(parts: impl IntoIterator<Item = &'a Service>) -> Service {
    let mut whole = Service::default();
    parts.into_iter().for_each(|part| whole.merge(part));
    whole
}

impl View<'_> {
    fn summary(&self, trade: &sales::Trade, bullwhip_ratio: f64) -> Summary {
        let Accounts { tallies, ledger, expenses, to_serve } = self.accounts;
        let service = merged(tallies.customers.iter().flat_map(|books| &books.deliveries.periods));
        let cost =
            |cost| ledger.balance(None, |account| account == Account::Expense(cost)).to_f64();
        let total = ledger.balance(None, |account| matches!(account, Account::Expense(_)));
        let revenue = -ledger.balance(None, |account| account == Account::Revenue);
        let orders = tallies.customers.iter().map(|books| books.orders).sum::<u64>() as f64;
        let mean_stock_value =
            (0..tallies.points.len()).map(|at| self.stock_value_days(at)).sum::<Money>().to_f64()
                / self.days;
        Summary {
            orders,
            demand: trade.demand.to_f64(),
            lost: trade.lost.to_f64(),
            fill_rate: trade.fill_rate(),
            stockout_rate: trade.short_orders as f64 / orders,
            on_time_in_full: service.on_time_in_full(),
            mean_cycle_time: service.mean_cycle_time(),
            median_cycle_time: service.cycle_time(0.5),
            p95_cycle_time: service.cycle_time(0.95),
            max_cycle_time: service.cycle_time(1.0),
            delivered: trade.delivered.to_f64(),
            returned: trade.returned.to_f64(),
            shipments: tallies.lanes.iter().map(|(.., book)| book.shipments).sum::<u64>() as f64,
            mean_stock_value,
            mean_pipeline_value: expenses.pipeline_value.to_f64() / self.days,
            mean_wip_value: expenses.wip_value.to_f64() / self.days,
            turns: cost(Cost::Goods) * 365.0 / self.days / mean_stock_value,
            bullwhip_ratio,
            revenue: revenue.to_f64(),
            cost_of_goods: cost(Cost::Goods),
            holding_cost: cost(Cost::Holding),
            backorder_cost: cost(Cost::Backorder),
            lost_sale_cost: cost(Cost::LostSale),
            ordering_cost: cost(Cost::Ordering),
            transport_cost: cost(Cost::Transport),
            activity_cost: cost(Cost::Activity),
            idle_cost: cost(Cost::Idle),
            pipeline_cost: cost(Cost::Pipeline),
            wip_cost: cost(Cost::Wip),
            write_off_cost: cost(Cost::WriteOff),
            duty_cost: cost(Cost::Duty),
            late_penalty_cost: cost(Cost::LatePenalty),
            incorrect_penalty_cost: cost(Cost::IncorrectPenalty),
            return_cost: cost(Cost::Return),
            total_cost: total.to_f64(),
            profit: (revenue - total).to_f64(),
            unassigned: to_serve.unassigned.to_f64(),
            cash_flow: ledger.balance(None, |account| account == Account::Cash).to_f64(),
        }
    }
}
