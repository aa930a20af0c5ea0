//! The stock points of a scenario, and how goods move between them.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use supplyline_models::Span;

use super::flows::Flow;
use crate::tables::*;
use crate::units::{Quantity, Rate};

#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    pub points: Vec<StockPoint>,
    pub point_index: HashMap<(SiteId, ProductId), usize>,
    /// The points, each before those that supply it.
    pub downstream_first: Vec<usize>,
    /// Where each customer gets each product that it orders or returns.
    pub purchases: BTreeMap<(CustomerId, ProductId), Purchase>,
    /// The lanes that are used, with their distances and transit times worked out.
    pub lanes: BTreeMap<(SiteId, Party), Lane>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct StockPoint {
    pub site: SiteId,
    pub product: ProductId,
    /// `None` for a supplier's unlimited stock.
    pub rule: Option<Arc<Inventory>>,
    /// The row of `inventory` that the rule comes from.
    pub row: usize,
    pub supply: Supply,
    /// Whether it can ever order. If not, its supply only serves to value it.
    pub orders: bool,
    pub echelon: u32,
    /// What a unit is worth to the group.
    pub value: Rate,
    /// What it is worth in the books of the site's company, which include the group's markups.
    pub book_value: Rate,
    /// What it is asked for, and what it orders in turn.
    pub demand: Flow,
    pub replenishment: Flow,
}

#[derive(Clone, Debug)]
pub(crate) struct Purchase {
    pub sources: Sources,
    pub flow: Flow,
}

/// The sources of one buyer for one product, the preferred one first.
#[derive(Clone, Debug)]
pub(crate) struct Sources {
    pub rule: SourceRule,
    pub list: Vec<Source>,
}

impl Sources {
    /// Each source with the share of the orders that it gets while all is well.
    pub fn shares(&self) -> impl Iterator<Item = (&Source, f64)> {
        let total: f64 = self.list.iter().map(|source| source.share.to_f64()).sum();
        let share = move |at: usize, source: &Source| {
            if self.rule == SourceRule::Share {
                source.share.to_f64() / total
            } else {
                f64::from(at == 0)
            }
        };
        self.list.iter().enumerate().map(move |(at, source)| (source, share(at, source)))
    }

    pub fn at(&self, site: SiteId) -> Option<&Source> {
        self.list.iter().find(|source| source.site == site)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Source {
    pub site: SiteId,
    pub point: usize,
    /// Its row of `sourcing`.
    pub row: usize,
    pub share: Quantity,
    /// With the product, unless all those of its row share the limit.
    pub max_per_day: Option<(Quantity, Option<ProductId>)>,
    /// What a supplier charges this buyer from unlimited stock, if not the product's own cost.
    pub unit_cost: Option<Rate>,
    /// For a sale between two companies: the price, and how long the seller waits for it.
    pub transfer: Option<(Rate, Span)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Supply {
    #[default]
    None,
    Bought(Sources),
    /// The parts are points at the same site, with their quantities in one unit.
    Made {
        steps: Vec<Production>,
        parts: Vec<(usize, Quantity)>,
    },
}

impl Supply {
    /// The points that it may draw on.
    pub fn upstream(&self) -> Vec<usize> {
        match self {
            Self::None => Vec::new(),
            Self::Bought(sources) => sources.list.iter().map(|source| source.point).collect(),
            Self::Made { parts, .. } => parts.iter().map(|&(part, _)| part).collect(),
        }
    }
}

impl Network {
    /// How a buyer gets a product from a site.
    pub fn source(&self, buyer: Party, product: ProductId, site: SiteId) -> Option<&Source> {
        match buyer {
            Party::Customer(customer) => self.purchases.get(&(customer, product))?.sources.at(site),
            Party::Site(buyer) => {
                match &self.points[*self.point_index.get(&(buyer, product))?].supply {
                    Supply::Bought(sources) => sources.at(site),
                    _ => None,
                }
            }
        }
    }

    /// What a unit from this source is worth to the group, and in its seller's books.
    pub fn values(&self, source: &Source) -> (Rate, Rate) {
        let point = &self.points[source.point];
        source.unit_cost.map_or((point.value, point.book_value), |cost| (cost, cost))
    }

    /// What the buyer is charged for a unit.
    pub fn price(&self, source: &Source) -> Rate {
        source.transfer.map_or(self.values(source).1, |(price, _)| price)
    }
}

/// The nodes, each after those that it points to, and the groups that point to each other.
pub(super) fn sort(
    nodes: usize,
    targets: impl Fn(usize) -> Vec<usize>,
) -> (Vec<usize>, Vec<Vec<usize>>) {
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
