//! The transducer that follows every copy of each problem.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use supplyline_models::{
    Atomic, Bag, InPort, ModelBase, Outbox, Parameters, Ports, Record, Span, Time, fail,
};

use crate::{Figures, Value, units};

const POSED: InPort = InPort(0);
const SOLVED: InPort = InPort(1);
const TAKEN: InPort = InPort(2);

pub(super) fn teach(base: &mut ModelBase<Value>) {
    base.describe::<Settings>("Counts the problems that active buffers solve, repeat and lose.
        ports: posed, solved, taken, freed ->
        figures: posed, solved, lost, inside, repeated, throughput, lost_share, repeated_share, solution_time")
        .add(|_: Settings, _| Tally::default());
}

#[derive(Serialize, Deserialize)]
struct Settings {}

impl Parameters for Settings {
    const KIND: &str = "problem-tally";

    fn ports(&self) -> Ports {
        ["posed", "solved", "taken", "freed"].into_iter().fold(Ports::new(), Ports::input)
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Problem {
    copies: i64,
    solutions: u64,
}

#[derive(Default, Serialize, Deserialize)]
struct Tally {
    clock: Span,
    /// By birth and number, since each generator counts from 1.
    open: BTreeMap<(Time, u64), Problem>,
    /// Those heard of at this instant. A copy changes hands within one, so they are judged after it.
    stirred: Vec<(Time, u64)>,
    posed: u64,
    solved: u64,
    repeated: u64,
    lost: u64,
    solution_time: f64,
}

impl Atomic<Value> for Tally {
    fn time_advance(&self) -> Span {
        Span::NEVER
    }

    fn output(&self, _: &mut Outbox<Value>) {}

    fn internal(&mut self) {}

    fn external(&mut self, elapsed: Span, inbox: Bag<Value>) {
        if elapsed > Span::ZERO {
            self.clock = self.clock + elapsed;
            for key in self.stirred.drain(..) {
                if self.open.get(&key).is_some_and(|problem| problem.copies <= 0) {
                    let gone = self.open.remove(&key);
                    self.lost += u64::from(gone.is_some_and(|problem| problem.solutions == 0));
                }
            }
        }
        for (port, message) in inbox.iter() {
            let Value::Job(job) = message else { fail(format!("it counts jobs, not {message:?}")) };
            self.stirred.push((job.born, job.id));
            let problem = self.open.entry((job.born, job.id)).or_default();
            match port {
                POSED => self.posed += 1,
                SOLVED => {
                    problem.solutions += 1;
                    self.repeated += u64::from(problem.solutions == 2);
                    if problem.solutions == 1 {
                        self.solved += 1;
                        self.solution_time += units(self.clock) - units(job.born - Time::START);
                    }
                }
                TAKEN => problem.copies += 1,
                _ => problem.copies -= 1,
            }
        }
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        let unsolved = || self.open.values().filter(|problem| problem.solutions == 0);
        let inside = unsolved().filter(|problem| problem.copies > 0).count() as f64;
        let lost =
            self.lost as f64 + unsolved().filter(|problem| problem.copies <= 0).count() as f64;
        let (posed, solved, repeated) =
            (self.posed as f64, self.solved as f64, self.repeated as f64);
        Some(Record::of(&Figures::new([
            ("posed", posed),
            ("solved", solved),
            ("lost", lost),
            ("inside", inside),
            ("repeated", repeated),
            ("throughput", solved / units(self.clock + elapsed)),
            ("lost_share", lost / posed),
            ("repeated_share", repeated / posed),
            ("solution_time", self.solution_time / solved),
        ])))
    }
}
