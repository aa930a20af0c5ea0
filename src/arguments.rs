//! The commands and their flags.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};
use serde::{Deserialize, Serialize};
use supplyline_orb::{Endpoint, Key, Settings};
use supplyline_supply_chain::{Change, Existing, Precision, Problems, Tables};

use crate::WrongCall;

/// Simulates a supply chain: what it will cost, and how well it will serve.
#[derive(Parser)]
#[command(name = "supplyline", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub logging: crate::logging::Logging,
    #[command(flatten)]
    pub python: crate::python::Leave,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulate a scenario and print its service and costs
    Run(Run),
    /// Go on from the last checkpoint of a run
    Resume(Resume),
    /// Run scenarios on common random numbers, and say which differences are real
    Compare(crate::designs::Compare),
    /// Sweep, search or stress a scenario, as a file describes
    Experiment(crate::designs::Experiment),
    /// Answer the tasks of `experiment --remote`, from standard input to standard output
    #[command(hide = true)]
    Work,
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
    /// Serve the web page and the HTTP API
    Serve(crate::serve::Serve),
    /// Run, check and draw general DEVS models
    #[command(subcommand)]
    Model(crate::model::Model),
    /// Wait for simulators to register, then run a scenario or a model on them
    #[command(mut_arg("listen", |listen| listen.required(true)), mut_arg("threads", |threads| threads.hide(true)))]
    Coordinator(Run),
    /// Register with a coordinator and run the models that it sends
    Simulator(Simulator),
    /// Write a key for a cluster that spans hosts
    Keygen { file: PathBuf },
    /// Show who has registered with a coordinator, and how far its run has got
    Status(crate::operate::Status),
    /// Start, pause, resume or stop a coordinator's run
    Control(crate::operate::Control),
    /// List, describe, call and watch the objects of a running broker
    #[command(subcommand)]
    Orb(crate::orb::Orb),
    /// Measure the simulation kernel
    Bench(Bench),
    /// Print a script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
}

/// What to run, and where its results go.
#[derive(Args)]
pub struct Run {
    /// A folder of CSV files, an .xlsx, .ods, .json, .toml or .db file, or a postgres:// URL
    pub scenario: PathBuf,
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N", conflicts_with = "from")]
    pub seed: Option<u64>,
    /// Run this many replications instead of the scenario's
    #[arg(long, value_name = "N")]
    pub replications: Option<NonZeroU32>,
    #[command(flatten)]
    pub sureness: Sureness,
    #[command(flatten)]
    pub changes: Changes,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub hosts: Hosts,
    #[command(flatten)]
    pub keeping: Keeping,
}

#[derive(Args, Default)]
pub struct Changes {
    /// Override or scale cells: horizon=90, 'demand.quantity*=1.2', 'inventory[site=Shop].order_up_to=40'
    #[arg(long, value_name = "CHANGE")]
    pub set: Vec<String>,
}

impl Changes {
    pub fn read(&self, scenario: &Path) -> Result<Tables, Problems> {
        self.make(Tables::read(scenario)?)
    }

    /// Makes them in order, and lists all that cannot be made.
    pub fn make(&self, mut tables: Tables) -> Result<Tables, Problems> {
        let made = self.set.iter().map(|change| tables.set(&change.parse::<Change>()?));
        let mut problems: Vec<_> = made.filter_map(Result::err).flat_map(|found| found.0).collect();
        problems.dedup();
        if problems.is_empty() { Ok(tables) } else { Err(Problems(problems)) }
    }
}

#[derive(Args)]
pub struct Sureness {
    /// Replicate until a figure's 95% half-width is this small, such as total_cost=1% or fill_rate=0.002
    #[arg(long, value_name = "FIGURE=TARGET")]
    pub precision: Option<Precision>,
    /// Give up on that precision after this many replications
    #[arg(long, value_name = "N", default_value = "1000", value_parser = count::<1_000_000>, requires = "precision")]
    max_replications: NonZeroUsize,
}

impl Sureness {
    pub fn sought(&self) -> Option<(Precision, NonZeroU32)> {
        self.precision.clone().zip(self.max_replications.try_into().ok())
    }
}

#[derive(Args)]
pub struct Resume {
    /// The folder that the run had as --checkpoint
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    #[command(flatten)]
    pub output: Output,
    /// The time on the clock from one checkpoint to the next [default: as before]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub checkpoint_every: Option<Duration>,
    #[command(flatten)]
    pub hosts: Hosts,
}

#[derive(Args, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Output {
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
}

impl Output {
    pub fn needs_log(&self) -> bool {
        self.events || self.follow.is_some()
    }

    /// As a checkpoint keeps it: fit for any working directory, and with no URL that may hold a password.
    pub fn for_later(&self) -> Self {
        let is_path = |out: &&Path| out.to_str().is_some_and(|out| !out.contains("://"));
        Self {
            out: self
                .out
                .as_deref()
                .filter(is_path)
                .and_then(|out| std::path::absolute(out).ok())
                .filter(|out| out.to_str().is_some()),
            ..self.clone()
        }
    }
}

/// Where the models run.
#[derive(Args)]
#[command(next_help_heading = "Threads and simulators")]
pub struct Hosts {
    /// Use this many threads, for the parts of one large run too [default: one for each core, for replications only]
    #[arg(long, value_name = "N", value_parser = count::<1024>)]
    pub threads: Option<NonZeroUsize>,
    /// Run through the broker on this many simulator processes, which are started on this host unless there is --listen
    #[arg(long, value_name = "N", value_parser = count::<256>)]
    pub simulators: Option<NonZeroUsize>,
    /// Wait for the simulators to register at tcp://HOST:PORT or ipc://PATH
    #[arg(long, value_name = "ENDPOINT", requires = "simulators")]
    pub listen: Option<Endpoint>,
    /// Pin sites to simulators or threads, with a CSV file of site and simulator
    #[arg(long, value_name = "FILE")]
    pub placement: Option<PathBuf>,
    /// Say on standard error where each model runs, and how far the parts may run ahead
    #[arg(long)]
    pub explain: bool,
    /// How mail travels between simulators
    #[arg(long, value_name = "WAY", default_value = "relayed", requires = "simulators")]
    pub mail: Mail,
    /// How long to wait for a newcomer when no simulator is left
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = duration, requires = "simulators")]
    pub wait: Duration,
    #[command(flatten)]
    pub network: Network,
}

impl Hosts {
    /// The flags that say where the models run, each after a space.
    pub fn as_flags(&self) -> String {
        let quoted = |text: String| format!("'{}'", text.replace('\'', r"'\''"));
        let path =
            |path: &Option<PathBuf>| path.as_ref().map(|path| quoted(path.display().to_string()));
        let given = [
            ("threads", self.threads.map(|count| count.to_string())),
            ("simulators", self.simulators.map(|count| count.to_string())),
            ("listen", self.listen.as_ref().map(|endpoint| quoted(endpoint.to_string()))),
            ("key", path(&self.network.key)),
            ("placement", path(&self.placement)),
        ];
        given
            .into_iter()
            .filter_map(|(flag, value)| Some(format!(" --{flag} {}", value?)))
            .collect()
    }
}

#[derive(Args)]
pub struct Network {
    /// The cluster's key, from `keygen`. Anything but loopback and ipc needs it
    #[arg(long, value_name = "FILE")]
    pub key: Option<PathBuf>,
    /// How long the other end may show no sign of life before it counts as lost
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = duration)]
    pub patience: Duration,
}

impl Network {
    pub fn settings(&self) -> Result<Settings, WrongCall> {
        if self.patience < Duration::from_millis(100) {
            return Err(WrongCall("--patience must be at least 100ms".into()));
        }
        let mut settings = Settings::default();
        settings.key = self
            .key
            .as_deref()
            .map(Key::read)
            .transpose()
            .map_err(|error| WrongCall(error.to_string()))?;
        settings.patience = self.patience;
        Ok(settings)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Checkpoints")]
pub struct Keeping {
    /// Save the run in this folder now and then, and on Ctrl-C or SIGTERM
    #[arg(long, value_name = "DIR")]
    pub checkpoint: Option<PathBuf>,
    /// The time on the clock from one checkpoint to the next
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = duration, requires = "checkpoint")]
    pub checkpoint_every: Duration,
    /// Halt every replication at the start of this day, as a common start for what-if runs
    #[arg(long, value_name = "DAY", requires = "checkpoint")]
    pub until: Option<f64>,
    /// Run a what-if: take over the state of the checkpoint in this folder
    #[arg(long, value_name = "DIR")]
    pub from: Option<PathBuf>,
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

/// What a planner works on, and where its answer goes.
#[derive(Args)]
pub struct Question {
    /// A folder of CSV files, an .xlsx, .ods, .json, .toml or .db file, or a postgres:// URL
    pub scenario: PathBuf,
    #[command(flatten)]
    pub changes: Changes,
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
    #[command(flatten)]
    pub changes: Changes,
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
    pub changes: Changes,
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
pub struct Simulator {
    /// Where the coordinator listens, or will
    #[arg(long, value_name = "ENDPOINT")]
    pub coordinator: Endpoint,
    /// What the coordinator calls this simulator [default: HOST-PID]
    #[arg(long)]
    pub name: Option<String>,
    /// Serve run after run, until a signal comes
    #[arg(long)]
    pub stay: bool,
    /// How long to look for a coordinator that was lost [default: 10s, or 60s if it keeps checkpoints]
    #[arg(long, value_name = "TIME", value_parser = duration, conflicts_with = "stay")]
    pub reconnect: Option<Duration>,
    #[command(flatten)]
    pub network: Network,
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

pub fn count<const MOST: usize>(text: &str) -> Result<NonZeroUsize, String> {
    text.parse()
        .ok()
        .filter(|count: &NonZeroUsize| count.get() <= MOST)
        .ok_or_else(|| format!("give a whole number from 1 to {MOST}"))
}

/// Seconds, or a number with a unit.
pub fn duration(text: &str) -> Result<Duration, String> {
    let duration = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => {
            text.parse::<jiff::SignedDuration>().ok().and_then(|signed| signed.try_into().ok())
        }
    };
    let year = Duration::from_secs(365 * 24 * 3600);
    duration.filter(|&duration| duration <= year).ok_or_else(|| {
        "give seconds, or a time such as 500ms, 10min or 2h, of at most a year".into()
    })
}

/// What tuning aims for.
#[derive(
    Clone, Copy, Default, clap::ValueEnum, serde::Serialize, serde::Deserialize, utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
#[schema(as = Objective)]
pub enum Aim {
    /// Each customer's service_level as a fill rate, at the least cost
    #[default]
    Service,
    /// The least cost
    Cost,
}

impl From<Aim> for supplyline_supply_chain::Objective {
    fn from(aim: Aim) -> Self {
        match aim {
            Aim::Service => Self::Service,
            Aim::Cost => Self::Cost,
        }
    }
}
