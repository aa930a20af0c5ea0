//! The views of stock, resources, lanes and storage.

use super::View;
use crate::activities::site::Account;
use crate::costing::{Cost, Owner, work_cost};
use crate::report::declare::Key;
use crate::report::figures::*;
use crate::tables::{Party, SiteId};
use crate::units::{DAY, Money, Quantity, UnitTime};

fn site(site: SiteId) -> Key {
    Key::Party(Party::Site(site))
}

impl View<'_> {
    fn cost_at(&self, cost: Cost, owner: Owner) -> f64 {
        self.accounts.ledger.by_owner.get(&(cost, owner)).map_or(0.0, |amount| amount.to_f64())
    }

    pub(super) fn stock_value_days(&self, at: usize) -> Money {
        self.scenario.network.points[at]
            .value
            .over(self.accounts.tallies.points[at].on_hand.area(self.scenario.horizon()), DAY)
    }

    pub(super) fn stock(&self) -> impl Iterator<Item = ([Key; 2], Stock)> {
        let (end, points) = (
            self.scenario.horizon(),
            self.scenario.network.points.iter().zip(&self.accounts.tallies.points),
        );
        points.enumerate().filter(|(_, (point, _))| point.rule.is_some()).map(
            move |(at, (point, book))| {
                let units =
                    |of: fn(&Account) -> Quantity| book.accounts.values().map(of).sum::<Quantity>();
                let count =
                    |of: fn(&Account) -> u64| book.accounts.values().map(of).sum::<u64>() as f64;
                let (ordered, issued) = (
                    units(|account| account.ordered),
                    units(|account| account.issued.change()).to_f64(),
                );
                let mean_on_hand = book.on_hand.area(end).to_f64() / self.days;
                let stock = Stock {
                    mean_on_hand,
                    mean_backorders: book
                        .accounts
                        .values()
                        .map(|account| account.owed.area(end))
                        .sum::<UnitTime>()
                        .to_f64()
                        / self.days,
                    end_on_hand: book.on_hand.amount.to_f64(),
                    end_backorders: units(|account| account.owed.amount).to_f64(),
                    orders_placed: book.orders_placed as f64,
                    fill_rate: (ordered - units(|account| account.unfilled)).0 as f64
                        / ordered.0 as f64,
                    stockout_rate: count(|account| account.short_orders)
                        / count(|account| account.orders),
                    start_on_hand: book.on_hand.opening.to_f64(),
                    received: (book.received.change() + units(|account| account.rare().restocked))
                        .to_f64(),
                    issued,
                    written_off: book.expired.to_f64(),
                    mean_pipeline: self.accounts.expenses.inbound[at].to_f64() / self.days,
                    mean_stock_value: point.value.to_f64() * mean_on_hand,
                    inventory_cost: self.accounts.expenses.of_stock[at].to_f64(),
                    turns: issued * 365.0 / self.days / mean_on_hand,
                    bullwhip_ratio: book.swings[1].moments.variance()
                        / book.swings[0].moments.variance(),
                };
                ([site(point.site), Key::Product(point.product)], stock)
            },
        )
    }

    pub(super) fn resources(&self) -> impl Iterator<Item = ([Key; 1], Resources)> {
        self.scenario.resources.iter().map(|row| {
            let (busy, owner) =
                (self.accounts.expenses.busy[row.resource].to_f64(), Owner::Resource(row.resource));
            let figures = Resources {
                utilization: busy / self.accounts.tallies.paid[row.resource].to_f64(),
                busy_hours: 24.0 * busy,
                activity_cost: self.cost_at(Cost::Activity, owner),
                idle_cost: self.cost_at(Cost::Idle, owner),
            };
            ([Key::Owner(owner)], figures)
        })
    }

    pub(super) fn activities(&self) -> impl Iterator<Item = ([Key; 3], Activities)> {
        self.accounts
            .tallies
            .operations
            .iter()
            .filter(|operation| operation.3.busy > UnitTime::ZERO)
            .filter_map(|&(at, activity, resource, book)| {
                let keys = [
                    Key::Owner(Owner::Resource(resource?)),
                    Key::Activity(activity),
                    Key::Product(self.scenario.network.points[at].product),
                ];
                Some((
                    keys,
                    Activities {
                        busy_hours: 24.0 * book.busy.to_f64(),
                        activity_cost: work_cost(self.scenario, resource?, book.busy).to_f64(),
                    },
                ))
            })
    }

    pub(super) fn lanes(&self) -> impl Iterator<Item = ([Key; 2], Lanes)> {
        self.accounts.tallies.lanes.iter().map(|&(from, to, ref book)| {
            let units =
                book.carried.values().map(|carried| carried.units).sum::<Quantity>().to_f64();
            let [transport_cost, duty_cost] =
                [Cost::Transport, Cost::Duty].map(|cost| self.cost_at(cost, Owner::Lane(from, to)));
            (
                [site(from), Key::Party(to)],
                Lanes {
                    shipments: book.shipments as f64,
                    units,
                    mean_wait: book.waited.to_f64() / units,
                    transport_cost,
                    duty_cost,
                },
            )
        })
    }

    pub(super) fn freight(&self) -> impl Iterator<Item = ([Key; 3], Freight)> {
        self.accounts.expenses.freight.iter().map(|&(from, to, product, units, cost)| {
            (
                [site(from), Key::Party(to), Key::Product(product)],
                Freight { units: units.to_f64(), transport_cost: cost.to_f64() },
            )
        })
    }

    pub(super) fn fleets(&self) -> impl Iterator<Item = ([Key; 2], Fleets)> {
        self.accounts.tallies.fleets.iter().zip(&self.accounts.expenses.driven).map(
            |(&(home, vehicle, count), driven)| {
                (
                    [site(home), Key::Vehicle(vehicle)],
                    Fleets { utilization: driven.to_f64() / self.days / f64::from(count) },
                )
            },
        )
    }

    pub(super) fn storage(&self) -> impl Iterator<Item = ([Key; 2], Storage)> {
        let end = self.scenario.horizon();
        self.scenario.storage.iter().zip(&self.accounts.tallies.areas).zip(0..).map(
            move |((row, book), index)| {
                let figures = Storage {
                    utilization: book.used.area(end).to_f64() / self.days / row.capacity.to_f64(),
                    mean_waiting: book.docked.area(end).to_f64() / self.days,
                    end_waiting: book.docked.amount.to_f64(),
                };
                ([site(row.site), Key::Storage(index)], figures)
            },
        )
    }
}
