//! A pool of workers that grows when a job finds them all busy.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use supplyline_models::group::{Changes, Part};
use supplyline_models::*;

use crate::{Figures, Value};

const ABOUT: &str = "Adds a worker during the run whenever a job finds all the others busy.
    member: the description of a worker, which takes a job on `in` and gives it back on `out`
    most: the largest number of workers; jobs that find so many busy are lost (no limit)
    ports: in, out";
const DISPATCHER: &str = "dispatcher";

pub(crate) fn teach(base: &mut ModelBase<Value>) {
    base.add(|dispatcher: Dispatcher, _| dispatcher).compose("pool", ABOUT, pool);
}

fn pool(
    workshop: &Workshop,
    name: &str,
    parameters: &serde_json::Value,
) -> Result<Coupled, ModelError> {
    #[derive(Deserialize)]
    struct Pool {
        member: serde_json::Value,
        most: Option<u32>,
    }
    let Pool { member, most } = read_parameters(name, parameters)?;
    let (worker, mut model) =
        (workshop.part("member", &member)?, Coupled::new(Ports::new().input("in").output("out")));
    let ports = worker.ports();
    if !ports.inputs().iter().any(|port| port == "in")
        || !ports.outputs().iter().any(|port| port.name == "out")
    {
        return Err(ModelError::Invalid("its `member` needs the ports `in` and `out`".into()));
    }
    let most = most.unwrap_or(u32::MAX) as usize;
    model.add(
        DISPATCHER,
        &Dispatcher {
            worker,
            most,
            workers: Vec::new(),
            due: VecDeque::new(),
            hired: 0,
            coupled: None,
            arrived: 0,
            lost: 0,
        },
    )?;
    model.couple("in", (DISPATCHER, "in"))?;
    Ok(model)
}

/// Has one output, which it couples to each worker in turn for as long as it takes to hand over a job.
#[derive(Serialize, Deserialize)]
struct Dispatcher {
    worker: Part,
    most: usize,
    /// The job that each worker has.
    workers: Vec<Option<Value>>,
    /// The workers whose jobs are still to be handed over.
    due: VecDeque<usize>,
    /// How many workers there are in the model, and to which one the output is coupled.
    hired: usize,
    coupled: Option<usize>,
    arrived: u64,
    lost: u64,
}

impl Parameters for Dispatcher {
    const KIND: &str = "dispatcher";
    const RESHAPES: bool = true;

    fn ports(&self) -> Ports {
        Ports::new().input("in").input("done").output("work")
    }
}

impl Atomic<Value> for Dispatcher {
    fn time_advance(&self) -> Span {
        if self.due.is_empty() { Span::NEVER } else { Span::ZERO }
    }

    fn output(&self, outbox: &mut Outbox<Value>) {
        self.due
            .front()
            .and_then(|&worker| self.workers[worker].clone())
            .into_iter()
            .for_each(|job| outbox.send(OutPort(0), job));
    }

    fn internal(&mut self) {
        self.due.pop_front();
    }

    fn external(&mut self, _: Span, inbox: Bag<Value>) {
        for done in inbox.on(InPort(1)) {
            let holds =
                |&at: &usize| self.workers[at].as_ref() == Some(done) && !self.due.contains(&at);
            let worker = (0..self.workers.len())
                .find(holds)
                .unwrap_or_else(|| fail("a worker gave back something other than its job"));
            self.workers[worker] = None;
        }
        for job in inbox.on(InPort(0)) {
            let worker =
                self.workers.iter().position(Option::is_none).unwrap_or(self.workers.len());
            self.arrived += 1;
            if worker == self.most {
                self.lost += 1;
                continue;
            }
            self.workers.resize(self.workers.len().max(worker + 1), None);
            self.workers[worker] = Some(job.clone());
            self.due.push_back(worker);
        }
    }

    fn reshape(&mut self, changes: &mut Changes) {
        let name = |worker: usize| format!("worker-{}", worker + 1);
        for name in (std::mem::replace(&mut self.hired, self.workers.len())..self.hired).map(name) {
            changes.add_part(&name, self.worker.clone());
            changes.couple((&name, "out"), (DISPATCHER, "done"));
            changes.couple((&name, "out"), "out");
        }
        let before = std::mem::replace(&mut self.coupled, self.due.front().copied());
        before
            .into_iter()
            .for_each(|worker| changes.uncouple((DISPATCHER, "work"), (&name(worker), "in")));
        self.coupled
            .into_iter()
            .for_each(|worker| changes.couple((DISPATCHER, "work"), (&name(worker), "in")));
    }

    fn results(&self, _: Span) -> Option<Record> {
        let (arrived, lost) = (self.arrived as f64, self.lost as f64);
        Some(Record::of(&Figures::new([
            ("workers", self.hired as f64),
            ("arrived", arrived),
            ("lost", lost),
            ("lost_share", lost / arrived),
        ])))
    }
}
