//! The parts of an experimental frame, and of the queueing systems that it tries out.
//!
//! Each keeps its own parameters when it takes over a saved state, so a what-if can change them.

mod acceptor;
mod buffer;
mod generator;
mod processor;
mod transducer;

use supplyline_models::ModelBase;

pub use acceptor::Acceptor;
pub use buffer::{Buffer, Discipline};
pub use generator::Generator;
pub use processor::Processor;
pub use transducer::Transducer;

use crate::Value;

pub(crate) fn teach(base: &mut ModelBase<Value>) {
    acceptor::teach(base);
    buffer::teach(base);
    generator::teach(base);
    processor::teach(base);
    transducer::teach(base);
}

fn check_time(key: &str, time: Option<f64>) -> Result<(), String> {
    match time {
        Some(time) if time < 0.0 => Err(format!("`{key}` is {time}, but cannot be negative")),
        _ => Ok(()),
    }
}
