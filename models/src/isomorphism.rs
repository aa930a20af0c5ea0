//! Whether two models are the same but for their names and their nesting.
//!
//! 1. Colour each atomic by its kind and its ports.
//! 2. Refine: mix into each colour those of the atomic's neighbours, with the ports that join them,
//!    until no class splits any more. Models whose classes differ in size are not isomorphic.
//! 3. Try matching the atomics of each class in order of name. If the routes do not agree, give one
//!    atomic a colour of its own, and each of its possible partners the same in turn, and refine again.

use std::hash::{DefaultHasher, Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::{Coupled, Flat, ModelError, OutPort, Output, Parameters, Ports, Rank};

/// A route, as its sender, its receiver, and its ports and translations.
type Edge<'a> = (u32, u32, (u32, u32, Option<&'a Vec<String>>));

struct Graph<'a> {
    flat: &'a Flat,
    edges: Vec<Edge<'a>>,
}

fn digest(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl<'a> Graph<'a> {
    fn new(flat: &'a Flat) -> Self {
        let mut edges = Vec::new();
        for sender in flat.ranks() {
            for port in 0..flat.ports(sender).outputs().len() as u32 {
                for route in flat
                    .routes(sender, OutPort(port))
                    .iter()
                    .filter(|route| route.receiver != Rank::OBSERVER)
                {
                    edges.push((
                        sender.0,
                        route.receiver.0,
                        (port, route.port.0, route.translation().map(|at| &flat.translations[at])),
                    ));
                }
            }
        }
        edges.sort_unstable();
        Self { flat, edges }
    }

    fn class(&self, rank: Rank) -> impl Hash + Eq + 'a {
        let ports = self.flat.ports(rank);
        let output = |output: &'a Output| (&output.name, output.least_delay, output.promised);
        (
            self.flat.kind(rank),
            ports.inputs(),
            ports.outputs().iter().map(output).collect::<Vec<_>>(),
        )
    }

    fn refine(&self, mut colours: Vec<u64>) -> Vec<u64> {
        let classes = |colours: &[u64]| sorted(colours).chunk_by(|a, b| a.0 == b.0).count();
        loop {
            let mut next: Vec<u64> = colours.iter().map(digest).collect();
            for &(from, to, label) in &self.edges {
                let (from, to) = (from as usize, to as usize);
                next[from] = next[from].wrapping_add(digest((false, label, colours[to])));
                next[to] = next[to].wrapping_add(digest((true, label, colours[from])));
            }
            if classes(&next) <= classes(&colours) {
                return next;
            }
            colours = next;
        }
    }

    fn maps_onto(&self, other: &Self, partners: &[Rank]) -> bool {
        let moved = |&(from, to, label): &Edge<'a>| {
            (partners[from as usize].0, partners[to as usize].0, label)
        };
        let mut edges: Vec<_> = self.edges.iter().map(moved).collect();
        edges.sort_unstable();
        edges == other.edges
            && self
                .flat
                .ranks()
                .zip(partners)
                .all(|(rank, &partner)| self.class(rank) == other.class(partner))
    }
}

fn sorted(colours: &[u64]) -> Vec<(u64, usize)> {
    let mut sorted: Vec<_> = colours.iter().copied().zip(0..).collect();
    sorted.sort_unstable();
    sorted
}

impl Flat {
    /// For each atomic its partner in `other`, if there is a one-to-one match that keeps kinds, ports,
    /// routes and translations. Parameters and states may differ.
    pub fn isomorphism(&self, other: &Self) -> Option<Vec<Rank>> {
        let (ours, theirs, mut partners) =
            (Graph::new(self), Graph::new(other), self.ranks().collect::<Vec<_>>());
        if (self.len(), ours.edges.len()) != (other.len(), theirs.edges.len()) {
            return None;
        }
        if ours.maps_onto(&theirs, &partners) {
            return Some(partners);
        }
        let first = |graph: &Graph| {
            graph.refine(graph.flat.ranks().map(|rank| digest(graph.class(rank))).collect())
        };
        // The colourings on the way down, each with the atomic that is singled out and its untried partners.
        let (mut path, mut colourings) = (Vec::new(), [first(&ours), first(&theirs)]);
        loop {
            let [here, there] = colourings.each_ref().map(|colours| sorted(colours));
            if here.iter().zip(&there).all(|(a, b)| a.0 == b.0) {
                here.iter().zip(&there).for_each(|(a, b)| partners[a.1] = Rank(b.1 as u32));
                if ours.maps_onto(&theirs, &partners) {
                    return Some(partners);
                }
                if let Some(&[(colour, atomic), _]) =
                    here.windows(2).find(|pair| pair[0].0 == pair[1].0)
                {
                    let untried: Vec<usize> =
                        there.iter().rev().filter(|b| b.0 == colour).map(|b| b.1).collect();
                    path.push((colourings, atomic, untried));
                }
            }
            while path.last()?.2.is_empty() {
                path.pop();
            }
            let ([here, there], atomic, untried) = path.last_mut()?;
            let single_out = |graph: &Graph, colours: &[u64], atomic: usize| {
                let mut colours = colours.to_vec();
                colours[atomic] = digest((colours[atomic], "alone"));
                graph.refine(colours)
            };
            colourings =
                [single_out(&ours, here, *atomic), single_out(&theirs, there, untried.pop()?)];
        }
    }
}

/// Stands for all that is outside a model, so that the couplings of its own ports count too.
#[derive(Serialize, Deserialize)]
struct Outside(Ports);

impl Parameters for Outside {
    const KIND: &str = "outside";

    fn ports(&self) -> Ports {
        self.0.clone()
    }
}

impl Coupled {
    /// Whether both have the same ports, and [match](Flat::isomorphism) inside and along those ports.
    pub fn is_isomorphic_to(&self, other: &Self) -> Result<bool, ModelError> {
        Ok(self.enclosed()?.isomorphism(&other.enclosed()?).is_some())
    }

    fn enclosed(&self) -> Result<Flat, ModelError> {
        let mut inputs: Vec<String> =
            self.ports.inputs().iter().map(|name| name.to_string()).collect();
        let mut outputs: Vec<String> =
            self.ports.outputs().iter().map(|output| output.name.to_string()).collect();
        inputs.sort_unstable();
        outputs.sort_unstable();
        let (mut whole, mirror) =
            (Self::new(Ports::new()), outputs.iter().cloned().fold(Ports::new(), Ports::input));
        whole.add("outside", &Outside(inputs.iter().cloned().fold(mirror, Ports::output)))?;
        whole.nest("model", self.clone())?;
        inputs.iter().try_for_each(|port| whole.couple(("outside", port), ("model", port)))?;
        outputs.iter().try_for_each(|port| whole.couple(("model", port), ("outside", port)))?;
        whole.flatten()
    }
}
