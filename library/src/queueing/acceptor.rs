//! The judge of an experimental frame.

use serde::{Deserialize, Serialize};
use supplyline_models::{
    Atomic, Bag, InPort, ModelBase, OutPort, Outbox, Parameters, Ports, Record, Span, Time, fail,
};

use crate::{Figures, Value, span, units};

const ABOUT: &str = "Ends an experiment, by sending \"accepted\" or \"rejected\" once.
    goal: it accepts when a number on `progress` reaches this
    after: it accepts at this time
    min, max: it rejects when a number on `check` lies outside these
    ports: progress, check -> verdict
    figures: accepted, rejected, decided_at";

const PROGRESS: InPort = InPort(0);
const CHECK: InPort = InPort(1);
const VERDICT: OutPort = OutPort(0);

/// Decides when an experiment is over, and whether it stayed within its bounds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Acceptor {
    /// It accepts when a number on `progress` reaches this.
    pub goal: Option<f64>,
    /// It accepts at this time.
    pub after: Option<f64>,
    /// It rejects when a number on `check` is below this.
    pub min: Option<f64>,
    /// It rejects when a number on `check` is above this.
    pub max: Option<f64>,
}

impl Parameters for Acceptor {
    const KIND: &str = "acceptor";

    fn ports(&self) -> Ports {
        Ports::new().input("progress").input("check").output("verdict")
    }

    fn check(&self) -> Result<(), String> {
        if self.goal.or(self.after).or(self.min).or(self.max).is_none() {
            return Err("it needs a `goal`, `after`, `min` or `max` to judge by".into());
        }
        if self.min.zip(self.max).is_some_and(|(min, max)| min > max) {
            return Err("`min` is above `max`".into());
        }
        super::check_time("after", self.after)
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Judging {
    spec: Acceptor,
    clock: Time,
    /// The verdict that is coming or was given, and its time.
    accepts: bool,
    due: Time,
    has_spoken: bool,
}

pub(super) fn teach(base: &mut ModelBase<Value>) {
    base.describe::<Acceptor>(ABOUT).add(|spec: Acceptor, _| {
        let due = spec.after.map_or(Time::NEVER, |after| Time::START + span(after));
        Judging { spec, accepts: true, due, ..Judging::default() }
    });
}

fn numbers(inbox: Bag<'_, Value>, port: InPort) -> impl Iterator<Item = f64> {
    inbox.on(port).map(|value| match value {
        Value::Number(number) => *number,
        other => fail(format_args!("{other} is not a number")),
    })
}

impl Atomic<Value> for Judging {
    fn time_advance(&self) -> Span {
        if self.has_spoken { Span::NEVER } else { self.due - self.clock }
    }

    fn output(&self, outbox: &mut Outbox<Value>) {
        let verdict = if self.accepts { "accepted" } else { "rejected" };
        outbox.send(VERDICT, Value::Text(verdict.into()));
    }

    fn internal(&mut self) {
        self.has_spoken = true;
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Value>) {
        if self.has_spoken {
            return;
        }
        self.clock += elapsed;
        let Acceptor { goal, min, max, .. } = self.spec;
        let bounds = min.unwrap_or(f64::NEG_INFINITY)..=max.unwrap_or(f64::INFINITY);
        if numbers(inbox, CHECK).any(|number| !bounds.contains(&number)) {
            (self.accepts, self.due) = (false, self.clock);
        } else if numbers(inbox, PROGRESS).any(|number| goal.is_some_and(|goal| number >= goal)) {
            self.due = self.clock;
        }
    }

    fn results(&self, _: Span) -> Option<Record> {
        let decided = if self.has_spoken { units(self.due - Time::START) } else { f64::NAN };
        Some(Record::of(&Figures::new([
            ("accepted", f64::from(self.has_spoken && self.accepts)),
            ("rejected", f64::from(self.has_spoken && !self.accepts)),
            ("decided_at", decided),
        ])))
    }

    fn resume(&mut self, saved: Self) {
        if saved.spec.after != self.spec.after {
            fail("a what-if cannot change `after`, since the verdict is scheduled already");
        }
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
