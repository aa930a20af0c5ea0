//! What a site counts.

use serde::{Deserialize, Serialize};
use supplyline_models::{Span, Time};

use super::{Activity, Replenishment, Site};
use crate::activities::clock::{Boundary, Clock, Total, Totals};
use crate::activities::deliveries::{Deliveries, Sales};
use crate::activities::tally::{Credit, Level, Swing, Tallies};
use crate::activities::{Books, Tallied};
use crate::tables::{CustomerId, Party, ProductId, ResourceId, SiteId};
use crate::units::{Money, Quantity, UnitTime};

#[derive(Serialize, Deserialize)]
pub(crate) struct SiteBooks {
    pub site: SiteId,
    pub points: Vec<(ProductId, PointBook)>,
    pub counters: Vec<(CustomerId, Deliveries)>,
    pub operations: Vec<(ProductId, Activity, Option<ResourceId>, OperationBook)>,
    /// How long the units of each resource were paid for.
    pub paid: Vec<(ResourceId, UnitTime)>,
    pub areas: Vec<AreaBook>,
}

/// Who takes goods from a stock point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Taker {
    Client(Party),
    /// The site's own jobs for this product.
    Jobs(ProductId),
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct PointBook {
    pub on_hand: Level,
    pub accounts: Tallies<Taker, Account>,
    pub orders_placed: u64,
    pub ordered: Quantity,
    /// What its orders and jobs have brought in.
    pub received: Level,
    pub expired: Quantity,
    /// How what it is asked for, and what it orders, vary from period to period.
    pub swings: [Swing; 2],
}

/// The dealings of one taker with one stock point.
#[derive(Clone, Default, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Account {
    pub orders: u64,
    pub ordered: Quantity,
    pub issued: Level,
    /// What reached the taker at this site: goods handed over at the counter, or the parts of finished jobs.
    pub sales: Sales,
    pub short_orders: u64,
    /// Not available when it was ordered.
    pub unfilled: Quantity,
    pub lost: Quantity,
    pub owed: Level,
    pub rare: Option<Box<Rare>>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Rare {
    pub returned: Quantity,
    /// The part of that which went back into stock.
    pub restocked: Quantity,
    pub refunds: Money,
    pub credit: Credit<Quantity>,
}

impl Account {
    pub fn rare(&self) -> Rare {
        self.rare.as_deref().copied().unwrap_or_default()
    }

    /// Notes what was issued from a point on credit, if the client has terms there.
    #[inline(never)]
    pub(super) fn invoice(
        &mut self,
        at: usize,
        units: Quantity,
        terms: &[(u32, Span)],
        clock: &Clock,
    ) {
        if let Ok(found) = terms.binary_search_by_key(&(at as u32), |&(point, _)| point) {
            self.rare.get_or_insert_default().credit.invoice(units, terms[found].1, clock);
        }
    }

    fn restart(&mut self, now: Time) {
        let rare =
            self.rare.take().map(|rare| Box::new(Rare { credit: rare.credit, ..Rare::default() }));
        *self = Self {
            issued: self.issued,
            sales: self.sales.clone(),
            owed: self.owed,
            rare,
            ..Self::default()
        };
        self.issued.restart(now);
        self.sales.restart(now);
        self.owed.restart(now);
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct OperationBook {
    /// How long it kept units of its resource at work.
    pub busy: UnitTime,
    /// What finished jobs lost in this step.
    pub scrapped: Quantity,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct AreaBook {
    /// In the measure of its capacity.
    pub used: Level,
    /// The units that wait at the dock for room in it.
    pub docked: Level,
}

impl<const USES: u8> Site<USES> {
    #[cold]
    pub(super) fn cross_boundaries(&mut self) {
        while let Some(boundary) = self.clock.cross() {
            match boundary {
                Boundary::Warmup(time) => self.restart(time),
                Boundary::Period { start, end, whole } => {
                    self.accrue_work(end);
                    for (resource, paid) in self.spec.resources.iter().zip(&mut self.paid) {
                        *paid +=
                            Quantity::units(resource.count) * resource.shifts.open_time(start, end);
                    }
                    let totals = self.totals(end, whole);
                    self.periods.push(totals);
                }
            }
        }
    }

    fn restart(&mut self, now: Time) {
        self.accrue_work(now);
        self.work.books.fill(OperationBook::default());
        for book in self.points.iter_mut().map(|point| &mut point.book) {
            (book.orders_placed, book.ordered, book.expired) = (0, Quantity::ZERO, Quantity::ZERO);
            book.on_hand.restart(now);
            book.received.restart(now);
            book.accounts.values_mut().for_each(|account| account.restart(now));
        }
        for area in &mut self.areas {
            area.book.used.restart(now);
            area.book.docked.restart(now);
        }
    }

    fn totals(&mut self, now: Time, whole: bool) -> Totals {
        let mut totals = Totals::default();
        for (point, spec) in self.points.iter_mut().zip(&self.spec.points) {
            let (book, mut asked) = (&mut point.book, Quantity::ZERO);
            for (taker, account) in &book.accounts {
                asked += account.ordered;
                match taker {
                    Taker::Client(Party::Customer(_)) => {
                        let (mut revenue, mut sold) =
                            (account.sales.revenue, account.issued.change());
                        if let Some(rare) = &account.rare {
                            totals[Total::Returned] += rare.returned.to_f64();
                            (revenue, sold) = (revenue - rare.refunds, sold - rare.returned);
                        }
                        totals[Total::Demand] += account.ordered.to_f64();
                        totals[Total::GoodsSold] += sold.roughly() * spec.value;
                        // Most accounts have nothing to add to these.
                        if revenue != Money::ZERO {
                            totals[Total::Revenue] += revenue.roughly();
                        }
                        if account.short_orders > 0 {
                            totals[Total::ShortOrders] += account.short_orders as f64;
                            totals[Total::Unfilled] += account.unfilled.to_f64();
                        }
                        if account.lost != Quantity::ZERO {
                            totals[Total::Lost] += account.lost.to_f64();
                        }
                        let owed = account.owed.area(now);
                        if owed != UnitTime::ZERO {
                            totals[Total::BackorderDays] += owed.roughly();
                        }
                    }
                    Taker::Client(Party::Site(_)) => {}
                    Taker::Jobs(_) => {
                        totals[Total::WipValueDays] +=
                            (account.issued.area(now) - account.sales.delivered.area(now)).roughly()
                                * spec.value
                    }
                }
            }
            let held = book.on_hand.area(now).roughly();
            totals[Total::StockDays] += held;
            totals[Total::StockValueDays] += held * spec.value;
            if matches!(spec.replenishment, Replenishment::Unlimited) {
                totals[Total::Purchased] += asked.to_f64();
            } else if whole {
                book.swings[0].close(asked.roughly());
                book.swings[1].close(book.ordered.roughly());
            }
        }
        for (operation, book) in self.spec.operations.iter().zip(&self.work.books) {
            let hours = 24.0 * book.busy.roughly();
            totals[Total::BusyHours] += hours;
            totals[Total::ActivityCost] += operation.resource.map_or(0.0, |resource| {
                hours * self.spec.resources[resource as usize].cost_per_hour
            });
        }
        totals[Total::PaidHours] = 24.0 * self.paid.iter().map(|paid| paid.roughly()).sum::<f64>();
        totals
    }

    pub(super) fn close_books(mut self, elapsed: Span) -> Books {
        self.pass(elapsed);
        let spec = &*self.spec;
        let counter = |(client, deliveries): (&super::Client, Deliveries)| match client.party {
            Party::Customer(customer) if client.at_counter => Some((customer, deliveries)),
            _ => None,
        };
        let operation = |(operation, book): (&super::Operation, OperationBook)| {
            let resource =
                operation.resource.map(|resource| spec.resources[resource as usize].resource);
            (spec.points[operation.point as usize].product, operation.activity, resource, book)
        };
        let books = SiteBooks {
            site: spec.site,
            points: self.points.into_iter().map(|point| (point.product, point.book)).collect(),
            counters: spec.clients.iter().zip(self.counters).filter_map(counter).collect(),
            operations: spec.operations.iter().zip(self.work.books).map(operation).collect(),
            paid: spec.resources.iter().map(|resource| resource.resource).zip(self.paid).collect(),
            areas: self.areas.into_iter().map(|area| area.book).collect(),
        };
        Books {
            tallies: Tallied::Site(books),
            periods: self.periods,
            events: self.journal.into_events(),
        }
    }
}
