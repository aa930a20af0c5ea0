//! The Parallel DEVS kernel, and the servants through which a coordinator drives it.
//!
//! A `Split` divides a flat model's atomics into blocks, and a `Block` runs one of them. It does
//! no I/O: it takes a `Grant` (mail, and a moment before which no more can come) and answers with
//! a `Report` (mail for other blocks, and when it is next due).
//!
//! # Guarantees
//!
//! - Every atomic sees the same transitions and the same bags on any split.
//! - A cycle costs in proportion to what is active in it, and allocates nothing once warm.
//! - A model that fails, panics, loops at one instant, or breaks a least delay or a promise of
//!   silence ends the run with a [`Failure`] that names it, whether or not the run is split.
//! - A [`Snapshot`] taken on one split can be restored on any other.

mod agenda;
mod block;
mod ensemble;
mod exchange;
mod failure;
mod foreign;
mod kernel;
mod posting;
mod servant;
mod snapshot;
mod taps;
mod tiling;
mod wheel;
#[doc(hidden)]
pub mod wire;
mod wiring;

pub use block::{Outcome, Run};
pub use ensemble::{Ensemble, Member};
pub use failure::Failure;
pub use servant::{ServeError, Simulator};
pub use snapshot::Snapshot;

// What the coordinator and the program need besides. It may change in any release.
#[doc(hidden)]
pub use {
    block::Block,
    exchange::{Answer, Grant, Letter, Order, Parcel, Report, Split},
    foreign::{Foreign, Program},
};
