//! Supply chains: their tables, their activities as DEVS models, their costs and their reports.
//!
//! Programs use it through the crate `supplyline`.
//!
//! Data makes one trip, and each stage is a type:
//!
//! 1. [`Tables`] hold a scenario as text.
//! 2. [`Scenario::check`] turns them into a [`Scenario`], or lists every [`Problem`].
//! 3. `Scenario::model` describes it as a coupled model, whose kinds are in `model_base`.
//! 4. A simulator runs that, and each activity hands in its books.
//! 5. `Scenario::sample` prices the books into one ledger and reads the figures off it.
//! 6. `Replications` averages the samples into [`Results`], which print as text, JSON, CSV, a
//!    web page and a workbook.
//!
//! This crate starts no run, and opens no socket but to PostgreSQL.
//!
//! # Guarantees
//!
//! - Quantities and money are exact decimals until a figure is reported. Overflow is an error.
//! - Every cost figure is a view of the one ledger, so all views add up to the same total.
//! - Each random stream is keyed by its owner's name and purpose, so changing one part of a
//!   scenario leaves the random numbers of the rest as they were.

#![cfg_attr(
    not(all(feature = "database", feature = "html")),
    allow(dead_code, unused_imports, reason = "some code serves only those features")
)]

mod activities;
mod assembly;
mod costing;
mod declarations;
pub mod extensions;
mod import;
mod live;
mod pins;
mod planning;
#[cfg(test)]
mod reference;
mod report;
mod scenario;
mod schedule;
mod tables;
mod units;

pub use live::StockLevel;
pub use report::{Delivery, Log, Results, Table};
pub use scenario::Scenario;
pub use tables::{Change, Existing, Problem, Problems, Tables, WriteError};

// What the `supplyline` crate and program need besides. It may change in any release.
#[cfg(feature = "html")]
#[doc(hidden)]
pub use report::plotly_script;
#[doc(hidden)]
pub use {
    activities::{Message, model_base},
    declarations::declarations,
    import::{Account as ImportAccount, Import},
    live::OutsideOrder,
    planning::safety::{InventoryPlan, levels::InventoryTable},
    planning::tuning::Objective,
    report::{
        Brief, Exhibit, OrderOutcome, Precision, Replications, Sample, SavedResults, Series, inert,
    },
    scenario::Purpose,
    tables::{Database, Document, JsonRows, code::python_in, replace_file},
    units::{DAY, days, read_days, show_duration},
};

/// The rows of a run's [`Results`], one type for each table. A figure that has no value is NaN.
pub mod figures {
    pub use crate::report::declare::Row;
    pub use crate::report::figures::{
        Accuracy, Activities, Balances, Companies, Costs, Customers, Fleets, Foresight, Freight,
        Lanes, Periods, Plans, Products, Resources, Sales, Stock, Storage, Summary,
    };
}
