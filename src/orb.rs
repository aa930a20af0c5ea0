//! The `orb` command: lists, describes, calls and watches the objects of a running broker.

mod describe;
mod remote;
mod watch;

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::Subcommand;
pub use remote::Remote;
use serde_json::Value;
use supplyline_models::printable;
use supplyline_orb::{Error, Peer, Selector, dynamic};

use crate::{WrongCall, console};

/// A broker with a million names takes long to list them, and a suggestion is only a courtesy.
const TIME_TO_SUGGEST: Duration = Duration::from_secs(3);

#[derive(Subcommand)]
pub enum Orb {
    /// List the names of a broker's objects
    List {
        #[command(flatten)]
        remote: Remote,
        /// Only the names that begin with this, such as atomic/
        prefix: Option<String>,
        /// Print the names as JSON
        #[arg(long)]
        json: bool,
    },
    /// Show the methods that an object serves or, with no object, all that the schemas declare
    Describe {
        /// Where the broker listens: tcp://HOST:PORT or ipc://PATH
        #[arg(requires = "name")]
        endpoint: Option<String>,
        /// The object, as `orb list` names it
        name: Option<String>,
        /// The key file that the broker was started with
        #[arg(long, value_name = "FILE", requires = "endpoint")]
        key: Option<PathBuf>,
        /// Print the description as JSON
        #[arg(long)]
        json: bool,
    },
    /// Call a method with JSON arguments, and print its results as JSON
    Call {
        #[command(flatten)]
        remote: Remote,
        /// The object, as `orb list` names it
        name: String,
        /// As `method` or `Interface.method`
        method: String,
        /// An object with a field for each parameter, or - to read it from standard input
        #[arg(value_name = "JSON", default_value = "{}")]
        arguments: String,
        /// The struct as which to read an AnyPointer among the results, or `hex`
        #[arg(long = "as", value_name = "STRUCT", default_value = "supply_chain.Message")]
        read_as: String,
        /// Print the results on one line
        #[arg(long)]
        json: bool,
    },
    /// Print a broker's events as JSON Lines until it goes away
    Watch {
        #[command(flatten)]
        remote: Remote,
        /// The beginning of the topics to print; "" for all
        topic: String,
    },
}

pub fn orb(command: Orb) -> Result<()> {
    match command {
        Orb::List { remote, prefix, json } => {
            let prefix = prefix.unwrap_or_default();
            let names = remote.with(async |peer| Ok(peer.names(&prefix).await?))?;
            if json {
                return print_json(&names.into(), false);
            }
            console::print(|out| names.iter().try_for_each(|n| writeln!(out, "{}", printable(n))))
        }
        Orb::Describe { endpoint: Some(endpoint), name: Some(name), key, json } => {
            let served = Remote { endpoint, key }.with(async |peer| methods(&peer, &name).await)?;
            let silent = || anyhow::anyhow!("the host of {name:?} does not describe its objects");
            describe::print(Some(&served.ok_or_else(silent)?), json)
        }
        Orb::Describe { json, .. } => describe::print(None, json),
        Orb::Call { remote, name, method, arguments, read_as, json } => {
            print_json(&call(&remote, &name, &method, arguments, &read_as)?, json)
        }
        Orb::Watch { remote, topic } => watch::watch(&remote, &topic),
    }
}

fn call(remote: &Remote, name: &str, method: &str, text: String, read_as: &str) -> Result<Value> {
    let text = match text.as_str() {
        "-" => io::read_to_string(io::stdin())
            .map_err(|error| WrongCall(format!("cannot read the arguments: {error}")))?,
        _ => text,
    };
    let arguments = dynamic::parse(&text).map_err(|error| WrongCall(error.to_string()))?;
    let read_as = (read_as != "hex").then(|| dynamic::find_struct(read_as)).transpose();
    let read_as = read_as.map_err(|error| WrongCall(format!("--as: {error}")))?;
    remote.with(async |peer| {
        let operation = dynamic::find_operation(method, methods(&peer, name).await?.as_deref())?;
        Ok(peer.object(name).invoke(operation, &arguments, read_as).await?)
    })
}

/// What an object serves, or `None` if it does not say, as a simulator in another language need not.
async fn methods(peer: &Peer, name: &str) -> Result<Option<Vec<Selector>>> {
    match peer.object(name).describe().await {
        Ok(served) => Ok(Some(served)),
        Err(Error::NoSuchMethod(_)) => Ok(None),
        Err(Error::NoSuchObject(_)) => {
            let names = tokio::time::timeout(TIME_TO_SUGGEST, peer.names("")).await;
            let names = names.ok().and_then(Result::ok).unwrap_or_default();
            let hint = dynamic::suggestion(name, names.iter().map(String::as_str));
            Err(WrongCall(format!("there is no object named {name:?}{hint}")).into())
        }
        Err(error) => Err(error.into()),
    }
}

fn print_json(value: &Value, one_line: bool) -> Result<()> {
    let text = if one_line { format!("{value}") } else { format!("{value:#}") };
    console::print(|out| text.lines().try_for_each(|line| writeln!(out, "{}", printable(line))))
}
