//! Jobs: they gather their parts, queue for a resource, run, and wait out their lead time.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use serde::{Deserialize, Serialize};
use supplyline_models::{Seed, Span, Stream, Time, fail};

use super::stock::Claimant;
use super::{Recipe, Replenishment, Site, SiteSpec};
use crate::activities::Order;
use crate::units::Quantity;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Works {
    jobs: BTreeMap<u64, Job>,
    /// Jobs whose orders for parts go out in the next step, along with other sites' orders.
    released: Vec<u64>,
    /// Jobs that got their last part in this transition.
    ready: Vec<u64>,
    pools: Vec<Pool>,
    /// The pools in which a job may be able to start.
    stirred: Vec<u32>,
    finishes: BinaryHeap<Reverse<(Time, u64, Stage)>>,
    /// By point: the streams of its setup times, times per unit and lead times.
    streams: BTreeMap<usize, [Stream; 3]>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Job {
    point: usize,
    order: Order,
    /// The sum of the parts that it still lacks.
    lacking: Quantity,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Stage {
    Running,
    Waiting,
}

#[derive(Clone, Serialize, Deserialize)]
struct Pool {
    free: u32,
    queue: VecDeque<u64>,
}

fn recipe(spec: &SiteSpec, point: usize) -> &Recipe {
    match &spec.points[point].replenishment {
        Replenishment::Make(recipe) => recipe,
        _ => fail("it has a job for something that it does not make"),
    }
}

impl Works {
    pub fn new(spec: &SiteSpec, seed: Seed) -> Self {
        let made = (0..spec.points.len())
            .filter(|&point| matches!(spec.points[point].replenishment, Replenishment::Make(_)));
        let streams = |point| {
            ["setup", "unit", "lead"].map(|purpose| {
                seed.stream(&["site", &spec.name, &recipe(spec, point).product, purpose])
            })
        };
        Self {
            jobs: BTreeMap::new(),
            released: Vec::new(),
            ready: Vec::new(),
            pools: spec
                .resources
                .iter()
                .map(|&free| Pool { free, queue: VecDeque::new() })
                .collect(),
            stirred: Vec::new(),
            finishes: BinaryHeap::new(),
            streams: made.map(|point| (point, streams(point))).collect(),
        }
    }

    #[inline]
    pub fn has_orders(&self) -> bool {
        !self.released.is_empty()
    }

    pub fn next_finish(&self) -> Time {
        self.finishes.peek().map_or(Time::NEVER, |&Reverse((time, ..))| time)
    }

    fn streams(&mut self, point: usize) -> &mut [Stream; 3] {
        self.streams
            .get_mut(&point)
            .unwrap_or_else(|| fail("it has a job for something that it does not make"))
    }
}

impl Site {
    pub(super) fn release_job(&mut self, point: usize, order: Order) {
        let lacking =
            recipe(&self.spec, point).parts.iter().map(|&(_, each)| order.quantity * each).sum();
        self.works.jobs.insert(order.number, Job { point, order, lacking });
        self.works.released.push(order.number);
    }

    pub(super) fn order_parts(&mut self) {
        let spec = self.spec.clone();
        for number in std::mem::take(&mut self.works.released) {
            let Job { point, order, lacking } = self.works.jobs[&number];
            self.works.ready.extend((lacking == Quantity::ZERO).then_some(number));
            for &(part, each) in &recipe(&spec, point).parts {
                let for_part = Order {
                    product: spec.points[part as usize].product,
                    quantity: order.quantity * each,
                    ..order
                };
                if for_part.quantity > Quantity::ZERO {
                    self.take(part as usize, Claimant::Job(order.product), &for_part);
                }
            }
        }
    }

    pub(super) fn issue_part(&mut self, number: u64, quantity: Quantity) {
        if let Some(job) = self.works.jobs.get_mut(&number) {
            job.lacking -= quantity;
            self.works.ready.extend((job.lacking == Quantity::ZERO).then_some(number));
            self.stirred = true;
        }
    }

    /// Queues the jobs that have become ready, oldest first, and starts those that find a free unit.
    pub(super) fn start_work(&mut self) {
        self.works.ready.sort_unstable_by(|a, b| b.cmp(a));
        while let Some(number) = self.works.ready.pop() {
            match recipe(&self.spec, self.works.jobs[&number].point).resource {
                Some(pool) => {
                    self.works.pools[pool as usize].queue.push_back(number);
                    self.works.stirred.push(pool);
                }
                None => self.run(number),
            }
        }
        while let Some(index) = self.works.stirred.pop() {
            while let pool @ Pool { free: 1.., .. } = &mut self.works.pools[index as usize]
                && let Some(number) = pool.queue.pop_front()
            {
                pool.free -= 1;
                self.points[self.works.jobs[&number].point]
                    .book
                    .busy
                    .add(Quantity::ONE, self.clock.now);
                self.run(number);
            }
        }
    }

    fn run(&mut self, number: u64) {
        let Job { point, order, .. } = self.works.jobs[&number];
        let (recipe, [setups, units, _]) = (recipe(&self.spec, point), self.works.streams(point));
        let work: Span =
            recipe.setup_time.draw(setups) + order.quantity.times(recipe.time_per_unit.draw(units));
        self.works.finishes.push(Reverse((self.clock.now + work, number, Stage::Running)));
    }

    pub(super) fn finish_due_work(&mut self) {
        while let Some(&Reverse((time, number, stage))) = self.works.finishes.peek()
            && time == self.clock.now
        {
            self.works.finishes.pop();
            let Job { point, order, .. } = self.works.jobs[&number];
            let recipe = recipe(&self.spec, point);
            match stage {
                Stage::Running => {
                    if let Some(pool) = recipe.resource {
                        self.works.pools[pool as usize].free += 1;
                        self.works.stirred.push(pool);
                        self.points[point].book.busy.add(-Quantity::ONE, time);
                    }
                    let wait = recipe.lead_time.draw(&mut self.works.streams(point)[2]);
                    self.works.finishes.push(Reverse((time + wait, number, Stage::Waiting)));
                }
                Stage::Waiting => {
                    self.works.jobs.remove(&number);
                    self.put_away(point, order.quantity);
                }
            }
        }
    }
}
