//! The lanes that leave one site, and its fleets. A batch is sent on as it leaves, dated for its
//! arrival. `dispatch` deals with the goods that cannot leave at once.

mod dispatch;
mod spec;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
pub(crate) use spec::*;
use supplyline_models::*;

use super::clock::{Boundary, Clock, Total, Totals};
use super::forms::forms;
use super::log::{Event, Happening, Journal};
use super::message::{Batch, Content, Tray};
use super::tally::{Level, Tallies, open};
use super::{ARRIVALS, Books, DEPARTURES, Message, Tallied};
use crate::tables::{Party, ProductId, SiteId, VehicleId};
use crate::units::{Money, Quantity, Random, UnitTime};

#[derive(Serialize, Deserialize)]
pub(crate) struct TransportBooks {
    pub site: SiteId,
    pub lanes: Vec<(Party, LaneBook)>,
    pub fleets: Vec<(VehicleId, u32)>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct LaneBook {
    pub shipments: u64,
    pub carried: Tallies<ProductId, Carried>,
    /// How long the units that left had waited to.
    pub waited: UnitTime,
    /// The charges by weight band.
    pub banded: Money,
    /// The vehicles of a fleet that are out on this lane.
    pub vehicles: Level,
}

/// What a lane carried of one product.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Carried {
    pub units: Quantity,
    /// The sums of its shares of each shipment, and of each one's charge by weight band.
    pub shipments: f64,
    pub banded: f64,
}

#[derive(Clone, Serialize, Deserialize)]
struct Lane {
    /// The streams of its transit times and loading times.
    streams: [Stream; 2],
    /// The departure and the journey of its latest shipment, which later batches of that instant join.
    latest: (Time, Span),
    /// The goods that wait, each with the time at which it came, and their size in all.
    queue: VecDeque<(Time, Batch)>,
    load: Size,
    /// The lines of its latest shipment, until they are shared out: each tally, units and weight.
    lines: Vec<(usize, f64, f64)>,
    /// The timetable's latest departure. Goods that were there for it may leave late.
    called: Option<Time>,
    /// Why the goods waited when the log last said.
    hindrance: Option<Happening>,
    book: LaneBook,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Transport<const USES: u8> {
    #[serde(skip)]
    spec: Arc<TransportSpec>,
    clock: Clock,
    lanes: Vec<Lane>,
    leaving: Tray,
    /// The lanes on which goods wait, and when any of them may next leave.
    waiting: Vec<usize>,
    next_dispatch: Time,
    /// The vehicles of each fleet that are at home.
    at_home: Vec<u32>,
    /// When each of the others is back, and from which lane.
    away: BinaryHeap<Reverse<(Time, usize)>>,
    periods: Vec<Totals>,
    journal: Journal,
}

forms!(Transport(spec: TransportSpec, seed) {
    /// Opening hours and disruptions.
    HOURS = spec.lanes.iter().any(|lane| !lane.schedule.is_steady());
    /// Capacities, minimum loads, timetables, fleets and tariffs.
    LOADS = spec.lanes.iter().any(|lane| lane.consolidation.is_some());
    /// Loading times.
    LOADING = spec.lanes.iter().any(|lane| lane.loading_time != Random::default());
    /// Weights and volumes.
    SIZES = !spec.sizes.is_empty();
    /// The event log.
    LOG = spec.window.logs(seed);
});

impl Lane {
    /// Shares the latest shipment among its lines: by weight, or by units if any has none.
    fn share_out(&mut self, banded: f64) {
        let weighed = self.lines.iter().all(|&(.., weight)| weight > 0.0);
        let size = |&(_, units, weight): &(usize, f64, f64)| if weighed { weight } else { units };
        let whole: f64 = self.lines.iter().map(size).sum();
        for line in self.lines.drain(..) {
            let carried = &mut self.book.carried[line.0];
            carried.shipments += size(&line) / whole;
            carried.banded += banded * size(&line) / whole;
        }
    }
}

impl<const USES: u8> Transport<USES> {
    fn new(spec: TransportSpec, seed: Seed) -> Self {
        let lane = |lane: &LaneSpec| Lane {
            streams: ["transit", "loading"]
                .map(|purpose| seed.stream(&["lane", &spec.name, &lane.destination, purpose])),
            latest: (Time::NEVER, Span::ZERO),
            queue: VecDeque::new(),
            load: Size::default(),
            lines: Vec::new(),
            called: None,
            hindrance: None,
            book: LaneBook::default(),
        };
        Self {
            clock: Clock::new(spec.window),
            lanes: spec.lanes.iter().map(lane).collect(),
            leaving: Tray::default(),
            waiting: Vec::new(),
            next_dispatch: Time::NEVER,
            at_home: spec.fleets.iter().map(|&(_, count)| count).collect(),
            away: BinaryHeap::new(),
            periods: Vec::new(),
            journal: Journal::new(spec.window, seed),
            spec: Arc::new(spec),
        }
    }

    #[inline]
    fn pass(&mut self, elapsed: Span) {
        if self.clock.advance(elapsed) {
            self.cross_boundaries();
        }
        if Self::LOADS {
            self.welcome_vehicles(self.clock.now);
        }
    }

    #[cold]
    fn cross_boundaries(&mut self) {
        while let Some(boundary) = self.clock.cross() {
            match boundary {
                Boundary::Warmup(time) => {
                    self.welcome_vehicles(time);
                    for lane in &mut self.lanes {
                        lane.lines.clear();
                        lane.book =
                            LaneBook { vehicles: lane.book.vehicles, ..LaneBook::default() };
                        lane.book.vehicles.restart(time);
                    }
                }
                Boundary::Period { .. } => {
                    let mut totals = Totals::default();
                    totals[Total::Shipments] =
                        self.lanes.iter().map(|lane| lane.book.shipments as f64).sum();
                    self.periods.push(totals);
                }
            }
        }
    }

    /// Starts a shipment, and returns the times that it takes to load and to travel.
    fn open_shipment(&mut self, index: usize) -> (Span, Span) {
        let (spec, lane) = (&self.spec.lanes[index], &mut self.lanes[index]);
        let (mut transit, mut loading) = (spec.transit_time.draw(&mut lane.streams[0]), Span::ZERO);
        if Self::LOADING {
            loading = spec.loading_time.draw(&mut lane.streams[1]);
        }
        if Self::HOURS {
            transit = match spec.schedule.speed(self.clock.now) {
                1.0 => transit,
                speed => Span::nearest(transit.0 as f64 / speed).max(transit),
            };
        }
        lane.share_out(0.0);
        lane.latest = (self.clock.now, loading + transit);
        lane.book.shipments += 1;
        (loading, transit)
    }

    /// Adds a batch to the lane's latest shipment.
    #[inline(always)]
    fn ship(&mut self, index: usize, batch: &Batch) {
        let weight = if Self::SIZES { self.unit_size(batch)[1].to_f64() } else { 0.0 };
        let lane = &mut self.lanes[index];
        let (tally, units) =
            (open(&mut lane.book.carried, batch.order.product), batch.quantity.to_f64());
        lane.book.carried[tally].units += batch.quantity;
        lane.lines.push((tally, units, units * weight));
        self.leaving.add_with(OutPort(index as u32), lane.latest.1, || Content::Batch(*batch));
        if Self::LOG {
            self.note(Happening::Departed, index, batch);
            if self.spec.lanes[index].schedule.speed(self.clock.now) < 1.0 {
                self.note(Happening::Slowed, index, batch);
            }
        }
    }

    fn note(&mut self, what: Happening, lane: usize, batch: &Batch) {
        self.journal.note(|| {
            Event::new(
                self.clock.now,
                what,
                self.spec.lanes[lane].to,
                &batch.order,
                batch.quantity,
                Some(self.spec.site),
            )
        });
    }

    #[inline]
    fn accept(&mut self, index: usize, batch: &Batch) {
        let lane = &self.lanes[index];
        // Any form may have a queue, in a what-if that has taken the lane's closure away.
        if !lane.queue.is_empty()
            || Self::LOADS && self.spec.lanes[index].consolidation.is_some()
            || Self::HOURS && !self.spec.lanes[index].schedule.is_open(self.clock.now)
        {
            return self.hold(index, *batch);
        }
        if lane.latest.0 != self.clock.now {
            self.open_shipment(index);
        }
        self.ship(index, batch);
    }
}

impl<const USES: u8> Atomic<Message> for Transport<USES> {
    fn time_advance(&self) -> Span {
        if self.leaving.is_empty() { self.next_dispatch - self.clock.now } else { Span::ZERO }
    }

    fn phase(&self) -> Phase {
        if self.leaving.is_empty() { DEPARTURES } else { ARRIVALS }
    }

    fn output(&self, outbox: &mut Outbox<Message>) {
        self.leaving.send(outbox);
    }

    fn internal(&mut self) {
        if !self.leaving.is_empty() {
            return self.leaving.clear();
        }
        self.pass(self.time_advance());
        self.dispatch();
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Message>) {
        self.pass(elapsed);
        for (InPort(lane), message) in inbox.iter() {
            let Content::Batch(batch) = &message.0 else { fail("a lane carries only goods") };
            self.accept(lane as usize, batch);
        }
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        let mut last = self.clone();
        last.pass(elapsed);
        last.lanes.iter_mut().for_each(|lane| lane.share_out(0.0));
        let lanes = self
            .spec
            .lanes
            .iter()
            .zip(last.lanes)
            .map(|(spec, lane)| (spec.to, lane.book))
            .collect();
        let tallies = Tallied::Transport(TransportBooks {
            site: self.spec.site,
            lanes,
            fleets: self.spec.fleets.clone(),
        });
        Some(Record::of(&Books {
            tallies,
            periods: last.periods,
            events: last.journal.into_events(),
        }))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
