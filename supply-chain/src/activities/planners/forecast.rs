//! The forecast planner. It hears of each order as it is placed, so it cannot know any sooner.

use serde::{Deserialize, Serialize};
use supplyline_models::*;

use super::{Desk, FORECASTS, Rhythm};
use crate::activities::message::{Content, Forecast};
use crate::activities::{Books, FORECASTING, Message, Tallied};
use crate::planning::forecasting::{Forecaster, Score, Stretch};
use crate::tables::{CustomerId, Method, ProductId};
use crate::units::Quantity;

/// It has an input for each customer, whose index is the customer's own.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ForecastSpec {
    pub rhythm: Rhythm,
    pub customers: u32,
    pub forecaster: Forecaster,
    /// Whether the first period lacks a beginning, which would make its demand look low.
    pub starts_midway: bool,
    pub load: u64,
}

pub(crate) fn customer_port(customer: CustomerId) -> String {
    format!("from customer {}", customer.0)
}

impl Parameters for ForecastSpec {
    const KIND: &str = "forecasting";

    fn ports(&self) -> Ports {
        let outputs = Ports::new().output(Output::new(FORECASTS).promising());
        (0..self.customers).map(CustomerId).map(customer_port).fold(outputs, Ports::input)
    }

    fn load(&self) -> u64 {
        self.load
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ForecastBooks {
    pub verdicts: Vec<(ProductId, Method, Score)>,
    /// The beginning of each period, with its forecast and demand.
    pub periods: Vec<(Time, Score)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ForecastPlanner {
    spec: ForecastSpec,
    desk: Desk,
    periods: Vec<(Time, Score)>,
}

impl ForecastPlanner {
    pub fn new(spec: ForecastSpec) -> Self {
        Self { desk: Desk::new(spec.rhythm, FORECASTING), periods: Vec::new(), spec }
    }

    /// The period that begins `ahead` periods from now.
    fn period(&self, ahead: i64) -> Stretch {
        let length = self.spec.rhythm.period.0 as i64;
        let start = self.desk.now.0 as i64 + ahead * length;
        start..start + length
    }

    fn plan(&mut self) {
        let (last, rhythm) = (self.period(-1), self.spec.rhythm);
        if std::mem::take(&mut self.spec.starts_midway) {
            self.spec.forecaster.series.iter_mut().for_each(|series| series.ordered = 0.0);
        } else {
            let scored = last.start >= rhythm.window.warmup.0 as i64;
            let score = self.spec.forecaster.close_period(&last, scored);
            self.periods.extend(scored.then_some((Time(last.start as u64), score)));
        }
        let forecaster = &self.spec.forecaster;
        for series in &forecaster.series {
            let units: Vec<Quantity> = (0..rhythm.periods)
                .map(|ahead| {
                    Quantity::ONE.scaled(forecaster.forecast(
                        series,
                        &self.period(ahead as i64),
                        ahead,
                    ))
                })
                .collect();
            // Periods that are alike go as one message.
            let mut ahead = 0;
            for alike in units.chunk_by(|a, b| a == b) {
                let (from, count) = (Time(self.period(ahead).start as u64), alike.len() as i64);
                let (quantity, error) = (
                    alike[0] * Quantity::units(count as u32),
                    Quantity::ONE.scaled(series.error() * (count as f64).sqrt()),
                );
                ahead += count;
                let forecast = Forecast {
                    customer: series.customer,
                    product: series.product,
                    from,
                    to: Time(self.period(ahead).start as u64),
                    quantity,
                    error,
                };
                self.desk.tray.add(OutPort(0), Span::ZERO, Content::Forecast(forecast));
            }
        }
    }
}

impl Atomic<Message> for ForecastPlanner {
    fn time_advance(&self) -> Span {
        self.desk.time_advance()
    }

    fn phase(&self) -> Phase {
        self.desk.phase()
    }

    fn output(&self, outbox: &mut Outbox<Message>) {
        self.desk.output(outbox);
    }

    fn internal(&mut self) {
        if self.desk.wake(self.spec.rhythm) {
            self.plan();
        }
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<Message>) {
        self.desk.now += elapsed;
        for (InPort(customer), message) in inbox.iter() {
            let forecaster = &mut self.spec.forecaster;
            match message.0 {
                Content::Demand(product, quantity) => forecaster
                    .find(CustomerId(customer), product)
                    .into_iter()
                    .for_each(|series| series.ordered += quantity.to_f64()),
                Content::Forecast(own) => {
                    let stretch = own.from.0 as i64..own.to.0 as i64;
                    let since = self.desk.now.0 as i64 - self.spec.rhythm.period.0 as i64;
                    forecaster.find(own.customer, own.product).into_iter().for_each(|series| {
                        series.announced.revise(stretch.clone(), own.quantity.to_f64(), since)
                    });
                }
                _ => fail("it got mail that it has no use for"),
            }
        }
    }

    fn silence(&self, _: OutPort) -> Span {
        self.desk.time_advance()
    }

    fn results(&self, _: Span) -> Option<Record> {
        let books = ForecastBooks {
            verdicts: self.spec.forecaster.verdicts(),
            periods: self.periods.clone(),
        };
        Some(Record::of(&Books::of(Tallied::Forecasts(books))))
    }
}
