//! Why a block could not run.

use serde::{Deserialize, Serialize};
use supplyline_models::{Moment, Span, Time};

/// A fault of a model, as opposed to one of the machinery that runs it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say what each variant and field is")]
pub enum Failure {
    #[error("`{model}` cannot be built: {reason}")]
    Build { model: String, reason: String },
    #[error("`{model}` failed at {moment}: {reason}")]
    Model { model: String, moment: Moment, reason: String },
    #[error("time stands still at {moment}: {} keep each other or themselves busy", listed(models))]
    Loop { moment: Moment, models: Vec<String> },
    #[error("`{model}` sent on `{port}` at {moment} with a delay of {} ticks, but declared at least {}", delay.0, least.0)]
    BrokenLookahead { model: String, port: String, moment: Moment, delay: Span, least: Span },
    #[error("`{model}` sent on `{port}` at {moment}, but promised silence until tick {}", until.0)]
    BrokenPromise { model: String, port: String, moment: Moment, until: Time },
    #[error("mail dated {arrival} cannot be delivered: {reason}")]
    Undeliverable { arrival: Moment, reason: String },
}

impl Failure {
    /// When it happened, if the run had begun.
    pub fn moment(&self) -> Option<Moment> {
        match self {
            Self::Build { .. } => None,
            Self::Model { moment, .. }
            | Self::Loop { moment, .. }
            | Self::BrokenLookahead { moment, .. }
            | Self::BrokenPromise { moment, .. }
            | Self::Undeliverable { arrival: moment, .. } => Some(*moment),
        }
    }
}

fn listed(models: &[String]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<String> = models.iter().take(SHOWN).map(|model| format!("`{model}`")).collect();
    match models.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
