//! Supplyline as a library: simulate a supply chain inside your own program.
//!
//! ```
//! use supplyline::{Simulation, Tables};
//!
//! let tables = Tables::from_csv("shop", [
//!     ("settings", "setting,value\nhorizon,10"),
//!     ("products", "product,price\ntea,5"),
//!     ("sites", "site,kind\nShop,store"),
//!     ("customers", "customer,shortage\nAnn,lost"),
//!     ("demand", "customer,product,interval,first\nAnn,tea,1,0"),
//!     ("sourcing", "destination,product,source\nAnn,tea,Shop"),
//!     ("inventory", "site,product,policy,initial\nShop,tea,none,8"),
//! ]);
//! let summary = Simulation::new(&tables)?.run()?.summary();
//! assert_eq!((summary.revenue, summary.fill_rate), (40.0, 0.8));
//! # Ok::<(), supplyline::Error>(())
//! ```
//!
//! A [`Simulation`] runs every replication to its end. A [`Session`] steps through one, takes orders
//! from outside, and can be forked to try something out.
//!
//! # Guarantees
//!
//! - The results are the same as those of `supplyline run`, on any number of threads.
//! - Nothing is printed, no signal is caught and no global state is kept.
//! - No call needs an async runtime or starts one, unless it reads PostgreSQL. Calls block, so in async
//!   code give long ones to `spawn_blocking`. Every type here can be sent to another thread.
//! - A fault or a panic in a model, your own included, comes back as an [`Error`].
//!
//! # Features
//!
//! | feature | adds |
//! |---|---|
//! | `cli` (the default) | the `supplyline` program with its web service, and both below |
//! | `database` | scenarios and results in SQLite and PostgreSQL |
//! | `html` | `Results::write_html` |

mod embedding;

pub use embedding::{Error, Session, Simulation};
pub use supplyline_models::{Origin, Seed, Stream, Time};
pub use supplyline_supply_chain::extensions::{Activity, Component, Desk, News, Order, Review};
pub use supplyline_supply_chain::{
    Change, Delivery, Existing, Log, Problem, Problems, Results, Scenario, StockLevel, Table,
    Tables, WriteError, figures,
};
