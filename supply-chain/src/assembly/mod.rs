//! Describes a scenario as a coupled model.

mod customers;
mod planners;
mod sites;
#[cfg(test)]
mod tests;
mod transport;

use std::collections::BTreeMap;

use supplyline_models::{Coupled, ModelError, OutPort, Output, Ports, Span};

use crate::Scenario;
use crate::activities::customer::{DELIVERIES, FORECASTS};
use crate::activities::purchasing::{PurchasingSpec, Route, Vendor};
use crate::activities::site::{Distribution, Manufacturing, Replenishment, order_port, reply_port};
use crate::activities::transport::{arrival_port, loading_port};
use crate::scenario::{Sources, StockPoint, Supply};
use crate::tables::{CustomerId, Party, SiteId, SourceRule};

impl Scenario {
    /// The scenario as a coupled model of `customer:NAME`, `site:NAME`, `transport:SITE`, `planner:KIND` and `component:NAME`.
    /// The customers' forecasts come out of its port `forecasts`.
    #[doc(hidden)]
    pub fn model(&self) -> Result<Coupled, ModelError> {
        let assembly = Assembly::new(self);
        let mut model = Coupled::new(Ports::new().output(FORECASTS));
        for spec in assembly.customers() {
            let name = model_name(self, Party::Customer(spec.customer));
            model.add(&name, &spec)?;
            model.couple((&name, FORECASTS), FORECASTS)?;
        }
        for site in self.sites.iter().map(|row| row.site) {
            let (name, spec) = (model_name(self, Party::Site(site)), assembly.site(site));
            match spec
                .points
                .iter()
                .any(|point| matches!(point.replenishment, Replenishment::Make(_)))
            {
                true => model.add(&name, &Manufacturing(spec))?,
                false => model.add(&name, &Distribution(spec))?,
            }
            let transport = assembly.transport(site);
            if !transport.lanes.is_empty() {
                model.add(&assembly.transport_name(site), &transport)?;
            }
        }
        for (&(site, buyer), dealings) in &assembly.trade {
            let (seller, client) = (model_name(self, Party::Site(site)), model_name(self, buyer));
            model.couple((&client, &orders_to(&seller)), (&seller, &order_port(&client)))?;
            if self.network.lanes.contains_key(&(site, buyer)) {
                let transport = assembly.transport_name(site);
                model.couple(
                    (&seller, &loading_port(&client)),
                    (&transport, &loading_port(&client)),
                )?;
                model.couple((&transport, &arrival_port(&client)), (&client, DELIVERIES))?;
            } else if !assembly.is_at_counter(site, buyer) {
                model.couple((&seller, &loading_port(&client)), (&client, DELIVERIES))?;
            }
            if dealings.may_decline {
                model.couple((&seller, &reply_port(&client)), (&client, DELIVERIES))?;
            }
        }
        self.add_planners(&mut model)?;
        for row in &self.components {
            let buyers = row
                .site
                .into_iter()
                .flat_map(|site| assembly.clients(site))
                .map(|(buyer, _)| buyer);
            self.add_component(&mut model, row, buyers.collect())?;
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

/// What one buyer has to do with one site.
#[derive(Default)]
struct Dealings {
    expected_orders: f64,
    may_decline: bool,
    /// The points that it pays for later, and how much later.
    terms: Vec<(usize, Span)>,
}

struct Assembly<'a> {
    scenario: &'a Scenario,
    trade: BTreeMap<(SiteId, Party), Dealings>,
    /// The sites that each buyer orders from, in order.
    vendors: BTreeMap<Party, Vec<SiteId>>,
    /// The points of each site, by product.
    points: Vec<Vec<&'a StockPoint>>,
}

impl<'a> Assembly<'a> {
    fn new(scenario: &'a Scenario) -> Self {
        let (network, mut trade) = (&scenario.network, BTreeMap::<_, Dealings>::new());
        let of_customers = network.purchases.iter().map(|(&(customer, _), purchase)| {
            (Party::Customer(customer), &purchase.sources, purchase.flow)
        });
        let of_sites = network.points.iter().filter(|point| point.orders).filter_map(|point| {
            match &point.supply {
                Supply::Bought(sources) => {
                    Some((Party::Site(point.site), sources, point.replenishment))
                }
                _ => None,
            }
        });
        for (buyer, sources, flow) in of_customers.chain(of_sites) {
            for (source, share) in sources.shares() {
                let dealings = trade.entry((source.site, buyer)).or_default();
                dealings.expected_orders += share * flow.orders;
                dealings.may_decline |=
                    sources.rule == SourceRule::Availability && sources.list.len() > 1;
                dealings.terms.extend(
                    Some((source.point, scenario.payment_terms(source)))
                        .filter(|&(_, terms)| terms > Span::ZERO),
                );
            }
        }
        let mut points = vec![Vec::new(); scenario.sites.len()];
        network.points.iter().for_each(|point| points[point.site].push(point));
        points.iter_mut().for_each(|points| points.sort_unstable_by_key(|point| point.product));
        let mut vendors = BTreeMap::<Party, Vec<SiteId>>::new();
        trade.keys().for_each(|&(site, buyer)| vendors.entry(buyer).or_default().push(site));
        Self { scenario, trade, vendors, points }
    }

    fn transport_name(&self, site: SiteId) -> String {
        format!("transport:{}", &self.scenario.names[site])
    }

    fn clients(&self, site: SiteId) -> impl Iterator<Item = (Party, &Dealings)> {
        let everyone =
            (site, Party::Customer(CustomerId(0)))..=(site, Party::Site(SiteId(u32::MAX)));
        self.trade.range(everyone).map(|(&(_, buyer), dealings)| (buyer, dealings))
    }

    /// Whether the site can book a buyer's deliveries itself. An order that may be filled from
    /// several sites can only be followed by the buyer.
    fn is_at_counter(&self, site: SiteId, buyer: Party) -> bool {
        let is_simple = matches!(buyer, Party::Customer(customer) if customers::habits(&self.scenario.customers[customer]).is_none());
        is_simple
            && !self.scenario.network.lanes.contains_key(&(site, buyer))
            && !self.trade[&(site, buyer)].may_decline
    }

    /// A buyer's vendors, whose outputs start at `first_port`, with no routes yet.
    fn purchasing(&self, buyer: Party, first_port: usize) -> PurchasingSpec {
        let sites = self.vendors.get(&buyer).map_or(&[][..], Vec::as_slice);
        let vendor = |(at, &site): (usize, &SiteId)| {
            let delay = self
                .scenario
                .network
                .lanes
                .get(&(site, buyer))
                .map_or(Span::ZERO, |lane| lane.order_delay);
            let name = orders_to(&model_name(self.scenario, Party::Site(site)));
            Vendor {
                site,
                port: OutPort((first_port + at) as u32),
                output: Output::new(name)
                    .delayed(delay)
                    .carrying(self.trade[&(site, buyer)].expected_orders as u64),
                disruptions: self
                    .scenario
                    .spells
                    .on_lane(site, buyer)
                    .filter(|_| sites.len() > 1)
                    .collect(),
            }
        };
        PurchasingSpec {
            vendors: sites.iter().enumerate().map(vendor).collect(),
            routes: Vec::new(),
        }
    }
}

/// The route for some sources. Products have one in common, unless each needs its own count of shares.
fn route(purchasing: &mut PurchasingSpec, sources: &Sources) -> u32 {
    let vendor = |site| purchasing.vendors.partition_point(|vendor| vendor.site < site) as u32;
    let route = Route {
        rule: sources.rule,
        vendors: sources.shares().map(|(source, share)| (vendor(source.site), share)).collect(),
    };
    let known = (route.rule != SourceRule::Share)
        .then(|| purchasing.routes.iter().position(|known| *known == route))
        .flatten();
    known.unwrap_or_else(|| {
        purchasing.routes.push(route);
        purchasing.routes.len() - 1
    }) as u32
}
