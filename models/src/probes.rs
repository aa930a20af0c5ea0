//! Looking into a coupled model, and choosing what a run of it shows and takes in.

use std::borrow::Cow;

use crate::coupled::{End, OWN, Part};
use crate::flat::Template;
use crate::ports::Port;
use crate::workshop::explain;
use crate::{Coupled, Flat, ModelError, Parameters, Pin, Rank, hint};

/// What a component is.
#[derive(Clone, Copy, Debug)]
pub enum Inside<'a> {
    /// An atomic model of this kind.
    Atomic(&'a str),
    /// A coupled model.
    Coupled(&'a Coupled),
}

/// One end of a coupling: a component's index, or none for the model itself, and a port's index.
pub type Terminal = (Option<usize>, usize);

impl Coupled {
    /// Each component with its name, in the order in which they were added.
    pub fn contents(&self) -> impl ExactSizeIterator<Item = (Cow<'_, str>, Inside<'_>)> {
        self.component_names().zip(self.parts.iter().map(|&part| match part {
            Part::Nested { index } => Inside::Coupled(&self.nested[index as usize]),
            Part::Atomic { template } => Inside::Atomic(&self.template(template).kind),
        }))
    }

    pub(crate) fn template(&self, index: u32) -> &Template {
        self.templates.get_index(index as usize).expect("a part's template is never removed").0
    }

    /// Where each coupling starts and ends.
    pub fn wires(&self) -> impl ExactSizeIterator<Item = [Terminal; 2]> {
        let terminal = |End { component, port }| {
            ((component != OWN).then_some(component as usize), port as usize)
        };
        self.couplings.iter().map(move |coupling| [coupling.from, coupling.to].map(terminal))
    }

    /// [Watches](Self::watch) a port at any depth, such as `frame/generator.out`.
    pub fn watch_path(&mut self, path: &str) -> Result<(), ModelError> {
        let (mut model, mut rest) = (self, path);
        while let Some((name, inner)) = rest.split_once('/') {
            let found = model.component_names().position(|known| known == name);
            let Some(Part::Nested { index }) = found.map(|at| model.parts[at]) else {
                let hint = found.map_or_else(|| hint(name, model.component_names()), |_| "".into());
                let reason = format!("in {path:?}, there is no coupled model named `{name}`{hint}");
                return Err(ModelError::Invalid(reason));
            };
            (model, rest) = (&mut model.nested[index as usize], inner);
        }
        model.watch(Pin::parse(rest)).map_err(|error| explain(model, path, error))
    }

    /// [Watches](Self::watch) every port of every component, at any depth.
    pub fn watch_all(&mut self) {
        let mut open = vec![self];
        while let Some(model) = open.pop() {
            for (component, &part) in (0..).zip(&model.parts) {
                let ports = match part {
                    Part::Nested { index } => &model.nested[index as usize].ports,
                    Part::Atomic { template } => &model.template(template).ports,
                };
                let inputs = (0..ports.inputs().len() as u32).map(Port::In);
                let ports = inputs.chain((0..ports.outputs().len() as u32).map(Port::Out));
                model.watched.extend(ports.map(|port| (component, port)));
            }
            open.extend(&mut model.nested);
        }
    }

    /// Whether any port at any depth is [watched](Self::watch).
    pub fn is_watched(&self) -> bool {
        let mut open = vec![self];
        while let Some(model) = open.pop_if(|model| model.watched.is_empty()) {
            open.extend(&model.nested);
        }
        !open.is_empty()
    }

    /// Adds a component that stands in for the outside: its outputs, in order, take over the
    /// couplings and the watching of the model's own inputs.
    pub fn feed<P: Parameters>(&mut self, name: &str, source: &P) -> Result<(), ModelError> {
        if source.ports().outputs().len() != self.ports.inputs().len() {
            return Err(ModelError::Invalid(format!("`{name}` needs an output for each input")));
        }
        if self.group.is_some() {
            self.enclose()?;
        }
        let component = self.parts.len() as u32;
        self.add(name, source)?;
        for coupling in self.couplings.iter_mut().filter(|it| it.from.component == OWN) {
            coupling.from.component = component;
        }
        for watched in &mut self.watched {
            if let (OWN, Port::In(port)) = *watched {
                *watched = (component, Port::Out(port));
            }
        }
        Ok(())
    }
}

impl Flat {
    /// Keeps watching only the first so many [watched](Self::watched) ports, which begin with the
    /// outermost model's outputs. What is watched stays in memory until it is heard.
    pub fn watch_only(&mut self, count: usize) {
        self.watched.truncate(count);
        let (mut kept, mut from) = (0, 0);
        for end in self.route_starts.iter_mut().skip(1) {
            for at in std::mem::replace(&mut from, *end)..*end {
                let route = self.routes[at as usize];
                if route.receiver != Rank::OBSERVER || (route.port.0 as usize) < count {
                    self.routes[kept as usize] = route;
                    kept += 1;
                }
            }
            *end = kept;
        }
        self.routes.truncate(kept as usize);
    }

    /// The atomics whose parameters differ from those in a model [of this shape](Self::has_shape_of).
    pub fn changed_from(&self, other: &Self) -> impl Iterator<Item = Rank> {
        let ranks = self.ranks().take(other.len());
        ranks.filter(|&rank| self.parameters(rank) != other.parameters(rank))
    }
}
