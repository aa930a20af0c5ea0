//! Removes the hierarchy of a coupled model, without recursion.
//!
//! 1. Walk the tree in order of name, which ranks the atomics.
//! 2. Make a graph whose nodes are the atomics' outputs and the coupled models' ports, and whose
//!    edges are the couplings. It has no cycles, since mail goes up, across once, and down.
//! 3. Short-cut the nodes that merely pass mail on, so that a deep chain is walked only once.
//! 4. Follow the graph from each output to the inputs where it ends: those are its routes.

use hashbrown::DefaultHashBuilder;
use indexmap::IndexSet;

use crate::coupled::{Coupled, End, OWN, Part};
use crate::flat::{Entry, Template};
use crate::ports::Port;
use crate::{Flat, InPort, ModelError, Ports, Rank, Route};

/// Couplings that fan out and in again can multiply routes without bound.
const MOST_ROUTES: usize = 1 << 28;

pub(crate) fn flatten(root: Coupled) -> Result<Flat, ModelError> {
    let mut tree = Tree::rank(root)?;
    let mut graph = tree.graph()?;
    let Tree { mut flat, levels, translations, outlets, .. } = tree;
    drop(levels);
    graph.short_cut();
    graph.trace(outlets, &translations, &mut flat)?;
    Ok(flat)
}

/// One coupled model of the tree. Its index is its scope in the flat model.
struct Level {
    model: Coupled,
    /// For each component, its rank or its scope.
    places: Vec<u32>,
    /// The node of its first port, counted from the end of the outlets.
    first_node: u32,
}

#[derive(Default)]
struct Tree {
    flat: Flat,
    levels: Vec<Level>,
    translations: IndexSet<String, DefaultHashBuilder>,
    outlets: u32,
    coupled_ports: u32,
}

/// A level on the walk, with the components that are still to visit.
struct Visit {
    scope: usize,
    remaining: Vec<u32>,
    nested: Vec<Option<Coupled>>,
    templates: Vec<u32>,
}

impl Tree {
    fn rank(root: Coupled) -> Result<Self, ModelError> {
        let mut tree = Self::default();
        let mut templates = IndexSet::default();
        let mut path = vec![tree.enter(root, 0, b"", &mut templates)?];
        while let Some(visit) = path.last_mut() {
            let Some(component) = visit.remaining.pop() else {
                path.pop();
                continue;
            };
            let (scope, next_scope) = (visit.scope, tree.levels.len());
            let Level { model, places, .. } = &mut tree.levels[scope];
            match model.parts[component as usize] {
                Part::Atomic { template } => {
                    let template = visit.templates[template as usize];
                    places[component as usize] = tree.flat.atomics.len() as u32;
                    tree.flat.atomics.push(Entry {
                        scope: scope as u32,
                        template,
                        first_outlet: tree.outlets,
                    });
                    tree.flat.names.push(model.names.get(component))?;
                    tree.flat.parameters.push(model.parameters.get(component))?;
                    tree.outlets += templates[template as usize].ports.outputs().len() as u32;
                }
                Part::Nested { index } => {
                    places[component as usize] = next_scope as u32;
                    let name = model.names.get(component).to_vec();
                    if let Some(inner) = visit.nested[index as usize].take() {
                        path.push(tree.enter(inner, scope, &name, &mut templates)?);
                    }
                }
            }
        }
        tree.flat.templates = templates.into_iter().collect();
        Ok(tree)
    }

    fn enter(
        &mut self,
        mut model: Coupled,
        parent: usize,
        name: &[u8],
        known: &mut IndexSet<Template, DefaultHashBuilder>,
    ) -> Result<Visit, ModelError> {
        model.forget_index();
        self.flat.scope_parents.push(parent as u32);
        self.flat.scope_names.push(name)?;
        let mut remaining: Vec<u32> = (0..model.parts.len() as u32).collect();
        remaining.sort_unstable_by(|&a, &b| model.names.get(b).cmp(model.names.get(a)));
        let templates = std::mem::take(&mut model.templates).into_keys();
        let visit = Visit {
            scope: self.levels.len(),
            remaining,
            nested: std::mem::take(&mut model.nested).into_iter().map(Some).collect(),
            templates: templates.map(|template| known.insert_full(template).0 as u32).collect(),
        };
        let first_node = self.coupled_ports;
        self.coupled_ports += (model.ports.inputs().len() + model.ports.outputs().len()) as u32;
        self.levels.push(Level { places: vec![0; model.parts.len()], model, first_node });
        Ok(visit)
    }

    /// What a port of a level's component, or of the level itself, is in the graph.
    fn locate(&self, scope: usize, component: u32, port: Port) -> Stop {
        let level = &self.levels[scope];
        let owner = match level.model.parts.get(component as usize) {
            None => level,
            Some(Part::Nested { .. }) => &self.levels[level.places[component as usize] as usize],
            Some(Part::Atomic { .. }) => {
                let rank = level.places[component as usize];
                return match port {
                    Port::In(port) => Stop::Input(Rank(rank), InPort(port)),
                    Port::Out(port) => {
                        Stop::Node(self.flat.atomics[rank as usize].first_outlet + port)
                    }
                };
            }
        };
        let offset = match port {
            Port::In(port) => port,
            Port::Out(port) => owner.model.ports.inputs().len() as u32 + port,
        };
        Stop::Node(self.outlets + owner.first_node + offset)
    }

    fn port_name(&self, scope: usize, component: u32, port: Port) -> String {
        let level = &self.levels[scope];
        let named = |owner: String, ports: &Ports| format!("{owner}.{}", ports.name(port));
        let of_level = |scope: usize| match scope {
            0 => self.levels[0].model.ports.name(port).to_owned(),
            _ => named(
                self.flat.path(
                    self.flat.scope_parents[scope],
                    &self.flat.scope_names.text(scope as u32),
                ),
                &self.levels[scope].model.ports,
            ),
        };
        match level.model.parts.get(component as usize) {
            None => of_level(scope),
            Some(Part::Nested { .. }) => of_level(level.places[component as usize] as usize),
            Some(Part::Atomic { .. }) => {
                let rank = Rank(level.places[component as usize]);
                named(self.flat.name(rank), self.flat.ports(rank))
            }
        }
    }

    fn graph(&mut self) -> Result<Graph, ModelError> {
        let source =
            |end: End| if end.component == OWN { Port::In(end.port) } else { Port::Out(end.port) };
        let destination =
            |end: End| if end.component == OWN { Port::Out(end.port) } else { Port::In(end.port) };
        let mut edges =
            Vec::with_capacity(self.levels.iter().map(|level| level.model.couplings.len()).sum());
        for scope in 0..self.levels.len() {
            let mut couplings = std::mem::take(&mut self.levels[scope].model.couplings);
            couplings.sort_unstable();
            if let Some([twice, _]) = couplings.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(ModelError::DuplicateCoupling {
                    from: self.port_name(scope, twice.from.component, source(twice.from)),
                    to: self.port_name(scope, twice.to.component, destination(twice.to)),
                });
            }
            let names = self.levels[scope].model.translations.iter();
            let renumbered: Vec<u32> = [0]
                .into_iter()
                .chain(names.map(|name| self.translations.insert_full(name.clone()).0 as u32 + 1))
                .collect();
            for coupling in couplings {
                if let Stop::Node(from) =
                    self.locate(scope, coupling.from.component, source(coupling.from))
                {
                    let to = self.locate(scope, coupling.to.component, destination(coupling.to));
                    edges.push(Edge {
                        from,
                        to,
                        translation: renumbered[coupling.translation as usize],
                    });
                }
            }
        }
        self.add_observers(&mut edges);
        Ok(Graph::new(edges, (self.outlets + self.coupled_ports) as usize))
    }

    fn add_observers(&mut self, edges: &mut Vec<Edge>) {
        let outermost = (0..self.levels[0].model.ports.outputs().len() as u32)
            .map(|port| (0, OWN, Port::Out(port)));
        let asked = self.levels.iter().enumerate().flat_map(|(scope, level)| {
            level.model.watched.iter().map(move |&(component, port)| (scope, component, port))
        });
        let mut watched = IndexSet::<Stop, DefaultHashBuilder>::default();
        let mut names = Vec::new();
        for (scope, component, port) in outermost.chain(asked) {
            if watched.insert(self.locate(scope, component, port)) {
                names.push(self.port_name(scope, component, port));
            }
        }
        self.flat.watched = names;
        let observer = |index: usize| Stop::Input(Rank::OBSERVER, InPort(index as u32));
        // An atomic's input is no node, so each edge into a watched one gets a twin instead.
        let into_inputs = edges.iter().filter(|edge| matches!(edge.to, Stop::Input(..)));
        let twins: Vec<Edge> = into_inputs
            .filter_map(|edge| {
                Some(Edge { to: observer(watched.get_index_of(&edge.to)?), ..*edge })
            })
            .collect();
        edges.extend(twins);
        for (index, stop) in watched.into_iter().enumerate() {
            if let Stop::Node(from) = stop {
                edges.push(Edge { from, to: observer(index), translation: 0 });
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Stop {
    Node(u32),
    Input(Rank, InPort),
}

#[derive(Clone, Copy)]
struct Edge {
    from: u32,
    to: Stop,
    translation: u32,
}

struct Graph {
    edges: Vec<Edge>,
    starts: Vec<u32>,
}

impl Graph {
    fn new(mut edges: Vec<Edge>, nodes: usize) -> Self {
        edges.sort_unstable_by_key(|edge| edge.from);
        let mut starts = vec![0; nodes + 1];
        for edge in &edges {
            starts[edge.from as usize + 1] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        Self { edges, starts }
    }

    fn leaving(&self, node: u32) -> std::ops::Range<usize> {
        self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize
    }

    fn short_cut(&mut self) {
        let mut walked = Vec::new();
        for mut edge in 0..self.edges.len() {
            while let Stop::Node(node) = self.edges[edge].to {
                let onward = self.leaving(node);
                if onward.len() != 1 || self.edges[onward.start].translation != 0 {
                    break;
                }
                walked.push(std::mem::replace(&mut edge, onward.start));
            }
            for earlier in walked.drain(..) {
                self.edges[earlier].to = self.edges[edge].to;
            }
        }
    }

    fn trace(
        &self,
        outlets: u32,
        names: &IndexSet<String, DefaultHashBuilder>,
        flat: &mut Flat,
    ) -> Result<(), ModelError> {
        // A chain of translations is the chain before it and one more; 0 is the empty chain.
        let mut chains = IndexSet::<(u32, u32), DefaultHashBuilder>::default();
        let mut open = Vec::new();
        flat.route_starts.reserve_exact(outlets as usize + 1);
        flat.route_starts.push(0);
        for outlet in 0..outlets {
            let first = flat.routes.len();
            open.push((outlet, 0));
            while let Some((node, chain)) = open.pop() {
                for edge in &self.edges[self.leaving(node)] {
                    let mut translation = chain;
                    if edge.translation != 0 {
                        let (index, new) = chains.insert_full((chain, edge.translation));
                        if new {
                            let mut steps = chain.checked_sub(1).map_or(Vec::new(), |before| {
                                flat.translations[before as usize].clone()
                            });
                            steps.push(names[edge.translation as usize - 1].clone());
                            flat.translations.push(steps);
                        }
                        translation = index as u32 + 1;
                    }
                    match edge.to {
                        Stop::Node(next) => open.push((next, translation)),
                        Stop::Input(receiver, port) => {
                            flat.routes.push(Route { receiver, port, translation })
                        }
                    }
                }
                if flat.routes.len() > MOST_ROUTES {
                    return Err(ModelError::TooLarge { what: "routes", limit: MOST_ROUTES });
                }
            }
            // Names break the last tie, so that the order does not depend on the nesting.
            let steps = |route: &Route| route.translation().map(|chain| &flat.translations[chain]);
            flat.routes[first..].sort_unstable_by(|a, b| {
                (a.receiver, a.port, steps(a)).cmp(&(b.receiver, b.port, steps(b)))
            });
            flat.route_starts.push(flat.routes.len() as u32);
        }
        Ok(())
    }
}
