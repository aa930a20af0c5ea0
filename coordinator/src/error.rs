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
    /// The coordinator's endpoint could not be opened.
    #[error(transparent)]
    Listen(supplyline_orb::Error),
    /// A simulator was killed, froze or was cut off.
    #[error("simulator `{simulator}` was lost: {reason}")]
    SimulatorLost {
        /// Its name.
        simulator: String,
        /// How that showed.
        reason: String,
    },
    /// Simulators were lost again and again, and the run got no further.
    #[error(
        "the run was rolled back {times} times without getting further, so a model may be what kills its hosts; at last, {last}"
    )]
    Setbacks {
        /// How often.
        times: u32,
        /// The last loss.
        last: Box<RunError>,
    },
    /// Every simulator left, and none came in its place.
    #[error("no simulator came within {0:?} after the last one went: {1}")]
    Deserted(std::time::Duration, String),
    /// The run is to be saved, but a simulator that brought its own component cannot be.
    #[error(
        "`{0}` runs on a simulator of its own that cannot save its state, so this run cannot have checkpoints"
    )]
    CannotSave(String),
    /// Mail from outside could not be encoded.
    #[error("mail from outside cannot be sent: {0}")]
    Input(String),
    /// A simulator refused a call or answered nonsense, through no fault of a model.
    #[error("simulator `{simulator}` failed: {reason}")]
    Simulator {
        /// Its name.
        simulator: String,
        /// What went wrong.
        reason: String,
    },
    /// A simulator brought a component that the model does not have.
    #[error(
        "simulator `{simulator}` brings `{component}`, but the model has no atomic of that name"
    )]
    UnknownComponent {
        /// Its name.
        simulator: String,
        /// The name that it registered with.
        component: String,
    },
    /// The placement has more blocks than there are simulators to send them to.
    #[error("no simulator is left for `{model}`: only {hosts} can be sent models")]
    Unhosted {
        /// An atomic without a host.
        model: String,
        /// How many simulators brought no component.
        hosts: usize,
    },
    /// Someone called `stopSimulation`.
    #[error("the run was stopped through the broker")]
    Stopped,
    /// The simulators' reports leave no block free to go on.
    #[error("the run is stuck: every simulator waits for another")]
    Stalled,
}
