//! The network as a flow diagram, folded until it can be read.

use std::collections::BTreeMap;

use serde_json::json;

use super::charts::{NAVY, layout, literal};
use super::page::Page;
use super::rows::{count, positive, rounded};
use crate::report::Results;
use crate::report::declare::Unit;

/// Sites further than this from a source share the last echelon.
const DEEPEST: usize = 5;
const CUSTOMERS: usize = DEEPEST + 1;
/// The most boxes in one echelon.
const BOXES: usize = 10;

/// A site or a customer: whether it is a customer, and its name.
type Place<'a> = (bool, &'a str);
type Flow<'a> = (Place<'a>, Place<'a>, f64);

pub(super) fn flows(results: &Results, page: &mut Page) {
    let flows = measure(results);
    if !flows.is_empty() {
        draw(&flows, page);
    }
    let lanes = results.ranked("lanes", |row| positive(row.amount("transport_cost")));
    page.excerpt("Lanes, costliest first", &lanes, &["shipments", "units", "transport_cost"]);
}

fn measure(results: &Results) -> Vec<Flow<'_>> {
    let is_customer: hashbrown::HashSet<&str> =
        results.rows("customers").map(|row| row.keys()[0].as_str()).collect();
    let lanes = results.rows("lanes").filter(|row| !is_customer.contains(row.keys()[1].as_str()));
    let moved = lanes.map(|row| (row.keys(), false, row.amount("units")));
    let sold = results.rows("sales").map(|row| (row.keys(), true, row.amount("delivered")));
    (moved.chain(sold).filter(|&(_, _, units)| units > 0.0))
        .map(|(ends, sold, units)| ((false, &*ends[0]), (sold, &*ends[1]), units))
        .collect()
}

/// The places of each echelon with the units that pass through them, busiest first.
fn echelons<'a>(flows: &[Flow<'a>]) -> BTreeMap<usize, Vec<(Place<'a>, f64)>> {
    #[derive(Default)]
    struct Traffic {
        depth: usize,
        inward: f64,
        outward: f64,
    }
    let mut places = BTreeMap::<Place, Traffic>::new();
    for &(from, to, units) in flows {
        places.entry(from).or_default().outward += units;
        places.entry(to).or_default().inward += units;
    }
    // The longest path from a source. The cap also ends it where sites supply each other.
    for _ in 0..DEEPEST {
        for &(from, to, _) in flows {
            let depth = DEEPEST.min(places[&from].depth + 1);
            places.entry(to).and_modify(|traffic| traffic.depth = traffic.depth.max(depth));
        }
    }
    let mut echelons = BTreeMap::<_, Vec<_>>::new();
    for (place, Traffic { depth, inward, outward }) in places {
        let echelon = if place.0 { CUSTOMERS } else { depth };
        echelons.entry(echelon).or_default().push((place, inward.max(outward)));
    }
    echelons.values_mut().for_each(|places| places.sort_by(|a, b| b.1.total_cmp(&a.1)));
    echelons
}

fn draw(flows: &[Flow], page: &mut Page) {
    let (mut labels, mut colours, mut boxes) = (Vec::new(), Vec::new(), BTreeMap::new());
    let mut tallest = 0;
    for (echelon, places) in echelons(flows) {
        let named = if places.len() > BOXES { BOXES - 1 } else { places.len() };
        let (colour, kind) =
            if echelon == CUSTOMERS { ("#d9822b", "customers") } else { (NAVY, "sites") };
        let (named, rest) = places.split_at(named);
        let groups = named.chunks(1).chain((!rest.is_empty()).then_some(rest));
        for group in groups {
            let name = match group {
                [((_, name), _)] => literal(name),
                _ => format!("{} other {kind}", count(group.len())),
            };
            let units = group.iter().map(|&(_, units)| units).sum();
            boxes.extend(group.iter().map(|&(place, _)| (place, labels.len())));
            labels.push(format!("<b>{name}</b><br>{}", rounded(units, Unit::Units)));
            colours.push(colour);
        }
        tallest = tallest.max(places.len().min(BOXES));
    }
    let mut links = BTreeMap::<(usize, usize), f64>::new();
    for (from, to, units) in flows.iter().filter(|(from, to, _)| boxes[from] != boxes[to]) {
        *links.entry((boxes[from], boxes[to])).or_default() += units;
    }
    let (sources, targets): (Vec<_>, Vec<_>) = links.keys().copied().unzip();
    let diagram = json!({
        "type": "sankey", "arrangement": "fixed", "valueformat": ",.0f", "valuesuffix": " units",
        "textfont": { "size": 12, "shadow": "none" },
        "node": {
            "label": labels, "color": colours, "pad": 32, "thickness": 12, "line": { "width": 0 },
            "hoverinfo": "skip",
        },
        "link": {
            "source": sources, "target": targets, "value": links.values().collect::<Vec<_>>(),
            "color": "rgba(31,78,121,0.16)",
        },
    });
    let mut layout = layout(160 + 44 * tallest);
    layout["margin"] = json!({ "l": 2, "r": 2, "t": 20, "b": 20 });
    let title = "Units moved, from suppliers on the left to customers on the right";
    page.chart(title, json!({ "data": [diagram], "layout": layout }));
    page.note(
        "Bands are as wide as their units, whatever the product. What enters and leaves a site \
         differs where it assembles parts, or builds up or runs down stock.",
    );
}
