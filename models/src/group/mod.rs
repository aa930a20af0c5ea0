//! Coupled models that run as one atomic, which closure under coupling allows.
//!
//! Most coupled models are flattened. One becomes a *group* instead if it is
//! [classic](Coupled::classic), if a component [reshapes](crate::Parameters::RESHAPES) it, or if it
//! is a [growing](Coupled::growing) cell space. A group stays in one block, and its saved state holds
//! its structure of the moment, so it runs on any split and through checkpoints like any atomic.

mod changes;
mod running;
mod space;
mod structure;

use std::borrow::Cow;
use std::sync::Arc;

pub use changes::Changes;
pub(crate) use running::Group;
use serde::{Deserialize, Serialize};
use space::Space;
use structure::{Jack, Link};

use crate::coupled::{End, OWN, Part as Slot};
use crate::flat::Template;
use crate::ports::Port;
use crate::{Coupled, ModelError, Parameters, Ports, Record};

/// The kind of every group. Its results are a list of [`MemberResult`]s.
pub const KIND: &str = "group";

/// Groups call their members, so each level takes some of the stack.
pub(crate) const DEEPEST: u32 = 64;

/// The results of an atomic inside a group.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MemberResult {
    /// Its name, with those of the models between it and the group.
    pub path: String,
    /// Its kind.
    pub kind: String,
    /// What it has to show.
    pub record: Record,
}

/// Picks which of several imminent components of a classic model goes first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Select {
    /// The first of these. Those that are not listed come after them, by name.
    Order(Vec<String>),
    /// The choice of a [function in the model base](crate::ModelBase::add_select).
    Function(String),
}

/// What makes a coupled model a group.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Rules {
    select: Option<Select>,
    space: Option<Space>,
}

/// The description of a component, from which a group can build it during a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Part {
    pub(crate) template: Template,
    #[serde(with = "serde_bytes")]
    pub(crate) parameters: Vec<u8>,
    pub(crate) reshapes: bool,
    depth: u32,
}

impl Part {
    /// An atomic.
    pub fn of<P: Parameters>(parameters: &P) -> Result<Self, ModelError> {
        let template = Template {
            kind: Cow::Borrowed(P::KIND),
            ports: parameters.ports(),
            load: parameters.load(),
        };
        Ok(Self {
            template,
            parameters: postcard::to_stdvec(parameters)?,
            reshapes: P::RESHAPES,
            depth: 0,
        })
    }

    /// A coupled model.
    pub fn coupled(model: Coupled) -> Result<Self, ModelError> {
        Ok(close(model, DEEPEST)?.0)
    }

    /// The first component of a model.
    pub(crate) fn first_of(mut model: Coupled) -> Result<Self, ModelError> {
        Ok(take_part(&mut model, 0, DEEPEST)?.0)
    }

    /// Its ports.
    pub fn ports(&self) -> &Ports {
        &self.template.ports
    }
}

/// The parameters of a group.
#[derive(Serialize, Deserialize)]
struct Design {
    depth: u32,
    ports: Ports,
    rules: Rules,
    members: Vec<(Arc<str>, Part)>,
    links: Vec<(Jack, Link)>,
}

impl Coupled {
    /// Makes this a classic DEVS model: of its imminent components only the selected one acts, and a
    /// receiver takes messages one at a time, by its external transition even if it is imminent too.
    pub fn classic(&mut self, select: Select) -> Result<(), ModelError> {
        if let Select::Order(names) = &select
            && let Some(unknown) = names.iter().find(|name| self.component(name).is_none())
        {
            return Err(ModelError::UnknownComponent(unknown.clone()));
        }
        self.group.get_or_insert_default().select = Some(select);
        Ok(())
    }
}

/// Makes a group of a model. Also returns the ports of the group that must be watched: what was
/// watched inside it leaves by further outputs.
pub(crate) fn close(mut model: Coupled, levels: u32) -> Result<(Part, Vec<Port>), ModelError> {
    let too_deep = ModelError::TooLarge {
        what: "levels inside a classic or changing model",
        limit: DEEPEST as usize,
    };
    let levels = levels.checked_sub(1).ok_or(too_deep.clone())?;
    let (mut members, mut inside) = (Vec::new(), std::mem::take(&mut model.watched));
    for component in 0..model.parts.len() as u32 {
        let (part, watched) = take_part(&mut model, component, levels)?;
        inside.extend(watched.into_iter().map(|port| (component, port)));
        members.push((Arc::<str>::from(model.names.text(component)), part));
    }
    let jack = |End { component, port }| Jack {
        owner: members.get(component as usize).map(|member| Arc::clone(&member.0)),
        port,
    };
    let translation =
        |number: u32| Some(model.translations[number.checked_sub(1)? as usize].clone());
    let mut links: Vec<_> = (model.couplings.iter())
        .map(|coupling| {
            (
                jack(coupling.from),
                Link { to: jack(coupling.to), translation: translation(coupling.translation) },
            )
        })
        .collect();
    let (mut ports, mut watched) = (model.ports.clone(), Vec::new());
    let mut seen = std::collections::HashSet::new();
    for (component, port) in inside {
        match (component, port) {
            (OWN, port) => watched.push(port),
            (_, Port::Out(port)) if seen.insert((component, port)) => {
                let ((name, part), outlet) =
                    (&members[component as usize], ports.outputs().len() as u32);
                ports = ports.output(format!("{name}.{}", part.ports().name(Port::Out(port))));
                links.push((
                    jack(End { component, port }),
                    Link { to: jack(End { component: OWN, port: outlet }), translation: None },
                ));
                watched.push(Port::Out(outlet));
            }
            _ => {}
        }
    }
    let rules = model.group.take().unwrap_or_default();
    let parts = || members.iter().map(|(_, part)| part).chain(rules.space.iter().map(Space::cell));
    let depth = Some(1 + parts().map(|part| part.depth).max().unwrap_or(0))
        .filter(|&depth| depth <= DEEPEST)
        .ok_or(too_deep)?;
    let load = parts().fold(1, |load: u64, part| load.saturating_add(part.template.load));
    let template = Template { kind: Cow::Borrowed(KIND), ports: ports.clone(), load };
    let parameters = postcard::to_stdvec(&Design { depth, ports, rules: *rules, members, links })?;
    Ok((Part { template, parameters, reshapes: false, depth }, watched))
}

fn take_part(
    model: &mut Coupled,
    component: u32,
    levels: u32,
) -> Result<(Part, Vec<Port>), ModelError> {
    match model.parts[component as usize] {
        Slot::Nested { index } => close(
            std::mem::replace(&mut model.nested[index as usize], Coupled::new(Ports::new())),
            levels,
        ),
        Slot::Atomic { template } => {
            let (template, parameters) =
                (model.template(template).clone(), model.parameters.get(component));
            // A design begins with its depth.
            let depth = if template.kind == KIND { postcard::from_bytes(parameters)? } else { 0 };
            Ok((
                Part { template, parameters: parameters.into(), reshapes: false, depth },
                Vec::new(),
            ))
        }
    }
}
