//! What a supply plan needs to know of a scenario. It holds no orders and no disruptions.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use supplyline_models::Span;

use crate::Scenario;
use crate::scenario::{Source, StockPoint, Supply};
use crate::schedule::Schedule;
use crate::tables::*;
use crate::units::{DAY, Quantity, Rate, YEAR, days};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct SupplyModel {
    pub(super) period: Span,
    pub(super) periods: usize,
    pub(super) points: Vec<Point>,
    pub(super) downstream_first: Vec<usize>,
    /// By customer and product.
    pub(super) outlets: Vec<Outlet>,
    pub(super) capacities: Vec<Capacity>,
}

/// Something of which a period has only so much.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) enum Limit {
    /// In hours.
    Resource(ResourceId),
    /// In vehicle hours.
    Fleet(SiteId, VehicleId),
    /// A row of the scenario's storage, in its own measure.
    Storage(u32),
    /// A row of `sourcing`, in units. It has no product if it is for every one.
    Supply { from: SiteId, to: SiteId, product: Option<ProductId> },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Capacity {
    pub limit: Limit,
    /// For a period that is open throughout.
    pub amount: f64,
    pub hours: Schedule,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Point {
    pub is_unlimited: bool,
    pub echelon: u32,
    /// For a unit and a period.
    pub holding_cost: f64,
    pub safety_stock: f64,
    /// A capacity, and how much of it a unit takes.
    pub storage: Option<(usize, f64)>,
    /// The preferred one first.
    pub ways: Vec<Way>,
}

/// One way to replenish a point: from a source, or by a job.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Way {
    pub source: Option<SiteId>,
    pub lead_time: Span,
    /// The points with limited stock that it draws on, and how much for a good unit.
    pub draws: Vec<(usize, f64)>,
    pub effort: Effort,
}

/// What it takes to make or move goods.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Effort {
    pub cost: Charge,
    /// By capacity.
    pub loads: Vec<(usize, Charge)>,
    pub max_lot: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Charge {
    per_unit: f64,
    per_lot: f64,
}

/// A point at which a customer buys a product.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Outlet {
    pub customer: CustomerId,
    pub product: ProductId,
    pub point: usize,
    pub share: f64,
    pub priority: i32,
    pub waits: bool,
    /// What the scenario says that a unit costs when it is lost, or late for a period.
    pub shortage_cost: f64,
    pub effort: Effort,
}

impl Effort {
    /// A charge for one unit, if so many flow in a period. What a lot takes is spread over its units.
    pub fn each(&self, charge: Charge, flow: f64) -> f64 {
        let lot = flow.max(1.0).min(self.max_lot.unwrap_or(f64::INFINITY));
        charge.per_unit + charge.per_lot / lot
    }
}

impl SupplyModel {
    pub fn new(scenario: &Scenario, period: Span, periods: usize) -> Self {
        let handling = scenario.handling.iter();
        let mut survey = Survey {
            scenario,
            period,
            handling: handling
                .map(|row| ((row.site, row.product, row.activity as u8), row))
                .collect(),
            capacities: Vec::new(),
            known: BTreeMap::new(),
        };
        let network = &scenario.network;
        let points = network.points.iter().map(|point| survey.point(point)).collect();
        let mut outlets = Vec::new();
        for (&(customer, _), purchase) in &network.purchases {
            for (source, share) in purchase.sources.shares().filter(|&(_, share)| share > 0.0) {
                outlets.extend(survey.outlet(customer, source, share));
            }
        }
        let downstream_first = network.downstream_first.clone();
        Self { period, periods, points, downstream_first, outlets, capacities: survey.capacities }
    }

    /// The whole periods that cover a way's lead time.
    pub(super) fn lag(&self, way: &Way) -> usize {
        way.lead_time.0.div_ceil(self.period.0) as usize
    }

    /// The share of a period that is left when the last of a point's deliveries has come.
    pub(super) fn remainder(&self, point: usize) -> f64 {
        let left = |way: &Way| (self.period.0 - way.lead_time.0 % self.period.0) % self.period.0;
        self.points[point].ways.iter().map(left).min().unwrap_or(0) as f64 / self.period.0 as f64
    }
}

struct Survey<'a> {
    scenario: &'a Scenario,
    period: Span,
    handling: BTreeMap<(SiteId, Pattern<ProductId>, u8), &'a Handling>,
    capacities: Vec<Capacity>,
    known: BTreeMap<Limit, usize>,
}

fn span(days: f64) -> Span {
    Span::nearest(days.max(0.0) * DAY.0 as f64)
}

impl Survey<'_> {
    fn capacity(&mut self, limit: Limit, amount: f64, calendars: &[Option<CalendarId>]) -> usize {
        *self.known.entry(limit).or_insert_with(|| {
            let hours =
                calendars.iter().flat_map(|&id| self.scenario.spells.calendar(id)).collect();
            self.capacities.push(Capacity { limit, amount, hours });
            self.capacities.len() - 1
        })
    }

    fn point(&mut self, point: &StockPoint) -> Point {
        let Some(rule) = &point.rule else {
            return Point { is_unlimited: true, ..Point::default() };
        };
        let yearly = point.value.to_f64() * self.scenario.settings.holding_rate.to_f64();
        let daily = rule.holding_cost.map_or(yearly / days(YEAR), Rate::to_f64);
        let unit = if rule.levels_in == LevelUnit::Days { point.demand.daily } else { 1.0 };
        Point {
            is_unlimited: false,
            echelon: point.echelon,
            holding_cost: daily * days(self.period),
            safety_stock: rule.safety_stock.to_f64() * unit,
            storage: self.storage(point),
            ways: match &point.supply {
                Supply::Bought(sources) if point.orders => {
                    sources.list.iter().map(|source| self.order(point, source)).collect()
                }
                Supply::Made { steps, parts } if point.orders => {
                    vec![self.job(point, steps, parts)]
                }
                _ => Vec::new(),
            },
        }
    }

    fn storage(&mut self, point: &StockPoint) -> Option<(usize, f64)> {
        let product = &self.scenario.products[point.product];
        let (at, row) = self.scenario.storage.iter().enumerate().find(|(_, row)| {
            row.site == point.site && row.storage.eq_ignore_ascii_case(&product.storage)
        })?;
        let size = match row.measured_in {
            Dimension::Units => 1.0,
            Dimension::Weight => product.weight.to_f64(),
            Dimension::Volume => product.volume.to_f64(),
        };
        (size > 0.0)
            .then(|| (self.capacity(Limit::Storage(at as u32), row.capacity.to_f64(), &[]), size))
    }

    fn order(&mut self, point: &StockPoint, source: &Source) -> Way {
        let (network, mut effort) = (&self.scenario.network, Effort::default());
        let lead_time =
            self.ship(&mut effort, source, Party::Site(point.site), network.price(source))
                + self.handle(&mut effort, point, HandlingKind::Receiving);
        if let Some((most, product)) = source.max_per_day {
            let limit = Limit::Supply { from: source.site, to: point.site, product };
            let capacity = self.capacity(limit, most.to_f64() * days(self.period), &[]);
            effort.loads.push((capacity, Charge { per_unit: 1.0, per_lot: 0.0 }));
        }
        let draws = self.draw(&mut effort, source.point, 1.0, network.values(source).0);
        Way { source: Some(source.site), lead_time, draws: Vec::from_iter(draws), effort }
    }

    fn job(
        &mut self,
        point: &StockPoint,
        steps: &[Production],
        parts: &[(usize, Quantity)],
    ) -> Way {
        let max_lot = steps.iter().filter_map(|step| step.max_lot).min().map(Quantity::to_f64);
        let mut effort = Effort { max_lot, ..Effort::default() };
        let started = 1.0 / point.mean_yield();
        let points = &self.scenario.network.points;
        let draw = |&(part, each): &(usize, Quantity)| {
            self.draw(&mut effort, part, each.to_f64() * started, points[part].value)
        };
        let draws = parts.iter().filter_map(draw).collect();
        let usual_lot = (point.demand.daily * days(self.period)).max(1.0);
        let usual_lot = max_lot.map_or(usual_lot, |most| most.min(usual_lot));
        let (mut units, mut wait) = (started, 0.0);
        for step in steps {
            let time = Charge {
                per_unit: units * step.time_per_unit.mean(),
                per_lot: step.setup_time.mean() + step.changeover_time.mean(),
            };
            match step.resource {
                Some(resource) => self.work(&mut effort, resource, time),
                None => wait += step.setup_time.mean() + time.per_unit * usual_lot,
            }
            effort.cost.per_unit += units * step.cost_per_unit.to_f64();
            wait += step.lead_time.mean();
            units *= step.yield_rate.mean();
        }
        // A period's jobs may keep their resources busy to its end.
        let work = if effort.loads.is_empty() { Span::ZERO } else { self.period };
        Way { source: None, lead_time: work + span(wait), draws, effort }
    }

    /// Takes units from a point's stock, or pays for them if that is unlimited.
    fn draw(
        &self,
        effort: &mut Effort,
        point: usize,
        units: f64,
        cost: Rate,
    ) -> Option<(usize, f64)> {
        if self.scenario.network.points[point].rule.is_some() {
            return Some((point, units));
        }
        effort.cost.per_unit += units * cost.to_f64();
        None
    }

    /// `None` if the customer buys from unlimited stock, which needs no plan.
    fn outlet(&mut self, customer: CustomerId, source: &Source, share: f64) -> Option<Outlet> {
        let (point, row) =
            (&self.scenario.network.points[source.point], &self.scenario.customers[customer]);
        let (rule, price) = (point.rule.as_ref()?, self.scenario.products[point.product].price);
        let mut effort = Effort::default();
        self.ship(&mut effort, source, Party::Customer(customer), price);
        let waits = row.shortage == Shortage::Backorder
            && row.patience.is_none_or(|patience| patience >= self.period);
        Some(Outlet {
            customer,
            product: point.product,
            point: source.point,
            share,
            priority: row.priority,
            waits,
            shortage_cost: match waits {
                true => {
                    (rule.backorder_cost + row.late_penalty_per_day).to_f64() * days(self.period)
                }
                false => (rule.lost_sale_cost + price).to_f64(),
            },
            effort,
        })
    }

    /// Books a time in days on a resource. Its shifts are paid for anyway, so that costs nothing.
    fn work(&mut self, effort: &mut Effort, resource: ResourceId, time: Charge) {
        if time.per_unit + time.per_lot <= 0.0 {
            return;
        }
        let row = &self.scenario.resources[resource];
        let failures = row.time_between_failures.as_ref().zip(row.repair_time.as_ref());
        let uptime = failures.map_or(1.0, |(up, down)| up.mean() / (up.mean() + down.mean()));
        let hours = 24.0 * days(self.period) * f64::from(row.count) * uptime;
        let calendars = [row.calendar, self.scenario.sites[row.site].calendar];
        let load = Charge { per_unit: 24.0 * time.per_unit, per_lot: 24.0 * time.per_lot };
        effort.loads.push((self.capacity(Limit::Resource(resource), hours, &calendars), load));
    }

    /// Books receiving or picking, and returns the time that it takes for one unit.
    fn handle(&mut self, effort: &mut Effort, point: &StockPoint, kind: HandlingKind) -> Span {
        let products = [Pattern::One(point.product), Pattern::Every];
        let row = |&product| self.handling.get(&(point.site, product, kind as u8)).copied();
        let Some(row) = products.iter().find_map(row) else { return Span::ZERO };
        let time = Charge { per_unit: row.time_per_unit.mean(), per_lot: row.time_per_line.mean() };
        row.resource.into_iter().for_each(|resource| self.work(effort, resource, time));
        span(time.per_lot + time.per_unit)
    }

    /// Books picking and carriage, and returns the time from order to arrival. Vehicles count as full.
    fn ship(&mut self, effort: &mut Effort, source: &Source, to: Party, price: Rate) -> Span {
        let (scenario, point) = (self.scenario, &self.scenario.network.points[source.point]);
        let picking = self.handle(effort, point, HandlingKind::Picking);
        let Some(lane) = scenario.network.lanes.get(&(source.site, to)) else { return picking };
        let product = &scenario.products[point.product];
        let vehicle = lane.vehicle.map(|id| scenario.vehicles[id].clone()).unwrap_or_default();
        let transit = lane.transit_time.as_ref().map_or(0.0, |time| time.mean());
        let loading = vehicle.loading_time.mean();

        let sizes = [Quantity::ONE, product.weight, product.volume];
        let room = [vehicle.max_units, vehicle.max_weight, vehicle.max_volume];
        let shares = sizes.iter().zip(room).filter_map(|(size, room)| {
            Some(size.to_f64() / room.filter(|&room| room > Quantity::ZERO)?.to_f64())
        });
        let trips = match shares.reduce(f64::max) {
            Some(per_unit) => Charge { per_unit, per_lot: 0.0 },
            None => Charge { per_unit: 0.0, per_lot: 1.0 },
        };
        let legs = if vehicle.count.is_some() { 2.0 } else { 1.0 };
        let per_km = lane.cost_per_km.to_f64() + legs * vehicle.cost_per_km.to_f64();
        let per_trip = (lane.cost_per_shipment + vehicle.cost_per_trip).to_f64()
            + per_km * lane.distance.unwrap_or_default().to_f64();
        let band = scenario.tariffs.iter().find(|band| Some(band.tariff) == lane.tariff);
        let interest = scenario.settings.pipeline_rate.to_f64() * transit / days(YEAR);
        effort.cost.per_lot += trips.per_lot * per_trip;
        effort.cost.per_unit += trips.per_unit * per_trip
            + lane.cost_per_unit.to_f64()
            + band.map_or(0.0, |band| band.cost_per_weight.to_f64() * product.weight.to_f64())
            + lane.duty_rate.to_f64() * price.to_f64()
            + interest * point.value.to_f64();

        if let Some((id, count)) = lane.vehicle.zip(vehicle.count).filter(|_| trips.per_unit > 0.0)
        {
            let hours = 24.0 * days(self.period) * f64::from(count);
            let per_unit = 24.0 * (loading + 2.0 * transit) * trips.per_unit;
            let fleet = self.capacity(Limit::Fleet(source.site, id), hours, &[]);
            effort.loads.push((fleet, Charge { per_unit, per_lot: 0.0 }));
        }
        let timetable = lane.departure_period.map_or(0.0, |period| days(period) / 2.0);
        picking + lane.order_delay + span(timetable + loading + transit)
    }
}
