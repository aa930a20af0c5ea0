//! How a model gives up, and how its host hears of it.

use std::panic::{self, AssertUnwindSafe};

/// Why a model could not go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(String);

/// Ends the run from inside a model. The simulator adds the model's name and the simulated time.
///
/// This unwinds without printing, which keeps `Result` out of every transition and every sum.
#[cold]
#[inline(never)]
pub fn fail(reason: impl ToString) -> ! {
    panic::resume_unwind(Box::new(Fault(reason.to_string())))
}

/// Runs model code, and returns its [`fail`] or its panic as an error.
pub fn attempt<T>(work: impl FnOnce() -> T) -> Result<T, Fault> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let text = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref::<&str>().copied());
        match payload.downcast_ref::<Fault>() {
            Some(fault) => fault.clone(),
            None => Fault(format!("it panicked: {}", text.unwrap_or("no message"))),
        }
    })
}
