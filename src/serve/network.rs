//! The sites and customers of a scenario and what joins them, read leniently so that a draft has them too.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Map, Value};
use supplyline_supply_chain::Document;
use utoipa::ToSchema;

use super::layout;

pub const TABLES: &[&str] = &["sites", "customers", "sourcing", "lanes"];

const MOST_LINKS: usize = 20_000;
/// From upstream to downstream.
const KINDS: [&str; 5] = ["supplier", "plant", "warehouse", "store", "customer"];
const WAREHOUSE: usize = 2;
const CUSTOMER: usize = 4;

#[derive(Serialize, ToSchema)]
pub struct Network {
    nodes: Vec<Node>,
    links: Vec<Link>,
    /// About how many links there are beyond the first 20,000.
    omitted_links: usize,
}

#[derive(Serialize, ToSchema)]
struct Node {
    name: String,
    /// `supplier`, `plant`, `warehouse`, `store` or `customer`.
    kind: String,
    /// 0 is upstream.
    layer: usize,
    x: f64,
    /// Neighbours in a layer are at least 1 apart.
    y: f64,
}

#[derive(Serialize, ToSchema)]
struct Link {
    from: String,
    to: String,
    /// Whether a row of `lanes` makes it.
    lane: bool,
    /// Whether a row of `sourcing` does.
    sourcing: bool,
}

/// These cells of each row of a table.
fn cells<const N: usize>(document: &Document, table: &str, columns: [&str; N]) -> Vec<[String; N]> {
    let lines = document.0.get(table).into_iter().flat_map(|rows| rows.text.lines());
    let pick = |row: Map<String, Value>| {
        columns.map(|column| {
            match row.iter().find(|(name, _)| name.trim().eq_ignore_ascii_case(column)) {
                None | Some((_, Value::Null)) => String::new(),
                Some((_, Value::String(text))) => text.clone(),
                Some((_, other)) => other.to_string(),
            }
        })
    };
    lines.filter_map(|line| serde_json::from_str(line).ok()).map(pick).collect()
}

impl Network {
    pub fn of(document: &Document) -> Self {
        let folded = |name: &str| name.trim().to_lowercase();
        let mut nodes = IndexMap::new();
        for [site, kind] in cells(document, "sites", ["site", "kind"]) {
            let kind = KINDS[..CUSTOMER].iter().position(|known| *known == folded(&kind));
            nodes.entry(site).or_insert(kind.unwrap_or(WAREHOUSE));
        }
        for [customer] in cells(document, "customers", ["customer"]) {
            nodes.entry(customer).or_insert(CUSTOMER);
        }
        nodes.retain(|name, _| !name.trim().is_empty());
        let loosely: HashMap<_, _> = nodes.keys().map(|name| folded(name)).zip(0..).collect();
        let find =
            |name: &str| nodes.get_index_of(name).or_else(|| loosely.get(&folded(name)).copied());
        let customers: Vec<usize> = (0..nodes.len()).filter(|&at| nodes[at] == CUSTOMER).collect();

        let sourcing = cells(document, "sourcing", ["source", "destination", "product"]);
        let lanes = cells(document, "lanes", ["from", "to"]);
        // A customer's own row for every product leaves nothing to the rows for every customer.
        let own_rows = sourcing.iter().filter(|[.., product]| product.trim() == "*");
        let provided: HashSet<usize> = own_rows.filter_map(|[_, to, _]| find(to)).collect();
        let sourcing = sourcing.iter().map(|[from, to, _]| (from, to, false));
        let rows: indexmap::IndexSet<_> =
            sourcing.chain(lanes.iter().map(|[from, to]| (from, to, true))).collect();
        let (mut links, mut omitted_links) = (IndexMap::<_, [bool; 2]>::new(), 0);
        for (from, to, is_lane) in rows {
            let (Some(from), is_wild, one) = (find(from), to.trim() == "*", find(to)) else {
                continue;
            };
            let ends = if is_wild { &customers[..] } else { one.as_slice() };
            if links.len() >= MOST_LINKS && is_wild {
                omitted_links += ends.len();
                continue;
            }
            let applies =
                |to: &&usize| **to != from && (is_lane || !is_wild || !provided.contains(*to));
            for &to in ends.iter().filter(applies) {
                if links.len() < MOST_LINKS || links.contains_key(&(from, to)) {
                    links.entry((from, to)).or_default()[usize::from(is_lane)] = true;
                } else {
                    omitted_links += 1;
                }
            }
        }

        let (kinds, edges): (Vec<_>, Vec<_>) =
            (nodes.values().copied().collect(), links.keys().copied().collect());
        let node = |((name, kind), (layer, y)): ((String, usize), (usize, f64))| Node {
            name,
            kind: KINDS[kind].into(),
            layer,
            x: layer as f64,
            y,
        };
        let nodes: Vec<Node> =
            nodes.into_iter().zip(layout::place(&kinds, &edges)).map(node).collect();
        let link = |((from, to), [sourcing, lane]): ((usize, usize), [bool; 2])| Link {
            from: nodes[from].name.clone(),
            to: nodes[to].name.clone(),
            lane,
            sourcing,
        };
        Self { links: links.into_iter().map(link).collect(), nodes, omitted_links }
    }
}
