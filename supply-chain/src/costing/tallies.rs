//! The books of all activities, side by side.

use crate::Scenario;
use crate::activities::clock::Totals;
use crate::activities::customer::CustomerBooks;
use crate::activities::deliveries::{Sales, Service};
use crate::activities::log::Event;
use crate::activities::planners::forecast::ForecastBooks;
use crate::activities::planners::supply::Round;
use crate::activities::site::{Account, Activity, AreaBook, OperationBook, PointBook, Taker};
use crate::activities::transport::LaneBook;
use crate::activities::{Books, Tallied};
use crate::tables::{CustomerId, Party, ProductId, ResourceId, SiteId, VehicleId};
use crate::units::UnitTime;

#[derive(Default)]
pub(crate) struct Tallies {
    /// In the order of the network's points.
    pub points: Vec<PointBook>,
    /// By customer. Their service includes that at counters.
    pub customers: Vec<CustomerBooks>,
    pub lanes: Vec<(SiteId, Party, LaneBook)>,
    pub fleets: Vec<(SiteId, VehicleId, u32)>,
    /// Each with its point.
    pub operations: Vec<(usize, Activity, Option<ResourceId>, OperationBook)>,
    /// By resource.
    pub paid: Vec<UnitTime>,
    /// In the order of the scenario's rows of storage.
    pub areas: Vec<AreaBook>,
    /// The totals of the whole chain at the end of each period.
    pub periods: Vec<Totals>,
    pub events: Vec<Event>,
    pub forecasts: Option<ForecastBooks>,
    pub plans: Option<Vec<Round>>,
}

impl Tallies {
    pub(super) fn gather(scenario: &Scenario, all_books: impl Iterator<Item = Books>) -> Self {
        let network = &scenario.network;
        let mut tallies = Self {
            points: vec![PointBook::default(); network.points.len()],
            customers: vec![CustomerBooks::default(); scenario.customers.len()],
            paid: vec![UnitTime::ZERO; scenario.resources.len()],
            areas: vec![AreaBook::default(); scenario.storage.len()],
            periods: vec![Totals::default(); scenario.window().periods()],
            ..Self::default()
        };
        let mut counters = Vec::new();
        for books in all_books {
            tallies.periods.iter_mut().zip(&books.periods).for_each(|(whole, part)| *whole += part);
            tallies.events.extend(books.events);
            match books.tallies {
                Tallied::Forecasts(books) => tallies.forecasts = Some(books),
                Tallied::Plans(rounds) => tallies.plans = Some(rounds),
                Tallied::Customer(books) => {
                    let customer = books.customer;
                    tallies.customers[customer] = books;
                }
                Tallied::Transport(books) => {
                    tallies
                        .lanes
                        .extend(books.lanes.into_iter().map(|(to, book)| (books.site, to, book)));
                    tallies.fleets.extend(
                        books
                            .fleets
                            .into_iter()
                            .map(|(vehicle, count)| (books.site, vehicle, count)),
                    );
                }
                Tallied::Site(books) => {
                    let point = |product: ProductId| network.point_index[&(books.site, product)];
                    books
                        .points
                        .into_iter()
                        .for_each(|(product, book)| tallies.points[point(product)] = book);
                    tallies.operations.extend(books.operations.into_iter().map(
                        |(product, activity, resource, book)| {
                            (point(product), activity, resource, book)
                        },
                    ));
                    books
                        .paid
                        .into_iter()
                        .for_each(|(resource, paid)| tallies.paid[resource] = paid);
                    let first_area = scenario.storage.partition_point(|row| row.site < books.site);
                    tallies.areas[first_area..][..books.areas.len()].copy_from_slice(&books.areas);
                    counters.extend(books.counters);
                }
            }
        }
        for (customer, counter) in counters {
            let periods = &mut tallies.customers[customer].deliveries.periods;
            periods.resize_with(periods.len().max(counter.periods.len()), Service::default);
            periods.iter_mut().zip(&counter.periods).for_each(|(whole, part)| whole.merge(part));
        }
        tallies
    }

    /// Each customer's account with each point, and what it has received on it.
    pub fn sales<'a>(
        &'a self,
        scenario: &'a Scenario,
    ) -> impl Iterator<Item = (usize, CustomerId, &'a Account, &'a Sales)> {
        self.points.iter().zip(&scenario.network.points).enumerate().flat_map(
            move |(at, (book, point))| {
                book.accounts.iter().filter_map(move |(taker, account)| {
                    let &Taker::Client(Party::Customer(customer)) = taker else { return None };
                    Some((
                        at,
                        customer,
                        account,
                        self.customers[customer]
                            .sales
                            .get(&(point.product, point.site))
                            .unwrap_or(&account.sales),
                    ))
                })
            },
        )
    }
}
