//! The labelled tree. Each label is stored once, however often it appears, which keeps it uniform.

use std::fmt;

use indexmap::{IndexMap, IndexSet};
use toml::{Table, Value};

use super::error::{Result, bad, unknown};

/// What a node stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// A thing. Its children are aspects and specializations.
    #[default]
    Entity,
    /// One decomposition of an entity. Its children are all the parts.
    Aspect,
    /// A decomposition into copies of its one child.
    MultipleAspect,
    /// The sorts of an entity, of which a pruning keeps one.
    Specialization,
}

impl Mode {
    pub(super) fn decomposes(self) -> bool {
        matches!(self, Self::Aspect | Self::MultipleAspect)
    }
}

/// An entity structure that obeys the five axioms.
///
/// A leaf that it does not define refers to the structure of that name in a
/// [base](super::StructureBase).
#[derive(Clone, Debug, PartialEq)]
pub struct Structure {
    pub(super) root: String,
    pub(super) nodes: IndexMap<String, Node>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Node {
    pub mode: Mode,
    pub children: Vec<Child>,
    pub variables: Table,
    /// Variables whose value a pruning picks.
    pub choices: IndexMap<String, Vec<Value>>,
    pub couplings: Vec<Coupling>,
    pub requires: Vec<String>,
    pub requires_any: Vec<String>,
    pub excludes: Vec<String>,
}

impl Node {
    pub fn new(mode: Mode) -> Self {
        Self { mode, ..Self::default() }
    }

    pub fn terms(&self) -> impl Iterator<Item = &String> {
        self.requires.iter().chain(&self.requires_any).chain(&self.excludes)
    }
}

/// A branch. Under an aspect, `"left: wheel"` gives the entity `wheel` the name `left`.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Child {
    pub name: String,
    pub label: String,
}

impl Child {
    pub fn new(name: &str, label: &str) -> Self {
        Self { name: name.into(), label: label.into() }
    }

    pub fn parse(text: &str) -> Self {
        let (name, label) = text.split_once(':').unwrap_or((text, text));
        Self::new(name.trim(), label.trim())
    }
}

impl fmt::Display for Child {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.name != self.label {
            write!(f, "{}: ", self.name)?;
        }
        f.write_str(&self.label)
    }
}

/// A port of a part, or of the decomposed entity itself.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct End {
    pub part: Option<String>,
    pub port: String,
}

impl End {
    pub fn new(part: Option<&str>, port: &str) -> Self {
        Self { part: part.map(String::from), port: port.into() }
    }

    pub fn is_on(&self, part: &str) -> bool {
        self.part.as_deref() == Some(part)
    }
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(part) = &self.part {
            write!(f, "{part}.")?;
        }
        f.write_str(&self.port)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Coupling {
    pub from: End,
    pub to: End,
}

impl Coupling {
    pub fn parse(aspect: &str, text: &str) -> Result<Self> {
        let end = |text: &str| match text.split_once('.') {
            Some((part, port)) => End::new(Some(part.trim()), port.trim()),
            None => End::new(None, text.trim()),
        };
        let ends: Vec<End> = text.split("->").map(end).collect();
        match <[End; 2]>::try_from(ends) {
            Ok([from, to]) if !from.port.is_empty() && !to.port.is_empty() => Ok(Self { from, to }),
            _ => Err(bad(aspect, format!("write the coupling `{text}` like `a.out -> b.in`"))),
        }
    }
}

impl fmt::Display for Coupling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} -> {}", self.from, self.to)
    }
}

impl Structure {
    /// The label of the root entity.
    pub fn root(&self) -> &str {
        &self.root
    }

    /// The leaves that refer to other structures.
    pub fn references(&self) -> Vec<&str> {
        let labels = self.below(&self.root).into_iter();
        labels.filter(|&label| !self.nodes.contains_key(label)).collect()
    }

    /// The distinct labels of a subtree, in preorder.
    pub(super) fn below<'a>(&'a self, top: &'a str) -> IndexSet<&'a str> {
        let (mut found, mut waiting) = (IndexSet::new(), vec![top]);
        while let Some(label) = waiting.pop() {
            if found.insert(label)
                && let Some(node) = self.nodes.get(label)
            {
                waiting.extend(node.children.iter().rev().map(|child| child.label.as_str()));
            }
        }
        found
    }

    pub(super) fn mode(&self, label: &str) -> Mode {
        self.nodes.get(label).map_or(Mode::Entity, |node| node.mode)
    }

    pub(super) fn node(&self, label: &str) -> Result<&Node> {
        let known = self.nodes.keys().map(String::as_str);
        self.nodes.get(label).ok_or_else(|| unknown("node", label, known))
    }

    pub(super) fn node_mut(&mut self, label: &str) -> Result<&mut Node> {
        self.node(label)?;
        Ok(&mut self.nodes[label])
    }

    /// An entity's aspects, and its specializations.
    pub(super) fn branches<'a>(&self, entity: &'a Node) -> (Vec<&'a str>, Vec<&'a str>) {
        let labels = entity.children.iter().map(|child| child.label.as_str());
        labels.partition(|label| self.mode(label).decomposes())
    }
}

/// `wanted`, or else the first of `wanted-2`, `wanted-3` and so on that is not taken.
pub(super) fn unused(wanted: &str, taken: impl Fn(&str) -> bool) -> String {
    let (mut name, mut number) = (wanted.to_owned(), 1);
    while taken(&name) {
        number += 1;
        name = format!("{wanted}-{number}");
    }
    name
}
