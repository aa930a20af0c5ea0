//! Supply planning: a linear program that allocates production, transport and stock to forecasts.
//!
//! Orders and jobs are released at the start of a period, and can draw only on what is in stock by
//! then. So a lead time counts as the whole periods that cover it. Customers, though, buy all
//! through a period. Where deliveries come part of the way through one, a point's stock is
//! balanced just before each delivery, against the demand since the one before.

mod causes;
mod formulation;
mod linear;
mod model;
mod penalties;
mod reading;
mod results;
mod ties;

pub(crate) use model::{Limit, SupplyModel};
use supplyline_models::{Span, Time};

use crate::tables::{CustomerId, ProductId, SiteId};

/// What the planner knows. Points are those of the scenario's network, and what is missing is 0.
#[derive(Clone, Debug, Default)]
pub(crate) struct Situation {
    pub now: Time,
    /// By point: the units on hand, less those owed.
    pub stock: Vec<f64>,
    /// By point and period: the open orders and jobs that are expected in. One that is due just as
    /// a period begins belongs to that period, and one that is overdue to the first.
    pub receipts: Vec<Vec<f64>>,
    /// The forecasts, by period.
    pub demand: Vec<(CustomerId, ProductId, Vec<f64>)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    /// Each point's come after those of the points that supply it.
    pub releases: Vec<Release>,
    /// By point and period: the stock that is left before the next delivery. Unlimited stock has none.
    pub stock: Vec<Vec<f64>>,
    pub shortfalls: Vec<Shortfall>,
    pub loads: Vec<Load>,
    /// The cost of the releases, of the stock, and of delivering to customers.
    pub cost: f64,
    pub variables: usize,
    /// Whether the solver reached the optimum. If not, this is the best plan that it found.
    pub is_optimal: bool,
}

/// An order or a job, to be placed at the start of a period.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Release {
    pub point: usize,
    /// `None` for a job.
    pub source: Option<SiteId>,
    pub period: usize,
    /// In good units.
    pub quantity: f64,
    pub lead_time: Span,
}

/// Demand that is not met in its period.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shortfall {
    pub point: usize,
    /// `None` for what the point already owes.
    pub customer: Option<CustomerId>,
    pub period: usize,
    /// The units of this period's demand that are late or lost.
    pub quantity: f64,
    /// The units that are owed at the end of the period, earlier ones included.
    pub backlog: f64,
    pub cause: Cause,
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub(crate) enum Cause {
    Limit(Limit),
    /// Nothing that is released now can be there in time.
    LeadTime,
    /// The point, or one that it depends on, never orders.
    NoSupply,
}

/// The use of a limit in one period.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Load {
    pub limit: Limit,
    pub period: usize,
    pub used: f64,
    pub capacity: f64,
    /// Whether more of it would give a better plan.
    pub is_binding: bool,
}

impl SupplyModel {
    /// The cheapest of the plans that serve best. There always is one, since demand may go short.
    pub fn plan(&self, situation: &Situation) -> Plan {
        let formulation = formulation::Formulation::new(self, situation);
        formulation.read(&formulation.program.solve())
    }
}
