//! Building a structure and taking it apart. An operation that fails changes nothing.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use toml::Value;

use super::error::{Axiom, Result, bad, unknown};
use super::tree::{Child, Coupling, Mode, Node, Structure};

impl Structure {
    /// A structure that is only its root entity.
    pub fn new(root: &str) -> Result<Self> {
        let nodes = IndexMap::from([(root.into(), Node::new(Mode::Entity))]);
        let structure = Self { root: root.into(), nodes };
        structure.check().map(|()| structure)
    }

    /// Adds a node under another. A label that is in use brings its variables and subtree along.
    pub fn add(&mut self, under: &str, mode: Mode, label: &str) -> Result<()> {
        self.change(|structure| {
            let child = Child::parse(label);
            if !structure.below(&structure.root).contains(child.label.as_str()) {
                structure.define(&child.label, Node::new(mode))?;
            } else if structure.mode(&child.label) != mode {
                return Err(Axiom::Uniformity.broken(label, "it names a node of another mode"));
            }
            structure.branch(under, child)
        })
    }

    /// Adds a whole structure under an aspect or a specialization.
    pub fn add_structure(&mut self, under: &str, other: &Structure) -> Result<()> {
        self.change(|structure| {
            structure.branch(under, Child::new(&other.root, &other.root))?;
            structure.absorb(other)
        })
    }

    /// Removes a child of a node, with its subtree and its couplings.
    pub fn delete(&mut self, under: &str, name: &str) -> Result<()> {
        self.change(|structure| {
            let node = structure.node_mut(under)?;
            let names = || node.children.iter().map(|child| child.name.as_str());
            let at = names()
                .position(|child| child == name)
                .ok_or_else(|| unknown(format!("child of `{under}` named"), name, names()))?;
            node.children.remove(at);
            node.couplings.retain(|pair| !pair.from.is_on(name) && !pair.to.is_on(name));
            Ok(())
        })
    }

    /// Attaches a variable to an entity or an aspect.
    pub fn attach(&mut self, label: &str, name: &str, value: impl Into<Value>) -> Result<()> {
        self.change(|structure| {
            match structure.node_mut(label)?.variables.insert(name.into(), value.into()) {
                None => Ok(()),
                Some(_) => {
                    Err(Axiom::AttachedVariables.broken(label, format!("it has `{name}` already")))
                }
            }
        })
    }

    /// Removes a variable, and returns its value.
    pub fn detach(&mut self, label: &str, name: &str) -> Result<Value> {
        let variables = &mut self.node_mut(label)?.variables;
        variables.remove(name).ok_or_else(|| {
            unknown(format!("variable of `{label}` named"), name, variables.keys().map(|k| &**k))
        })
    }

    /// Attaches a coupling such as `"buffer.out -> processor.in"` to an aspect.
    pub fn couple(&mut self, aspect: &str, coupling: &str) -> Result<()> {
        self.change(|structure| {
            structure.node_mut(aspect)?.couplings.push(Coupling::parse(aspect, coupling)?);
            Ok(())
        })
    }

    /// Makes an entity a leaf that refers to its former subtree, and returns that as a structure.
    /// [Merging](Self::merge) undoes it.
    pub fn cut(&mut self, entity: &str) -> Result<Structure> {
        if self.node(entity)?.mode != Mode::Entity || entity == self.root {
            return Err(bad(entity, "only an entity below the root can be cut off"));
        }
        let mut subtree = self.clone();
        subtree.change(|subtree| {
            subtree.root = entity.into();
            Ok(())
        })?;
        self.change(|rest| {
            rest.nodes.shift_remove(entity);
            Ok(())
        })?;
        Ok(subtree)
    }

    /// Makes an edit, drops what no longer lies under the root, and keeps the result if it is valid.
    pub(super) fn change(&mut self, edit: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let mut changed = self.clone();
        edit(&mut changed)?;
        let reached: BTreeSet<String> =
            changed.below(&changed.root).into_iter().map(String::from).collect();
        changed.nodes.retain(|label, _| reached.contains(label));
        changed.check()?;
        *self = changed;
        Ok(())
    }

    pub(super) fn absorb(&mut self, other: &Structure) -> Result<()> {
        other.nodes.iter().try_for_each(|(label, node)| self.define(label, node.clone()))
    }

    /// Aspects stay ahead of specializations, as they are in a file.
    fn branch(&mut self, under: &str, child: Child) -> Result<()> {
        let mut children = self.node(under)?.children.clone();
        children.push(child);
        children.sort_by_key(|child| self.mode(&child.label) == Mode::Specialization);
        self.nodes[under].children = children;
        Ok(())
    }
}
