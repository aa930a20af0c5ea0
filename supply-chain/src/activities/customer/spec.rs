//! The description of a customer.

use serde::{Deserialize, Serialize};
use supplyline_models::{OutPort, Parameters, Phase, Ports, Seed, Span, Time};

use crate::activities::message::Forecast;
use crate::activities::purchasing::PurchasingSpec;
use crate::scenario::Window;
use crate::schedule::Schedule;
use crate::tables::{CustomerId, ProductId};
use crate::units::{Quantity, Random, Rate};

pub(crate) const DELIVERIES: &str = "deliveries";
pub(crate) const DEMAND: &str = "demand";
pub(crate) const FORECASTS: &str = "forecasts";

/// It has an output for the orders to each source, then one for its forecasts, and one that
/// tells the forecast planner of its demand.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct CustomerSpec {
    pub customer: CustomerId,
    pub name: String,
    pub window: Window,
    pub phase: Phase,
    pub promised_time: Span,
    pub purchasing: PurchasingSpec,
    /// For the products that have several sources: the route, by product.
    pub routes: Vec<(ProductId, u32)>,
    /// Seasons and surges. The first is steady.
    pub schedules: Vec<Schedule>,
    pub demand: Vec<DemandSpec>,
    /// By date, then row. A negative quantity is a return.
    pub history: Vec<(Time, Quantity, Line)>,
    /// By the date on which they are issued.
    pub forecasts: Vec<(Time, Forecast)>,
    pub habits: Option<Habits>,
    pub tells_demand: bool,
    /// What can be ordered from outside, by product.
    pub catalogue: Vec<Line>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct DemandSpec {
    pub line: Line,
    /// Tells this row's random streams from the customer's others.
    pub key: Box<str>,
    pub interval: Random<Span>,
    pub quantity: Random<Quantity>,
    pub first: Option<Time>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Line {
    pub product: ProductId,
    pub route: u32,
    pub schedule: u32,
    /// The output to its preferred source.
    pub port: OutPort,
    pub price: Rate,
}

/// What a customer does after a delivery.
#[derive(Serialize, Deserialize)]
pub(crate) struct Habits {
    pub incorrect_rate: f64,
    pub return_rate: f64,
    pub resale_rate: f64,
    pub return_time: Random<Span>,
    pub payment_terms: Span,
    /// For each late order, each late unit and day, and each incorrect order.
    pub penalties: [f64; 3],
}

impl CustomerSpec {
    pub fn unfold(&mut self, seed: Seed) {
        self.purchasing.unfold(seed, self.window.horizon);
        self.schedules.iter_mut().for_each(|schedule| schedule.unfold(seed, self.window.horizon));
    }

    pub fn forecast_port(&self) -> OutPort {
        OutPort(self.purchasing.vendors.len() as u32)
    }
}

impl Parameters for CustomerSpec {
    const KIND: &str = "customer";

    fn ports(&self) -> Ports {
        let orders = self.purchasing.vendors.iter().map(|vendor| vendor.output.clone());
        orders.fold(Ports::new().input(DELIVERIES), Ports::output).output(FORECASTS).output(DEMAND)
    }

    fn load(&self) -> u64 {
        self.purchasing
            .vendors
            .iter()
            .fold(1, |load, vendor| load.saturating_add(vendor.output.traffic))
    }
}
