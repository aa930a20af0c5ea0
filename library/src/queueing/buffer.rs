//! The queue in front of a processor.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use supplyline_models::{
    Atomic, Bag, InPort, ModelBase, Moments, OutPort, Outbox, Parameters, Ports, Record, Span, Time,
};

use crate::{Figures, Value, units};

const ABOUT: &str = "Holds values, and passes one on at the start and one for each `ready`.
    discipline: fifo (the default) or lifo
    capacity: how many can wait; any more leave by `lost` (no limit)
    ports: in, ready -> out, lost
    figures: arrived, lost, waiting, mean_length, max_length, mean_wait";

const IN: InPort = InPort(0);
const READY: InPort = InPort(1);
const OUT: OutPort = OutPort(0);
const LOST: OutPort = OutPort(1);

/// Which of the values in a [`Buffer`] goes next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Discipline {
    /// The one that came first.
    #[default]
    Fifo,
    /// The one that came last.
    Lifo,
}

/// Holds values until a processor is ready for them. At the start it takes it to be ready.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Buffer {
    /// Which value goes next.
    pub discipline: Discipline,
    /// How many can wait.
    pub capacity: Option<u32>,
}

impl Parameters for Buffer {
    const KIND: &str = "buffer";

    fn ports(&self) -> Ports {
        Ports::new().input("in").input("ready").output("out").output("lost")
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Buffering {
    spec: Buffer,
    clock: Time,
    waiting: VecDeque<(Value, Time)>,
    /// How many values may go without a further `ready`.
    credit: u64,
    leaving: Vec<(OutPort, Value)>,
    arrived: u64,
    lost: u64,
    longest: usize,
    /// The length, summed over time.
    area: f64,
    waits: Moments,
}

pub(super) fn teach(base: &mut ModelBase<Value>) {
    base.describe::<Buffer>(ABOUT).add(|spec: Buffer, _| Buffering {
        spec,
        credit: 1,
        ..Buffering::default()
    });
}

impl Buffering {
    fn release(&mut self) {
        while self.credit > 0
            && let Some((value, since)) = match self.spec.discipline {
                Discipline::Fifo => self.waiting.pop_front(),
                Discipline::Lifo => self.waiting.pop_back(),
            }
        {
            self.credit -= 1;
            self.waits.add(units(self.clock - since));
            self.leaving.push((OUT, value));
        }
    }
}

impl Atomic<Value> for Buffering {
    fn time_advance(&self) -> Span {
        if self.leaving.is_empty() { Span::NEVER } else { Span::ZERO }
    }

    fn output(&self, outbox: &mut Outbox<Value>) {
        self.leaving.iter().for_each(|(port, value)| outbox.send(*port, value.clone()));
    }

    fn internal(&mut self) {
        self.leaving.clear();
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Value>) {
        self.clock += elapsed;
        self.area += self.waiting.len() as f64 * units(elapsed);
        // A place that falls free in this step is open to those that come in it.
        self.credit += inbox.on(READY).count() as u64;
        self.release();
        for value in inbox.on(IN) {
            self.arrived += 1;
            let is_full = self.spec.capacity.is_some_and(|n| self.waiting.len() >= n as usize);
            if is_full && self.credit == 0 {
                self.lost += 1;
                self.leaving.push((LOST, value.clone()));
            } else {
                self.waiting.push_back((value.clone(), self.clock));
                self.release();
            }
        }
        self.longest = self.longest.max(self.waiting.len());
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        let area = self.area + self.waiting.len() as f64 * units(elapsed);
        Some(Record::of(&Figures::new([
            ("arrived", self.arrived as f64),
            ("lost", self.lost as f64),
            ("waiting", self.waiting.len() as f64),
            ("mean_length", area / units(self.clock + elapsed - Time::START)),
            ("max_length", self.longest as f64),
            ("mean_wait", self.waits.mean_if_any()),
        ])))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
