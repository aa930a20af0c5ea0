//! The ports that a model declares.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::{ModelError, Span};

/// An input, numbered from 0 in the order that [`Ports::input`] declared it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct InPort(pub u32);

/// An output, numbered from 0 in the order that [`Ports::output`] declared it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct OutPort(pub u32);

/// An output port, and what its owner declares about the mail that leaves by it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Output {
    /// The name that couplings use.
    pub name: Cow<'static, str>,
    /// All mail is dated at least this far ahead, which lets its receivers run that far ahead.
    pub least_delay: Span,
    /// Whether the owner makes [promises of silence](crate::Atomic::silence) about this port.
    pub promised: bool,
    /// Roughly how many messages leave in a run. Only placement reads it.
    pub traffic: u64,
}

impl Output {
    /// A port that may send at any time, with no delay.
    pub fn new(name: impl Into<Cow<'static, str>>) -> Self {
        Self { name: name.into(), least_delay: Span::ZERO, promised: false, traffic: 1 }
    }

    /// Declares the [least delay](Self::least_delay). Sending with less is a fault.
    pub fn delayed(self, least_delay: Span) -> Self {
        Self { least_delay, ..self }
    }

    /// Declares that the port is [`promised`](Self::promised).
    pub fn promising(self) -> Self {
        Self { promised: true, ..self }
    }

    /// Declares the expected [`traffic`](Self::traffic).
    pub fn carrying(self, traffic: u64) -> Self {
        Self { traffic, ..self }
    }
}

impl From<&'static str> for Output {
    fn from(name: &'static str) -> Self {
        Self::new(name)
    }
}

impl From<String> for Output {
    fn from(name: String) -> Self {
        Self::new(name)
    }
}

/// The inputs and outputs of a model. No two may share a name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Ports {
    inputs: Vec<Cow<'static, str>>,
    outputs: Vec<Output>,
}

impl Ports {
    /// No ports yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares the next input.
    pub fn input(mut self, name: impl Into<Cow<'static, str>>) -> Self {
        self.inputs.push(name.into());
        self
    }

    /// Declares the next output.
    pub fn output(mut self, output: impl Into<Output>) -> Self {
        self.outputs.push(output.into());
        self
    }

    /// The names of the inputs, in order.
    pub fn inputs(&self) -> &[Cow<'static, str>] {
        &self.inputs
    }

    /// The outputs, in order.
    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    /// The names of the inputs, then of the outputs.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.inputs.iter().chain(self.outputs.iter().map(|port| &port.name)).map(|name| &**name)
    }

    pub(crate) fn name(&self, port: Port) -> &str {
        match port {
            Port::In(index) => &self.inputs[index as usize],
            Port::Out(index) => &self.outputs[index as usize].name,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Port {
    In(u32),
    Out(u32),
}

/// The ports of one model sorted by name, since a warehouse may have thousands.
#[derive(Clone, Debug, Default)]
pub(crate) struct PortIndex(Vec<Port>);

impl PortIndex {
    pub fn new(ports: &Ports) -> Self {
        let inputs = (0..ports.inputs.len() as u32).map(Port::In);
        let mut sorted: Vec<Port> =
            inputs.chain((0..ports.outputs.len() as u32).map(Port::Out)).collect();
        sorted.sort_by_key(|&port| ports.name(port));
        Self(sorted)
    }

    pub fn check(&self, ports: &Ports, component: &str) -> Result<(), ModelError> {
        match self.0.windows(2).find(|pair| ports.name(pair[0]) == ports.name(pair[1])) {
            Some(pair) => Err(ModelError::DuplicatePort {
                component: component.into(),
                port: ports.name(pair[0]).into(),
            }),
            None => Ok(()),
        }
    }

    pub fn find(&self, ports: &Ports, name: &str) -> Option<Port> {
        self.0.binary_search_by_key(&name, |&port| ports.name(port)).ok().map(|at| self.0[at])
    }
}
