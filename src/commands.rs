//! The commands that run, check and copy a scenario.

use std::io::Write;

use supplyline_supply_chain::{Database, Purpose, Scenario, Tables};

use crate::arguments::{Arguments, Check, Convert, New, Output, Resume, Run};
use crate::chain::{Chain, Overrides};
use crate::handling::{load, print, tell_warnings, write};
use crate::model::{self, ModelFile};
use crate::study::{self, Conclusion, Source};
use crate::{WrongCall, console, files};

pub fn run(
    Run { scenario, seed, replications, sureness, changes, output, hosts, keeping }: Run,
) -> anyhow::Result<()> {
    let overrides = Overrides {
        precision: sureness.sought(),
        seed,
        replications,
        keeps_log: output.needs_log(),
    };
    let chain = Chain { tables: changes.read(&scenario)?, overrides };
    deliver(
        &output,
        study::start(chain, &hosts, &keeping, &output, |scenario| prepare(scenario, &output))?,
    )
}

pub fn resume(Resume { folder, output, checkpoint_every, hosts }: Resume) -> anyhow::Result<()> {
    let found = study::reopen(&folder, checkpoint_every)?;
    let before = found.1.label.output.clone();
    if found.1.label.kind == ModelFile::KIND {
        return model::resume(
            found,
            &hosts,
            if output == Output::default() { &before } else { &output },
        );
    }
    if output.needs_log() && !before.needs_log() {
        Err(WrongCall(
            "--events and --follow need a run that was started with one of them".into(),
        ))?;
    }
    let output = if output == Output::default() { before } else { output };
    deliver(&output, study::resume::<Chain>(found, &hosts, |scenario| prepare(scenario, &output))?)
}

pub fn completions(shell: clap_complete::Shell) -> anyhow::Result<()> {
    // The generator would panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(
        shell,
        &mut <Arguments as clap::CommandFactory>::command(),
        "supplyline",
        &mut script,
    );
    console::print(|output| output.write_all(&script))
}

pub fn check(Check { scenario, changes }: Check) -> anyhow::Result<()> {
    let scenario = load(&scenario, &changes, Purpose::Run)?;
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

pub fn convert(Convert { from, changes, target }: Convert) -> anyhow::Result<()> {
    let tables = changes.make(Tables::read_everything(from)?)?;
    tables.warnings().iter().for_each(|warning| console::tell(format_args!("warning: {warning}")));
    Ok(tables.write(&target.to, target.existing())?)
}

fn prepare(scenario: &Scenario, output: &Output) -> anyhow::Result<()> {
    tell_warnings(scenario);
    let Some(out) = &output.out else { return Ok(()) };
    match Database::at(out) {
        Some(_) if output.events => {
            Err(WrongCall("--events needs a folder as --out, not a database".into()).into())
        }
        Some(database) => Ok(database.check()?),
        None => Ok(files::prepare(out)?),
    }
}

/// Prints and writes a run's results. If one of the two fails, the other is still done.
fn deliver(job: &Output, conclusion: Conclusion<Chain>) -> anyhow::Result<()> {
    let Some((scenario, replications)) = conclusion else { return Ok(()) };
    if let Some(precision) = scenario.precision() {
        let count = replications.count();
        match replications.are_precise(&scenario) {
            true => console::tell(format_args!(
                "{count} replications reached the precision {precision}."
            )),
            false => console::tell(format_args!(
                "warning: {count} replications did not reach the precision {precision}"
            )),
        }
    }
    let results = &replications.results(&scenario);
    if let Some(doubt) = results.doubt_warmup(&scenario) {
        console::tell(format_args!("warning: {doubt}"));
    }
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
