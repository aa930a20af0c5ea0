//! Describes a scenario as a coupled model.

use std::collections::{BTreeMap, BTreeSet};

use supplyline_models::{Coupled, ModelError, OutPort, Output, Ports, Time};

use crate::Scenario;
use crate::activities::customer::{CustomerSpec, DELIVERIES, DemandSpec, Line};
use crate::activities::ordering_phase;
use crate::activities::site::{
    Client, Distribution, Manufacturing, PointSpec, Recipe, Replenishment, SiteSpec, order_port,
};
use crate::activities::transport::{LaneSpec, TransportSpec, arrival_port, loading_port};
use crate::scenario::{Policy, StockPoint, Supply};
use crate::tables::{CustomerId, Party, ProductId, Shortage, SiteId};
use crate::units::Quantity;

impl Scenario {
    /// The scenario as a coupled model of `customer:NAME`, `site:NAME` and `transport:SITE`.
    pub fn model(&self) -> Result<Coupled, ModelError> {
        let assembly = Assembly::new(self);
        let mut model = Coupled::new(Ports::new());
        for spec in assembly.customers() {
            model.add(&assembly.model_name(Party::Customer(spec.customer)), &spec)?;
        }
        for site in &self.sites {
            let (name, spec) =
                (assembly.model_name(Party::Site(site.site)), assembly.site(site.site));
            match spec
                .points
                .iter()
                .any(|point| matches!(point.replenishment, Replenishment::Make(_)))
            {
                true => model.add(&name, &Manufacturing(spec))?,
                false => model.add(&name, &Distribution(spec))?,
            }
            let transport = assembly.transport(site.site);
            if !transport.lanes.is_empty() {
                model.add(&assembly.transport_name(site.site), &transport)?;
            }
        }
        for &(site, buyer) in assembly.trade.keys() {
            let (seller, client) =
                (assembly.model_name(Party::Site(site)), assembly.model_name(buyer));
            model.couple((&client, &orders_to(&seller)), (&seller, &order_port(&client)))?;
            if self.network.lanes.contains_key(&(site, buyer)) {
                let transport = assembly.transport_name(site);
                model.couple(
                    (&seller, &loading_port(&client)),
                    (&transport, &loading_port(&client)),
                )?;
                model.couple((&transport, &arrival_port(&client)), (&client, DELIVERIES))?;
            }
        }
        Ok(model)
    }
}

pub(crate) fn model_name(scenario: &Scenario, party: Party) -> String {
    format!(
        "{}:{}",
        if matches!(party, Party::Site(_)) { "site" } else { "customer" },
        &scenario.names[party]
    )
}

fn orders_to(seller: &str) -> String {
    format!("orders to {seller}")
}

struct Assembly<'a> {
    scenario: &'a Scenario,
    warmup: Time,
    /// The expected number of orders that each site gets from each of its clients.
    trade: BTreeMap<(SiteId, Party), f64>,
    /// The sources of each buyer, in order.
    sources: BTreeMap<Party, Vec<SiteId>>,
    /// The points of each site, by product.
    points: Vec<Vec<&'a StockPoint>>,
}

impl<'a> Assembly<'a> {
    fn new(scenario: &'a Scenario) -> Self {
        let mut trade = BTreeMap::new();
        let mut points = vec![Vec::new(); scenario.sites.len()];
        for (&(customer, _), purchase) in &scenario.network.purchases {
            *trade.entry((purchase.source.site, Party::Customer(customer))).or_default() +=
                purchase.flow.orders;
        }
        for point in &scenario.network.points {
            points[point.site.0 as usize].push(point);
            if let (true, Supply::Bought(source)) = (point.orders, &point.supply) {
                *trade.entry((source.site, Party::Site(point.site))).or_default() +=
                    point.replenishment.orders;
            }
        }
        points.iter_mut().for_each(|points| points.sort_unstable_by_key(|point| point.product));
        let mut sources = BTreeMap::<Party, Vec<SiteId>>::new();
        trade.keys().for_each(|&(site, buyer)| sources.entry(buyer).or_default().push(site));
        Self { scenario, warmup: scenario.settings.warmup.time(), trade, sources, points }
    }

    fn model_name(&self, party: Party) -> String {
        model_name(self.scenario, party)
    }

    fn transport_name(&self, site: SiteId) -> String {
        format!("transport:{}", &self.scenario.names[site])
    }

    fn sources(&self, buyer: Party) -> &[SiteId] {
        self.sources.get(&buyer).map_or(&[], Vec::as_slice)
    }

    fn source_index(&self, buyer: Party, source: SiteId) -> u32 {
        self.sources(buyer).partition_point(|&site| site < source) as u32
    }

    fn order_outputs(&self, buyer: Party) -> Vec<Output> {
        let output = |&site: &SiteId| {
            Output::new(orders_to(&self.model_name(Party::Site(site))))
                .carrying(self.trade[&(site, buyer)] as u64)
        };
        self.sources(buyer).iter().map(output).collect()
    }

    /// Each client of a site, with its expected number of orders.
    fn clients(&self, site: SiteId) -> impl Iterator<Item = (Party, u64)> {
        let everyone =
            (site, Party::Customer(CustomerId(0)))..=(site, Party::Site(SiteId(u32::MAX)));
        self.trade.range(everyone).map(|(&(_, buyer), &orders)| (buyer, orders as u64))
    }

    fn customers(&self) -> Vec<CustomerSpec> {
        let Scenario { customers, products, names, network, .. } = self.scenario;
        let priorities: Vec<i32> =
            customers.iter().map(|row| row.priority).collect::<BTreeSet<_>>().into_iter().collect();
        let spec = |row: &crate::tables::Customer| {
            let outputs = self.order_outputs(Party::Customer(row.customer));
            CustomerSpec {
                customer: row.customer,
                name: names[row.customer].into(),
                warmup: self.warmup,
                phase: ordering_phase(
                    priorities.partition_point(|&priority| priority < row.priority),
                ),
                load: outputs.iter().fold(1, |load, output| load.saturating_add(output.traffic)),
                outputs,
                ..CustomerSpec::default()
            }
        };
        let mut specs: Vec<CustomerSpec> = customers.iter().map(spec).collect();
        let port = |(&key, purchase): (&(CustomerId, ProductId), &crate::scenario::Purchase)| {
            (key, OutPort(self.source_index(Party::Customer(key.0), purchase.source.site)))
        };
        let ports: hashbrown::HashMap<_, _> = network.purchases.iter().map(port).collect();
        let line = |customer: CustomerId, product: ProductId| Line {
            date: Time::START,
            product,
            source: ports[&(customer, product)],
            quantity: Quantity::ZERO,
            price: products[product.0 as usize].price,
        };
        let mut repeats = hashbrown::HashMap::<_, u32>::new();
        for row in &self.scenario.demand {
            let repeat = repeats
                .entry((row.customer, row.product))
                .and_modify(|count| *count += 1)
                .or_default();
            specs[row.customer.0 as usize].demand.push(DemandSpec {
                line: line(row.customer, row.product),
                key: format!("{repeat} {}", &names[row.product]),
                interval: row.interval.clone(),
                quantity: row.quantity.clone(),
                first: row.first.map(|first| first.time()),
            });
        }
        for row in &self.scenario.orders {
            let line = line(row.customer, row.product);
            specs[row.customer.0 as usize].history.push(Line {
                date: row.date.time(),
                quantity: row.quantity,
                price: row.price.unwrap_or(line.price),
                ..line
            });
        }
        specs
    }

    fn site(&self, site: SiteId) -> SiteSpec {
        let (scenario, points) = (self.scenario, &self.points[site.0 as usize]);
        let client = |(party, traffic)| Client {
            party,
            model: self.model_name(party),
            loses_shortfall: matches!(party, Party::Customer(customer) if scenario.customers[customer.0 as usize].shortage == Shortage::Lost),
            at_counter: !scenario.network.lanes.contains_key(&(site, party)),
            traffic,
        };
        let clients: Vec<Client> = self.clients(site).map(client).collect();
        let resources: Vec<_> =
            scenario.resources.iter().filter(|resource| resource.site == site).collect();
        let point = |point: &&StockPoint| {
            let rule = point.rule.as_deref();
            let replenishment = match &point.supply {
                _ if rule.is_none() => Replenishment::Unlimited,
                Supply::Bought(source) if point.orders => Replenishment::Order(OutPort(
                    clients.len() as u32 + self.source_index(Party::Site(site), source.site),
                )),
                Supply::Made { recipe, parts } if point.orders => {
                    let local = |part: usize| {
                        points.partition_point(|point| {
                            point.product < scenario.network.points[part].product
                        }) as u32
                    };
                    Replenishment::Make(Box::new(Recipe {
                        product: scenario.names[point.product].into(),
                        parts: parts.iter().map(|&(part, each)| (local(part), each)).collect(),
                        resource: recipe.resource.map(|id| {
                            resources.partition_point(|resource| resource.resource < id) as u32
                        }),
                        setup_time: recipe.setup_time.clone(),
                        time_per_unit: recipe.time_per_unit.clone(),
                        lead_time: recipe.lead_time.clone(),
                    }))
                }
                _ => Replenishment::Never,
            };
            PointSpec {
                product: point.product,
                echelon: point.echelon,
                initial: rule.map_or(Quantity::ZERO, Policy::initial),
                policy: rule.filter(|_| point.orders).map_or(Policy::Never, Policy::of),
                reviews: rule
                    .and_then(|rule| Some((rule.first_review.time(), rule.review_period.0?))),
                replenishment,
            }
        };
        SiteSpec {
            site,
            name: scenario.names[site].into(),
            warmup: self.warmup,
            load: points
                .iter()
                .map(|point| point.demand.orders + 4.0 * point.replenishment.orders)
                .sum::<f64>()
                .max(1.0) as u64,
            sources: self.order_outputs(Party::Site(site)),
            points: points.iter().map(point).collect(),
            resources: resources.iter().map(|resource| resource.count).collect(),
            clients,
        }
    }

    fn transport(&self, site: SiteId) -> TransportSpec {
        let lane = |(to, traffic)| {
            let row = self.scenario.network.lanes.get(&(site, to))?;
            Some(LaneSpec {
                to,
                destination: self.model_name(to),
                transit_time: row.transit_time.clone(),
                traffic,
            })
        };
        TransportSpec {
            site,
            name: self.scenario.names[site].into(),
            warmup: self.warmup,
            lanes: self.clients(site).filter_map(lane).collect(),
        }
    }
}
