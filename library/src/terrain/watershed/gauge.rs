//! Measures the water that leaves the map.

use serde::{Deserialize, Serialize};
use supplyline_models::{Atomic, Bag, OutPort, Outbox, Parameters, Ports, Record, Span, Time};

use super::patch::parcels;
use crate::{Value, units};

/// Announces the outflow after each step that has any, and once more when it has stopped.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Gauge {
    pub step: Span,
    /// The cubic metres in a nanometre of water over one cell.
    pub drop: f64,
    /// The cells of each hollow, for the map of depths. The first keeps its water.
    pub hollows: Vec<Vec<u32>>,
    /// What left in the step before each time.
    pub readings: Vec<(Time, i64)>,
    pub announcing: bool,
}

impl Gauge {
    pub const NAME: &str = "gauge";

    /// The cubic metres a second at which this much water passes in a step.
    pub fn discharge(&self, water: i64) -> f64 {
        water as f64 * self.drop / (60.0 * units(self.step))
    }

    fn last(&self) -> (Time, i64) {
        self.readings.last().copied().unwrap_or((Time::START, 0))
    }

    fn read(&mut self, elapsed: Span, water: i64) {
        let (last, time) = (self.last().0, self.last().0 + elapsed);
        if self.readings.is_empty() {
            self.readings.push((Time::START, 0));
        }
        if last + self.step < time {
            self.readings.push((Time(time.0 - self.step.0), 0));
        }
        self.readings.push((time, water));
        self.announcing = true;
    }
}

impl Parameters for Gauge {
    const KIND: &str = "watershed-gauge";

    fn ports(&self) -> Ports {
        Ports::new().input("in").output("outflow")
    }
}

impl Atomic<Value> for Gauge {
    fn time_advance(&self) -> Span {
        match self.last().1 {
            _ if self.announcing => Span::ZERO,
            0 => Span::NEVER,
            _ => self.step,
        }
    }

    fn output(&self, outbox: &mut Outbox<Value>) {
        if self.announcing {
            outbox.send(OutPort(0), Value::Number(self.discharge(self.last().1)));
        }
    }

    fn internal(&mut self) {
        if !std::mem::take(&mut self.announcing) {
            self.read(self.step, 0);
        }
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Value>) {
        let water = inbox.iter().flat_map(|(_, message)| parcels(message)).map(|(_, water)| water);
        self.read(elapsed, water.sum());
    }

    fn confluent(&mut self, inbox: Bag<Value>) {
        self.external(self.step, inbox);
    }

    fn results(&self, _elapsed: Span) -> Option<Record> {
        Some(Record::of(self))
    }
}
