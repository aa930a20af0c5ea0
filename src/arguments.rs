//! The commands and their flags.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use supplyline_supply_chain::Existing;

/// Simulates a supply chain: what it will cost, and how well it will serve.
#[derive(Parser)]
#[command(name = "supplyline", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate a scenario and print its service and costs
    Run(Run),
    /// Read a scenario and list all that is wrong with it
    Check(Check),
    /// Write a small scenario to start from
    New(New),
    /// Copy a scenario into another kind of file or database
    Convert(Convert),
    /// Make an orders table, or a whole first scenario, of a raw export
    Import(Box<crate::import::Import>),
    /// Forecast each product from the order history, and back-test the forecasts
    Forecast(Question),
    /// Work out what to stock and what to supply
    #[command(subcommand)]
    Optimize(crate::optimize::Optimize),
    /// Wait for simulators to register, then run a scenario on them
    Coordinator(Coordinator),
    /// Register with a coordinator and run the models that it sends
    Simulator(Simulator),
    /// List, describe, call and watch the objects of a running broker
    #[command(subcommand)]
    Orb(crate::orb::Orb),
    /// Measure the simulation kernel
    Bench(Bench),
}

/// What to run, and where its results go.
#[derive(Args)]
pub struct Job {
    /// A folder of CSV files, an .xlsx, .ods, .json, .toml or .db file, or a postgres:// URL
    pub scenario: PathBuf,
    /// Print the results as JSON
    #[arg(long)]
    pub json: bool,
    /// Also write the results to this folder, as JSON and as a CSV file for each table; or to a .db file or a postgres:// URL
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// With --out, also write the first replication's event log and the cost of each of its orders
    #[arg(long, requires = "out")]
    pub events: bool,
    /// Print the story of one order, such as "Ann#3", instead of the results
    #[arg(long, value_name = "ORDER", conflicts_with = "json")]
    pub follow: Option<String>,
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Run this many replications instead of the scenario's
    #[arg(long, value_name = "N")]
    pub replications: Option<NonZeroU32>,
    /// Pin sites to simulators or threads, with a CSV file of site and simulator
    #[arg(long, value_name = "FILE")]
    pub placement: Option<PathBuf>,
    /// Say on standard error where each model runs, and how far the parts may run ahead
    #[arg(long)]
    pub explain: bool,
    /// How mail travels between simulators
    #[arg(long, value_name = "WAY", default_value = "relayed", requires = "simulators")]
    pub mail: Mail,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Mail {
    /// Sorted at its source and forwarded by the coordinator
    Relayed,
    /// Straight from simulator to simulator
    Direct,
    /// Sorted by the coordinator, in the plain cycle of three calls
    Plain,
}

impl From<Mail> for supplyline_coordinator::Way {
    fn from(mail: Mail) -> Self {
        match mail {
            Mail::Relayed => Self::Relayed,
            Mail::Direct => Self::Direct,
            Mail::Plain => Self::Plain,
        }
    }
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub job: Job,
    /// Use this many threads, for the parts of one large run too [default: one for each core, for replications only]
    #[arg(long, value_name = "N", value_parser = count::<1024>)]
    pub threads: Option<NonZeroUsize>,
    /// Start this many simulator processes on this host and run through the broker
    #[arg(long, value_name = "N", value_parser = count::<256>)]
    pub simulators: Option<NonZeroUsize>,
}

/// What a planner works on, and where its answer goes.
#[derive(Args)]
pub struct Question {
    /// A folder of CSV files, an .xlsx, .ods, .json, .toml or .db file, or a postgres:// URL
    pub scenario: PathBuf,
    /// Print the answer as JSON
    #[arg(long)]
    pub json: bool,
    /// Also write it to this folder, as JSON and as a CSV file for each table
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Check {
    /// A folder of CSV files, an .xlsx, .ods, .json, .toml or .db file, or a postgres:// URL
    pub scenario: PathBuf,
}

#[derive(Args)]
pub struct New {
    #[command(flatten)]
    pub target: Target,
}

#[derive(Args)]
pub struct Convert {
    /// A folder of CSV files, an .xlsx, .ods, .json, .toml or .db file, or a postgres:// URL
    pub from: PathBuf,
    #[command(flatten)]
    pub target: Target,
}

/// Where a scenario is written.
#[derive(Args)]
pub struct Target {
    /// A folder for CSV files, an .xlsx, .json, .toml or .db file, or a postgres:// URL
    pub to: PathBuf,
    /// Replace the file or the scenario that is there
    #[arg(long)]
    pub force: bool,
}

impl Target {
    pub fn existing(&self) -> Existing {
        if self.force { Existing::Replace } else { Existing::Keep }
    }
}

#[derive(Args)]
pub struct Coordinator {
    #[command(flatten)]
    pub job: Job,
    /// Where to listen: tcp://HOST:PORT on loopback, or ipc://PATH
    #[arg(long, value_name = "ENDPOINT")]
    pub listen: String,
    /// How many simulators to wait for
    #[arg(long, value_name = "N", value_parser = count::<256>)]
    pub simulators: NonZeroUsize,
}

#[derive(Args)]
pub struct Simulator {
    /// Where the coordinator listens, or will
    #[arg(long, value_name = "ENDPOINT")]
    pub coordinator: String,
    /// What the coordinator calls this simulator [default: simulator-PID]
    #[arg(long)]
    pub name: Option<String>,
}

#[derive(Args)]
pub struct Bench {
    #[command(subcommand)]
    pub workload: Workload,
    /// Print the counts and times as JSON
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Workload {
    /// Deep, wide models in which everything happens at one instant
    Devstone {
        #[arg(ignore_case = true)]
        kind: crate::bench::Kind,
        width: NonZeroU32,
        depth: NonZeroU32,
    },
    /// A ring of atomics that each fire once in a unit of time, at random
    Hold {
        atomics: NonZeroU32,
        /// The simulated time at which to stop
        #[arg(long, value_name = "T")]
        until: f64,
    },
}

fn count<const MOST: usize>(text: &str) -> Result<NonZeroUsize, String> {
    text.parse()
        .ok()
        .filter(|count: &NonZeroUsize| count.get() <= MOST)
        .ok_or_else(|| format!("give a whole number from 1 to {MOST}"))
}
