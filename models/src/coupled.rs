//! Coupled models: components, and the couplings between their ports.

use std::borrow::Cow;
use std::fmt;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};
use indexmap::{IndexMap, IndexSet};

use crate::arena::Arena;
use crate::flat::Template;
use crate::group::{self, Rules};
use crate::ports::{Port, PortIndex};
use crate::{Flat, ModelError, Parameters, Ports};

/// One end of a coupling: `("buffer", "in")` for a component's port, `"in"` for the model's own.
#[derive(Clone, Copy, Debug)]
pub struct Pin<'a> {
    pub(crate) component: Option<&'a str>,
    pub(crate) port: &'a str,
}

impl<'a> Pin<'a> {
    /// Reads `buffer.in`, or a bare `in` for the model's own port.
    pub fn parse(text: &'a str) -> Self {
        match text.trim().split_once('.') {
            Some(pair) => pair.into(),
            None => text.trim().into(),
        }
    }
}

impl<'a> From<&'a str> for Pin<'a> {
    fn from(port: &'a str) -> Self {
        Self { component: None, port }
    }
}

impl<'a, C: AsRef<str> + ?Sized, P: AsRef<str> + ?Sized> From<(&'a C, &'a P)> for Pin<'a> {
    fn from((component, port): (&'a C, &'a P)) -> Self {
        Self { component: Some(component.as_ref()), port: port.as_ref() }
    }
}

impl fmt::Display for Pin<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.component {
            Some(component) => write!(f, "{component}.{}", self.port),
            None => f.write_str(self.port),
        }
    }
}

/// Stands for the coupled model itself where a component's index is expected.
pub(crate) const OWN: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Part {
    Atomic { template: u32 },
    Nested { index: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct End {
    pub component: u32,
    pub port: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Coupling {
    pub from: End,
    pub to: End,
    /// One more than an index into the model's translations, or 0 for none.
    pub translation: u32,
}

/// The description of a Parallel DEVS coupled model.
#[derive(Debug)]
pub struct Coupled {
    pub(crate) ports: Ports,
    port_index: PortIndex,
    pub(crate) parts: Vec<Part>,
    pub(crate) names: Arena,
    pub(crate) parameters: Arena,
    by_name: HashTable<u32>,
    hasher: DefaultHashBuilder,
    pub(crate) templates: IndexMap<Template, PortIndex, DefaultHashBuilder>,
    pub(crate) nested: Vec<Coupled>,
    pub(crate) couplings: Vec<Coupling>,
    pub(crate) translations: IndexSet<String, DefaultHashBuilder>,
    pub(crate) watched: Vec<(u32, Port)>,
    /// Set if it is to run as one atomic.
    pub(crate) group: Option<Box<Rules>>,
}

impl Coupled {
    /// A model with these ports of its own and no components yet.
    pub fn new(ports: Ports) -> Self {
        Self {
            port_index: PortIndex::new(&ports),
            ports,
            parts: Vec::new(),
            names: Arena::default(),
            parameters: Arena::default(),
            by_name: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            templates: IndexMap::default(),
            nested: Vec::new(),
            couplings: Vec::new(),
            translations: IndexSet::default(),
            watched: Vec::new(),
            group: None,
        }
    }

    /// Adds an atomic component.
    pub fn add<P: Parameters>(&mut self, name: &str, parameters: &P) -> Result<(), ModelError> {
        self.add_part(name, &group::Part::of(parameters)?)
    }

    /// Adds a component that will run as one atomic.
    pub fn add_part(&mut self, name: &str, part: &group::Part) -> Result<(), ModelError> {
        let template = &part.template;
        if part.reshapes {
            self.group.get_or_insert_default();
        }
        let template = match self.templates.get_index_of(template) {
            Some(known) => known,
            None => {
                let index = PortIndex::new(&template.ports);
                index.check(&template.ports, name)?;
                self.templates.insert_full(template.clone(), index).0
            }
        };
        self.enrol(name, Part::Atomic { template: template as u32 }, &part.parameters)
    }

    /// Adds a coupled component.
    pub fn nest(&mut self, name: &str, model: Coupled) -> Result<(), ModelError> {
        model.port_index.check(&model.ports, name)?;
        if model.group.is_some() {
            let ((part, watched), component) =
                (group::close(model, group::DEEPEST)?, self.parts.len() as u32);
            self.add_part(name, &part)?;
            self.watched.extend(watched.into_iter().map(|port| (component, port)));
            return Ok(());
        }
        self.enrol(name, Part::Nested { index: self.nested.len() as u32 }, &[])?;
        self.nested.reserve_exact(usize::from(self.nested.is_empty()));
        self.nested.push(model);
        Ok(())
    }

    /// Couples a component's output or the model's own input to another component's input, or a
    /// component's output to the model's own output.
    pub fn couple<'a>(
        &mut self,
        from: impl Into<Pin<'a>>,
        to: impl Into<Pin<'a>>,
    ) -> Result<(), ModelError> {
        self.join(from.into(), to.into(), 0)
    }

    /// Couples two ports through a [translation](crate::ModelBase::add_translation).
    pub fn couple_through<'a>(
        &mut self,
        from: impl Into<Pin<'a>>,
        translation: &str,
        to: impl Into<Pin<'a>>,
    ) -> Result<(), ModelError> {
        let index = self.translations.insert_full(translation.into()).0;
        self.join(from.into(), to.into(), index as u32 + 1)
    }

    /// Has the simulator record what passes a port. The outermost model's outputs always are watched.
    pub fn watch<'a>(&mut self, pin: impl Into<Pin<'a>>) -> Result<(), ModelError> {
        let found = self.find(pin.into())?;
        self.watched.push(found);
        Ok(())
    }

    /// The model's own ports.
    pub fn ports(&self) -> &Ports {
        &self.ports
    }

    /// The names of the components, in the order in which they were added.
    pub fn component_names(&self) -> impl ExactSizeIterator<Item = Cow<'_, str>> {
        (0..self.parts.len() as u32).map(|index| self.names.text(index))
    }

    /// The ports of a component.
    pub fn ports_of(&self, name: &str) -> Result<&Ports, ModelError> {
        let ports = self.component(name).and_then(|index| match self.parts[index as usize] {
            Part::Nested { index } => Some(&self.nested[index as usize].ports),
            Part::Atomic { template } => {
                Some(&self.templates.get_index(template as usize)?.0.ports)
            }
        });
        ports.ok_or_else(|| ModelError::UnknownComponent(name.into()))
    }

    /// Removes the hierarchy. Closure under coupling makes the result behave exactly the same.
    pub fn flatten(mut self) -> Result<Flat, ModelError> {
        self.port_index.check(&self.ports, "the outermost model")?;
        if self.group.is_some() {
            self.enclose()?;
        }
        crate::flatten::flatten(self)
    }

    /// Makes the model the only component, named `model`, of one with the same ports.
    pub(crate) fn enclose(&mut self) -> Result<(), ModelError> {
        let (ports, name) = (self.ports.clone(), "model");
        let inner = std::mem::replace(self, Self::new(ports.clone()));
        self.nest(name, inner)?;
        ports.inputs().iter().try_for_each(|port| self.couple(&**port, (name, port)))?;
        ports.outputs().iter().try_for_each(|port| self.couple((name, &port.name), &*port.name))
    }

    /// A copy without the coupled components.
    fn shell(&self) -> Self {
        Self {
            ports: self.ports.clone(),
            port_index: self.port_index.clone(),
            parts: self.parts.clone(),
            names: self.names.clone(),
            parameters: self.parameters.clone(),
            by_name: self.by_name.clone(),
            hasher: self.hasher.clone(),
            templates: self.templates.clone(),
            nested: Vec::new(),
            couplings: self.couplings.clone(),
            translations: self.translations.clone(),
            watched: self.watched.clone(),
            group: self.group.clone(),
        }
    }

    pub(crate) fn forget_index(&mut self) {
        self.by_name = HashTable::new();
    }

    fn enrol(&mut self, name: &str, part: Part, parameters: &[u8]) -> Result<(), ModelError> {
        if self.component(name).is_some() {
            return Err(ModelError::DuplicateComponent(name.into()));
        }
        self.parameters.push(parameters)?;
        self.names.push(name.as_bytes())?;
        let hash = |&index: &u32| self.hasher.hash_one(self.names.get(index));
        let index = self.parts.len() as u32;
        self.by_name.insert_unique(hash(&index), index, hash);
        self.parts.push(part);
        Ok(())
    }

    pub(crate) fn component(&self, name: &str) -> Option<u32> {
        self.by_name
            .find(self.hasher.hash_one(name.as_bytes()), |&index| {
                self.names.get(index) == name.as_bytes()
            })
            .copied()
    }

    fn find(&self, pin: Pin) -> Result<(u32, Port), ModelError> {
        let component = match pin.component {
            Some(name) => {
                self.component(name).ok_or_else(|| ModelError::UnknownComponent(name.into()))?
            }
            None => OWN,
        };
        let port = match self.parts.get(component as usize) {
            None => self.port_index.find(&self.ports, pin.port),
            Some(&Part::Nested { index }) => {
                let inner = &self.nested[index as usize];
                inner.port_index.find(&inner.ports, pin.port)
            }
            Some(&Part::Atomic { template }) => self
                .templates
                .get_index(template as usize)
                .and_then(|(template, index)| index.find(&template.ports, pin.port)),
        };
        Ok((component, port.ok_or_else(|| ModelError::UnknownPort(pin.to_string()))?))
    }

    fn join(&mut self, from: Pin, to: Pin, translation: u32) -> Result<(), ModelError> {
        let source = match self.find(from)? {
            (component @ OWN, Port::In(port)) | (component @ ..OWN, Port::Out(port)) => {
                End { component, port }
            }
            _ => return Err(ModelError::NotASource(from.to_string())),
        };
        let destination = match self.find(to)? {
            (component @ OWN, Port::Out(port)) | (component @ ..OWN, Port::In(port)) => {
                End { component, port }
            }
            _ => return Err(ModelError::NotADestination(to.to_string())),
        };
        if source.component == destination.component {
            return Err(ModelError::SelfCoupling { from: from.to_string(), to: to.to_string() });
        }
        self.couplings.push(Coupling { from: source, to: destination, translation });
        Ok(())
    }
}

impl Clone for Coupled {
    /// Copies level by level, since recursion would overflow the stack on a deep model.
    fn clone(&self) -> Self {
        let (mut path, mut original, mut copy) = (Vec::new(), self, self.shell());
        loop {
            if let Some(inner) = original.nested.get(copy.nested.len()) {
                path.push((
                    std::mem::replace(&mut original, inner),
                    std::mem::replace(&mut copy, inner.shell()),
                ));
                continue;
            }
            let Some((outer, mut outer_copy)) = path.pop() else { return copy };
            outer_copy.nested.push(copy);
            (original, copy) = (outer, outer_copy);
        }
    }
}

impl Drop for Coupled {
    /// Takes the levels apart one by one, since recursion would overflow the stack on a deep model.
    fn drop(&mut self) {
        while let Some(mut inner) = self.nested.pop() {
            self.nested.append(&mut inner.nested);
        }
    }
}
