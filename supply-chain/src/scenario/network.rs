//! Resolves wildcards into stock points, sources and lanes, and finds what is missing among them.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::flows::Flow;
use super::{Draft, Policy, Scenario, is_placed};
use crate::tables::Pattern::{Every, One};
use crate::tables::*;
use crate::units::{Money, Quantity, Rate};

/// Wildcards multiply, so small tables can ask for more than any machine holds.
const MOST_POINTS: usize = 20_000_000;

#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    pub points: Vec<StockPoint>,
    pub point_index: HashMap<(SiteId, ProductId), usize>,
    /// The points, each before those that supply it.
    pub downstream_first: Vec<usize>,
    /// Where each customer gets each product that it orders.
    pub purchases: BTreeMap<(CustomerId, ProductId), Purchase>,
    /// The lanes that are used.
    pub lanes: BTreeMap<(SiteId, Party), Lane>,
}

#[derive(Clone, Debug)]
pub(crate) struct StockPoint {
    pub site: SiteId,
    pub product: ProductId,
    /// `None` for a supplier's unlimited stock.
    pub rule: Option<Arc<Inventory>>,
    pub supply: Supply,
    /// Whether it can ever order. If not, its supply only serves to value it.
    pub orders: bool,
    pub echelon: u32,
    pub value: Rate,
    /// What it is asked for, and what it orders in turn.
    pub demand: Flow,
    pub replenishment: Flow,
}

#[derive(Clone, Debug)]
pub(crate) struct Purchase {
    pub source: Source,
    pub flow: Flow,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Source {
    pub site: SiteId,
    pub point: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Supply {
    #[default]
    None,
    Bought(Source),
    /// The parts are points at the same site, with their quantities in one unit.
    Made {
        recipe: Arc<Production>,
        parts: Vec<(usize, Quantity)>,
    },
}

impl Supply {
    /// The points that it draws on, each with what one unit takes of it.
    pub fn upstream(&self) -> Vec<(usize, Quantity)> {
        match self {
            Self::None => Vec::new(),
            Self::Bought(source) => vec![(source.point, Quantity::ONE)],
            Self::Made { parts, .. } => parts.clone(),
        }
    }
}

/// What stands in the way of a supply, should it be needed.
enum Gap {
    Source,
    Point { sourcing: usize },
    Part { bom: usize },
}

struct Resolver<'a, 'b> {
    reader: &'a mut Reader<'b>,
    draft: &'a Draft,
    scenario: &'a Scenario,
    sourcing: HashMap<(Pattern<Party>, Pattern<ProductId>), usize>,
    lanes: HashMap<(SiteId, Pattern<Party>), usize>,
    /// For each point, its row of `inventory`.
    rows: Vec<usize>,
    network: Network,
}

pub(super) fn resolve(reader: &mut Reader, draft: &Draft, scenario: &Scenario) -> Network {
    let sourcing = reader
        .index(&draft.sourcing, &["destination", "product"], |row| (row.destination, row.product));
    let lanes = reader.index(&draft.lanes, &["from", "to"], |row| (row.from, row.to));
    let mut resolver = Resolver {
        reader,
        draft,
        scenario,
        sourcing,
        lanes,
        rows: Vec::new(),
        network: Network::default(),
    };
    let parts = resolver.bills_of_material();
    resolver.stock_points();
    let gaps = resolver.supplies(&parts);
    let demanded = resolver.purchases();
    resolver.follow_orders(demanded, gaps);
    resolver.rank_and_value();
    resolver.network
}

impl Resolver<'_, '_> {
    /// Each product's rows of `bom`, in the order of the components' names.
    fn bills_of_material(&mut self) -> Vec<Vec<usize>> {
        let (bom, names) = (&self.draft.bom, &self.scenario.names);
        let mut parts = vec![Vec::new(); names.products.len()];
        for ((product, _), row) in self
            .reader
            .index(bom, &["product", "component"], |row| (row.product, row.component))
            .into_iter()
            .collect::<BTreeMap<_, _>>()
        {
            parts[product.0 as usize].push(row);
        }
        let (_, circles) = sort(parts.len(), |product| {
            parts[product].iter().map(|&row| bom[row].component.0 as usize).collect()
        });
        for circle in circles {
            let within = |product: ProductId| circle.binary_search(&(product.0 as usize)).is_ok();
            let members = listed(circle.iter().map(|&product| names.products.name(product as u32)));
            if let Some(row) = circle
                .iter()
                .flat_map(|&product| std::mem::take(&mut parts[product]))
                .filter(|&row| within(bom[row].component))
                .min()
            {
                self.reader.refuse(
                    bom,
                    row,
                    "component",
                    format!("makes a product a part of itself; the circle runs through {members}"),
                );
            }
        }
        parts
    }

    fn stock_points(&mut self) {
        let (rows, products) = (&self.draft.inventory, self.scenario.products.len());
        let index = self.reader.index(rows, &["site", "product"], |row| (row.site, row.product));
        for (at, row) in
            rows.iter().enumerate().filter(|&(at, row)| index[&(row.site, row.product)] == at)
        {
            let covered = match row.product {
                One(product) => product.0..product.0 + 1,
                Every => 0..products as u32,
            };
            if self.rows.len() + covered.len() > MOST_POINTS {
                return self.reader.refuse(
                    rows,
                    at,
                    "",
                    format!("this makes more than {MOST_POINTS} stock points, which is the limit"),
                );
            }
            let rule = Arc::new(row.clone());
            for product in covered.map(ProductId).filter(|&product| {
                row.product != Every || !index.contains_key(&(row.site, One(product)))
            }) {
                self.add_point(row.site, product, Some(rule.clone()));
                self.rows.push(at);
            }
        }
    }

    fn add_point(
        &mut self,
        site: SiteId,
        product: ProductId,
        rule: Option<Arc<Inventory>>,
    ) -> usize {
        let (supply, flow) = (Supply::None, Flow::default());
        self.network.point_index.insert((site, product), self.network.points.len());
        self.network.points.push(StockPoint {
            site,
            product,
            rule,
            supply,
            orders: false,
            echelon: 0,
            value: Rate::ZERO,
            demand: flow,
            replenishment: flow,
        });
        self.network.points.len() - 1
    }

    /// The point at a site, which for a supplier is unlimited unless it has a row.
    fn point(&mut self, site: SiteId, product: ProductId) -> Option<usize> {
        let known = self.network.point_index.get(&(site, product)).copied();
        known.or_else(|| {
            (self.scenario.sites[site.0 as usize].kind == SiteKind::Supplier)
                .then(|| self.add_point(site, product, None))
        })
    }

    fn sourcing_row(&self, buyer: Party, product: ProductId) -> Option<usize> {
        let keys = [
            (One(buyer), One(product)),
            (One(buyer), Every),
            (Every, One(product)),
            (Every, Every),
        ];
        keys[..if matches!(buyer, Party::Customer(_)) { 4 } else { 2 }]
            .iter()
            .find_map(|key| self.sourcing.get(key).copied())
    }

    fn source(&mut self, buyer: Party, product: ProductId) -> Result<Source, Gap> {
        let sourcing = self.sourcing_row(buyer, product).ok_or(Gap::Source)?;
        let site = self.draft.sourcing[sourcing].source;
        Ok(Source { site, point: self.point(site, product).ok_or(Gap::Point { sourcing })? })
    }

    /// Finds how each point is replenished, and returns what is missing for those that cannot be.
    fn supplies(&mut self, parts: &[Vec<usize>]) -> HashMap<usize, Vec<Gap>> {
        let Draft { production, bom, inventory, .. } = self.draft;
        let recipes =
            self.reader.index(production, &["site", "product"], |row| (row.site, row.product));
        for (at, row) in production.iter().enumerate().filter(|_| !inventory.incomplete) {
            if !self.network.point_index.contains_key(&(row.site, row.product)) {
                self.reader.warn(
                    production,
                    at,
                    "product",
                    "has no inventory row at this site, so it is never made there",
                );
            }
        }
        let mut gaps = HashMap::<usize, Vec<Gap>>::new();
        for at in 0..self.rows.len() {
            let StockPoint { site, product, .. } = self.network.points[at];
            let mut note = |gap| gaps.entry(at).or_default().push(gap);
            self.network.points[at].supply = match recipes.get(&(site, product)) {
                None => self
                    .source(Party::Site(site), product)
                    .map_err(note)
                    .map_or(Supply::None, Supply::Bought),
                Some(&recipe) => {
                    let needed = parts[product.0 as usize]
                        .iter()
                        .filter(|&&row| bom[row].quantity > Quantity::ZERO);
                    let find = |&row: &usize| {
                        Some((
                            self.point(site, bom[row].component)
                                .ok_or_else(|| note(Gap::Part { bom: row }))
                                .ok()?,
                            bom[row].quantity,
                        ))
                    };
                    Supply::Made {
                        recipe: Arc::new(production[recipe].clone()),
                        parts: needed.filter_map(find).collect(),
                    }
                }
            };
        }
        gaps
    }

    /// Finds a source for all that customers order, and returns the points that they order from.
    fn purchases(&mut self) -> Vec<usize> {
        let Draft { demand, orders, .. } = self.draft;
        let generated =
            demand.iter().enumerate().map(|(at, row)| (row.customer, row.product, Ok(at)));
        let placed =
            orders.iter().enumerate().filter(|(_, line)| is_placed(line, &self.scenario.settings));
        let mut seen = hashbrown::HashSet::new();
        for (customer, product, row) in
            generated.chain(placed.map(|(at, line)| (line.customer, line.product, Err(at))))
        {
            if !seen.insert((customer, product)) {
                continue;
            }
            let buyer = Party::Customer(customer);
            match self.source(buyer, product) {
                Ok(source) => {
                    self.use_lane(source.site, buyer, product);
                    self.network
                        .purchases
                        .insert((customer, product), Purchase { source, flow: Flow::default() });
                }
                Err(gap) => self.report(gap, buyer, product, |reader, message| match row {
                    Ok(at) => reader.refuse(demand, at, "", message),
                    Err(at) => reader.refuse(orders, at, "", message),
                }),
            }
        }
        self.network.purchases.values().map(|purchase| purchase.source.point).collect()
    }

    /// Follows orders upstream from the customers and from the points that start below their levels.
    /// Only what is really ordered needs a source and a lane.
    fn follow_orders(&mut self, mut open: Vec<usize>, mut gaps: HashMap<usize, Vec<Gap>>) {
        let starts_low =
            |rule: &Inventory| Policy::initial(rule) <= Policy::of(rule).reorder_point();
        open.extend(
            (0..self.rows.len())
                .filter(|&at| self.network.points[at].rule.as_deref().is_some_and(starts_low)),
        );
        open.reverse();
        while let Some(at) = open.pop() {
            let point = &mut self.network.points[at];
            if point.orders
                || point.rule.as_ref().is_none_or(|rule| rule.policy == PolicyKind::None)
            {
                continue;
            }
            point.orders = true;
            open.extend(point.supply.upstream().into_iter().map(|(upstream, _)| upstream));
            let (buyer, product, row) = (Party::Site(point.site), point.product, self.rows[at]);
            if let Supply::Bought(source) = point.supply {
                self.use_lane(source.site, buyer, product);
            }
            let inventory = &self.draft.inventory;
            for gap in gaps.remove(&at).unwrap_or_default() {
                self.report(gap, buyer, product, |reader, message| {
                    reader.refuse(inventory, row, "", message)
                });
            }
        }
    }

    fn use_lane(&mut self, from: SiteId, to: Party, product: ProductId) {
        let is_customer = matches!(to, Party::Customer(_));
        let row = self
            .lanes
            .get(&(from, One(to)))
            .or_else(|| self.lanes.get(&(from, Every)).filter(|_| is_customer));
        if let Some(&row) = row {
            self.network.lanes.entry((from, to)).or_insert_with(|| self.draft.lanes[row].clone());
        } else if let Some(row) = self
            .sourcing_row(to, product)
            .filter(|_| !is_customer && to != Party::Site(from) && !self.draft.lanes.incomplete)
        {
            let names = &self.scenario.names;
            self.reader.refuse(
                &self.draft.sourcing,
                row,
                "source",
                format!("has no lane to \"{}\"; add one to the lanes table", &names[to]),
            );
        }
    }

    fn report(
        &mut self,
        gap: Gap,
        buyer: Party,
        product: ProductId,
        blame_buyer: impl FnOnce(&mut Reader, String),
    ) {
        let Draft { sourcing, inventory, production, bom, .. } = self.draft;
        let (buyer, product) = (&self.scenario.names[buyer], &self.scenario.names[product]);
        match gap {
            Gap::Source if sourcing.incomplete || production.incomplete => {}
            Gap::Source => blame_buyer(self.reader, format!("\"{buyer}\" orders \"{product}\" but has no source for it; add a row to the sourcing table")),
            _ if inventory.incomplete => {}
            Gap::Point { sourcing: row } => self.reader.refuse(sourcing, row, "source", format!("keeps no stock of \"{product}\" for \"{buyer}\"; add a row to the inventory table")),
            Gap::Part { bom: row } => self.reader.refuse(bom, row, "component", format!("has no stock point at \"{buyer}\", where \"{product}\" is made; add a row to the inventory table")),
        }
    }

    fn rank_and_value(&mut self) {
        let points = &mut self.network.points;
        let sorted = |points: &[StockPoint]| {
            sort(points.len(), |at| {
                points[at].supply.upstream().into_iter().map(|(upstream, _)| upstream).collect()
            })
        };
        let (mut upstream_first, mut circles) = sorted(points);
        if !circles.is_empty() {
            // A circle is harmless if one of its points never orders.
            for at in circles.into_iter().flatten() {
                if !points[at].orders {
                    points[at].supply = Supply::None;
                }
            }
            (upstream_first, circles) = sorted(points);
        }
        for &at in &upstream_first {
            let from_upstream: Money = points[at]
                .supply
                .upstream()
                .into_iter()
                .map(|(upstream, each)| points[upstream].value * each)
                .sum();
            points[at].value = match &points[at].supply {
                Supply::None => self.scenario.products[points[at].product.0 as usize].unit_cost,
                Supply::Bought(_) => from_upstream.per_unit(),
                Supply::Made { recipe, .. } => from_upstream.per_unit() + recipe.cost_per_unit,
            };
        }
        upstream_first.reverse();
        for &at in &upstream_first {
            for (upstream, _) in points[at].supply.upstream() {
                points[upstream].echelon = points[upstream].echelon.max(points[at].echelon + 1);
            }
        }
        self.network.downstream_first = upstream_first;
        for circle in circles {
            let members = || circle.iter().map(|&at| &self.network.points[at]);
            let sites = listed(
                members()
                    .map(|point| &self.scenario.names[point.site])
                    .collect::<std::collections::BTreeSet<_>>()
                    .into_iter(),
            );
            let bought = members().filter(|point| matches!(point.supply, Supply::Bought(_)));
            if let Some(row) = bought
                .filter_map(|point| self.sourcing_row(Party::Site(point.site), point.product))
                .max()
            {
                self.reader.refuse(
                    &self.draft.sourcing,
                    row,
                    "source",
                    format!("closes a circle in which orders go round {sites} for ever"),
                );
            }
        }
    }
}

/// The nodes, each after those that it points to, and the groups that point to each other.
fn sort(nodes: usize, targets: impl Fn(usize) -> Vec<usize>) -> (Vec<usize>, Vec<Vec<usize>>) {
    let mut graph = DiGraph::<(), ()>::with_capacity(nodes, nodes);
    for _ in 0..nodes {
        graph.add_node(());
    }
    graph.extend_with_edges((0..nodes).flat_map(|node| {
        targets(node).into_iter().map(move |target| (node as u32, target as u32))
    }));
    let (mut order, mut circles) = (Vec::new(), Vec::new());
    for mut group in kosaraju_scc(&graph) {
        group.sort_unstable();
        order.extend(group.iter().map(|node| node.index()));
        if group.len() > 1 || graph.contains_edge(group[0], group[0]) {
            circles.push(group.iter().map(|node| node.index()).collect());
        }
    }
    (order, circles)
}

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names.take(20).map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", ")
}
