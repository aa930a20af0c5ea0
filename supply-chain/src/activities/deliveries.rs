//! What a customer receives, and how well that met its orders. The customer keeps this count, or
//! the site does when it hands the goods over at its counter.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use supplyline_models::{Span, Time};

use super::clock::Clock;
use super::message::Batch;
use super::tally::{Credit, Level, Tallies};
use crate::units::{Money, Quantity, UnitTime, days};

/// What one customer has received of one product from one site.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sales {
    pub delivered: Level,
    pub revenue: Money,
}

impl Sales {
    #[inline(always)]
    pub fn deliver(&mut self, batch: &Batch, now: Time) {
        self.delivered.add(batch.quantity, now);
        self.revenue += batch.order.price * batch.quantity;
    }

    pub fn restart(&mut self, now: Time) {
        self.delivered.restart(now);
        self.revenue = Money::ZERO;
    }
}

/// What can follow from those sales, for customers with penalties or payment terms.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Aftermath {
    pub late_orders: u64,
    pub lateness: UnitTime,
    pub incorrect_orders: u64,
    pub credit: Credit<Money>,
}

/// How the orders that were placed in one period fared.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Service {
    /// The orders that fell due before the horizon.
    pub due: u64,
    /// Those of them that were delivered correctly, on time and in full.
    pub perfect: u64,
    /// The orders that were complete in no time.
    instant: u64,
    /// The others that were completed, by their cycle time in days to three digits, as bits.
    slower: BTreeMap<u64, u64>,
    total_days: f64,
}

impl Service {
    pub fn merge(&mut self, other: &Self) {
        self.due += other.due;
        self.perfect += other.perfect;
        self.instant += other.instant;
        self.total_days += other.total_days;
        other
            .slower
            .iter()
            .for_each(|(&days, &count)| *self.slower.entry(days).or_default() += count);
    }

    fn completed(&self) -> u64 {
        self.instant + self.slower.values().sum::<u64>()
    }

    pub fn on_time_in_full(&self) -> f64 {
        self.perfect as f64 / self.due as f64
    }

    pub fn mean_cycle_time(&self) -> f64 {
        self.total_days / self.completed() as f64
    }

    /// The least cycle time that this share of the completed orders kept to.
    pub fn cycle_time(&self, share: f64) -> f64 {
        let (wanted, mut seen) = ((share * self.completed() as f64).max(0.5), 0);
        let mut counts = [(&0, &self.instant)].into_iter().chain(&self.slower);
        let reached = counts.find(|&(_, &count)| {
            seen += count;
            seen as f64 >= wanted - 1e-9
        });
        reached.map_or(f64::NAN, |(&days, _)| f64::from_bits(days))
    }

    #[inline]
    fn complete(&mut self, cycle_time: Span) {
        if cycle_time == Span::ZERO {
            self.instant += 1;
        } else {
            self.complete_later(cycle_time);
        }
    }

    #[inline(never)]
    fn complete_later(&mut self, cycle_time: Span) {
        let (days, mut scale) = (days(cycle_time), 1.0);
        while days * scale < 100.0 {
            scale *= 10.0;
        }
        self.total_days += days;
        *self
            .slower
            .entry((((days * scale + 0.5) as u64) as f64 / scale).to_bits())
            .or_default() += 1;
    }
}

/// What a delivery meant for its order.
#[derive(Clone, Copy)]
pub(crate) struct Receipt {
    pub lateness: Span,
    /// It is the first late part of the order.
    pub newly_late: bool,
    pub incorrect: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Deliveries {
    /// For each order that has come in part: how much, and whether any of it was late.
    partial: Tallies<u64, (Quantity, bool)>,
    pub periods: Vec<Service>,
}

impl Deliveries {
    /// The service to orders placed at a time, unless that is in the warm-up.
    #[inline(always)]
    pub fn service(&mut self, placed: Time, clock: &Clock) -> Option<&mut Service> {
        let period = clock.period_of(placed)?;
        if self.periods.len() <= period {
            self.open_periods(period);
        }
        self.periods.get_mut(period)
    }

    #[cold]
    fn open_periods(&mut self, last: usize) {
        self.periods.resize_with(last + 1, Service::default);
    }

    /// Counts a batch. `goes_wrong` is asked once for each order, when its last part comes.
    #[inline(always)]
    pub fn receive(
        &mut self,
        batch: &Batch,
        promised: Span,
        clock: &Clock,
        goes_wrong: impl FnOnce() -> bool,
    ) -> Receipt {
        let (order, due) = (&batch.order, batch.order.placed + promised);
        let (is_late, expected) = (clock.now > due, order.total - batch.forgone);
        let (is_last, was_late) = match batch.quantity < expected {
            true => self.receive_part(order.number, batch.quantity, expected, is_late),
            false => (true, false),
        };
        let incorrect = is_last && goes_wrong();
        if is_last
            && batch.forgone == Quantity::ZERO
            && let Some(service) = self.service(order.placed, clock)
        {
            service.complete(clock.now - order.placed);
            service.perfect += u64::from(!is_late && !incorrect && due < clock.window.horizon);
        }
        Receipt { lateness: clock.now - due, newly_late: is_late && !was_late, incorrect }
    }

    /// Says whether the part completes its order, and whether the one before it was late.
    #[inline(never)]
    fn receive_part(
        &mut self,
        order: u64,
        part: Quantity,
        expected: Quantity,
        is_late: bool,
    ) -> (bool, bool) {
        let (received, late) = self.partial.entry(order).or_default();
        *received += part;
        let (is_last, was_late) = (*received >= expected, std::mem::replace(late, is_late));
        if is_last {
            self.partial.swap_remove(&order);
        }
        (is_last, was_late)
    }
}
