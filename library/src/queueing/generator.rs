//! The source of jobs.

use serde::{Deserialize, Serialize};
use supplyline_models::{
    Atomic, Bag, InPort, ModelBase, OutPort, Outbox, Parameters, Ports, Record, Span, Stream, Time,
};

use crate::{Draw, Figures, Job, UNIT, Value, units};

const ABOUT: &str = "Makes jobs until it is told to stop.
    interval: the time from one job to the next
    first: the time of the first job (one interval)
    work: how long a job takes a processor of speed 1 (1)
    limit: the most jobs to make (no limit)
    ports: stop, start -> out
    figures: generated";

const STOP: InPort = InPort(0);
const OUT: OutPort = OutPort(0);

/// Makes jobs until it is told to stop.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Generator {
    /// The time from one job to the next.
    pub interval: Draw,
    /// The time of the first job, if that is not one interval.
    pub first: Option<Draw>,
    /// The work of each job, if that is not 1.
    pub work: Option<Draw>,
    /// The most jobs to make.
    pub limit: Option<u64>,
}

impl Parameters for Generator {
    const KIND: &str = "generator";

    fn ports(&self) -> Ports {
        Ports::new().input("stop").input("start").output("out")
    }

    fn check(&self) -> Result<(), String> {
        if self.limit.is_none() && self.interval.mean() < units(Span(1)) {
            return Err("an `interval` below 0.000001 needs a `limit`".into());
        }
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
struct Generating {
    spec: Generator,
    intervals: Stream,
    works: Stream,
    clock: Time,
    /// When the next job is born, which is never while it is stopped.
    due: Time,
    work: Span,
    made: u64,
}

pub(super) fn teach(base: &mut ModelBase<Value>) {
    base.describe::<Generator>(ABOUT).add(|spec: Generator, origin| {
        let (mut intervals, mut works) = (origin.stream("interval"), origin.stream("work"));
        let due = Time::START + spec.first.unwrap_or(spec.interval).span(&mut intervals);
        let work = spec.work.map_or(UNIT, |work| work.span(&mut works));
        Generating { spec, intervals, works, clock: Time::START, due, work, made: 0 }
    });
}

impl Generating {
    fn is_spent(&self) -> bool {
        self.spec.limit.is_some_and(|limit| self.made >= limit)
    }
}

impl Atomic<Value> for Generating {
    fn time_advance(&self) -> Span {
        if self.is_spent() { Span::NEVER } else { self.due - self.clock }
    }

    fn output(&self, outbox: &mut Outbox<Value>) {
        outbox.send(OUT, Value::Job(Job { id: self.made + 1, born: self.due, work: self.work }));
    }

    fn internal(&mut self) {
        self.made += 1;
        self.clock = self.due;
        self.due += self.spec.interval.span(&mut self.intervals);
        self.work = self.spec.work.map_or(UNIT, |work| work.span(&mut self.works));
        if self.is_spent() {
            self.due = Time::NEVER;
        }
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Value>) {
        self.clock += elapsed;
        if inbox.on(STOP).next().is_some() {
            self.due = Time::NEVER;
        } else if self.due == Time::NEVER {
            self.due = self.clock + self.spec.interval.span(&mut self.intervals);
        }
    }

    fn results(&self, _: Span) -> Option<Record> {
        Some(Record::of(&Figures::new([("generated", self.made as f64)])))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
