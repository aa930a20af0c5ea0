//! Entity structures as TOML.

use indexmap::IndexMap;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use super::error::{Axiom, Result, StructureError, bad, unknown};
use super::tree::{Child, Coupling, Mode, Node, Structure};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    root: String,
    #[serde(default)]
    entities: IndexMap<String, Entry>,
}

/// An entity or an aspect. One shape serves both, so that a misplaced key breaks an axiom by name.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, expecting = "a table")]
struct Entry {
    #[serde(skip_serializing_if = "Option::is_none")]
    each: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    entities: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    couplings: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    requires: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    requires_any: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    excludes: Vec<String>,
    #[serde(skip_serializing_if = "Table::is_empty")]
    variables: Table,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    choices: IndexMap<String, Vec<Value>>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    aspects: IndexMap<String, Entry>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    specializations: IndexMap<String, Vec<String>>,
    #[serde(flatten, skip_serializing)]
    strays: IndexMap<String, IgnoredAny>,
}

const KEYS: [&str; 10] = [
    "variables",
    "choices",
    "aspects",
    "specializations",
    "entities",
    "each",
    "couplings",
    "requires",
    "requires_any",
    "excludes",
];

impl Entry {
    fn into_node(self, label: &str, mode: Mode, children: Vec<Child>) -> Result<Node> {
        if let Some(stray) = self.strays.keys().next() {
            return Err(bad(label, unknown("key", stray, KEYS).to_string()));
        }
        let couplings = self.couplings.iter().map(|text| Coupling::parse(label, text));
        Ok(Node {
            mode,
            children,
            couplings: couplings.collect::<Result<_>>()?,
            variables: self.variables,
            choices: self.choices,
            requires: self.requires,
            requires_any: self.requires_any,
            excludes: self.excludes,
        })
    }

    fn into_aspect(self, label: &str) -> Result<Node> {
        if let Some(inner) = self.aspects.keys().chain(self.specializations.keys()).next() {
            let reason = format!("`{label}` is no entity, so only entities can lie under it");
            return Err(Axiom::AlternatingMode.broken(inner, reason));
        }
        let (mode, children) = match (&self.entities, &self.each) {
            (Some(parts), None) => (Mode::Aspect, children(parts)),
            (None, Some(member)) => (Mode::MultipleAspect, vec![Child::parse(member)]),
            _ if !self.strays.is_empty() => (Mode::Aspect, Vec::new()),
            _ => return Err(bad(label, "an aspect has either `entities` or `each`")),
        };
        self.into_node(label, mode, children)
    }
}

fn children(texts: &[String]) -> Vec<Child> {
    texts.iter().map(|text| Child::parse(text)).collect()
}

impl Structure {
    /// Reads a structure, and checks it.
    pub fn parse(text: &str) -> Result<Self> {
        let file: File = toml::from_str(text).map_err(|error| explain(text, &error))?;
        if !file.entities.contains_key(&file.root) {
            return Err(unknown("entity", &file.root, file.entities.keys().map(String::as_str)));
        }
        let mut structure = Self { root: file.root, nodes: IndexMap::new() };
        for (label, entry) in file.entities {
            structure.read_entity(&label, entry)?;
        }
        structure.check()?;
        let reached = structure.below(&structure.root);
        match structure.nodes.keys().find(|label| !reached.contains(label.as_str())) {
            None => Ok(structure),
            Some(stray) => {
                let hint = match structure.references() {
                    leaves if leaves.is_empty() => String::new(),
                    leaves => format!(", where these have no table: {}", leaves.join(", ")),
                };
                Err(bad(stray, format!("it does not lie under `{}`{hint}", structure.root)))
            }
        }
    }

    fn read_entity(&mut self, label: &str, mut entry: Entry) -> Result<()> {
        if entry.entities.is_some() || entry.each.is_some() {
            let reason = "it is an entity, so its entities need an aspect or a specialization";
            return Err(Axiom::AlternatingMode.broken(label, reason));
        }
        let mut branches = Vec::new();
        for (name, aspect) in std::mem::take(&mut entry.aspects) {
            branches.push((aspect.into_aspect(&name)?, name));
        }
        for (name, sorts) in std::mem::take(&mut entry.specializations) {
            if branches.iter().any(|(_, brother)| *brother == name) {
                let reason = format!("it appears twice under `{label}`");
                return Err(Axiom::ValidBrothers.broken(&name, reason));
            }
            let node = Node { children: children(&sorts), ..Node::new(Mode::Specialization) };
            branches.push((node, name));
        }
        let names = branches.iter().map(|(_, name)| Child::new(name, name)).collect();
        self.define(label, entry.into_node(label, Mode::Entity, names)?)?;
        branches.into_iter().try_for_each(|(node, name)| self.define(&name, node))
    }

    /// The text that [`parse`](Self::parse) reads back as an equal structure.
    pub fn to_toml(&self) -> Result<String> {
        let mut entities = IndexMap::new();
        for label in self.below(&self.root) {
            if self.nodes.get(label).is_some_and(|node| node.mode == Mode::Entity) {
                entities.insert(label.to_owned(), self.entry(label)?);
            }
        }
        toml::to_string(&File { root: self.root.clone(), entities })
            .map_err(|error| bad(&self.root, error.to_string()))
    }

    fn entry(&self, label: &str) -> Result<Entry> {
        let node = &self.nodes[label];
        let listed = |node: &Node| node.children.iter().map(Child::to_string).collect::<Vec<_>>();
        let mut entry = Entry {
            couplings: node.couplings.iter().map(Coupling::to_string).collect(),
            requires: node.requires.clone(),
            requires_any: node.requires_any.clone(),
            excludes: node.excludes.clone(),
            variables: node.variables.clone(),
            choices: node.choices.clone(),
            ..Entry::default()
        };
        match node.mode {
            Mode::Entity => {
                let (aspects, specializations) = self.branches(node);
                for aspect in aspects {
                    entry.aspects.insert(aspect.into(), self.entry(aspect)?);
                }
                for name in specializations {
                    entry.specializations.insert(name.into(), listed(&self.nodes[name]));
                }
            }
            Mode::MultipleAspect => {
                entry.each = Some(listed(node).pop().ok_or_else(|| bad(label, "it has no entity"))?)
            }
            _ => entry.entities = Some(listed(node)),
        }
        Ok(entry)
    }
}

/// TOML itself refuses a repeated key, so the axiom at stake is told from where the key stands.
fn explain(text: &str, error: &toml::de::Error) -> StructureError {
    let repeated = || {
        let span = error.span().filter(|_| error.message().starts_with("duplicate key"))?;
        let (before, key) = (text.get(..span.start)?, text.get(span)?);
        let (above, line) = before.rsplit_once('\n')?;
        let header = match line.trim_start().starts_with('[') {
            true => "",
            false => above.lines().rev().find(|line| line.trim_start().starts_with('['))?,
        };
        let words = header.split('#').take(1).chain([line]);
        let path: Vec<&str> = words
            .flat_map(|words| words.split(['[', ']', '.', '=', '{']))
            .map(|word| word.trim().trim_matches('"'))
            .filter(|word| !word.is_empty())
            .collect();
        let at = format!("`{key}` is given a second time on line {}", above.lines().count() + 1);
        match (path.iter().position(|word| ["variables", "choices"].contains(word)), &path[..]) {
            (Some(held @ 1..), _) => Some(Axiom::AttachedVariables.broken(path[held - 1], at)),
            (_, [.., "aspects" | "specializations"]) => Some(Axiom::ValidBrothers.broken(key, at)),
            (_, ["entities"]) => Some(Axiom::Uniformity.broken(key, at)),
            _ => None,
        }
    };
    repeated().unwrap_or_else(|| StructureError::Unreadable(error.to_string().trim_end().into()))
}
