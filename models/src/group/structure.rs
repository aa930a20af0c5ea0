//! A group's members and couplings of the moment.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Part;
use super::changes::Named;
use crate::atomic::Component;
use crate::{ModelError, Phase, Ports, Time};

const MOST_MEMBERS: usize = 4_000_000;

/// A port of a member, or with no owner, of the group.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Jack {
    pub owner: Option<Arc<str>>,
    pub port: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Link {
    pub to: Jack,
    pub translation: Option<String>,
}

pub(super) struct Member<M> {
    pub part: Arc<Part>,
    pub model: Box<dyn Component<M>>,
    pub last: Time,
    pub next: (Time, Phase),
}

pub(super) struct Structure<M> {
    pub ports: Ports,
    pub members: BTreeMap<Arc<str>, Member<M>>,
    /// By their source.
    pub links: BTreeMap<Jack, BTreeSet<Link>>,
    /// The members that will wake, earliest first.
    pub agenda: BTreeSet<((Time, Phase), Arc<str>)>,
}

impl<M> Structure<M> {
    pub fn new(ports: Ports) -> Self {
        Self { ports, members: BTreeMap::new(), links: BTreeMap::new(), agenda: BTreeSet::new() }
    }

    pub fn member(&self, name: &str) -> Result<&Member<M>, ModelError> {
        self.members.get(name).ok_or_else(|| ModelError::UnknownComponent(name.into()))
    }

    pub fn insert(&mut self, name: Arc<str>, member: Member<M>) -> Result<(), ModelError> {
        if self.members.contains_key(&name) {
            return Err(ModelError::DuplicateComponent(name.to_string()));
        }
        if self.members.len() == MOST_MEMBERS {
            return Err(ModelError::TooLarge {
                what: "components in one group",
                limit: MOST_MEMBERS,
            });
        }
        self.agenda
            .extend((member.next.0 != Time::NEVER).then(|| (member.next, Arc::clone(&name))));
        self.members.insert(name, member);
        Ok(())
    }

    pub fn remove(&mut self, name: &str) -> Result<Member<M>, ModelError> {
        let (name, member) = self
            .members
            .remove_entry(name)
            .ok_or_else(|| ModelError::UnknownComponent(name.into()))?;
        let stays = |jack: &Jack| jack.owner.as_ref() != Some(&name);
        self.links.retain(|from, links| {
            links.retain(|link| stays(&link.to));
            stays(from) && !links.is_empty()
        });
        self.agenda.remove(&(member.next, name));
        Ok(member)
    }

    /// Adds or removes a coupling between ports that are given by name.
    pub fn set_link(&mut self, from: &Named, to: &Named, coupled: bool) -> Result<(), ModelError> {
        let source = self
            .find(from, from.0.is_some())?
            .ok_or_else(|| ModelError::NotASource(shown(from)))?;
        let destination =
            self.find(to, to.0.is_none())?.ok_or_else(|| ModelError::NotADestination(shown(to)))?;
        let (is_loop, from, to) = (from.0 == to.0, shown(from), shown(to));
        let (links, link) =
            (self.links.entry(source).or_default(), Link { to: destination, translation: None });
        match coupled {
            _ if is_loop => Err(ModelError::SelfCoupling { from, to }),
            true => {
                links.insert(link).then_some(()).ok_or(ModelError::DuplicateCoupling { from, to })
            }
            false if links.iter().all(|known| known.to != link.to) => {
                Err(ModelError::UnknownCoupling { from, to })
            }
            false => {
                links.retain(|known| known.to != link.to);
                Ok(())
            }
        }
    }

    /// A port, or `None` if it faces the other way.
    fn find(&self, pin: &Named, is_output: bool) -> Result<Option<Jack>, ModelError> {
        let ports = pin.0.as_deref().map_or(Ok(&self.ports), |owner| {
            self.member(owner).map(|member| member.part.ports())
        })?;
        let input = ports.inputs().iter().position(|name| *name == pin.1);
        let output = ports.outputs().iter().position(|output| output.name == pin.1);
        input.or(output).ok_or_else(|| ModelError::UnknownPort(shown(pin)))?;
        Ok(if is_output { output } else { input }
            .map(|port| Jack { owner: pin.0.as_deref().map(Arc::from), port: port as u32 }))
    }
}

fn shown((owner, port): &Named) -> String {
    owner.as_ref().map_or_else(|| port.clone(), |owner| format!("{owner}.{port}"))
}
