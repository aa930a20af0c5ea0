//! A server of one job at a time.

use serde::{Deserialize, Serialize};
use supplyline_models::{
    Atomic, Bag, ModelBase, OutPort, Outbox, Parameters, Ports, Record, Span, Stream, Time, fail,
};

use crate::{Draw, Figures, Value, span, units};

const ABOUT: &str = "Serves one value at a time. Those that come while it is busy leave by `lost`.
    service: the work that each value takes (a job's own work)
    speed: the work that it does in a unit of time (1)
    ports: in -> out, ready, lost
    figures: served, lost, utilization";

const OUT: OutPort = OutPort(0);
const READY: OutPort = OutPort(1);
const LOST: OutPort = OutPort(2);

/// Serves one value at a time, and signals when it is ready for the next.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Processor {
    /// The work that each value takes, in place of a job's own.
    pub service: Option<Draw>,
    /// The work that it does in a unit of time.
    pub speed: f64,
}

impl Default for Processor {
    fn default() -> Self {
        Self { service: None, speed: 1.0 }
    }
}

impl Parameters for Processor {
    const KIND: &str = "processor";

    fn ports(&self) -> Ports {
        Ports::new().input("in").output("out").output("ready").output("lost")
    }

    fn check(&self) -> Result<(), String> {
        if self.speed > 0.0 { Ok(()) } else { Err("`speed` must be above 0".into()) }
    }
}

#[derive(Serialize, Deserialize)]
struct Processing {
    spec: Processor,
    services: Stream,
    clock: Time,
    /// The value in hand, and when it is done.
    serving: Option<(Value, Time)>,
    refused: Vec<Value>,
    served: u64,
    lost: u64,
    busy: Span,
}

pub(super) fn teach(base: &mut ModelBase<Value>) {
    base.describe::<Processor>(ABOUT).add(|spec: Processor, origin| Processing {
        spec,
        services: origin.stream("service"),
        clock: Time::START,
        serving: None,
        refused: Vec::new(),
        served: 0,
        lost: 0,
        busy: Span::ZERO,
    });
}

impl Processing {
    fn pass(&mut self, elapsed: Span) {
        self.clock += elapsed;
        self.busy = self.busy_after(elapsed);
    }

    fn busy_after(&self, elapsed: Span) -> Span {
        if self.serving.is_some() { self.busy + elapsed } else { self.busy }
    }

    fn duration(&mut self, value: &Value) -> Span {
        let work = match (self.spec.service, value) {
            (Some(service), _) => service.draw(&mut self.services),
            (None, Value::Job(job)) => units(job.work),
            (None, _) => fail(format_args!("it has no `service`, and {value} is not a job")),
        };
        span(work / self.spec.speed)
    }
}

impl Atomic<Value> for Processing {
    fn time_advance(&self) -> Span {
        match &self.serving {
            _ if !self.refused.is_empty() => Span::ZERO,
            Some((_, done)) => *done - self.clock,
            None => Span::NEVER,
        }
    }

    fn output(&self, outbox: &mut Outbox<Value>) {
        self.refused.iter().for_each(|value| outbox.send(LOST, value.clone()));
        let now = self.clock + self.time_advance();
        if let Some((value, _)) = self.serving.as_ref().filter(|(_, done)| *done == now) {
            outbox.send(OUT, value.clone());
            outbox.send(READY, Value::Signal);
        }
    }

    fn internal(&mut self) {
        self.pass(self.time_advance());
        self.refused.clear();
        self.served += u64::from(self.serving.take_if(|(_, done)| *done == self.clock).is_some());
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Value>) {
        self.pass(elapsed);
        for (_, value) in inbox.iter() {
            if self.serving.is_some() {
                self.lost += 1;
                self.refused.push(value.clone());
            } else {
                self.serving = Some((value.clone(), self.clock + self.duration(value)));
            }
        }
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        let whole = units(self.clock + elapsed - Time::START);
        Some(Record::of(&Figures::new([
            ("served", self.served as f64),
            ("lost", self.lost as f64),
            ("utilization", units(self.busy_after(elapsed)) / whole),
        ])))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
