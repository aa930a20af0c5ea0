//! Divides a model into blocks and keeps their clocks in step.
//!
//! A [`Placement`] says which block hosts each atomic. The `Conductor` decides how far each block
//! may run, and the `Director` takes a run through its stops, snapshots and rollbacks as a `Pilot`
//! asks. They do no I/O, so [threads](run_on_threads), [sockets](Coordinator) and tests all drive
//! the same code.
//!
//! # Guarantees
//!
//! - No block runs a moment before it has all the mail for it, so the outcome is the same bytes on
//!   any placement and under any timing.
//! - Blocks run ahead of each other as far as least delays and promises of silence allow. Where a
//!   cycle of blocks has neither, they go in lock-step, at one round trip for each cycle.
//! - Simulators may come, go or be lost during a run. The outcome is still the same bytes.

mod conductor;
mod crew;
mod director;
mod error;
mod lookahead;
mod partition;
mod pilot;
mod placement;
mod remote;
mod threads;

pub use error::RunError;
pub use pilot::Progress;
pub use placement::Placement;
pub use remote::{Coordinator, Lobby, Terms, Way};
pub use threads::run_on_threads;

// What the program and the tests need besides. It may change in any release.
#[doc(hidden)]
pub use {
    conductor::Conductor,
    crew::{side_by_side, thread_count},
    director::{Director, Step},
    pilot::{Course, Leg, Pilot, Stop},
    threads::steer_on_threads,
};
