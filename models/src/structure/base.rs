//! The entity-structure base: structures by the name of their root.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::axioms::DEEPEST;
use super::error::{Result, StructureError, bad, unknown};
use super::tree::Structure;
use crate::ModelError;
use crate::files::text;

/// Structures whose leaves may refer to each other. In a folder, each is the file `ROOT.toml`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StructureBase(BTreeMap<String, Structure>);

impl StructureBase {
    /// An empty base.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps a structure, and returns any that had the same root.
    pub fn insert(&mut self, structure: Structure) -> Option<Structure> {
        self.0.insert(structure.root.clone(), structure)
    }

    /// The structure with this root.
    pub fn get(&self, root: &str) -> Option<&Structure> {
        self.0.get(root)
    }

    /// Reads the structure in `file`, and merges into it all that it refers to in the same folder.
    ///
    /// `read` gives the bytes at a path, as [`Files::read`](crate::Files::read) does.
    pub fn load(
        file: &str,
        read: impl Fn(&str) -> Result<Arc<[u8]>, ModelError>,
    ) -> Result<Structure> {
        let read = |path: &str| {
            text(&read(path).map_err(|error| error.to_string())?)
                .map_err(|reason| format!("cannot read {path}: {reason}"))
        };
        let within = |file: &str, error| StructureError::InFile {
            file: file.into(),
            error: Box::new(error),
        };
        let parse = |file: &str, text: &str| Structure::parse(text).map_err(|e| within(file, e));
        let folder = &file[..file.rfind(std::path::is_separator).map_or(0, |at| at + 1)];
        let mut top = parse(file, &read(file).map_err(StructureError::Unreadable)?)?;
        let mut base = Self::new();
        base.insert(top.clone());
        let mut waiting = vec![(file.to_owned(), top.clone())];
        while let Some((file, structure)) = waiting.pop() {
            for leaf in structure.references() {
                if base.get(leaf).is_some() {
                    continue;
                }
                let path = format!("{folder}{leaf}.toml");
                let text = read(&path).map_err(|reason| {
                    let remedy = format!("it needs a table [entities.{leaf}] or a file: {reason}");
                    within(&file, bad(leaf, remedy))
                })?;
                let found = parse(&path, &text)?;
                if found.root != leaf {
                    let reason = format!("the root of this file must be `{leaf}`");
                    return Err(within(&path, bad(&found.root, reason)));
                }
                base.insert(found.clone());
                waiting.push((path, found));
            }
        }
        top.merge(&base).map_err(|error| within(file, error))?;
        Ok(top)
    }

    /// Defines in `whole` every node that the leaves of `part` refer to.
    fn gather<'a>(
        &'a self,
        part: &'a Structure,
        whole: &mut Structure,
        path: &mut Vec<&'a str>,
        done: &mut BTreeSet<&'a str>,
    ) -> Result<()> {
        if path.len() >= DEEPEST {
            return Err(StructureError::TooLarge { what: "levels", limit: DEEPEST });
        }
        path.push(&part.root);
        for leaf in part.references() {
            if let Some(first) = path.iter().position(|&root| root == leaf) {
                let circle = path[first..].iter().chain([&leaf]).map(|&root| root.into());
                return Err(StructureError::Cycle(circle.collect()));
            }
            if done.insert(leaf) {
                let roots = self.0.keys().map(String::as_str);
                let found = self.get(leaf).ok_or_else(|| unknown("structure", leaf, roots))?;
                self.gather(found, whole, path, done)?;
                whole.absorb(found)?;
            }
        }
        path.pop();
        Ok(())
    }
}

impl Structure {
    /// Replaces each leaf that refers to a structure of the base by that structure, to any depth.
    pub fn merge(&mut self, base: &StructureBase) -> Result<()> {
        let before = self.clone();
        self.change(|whole| base.gather(&before, whole, &mut Vec::new(), &mut BTreeSet::new()))
    }
}
