//! The `model` commands, for general DEVS models that are written as TOML.

mod drawing;
mod feed;
mod file;
mod live;
mod pins;
mod results;
mod structure;
mod svg;
mod trace;

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use supplyline_library::model_base;
use supplyline_models::{Seed, attempt, hint};
use supplyline_supply_chain::Database;

use crate::arguments::{Hosts, Output, Run};
use crate::study::{self, Conclusion};
use crate::{WrongCall, console, files};
pub use file::{ModelFile, is_model_file};

#[derive(Subcommand)]
pub enum Model {
    /// Simulate a model and print its figures
    #[command(
        mut_arg("scenario", |it| it.value_name("FILE").help("A model file")),
        mut_arg("seed", |it| it.help("Use this seed instead of the file's")),
        mut_arg("set", |it| it.hide(true)),
        mut_arg("precision", |it| it.hide(true)),
        mut_arg("max_replications", |it| it.hide(true)),
        mut_arg("replications", |it| it.help("Run this many replications instead of the file's")),
        mut_arg("out", |it| it.help("Also write the results, and any rasters and pictures, to this folder")),
        mut_arg("placement", |it| it.help("Pin models to simulators or threads, with a CSV file of model and simulator")),
        mut_arg("until", |it| it.value_name("T").help("Halt every replication at this time, as a common start for what-if runs")),
        mut_arg("events", |it| it.hide(true)),
        mut_arg("follow", |it| it.hide(true))
    )]
    Run(Box<ModelRun>),
    /// List the kinds of model, with their parameters and ports
    List {
        /// Only this kind
        kind: Option<String>,
    },
    /// Build a model without running it
    Check {
        /// A model file
        file: PathBuf,
    },
    /// Print a diagram of a model as SVG
    Draw {
        /// A model file
        file: PathBuf,
        /// Print Graphviz DOT instead
        #[arg(long)]
        dot: bool,
    },
    /// Check, count, list and prune entity structures, which describe families of models
    #[command(subcommand)]
    Structure(structure::Command),
}

#[derive(Args)]
pub struct ModelRun {
    /// Run up to this time instead of the file's end
    #[arg(long, value_name = "T")]
    end: Option<f64>,
    #[command(flatten)]
    pub run: Run,
    #[command(flatten)]
    live: live::Flags,
}

pub fn model(command: Model) -> anyhow::Result<()> {
    match command {
        Model::Run(flags) => start(*flags),
        Model::List { kind } => list(kind.as_deref()),
        Model::Check { file } => check(&file),
        Model::Structure(command) => structure::structure(command),
        Model::Draw { file, dot } => {
            let model = ModelFile::at(&file).build(&model_base())?.0;
            let title = file.file_stem().unwrap_or_default().to_string_lossy();
            let diagram = drawing::Diagram::of(&title, &model);
            let text = if dot { diagram.dot() } else { svg::draw(&diagram) };
            console::print(|output| output.write_all(text.as_bytes()))
        }
    }
}

/// Runs a model file that was given in place of a scenario.
pub fn run(run: Run) -> anyhow::Result<()> {
    start(ModelRun { end: None, run, live: live::Flags::default() })
}

fn start(ModelRun { end, run, live }: ModelRun) -> anyhow::Result<()> {
    live.check(&run)?;
    let Run { scenario, seed, replications, sureness, changes, output, hosts, keeping } = run;
    if sureness.precision.is_some() || !changes.set.is_empty() {
        Err(crate::WrongCall("--set and --precision are for scenarios, not for models".into()))?;
    }
    let source = ModelFile { seed, replications, end, live, ..ModelFile::at(&scenario) };
    deliver(&output, study::start(source, &hosts, &keeping, &output, |_| prepare(&output))?)
}

pub fn resume(found: study::Reopened, hosts: &Hosts, output: &Output) -> anyhow::Result<()> {
    deliver(output, study::resume::<ModelFile>(found, hosts, |_| prepare(output))?)
}

fn prepare(output: &Output) -> anyhow::Result<()> {
    let refusal = match &output.out {
        _ if output.needs_log() => "--events and --follow are for scenarios; a model has --trace",
        Some(out) if Database::at(out).is_some() => "a model's --out is a folder, not a database",
        Some(folder) => return Ok(files::prepare(folder)?),
        None => return Ok(()),
    };
    Err(WrongCall(refusal.into()).into())
}

/// Prints and writes a run's results. If one of the two fails, the other is still done.
fn deliver(output: &Output, conclusion: Conclusion<ModelFile>) -> anyhow::Result<()> {
    let Some((experiment, tally)) = conclusion else { return Ok(()) };
    let results = results::Results::new(&experiment.settings, &tally);
    let written = output.out.as_deref().map_or(Ok(()), |folder| results.write(folder));
    written.and(console::print(|to| match output.json {
        // After lines of JSON, one more keeps the whole readable as JSON Lines.
        true if experiment.prints_outputs => writeln!(to, "{}", results.json()),
        true => files::write_json(to, &results.json()),
        false => write!(to, "{results}"),
    }))
}

fn list(only: Option<&str>) -> anyhow::Result<()> {
    let base = model_base();
    let mut kinds: Vec<_> = base.described().chain(base.composed()).collect();
    kinds.sort_unstable();
    if let Some(only) = only {
        let hint = hint(only, kinds.iter().map(|(kind, _)| kind));
        kinds.retain(|&(kind, _)| kind == only);
        kinds.first().ok_or_else(|| WrongCall(format!("there is no kind `{only}`{hint}")))?;
    }
    let entry = |(kind, about): (&str, &str)| {
        about.lines().fold(format!("{kind}\n"), |text, line| text + "    " + line.trim() + "\n")
    };
    let entries: Vec<String> = kinds.into_iter().map(entry).collect();
    console::print(|output| output.write_all(entries.join("\n").as_bytes()))
}

fn check(file: &Path) -> anyhow::Result<()> {
    let base = crate::python::runnable();
    let (model, settings) = ModelFile::at(file).build(&base)?;
    settings.end.map(file::end_at).transpose()?;
    let flat = model.flatten().map_err(file::wrong)?;
    for rank in flat.ranks() {
        let built = attempt(|| base.build(&flat, rank, Seed::default()).map(drop));
        let built = built.map_err(file::wrong).and_then(|built| built.map_err(file::wrong));
        built.map_err(|error| WrongCall(format!("`{}`: {error}", flat.name(rank))))?;
    }
    let (atomics, routes) = (flat.len(), flat.couplings().count());
    let ready = if settings.end.is_some() { "" } else { " with --end" };
    console::print(|output| {
        writeln!(output, "The model is ready to run{ready}: {atomics} atomics, {routes} routes.")
    })
}
