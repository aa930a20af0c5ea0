//! The places in a structure at which a pruning has to choose.

use std::collections::BTreeMap;

use toml::Value;

use super::error::{Result, StructureError, bad};
use super::tree::{Mode, Structure};

/// The most nodes and options in a tree, with every appearance of a label counted.
pub(super) const MOST_NODES: usize = 100_000;

/// A point, and one of its options.
pub(super) type Pick = (usize, usize);

/// A specialization, an entity with several aspects, or a variable with a list of values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Point {
    name: String,
    options: Vec<String>,
    within: Option<Pick>,
    pub(super) path: Vec<String>,
    /// The points under option `o` are those from `bounds[o]` up to `bounds[o + 1]`.
    pub(super) bounds: Vec<usize>,
}

impl Point {
    /// Its label, after as much of its path as tells it from the other points.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The entities, aspects or values to choose from, in the structure's order.
    pub fn options(&self) -> &[String] {
        &self.options
    }

    /// The earlier point, and its option, that must be chosen for this point to arise.
    pub fn within(&self) -> Option<(usize, usize)> {
        self.within
    }

    /// Whether `name` is this point's label after any of the labels above it, in order.
    pub(super) fn answers_to(&self, name: &str) -> bool {
        let (mut wanted, mut path) = (name.rsplit('.').map(str::trim), self.path.iter().rev());
        wanted.next() == path.next().map(String::as_str)
            && wanted.all(|label| path.any(|above| above == label))
    }

    pub(super) fn option(&self, name: &str) -> Option<usize> {
        let same_number = |option: &String| matches!((option.parse::<f64>(), name.parse::<f64>()), (Ok(a), Ok(b)) if a == b);
        let exact = self.options.iter().position(|option| option == name);
        exact.or_else(|| self.options.iter().position(same_number))
    }
}

pub(super) fn option_name(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

/// All the points of a tree, in preorder.
#[derive(Default)]
pub(super) struct Survey<'a> {
    pub points: Vec<Point>,
    /// For each label, the picks that bring it into a pruning. `None` stands for always.
    pub appearances: BTreeMap<&'a str, Vec<Option<Pick>>>,
    path: Vec<&'a str>,
    size: usize,
}

impl<'a> Survey<'a> {
    pub fn of(structure: &'a Structure) -> Result<Self> {
        if let Some(leaf) = structure.references().first() {
            return Err(bad(leaf, "it refers to a structure that has not been merged in"));
        }
        let mut survey = Self::default();
        survey.visit(structure, &structure.root, &structure.root, None)?;
        survey.name_points();
        Ok(survey)
    }

    /// `Pruning::tree` meets the points in this same order.
    fn visit(
        &mut self,
        structure: &'a Structure,
        name: &'a str,
        label: &'a str,
        within: Option<Pick>,
    ) -> Result<()> {
        let node = &structure.nodes[label];
        self.size += 1 + node.choices.values().map(Vec::len).sum::<usize>();
        if self.size > MOST_NODES {
            return Err(StructureError::TooLarge { what: "nodes", limit: MOST_NODES });
        }
        self.appearances.entry(label).or_default().push(within);
        if name != label {
            self.appearances.entry(name).or_default().push(within);
        }
        self.path.push(name);
        for (variable, values) in &node.choices {
            self.path.push(variable);
            let point = self.open(values.iter().map(option_name).collect(), within);
            self.points[point].bounds.resize(values.len() + 1, point + 1);
            self.path.pop();
        }
        match node.mode {
            Mode::Entity => {
                let (aspects, specializations) = structure.branches(node);
                match aspects[..] {
                    [] => {}
                    [only] => self.visit(structure, only, only, within)?,
                    _ => self.choose(structure, &aspects, within)?,
                }
                for label in specializations {
                    self.visit(structure, label, label, within)?;
                }
            }
            Mode::Specialization | Mode::MultipleAspect if node.children.is_empty() => {
                return Err(bad(label, "it has no entity"));
            }
            Mode::Specialization => {
                let sorts: Vec<&str> = node.children.iter().map(|child| &*child.label).collect();
                self.choose(structure, &sorts, within)?;
            }
            Mode::Aspect | Mode::MultipleAspect => {
                for child in &node.children {
                    self.visit(structure, &child.name, &child.label, within)?;
                }
            }
        }
        self.path.pop();
        Ok(())
    }

    fn choose(
        &mut self,
        structure: &'a Structure,
        labels: &[&'a str],
        within: Option<Pick>,
    ) -> Result<()> {
        let point = self.open(labels.iter().map(|&label| label.into()).collect(), within);
        for (option, label) in labels.iter().enumerate() {
            self.visit(structure, label, label, Some((point, option)))?;
            let end = self.points.len();
            self.points[point].bounds.push(end);
        }
        Ok(())
    }

    fn open(&mut self, options: Vec<String>, within: Option<Pick>) -> usize {
        let point = self.points.len();
        let path = self.path.iter().map(|&label| label.into()).collect();
        let bounds = vec![point + 1];
        self.points.push(Point { name: String::new(), options, within, path, bounds });
        point
    }

    /// Sorted from the end, a path shares its longest ending with one of its two neighbours.
    fn name_points(&mut self) {
        let backwards = |point: usize| self.points[point].path.iter().rev();
        let mut order: Vec<usize> = (0..self.points.len()).collect();
        order.sort_by(|&a, &b| backwards(a).cmp(backwards(b)));
        let mut shared = vec![0; order.len()];
        for pair in order.windows(2) {
            let same = backwards(pair[0]).zip(backwards(pair[1])).take_while(|(a, b)| a == b);
            let same = same.count();
            pair.iter().for_each(|&point| shared[point] = same.max(shared[point]));
        }
        for (point, shared) in self.points.iter_mut().zip(shared) {
            point.name = point.path[point.path.len().saturating_sub(shared + 1)..].join(".");
        }
    }
}
