//! Customers, sites and transport as atomic models.
//!
//! ```text
//!             orders                     orders
//!  customer ─────────▶ distribution ─────────────▶ manufacturing ─▶ …
//!      ▲                  │      ▲                      │
//!      └─── transport ◀───┘      └───── transport ◀─────┘
//!    post-dated batches            post-dated batches
//! ```
//!
//! The phases of an instant give the order of things: arrivals and finished jobs first, then one
//! phase for each priority of customer, then forecasting and planning, one for each echelon's reviews, and last the
//! departures of goods that were held back.

pub(crate) mod clock;
pub(crate) mod customer;
pub(crate) mod deliveries;
pub(crate) mod forms;
pub(crate) mod log;
pub(crate) mod message;
pub(crate) mod planners;
pub(crate) mod purchasing;
pub(crate) mod site;
pub(crate) mod tally;
pub(crate) mod transport;
mod wire;

pub use message::Message;
use serde::{Deserialize, Serialize};

use supplyline_models::{ModelBase, ModelError, Phase};

use crate::extensions::{Component, Rules};

/// The phase in which shipments arrive and jobs finish. It also means "the next step".
pub(crate) const ARRIVALS: Phase = Phase(0);

/// The phase in which customers order, given the place of their priority among all priorities.
pub(crate) fn ordering_phase(place: usize) -> Phase {
    Phase(1 + place as u32)
}

const FORECASTING: Phase = Phase((1 << 31) - 2);
pub(crate) const PLANNING: Phase = Phase((1 << 31) - 1);

fn review_phase(echelon: u32) -> Phase {
    Phase((1 << 31) + echelon)
}

const DEPARTURES: Phase = Phase(u32::MAX);

/// What an activity hands in at the end of a run.
#[derive(Serialize, Deserialize)]
pub(crate) struct Books {
    pub tallies: Tallied,
    /// Its totals at the end of each period.
    pub periods: Vec<clock::Totals>,
    pub events: Vec<log::Event>,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Tallied {
    Customer(customer::CustomerBooks),
    Site(site::SiteBooks),
    Transport(transport::TransportBooks),
    Forecasts(planners::forecast::ForecastBooks),
    Plans(Vec<planners::supply::Round>),
}

impl Books {
    fn of(tallies: Tallied) -> Self {
        Self { tallies, periods: Vec::new(), events: Vec::new() }
    }
}

/// The kinds of model that a supply chain is made of.
pub fn model_base() -> ModelBase<Message> {
    base_with(Rules::new())
}

pub(crate) fn base_with(rules: Rules) -> ModelBase<Message> {
    let same_rules = rules.clone();
    // Raise the last number when a description changes, so that older simulators are refused.
    let mut base = ModelBase::named("supply-chain", concat!(env!("CARGO_PKG_VERSION"), "+1"));
    // Whoever can build components replaces this. Without it, their base would be of another edition.
    base.add_hosted(|component: Component, _| Err(ModelError::UnknownKind(component.model)));
    base.add_hosted(|spec, origin| Ok(customer::build(spec, origin.seed())))
        .add_hosted(move |site::Distribution(spec), origin| {
            Ok(site::build(spec.ruled_by(&rules), origin.seed()))
        })
        .add_hosted(move |site::Manufacturing(spec), origin| {
            Ok(site::build(spec.ruled_by(&same_rules), origin.seed()))
        })
        .add_hosted(|spec, origin| Ok(transport::build(spec, origin.seed())))
        .add(|spec, _| planners::forecast::ForecastPlanner::new(spec))
        .add(|spec, _| planners::inventory::InventoryPlanner::new(spec))
        .add(|spec, _| planners::supply::SupplyPlanner::new(spec));
    base
}
