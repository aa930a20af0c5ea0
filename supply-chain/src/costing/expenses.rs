//! The postings of everything but the goods themselves.

use super::ledger::{Account, Bearer, Books, Cause, Cost, Ledger, Owner};
use super::tallies::Tallies;
use crate::Scenario;
use crate::activities::site::Taker;
use crate::activities::transport::{Carried, LaneBook};
use crate::scenario::Supply;
use crate::tables::{Party, ProductId, ResourceId, SiteId};
use crate::units::{DAY, HOUR, Money, Quantity, Rate, UnitTime, YEAR};

/// The workings behind the postings, for the reports that show them.
#[derive(Default)]
pub(crate) struct Expenses {
    /// By point: how long goods were on their way to it, and what its stock cost in all.
    pub inbound: Vec<UnitTime>,
    pub of_stock: Vec<Money>,
    /// The value of the pipeline and of work in process, times the days for which it was there.
    pub pipeline_value: Money,
    pub wip_value: Money,
    /// The units and the cost of each product on each lane.
    pub freight: Vec<(SiteId, Party, ProductId, Quantity, Money)>,
    /// By resource, and in the order of the fleets.
    pub busy: Vec<UnitTime>,
    pub driven: Vec<UnitTime>,
}

struct Spender<'a> {
    scenario: &'a Scenario,
    tallies: &'a Tallies,
    ledger: &'a mut Ledger,
    expenses: Expenses,
}

pub(super) fn post(scenario: &Scenario, tallies: &Tallies, ledger: &mut Ledger) -> Expenses {
    let mut spender = Spender { scenario, tallies, ledger, expenses: Expenses::default() };
    spender.expenses.inbound = vec![UnitTime::ZERO; tallies.points.len()];
    (0..tallies.points.len()).for_each(|at| spender.accounts(at));
    (0..tallies.points.len()).for_each(|at| spender.stock(at));
    spender.sales();
    spender.resources();
    spender.transport();
    spender.expenses
}

/// What a resource costs for a time.
pub(crate) fn work_cost(scenario: &Scenario, resource: ResourceId, time: UnitTime) -> Money {
    scenario.resources[resource].cost_per_hour.over(time, HOUR)
}

impl Spender<'_> {
    fn spend(&mut self, payer: SiteId, cost: Cost, amount: Money, cause: Cause) {
        let is_imputed =
            matches!(cost, Cost::Backorder | Cost::LostSale | Cost::Pipeline | Cost::Wip);
        let books = Books::Company(self.scenario.sites[payer].company);
        self.ledger.post(
            books,
            Account::Expense(cost),
            if is_imputed { Account::Imputed } else { Account::Cash },
            amount,
            cause,
        );
    }

    /// Who bears the cost of getting a product to a buyer.
    fn bearer(&self, buyer: Party, product: ProductId) -> Bearer {
        match buyer {
            Party::Customer(customer) => Bearer::Sale(customer, product),
            Party::Site(site) => Bearer::Point(self.scenario.network.point_index[&(site, product)]),
        }
    }

    /// Shortages are charged to those who waited or went without, and parts in jobs to what they make.
    fn accounts(&mut self, at: usize) {
        let (point, end) = (&self.scenario.network.points[at], self.scenario.horizon());
        for (&taker, account) in &self.tallies.points[at].accounts {
            let bearer = match taker {
                Taker::Client(buyer) => self.bearer(buyer, point.product),
                Taker::Jobs(made) => self.bearer(Party::Site(point.site), made),
            };
            let cause = (Owner::Site(point.site), bearer);
            if let Some(rule) = &point.rule {
                self.spend(
                    point.site,
                    Cost::Backorder,
                    rule.backorder_cost.over(account.owed.area(end), DAY),
                    cause,
                );
                self.spend(point.site, Cost::LostSale, rule.lost_sale_cost * account.lost, cause);
            }
            match (taker, bearer) {
                (Taker::Jobs(_), _) => {
                    let in_process = account.issued.area(end) - account.sales.delivered.area(end);
                    self.expenses.wip_value += point.value.over(in_process, DAY);
                    self.spend(
                        point.site,
                        Cost::Wip,
                        (point.value * self.scenario.settings.wip_rate).over(in_process, YEAR),
                        cause,
                    );
                }
                (_, Bearer::Point(destination)) => {
                    self.expenses.inbound[destination] += account.issued.area(end)
                }
                _ => {}
            }
        }
    }

    fn stock(&mut self, at: usize) {
        let (point, book, end) =
            (&self.scenario.network.points[at], &self.tallies.points[at], self.scenario.horizon());
        let cause = (Owner::Site(point.site), Bearer::Point(at));
        if matches!(point.supply, Supply::Bought(_)) {
            self.expenses.inbound[at] -= book.received.area(end);
            self.pipeline(point.site, point.value, self.expenses.inbound[at], cause);
        }
        if let Some(rule) = &point.rule {
            let (rate, period) = rule.holding_cost.map_or_else(
                || (point.value * self.scenario.settings.holding_rate, YEAR),
                |daily| (daily, DAY),
            );
            self.spend(point.site, Cost::Holding, rate.over(book.on_hand.area(end), period), cause);
            self.spend(
                point.site,
                Cost::Ordering,
                rule.order_cost.times(book.orders_placed),
                cause,
            );
        }
        let own = &self.ledger.by_point[at];
        self.expenses.of_stock.push(
            [Cost::Holding, Cost::Pipeline, Cost::Wip, Cost::WriteOff]
                .into_iter()
                .map(|cost| own[cost])
                .sum(),
        );
    }

    fn pipeline(&mut self, owner: SiteId, value: Rate, under_way: UnitTime, cause: Cause) {
        self.expenses.pipeline_value += value.over(under_way, DAY);
        self.spend(
            owner,
            Cost::Pipeline,
            (value * self.scenario.settings.pipeline_rate).over(under_way, YEAR),
            cause,
        );
    }

    fn sales(&mut self) {
        let (scenario, tallies, end) = (self.scenario, self.tallies, self.scenario.horizon());
        for (at, customer, account, sales) in tallies.sales(scenario) {
            let (point, terms) = (&scenario.network.points[at], &scenario.customers[customer]);
            let cause = (Owner::Site(point.site), Bearer::Sale(customer, point.product));
            self.pipeline(
                point.site,
                point.value,
                account.issued.area(end) - sales.delivered.area(end),
                cause,
            );
            self.spend(
                point.site,
                Cost::Return,
                terms.return_cost * account.rare().returned,
                cause,
            );
            if let Some(after) =
                tallies.customers[customer].aftermath.get(&(point.product, point.site))
            {
                self.spend(
                    point.site,
                    Cost::LatePenalty,
                    terms.late_penalty.times(after.late_orders)
                        + terms.late_penalty_per_day.over(after.lateness, DAY),
                    cause,
                );
                self.spend(
                    point.site,
                    Cost::IncorrectPenalty,
                    terms.incorrect_penalty.times(after.incorrect_orders),
                    cause,
                );
            }
        }
    }

    /// A resource's cost goes to its activities by the time that they used, and the rest is idle.
    fn resources(&mut self) {
        let scenario = self.scenario;
        self.expenses.busy = vec![UnitTime::ZERO; scenario.resources.len()];
        let mut assigned = vec![Money::ZERO; scenario.resources.len()];
        for &(at, _, resource, book) in &self.tallies.operations {
            let Some(resource) = resource else { continue };
            let cost = work_cost(scenario, resource, book.busy);
            self.expenses.busy[resource] += book.busy;
            assigned[resource] += cost;
            self.spend(
                scenario.resources[resource].site,
                Cost::Activity,
                cost,
                (Owner::Resource(resource), Bearer::Point(at)),
            );
        }
        for row in scenario.resources.iter() {
            let idle = work_cost(scenario, row.resource, self.tallies.paid[row.resource])
                - assigned[row.resource];
            self.spend(
                row.site,
                Cost::Idle,
                idle,
                (Owner::Resource(row.resource), Bearer::Nothing),
            );
        }
    }

    fn transport(&mut self) {
        let (scenario, tallies) = (self.scenario, self.tallies);
        let mut driven = hashbrown::HashMap::<_, UnitTime>::new();
        for (from, to, book) in &tallies.lanes {
            *driven.entry((*from, scenario.network.lanes[&(*from, *to)].vehicle)).or_default() +=
                book.vehicles.area(scenario.horizon());
            self.lane(*from, *to, book);
        }
        for &(site, vehicle, count) in &tallies.fleets {
            let busy = driven[&(site, Some(vehicle))];
            let idle = scenario.vehicles[vehicle]
                .cost_per_day
                .over(Quantity::units(count) * scenario.window().length() - busy, DAY);
            self.spend(site, Cost::Idle, idle, (Owner::Fleet(site, vehicle), Bearer::Nothing));
            self.expenses.driven.push(busy);
        }
    }

    /// What a lane's shipments cost as a whole goes to its products by their shares of them.
    fn lane(&mut self, from: SiteId, to: Party, book: &LaneBook) {
        let (scenario, owner) = (self.scenario, Owner::Lane(from, to));
        let lane = &scenario.network.lanes[&(from, to)];
        let vehicle =
            lane.vehicle.map(|vehicle| scenario.vehicles[vehicle].clone()).unwrap_or_default();
        let per_km = lane.cost_per_km
            + vehicle.cost_per_km
            + vehicle.count.map_or(Rate::ZERO, |_| vehicle.cost_per_km);
        let per_trip = lane.cost_per_shipment
            + vehicle.cost_per_trip
            + (per_km * lane.distance.unwrap_or_default()).per_unit();
        let whole = per_trip.times(book.shipments)
            + vehicle.cost_per_day.over(book.vehicles.area(scenario.horizon()), DAY);
        let receiver = if let Party::Site(site) = to { site } else { from };
        let payer = if scenario.is_independent(from) { receiver } else { from };
        if book.carried.is_empty() {
            // A vehicle that left in the warm-up was still out.
            return self.spend(payer, Cost::Transport, whole, (owner, Bearer::Nothing));
        }
        let weights = |of: fn(&Carried) -> f64| {
            let total: f64 = book.carried.values().map(of).sum();
            book.carried.values().map(move |carried| (1e15 * of(carried) / total).round() as i128)
        };
        let shares = whole
            .shared(weights(|carried| carried.shipments))
            .zip(book.banded.shared(weights(|carried| carried.banded)));
        for ((&product, &Carried { units, .. }), (share, banded)) in book.carried.iter().zip(shares)
        {
            let (cause, cost) =
                ((owner, self.bearer(to, product)), share + banded + lane.cost_per_unit * units);
            self.spend(payer, Cost::Transport, cost, cause);
            self.expenses.freight.push((from, to, product, units, cost));
            if lane.duty_rate > Rate::ZERO {
                let price = match to {
                    Party::Customer(_) => Some(scenario.products[product].price),
                    Party::Site(_) => scenario
                        .network
                        .source(to, product, from)
                        .map(|source| scenario.network.price(source)),
                };
                self.spend(
                    receiver,
                    Cost::Duty,
                    price.unwrap_or_default() * units * lane.duty_rate,
                    cause,
                );
            }
        }
    }
}
