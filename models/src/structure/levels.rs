//! Flattening and deepening, which change the hierarchy and keep every path between the leaves.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use toml::Value;

use super::error::{Axiom, Result, StructureError, bad, unknown};
use super::points::MOST_NODES;
use super::tree::{Child, Coupling, End, Mode, Node, Structure, unused};

impl Structure {
    /// Removes the entities that only group others, and couples their parts directly.
    ///
    /// An entity stays if it means more than that: if it has choices, constraints, a multiple
    /// aspect or variables besides its ports, or is watched. A part keeps its name unless that could
    /// clash, in which case the group's name goes before it.
    pub fn flatten(&mut self) -> Result<()> {
        self.change(|structure| {
            let (root, pinned) = (structure.root.clone(), structure.pinned());
            let mut room = MOST_NODES;
            structure.flatten_below(&root, &pinned, &mut BTreeSet::new(), &mut room)
        })
    }

    /// Puts a new entity between an aspect and some of its parts, with the ports that they need.
    pub fn deepen(&mut self, aspect: &str, parts: &[&str], entity: &str) -> Result<()> {
        let mut outer = self.node(aspect)?.clone();
        if outer.mode != Mode::Aspect {
            return Err(bad(aspect, "only the parts of an aspect can be grouped"));
        }
        let (labels, watched) = (self.below(&self.root), self.watched());
        if labels.contains(entity) {
            return Err(Axiom::Uniformity.broken(entity, "another node has this name"));
        }
        let names = || outer.children.iter().map(|child| child.name.as_str());
        for &part in parts {
            if !names().any(|name| name == part) {
                return Err(unknown(format!("part of `{aspect}` named"), part, names()));
            } else if watched.contains(part) {
                return Err(bad(part, "it is watched, so it cannot move"));
            }
        }
        let label = unused(&format!("{entity}-parts"), |label| labels.contains(label));
        let first = names().position(|name| parts.contains(&name));
        let first = first.ok_or_else(|| bad(entity, "it needs at least one part"))?;

        let mut inner = Node::new(Mode::Aspect);
        (inner.children, outer.children) =
            outer.children.into_iter().partition(|child| parts.contains(&child.name.as_str()));
        outer.children.insert(first, Child::new(entity, entity));
        let moves = |end: &End| parts.iter().any(|part| end.is_on(part));
        let mut ports: IndexMap<(End, bool), String> = IndexMap::new();
        for mut coupling in std::mem::take(&mut outer.couplings) {
            let (end, is_input) = match (moves(&coupling.from), moves(&coupling.to)) {
                (true, true) => {
                    inner.couplings.push(coupling);
                    continue;
                }
                (false, false) => {
                    outer.couplings.push(coupling);
                    continue;
                }
                (true, false) => (&mut coupling.from, false),
                (false, true) => (&mut coupling.to, true),
            };
            let key = (end.clone(), is_input);
            if !ports.contains_key(&key) {
                let wanted = end.to_string().replace('.', "-");
                let port = unused(&wanted, |name| ports.values().any(|port| port == name));
                let (own, part) = (End::new(None, &port), end.clone());
                let (from, to) = if is_input { (own, part) } else { (part, own) };
                inner.couplings.push(Coupling { from, to });
                ports.insert(key.clone(), port);
            }
            *end = End::new(Some(entity), &ports[&key]);
            outer.couplings.push(coupling);
        }

        let mut group = Node { children: vec![Child::new(&label, &label)], ..Node::default() };
        for (variable, inputs) in [("inputs", true), ("outputs", false)] {
            let named = ports.iter().filter(|(key, _)| key.1 == inputs).map(|(_, port)| &**port);
            group.variables.insert(variable.into(), named.collect::<Vec<_>>().into());
        }
        self.change(|structure| {
            structure.nodes.extend([
                (aspect.into(), outer),
                (entity.into(), group),
                (label, inner),
            ]);
            Ok(())
        })
    }

    /// The parts that any `watch` variable names.
    fn watched(&self) -> BTreeSet<String> {
        let lists = self.nodes.values().filter_map(|node| node.variables.get("watch")?.as_array());
        let pins = lists.flatten().filter_map(|pin| pin.as_str()?.split_once('.'));
        pins.map(|(part, _)| part.trim().to_owned()).collect()
    }

    /// The names that something else depends on.
    fn pinned(&self) -> BTreeSet<String> {
        let mut pinned = self.watched();
        pinned.extend(self.nodes.values().flat_map(Node::terms).map(|term| term.trim().into()));
        pinned
    }

    fn flatten_below(
        &mut self,
        label: &str,
        pinned: &BTreeSet<String>,
        done: &mut BTreeSet<String>,
        room: &mut usize,
    ) -> Result<()> {
        let Some(mut node) = self.nodes.get(label).filter(|_| done.insert(label.into())).cloned()
        else {
            return Ok(());
        };
        for child in node.children.clone() {
            self.flatten_below(&child.label, pinned, done, room)?;
            if node.mode == Mode::Aspect
                && let Some(inner) = self.mere_group(&child, pinned)
            {
                let full = StructureError::TooLarge { what: "nodes", limit: MOST_NODES };
                *room = room.checked_sub(inner.children.len()).ok_or(full)?;
                dissolve(&mut node, &child.name, inner, self.shares_its_model(label));
            }
        }
        self.nodes[label] = node;
        Ok(())
    }

    /// Whether specializing may bring the parts of another aspect in beside those of this one.
    fn shares_its_model(&self, aspect: &str) -> bool {
        let holds = |node: &Node, label: &str| node.children.iter().any(|c| c.label == label);
        let mut owners = self.nodes.iter().filter(|(_, node)| holds(node, aspect));
        owners.any(|(label, owner)| {
            let lists_it = |node: &Node| node.mode == Mode::Specialization && holds(node, label);
            !self.branches(owner).1.is_empty() || self.nodes.values().any(lists_it)
        })
    }

    /// The one aspect of a part that does nothing but group others.
    fn mere_group(&self, part: &Child, pinned: &BTreeSet<String>) -> Option<&Node> {
        let entity = self.nodes.get(&part.label)?;
        let [only] = &entity.children[..] else { return None };
        let aspect = &self.nodes[&only.label];
        let structural = |(name, value): (&String, &Value)| {
            name == "inputs" || name == "outputs" || (name == "kind" && *value == "coupled".into())
        };
        let plain = |node: &Node| {
            node.choices.is_empty()
                && node.terms().next().is_none()
                && node.variables.iter().all(structural)
        };
        let needed = [&part.name, &part.label, &only.label].iter().any(|n| pinned.contains(*n));
        (aspect.mode == Mode::Aspect && plain(entity) && plain(aspect) && !needed).then_some(aspect)
    }
}

/// Replaces the part `group` by the parts of `inner`, unless two paths would become one coupling.
fn dissolve(outer: &mut Node, group: &str, inner: &Node, always_prefix: bool) {
    let brothers = outer.children.iter().map(|child| child.name.clone());
    let mut taken: BTreeSet<String> = brothers.filter(|name| name != group).collect();
    let mut lifted = IndexMap::new();
    for child in &inner.children {
        let name = match always_prefix || taken.contains(&child.name) {
            true => unused(&format!("{group}-{}", child.name), |name| taken.contains(name)),
            false => child.name.clone(),
        };
        taken.insert(name.clone());
        lifted.insert(child.name.as_str(), Child::new(&name, &child.label));
    }
    let lift = |end: &End| End::new(end.part.as_deref().map(|part| &*lifted[part].name), &end.port);
    let mut joined = Vec::new();
    for Coupling { from, to } in &outer.couplings {
        if to.is_on(group) {
            let onward = inner.couplings.iter().filter(|c| c.from == End::new(None, &to.port));
            joined.extend(onward.map(|c| Coupling { from: from.clone(), to: lift(&c.to) }));
        } else if from.is_on(group) {
            let feeding = inner.couplings.iter().filter(|c| c.to == End::new(None, &from.port));
            joined.extend(feeding.map(|c| Coupling { from: lift(&c.from), to: to.clone() }));
        } else {
            joined.push(Coupling { from: from.clone(), to: to.clone() });
        }
    }
    let internal = inner.couplings.iter().filter(|c| c.from.part.is_some() && c.to.part.is_some());
    joined.extend(internal.map(|c| Coupling { from: lift(&c.from), to: lift(&c.to) }));
    if joined.iter().collect::<IndexSet<_>>().len() == joined.len()
        && let Some(at) = outer.children.iter().position(|child| child.name == group)
    {
        outer.couplings = joined;
        outer.children.splice(at..=at, lifted.into_values());
    }
}
