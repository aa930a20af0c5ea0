//! The description of the lanes that leave one site.

use serde::{Deserialize, Serialize};
use supplyline_models::{Output, Parameters, Ports, Seed, Span, Time};

use crate::scenario::Window;
use crate::schedule::Schedule;
use crate::tables::{Party, SiteId, VehicleId};
use crate::units::{Quantity, Random, Rate};

/// Units, weight and volume.
pub(crate) type Size = [Quantity; 3];

/// Each lane has an input and an output, which share its index.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct TransportSpec {
    pub site: SiteId,
    pub name: String,
    pub window: Window,
    pub lanes: Vec<LaneSpec>,
    /// The vehicles of which the site has a limited number.
    pub fleets: Vec<(VehicleId, u32)>,
    /// The size of a unit of each product, if any that the site keeps has a weight or a volume.
    pub sizes: Vec<Size>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct LaneSpec {
    pub to: Party,
    /// The name of the model at the other end.
    pub destination: String,
    pub traffic: u64,
    pub transit_time: Random<Span>,
    pub loading_time: Random<Span>,
    pub schedule: Schedule,
    pub consolidation: Option<Box<Consolidation>>,
}

/// The rules of a lane on which a shipment is put together as a whole, at the end of an instant.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Consolidation {
    pub capacity: [Option<Quantity>; 3],
    pub minimum: [Option<Quantity>; 3],
    /// Zero if nothing is held back.
    pub max_wait: Span,
    /// The first departure, and the period.
    pub timetable: Option<(Time, Span)>,
    pub fleet: Option<u32>,
    /// The least weight, the rate and the minimum charge of each band, by weight.
    pub bands: Vec<(Quantity, Rate, Rate)>,
}

pub(crate) fn loading_port(destination: &str) -> String {
    format!("goods for {destination}")
}

pub(crate) fn arrival_port(destination: &str) -> String {
    format!("arrivals at {destination}")
}

impl TransportSpec {
    pub fn unfold(&mut self, seed: Seed) {
        self.lanes.iter_mut().for_each(|lane| lane.schedule.unfold(seed, self.window.horizon));
    }
}

impl Parameters for TransportSpec {
    const KIND: &str = "transportation";

    fn ports(&self) -> Ports {
        self.lanes.iter().fold(Ports::new(), |ports, lane| {
            let least = lane.loading_time.least() + lane.transit_time.least();
            ports.input(loading_port(&lane.destination)).output(
                Output::new(arrival_port(&lane.destination)).delayed(least).carrying(lane.traffic),
            )
        })
    }

    fn load(&self) -> u64 {
        self.lanes.iter().fold(1, |load, lane| load.saturating_add(lane.traffic.saturating_mul(2)))
    }
}
