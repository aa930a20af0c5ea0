//! Divides a model into blocks and keeps their clocks in step.
//!
//! A [`Placement`] says which block hosts each atomic. The [`Conductor`] decides how far each block
//! may run. It does no I/O, so [threads](run_on_threads), sockets and tests all drive the same code.
//!
//! # Guarantees
//!
//! - No block runs a moment before it has all the mail for it, so the outcome is the same bytes on
//!   any placement and under any timing.
//! - Blocks run ahead of each other as far as least delays and promises of silence allow. Where a
//!   cycle of blocks has neither, they go in lock-step, at one round trip for each cycle.

mod conductor;
mod error;
mod lookahead;
mod partition;
mod placement;
mod remote;
mod threads;

pub use conductor::Conductor;
pub use error::RunError;
pub use placement::Placement;
pub use remote::{Coordinator, Lobby, News, Way};
pub use threads::{Progress, run_on_threads};
