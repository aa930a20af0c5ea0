//! The atomic in whose name mail from outside enters a run.

use serde::{Deserialize, Serialize};
use supplyline_models::{Atomic, Bag, Outbox, Parameters, Ports, Span};

use crate::Value;

/// Has these outputs and never sends on them, so that their routes are free for mail from outside.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Inlet(pub Vec<String>);

impl Parameters for Inlet {
    const KIND: &str = "inlet";

    fn ports(&self) -> Ports {
        self.0.iter().cloned().fold(Ports::new(), Ports::output)
    }
}

impl Atomic<Value> for Inlet {
    fn time_advance(&self) -> Span {
        Span::NEVER
    }

    fn output(&self, _: &mut Outbox<Value>) {}

    fn internal(&mut self) {}

    fn external(&mut self, _: Span, _: Bag<Value>) {}
}
