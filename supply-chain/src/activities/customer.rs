//! A customer: places orders from a history and from generated demand, and takes deliveries.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_models::*;

use super::tally::{Clock, Sales, Tallies};
use super::{Books, Message, Order};
use crate::tables::{CustomerId, ProductId, SiteId};
use crate::units::{Quantity, Random, Rate};

pub(crate) const DELIVERIES: &str = "deliveries";

/// Its outputs carry orders, one for each source.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct CustomerSpec {
    pub customer: CustomerId,
    pub name: String,
    pub warmup: Time,
    pub phase: Phase,
    pub outputs: Vec<Output>,
    pub load: u64,
    pub demand: Vec<DemandSpec>,
    /// By date, then row.
    pub history: Vec<Line>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct DemandSpec {
    /// The date and quantity of this line are not used.
    pub line: Line,
    /// Tells this row's random streams from the customer's others.
    pub key: String,
    pub interval: Random<Span>,
    pub quantity: Random<Quantity>,
    pub first: Option<Time>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Line {
    pub date: Time,
    pub product: ProductId,
    pub source: OutPort,
    pub quantity: Quantity,
    pub price: Rate,
}

impl Parameters for CustomerSpec {
    const KIND: &str = "customer";

    fn ports(&self) -> Ports {
        self.outputs.iter().cloned().fold(Ports::new().input(DELIVERIES), Ports::output)
    }

    fn load(&self) -> u64 {
        self.load
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CustomerBooks {
    pub customer: CustomerId,
    pub sales: Tallies<(ProductId, SiteId), Sales>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Customer {
    #[serde(skip)]
    spec: Arc<CustomerSpec>,
    clock: Clock,
    /// For each demand row, the streams of its intervals and of its quantities.
    streams: Vec<[Stream; 2]>,
    /// The date of each demand row's next order.
    upcoming: BinaryHeap<Reverse<(Time, u32)>>,
    history_read: usize,
    numbered: u64,
    /// The orders of the next instant at which it orders, ready to be sent.
    due: Vec<(OutPort, Order)>,
    next: Time,
    books: CustomerBooks,
}

impl Customer {
    pub fn new(spec: CustomerSpec, seed: Seed) -> Self {
        let streams = |row: &DemandSpec| {
            ["interval", "quantity"]
                .map(|purpose| seed.stream(&["customer", &spec.name, &row.key, purpose]))
        };
        let mut streams: Vec<[Stream; 2]> = spec.demand.iter().map(streams).collect();
        let first = |(row, (at, [intervals, _])): (&DemandSpec, (u32, &mut [Stream; 2]))| {
            Reverse((row.first.unwrap_or_else(|| Time::START + row.interval.draw(intervals)), at))
        };
        let mut customer = Self {
            clock: Clock::new(spec.warmup),
            upcoming: spec.demand.iter().zip((0..).zip(&mut streams)).map(first).collect(),
            streams,
            history_read: 0,
            numbered: 0,
            due: Vec::new(),
            next: Time::NEVER,
            books: CustomerBooks { customer: spec.customer, sales: Tallies::default() },
            spec: Arc::new(spec),
        };
        customer.prepare();
        customer
    }

    /// Draws up the orders of its next instant: generated ones by row, then those of the history.
    #[inline]
    fn prepare(&mut self) {
        let spec = &*self.spec;
        let history = &spec.history[self.history_read..];
        let generated = self.upcoming.peek().map_or(Time::NEVER, |&Reverse((date, _))| date);
        let placed = history.first().map_or(generated, |line| line.date.min(generated));
        self.next = placed;
        self.due.clear();
        let mut place = |line: &Line, quantity: Quantity| {
            if quantity > Quantity::ZERO {
                self.numbered += 1;
                self.due.push((
                    line.source,
                    Order {
                        number: self.numbered,
                        product: line.product,
                        quantity,
                        placed,
                        price: line.price,
                    },
                ));
            }
        };
        while let Some(mut top) =
            self.upcoming.peek_mut().filter(|top| top.0.0 == placed && placed != Time::NEVER)
        {
            let (row, [intervals, quantities]) =
                (&spec.demand[top.0.1 as usize], &mut self.streams[top.0.1 as usize]);
            place(&row.line, row.quantity.draw(quantities));
            top.0.0 += row.interval.draw(intervals);
        }
        for line in history.iter().take_while(|line| line.date == placed) {
            place(line, line.quantity);
            self.history_read += 1;
        }
    }

    #[inline]
    fn pass(&mut self, elapsed: Span) {
        if let Some(warmup) = self.clock.advance(elapsed) {
            self.books.sales.values_mut().for_each(|sales| sales.restart(warmup));
        }
    }
}

impl Atomic<Message> for Customer {
    #[inline]
    fn time_advance(&self) -> Span {
        self.next - self.clock.now
    }

    #[inline]
    fn phase(&self) -> Phase {
        self.spec.phase
    }

    #[inline]
    fn output(&self, outbox: &mut Outbox<Message>) {
        for &(source, order) in &self.due {
            outbox.send(source, order.into());
        }
    }

    #[inline]
    fn internal(&mut self) {
        self.pass(self.time_advance());
        self.prepare();
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Message>) {
        self.pass(elapsed);
        for batch in inbox.iter().filter_map(|(_, message)| message.batch()) {
            self.books
                .sales
                .entry((batch.order.product, batch.source))
                .or_default()
                .deliver(batch, self.clock.now);
        }
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        let mut last = self.clone();
        last.pass(elapsed);
        Some(Record::of(&Books::Customer(last.books)))
    }

    fn resume(&mut self, saved: Self) {
        *self = Self { spec: self.spec.clone(), ..saved };
    }
}
