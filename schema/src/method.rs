use std::marker::PhantomData;

/// An operation of an interface, taking the struct `P` and returning the struct `R`.
///
/// The constants in [`methods`](crate::methods) are generated from the schemas, so an ordinal cannot
/// drift from its declaration.
pub struct Method<P, R> {
    /// The type id of the interface.
    pub interface: u64,
    /// The method's number within the interface.
    pub ordinal: u16,
    /// `Interface.method`, for error messages.
    pub name: &'static str,
    signature: PhantomData<fn(P) -> R>,
}

impl<P, R> Method<P, R> {
    /// Describes a method of an interface that is declared outside this crate.
    pub const fn new(interface: u64, ordinal: u16, name: &'static str) -> Self {
        Self { interface, ordinal, name, signature: PhantomData }
    }
}

// Derived, these would demand the same of `P` and `R`.
impl<P, R> Clone for Method<P, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, R> Copy for Method<P, R> {}
