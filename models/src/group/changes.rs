//! What a model may change in the coupled model around it.

use super::Part;
use crate::{Parameters, Pin, fail};

/// A port by name, of a component or of the coupled model itself.
pub(super) type Named = (Option<String>, String);

pub(super) enum Change {
    Add(String, Part),
    Copy { original: String, name: String },
    Remove(String),
    Couple(Named, Named),
    Uncouple(Named, Named),
}

/// Takes a model's changes of structure. They are made after the step, by the names of the models
/// that asked and then in order. One that cannot be made fails the run.
#[derive(Default)]
pub struct Changes(pub(super) Vec<Change>);

impl Changes {
    /// Adds an atomic in its initial state.
    pub fn add<P: Parameters>(&mut self, name: &str, parameters: &P) {
        self.add_part(name, Part::of(parameters).unwrap_or_else(|error| fail(error)));
    }

    /// Adds any component in its initial state.
    pub fn add_part(&mut self, name: &str, part: Part) {
        self.0.push(Change::Add(name.into(), part));
    }

    /// Adds a copy of a component with its state and its deadline, but not its couplings.
    pub fn copy(&mut self, original: &str, name: &str) {
        self.0.push(Change::Copy { original: original.into(), name: name.into() });
    }

    /// Removes a component with its couplings and the mail on its way to it. Its results are kept.
    pub fn remove(&mut self, name: &str) {
        self.0.push(Change::Remove(name.into()));
    }

    /// Adds a coupling, as [`Coupled::couple`](crate::Coupled::couple) does.
    pub fn couple<'a>(&mut self, from: impl Into<Pin<'a>>, to: impl Into<Pin<'a>>) {
        self.0.push(Change::Couple(named(from.into()), named(to.into())));
    }

    /// Removes a coupling.
    pub fn uncouple<'a>(&mut self, from: impl Into<Pin<'a>>, to: impl Into<Pin<'a>>) {
        self.0.push(Change::Uncouple(named(from.into()), named(to.into())));
    }
}

fn named(pin: Pin) -> Named {
    (pin.component.map(str::to_owned), pin.port.into())
}
