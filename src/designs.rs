//! The commands `compare`, `experiment` and `work`.

use std::io::{self, Write};
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};

use clap::Args;
use supplyline_models::ModelError;
use supplyline_models::structure::StructureBase;
use supplyline_supply_chain::{Database, Problems};

use crate::arguments::{Changes, Sureness, count};
use crate::experiment::{self, Comparison, Error, Findings, Plan, Remote, Store, Threads, Watch};
use crate::{WrongCall, console, files};

/// An experiment file or a structure may have this many bytes.
const MOST_BYTES: u64 = 16_000_000;

#[derive(Args)]
pub struct Compare {
    /// The scenarios, which are compared with the first. One alone is compared with itself as --set changes it
    #[arg(value_name = "SCENARIO", required = true)]
    scenarios: Vec<PathBuf>,
    /// Also write the tables and a report to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    runs: Runs,
    #[command(flatten)]
    sureness: Sureness,
    #[command(flatten)]
    changes: Changes,
}

#[derive(Args)]
pub struct Experiment {
    /// A TOML file that says what to vary and what to look for
    file: PathBuf,
    /// The folder for the finished runs, the tables and the report [default: the file's name and `-results`, in the working folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write the tasks to standard output as JSON Lines, and read their answers from standard input
    #[arg(long, conflicts_with_all = ["json", "threads"])]
    remote: bool,
    #[command(flatten)]
    runs: Runs,
    #[command(flatten)]
    changes: Changes,
}

#[derive(Args)]
struct Runs {
    /// Print the tables as JSON
    #[arg(long)]
    json: bool,
    /// Use this seed for all
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Run this many replications of each
    #[arg(long, value_name = "N")]
    replications: Option<NonZeroU32>,
    /// Use this many threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = count::<1024>)]
    threads: Option<NonZeroUsize>,
}

pub fn compare(Compare { scenarios, out, runs, sureness, changes }: Compare) -> anyhow::Result<()> {
    let (mut read, mut problems) = (Vec::new(), Vec::new());
    if let [only] = &scenarios[..] {
        if changes.set.is_empty() {
            Err(WrongCall(
                "give a second scenario, or say with --set what to change in this one".into(),
            ))?;
        }
        let given = Changes::default().read(only)?;
        read = vec![("as given".into(), given.clone()), ("changed".into(), changes.make(given)?)];
    }
    for (path, place) in scenarios.iter().zip(1..).filter(|_| scenarios.len() > 1) {
        // A URL may hold a password.
        let label = Some(path.display().to_string()).filter(|path| !path.contains("://"));
        let label = label.unwrap_or_else(|| format!("database {place}"));
        match changes.read(path) {
            Ok(tables) => read.push((label, tables)),
            Err(Problems(found)) => problems.extend(found.into_iter().map(|mut problem| {
                problem.source = Some(match problem.source.take() {
                    Some(source) if source != label => format!("{label}: {source}"),
                    _ => label.clone(),
                });
                problem
            })),
        }
    }
    if !problems.is_empty() {
        Err(Problems(problems))?;
    }
    out.as_deref().map(prepare).transpose()?;
    let comparison = Comparison {
        seed: runs.seed,
        replications: runs.replications,
        precision: sureness.sought(),
    };
    let findings = watched(|watch| {
        experiment::compare(&read, &comparison, Threads::new(runs.threads), watch)
    })?;
    let written = write(&findings, out.as_deref());
    written.and(print(&findings, runs.json))
}

pub fn experiment(
    Experiment { file, out, remote, runs, changes }: Experiment,
) -> anyhow::Result<()> {
    let in_file = |why: &dyn std::fmt::Display| WrongCall(format!("{}: {why}", file.display()));
    let blame = |error| match error {
        Error::Invalid(why) => in_file(&why).into(),
        other => explain(other),
    };
    let bytes = read(&file).map_err(|error| in_file(&error))?;
    let text = supplyline_models::text_of(&bytes).map_err(|why| in_file(&why))?;
    let mut plan = Plan::parse(&text).map_err(blame)?;
    (plan.seed, plan.replications) =
        (runs.seed.or(plan.seed), runs.replications.or(plan.replications));
    plan.set.extend(changes.set);
    let beside = |name: &str| {
        if name.contains("://") { name.into() } else { file.parent().unwrap_or(&file).join(name) }
    };
    let scenario = plan
        .scenario
        .as_deref()
        .ok_or_else(|| in_file(&"it needs a `scenario`, the path of the one to start from"))?;
    let tables = Changes::default().read(&beside(scenario))?;
    let structure = plan.structure.as_deref().map(|name| {
        let unreadable = |file: &str, error: io::Error| ModelError::File {
            file: file.into(),
            reason: error.to_string(),
        };
        StructureBase::load(&beside(name).to_string_lossy(), |path| {
            read(path.as_ref()).map(Into::into).map_err(|error| unreadable(path, error))
        })
    });
    let structure = structure.transpose().map_err(|error| WrongCall(error.to_string()))?;
    let experiment = experiment::Experiment::new(plan, tables, structure).map_err(blame)?;
    experiment
        .warnings()
        .iter()
        .for_each(|warning| console::tell(format_args!("warning: {warning}")));

    let out = out.unwrap_or_else(|| {
        format!("{}-results", file.file_stem().unwrap_or_default().display()).into()
    });
    prepare(&out)?;
    let mut store = Store::open(&out.join("store")).map_err(explain)?;
    if remote {
        let mut remote =
            Remote::new(io::stdin(), io::BufWriter::new(io::stdout())).map_err(explain)?;
        write(&watched(|watch| experiment.run(&mut store, &mut remote, watch))?, Some(&out))?;
        return remote.finish(&std::path::absolute(&out)?.to_string_lossy()).map_err(explain);
    }
    let findings =
        watched(|watch| experiment.run(&mut store, &mut Threads::new(runs.threads), watch))?;
    if store.reused() > 0 {
        console::tell(format_args!(
            "{} run(s) were finished before, and not made again.",
            store.reused()
        ));
    }
    let written = write(&findings, Some(&out));
    let printed = print(&findings, runs.json);
    written?;
    console::tell(format_args!("The tables and report.html are in {}.", out.display()));
    printed
}

pub fn work() -> anyhow::Result<()> {
    experiment::work(io::stdin().lock(), io::BufWriter::new(io::stdout().lock())).map_err(explain)
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    match path.metadata()? {
        file if !file.is_file() => Err(io::Error::other("it is not a plain file")),
        file if file.len() > MOST_BYTES => {
            Err(io::Error::other(format!("it is above the limit of {} MB", MOST_BYTES / 1_000_000)))
        }
        _ => std::fs::read(path),
    }
}

fn prepare(out: &Path) -> Result<(), WrongCall> {
    match Database::at(out) {
        Some(_) => Err(WrongCall("--out must be a folder here, not a database".into())),
        None => files::prepare(out),
    }
}

/// Gives an error the type by which its exit status is chosen.
fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::Invalid(why) => WrongCall(why).into(),
        Error::Scenario(problems) => problems.into(),
        other => other.into(),
    }
}

/// Shows the work's progress, and then its warnings.
fn watched(work: impl FnOnce(Watch) -> Result<Findings, Error>) -> anyhow::Result<Findings> {
    let bar = console::Progress::new();
    let findings = work(Watch {
        progress: &|done, total| bar.show(done as f64 / total as f64),
        is_cancelled: &|| false,
    });
    drop(bar);
    let findings = findings.map_err(explain)?;
    findings
        .warnings()
        .iter()
        .for_each(|warning| console::tell(format_args!("warning: {warning}")));
    Ok(findings)
}

fn write(findings: &Findings, out: Option<&Path>) -> anyhow::Result<()> {
    let Some(folder) = out else { return Ok(()) };
    for table in findings.tables() {
        files::replace(&folder.join(format!("{}.csv", table.name())), |file| {
            table.write_csv(file)
        })?;
    }
    files::replace(&folder.join("results.json"), |file| files::write_json(file, findings))?;
    files::replace(&folder.join("report.html"), |file| findings.brief().write_html(file))
}

fn print(findings: &Findings, json: bool) -> anyhow::Result<()> {
    console::print(|output| {
        if json {
            files::write_json(output, findings)
        } else {
            write!(output, "{}", findings.brief())
        }
    })
}
