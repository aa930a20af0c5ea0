//! The `supplyline` command.

mod arguments;
mod bench;
mod chain;
mod cluster;
mod commands;
mod console;
mod designs;
mod experiment;
mod files;
mod forecast;
mod handling;
mod import;
mod logging;
mod model;
mod operate;
mod optimize;
mod orb;
mod python;
mod serve;
mod signals;
mod simulator;
mod study;

use std::process::ExitCode;

use arguments::{Arguments, Command, Resume, Run};
use clap::Parser;
use supplyline_supply_chain::WriteError;

/// A fault in what the user asked for or handed in, as opposed to something that went wrong.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct WrongCall(String);

fn main() -> ExitCode {
    let Arguments { command, logging, python } = Arguments::parse();
    logging.start(match &command {
        Command::Run(Run { hosts, .. }) | Command::Resume(Resume { hosts, .. }) => {
            hosts.listen.is_some()
        }
        Command::Model(model::Model::Run(flags)) => flags.run.hosts.listen.is_some(),
        other => {
            matches!(other, Command::Coordinator(_) | Command::Simulator(_) | Command::Serve(_))
        }
    });
    let runs_models = matches!(
        command,
        Command::Run(_)
            | Command::Coordinator(_)
            | Command::Resume(_)
            | Command::Model(_)
            | Command::Simulator(_)
            | Command::Compare(_)
            | Command::Experiment(_)
            | Command::Work
    );
    if let Err(error) = python.grant(runs_models) {
        console::tell(format_args!("error: {error}"));
        return ExitCode::from(2);
    }
    let done = match command {
        Command::Run(run) | Command::Coordinator(run) if model::is_model_file(&run.scenario) => {
            model::run(run)
        }
        Command::Run(run) | Command::Coordinator(run) => commands::run(run),
        Command::Model(command) => model::model(command),
        Command::Resume(resume) => commands::resume(resume),
        Command::Compare(flags) => designs::compare(flags),
        Command::Experiment(flags) => designs::experiment(flags),
        Command::Work => designs::work(),
        Command::Check(check) => commands::check(check),
        Command::New(new) => commands::new(new),
        Command::Convert(convert) => commands::convert(convert),
        Command::Import(flags) => import::import(*flags),
        Command::Forecast(flags) => forecast::forecast(flags),
        Command::Simulator(flags) => simulator::simulator(flags),
        Command::Keygen { file } => operate::keygen(&file),
        Command::Status(status) => operate::status(status),
        Command::Control(control) => operate::control(control),
        Command::Optimize(command) => optimize::optimize(command),
        Command::Serve(flags) => serve::serve(flags),
        Command::Orb(command) => orb::orb(command),
        Command::Bench(bench) => bench::bench(bench),
        Command::Completions { shell } => commands::completions(shell),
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
    if let Some(interrupted @ study::Interrupted { status, .. }) = error.downcast_ref() {
        console::tell(format_args!("{interrupted}"));
        return ExitCode::from(*status);
    }
    console::tell(format_args!("error: {error:#}"));
    let wrong_call = error.is::<WrongCall>()
        || python::was_refused()
        || matches!(error.downcast_ref(), Some(WriteError::Refused(_)));
    ExitCode::from(if wrong_call { 2 } else { 1 })
}
