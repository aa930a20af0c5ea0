//! The lanes that leave one site. A batch is sent on as it leaves, dated for its arrival.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_models::*;

use super::tally::{Clock, Tallies};
use super::{Batch, Books, Message};
use crate::tables::{Party, ProductId, SiteId};
use crate::units::{Quantity, Random};

/// Each lane has an input and an output, which share its index.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct TransportSpec {
    pub site: SiteId,
    pub name: String,
    pub warmup: Time,
    pub lanes: Vec<LaneSpec>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct LaneSpec {
    pub to: Party,
    /// The name of the model at the other end.
    pub destination: String,
    pub transit_time: Random<Span>,
    pub traffic: u64,
}

pub(crate) fn loading_port(destination: &str) -> String {
    format!("goods for {destination}")
}

pub(crate) fn arrival_port(destination: &str) -> String {
    format!("arrivals at {destination}")
}

impl Parameters for TransportSpec {
    const KIND: &str = "transportation";

    fn ports(&self) -> Ports {
        self.lanes.iter().fold(Ports::new(), |ports, lane| {
            let arrivals = Output::new(arrival_port(&lane.destination))
                .delayed(lane.transit_time.least())
                .carrying(lane.traffic);
            ports.input(loading_port(&lane.destination)).output(arrivals)
        })
    }

    fn load(&self) -> u64 {
        self.lanes.iter().fold(1, |load, lane| load.saturating_add(lane.traffic.saturating_mul(2)))
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TransportBooks {
    pub site: SiteId,
    pub lanes: Vec<LaneBook>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LaneBook {
    pub to: Party,
    pub shipments: u64,
    pub carried: Tallies<ProductId, Quantity>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Lane {
    stream: Stream,
    /// The departure and the transit time of its latest shipment, which later batches of that instant join.
    latest: (Time, Span),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Transport {
    #[serde(skip)]
    spec: Arc<TransportSpec>,
    clock: Clock,
    lanes: Vec<Lane>,
    leaving: Vec<(OutPort, Span, Batch)>,
    books: TransportBooks,
}

impl Transport {
    pub fn new(spec: TransportSpec, seed: Seed) -> Self {
        let lane = |lane: &LaneSpec| Lane {
            stream: seed.stream(&["lane", &spec.name, &lane.destination, "transit"]),
            latest: (Time::NEVER, Span::ZERO),
        };
        let book =
            |lane: &LaneSpec| LaneBook { to: lane.to, shipments: 0, carried: Tallies::default() };
        Self {
            clock: Clock::new(spec.warmup),
            lanes: spec.lanes.iter().map(lane).collect(),
            leaving: Vec::new(),
            books: TransportBooks { site: spec.site, lanes: spec.lanes.iter().map(book).collect() },
            spec: Arc::new(spec),
        }
    }

    fn pass(&mut self, elapsed: Span) {
        if self.clock.advance(elapsed).is_some() {
            self.books
                .lanes
                .iter_mut()
                .for_each(|book| (book.shipments, book.carried) = (0, Tallies::default()));
        }
    }

    fn ship(&mut self, index: usize, batch: Batch) {
        let (lane, book) = (&mut self.lanes[index], &mut self.books.lanes[index]);
        if lane.latest.0 != self.clock.now {
            lane.latest =
                (self.clock.now, self.spec.lanes[index].transit_time.draw(&mut lane.stream));
            book.shipments += 1;
        }
        *book.carried.entry(batch.order.product).or_default() += batch.quantity;
        self.leaving.push((OutPort(index as u32), lane.latest.1, batch));
    }
}

impl Atomic<Message> for Transport {
    fn time_advance(&self) -> Span {
        if self.leaving.is_empty() { Span::NEVER } else { Span::ZERO }
    }

    fn output(&self, outbox: &mut Outbox<Message>) {
        for &(lane, transit, batch) in &self.leaving {
            outbox.send_after(lane, transit, batch.into());
        }
    }

    fn internal(&mut self) {
        self.leaving.clear();
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Message>) {
        self.pass(elapsed);
        for (InPort(lane), batch) in
            inbox.iter().filter_map(|(port, message)| Some((port, message.batch()?)))
        {
            self.ship(lane as usize, *batch);
        }
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        let mut last = self.clone();
        last.pass(elapsed);
        Some(Record::of(&Books::Transport(last.books)))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
