//! The views by product and by customer.

use std::collections::BTreeMap;

use super::{View, merged};
use crate::costing::{Cost, Served, work_cost};
use crate::report::declare::Key;
use crate::report::figures::{Customers, Products, Sales};
use crate::tables::Party;
use crate::units::{Money, Quantity};

/// What customers ordered and got.
#[derive(Clone, Default)]
pub(super) struct Trade {
    pub demand: Quantity,
    unfilled: Quantity,
    pub lost: Quantity,
    pub delivered: Quantity,
    pub returned: Quantity,
    pub short_orders: u64,
    revenue: Money,
    costs: Served,
}

impl Trade {
    pub fn fill_rate(&self) -> f64 {
        (self.demand - self.unfilled).0 as f64 / self.demand.0 as f64
    }

    /// Revenue, the five groups of cost, their sum, and the margin.
    fn money(&self) -> [f64; 8] {
        use Cost::*;
        let group = |costs: &[Cost]| costs.iter().map(|&cost| self.costs[cost]).sum();
        let (inventory, service) = (
            group(&[Holding, Pipeline, Wip, WriteOff]),
            group(&[Backorder, LostSale, LatePenalty, IncorrectPenalty, Return]),
        );
        let total = self.costs.total();
        [
            self.revenue,
            group(&[Goods]),
            inventory,
            group(&[Transport, Duty]),
            group(&[Activity, Ordering]),
            service,
            total,
            self.revenue - total,
        ]
        .map(Money::to_f64)
    }
}

pub(super) struct Trades {
    pub whole: Trade,
    by_product: Vec<Trade>,
    by_customer: Vec<Trade>,
}

impl View<'_> {
    pub(super) fn trade(&self) -> Trades {
        let (scenario, none) = (self.scenario, Trade::default());
        let mut trades = Trades {
            by_product: vec![none.clone(); scenario.products.len()],
            by_customer: vec![none.clone(); scenario.customers.len()],
            whole: none,
        };
        for (at, customer, account, sales) in self.accounts.tallies.sales(scenario) {
            for trade in [
                &mut trades.whole,
                &mut trades.by_product[scenario.network.points[at].product],
                &mut trades.by_customer[customer],
            ] {
                trade.demand += account.ordered;
                trade.unfilled += account.unfilled;
                trade.lost += account.lost;
                trade.delivered += sales.delivered.change();
                trade.returned += account.rare().returned;
                trade.short_orders += account.short_orders;
                trade.revenue += sales.revenue - account.rare().refunds;
            }
        }
        for (&(customer, product), costs) in &self.accounts.to_serve.by_sale {
            trades.by_product[product].costs += costs;
            trades.by_customer[customer].costs += costs;
        }
        trades
    }

    pub(super) fn sales(&self) -> impl Iterator<Item = ([Key; 2], Sales)> {
        let mut totals = BTreeMap::<_, (Quantity, Money)>::new();
        for (at, customer, account, sales) in self.accounts.tallies.sales(self.scenario) {
            let site = self.scenario.network.points[at].site;
            let (delivered, revenue) = totals.entry((site, customer)).or_default();
            *delivered += sales.delivered.change();
            *revenue += sales.revenue - account.rare().refunds;
        }
        totals.into_iter().map(|((site, customer), (delivered, revenue))| {
            (
                [Party::Site(site), Party::Customer(customer)].map(Key::Party),
                Sales { delivered: delivered.to_f64(), revenue: revenue.to_f64() },
            )
        })
    }

    pub(super) fn products(&self, trades: &Trades) -> impl Iterator<Item = ([Key; 1], Products)> {
        let mut own_work = vec![Money::ZERO; self.scenario.products.len()];
        for &(at, _, resource, book) in &self.accounts.tallies.operations {
            own_work[self.scenario.network.points[at].product] += resource
                .map_or(Money::ZERO, |resource| work_cost(self.scenario, resource, book.busy));
        }
        self.scenario.products.iter().zip(&trades.by_product).zip(own_work).map(
            |((row, trade), own_work)| {
                let [revenue, goods, inventory, transport, work, service, cost_to_serve, margin] =
                    trade.money();
                let (activity_cost, demand, fill_rate) =
                    (own_work.to_f64(), trade.demand.to_f64(), trade.fill_rate());
                (
                    [Key::Product(row.product)],
                    Products {
                        activity_cost,
                        demand,
                        fill_rate,
                        revenue,
                        cost_of_goods: goods,
                        inventory_cost: inventory,
                        freight_and_duty_cost: transport,
                        work_cost: work,
                        service_cost: service,
                        cost_to_serve,
                        margin,
                    },
                )
            },
        )
    }

    pub(super) fn customers(&self, trades: &Trades) -> impl Iterator<Item = ([Key; 1], Customers)> {
        self.accounts.tallies.customers.iter().zip(&trades.by_customer).map(|(books, trade)| {
            let [revenue, goods, inventory, transport, work, service, cost_to_serve, margin] =
                trade.money();
            let orders = merged(&books.deliveries.periods);
            let figures = Customers {
                orders: books.orders as f64,
                demand: trade.demand.to_f64(),
                lost: trade.lost.to_f64(),
                returned: trade.returned.to_f64(),
                fill_rate: trade.fill_rate(),
                on_time_in_full: orders.on_time_in_full(),
                mean_cycle_time: orders.mean_cycle_time(),
                p95_cycle_time: orders.cycle_time(0.95),
                revenue,
                cost_of_goods: goods,
                inventory_cost: inventory,
                freight_and_duty_cost: transport,
                work_cost: work,
                service_cost: service,
                cost_to_serve,
                margin,
            };
            ([Key::Party(Party::Customer(books.customer))], figures)
        })
    }
}
