//! One member of a family: its choices, and the tree of entities that they leave.

use std::fmt;

use toml::{Table, Value};

use super::family::Family;
use super::points::Pick;
use super::tree::{Coupling, Mode, Structure};

/// A choice at every point that arises, which meets the constraints.
#[derive(Clone)]
pub struct Pruning<'a> {
    pub(super) family: &'a Family,
    pub(super) picks: Vec<Pick>,
}

impl<'a> Pruning<'a> {
    /// The name and the option of each point that arises, in order.
    pub fn choices(&self) -> Vec<(String, String)> {
        let named = |&(point, option): &Pick| {
            let point = &self.family.points()[point];
            (point.name().to_owned(), point.options()[option].clone())
        };
        self.picks.iter().map(named).collect()
    }

    /// For each of the family's points, the place of the chosen option if the point arises.
    pub fn options(&self) -> Vec<Option<usize>> {
        let mut options = vec![None; self.family.points().len()];
        self.picks.iter().for_each(|&(point, option)| options[point] = Some(option));
        options
    }

    /// The root entity, with all that is left under it.
    pub fn tree(&self) -> Pruned {
        let structure = &self.family.structure;
        Pruner { structure, picks: self.picks.iter() }.entity(&structure.root, &structure.root)
    }
}

impl fmt::Display for Pruning<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let choices = self.choices().into_iter().map(|(name, to)| format!("{name} = {to}"));
        f.write_str(&choices.collect::<Vec<_>>().join(", "))
    }
}

impl fmt::Debug for Pruning<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Pruning({self})")
    }
}

/// An entity of a pruning, made one with the special entities that were chosen for it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pruned {
    /// Its name among its brothers.
    pub name: String,
    /// Each label with its own variables: the entity, its chosen aspect, then likewise each special
    /// entity.
    pub lineage: Vec<(String, Table)>,
    /// The chosen aspect of the entity, and of each of its special entities that has one.
    pub aspects: Vec<Decomposition>,
}

/// An aspect of a pruning.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decomposition {
    /// The aspect's label.
    pub label: String,
    /// Whether its one part stands for any number of copies.
    pub multiple: bool,
    /// Its entities.
    pub parts: Vec<Pruned>,
    /// Its couplings, such as `"buffer.out -> processor.in"`.
    pub couplings: Vec<String>,
}

impl Pruned {
    /// The variables of its whole lineage. A later one replaces an earlier one; tables merge by key.
    pub fn variables(&self) -> Table {
        let mut merged = Table::new();
        self.lineage.iter().for_each(|(_, own)| overlay(&mut merged, own));
        merged
    }

    /// This entity and all below it, in preorder.
    pub fn entities(&self) -> impl Iterator<Item = &Pruned> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            let next = waiting.pop()?;
            waiting.extend(next.aspects.iter().flat_map(|aspect| &aspect.parts).rev());
            Some(next)
        })
    }
}

fn overlay(general: &mut Table, special: &Table) {
    for (name, value) in special {
        match (general.get_mut(name), value) {
            (Some(Value::Table(general)), Value::Table(special)) => overlay(general, special),
            _ => drop(general.insert(name.clone(), value.clone())),
        }
    }
}

/// Meets the points in the order in which `Survey` numbered them.
struct Pruner<'a> {
    structure: &'a Structure,
    picks: std::slice::Iter<'a, Pick>,
}

impl Pruner<'_> {
    fn choose<'o, T>(&mut self, options: &'o [T]) -> &'o T {
        &options[self.picks.next().expect("a pruning has a pick for each point that it meets").1]
    }

    fn entity(&mut self, name: &str, label: &str) -> Pruned {
        let mut entity = Pruned { name: name.into(), lineage: Vec::new(), aspects: Vec::new() };
        self.inherit(&mut entity, label);
        entity
    }

    fn inherit(&mut self, entity: &mut Pruned, label: &str) {
        let structure = self.structure;
        entity.lineage.push(self.variables(label));
        let (aspects, specializations) = structure.branches(&structure.nodes[label]);
        let chosen = if aspects.len() > 1 { Some(self.choose(&aspects)) } else { aspects.first() };
        if let Some(&label) = chosen {
            let aspect = &structure.nodes[label];
            entity.lineage.push(self.variables(label));
            entity.aspects.push(Decomposition {
                label: label.into(),
                multiple: aspect.mode == Mode::MultipleAspect,
                parts: aspect.children.iter().map(|c| self.entity(&c.name, &c.label)).collect(),
                couplings: aspect.couplings.iter().map(Coupling::to_string).collect(),
            });
        }
        for specialization in specializations {
            let special = self.choose(&structure.nodes[specialization].children);
            self.inherit(entity, &special.label);
        }
    }

    fn variables(&mut self, label: &str) -> (String, Table) {
        let node = &self.structure.nodes[label];
        let mut variables = node.variables.clone();
        for (name, values) in &node.choices {
            variables.insert(name.clone(), self.choose(values).clone());
        }
        (label.into(), variables)
    }
}
