//! The library's ways to run a scenario.

mod session;
mod simulation;

pub use session::Session;
pub use simulation::Simulation;
use supplyline_coordinator::RunError;
use supplyline_models::{Fault, ModelError, Time};
use supplyline_simulator::Failure;
use supplyline_supply_chain::{Problem, Problems, days};

/// Why there are no results.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The scenario or an argument is at fault. Each problem has its table, line and column, if any.
    #[error(transparent)]
    Input(#[from] Problems),
    /// The progress callback asked for a stop.
    #[error("the run was cancelled")]
    Cancelled,
    /// A model failed, or a sum overflowed.
    #[error("the run stopped: {0}")]
    Failed(String),
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Input(problem.into())
    }
}

impl Error {
    fn of_run(error: RunError) -> Self {
        match error {
            RunError::Cancelled => Self::Cancelled,
            RunError::Model(failure) => Self::of_failure(failure),
            other => Self::Failed(other.to_string()),
        }
    }

    fn of_failure(failure: Failure) -> Self {
        let when =
            failure.moment().map(|moment| format!("at day {}, ", days(moment.time - Time::START)));
        Self::Failed(format!("{}{failure}", when.unwrap_or_default()))
    }

    fn of_model(error: ModelError) -> Self {
        Self::Failed(error.to_string())
    }

    fn of_costing(fault: Fault) -> Self {
        Self::Failed(format!("the costs cannot be added up: {fault}"))
    }
}
