//! From a pruning to the description of a model, and from a description back to a structure.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::axioms::DEEPEST;
use super::error::{Result, StructureError, bad};
use super::tree::{Child, Coupling, Mode, Node, Structure, unused};
use super::{Decomposition, Family, Pruned, StructureBase, named_choices};
use crate::files::from_toml;
use crate::{Coupled, Message, ModelBase, ModelError, Workshop, read_parameters};

impl Pruned {
    /// The description of this entity's model, whose parameters are its variables.
    ///
    /// Aspects make it a coupled model, and a multiple aspect a kernel model: by default, a
    /// broadcast model with one member. A leaf without a `kind` takes its label for one.
    pub fn transform(&self) -> Result<Value> {
        let variables =
            from_toml(self.variables().into(), "").map_err(|why| bad(&self.name, why))?;
        let mut model = match variables {
            Value::Object(model) => model,
            _ => Map::new(),
        };
        let mut derived = Map::new();
        match &self.aspects[..] {
            [] if ["file", "structure", "components"]
                .iter()
                .any(|&key| model.contains_key(key)) => {}
            [] => drop(model.entry("kind").or_insert(self.lineage[0].0.as_str().into())),
            [Decomposition { multiple: true, parts, couplings, .. }] => {
                if model.entry("kind").or_insert("broadcast".into()) == "broadcast" {
                    model.entry("count").or_insert(1.into());
                }
                derived.extend(listed("links", couplings.clone()));
                for member in parts {
                    derived.insert("member".into(), member.transform()?);
                }
            }
            aspects => {
                let couplings = aspects.iter().flat_map(|aspect| aspect.couplings.clone());
                derived.extend(listed("couplings", couplings.collect()));
                derived.insert("components".into(), self.components()?.into());
            }
        }
        for (key, value) in derived {
            if model.insert(key.clone(), value).is_some() {
                return Err(bad(
                    &self.name,
                    format!("its aspect gives `{key}`, so no variable may"),
                ));
            }
        }
        Ok(model.into())
    }

    fn components(&self) -> Result<Map<String, Value>> {
        let mut components = Map::new();
        for Decomposition { label, multiple, parts, .. } in &self.aspects {
            if *multiple {
                let reason = format!("the multiple aspect `{label}` cannot join another aspect");
                return Err(bad(&self.name, reason));
            }
            for part in parts {
                if components.insert(part.name.clone(), part.transform()?).is_some() {
                    let reason = format!("two of its aspects have a part `{}`", part.name);
                    return Err(bad(&self.name, reason));
                }
            }
        }
        Ok(components)
    }
}

fn listed(key: &str, couplings: Vec<String>) -> Option<(String, Value)> {
    (!couplings.is_empty()).then(|| (key.into(), couplings.into()))
}

impl Structure {
    /// The structure whose only pruning [transforms](Pruned::transform) into this description.
    ///
    /// Components that share a name but differ get numbered labels, and keep their names.
    pub fn from_description(root: &str, description: &Value) -> Result<Self> {
        let mut structure = Self { root: root.into(), nodes: IndexMap::new() };
        structure.root = structure.describe(root, description, 0)?;
        structure.check().map(|()| structure)
    }

    /// Defines the entity for a description, and returns its label.
    fn describe(&mut self, name: &str, description: &Value, depth: usize) -> Result<String> {
        if depth >= DEEPEST {
            return Err(StructureError::TooLarge { what: "levels", limit: DEEPEST });
        }
        let mut rest = (description.as_object().cloned())
            .ok_or_else(|| bad(name, format!("expected a table, found {description}")))?;
        let mut aspect = None;
        if let Some(Value::Object(components)) = description.get("components") {
            rest.shift_remove("components");
            let mut node = Node::new(Mode::Aspect);
            node.couplings = take_couplings(name, &mut rest, "couplings");
            for (part, description) in components {
                node.children.push(Child::new(part, &self.describe(part, description, depth + 2)?));
            }
            aspect = Some(self.keep(&format!("{name}-parts"), node, depth + 1));
        } else if let Some(member @ Value::Object(_)) = description.get("member") {
            rest.shift_remove("member");
            let mut node = Node::new(Mode::MultipleAspect);
            node.couplings = take_couplings(name, &mut rest, "links");
            let label = self.describe(&format!("{name}-member"), member, depth + 2)?;
            node.children.push(Child::new(&label, &label));
            aspect = Some(self.keep(&format!("{name}-members"), node, depth + 1));
        }
        let variables = toml::Table::try_from(rest).map_err(|why| bad(name, why.to_string()))?;
        let children = aspect.iter().map(|label| Child::new(label, label)).collect();
        Ok(self.keep(name, Node { variables, children, ..Node::default() }, depth))
    }

    /// Defines a node under the first label like `wanted` that is free or means the same already.
    fn keep(&mut self, wanted: &str, node: Node, depth: usize) -> String {
        let differs = |label: &str| self.nodes.get(label).is_some_and(|known| *known != node);
        let label = unused(wanted, |label| differs(label) || (depth > 0 && label == self.root));
        self.nodes.insert(label.clone(), node);
        label
    }
}

/// Those that are not written as couplings stay a variable, for the model's kind to judge.
fn take_couplings(name: &str, model: &mut Map<String, Value>, key: &str) -> Vec<Coupling> {
    let parse = |text: &Value| Coupling::parse(name, text.as_str()?).ok();
    let parsed = model.get(key).and_then(|list| list.as_array()?.iter().map(parse).collect());
    parsed.inspect(|_| drop(model.shift_remove(key))).unwrap_or_default()
}

impl<M: Message> ModelBase<M> {
    /// Lets users name the kind `pruned`.
    pub fn compose_prunings(&mut self) -> &mut Self {
        let about = "One pruning of an entity structure.
            structure: the structure's file
            pruning: a table of choices, such as order = \"fifo\"";
        self.compose("pruned", about, pruned)
    }
}

fn pruned(workshop: &Workshop, name: &str, parameters: &Value) -> Result<Coupled, ModelError> {
    #[derive(Deserialize)]
    struct Choices {
        structure: String,
        #[serde(default)]
        pruning: Map<String, Value>,
    }
    let Choices { structure, pruning } = read_parameters(name, parameters)?;
    let transform = || {
        let choices = toml::Table::try_from(pruning).map_err(|why| bad(name, why.to_string()))?;
        let whole = StructureBase::load(&structure, |path| workshop.read(path))?;
        Family::new(whole)?.prune(&named_choices(&choices))?.tree().transform()
    };
    let mut description = transform().map_err(|error| ModelError::Invalid(error.to_string()))?;
    description.as_object_mut().map(|model| model.shift_remove("run"));
    workshop.within(&structure)?.model(&description)
}
