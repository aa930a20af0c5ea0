//! Places the nodes of a network in layers, from upstream to downstream.

use rust_sugiyama::configure::Config;

/// Sugiyama's method takes too long for more edges than this.
const MOST_EDGES: usize = 150;

/// A layer, and a position across it.
type Place = (usize, f64);

/// `kinds` ranks the nodes from upstream to downstream, which decides where edges do not.
pub fn place(kinds: &[usize], edges: &[(usize, usize)]) -> Vec<Place> {
    let (layers, forward) = echelons(kinds, edges);
    let finer = (forward.len() <= MOST_EDGES)
        .then(|| std::panic::catch_unwind(|| sugiyama(&layers, &forward)).ok());
    let mut places = finer.flatten().unwrap_or_else(|| by_echelon(&layers, &forward));
    // Whichever way they were placed, no two may overlap.
    let mut order: Vec<usize> = (0..places.len()).collect();
    order.sort_by(|&a, &b| places[a].0.cmp(&places[b].0).then(places[a].1.total_cmp(&places[b].1)));
    for pair in order.windows(2) {
        let ((layer, above), next) = (places[pair[0]], &mut places[pair[1]]);
        if layer == next.0 {
            next.1 = next.1.max(above + 1.0);
        }
    }
    places
}

/// Each node's layer, and the edges that are left when circles are broken.
fn echelons(kinds: &[usize], edges: &[(usize, usize)]) -> (Vec<usize>, Vec<(usize, usize)>) {
    let (mut buyers, mut waiting) = (vec![Vec::new(); kinds.len()], vec![0; kinds.len()]);
    for &(from, to) in edges {
        buyers[from].push(to);
        waiting[to] += 1;
    }
    let mut present = kinds.to_vec();
    present.sort_unstable();
    present.dedup();
    let mut layers: Vec<usize> =
        kinds.iter().map(|kind| present.partition_point(|other| other < kind)).collect();
    let mut by_kind: Vec<usize> = (0..kinds.len()).collect();
    by_kind.sort_by_key(|&node| kinds[node]);
    let mut ready: Vec<usize> = (0..kinds.len()).filter(|&node| waiting[node] == 0).collect();
    let (mut is_placed, mut forward, mut by_kind) =
        (vec![false; kinds.len()], Vec::new(), by_kind.into_iter());
    while let Some(node) = ready.pop().or_else(|| by_kind.next()) {
        if std::mem::replace(&mut is_placed[node], true) {
            continue;
        }
        for &buyer in buyers[node].iter().filter(|&&buyer| !is_placed[buyer]) {
            forward.push((node, buyer));
            layers[buyer] = layers[buyer].max(layers[node] + 1);
            waiting[buyer] -= 1;
            ready.extend((waiting[buyer] == 0).then_some(buyer));
        }
    }
    (layers, forward)
}

/// Each connected part goes below the one before, and the nodes with no edge below them all.
fn sugiyama(layers: &[usize], edges: &[(usize, usize)]) -> Vec<Place> {
    let mut joined: Vec<usize> = edges.iter().flat_map(|&(from, to)| [from, to]).collect();
    joined.sort_unstable();
    joined.dedup();
    let index = |node: usize| joined.partition_point(|&other| other < node) as u32;
    let edges: Vec<_> = edges.iter().map(|&(from, to)| (index(from), index(to))).collect();
    let vertices: Vec<_> = (0..joined.len() as u32).map(|vertex| (vertex, (0.0, 0.0))).collect();
    let config = Config { vertex_spacing: 1.0, ..Config::default() };
    let (mut places, mut top) = (vec![None; layers.len()], 0.0_f64);
    for (part, ..) in rust_sugiyama::from_vertices_and_edges(&vertices, &edges, &config) {
        let mut ranks: Vec<f64> = part.iter().map(|(_, (_, along))| along.abs()).collect();
        ranks.sort_by(f64::total_cmp);
        ranks.dedup();
        let first = part.iter().map(|&(vertex, _)| layers[joined[vertex]]).min().unwrap_or(0);
        let start = part.iter().map(|(_, (across, _))| *across).fold(f64::INFINITY, f64::min) - top;
        for (vertex, (across, along)) in part {
            let layer = first + ranks.partition_point(|&rank| rank < along.abs());
            places[joined[vertex]] = Some((layer, across - start));
            top = top.max(across - start + 1.0);
        }
    }
    places.into_iter().zip(layers).map(|(place, &layer)| place.unwrap_or((layer, top))).collect()
}

/// Sorts each layer by the mean position of its nodes' sources, and spreads it over the full height.
fn by_echelon(layers: &[usize], edges: &[(usize, usize)]) -> Vec<Place> {
    let mut members = vec![Vec::new(); layers.iter().max().map_or(0, |last| last + 1)];
    layers.iter().enumerate().for_each(|(node, &layer)| members[layer].push(node));
    let mut sources = vec![Vec::new(); layers.len()];
    edges.iter().for_each(|&(from, to)| sources[to].push(from));
    let height = members.iter().map(Vec::len).max().unwrap_or(0) as f64;
    let mut places: Vec<Place> = vec![(0, 0.0); layers.len()];
    for (layer, members) in members.iter().enumerate() {
        let pull = |&node: &usize| {
            let sum: f64 = sources[node].iter().map(|&source| places[source].1).sum();
            (sum / sources[node].len().max(1) as f64, node)
        };
        let mut pulled: Vec<_> = members.iter().map(pull).collect();
        pulled.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (at, (_, node)) in pulled.into_iter().enumerate() {
            places[node] = (layer, (at as f64 + 0.5) * height / members.len() as f64 - 0.5);
        }
    }
    places
}
