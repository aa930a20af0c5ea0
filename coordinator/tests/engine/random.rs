//! Seeded random coupled models, whose atomics write down all that happens to them.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_models::*;
use supplyline_simulator::{Outcome, Run, Split};

pub const END: Time = Time(40);
const PORTS: u32 = 2;

/// One transition: its kind, the time, and the bag in order.
pub type Event = (char, u64, Vec<(u32, u64)>);
pub type Trace = Vec<Vec<Event>>;

/// Does whatever a hash of its history says, so any difference in what it is given shows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Chaos {
    state: u64,
    least_delays: [Span; 2],
    /// If set, its first port only speaks at multiples of this period, and promises as much.
    period: Option<u64>,
    clock: u64,
    /// Zero-time moves left at this instant, so that no loop is endless.
    fuel: u32,
    pub events: Vec<Event>,
}

fn mix(a: u64, b: u64) -> u64 {
    let x = (a ^ b.rotate_left(17))
        .wrapping_add(0x9e37_79b9_7f4a_7c15)
        .wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x ^ (x >> 29)
}

impl Chaos {
    fn note(&mut self, kind: char, elapsed: Span, bag: Vec<(u32, u64)>) {
        self.clock += elapsed.0;
        self.fuel = if elapsed == Span::ZERO { self.fuel.saturating_sub(1) } else { 3 };
        self.state = bag.iter().fold(mix(self.state, kind as u64), |state, &(port, value)| {
            mix(mix(state, port.into()), value)
        });
        self.events.push((kind, self.clock, bag));
    }
}

fn contents(inbox: Bag<u64>) -> Vec<(u32, u64)> {
    inbox.iter().map(|(port, &value)| (port.0, value)).collect()
}

impl Parameters for Chaos {
    const KIND: &str = "chaos";

    fn ports(&self) -> Ports {
        let first = Output::new("out0").delayed(self.least_delays[0]);
        let first = if self.period.is_some() { first.promising() } else { first };
        Ports::new()
            .input("in0")
            .input("in1")
            .output(first)
            .output(Output::new("out1").delayed(self.least_delays[1]))
    }
}

impl Atomic<u64> for Chaos {
    fn time_advance(&self) -> Span {
        match self.state % 9 {
            0 => Span::NEVER,
            1..4 if self.fuel > 0 => Span::ZERO,
            other => Span(1 + other % 4),
        }
    }

    fn phase(&self) -> Phase {
        Phase((self.state >> 8) as u32 % 3)
    }

    fn output(&self, outbox: &mut Outbox<u64>) {
        let now = self.clock + self.time_advance().0;
        for count in 0..(self.state >> 16) % 4 {
            let value = mix(self.state, count);
            let port = (value % 2) as usize;
            if port == 1 || self.period.is_none_or(|period| now.is_multiple_of(period)) {
                let extra = Span(((value >> 8) % 5).saturating_sub(2));
                outbox.send_after(
                    OutPort(port as u32),
                    self.least_delays[port] + extra,
                    value >> 40,
                );
            }
        }
    }

    fn internal(&mut self) {
        self.note('i', self.time_advance(), Vec::new());
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<u64>) {
        self.note('e', elapsed, contents(inbox));
    }

    fn confluent(&mut self, inbox: Bag<u64>) {
        self.note('c', self.time_advance(), contents(inbox));
    }

    fn silence(&self, _: OutPort) -> Span {
        Span(self.period.map_or(0, |period| self.clock.next_multiple_of(period) - self.clock))
    }

    fn results(&self, _: Span) -> Option<Record> {
        Some(Record::of(&self.events))
    }
}

pub fn translate(value: &u64) -> u64 {
    value * 3 + 1
}

pub fn base() -> ModelBase<u64> {
    let mut base = ModelBase::new();
    base.add(|chaos: Chaos, _| chaos).add_translation("triple", translate);
    base
}

/// Sender, output, receiver, input, and whether the message is translated.
pub type Wire = (usize, u32, usize, u32, bool);

pub struct Network {
    pub atomics: Vec<Chaos>,
    pub wires: BTreeSet<Wire>,
    pub random: Stream,
}

impl Network {
    /// Odd seeds give every port some lookahead or none at random; even ones give most ports some.
    pub fn new(seed: u64) -> Self {
        let mut random = Seed { seed, replication: 0 }.stream(&["network"]);
        let count = 2 + random.below(7) as usize;
        let delay = |random: &mut Stream| Span(random.below(6).saturating_sub(3 * (seed % 2)));
        let atomics = (0..count)
            .map(|_| Chaos {
                state: random.below(u64::MAX),
                least_delays: [delay(&mut random), delay(&mut random)],
                period: (random.below(4) == 0).then(|| 2 + random.below(5)),
                clock: 0,
                fuel: 3,
                events: Vec::new(),
            })
            .collect();
        let mut pick = |below: usize| random.below(below as u64) as usize;
        let wires = (0..3 * count)
            .map(|_| (pick(count), pick(2) as u32, pick(count), pick(2) as u32, pick(6) == 0));
        Self { atomics, wires: wires.filter(|wire| wire.0 != wire.2).collect(), random }
    }

    pub fn flat(&self) -> Arc<Flat> {
        Arc::new(self.coupled().flatten().unwrap())
    }

    pub fn coupled(&self) -> Coupled {
        let mut model = Coupled::new(Ports::new());
        for (index, atomic) in self.atomics.iter().enumerate().rev() {
            model.add(&format!("m{index}"), atomic).unwrap();
        }
        for &(from, output, to, input, translated) in &self.wires {
            join(
                &mut model,
                (&format!("m{from}"), &format!("out{output}")),
                (&format!("m{to}"), &format!("in{input}")),
                translated,
            );
        }
        model
    }

    /// The same atomics and wires in a random hierarchy.
    pub fn nested(&mut self) -> Arc<Flat> {
        Arc::new(self.group(0..self.atomics.len(), 0).flatten().unwrap())
    }

    /// A coupled model of some neighbouring atomics, with a port for each port of theirs.
    fn group(&mut self, members: std::ops::Range<usize>, depth: u32) -> Coupled {
        let pins = |members: &std::ops::Range<usize>| {
            members.clone().flat_map(|atomic| (0..PORTS).map(move |port| (atomic, port)))
        };
        let ports = pins(&members).fold(Ports::new(), |ports, (atomic, port)| {
            ports.input(format!("in{port}@{atomic}")).output(format!("out{port}@{atomic}"))
        });
        let mut model = Coupled::new(ports);
        let mut homes = Vec::new();
        while homes.len() < members.len() {
            let first = members.start + homes.len();
            let (name, size) =
                (format!("m{first}"), self.random.below((members.end - first) as u64 + 1) as usize);
            if size == 0 || depth == 4 {
                model.add(&name, &self.atomics[first]).unwrap();
                homes.push((name, false));
            } else {
                model.nest(&name, self.group(first..first + size, depth + 1)).unwrap();
                homes.extend(vec![(name, true); size]);
            }
        }
        let pin = |atomic: usize, port: String| {
            let (name, nested) = &homes[atomic - members.start];
            (name.clone(), if *nested { format!("{port}@{atomic}") } else { port })
        };
        for (atomic, port) in pins(&members) {
            let (input, output) =
                (pin(atomic, format!("in{port}")), pin(atomic, format!("out{port}")));
            model.couple(format!("in{port}@{atomic}").as_str(), (&input.0, &input.1)).unwrap();
            model.couple((&output.0, &output.1), format!("out{port}@{atomic}").as_str()).unwrap();
        }
        for &(from, output, to, input, translated) in
            self.wires.iter().filter(|wire| members.contains(&wire.0) && members.contains(&wire.2))
        {
            let (from, to) = (pin(from, format!("out{output}")), pin(to, format!("in{input}")));
            if from.0 != to.0 {
                join(&mut model, (&from.0, &from.1), (&to.0, &to.1), translated);
            }
        }
        model
    }

    pub fn random_split(&mut self) -> Split {
        let blocks = 2 + self.random.below(3);
        Split::new(
            blocks as usize,
            self.atomics.iter().map(|_| self.random.below(blocks) as u32).collect(),
        )
    }

    pub fn one_atomic_each(&self) -> Split {
        Split::new(0, (0..self.atomics.len() as u32).collect())
    }
}

fn join(model: &mut Coupled, from: (&String, &String), to: (&String, &String), translated: bool) {
    if translated { model.couple_through(from, "triple", to) } else { model.couple(from, to) }
        .unwrap();
}

pub fn run_to(end: Time) -> Run {
    Run::new(end, Seed::default())
}

pub fn trace(outcome: &Outcome<u64>) -> Trace {
    outcome.results.iter().map(|(_, record)| record.read().unwrap()).collect()
}
