//! Draws up what a customer sends of its own accord, one instant ahead.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};
use supplyline_models::{OutPort, Seed, Span, Stream, Time};

use super::{Customer, CustomerSpec, DemandSpec, Line};
use crate::activities::message::{Batch, Content, Order, Tray};
use crate::activities::purchasing::Purchasing;
use crate::units::Quantity;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Ordering<const USES: u8> {
    /// The next instant at which it sends anything, what it sends then, and how many orders that is.
    pub next: Time,
    pub tray: Tray,
    pub orders: u64,
    /// The date of each demand row's next order.
    upcoming: BinaryHeap<Reverse<(Time, u32)>>,
    /// For each demand row, the streams of its intervals and of its quantities.
    streams: Vec<[Stream; 2]>,
    history_read: usize,
    forecasts_read: usize,
    numbered: u64,
    purchasing: Purchasing,
}

/// When a row orders next. A season changes the rate of orders that come at random, by changing
/// the speed of their clock, but leaves a constant interval alone.
#[inline(always)]
fn after<const USES: u8>(
    spec: &CustomerSpec,
    row: &DemandSpec,
    last: Time,
    intervals: &mut Stream,
) -> Time {
    let interval = row.interval.draw(intervals);
    if !Customer::<USES>::SEASONS || row.line.schedule == 0 || row.interval.is_constant() {
        last + interval
    } else {
        spec.schedules[row.line.schedule as usize].finish(last, interval)
    }
}

impl<const USES: u8> Ordering<USES> {
    pub fn new(spec: &CustomerSpec, seed: Seed) -> Self {
        let streams = |row: &DemandSpec| {
            ["interval", "quantity"]
                .map(|purpose| seed.stream(&["customer", &spec.name, &row.key, purpose]))
        };
        let mut streams: Vec<[Stream; 2]> = spec.demand.iter().map(streams).collect();
        let rows = spec.demand.iter().zip(&mut streams).zip(0..);
        let upcoming = rows
            .map(|((row, [intervals, _]), at)| {
                Reverse((
                    row.first.unwrap_or_else(|| after::<USES>(spec, row, Time::START, intervals)),
                    at,
                ))
            })
            .collect();
        let purchasing = Purchasing::new(&spec.purchasing);
        let mut ordering = Self {
            next: Time::START,
            tray: Tray::default(),
            orders: 0,
            upcoming,
            streams,
            history_read: 0,
            forecasts_read: 0,
            numbered: 0,
            purchasing,
        };
        ordering.prepare(spec);
        ordering
    }

    /// Moves on to the next instant: generated orders by row, then the history, then forecasts.
    #[inline(always)]
    pub fn prepare(&mut self, spec: &CustomerSpec) {
        let generated = self.upcoming.peek().map_or(Time::NEVER, |&Reverse((date, _))| date);
        let mut dated = spec.history.get(self.history_read).map_or(Time::NEVER, |line| line.0);
        if Customer::<USES>::PLANS
            && let Some(&(issued, _)) = spec.forecasts.get(self.forecasts_read)
        {
            dated = dated.min(issued);
        }
        (self.next, self.orders) = (generated.min(dated), 0);
        self.tray.clear();
        while let Some((row, quantity)) = self.draw_due(spec) {
            self.place(spec, &row.line, quantity, row.interval.is_constant());
        }
        if dated == self.next {
            self.add_dated(spec);
        }
    }

    /// Adds the lines of the history and the forecasts that are of this instant.
    #[inline(never)]
    fn add_dated(&mut self, spec: &CustomerSpec) {
        let (now, history, forecasts) =
            (self.next, &spec.history[self.history_read..], &spec.forecasts[self.forecasts_read..]);
        for &(_, quantity, ref line) in history.iter().take_while(|line| line.0 == now) {
            self.history_read += 1;
            if Customer::<USES>::HABITS && quantity < Quantity::ZERO {
                self.send_back(spec, line, -quantity)
            } else {
                self.place(spec, line, quantity, true)
            }
        }
        for &(_, forecast) in forecasts.iter().take_while(|forecast| forecast.0 == now) {
            self.forecasts_read += 1;
            self.tray.add(spec.forecast_port(), Span::ZERO, Content::Forecast(forecast));
        }
    }

    /// The next demand row that orders at this instant, with the quantity that it draws.
    #[inline(always)]
    fn draw_due<'a>(&mut self, spec: &'a CustomerSpec) -> Option<(&'a DemandSpec, Quantity)> {
        let mut top = self
            .upcoming
            .peek_mut()
            .filter(|top| top.0.0 == self.next && self.next != Time::NEVER)?;
        let (row, [intervals, quantities]) =
            (&spec.demand[top.0.1 as usize], &mut self.streams[top.0.1 as usize]);
        top.0.0 = after::<USES>(spec, row, self.next, intervals);
        Some((row, row.quantity.draw(quantities)))
    }

    #[inline(always)]
    fn place(&mut self, spec: &CustomerSpec, line: &Line, mut quantity: Quantity, scaled: bool) {
        if Customer::<USES>::SEASONS && line.schedule != 0 && scaled {
            quantity = quantity.scaled(spec.schedules[line.schedule as usize].speed(self.next));
        }
        if quantity > Quantity::ZERO {
            self.numbered += 1;
            self.orders += 1;
            let (number, now) = (self.numbered, self.next);
            let order = move || Order::new(number, line.product, quantity, now, line.price);
            send::<USES>(&mut self.purchasing, spec, line, order, &mut self.tray);
        }
    }

    pub fn send(&mut self, spec: &CustomerSpec, line: &Line, order: Order, tray: &mut Tray) {
        send::<USES>(&mut self.purchasing, spec, line, || order, tray);
    }

    fn send_back(&mut self, spec: &CustomerSpec, line: &Line, quantity: Quantity) {
        let (vendor, order) = (
            spec.purchasing.preferred(line.route),
            Order::new(0, line.product, quantity, self.next, line.price),
        );
        let batch = Batch {
            order,
            quantity,
            source: vendor.site,
            forgone: Quantity::ZERO,
            expires: Time::NEVER,
        };
        vendor.send_after(Span::ZERO, Content::Returned(batch), &mut self.tray);
    }
}

#[inline(always)]
fn send<const USES: u8>(
    purchasing: &mut Purchasing,
    spec: &CustomerSpec,
    line: &Line,
    order: impl Fn() -> Order,
    tray: &mut Tray,
) {
    if Customer::<USES>::PLANS && spec.tells_demand {
        let Order { product, quantity, .. } = order();
        tray.add(
            OutPort(spec.forecast_port().0 + 1),
            Span::ZERO,
            Content::Demand(product, quantity),
        );
    }
    match Customer::<USES>::SOURCES {
        true => purchasing.place(&spec.purchasing, line.route, order, tray),
        false => tray.add_with(line.port, Span::ZERO, || Content::Order(order())),
    }
}
