//! Tasks, and the resources that they queue for: a step of a job, or receiving or picking a line.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};
use supplyline_models::{Seed, Span, Stream, Time};

use super::orders::{Claimant, Urgency};
use super::{Activity, OperationBook, ResourceSpec, Site, SiteSpec, Timer};
use crate::activities::log::Happening;
use crate::activities::message::{Batch, Order};
use crate::activities::tally::Tallies;
use crate::tables::Party;
use crate::units::Quantity;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Work {
    tasks: Tallies<u64, Task>,
    numbered: u64,
    pools: Vec<Pool>,
    /// The pools in which a task may be able to start.
    stirred: Vec<u32>,
    /// By operation.
    streams: Vec<[Stream; 5]>,
    pub books: Vec<OperationBook>,
}

/// What a random stream of an operation is for.
#[derive(Clone, Copy)]
pub(super) enum Draw {
    Setup,
    PerUnit,
    LeadTime,
    Changeover,
    Yield,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Purpose {
    Make,
    Receive { expires: Time },
    Pick { client: u32, account: usize, batches: Vec<Batch> },
}

#[derive(Clone, Serialize, Deserialize)]
struct Task {
    operation: u32,
    order: Order,
    quantity: Quantity,
    purpose: Purpose,
    /// The unit that it holds, and the time up to which its work has been counted.
    holding: Option<(u32, Time)>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Pool {
    /// The free units that have worked, each with the point that it last made. Others are `unused`.
    free: Vec<(u32, Option<u32>)>,
    unused: std::ops::Range<u32>,
    /// The point that each busy unit last made, where that matters.
    set_for: Tallies<u32, u32>,
    queue: BinaryHeap<Reverse<(i64, u64)>>,
    /// The time for which a timer is set to look at the queue again.
    next_look: Time,
}

impl Pool {
    fn new(spec: &ResourceSpec) -> Self {
        // Units with schedules of their own must all be looked at. Others are alike until first used.
        let distinct = if spec.schedules.len() > 1 { spec.count } else { 0 };
        Self {
            free: (0..distinct).rev().map(|unit| (unit, None)).collect(),
            unused: distinct..spec.count,
            set_for: Tallies::default(),
            queue: BinaryHeap::new(),
            next_look: Time::NEVER,
        }
    }

    /// Takes a free unit that can work now: if it can, one that needs no changeover to make `point`.
    fn take(&mut self, spec: &ResourceSpec, point: u32, now: Time) -> Option<(u32, Option<u32>)> {
        let works = |&(unit, _): &(u32, Option<u32>)| spec.schedule(unit).is_open(now);
        let suited = |wanted: Option<u32>| {
            self.free
                .iter()
                .rposition(|unit| (!spec.has_changeovers || unit.1 == wanted) && works(unit))
        };
        if let Some(at) = suited(Some(point)).or_else(|| suited(None)) {
            return Some(self.free.remove(at));
        }
        if spec.schedule(0).is_open(now)
            && let Some(unit) = self.unused.next()
        {
            return Some((unit, None));
        }
        self.free.iter().position(works).map(|at| self.free.remove(at))
    }

    /// When one of the free units can work again.
    fn next_open(&self, spec: &ResourceSpec, now: Time) -> Time {
        let units = self.free.iter().map(|&(unit, _)| unit).chain(self.unused.clone().take(1));
        units
            .take(spec.schedules.len())
            .map(|unit| spec.schedule(unit).next_open(now))
            .min()
            .unwrap_or(Time::NEVER)
    }
}

impl Work {
    pub fn new(spec: &SiteSpec, seed: Seed) -> Self {
        let streams = |operation: &super::Operation| {
            let activity = format!("{:?}", operation.activity);
            ["setup", "unit", "lead", "changeover", "yield"].map(|purpose| {
                seed.stream(&["site", &spec.name, &operation.product, &activity, purpose])
            })
        };
        Self {
            tasks: Tallies::default(),
            numbered: 0,
            pools: spec.resources.iter().map(Pool::new).collect(),
            stirred: Vec::new(),
            streams: spec.operations.iter().map(streams).collect(),
            books: vec![OperationBook::default(); spec.operations.len()],
        }
    }

    pub fn stream(&mut self, operation: u32, draw: Draw) -> &mut Stream {
        &mut self.streams[operation as usize][draw as usize]
    }

    pub fn start_shift(&mut self, pool: u32) {
        self.stirred.push(pool);
    }
}

impl<const USES: u8> Site<USES> {
    pub(super) fn add_task(
        &mut self,
        operation: u32,
        order: Order,
        quantity: Quantity,
        urgency: Urgency,
        purpose: Purpose,
    ) {
        self.work.numbered += 1;
        self.stirred = true;
        let (number, task) =
            (self.work.numbered, Task { operation, order, quantity, purpose, holding: None });
        let buyer = self.for_whom(&task);
        self.work.tasks.insert(number, task);
        let Some(pool) = self.spec.operations[operation as usize].resource else {
            return self.start_task(number, None);
        };
        self.work.pools[pool as usize]
            .queue
            .push(Reverse((urgency.rank(self.spec.resources[pool as usize].queue), number)));
        self.work.stirred.push(pool);
        self.note(Happening::Queued, buyer, &order, quantity);
        // The first in the queue is told when it fails to start.
        if Self::LOG && self.work.pools[pool as usize].queue.len() > 1 {
            let schedules = &self.spec.resources[pool as usize].schedules;
            if !schedules.iter().any(|schedule| schedule.is_open(self.clock.now)) {
                self.note(Happening::ResourceClosed, buyer, &order, quantity);
            }
        }
    }

    fn for_whom(&self, task: &Task) -> Party {
        if let Purpose::Pick { client, .. } = task.purpose {
            self.spec.clients[client as usize].party
        } else {
            self.own()
        }
    }

    pub(super) fn start_tasks(&mut self) {
        while let Some(index) = self.work.stirred.pop() {
            while let Some(&Reverse((_, number))) = self.work.pools[index as usize].queue.peek() {
                let (pool, resource, now) = (
                    &mut self.work.pools[index as usize],
                    &self.spec.resources[index as usize],
                    self.clock.now,
                );
                let point = self.spec.operations[self.work.tasks[&number].operation as usize].point;
                if let Some(unit) = pool.take(resource, point, now) {
                    pool.queue.pop();
                    self.start_task(number, Some(unit));
                    continue;
                }
                let opens = pool.next_open(resource, now);
                if opens != Time::NEVER && std::mem::replace(&mut pool.next_look, opens) != opens {
                    self.set_timer(opens, Timer::ShiftStart { pool: index });
                    if Self::LOG {
                        let task @ &Task { order, quantity, .. } = &self.work.tasks[&number];
                        self.note(Happening::ResourceClosed, self.for_whom(task), &order, quantity);
                    }
                }
                break;
            }
        }
    }

    fn start_task(&mut self, number: u64, unit: Option<(u32, Option<u32>)>) {
        let (now, buyer) = (self.clock.now, self.for_whom(&self.work.tasks[&number]));
        let Task { operation: index, order, quantity, .. } = self.work.tasks[&number];
        let operation = &self.spec.operations[index as usize];
        let mut work: Span = operation.setup_time.draw(self.work.stream(index, Draw::Setup));
        work = work
            + quantity.times(operation.time_per_unit.draw(self.work.stream(index, Draw::PerUnit)));
        let mut schedule = &self.spec.schedule;
        if let Some((pool, (unit, last_made))) = operation.resource.zip(unit) {
            let resource = &self.spec.resources[pool as usize];
            schedule = resource.schedule(unit);
            self.work.tasks[&number].holding = Some((unit, now));
            let makes = matches!(operation.activity, Activity::Step(_)).then_some(operation.point);
            if makes.zip(last_made).is_some_and(|(next, last)| next != last) {
                work = work
                    + operation.changeover_time.draw(self.work.stream(index, Draw::Changeover));
            }
            self.work.pools[pool as usize].set_for.extend(
                makes.or(last_made).filter(|_| resource.has_changeovers).map(|point| (unit, point)),
            );
        }
        let end = schedule.finish(now, work);
        self.set_timer(end, Timer::TaskDone { task: number });
        self.note(Happening::Started, buyer, &order, quantity);
        if end > now + work {
            self.note(Happening::Paused, buyer, &order, quantity);
        }
    }

    /// Counts the work of all running tasks up to a boundary.
    pub(super) fn accrue_work(&mut self, until: Time) {
        self.work
            .tasks
            .values_mut()
            .for_each(|task| task.accrue(&self.spec, &mut self.work.books, until));
    }

    pub(super) fn finish_task(&mut self, number: u64) {
        let Some(mut task) = self.work.tasks.swap_remove(&number) else { return };
        task.accrue(&self.spec, &mut self.work.books, self.clock.now);
        let operation = &self.spec.operations[task.operation as usize];
        if let Some((index, (unit, _))) = operation.resource.zip(task.holding) {
            let pool = &mut self.work.pools[index as usize];
            pool.free.push((unit, pool.set_for.swap_remove(&unit)));
            self.work.stirred.push(index);
        }
        let point = operation.point as usize;
        match task.purpose {
            Purpose::Make => self.finish_step(task.order.number),
            Purpose::Receive { expires } => {
                self.put_away(point, &task.order, task.quantity, expires)
            }
            Purpose::Pick { client, account, batches } => batches
                .iter()
                .for_each(|batch| self.hand_over(point, account, Claimant::Client(client), batch)),
        }
    }
}

impl Task {
    fn accrue(&mut self, spec: &SiteSpec, books: &mut [OperationBook], until: Time) {
        if let Some((pool, (unit, since))) =
            spec.operations[self.operation as usize].resource.zip(self.holding.as_mut())
        {
            let schedule = spec.resources[pool as usize].schedule(*unit);
            books[self.operation as usize].busy +=
                Quantity::ONE * schedule.open_time(std::mem::replace(since, until), until);
        }
    }
}
