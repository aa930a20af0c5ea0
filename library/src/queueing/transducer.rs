//! The observer of an experimental frame.

use serde::{Deserialize, Serialize};
use supplyline_models::{
    Atomic, Bag, InPort, ModelBase, Moments, OutPort, Outbox, Parameters, Ports, Record, Span,
    Time, fail,
};

use crate::{Figures, Value, span, units};

const ABOUT: &str = "Measures the jobs that enter and leave a system, until it is told to stop.
    warmup: the time before which nothing is counted (0)
    ports: arrived, solved, lost, stop -> count, turnaround
    figures: arrived, solved, lost, throughput, turnaround, max_turnaround, mean_in_system";

const ARRIVED: InPort = InPort(0);
const SOLVED: InPort = InPort(1);
const LOST: InPort = InPort(2);
const STOP: InPort = InPort(3);
const COUNT: OutPort = OutPort(0);
const TURNAROUND: OutPort = OutPort(1);

/// Measures the jobs that enter and leave a system. After each solved one, it sends their number
/// and their mean turnaround so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Transducer {
    /// The time before which nothing is counted.
    pub warmup: f64,
}

impl Parameters for Transducer {
    const KIND: &str = "transducer";

    fn ports(&self) -> Ports {
        let inputs = ["arrived", "solved", "lost", "stop"].into_iter();
        inputs.fold(Ports::new(), Ports::input).output("count").output("turnaround")
    }

    fn check(&self) -> Result<(), String> {
        super::check_time("warmup", Some(self.warmup))
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Measuring {
    spec: Transducer,
    clock: Time,
    is_stopped: bool,
    has_news: bool,
    inside: i64,
    /// The time for which it has counted, and the jobs inside summed over that time.
    observed: Span,
    area: f64,
    arrived: u64,
    lost: u64,
    turnarounds: Moments,
    longest: Option<Span>,
}

pub(super) fn teach(base: &mut ModelBase<Value>) {
    base.describe::<Transducer>(ABOUT)
        .add(|spec: Transducer, _| Measuring { spec, ..Measuring::default() });
}

impl Measuring {
    fn opening(&self) -> Time {
        Time::START + span(self.spec.warmup)
    }

    /// The observed time and the area, this long after the last change.
    fn after(&self, elapsed: Span) -> (Span, f64) {
        let more = match self.is_stopped {
            true => Span::ZERO,
            false => self.clock + elapsed - self.clock.max(self.opening()),
        };
        (self.observed + more, self.area + self.inside as f64 * units(more))
    }

    fn solve(&mut self, value: &Value) {
        let Value::Job(job) = value else { fail(format_args!("{value} is not a job")) };
        self.turnarounds.add(units(self.clock - job.born));
        self.longest = self.longest.max(Some(self.clock - job.born));
        self.has_news = true;
    }
}

impl Atomic<Value> for Measuring {
    fn time_advance(&self) -> Span {
        if self.has_news { Span::ZERO } else { Span::NEVER }
    }

    fn output(&self, outbox: &mut Outbox<Value>) {
        outbox.send(COUNT, Value::Number(self.turnarounds.count.into()));
        outbox.send(TURNAROUND, Value::Number(self.turnarounds.mean));
    }

    fn internal(&mut self) {
        self.has_news = false;
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Value>) {
        (self.observed, self.area) = self.after(elapsed);
        self.clock += elapsed;
        let count = |port| inbox.on(port).count();
        self.inside += count(ARRIVED) as i64 - (count(SOLVED) + count(LOST)) as i64;
        if !self.is_stopped && self.clock >= self.opening() {
            self.arrived += count(ARRIVED) as u64;
            self.lost += count(LOST) as u64;
            inbox.on(SOLVED).for_each(|value| self.solve(value));
        }
        self.is_stopped |= count(STOP) > 0;
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        let ((observed, area), solved) = (self.after(elapsed), f64::from(self.turnarounds.count));
        Some(Record::of(&Figures::new([
            ("arrived", self.arrived as f64),
            ("solved", solved),
            ("lost", self.lost as f64),
            ("throughput", solved / units(observed)),
            ("turnaround", self.turnarounds.mean_if_any()),
            ("max_turnaround", self.longest.map_or(f64::NAN, units)),
            ("mean_in_system", area / units(observed)),
        ])))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
