//! The description of a site.

use supplyline_models::{OutPort, Span};

use super::{Assembly, Dealings, model_name, route};
use crate::activities::site::*;
use crate::scenario::{Policy, StockPoint, Supply};
use crate::schedule::{Schedule, Spell};
use crate::tables::{
    Delivery, Dimension, Handling, HandlingKind, LevelUnit, Party, Pattern, PlannerKind,
    PolicyKind, Production, Resource, ResourceId, Shortage, SiteId, Storage,
};
use crate::units::{Quantity, Random};

impl Assembly<'_> {
    pub(super) fn site(&self, site: SiteId) -> SiteSpec {
        let (scenario, row) = (self.scenario, &self.scenario.sites[site]);
        let clients = self.clients(site).count();
        let purchasing = self.purchasing(Party::Site(site), clients);
        let mut reply_ports = ((clients + purchasing.vendors.len()) as u32..).map(OutPort);
        let storage: Vec<&Storage> =
            scenario.storage.iter().filter(|row| row.site == site).collect();
        let handling: hashbrown::HashMap<_, &Handling> = scenario
            .handling
            .iter()
            .filter(|row| row.site == site)
            .map(|row| ((row.activity as u8, row.product), row))
            .collect();
        let mut spec = SiteSpec {
            site,
            name: scenario.names[site].into(),
            window: scenario.window(),
            load: self.points[site]
                .iter()
                .map(|point| point.demand.orders + 4.0 * point.replenishment.orders)
                .sum::<f64>()
                .max(1.0) as u64,
            is_steered: scenario.is_steered(site),
            takes_plans: scenario.planners.iter().any(|row| row.planner != PlannerKind::Forecast)
                || scenario.components.iter().any(|row| row.site.is_none_or(|own| own == site)),
            queue: row.queue,
            priority: row.priority,
            schedule: scenario
                .spells
                .on_site(site)
                .chain(scenario.spells.calendar(row.calendar))
                .collect(),
            disruptions: scenario.spells.on_site(site).collect(),
            clients: self
                .clients(site)
                .map(|(party, dealings)| self.client(site, party, dealings, &mut reply_ports))
                .collect(),
            purchasing,
            resources: scenario
                .resources
                .iter()
                .filter(|resource| resource.site == site)
                .map(|resource| self.resource(resource))
                .collect(),
            areas: storage.iter().map(|row| row.capacity).collect(),
            ..SiteSpec::default()
        };
        for point in &self.points[site] {
            let mut handle = |kind: HandlingKind, activity| {
                let row = [Pattern::One(point.product), Pattern::Every]
                    .into_iter()
                    .find_map(|product| handling.get(&(kind as u8, product)))?;
                let (setup_time, time_per_unit) =
                    (row.time_per_line.clone(), row.time_per_unit.clone());
                let operation = Operation {
                    setup_time,
                    time_per_unit,
                    ..self.operation(&spec, point, activity, row.resource)
                };
                spec.operations.push(operation);
                Some(spec.operations.len() as u32 - 1)
            };
            let extras = Extras {
                receiving: handle(HandlingKind::Receiving, Activity::Receiving),
                picking: handle(HandlingKind::Picking, Activity::Picking),
                ..self.extras(point, &storage)
            };
            let (rule, replenishment) =
                (point.rule.as_deref(), self.replenishment(&mut spec, point));
            spec.points.push(PointSpec {
                product: point.product,
                echelon: point.echelon,
                initial: point.initial(),
                value: point.value.to_f64(),
                policy: self.policy(point),
                reviews: rule
                    .and_then(|rule| Some((rule.first_review.time(), rule.review_period.0?))),
                replenishment,
                extras: (extras != Extras::default()).then(|| Box::new(extras)),
                has_own_rule: false,
            });
        }
        spec
    }

    /// A point that follows the supply plan keeps only its rules for lots.
    fn policy(&self, point: &StockPoint) -> Policy {
        let mut policy =
            point.rule.as_deref().filter(|_| point.orders).map(Policy::of).unwrap_or_default();
        if point.is_planned() && self.scenario.planner(PlannerKind::Supply).is_some() {
            policy.kind = PolicyKind::None;
        }
        policy
    }

    /// The index at its own site of one of the network's points.
    fn local(&self, point: usize) -> u32 {
        let point = &self.scenario.network.points[point];
        self.points[point.site].partition_point(|other| other.product < point.product) as u32
    }

    fn client(
        &self,
        site: SiteId,
        party: Party,
        dealings: &Dealings,
        reply_ports: &mut impl Iterator<Item = OutPort>,
    ) -> Client {
        let (customer, priority) = match party {
            Party::Customer(customer) => (
                Some(&self.scenario.customers[customer]),
                self.scenario.customers[customer].priority,
            ),
            Party::Site(site) => (None, self.scenario.sites[site].priority),
        };
        let mut terms: Vec<(u32, Span)> =
            dealings.terms.iter().map(|&(point, terms)| (self.local(point), terms)).collect();
        terms.sort_unstable();
        Client {
            party,
            loses_shortfall: customer.is_some_and(|row| row.shortage == Shortage::Lost),
            wants_whole: customer.is_some_and(|row| row.delivery == Delivery::Whole),
            at_counter: self.is_at_counter(site, party),
            priority,
            promised_time: customer.map_or(Span::ZERO, |row| row.promised_time),
            patience: customer.and_then(|row| row.patience),
            reply_port: dealings.may_decline.then(|| reply_ports.next()).flatten(),
            terms,
            model: model_name(self.scenario, party),
            traffic: dealings.expected_orders as u64,
        }
    }

    fn extras(&self, point: &StockPoint, storage: &[&Storage]) -> Extras {
        let product = &self.scenario.products[point.product];
        let area = storage
            .iter()
            .position(|row| row.storage.eq_ignore_ascii_case(&product.storage))
            .filter(|_| point.rule.is_some());
        let size = |area: usize| match storage[area].measured_in {
            Dimension::Units => Quantity::ONE,
            Dimension::Weight => product.weight,
            Dimension::Volume => product.volume,
        };
        let in_days =
            point.rule.as_ref().filter(|rule| rule.levels_in == LevelUnit::Days && point.orders);
        Extras {
            shelf_life: product.shelf_life,
            storage: area
                .map(|area| (area as u32, size(area)))
                .filter(|&(_, size)| size > Quantity::ZERO),
            cover: in_days.map(|rule| (rule.demand_window, point.demand.daily)),
            ..Extras::default()
        }
    }

    fn replenishment(&self, spec: &mut SiteSpec, point: &StockPoint) -> Replenishment {
        match &point.supply {
            _ if point.rule.is_none() => Replenishment::Unlimited,
            Supply::Bought(sources) if point.orders => {
                Replenishment::Order { route: route(&mut spec.purchasing, sources) }
            }
            Supply::Made { steps, parts } if point.orders => {
                let first = spec.operations.len() as u32;
                steps.iter().for_each(|step| self.add_step(spec, point, step));
                Replenishment::Make(Box::new(Recipe {
                    parts: parts.iter().map(|&(part, each)| (self.local(part), each)).collect(),
                    steps: first..spec.operations.len() as u32,
                    mean_yield: point.mean_yield(),
                    max_lot: steps.iter().filter_map(|step| step.max_lot).min(),
                }))
            }
            _ => Replenishment::Never,
        }
    }

    fn add_step(&self, spec: &mut SiteSpec, point: &StockPoint, step: &Production) {
        let operation = Operation {
            setup_time: step.setup_time.clone(),
            time_per_unit: step.time_per_unit.clone(),
            changeover_time: step.changeover_time.clone(),
            lead_time: step.lead_time.clone(),
            yield_rate: Some(step.yield_rate.clone()).filter(|rate| rate.least() < Quantity::ONE),
            ..self.operation(spec, point, Activity::Step(step.step), step.resource)
        };
        if let Some(resource) = operation.resource {
            spec.resources[resource as usize].has_changeovers |=
                operation.changeover_time != Random::default();
        }
        spec.operations.push(operation);
    }

    /// An operation that takes no time, on the point that is being added to `spec`.
    fn operation(
        &self,
        spec: &SiteSpec,
        point: &StockPoint,
        activity: Activity,
        resource: Option<ResourceId>,
    ) -> Operation {
        Operation {
            point: spec.points.len() as u32,
            activity,
            product: self.scenario.names[point.product].into(),
            resource: resource
                .map(|id| spec.resources.partition_point(|resource| resource.resource < id) as u32),
            setup_time: Random::default(),
            time_per_unit: Random::default(),
            changeover_time: Random::default(),
            lead_time: Random::default(),
            yield_rate: None,
        }
    }

    fn resource(&self, row: &Resource) -> ResourceSpec {
        let (spells, opening_hours) =
            (&self.scenario.spells, self.scenario.sites[row.site].calendar);
        let hours = spells.calendar(row.calendar).chain(spells.calendar(opening_hours));
        let shared: Schedule =
            hours.chain(spells.on_site(row.site)).chain(spells.on_resource(row.resource)).collect();
        let breaking = |repair: &Random<Span>, unit: u32| {
            let key = format!("breakdown {unit} {}", &self.scenario.names[row.resource]);
            shared.with(Spell {
                key,
                start: None,
                duration: repair.clone(),
                gap: row.time_between_failures.clone(),
                factor: 0.0,
            })
        };
        ResourceSpec {
            resource: row.resource,
            count: row.count,
            queue: row.queue,
            cost_per_hour: row.cost_per_hour.to_f64(),
            shifts: spells.calendar(row.calendar.or(opening_hours)).collect(),
            schedules: row.repair_time.as_ref().map_or_else(
                || vec![shared.clone()],
                |repair| (0..row.count).map(|unit| breaking(repair, unit)).collect(),
            ),
            has_changeovers: false,
        }
    }
}
