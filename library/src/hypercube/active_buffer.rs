//! The buffer that feeds a processor, and hands on what it cannot take.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use supplyline_models::{
    Atomic, Bag, InPort, ModelBase, OutPort, Outbox, Parameters, Ports, Span, Stream, fail,
};

use crate::{Draw, Job, Value};

const IN: InPort = InPort(0);
const READY: InPort = InPort(1);
const OUT: OutPort = OutPort(0);
const UNSOLVED: OutPort = OutPort(1);
const INTERRUPTED: OutPort = OutPort(2);
const TAKEN: OutPort = OutPort(3);
const FREED: OutPort = OutPort(4);

pub(super) fn teach(base: &mut ModelBase<Value>) {
    base.describe::<Settings>(
        "Feeds a processor, and hands on the problems that it has no room for.
        delay: how long handing one on takes
        capacity: how many may wait for the processor (0)
        hops: how often a problem may be handed on (no limit)
        ports: in, ready -> out, unsolved, interrupted, taken, freed",
    )
    .add(|settings: Settings, origin| ActiveBuffer {
        settings,
        delays: origin.stream("delay"),
        accepted: VecDeque::new(),
        transfers: Vec::new(),
        due: Vec::new(),
    });
}

#[derive(Serialize, Deserialize)]
struct Settings {
    delay: Draw,
    #[serde(default)]
    capacity: u32,
    hops: Option<u32>,
}

impl Parameters for Settings {
    const KIND: &str = "active-buffer";

    fn ports(&self) -> Ports {
        let inputs = Ports::new().input("in").input("ready");
        ["out", "unsolved", "interrupted", "taken", "freed"].into_iter().fold(inputs, Ports::output)
    }

    /// Two full buffers would otherwise pass a problem to and fro while time stands still.
    fn check(&self) -> Result<(), String> {
        if self.delay.mean() > 0.0 { Ok(()) } else { Err("`delay` must be above 0".into()) }
    }
}

#[derive(Serialize, Deserialize)]
struct Transfer {
    problem: Job,
    hops: u32,
    port: OutPort,
    remaining: Span,
}

#[derive(Serialize, Deserialize)]
struct ActiveBuffer {
    settings: Settings,
    delays: Stream,
    /// The processor has the first.
    accepted: VecDeque<Job>,
    /// An unsolved problem, then any that interrupted it. Only the last makes progress.
    transfers: Vec<Transfer>,
    /// What leaves in the next step.
    due: Vec<(OutPort, Job)>,
}

impl ActiveBuffer {
    fn receive(&mut self, problem: Job, hops: u32) {
        let has_room = self.accepted.len() <= self.settings.capacity as usize;
        let may_hop = self.settings.hops.is_none_or(|most| hops < most);
        if self.transfers.is_empty() && has_room {
            if self.accepted.is_empty() {
                self.due.push((OUT, problem));
            }
            self.accepted.push_back(problem);
        } else if may_hop && let Some(&port) = [UNSOLVED, INTERRUPTED].get(self.transfers.len()) {
            let remaining = self.settings.delay.span(&mut self.delays).max(Span(1));
            self.transfers.push(Transfer {
                problem,
                hops: hops.saturating_add(1),
                port,
                remaining,
            });
        } else {
            return;
        }
        self.due.push((TAKEN, problem));
    }
}

impl Atomic<Value> for ActiveBuffer {
    fn time_advance(&self) -> Span {
        match self.transfers.last() {
            _ if !self.due.is_empty() => Span::ZERO,
            Some(transfer) => transfer.remaining,
            None => Span::NEVER,
        }
    }

    fn output(&self, outbox: &mut Outbox<Value>) {
        self.due.iter().for_each(|&(port, problem)| outbox.send(port, Value::Job(problem)));
        if self.due.is_empty()
            && let Some(&Transfer { problem, hops, port, .. }) = self.transfers.last()
        {
            outbox
                .send(port, Value::List([Value::Job(problem), Value::Number(hops.into())].into()));
            outbox.send(FREED, Value::Job(problem));
        }
    }

    fn internal(&mut self) {
        if self.due.is_empty() {
            self.transfers.pop();
        }
        self.due.clear();
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Value>) {
        if let Some(transfer) = self.transfers.last_mut() {
            transfer.remaining -= elapsed;
        }
        for _ in inbox.on(READY) {
            self.due.extend(self.accepted.pop_front().map(|solved| (FREED, solved)));
            self.due.extend(self.accepted.front().map(|&next| (OUT, next)));
        }
        for message in inbox.on(IN) {
            let items = match message {
                Value::List(items) => items,
                alone => std::slice::from_ref(alone),
            };
            match *items {
                [Value::Job(problem)] => self.receive(problem, 0),
                [Value::Job(problem), Value::Number(hops)] => self.receive(problem, hops as u32),
                _ => fail(format!("`in` takes a job, or a job and its hops, not {message:?}")),
            }
        }
    }
}
