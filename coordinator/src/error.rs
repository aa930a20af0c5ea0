//! Why a run ended without an outcome.

use supplyline_simulator::Failure;

/// A run that did not reach its end.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// A model is at fault.
    #[error(transparent)]
    Model(#[from] Failure),
    /// The progress callback asked for a stop.
    #[error("the run was cancelled")]
    Cancelled,
    /// The operating system would not start a thread.
    #[error("a thread could not be started: {0}")]
    Thread(String),
}
