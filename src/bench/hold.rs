//! The hold model: a ring of atomics that fire at random, which loads the future-event queue.

use serde::{Deserialize, Serialize};
use supplyline_models::*;

/// The ticks in one unit of time.
pub const TICKS: f64 = 1e9;

#[derive(Serialize, Deserialize)]
struct HolderSpec;

impl Parameters for HolderSpec {
    const KIND: &str = "hold";

    fn ports(&self) -> Ports {
        Ports::new().input("in").output("out")
    }
}

/// Fires after an exponential time of mean 1, and keeps its deadline when mail comes.
#[derive(Serialize, Deserialize)]
struct Holder {
    stream: Stream,
    remaining: Span,
}

impl Holder {
    fn new(mut stream: Stream) -> Self {
        Self { remaining: wait(&mut stream), stream }
    }
}

fn wait(stream: &mut Stream) -> Span {
    Span::nearest(TICKS * stream.exponential())
}

impl Atomic<()> for Holder {
    fn time_advance(&self) -> Span {
        self.remaining
    }

    fn output(&self, outbox: &mut Outbox<()>) {
        outbox.send(OutPort(0), ());
    }

    fn internal(&mut self) {
        self.remaining = wait(&mut self.stream);
    }

    fn external(&mut self, elapsed: Span, _: Bag<()>) {
        self.remaining -= elapsed;
    }
}

pub fn base() -> ModelBase<()> {
    let mut base = ModelBase::new();
    base.add(|HolderSpec, origin| Holder::new(origin.stream("wait")));
    base
}

pub fn model(atomics: u32) -> Result<Coupled, ModelError> {
    let name = |index: u32| format!("{:01$}", index % atomics, atomics.ilog10() as usize + 1);
    let mut ring = Coupled::new(Ports::new());
    (0..atomics).try_for_each(|index| ring.add(&name(index), &HolderSpec))?;
    // A ring of one would feed itself, which the formalism forbids.
    for index in (0..atomics).filter(|_| atomics > 1) {
        ring.couple((&name(index), "out"), (&name(index + 1), "in"))?;
    }
    Ok(ring)
}
