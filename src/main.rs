//! The `supplyline` command.

mod arguments;
mod bench;
mod cluster;
mod commands;
mod console;
mod files;
mod forecast;
mod import;
mod optimize;
mod orb;
mod pins;
mod replicate;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::Parser;
use supplyline_supply_chain::WriteError;

/// A fault in what the user asked for or handed in, as opposed to something that went wrong.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct WrongCall(String);

fn main() -> ExitCode {
    let done = match Arguments::parse().command {
        Command::Run(run) => commands::run(run),
        Command::Check(check) => commands::check(check),
        Command::New(new) => commands::new(new),
        Command::Convert(convert) => commands::convert(convert),
        Command::Import(flags) => import::import(*flags),
        Command::Forecast(flags) => forecast::forecast(flags),
        Command::Coordinator(coordinator) => commands::coordinator(coordinator),
        Command::Simulator(simulator) => commands::simulator(simulator),
        Command::Optimize(command) => optimize::optimize(command),
        Command::Orb(command) => orb::orb(command),
        Command::Bench(bench) => bench::bench(bench),
    };
    let Err(error) = done else { return ExitCode::SUCCESS };
    let problems = match error.downcast_ref() {
        Some(WriteError::Unclear(problems)) => Some(problems),
        _ => error.downcast_ref(),
    };
    if let Some(problems) = problems {
        problems.0.iter().for_each(|problem| console::tell(format_args!("error: {problem}")));
        return ExitCode::from(2);
    }
    console::tell(format_args!("error: {error:#}"));
    let wrong_call = error.is::<WrongCall>()
        || matches!(error.downcast_ref(), Some(WriteError::Refused(_)))
        || error.downcast_ref().is_some_and(cluster::ClusterError::is_wrong_call);
    ExitCode::from(if wrong_call { 2 } else { 1 })
}
