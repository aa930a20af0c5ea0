//! Resolves wildcards into stock points, sources and lanes, and finds what is missing among them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::lanes::Lanes;
use super::network::{Network, Purchase, Source, Sources, StockPoint, Supply, sort};
use super::{Draft, Policy, Scenario};
use crate::tables::Pattern::{Every, One};
use crate::tables::*;
use crate::units::Quantity;

/// Wildcards multiply, so small tables can ask for more than any machine holds.
const MOST_POINTS: usize = 20_000_000;

/// What stands in the way of a supply, should it be needed.
enum Gap {
    Source,
    Point { sourcing: usize },
    Part { bom: usize },
}

/// A destination and a product, as a row of `sourcing` gives them.
type Need = (Pattern<Party>, Pattern<ProductId>);

struct Resolver<'a, 'b> {
    reader: &'a mut Reader<'b>,
    draft: &'a Draft,
    scenario: &'a Scenario,
    /// The rule and the rows, by priority, of each destination and product.
    sourcing: HashMap<Need, (SourceRule, Vec<usize>)>,
    lanes: Lanes<'a>,
    /// For each point, its row of `inventory`.
    rows: Vec<usize>,
    network: Network,
}

pub(super) fn resolve(reader: &mut Reader, draft: &Draft, scenario: &Scenario) -> Network {
    let lanes = Lanes::new(reader, draft, scenario);
    let mut resolver = Resolver {
        reader,
        draft,
        scenario,
        sourcing: HashMap::new(),
        lanes,
        rows: Vec::new(),
        network: Network::default(),
    };
    resolver.group_sourcing();
    let parts = resolver.bills_of_material();
    resolver.stock_points();
    let gaps = resolver.supplies(&parts);
    let demanded = resolver.purchases();
    resolver.follow_orders(demanded, gaps);
    resolver.rank();
    resolver.network
}

impl Resolver<'_, '_> {
    fn group_sourcing(&mut self) {
        let rows = &self.draft.sourcing;
        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        for (key, row) in self.reader.index(rows, &["destination", "product", "source"], |row| {
            (row.destination, row.product, row.source)
        }) {
            groups.entry((key.0, key.1)).or_default().push(row);
        }
        for (key, mut group) in groups {
            group.sort_unstable_by_key(|&row| (rows[row].priority, row));
            let rule = group.iter().find_map(|&row| rows[row].rule);
            if let Some(&row) =
                group.iter().find(|&&row| rows[row].rule.is_some_and(|other| Some(other) != rule))
            {
                self.reader.refuse(
                    rows,
                    row,
                    "rule",
                    "differs from the rule of another row for this destination and product",
                );
            } else if let (None, Some(&row)) =
                (rule, group.get(1).filter(|&&row| rows.is_sound(row) && rows.is_sound(group[0])))
            {
                let what = self.reader.cells(rows, row, &["destination", "product"]);
                self.reader.refuse(rows, row, "", format!("this is a second row for {what}; several sources need a rule: priority, share, availability or nearest"));
            } else if rule == Some(SourceRule::Share)
                && group.iter().all(|&row| rows[row].share == Quantity::ZERO)
            {
                self.reader.refuse(
                    rows,
                    group[0],
                    "share",
                    "must be above 0 for at least one source",
                );
            }
            self.sourcing.insert(key, (rule.unwrap_or_default(), group));
        }
    }

    /// Each product's rows of `bom`, in the order of the components' names.
    fn bills_of_material(&mut self) -> Vec<Vec<usize>> {
        let (bom, names) = (&self.draft.bom, &self.scenario.names);
        let mut parts = vec![Vec::new(); names.products.len()];
        let index =
            self.reader.index(bom, &["product", "component"], |row| (row.product, row.component));
        for ((product, _), row) in index.into_iter().collect::<BTreeMap<_, _>>() {
            parts[product].push(row);
        }
        let (_, circles) = sort(parts.len(), |product| {
            parts[product].iter().map(|&row| bom[row].component.0 as usize).collect()
        });
        for circle in circles {
            let members = listed(circle.iter().map(|&product| names.products.name(product as u32)));
            let rows = circle.iter().flat_map(|&product| std::mem::take(&mut parts[product]));
            if let Some(row) = rows
                .filter(|&row| circle.binary_search(&(bom[row].component.0 as usize)).is_ok())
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
        let size = |row: &Inventory| if row.product == Every { products } else { 1 };
        if let Some(at) = rows
            .iter()
            .scan(0, |points, row| Some(std::mem::replace(points, *points + size(row)) + size(row)))
            .position(|points| points > MOST_POINTS)
        {
            return self.reader.refuse(
                rows,
                at,
                "",
                format!("this makes more than {MOST_POINTS} stock points, which is the limit"),
            );
        }
        for (at, row) in
            rows.iter().enumerate().filter(|&(at, row)| index[&(row.site, row.product)] == at)
        {
            let rule = Arc::new(row.clone());
            let covered = match row.product {
                One(product) => product.0..product.0 + 1,
                Every => 0..products as u32,
            };
            for product in covered.map(ProductId).filter(|&product| {
                row.product != Every || !index.contains_key(&(row.site, One(product)))
            }) {
                let point = self.add_point(row.site, product, Some(rule.clone()));
                self.network.points[point].row = at;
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
        self.network.point_index.insert((site, product), self.network.points.len());
        self.network.points.push(StockPoint { site, product, rule, ..StockPoint::default() });
        self.network.points.len() - 1
    }

    /// The point at a site, which for a supplier is unlimited unless it has a row.
    fn point(&mut self, site: SiteId, product: ProductId) -> Option<usize> {
        let known = self.network.point_index.get(&(site, product)).copied();
        known.or_else(|| {
            (self.scenario.sites[site].kind == SiteKind::Supplier)
                .then(|| self.add_point(site, product, None))
        })
    }

    fn sources(&mut self, buyer: Party, product: ProductId) -> Result<Sources, Gap> {
        let keys = [
            (One(buyer), One(product)),
            (One(buyer), Every),
            (Every, One(product)),
            (Every, Every),
        ];
        let keys = &keys[..if matches!(buyer, Party::Customer(_)) { 4 } else { 2 }];
        let (rule, rows) =
            keys.iter().find_map(|key| self.sourcing.get(key)).cloned().ok_or(Gap::Source)?;
        let mut list = Vec::with_capacity(rows.len());
        for row in rows {
            let Sourcing { source: site, share, unit_cost, max_per_day, .. } =
                self.draft.sourcing[row];
            let point = self.point(site, product).ok_or(Gap::Point { sourcing: row })?;
            let unlimited = self.network.points[point].rule.is_none();
            if unit_cost.is_some() && !unlimited {
                self.reader.warn(&self.draft.sourcing, row, "unit_cost", "is ignored where the source keeps stock; the trade table sets prices between companies");
            }
            if max_per_day.is_some() && matches!(buyer, Party::Customer(_)) {
                self.reader.warn(
                    &self.draft.sourcing,
                    row,
                    "max_per_day",
                    "is ignored for a customer; it limits what a supply plan orders for a site",
                );
            }
            list.push(Source {
                site,
                point,
                row,
                share,
                max_per_day: max_per_day.map(|most| {
                    (most, Some(product).filter(|_| self.draft.sourcing[row].product != Every))
                }),
                unit_cost: unit_cost.filter(|_| unlimited),
                transfer: None,
            });
        }
        if rule == SourceRule::Nearest {
            let remoteness = |source: &Source| self.lanes.remoteness(source.site, buyer);
            let by_distance = list.iter().all(|source| remoteness(source).0.is_some());
            list.sort_by_cached_key(|source| {
                (
                    remoteness(source).0.filter(|_| by_distance).map(f64::to_bits),
                    remoteness(source).1.max(0.0).to_bits(),
                )
            });
        }
        Ok(Sources { rule, list })
    }

    /// Finds how each point is replenished, and returns what is missing for those that cannot be.
    fn supplies(&mut self, parts: &[Vec<usize>]) -> HashMap<usize, Vec<Gap>> {
        let Draft { production, bom, inventory, .. } = self.draft;
        let mut recipes = HashMap::<_, Vec<Production>>::new();
        let steps = self.reader.index(production, &["site", "product", "step"], |row| {
            (row.site, row.product, row.step)
        });
        for ((site, product, _), at) in steps.into_iter().collect::<BTreeMap<_, _>>() {
            recipes.entry((site, product)).or_default().push(production[at].clone());
            if !inventory.incomplete && !self.network.point_index.contains_key(&(site, product)) {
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
            self.network.points[at].supply = match recipes.remove(&(site, product)) {
                None => self
                    .sources(Party::Site(site), product)
                    .map_err(note)
                    .map_or(Supply::None, Supply::Bought),
                Some(steps) => {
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
                    Supply::Made { steps, parts: needed.filter_map(find).collect() }
                }
            };
        }
        gaps
    }

    /// Finds sources for all that customers order or return, and returns the points among them.
    fn purchases(&mut self) -> Vec<usize> {
        let (Draft { demand, orders, returns, .. }, scenario) = (self.draft, self.scenario);
        let mut seen = HashSet::new();
        self.purchase(demand, &mut seen, |row| Some((row.customer, row.product)));
        self.purchase(orders, &mut seen, |line| {
            scenario.happens(line.date, line.quantity).then_some((line.customer, line.product))
        });
        // Planners provide for past and announced demand too.
        let uses_past = scenario.uses_past(self.draft);
        self.purchase(orders, &mut seen, |line| {
            (uses_past && line.date.0 < 0).then_some((line.customer, line.product))
        });
        self.purchase(&self.draft.forecasts, &mut seen, |row| Some((row.customer, row.product)));
        self.purchase(returns, &mut seen, |line| {
            scenario.happens(line.date, line.quantity).then_some((line.customer, line.product))
        });
        self.network
            .purchases
            .values()
            .flat_map(|purchase| &purchase.sources.list)
            .map(|source| source.point)
            .collect()
    }

    fn purchase<T: Row>(
        &mut self,
        rows: &Rows<T>,
        seen: &mut HashSet<(CustomerId, ProductId)>,
        wanted: impl Fn(&T) -> Option<(CustomerId, ProductId)>,
    ) {
        for (at, (customer, product)) in rows
            .iter()
            .enumerate()
            .filter_map(|(at, row)| Some((at, wanted(row).filter(|&pair| seen.insert(pair))?)))
        {
            let buyer = Party::Customer(customer);
            match self.sources(buyer, product) {
                Ok(sources) => {
                    sources.list.iter().for_each(|source| self.use_lane(source, buyer));
                    self.network.purchases.insert(
                        (customer, product),
                        Purchase { sources, flow: Default::default() },
                    );
                }
                Err(gap) => self.report(gap, buyer, product, rows, at),
            }
        }
    }

    /// Follows orders upstream from the customers, and from the points that order of their own accord.
    /// Only what is really ordered needs a source and a lane.
    fn follow_orders(&mut self, mut open: Vec<usize>, mut gaps: HashMap<usize, Vec<Gap>>) {
        let stirs = |point: &StockPoint| {
            let rule = point.rule.as_deref().filter(|rule| rule.levels_in == LevelUnit::Units)?;
            let (policy, spoils) =
                (Policy::of(rule), self.scenario.products[point.product].shelf_life.is_some());
            Some(
                if spoils { Quantity::ZERO } else { rule.initial.unwrap_or(policy.full()) }
                    <= policy.trigger(),
            )
        };
        open.extend(
            (0..self.rows.len()).filter(|&at| stirs(&self.network.points[at]) == Some(true)),
        );
        // A component may order for any point in its reach that has a source.
        let components = &self.draft.components;
        let is_told = |point: &StockPoint| {
            !matches!(point.supply, Supply::None)
                && components.iter().any(|row| row.site.is_none_or(|site| site == point.site))
        };
        open.extend((0..self.rows.len()).filter(|&at| is_told(&self.network.points[at])));
        open.reverse();
        while let Some(at) = open.pop() {
            let point = &mut self.network.points[at];
            if point.orders
                || point
                    .rule
                    .as_ref()
                    .is_none_or(|rule| rule.policy == PolicyKind::None && !is_told(point))
            {
                continue;
            }
            point.orders = true;
            open.extend(point.supply.upstream());
            let (buyer, product) = (Party::Site(point.site), point.product);
            if let Supply::Bought(sources) = &point.supply {
                sources.list.clone().iter().for_each(|source| self.use_lane(source, buyer));
            }
            for gap in gaps.remove(&at).unwrap_or_default() {
                self.report(gap, buyer, product, &self.draft.inventory, self.rows[at]);
            }
        }
    }

    fn use_lane(&mut self, source: &Source, to: Party) {
        if self.network.lanes.contains_key(&(source.site, to)) {
            return;
        }
        if let Some((row, lane)) = self.lanes.find(source.site, to) {
            self.lanes.check(self.reader, row, &lane, to);
            self.network.lanes.insert((source.site, to), lane);
        } else if matches!(to, Party::Site(site) if site != source.site)
            && !self.draft.lanes.incomplete
        {
            let message = format!(
                "has no lane to \"{}\"; add one to the lanes table",
                &self.scenario.names[to]
            );
            self.reader.refuse(&self.draft.sourcing, source.row, "source", message);
        }
    }

    /// Reports a gap in the supply that the row `at` of `rows` needs.
    fn report<T: Row>(
        &mut self,
        gap: Gap,
        buyer: Party,
        product: ProductId,
        rows: &Rows<T>,
        at: usize,
    ) {
        let Draft { sourcing, inventory, production, bom, .. } = self.draft;
        let (buyer, product) = (&self.scenario.names[buyer], &self.scenario.names[product]);
        match gap {
            Gap::Source if sourcing.incomplete || production.incomplete => {}
            Gap::Source => self.reader.refuse(rows, at, "", format!("\"{buyer}\" orders \"{product}\" but has no source for it; add a row to the sourcing table")),
            _ if inventory.incomplete => {}
            Gap::Point { sourcing: row } => self.reader.refuse(sourcing, row, "source", format!("keeps no stock of \"{product}\" for \"{buyer}\"; add a row to the inventory table")),
            Gap::Part { bom: row } => self.reader.refuse(bom, row, "component", format!("has no stock point at \"{buyer}\", where \"{product}\" is made; add a row to the inventory table")),
        }
    }

    /// Finds the echelons, and the circles that would keep points from having any.
    fn rank(&mut self) {
        let points = &mut self.network.points;
        let sorted = |points: &[StockPoint]| sort(points.len(), |at| points[at].supply.upstream());
        let (mut order, mut circles) = sorted(points);
        if !circles.is_empty() {
            // A circle is harmless if one of its points never orders.
            for at in circles.into_iter().flatten() {
                if !points[at].orders {
                    points[at].supply = Supply::None;
                }
            }
            (order, circles) = sorted(points);
        }
        order.reverse();
        for &at in &order {
            for upstream in points[at].supply.upstream() {
                points[upstream].echelon = points[upstream].echelon.max(points[at].echelon + 1);
            }
        }
        self.network.downstream_first = order;
        for circle in circles {
            let members = || circle.iter().map(|&at| &self.network.points[at]);
            let sites = listed(
                members()
                    .map(|point| &self.scenario.names[point.site])
                    .collect::<BTreeSet<_>>()
                    .into_iter(),
            );
            let sources = members().flat_map(|point| {
                if let Supply::Bought(sources) = &point.supply { &sources.list[..] } else { &[] }
            });
            if let Some(row) = sources
                .filter(|source| circle.binary_search(&source.point).is_ok())
                .map(|source| source.row)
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

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    names.take(20).map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", ")
}
