//! Goods that wait for a fuller load, a timetable, a lane to open or a vehicle to come back.

use std::cmp::Reverse;

use supplyline_models::{Span, Time, fail};

use super::{Consolidation, Size, Transport};
use crate::activities::log::Happening;
use crate::activities::message::Batch;
use crate::units::{Money, Quantity};

const MOST_TRIPS_AT_ONCE: u32 = 1_000_000;

impl<const USES: u8> Transport<USES> {
    /// The size of one unit of a batch.
    pub(super) fn unit_size(&self, batch: &Batch) -> Size {
        self.spec.sizes.get(batch.order.product.0 as usize).copied().unwrap_or([
            Quantity::ONE,
            Quantity::ZERO,
            Quantity::ZERO,
        ])
    }

    pub(super) fn hold(&mut self, index: usize, batch: Batch) {
        let (unit, lane) = (self.unit_size(&batch), &mut self.lanes[index]);
        self.waiting.extend(lane.queue.is_empty().then_some(index));
        lane.queue.push_back((self.clock.now, batch));
        (0..3).for_each(|measure| lane.load[measure] += unit[measure] * batch.quantity);
        self.next_dispatch = self.clock.now;
    }

    pub(super) fn welcome_vehicles(&mut self, until: Time) {
        while let Some(&Reverse((time, lane))) = self.away.peek().filter(|next| next.0.0 <= until) {
            self.away.pop();
            self.lanes[lane].book.vehicles.add(-Quantity::ONE, time);
            if let Some(fleet) =
                self.spec.lanes[lane].consolidation.as_ref().and_then(|rules| rules.fleet)
            {
                self.at_home[fleet as usize] += 1;
            }
        }
    }

    /// Sends off all that can go, always from the lane whose goods have waited longest.
    pub(super) fn dispatch(&mut self) {
        let (spec, no_rules) = (self.spec.clone(), Consolidation::default());
        let oldest = |transport: &Self, index: usize| {
            transport.lanes[index].queue.front().map(|&(since, _)| Reverse((since, index)))
        };
        let mut candidates: std::collections::BinaryHeap<_> =
            self.waiting.iter().filter_map(|&index| oldest(self, index)).collect();
        let mut trips = 0;
        self.waiting.clear();
        self.next_dispatch = Time::NEVER;
        while let Some(Reverse((since, index))) = candidates.pop() {
            let rules = spec.lanes[index].consolidation.as_deref().unwrap_or(&no_rules);
            if let Some((hindrance, until)) = self.hindrance(index, rules, since) {
                self.waiting.push(index);
                self.next_dispatch = self.next_dispatch.min(until);
                self.explain(index, hindrance);
                continue;
            }
            self.send_vehicle(index, rules);
            candidates.extend(oldest(self, index));
            trips += 1;
            if trips > MOST_TRIPS_AT_ONCE {
                fail(format_args!(
                    "the goods for {} need more than {MOST_TRIPS_AT_ONCE} trips at once",
                    spec.lanes[index].destination
                ));
            }
        }
    }

    /// What keeps a lane's goods from leaving now, and when to look again.
    fn hindrance(
        &mut self,
        index: usize,
        rules: &Consolidation,
        since: Time,
    ) -> Option<(Happening, Time)> {
        let (now, lane, schedule) =
            (self.clock.now, &mut self.lanes[index], &self.spec.lanes[index].schedule);
        let reaches = |limits: &[Option<Quantity>; 3]| {
            limits
                .iter()
                .zip(lane.load)
                .any(|(limit, load)| limit.is_some_and(|limit| load >= limit))
        };
        let ready = if reaches(&rules.minimum) || reaches(&rules.capacity) {
            now
        } else {
            now.max(since + rules.max_wait)
        };
        let slot = |time: Time| {
            rules.timetable.map_or(time, |(first, period)| {
                first
                    + Span((time - first).0.checked_next_multiple_of(period.0).unwrap_or(u64::MAX))
            })
        };
        let was_called = ready == now && lane.called.is_some_and(|called| since <= called);
        if slot(ready) > now && !was_called {
            lane.called = None;
            return Some((Happening::Held, slot(ready)));
        }
        // Were a closed departure dropped, a timetable that only calls in closed hours would never ship.
        lane.called = if slot(now) == now { Some(now) } else { lane.called };
        if !schedule.is_open(now) {
            return Some((Happening::LaneClosed, schedule.next_open(now)));
        }
        let next_back = self.away.peek().map_or(Time::NEVER, |&Reverse((time, _))| time);
        rules
            .fleet
            .is_some_and(|fleet| self.at_home[fleet as usize] == 0)
            .then_some((Happening::NoVehicle, next_back))
    }

    /// Tells the log why goods wait: those that are new, or all if the reason has changed.
    fn explain(&mut self, index: usize, hindrance: Happening) {
        if self.journal.is_kept() {
            let lane = &mut self.lanes[index];
            let changed = lane.hindrance.replace(hindrance) != Some(hindrance);
            let untold: Vec<Batch> = lane
                .queue
                .iter()
                .rev()
                .take_while(|&&(since, _)| changed || since == self.clock.now)
                .map(|&(_, batch)| batch)
                .collect();
            untold.iter().rev().for_each(|batch| self.note(hindrance, index, batch));
        }
    }

    /// Fills one vehicle, oldest goods first. A batch that does not fit is split, at a whole unit if it can be.
    fn send_vehicle(&mut self, index: usize, rules: &Consolidation) {
        let (loading, transit) = self.open_shipment(index);
        let mut loaded = Size::default();
        while let Some(&(since, batch)) = self.lanes[index].queue.front() {
            let unit = self.unit_size(&batch);
            let room = (0..3)
                .filter_map(|measure| {
                    Some((rules.capacity[measure]? - loaded[measure]).holds(unit[measure]))
                })
                .min();
            let quantity = match room.filter(|&room| room < batch.quantity) {
                None => batch.quantity,
                Some(room) if room < Quantity::ONE && loaded[0] == Quantity::ZERO => {
                    room.max(Quantity(1))
                }
                Some(room) => room - Quantity(room.0 % Quantity::ONE.0),
            };
            if quantity == Quantity::ZERO || Some(since) > self.lanes[index].called {
                break;
            }
            let lane = &mut self.lanes[index];
            for measure in 0..3 {
                loaded[measure] += unit[measure] * quantity;
                lane.load[measure] -=
                    unit[measure] * batch.quantity - unit[measure] * (batch.quantity - quantity);
            }
            lane.book.waited += quantity * (self.clock.now - since);
            lane.queue[0].1.quantity -= quantity;
            if quantity == batch.quantity {
                lane.queue.pop_front();
            }
            self.ship(index, &Batch { quantity, ..batch });
        }
        let lane = &mut self.lanes[index];

        let band =
            rules.bands.iter().rfind(|&&(least, ..)| least <= loaded[1]).or(rules.bands.first());
        let charge = band
            .map_or(Money::ZERO, |&(_, rate, minimum)| (rate * loaded[1]).max(minimum.times(1)));
        lane.book.banded += charge;
        lane.share_out(charge.to_f64());
        if let Some(fleet) = rules.fleet {
            self.at_home[fleet as usize] -= 1;
            lane.book.vehicles.add(Quantity::ONE, self.clock.now);
            self.away.push(Reverse((self.clock.now + loading + transit + transit, index)));
            self.welcome_vehicles(self.clock.now);
        }
    }
}
