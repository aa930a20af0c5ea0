//! Jobs: they gather their parts, and go through their steps one after another.

use serde::{Deserialize, Serialize};
use supplyline_models::fail;

use super::orders::{Claimant, Urgency};
use super::work::{Draw, Purpose};
use super::{Recipe, Replenishment, Site, SiteSpec, Taker, Timer};
use crate::activities::log::Happening;
use crate::activities::message::Order;
use crate::activities::tally::Tallies;
use crate::units::Quantity;

const MOST_JOBS_AT_ONCE: i64 = 1_000_000;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Jobs {
    open: Tallies<u64, Job>,
    /// Jobs whose orders for parts go out in the next step, along with other sites' orders.
    released: Vec<u64>,
    /// Jobs that became ready for a step in this transition.
    ready: Vec<u64>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Job {
    point: usize,
    /// For the good units that are wanted.
    order: Order,
    urgency: Urgency,
    /// The units that it began with, and those that are still good.
    started: Quantity,
    good: Quantity,
    /// The sum of the parts that it still lacks.
    lacking: Quantity,
    operation: u32,
    /// What it lost in each operation. Scrap is booked when the job ends, along with its parts.
    scrap: Vec<(u32, Quantity)>,
}

fn recipe(spec: &SiteSpec, point: usize) -> &Recipe {
    match &spec.points[point].replenishment {
        Replenishment::Make(recipe) => recipe,
        _ => fail("it has a job for something that it does not make"),
    }
}

impl Jobs {
    #[inline]
    pub fn has_orders(&self) -> bool {
        !self.released.is_empty()
    }

    pub fn urgency(&self, job: u64) -> Urgency {
        self.open[&job].urgency
    }
}

impl<const USES: u8> Site<USES> {
    pub(super) fn release_jobs(&mut self, point: usize, mut wanted: Quantity) {
        let spec = self.spec.clone();
        let recipe = recipe(&spec, point);
        let lot = recipe.max_lot.unwrap_or(wanted);
        if wanted.0 / lot.0 > MOST_JOBS_AT_ONCE {
            fail(format_args!(
                "an order of {wanted} would make more than {MOST_JOBS_AT_ONCE} jobs of {lot}"
            ));
        }
        // A job for stock ranks as the site's own orders do.
        let urgency = self.points[point]
            .pressing
            .take()
            .unwrap_or(Urgency { priority: spec.priority, ..Urgency::NONE });
        while wanted > Quantity::ZERO {
            let order = self.new_order(point, wanted.min(lot));
            let started = order.quantity.scaled(1.0 / recipe.mean_yield);
            let lacking = recipe.parts.iter().map(|&(_, each)| started * each).sum();
            self.jobs.open.insert(
                order.number,
                Job {
                    point,
                    order,
                    urgency,
                    started,
                    good: started,
                    lacking,
                    operation: recipe.steps.start,
                    scrap: Vec::new(),
                },
            );
            self.jobs.released.push(order.number);
            wanted -= order.quantity;
        }
    }

    pub(super) fn order_parts(&mut self) {
        let spec = self.spec.clone();
        for index in 0..self.jobs.released.len() {
            let Job { point, order, started, lacking, .. } =
                self.jobs.open[&self.jobs.released[index]];
            self.jobs.ready.extend((lacking == Quantity::ZERO).then_some(order.number));
            for &(part, each) in &recipe(&spec, point).parts {
                let for_part = Order::new(
                    order.number,
                    self.points[part as usize].product,
                    started * each,
                    order.placed,
                    order.price,
                );
                if for_part.quantity > Quantity::ZERO {
                    self.take(part as usize, Claimant::Job(order.product), &for_part);
                }
            }
        }
        self.jobs.released.clear();
    }

    pub(super) fn issue_part(&mut self, number: u64, quantity: Quantity) {
        let job = &mut self.jobs.open[&number];
        job.lacking -= quantity;
        self.jobs.ready.extend((job.lacking == Quantity::ZERO).then_some(number));
        self.stirred = true;
    }

    /// Queues the jobs that have become ready, oldest first.
    pub(super) fn queue_jobs(&mut self) {
        self.jobs.ready.sort_unstable_by(|a, b| b.cmp(a));
        while let Some(number) = self.jobs.ready.pop() {
            let Job { operation, order, good, urgency, .. } = self.jobs.open[&number];
            self.add_task(operation, order, good, urgency, Purpose::Make);
        }
    }

    /// The work of a job's step is done: some of it may be scrap, and the rest waits out the lead time.
    pub(super) fn finish_step(&mut self, number: u64) {
        let job = &mut self.jobs.open[&number];
        let (operation, order) = (&self.spec.operations[job.operation as usize], job.order);
        let wait = operation.lead_time.draw(self.work.stream(job.operation, Draw::LeadTime));
        if let Some(yield_rate) = &operation.yield_rate {
            let scrap = job.good
                - job.good
                    * yield_rate
                        .draw(self.work.stream(job.operation, Draw::Yield))
                        .min(Quantity::ONE);
            job.good -= scrap;
            job.scrap.push((job.operation, scrap));
            self.note(Happening::Scrapped, self.own(), &order, scrap);
        }
        let now = self.clock.now;
        let end = if wait.0 == 0 { now } else { self.spec.disruptions.finish(now, wait) };
        self.set_timer(end, Timer::LeadTimeOver { job: number });
        if end > now + wait {
            self.note(Happening::Paused, self.own(), &order, order.quantity);
        }
    }

    pub(super) fn next_step(&mut self, number: u64) {
        let job = &mut self.jobs.open[&number];
        job.operation += 1;
        if job.operation < recipe(&self.spec, job.point).steps.end && job.good > Quantity::ZERO {
            self.jobs.ready.push(number);
        } else if let Some(job) = self.jobs.open.swap_remove(&number) {
            self.finish_job(job);
        }
    }

    fn finish_job(&mut self, Job { point, order, started, good, scrap, .. }: Job) {
        for &(part, each) in &recipe(&self.spec, point).parts {
            if let Some(account) =
                self.points[part as usize].book.accounts.get_mut(&Taker::Jobs(order.product))
            {
                account.sales.delivered.add(started * each, self.clock.now);
            }
        }
        scrap
            .iter()
            .for_each(|&(operation, scrap)| self.work.books[operation as usize].scrapped += scrap);
        // Rounding on the way must not leave a millionth to be made by a job of its own.
        let good = if (good - order.quantity).0.unsigned_abs() <= 2 * scrap.len() as u64 {
            order.quantity
        } else {
            good
        };
        self.points[point].position += good - order.quantity;
        if good > Quantity::ZERO {
            self.put_away(point, &order, good, self.fresh(point));
        }
        if good < order.quantity {
            self.watch_position(point);
        }
    }
}
