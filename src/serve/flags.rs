//! The flags of `serve`.

use std::num::{NonZeroU16, NonZeroU32};
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use supplyline_orb::Endpoint;

use crate::arguments::{Network, duration};

#[derive(Args)]
pub struct Serve {
    /// Where to listen. Port 0 takes any free port. Anything but loopback needs --token-file
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    pub(super) listen: String,
    /// The SQLite file that keeps scenarios and runs [default: supplyline/service.db in the user's data folder]
    #[arg(long, value_name = "FILE")]
    pub(super) database: Option<PathBuf>,
    /// A file with the token that callers must give
    #[arg(long, value_name = "FILE")]
    pub(super) token_file: Option<PathBuf>,
    /// Serve HTTPS with this PEM chain of certificates
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    pub(super) tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    pub(super) tls_key: Option<PathBuf>,
    /// Another name by which callers reach this server. May be repeated
    #[arg(long, value_name = "NAME")]
    pub(super) allow_host: Vec<String>,
    /// Let simulators register at tcp://HOST:PORT or ipc://PATH, and serve the API there through the broker
    #[arg(long, value_name = "ENDPOINT")]
    pub(super) coordinate: Option<Endpoint>,
    /// Serve the page's files from this folder
    #[arg(long, value_name = "DIR", hide = true)]
    pub(super) web: Option<PathBuf>,
    #[command(flatten)]
    pub(super) network: Network,
    #[command(flatten)]
    pub(super) limits: Limits,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct Limits {
    /// How many runs are carried out at once [default: one for each core, and at least 2]
    #[arg(long, value_name = "N")]
    pub workers: Option<NonZeroU16>,
    /// How many runs may wait
    #[arg(long, value_name = "N", default_value = "1000")]
    pub max_queue: NonZeroU32,
    /// The megabytes that a request may have, also once it is unpacked
    #[arg(long, value_name = "MB", default_value = "256")]
    max_body: NonZeroU16,
    /// How long a run may take
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = some_time)]
    pub max_run_time: Duration,
    /// How many replications a run may have
    #[arg(long, value_name = "N", default_value = "10000")]
    pub max_replications: NonZeroU32,
    /// How long a request's headers may take, and any pause in its body
    #[arg(long, value_name = "TIME", default_value = "20s", value_parser = some_time)]
    pub read_time: Duration,
    /// How many runs that have ended are kept. The oldest go first
    #[arg(long, value_name = "N", default_value = "10000")]
    pub keep_runs: NonZeroU32,
}

impl Limits {
    pub fn body_bytes(&self) -> u64 {
        u64::from(self.max_body.get()) * 1_000_000
    }
}

fn some_time(text: &str) -> Result<Duration, String> {
    Some(duration(text)?).filter(|time| !time.is_zero()).ok_or("give a time above 0".into())
}
