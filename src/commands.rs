//! What each command does.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::Path;

use supplyline_coordinator::Placement;
use supplyline_supply_chain::{Database, Results, Scenario, Tables, model_base, show_duration};

use crate::arguments::{Check, Convert, Coordinator, Job, New, Run, Simulator};
use crate::cluster::{self, Cluster, ClusterError};
use crate::replicate::Study;
use crate::{WrongCall, console, files, pins};

pub fn run(Run { job, threads, simulators }: Run) -> anyhow::Result<()> {
    if let Some(simulators) = simulators {
        return distribute(&job, || Cluster::spawn(simulators, job.mail.into()));
    }
    let scenario = prepare(&job)?;
    let study = Study::new(&scenario)?;
    let cores = || std::thread::available_parallelism().ok();
    let total = threads.or_else(cores).map_or(1, NonZeroUsize::get);
    let placement = match job.placement {
        Some(_) => place(
            &job,
            &study,
            &(1..=total).map(|number| format!("thread-{number}")).collect::<Vec<_>>(),
        )?,
        None => Placement::for_threads(
            &study.flat,
            threads.map_or(1, |_| total / scenario.seeds().len()),
            scenario.horizon(),
        ),
    };
    explain(&job, &study, &placement);
    let workers = (total / placement.split().blocks()).min(scenario.seeds().len());
    deliver(&job, &study.on_threads(workers, &placement)?)
}

pub fn check(Check { scenario }: Check) -> anyhow::Result<()> {
    let scenario = load(&scenario)?;
    console::print(|output| {
        writeln!(output, "The scenario is ready to run: {}.", scenario.outline())
    })
}

pub fn new(New { target }: New) -> anyhow::Result<()> {
    Tables::write_starter(&target.to, target.existing())?;
    console::tell(format_args!(
        "Wrote a starter scenario. Try it with `supplyline run`, then make it your own."
    ));
    Ok(())
}

pub fn convert(Convert { from, target }: Convert) -> anyhow::Result<()> {
    let tables = Tables::read_everything(from)?;
    tables.warnings().iter().for_each(|warning| console::tell(format_args!("warning: {warning}")));
    Ok(tables.write(&target.to, target.existing())?)
}

pub fn coordinator(Coordinator { job, listen, simulators }: Coordinator) -> anyhow::Result<()> {
    distribute(&job, || Cluster::listen(&listen, simulators, job.mail.into()))
}

pub fn simulator(Simulator { coordinator, name }: Simulator) -> anyhow::Result<()> {
    Ok(cluster::simulator(model_base(), &coordinator, name.as_deref())?)
}

fn distribute(
    job: &Job,
    form: impl FnOnce() -> Result<Cluster, ClusterError>,
) -> anyhow::Result<()> {
    let scenario = prepare(job)?;
    let mut cluster = form()?;
    let study = Study::new(&scenario)?;
    let placement = place(job, &study, &cluster.hosts())?;
    explain(job, &study, &placement);
    let results = study.on_cluster(&mut cluster, &placement)?;
    cluster.shut_down();
    deliver(job, &results)
}

fn place(job: &Job, study: &Study, hosts: &[String]) -> anyhow::Result<Placement> {
    let pins = pins::read(job.placement.as_deref(), study.scenario, &study.flat, hosts)?;
    Ok(Placement::balanced(&study.flat, hosts.len(), study.scenario.horizon(), &pins))
}

fn explain(job: &Job, study: &Study, placement: &Placement) {
    if job.explain {
        console::tell(format_args!(
            "{}",
            placement.describe(&study.flat, show_duration).trim_end()
        ));
    } else if let Some(reason) = placement.lock_step() {
        console::tell(format_args!("warning: {reason}"));
    }
}

pub fn load(path: &Path) -> anyhow::Result<Scenario> {
    checked(&Tables::read(path)?)
}

/// Checks a scenario, and tells its warnings.
pub fn checked(tables: &Tables) -> anyhow::Result<Scenario> {
    let scenario = Scenario::check(tables)?;
    scenario
        .warnings()
        .iter()
        .for_each(|warning| console::tell(format_args!("warning: {warning}")));
    Ok(scenario)
}

fn prepare(job: &Job) -> anyhow::Result<Scenario> {
    let mut scenario = load(&job.scenario)?;
    job.seed.into_iter().for_each(|seed| scenario.set_seed(seed));
    job.replications.into_iter().for_each(|replications| scenario.set_replications(replications));
    if job.events || job.follow.is_some() {
        scenario.keep_log();
    }
    if let Some(out) = &job.out {
        match Database::at(out) {
            Some(_) if job.events => {
                Err(WrongCall("--events needs a folder as --out, not a database".into()))?
            }
            Some(database) => database.check()?,
            None => files::prepare(out)?,
        }
    }
    Ok(scenario)
}

/// Prints and writes a run's results. If one of the two fails, the other is still done.
fn deliver(job: &Job, results: &Results) -> anyhow::Result<()> {
    let written = write(results, job.out.as_deref(), |folder| {
        files::write_results(folder, results, job.events)
    });
    if let Some(order) = &job.follow {
        let story = results
            .log()
            .ok_or_else(|| "the run had no orders".to_owned())
            .and_then(|log| log.story(order))
            .map_err(WrongCall)?;
        return written.and(console::print(|output| write!(output, "{story}")));
    }
    written.and(print(results, job.json))
}

/// Prints and writes what a planner has worked out.
pub fn hand_over(results: &Results, json: bool, out: Option<&Path>) -> anyhow::Result<()> {
    let written = write(results, out, |folder| {
        files::prepare(folder)?;
        files::write_figures(folder, results)
    });
    written.and(print(results, json))
}

fn write(
    results: &Results,
    out: Option<&Path>,
    to_folder: impl FnOnce(&Path) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    out.map_or(Ok(()), |out| match Database::at(out) {
        Some(database) => Ok(database.write_results(results)?),
        None => to_folder(out),
    })
}

fn print(results: &Results, json: bool) -> anyhow::Result<()> {
    console::print(|output| {
        if json { files::write_json(output, results) } else { write!(output, "{results}") }
    })
}
