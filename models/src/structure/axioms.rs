//! The checks that every structure has passed.

use std::collections::{BTreeMap, BTreeSet};

use super::error::{Axiom, Result, StructureError, bad, unknown};
use super::points::option_name;
use super::tree::{Mode, Node, Structure};

/// The most nodes down one path. It bounds every recursion in this module's neighbours.
pub(super) const DEEPEST: usize = 128;

impl Structure {
    /// Defines a label, which may only be repeated with the same definition.
    pub(super) fn define(&mut self, label: &str, node: Node) -> Result<()> {
        match self.nodes.get(label) {
            Some(known) if *known != node => Err(Axiom::Uniformity
                .broken(label, "two nodes of this name differ; rename one of them")),
            _ => {
                self.nodes.insert(label.into(), node);
                Ok(())
            }
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.node(&self.root)?.mode != Mode::Entity {
            return Err(Axiom::AlternatingMode.broken(&self.root, "the root must be an entity"));
        }
        self.height(&self.root, &mut Vec::new(), &mut BTreeMap::new())?;
        self.nodes.iter().try_for_each(|(label, node)| {
            check_label(label)?;
            self.check_children(label, node)?;
            check_variables(label, node)?;
            check_couplings(label, node)
        })
    }

    fn height<'a>(
        &'a self,
        label: &'a str,
        path: &mut Vec<&'a str>,
        heights: &mut BTreeMap<&'a str, usize>,
    ) -> Result<usize> {
        if let Some(first) = path.iter().position(|&above| above == label) {
            let reason = format!("it lies below itself: {} -> {label}", path[first..].join(" -> "));
            return Err(Axiom::StrictHierarchy.broken(label, reason));
        }
        let known = heights.get(label).copied();
        if path.len() + known.unwrap_or(1) > DEEPEST {
            return Err(StructureError::TooLarge { what: "levels", limit: DEEPEST });
        }
        if let Some(height) = known {
            return Ok(height);
        }
        let mut height = 1;
        path.push(label);
        for child in self.nodes.get(label).into_iter().flat_map(|node| &node.children) {
            height = height.max(1 + self.height(&child.label, path, heights)?);
        }
        path.pop();
        heights.insert(label, height);
        Ok(height)
    }

    fn check_children(&self, label: &str, node: &Node) -> Result<()> {
        let mut brothers = BTreeSet::new();
        for child in &node.children {
            check_label(&child.name)?;
            check_label(&child.label)?;
            if (self.mode(&child.label) == Mode::Entity) == (node.mode == Mode::Entity) {
                let reason = match node.mode {
                    Mode::Entity => "is an entity, so only aspects and specializations",
                    _ => "is no entity, so only entities",
                };
                return Err(Axiom::AlternatingMode
                    .broken(&child.label, format!("`{label}` {reason} can lie under it")));
            }
            if !brothers.insert(&child.name) || node.choices.contains_key(&child.name) {
                let reason = format!("it appears twice under `{label}`");
                return Err(Axiom::ValidBrothers.broken(&child.name, reason));
            }
            if child.name != child.label && node.mode != Mode::Aspect {
                return Err(bad(label, format!("only an aspect can rename an entity: `{child}`")));
            }
        }
        if node.mode == Mode::MultipleAspect && node.children.len() > 1 {
            return Err(bad(label, "a multiple aspect has one entity"));
        }
        Ok(())
    }
}

/// Labels become file names, and parts of couplings, choices and constraints.
fn check_label(label: &str) -> Result<()> {
    let reserved = |letter: char| letter.is_control() || "./\\:=>".contains(letter);
    if label.is_empty() || label.trim() != label || label.contains(reserved) {
        let reason = "a name cannot be empty, begin or end with a space, or hold . / \\ : = or >";
        return Err(bad(label, reason));
    }
    Ok(())
}

fn check_variables(label: &str, node: &Node) -> Result<()> {
    if node.mode == Mode::Specialization && !node.variables.is_empty() {
        return Err(bad(label, "a specialization's variables belong on its entities"));
    }
    for (name, values) in &node.choices {
        check_label(name)?;
        if node.variables.contains_key(name) {
            let reason = format!("`{name}` is among both its variables and its choices");
            return Err(Axiom::AttachedVariables.broken(label, reason));
        }
        let distinct: BTreeSet<String> = values.iter().map(option_name).collect();
        if values.is_empty() || distinct.len() < values.len() {
            return Err(bad(label, format!("the choice `{name}` needs values, each listed once")));
        }
        if values.iter().any(toml::Value::is_table) {
            let reason = format!("`{name}` chooses among tables: make it a specialization");
            return Err(bad(label, reason));
        }
    }
    Ok(())
}

fn check_couplings(label: &str, node: &Node) -> Result<()> {
    let parts: BTreeSet<&str> = node.children.iter().map(|child| child.name.as_str()).collect();
    for coupling in &node.couplings {
        let mut named = [&coupling.from, &coupling.to].into_iter().flat_map(|end| &end.part);
        let reason = match node.mode {
            Mode::Aspect => match named.find(|part| !parts.contains(part.as_str())) {
                Some(part) => unknown("part", part, parts.iter().copied()).to_string(),
                None if coupling.from.part == coupling.to.part => {
                    "a model may not feed itself directly".into()
                }
                None => continue,
            },
            Mode::MultipleAspect if named.next().is_none() => continue,
            Mode::MultipleAspect => "members are coupled by their ports alone: `out -> in`".into(),
            _ => "only an aspect has couplings".into(),
        };
        return Err(bad(label, format!("in `{coupling}`, {reason}")));
    }
    Ok(())
}
