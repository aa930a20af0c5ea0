//! The interfaces and structs of the schemas as data, for callers that learn names at run time.

use capnp::introspect::{Introspect, Type};
use capnp::{any_pointer, dynamic_value};

/// An interface of the schemas.
#[derive(Debug)]
#[non_exhaustive]
pub struct Interface {
    /// Its name.
    pub name: &'static str,
    /// Its comment in the schema.
    pub doc: &'static str,
    /// Its methods, by ordinal.
    pub operations: &'static [Operation],
}

/// What a [`Method`](crate::Method) says, with values in place of its types.
#[derive(Debug)]
#[non_exhaustive]
pub struct Operation {
    /// The type id of the interface.
    pub interface: u64,
    /// The method's number within the interface.
    pub ordinal: u16,
    /// `Interface.method`.
    pub name: &'static str,
    /// Its comment in the schema.
    pub doc: &'static str,
    /// What it takes.
    pub params: Struct,
    /// What it returns.
    pub results: Struct,
}

/// A struct of the schemas.
#[derive(Debug)]
#[non_exhaustive]
pub struct Struct {
    /// Its file and name, as in `supply_chain.Message`. Parameters and results bear their method's.
    pub name: &'static str,
    /// Gives its type, and through that its fields.
    pub introspect: fn() -> Type,
    /// Makes a pointer hold a new one.
    pub init: fn(any_pointer::Builder<'_>) -> dynamic_value::Builder<'_>,
    /// Reads a pointer as one.
    pub read: fn(any_pointer::Reader<'_>) -> capnp::Result<dynamic_value::Reader<'_>>,
}

/// The methods of all interfaces.
pub fn operations() -> impl Iterator<Item = &'static Operation> + Clone {
    INTERFACES.iter().flat_map(|interface| interface.operations)
}

macro_rules! entry {
    ($name:literal, $($module:ident)::+) => {
        Struct {
            name: $name,
            introspect: $($module)::+::Owned::introspect,
            init: |to| to.init_as::<$($module)::+::Builder>().into(),
            read: |from| Ok(from.get_as::<$($module)::+::Reader>()?.into()),
        }
    };
}

include!("generated/catalogue.rs");
