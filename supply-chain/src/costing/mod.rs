//! Prices the activities' books into one ledger.

use crate::Scenario;
use crate::activities::Books;
use crate::activities::site::{PointBook, Taker};
use crate::activities::tally::Sales;
use crate::scenario::{StockPoint, Supply};
use crate::tables::{Party, ProductId, ResourceId, SiteId};
use crate::units::{DAY, HOUR, Money, Quantity, Rate, UnitTime, YEAR, mul_div};

/// A kind of cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cost {
    Goods,
    Holding,
    Backorder,
    LostSale,
    Ordering,
    Transport,
    Activity,
    Idle,
}

impl Cost {
    pub fn name(self) -> &'static str {
        [
            "cost_of_goods",
            "holding_cost",
            "backorder_cost",
            "lost_sale_cost",
            "ordering_cost",
            "transport_cost",
            "activity_cost",
            "idle_cost",
        ][self as usize]
    }
}

/// Where a cost arises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Owner {
    Site(SiteId),
    Lane(SiteId, Party),
    Resource(ResourceId),
}

pub(crate) struct Posting {
    pub cost: Cost,
    pub owner: Owner,
    pub product: Option<ProductId>,
    pub amount: Money,
}

/// The books of all activities, merged and priced.
pub(crate) struct Ledger {
    pub postings: Vec<Posting>,
    pub revenue: Money,
    /// In the order of the network's points.
    pub points: Vec<PointBook>,
    /// How long each resource's units were busy.
    pub busy: Vec<UnitTime>,
}

impl Ledger {
    pub fn merge(scenario: &Scenario, all_books: Vec<Books>) -> Self {
        let network = &scenario.network;
        let mut ledger = Self {
            postings: Vec::new(),
            revenue: Money::ZERO,
            points: vec![PointBook::default(); network.points.len()],
            busy: vec![UnitTime::ZERO; scenario.resources.len()],
        };
        for books in all_books {
            match books {
                Books::Customer(books) => {
                    books.sales.iter().for_each(|((product, site), sales)| {
                        ledger.sell(&network.points[network.point_index[&(*site, *product)]], sales)
                    })
                }
                Books::Site(books) => {
                    for (product, book) in books.points {
                        let at = network.point_index[&(books.site, product)];
                        ledger.keep(scenario, &network.points[at], &book);
                        ledger.points[at] = book;
                    }
                }
                Books::Transport(books) => {
                    for book in books.lanes {
                        let lane = &network.lanes[&(books.site, book.to)];
                        let carried: Quantity =
                            book.carried.iter().map(|(_, &quantity)| quantity).sum();
                        ledger.post(
                            Cost::Transport,
                            Owner::Lane(books.site, book.to),
                            None,
                            lane.cost_per_shipment.times(book.shipments)
                                + lane.cost_per_unit * carried,
                        );
                    }
                }
            }
        }
        for (resource, busy) in scenario.resources.iter().zip(ledger.busy.clone()) {
            let idle = scenario.capacity(resource.count) - busy;
            ledger.post(
                Cost::Idle,
                Owner::Resource(resource.resource),
                None,
                resource.cost_per_hour.over(idle, HOUR),
            );
        }
        ledger
    }

    fn post(&mut self, cost: Cost, owner: Owner, product: Option<ProductId>, amount: Money) {
        self.postings.extend((amount != Money::ZERO).then_some(Posting {
            cost,
            owner,
            product,
            amount,
        }));
    }

    fn sell(&mut self, point: &StockPoint, sales: &Sales) {
        self.revenue += sales.revenue;
        self.post(
            Cost::Goods,
            Owner::Site(point.site),
            Some(point.product),
            point.value * sales.delivered.change(),
        );
    }

    fn keep(&mut self, scenario: &Scenario, point: &StockPoint, book: &PointBook) {
        let (owner, product, end) =
            (Owner::Site(point.site), Some(point.product), scenario.horizon());
        let accounts = || book.accounts.iter();
        accounts()
            .filter(|(taker, _)| matches!(taker, Taker::Client(_)))
            .for_each(|(_, account)| self.sell(point, &account.sales));
        let Some(rule) = &point.rule else { return };
        let holding = match rule.holding_cost {
            Some(daily) => daily.over(book.on_hand.area(end), DAY),
            None => Rate(mul_div(point.value.0, scenario.settings.holding_rate.0, Rate::ONE.0))
                .over(book.on_hand.area(end), YEAR),
        };
        self.post(Cost::Holding, owner, product, holding);
        self.post(
            Cost::Backorder,
            owner,
            product,
            rule.backorder_cost
                .over(accounts().map(|(_, account)| account.owed.area(end)).sum(), DAY),
        );
        self.post(
            Cost::LostSale,
            owner,
            product,
            rule.lost_sale_cost * accounts().map(|(_, account)| account.lost).sum(),
        );
        self.post(Cost::Ordering, owner, product, rule.order_cost.times(book.orders_placed));
        if let Supply::Made { recipe, .. } = &point.supply
            && let Some(resource) = recipe.resource
        {
            self.busy[resource.0 as usize] += book.busy.area(end);
            self.post(
                Cost::Activity,
                Owner::Resource(resource),
                product,
                scenario.resources[resource.0 as usize]
                    .cost_per_hour
                    .over(book.busy.area(end), HOUR),
            );
        }
    }
}

impl Scenario {
    /// The time that `count` units are there for, from the warm-up on.
    pub(crate) fn capacity(&self, count: u32) -> UnitTime {
        Quantity(i64::from(count) * Quantity::ONE.0)
            * (self.horizon() - self.settings.warmup.time())
    }
}
