//! The `optimize` commands.

use std::io::Write;
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};

use supplyline::Simulation;
use supplyline_supply_chain::{Database, InventoryPlan, Purpose};

use crate::arguments::{Aim, Changes, Question};
use crate::handling::{checked, hand_over, load};

use crate::{WrongCall, console, files};

#[derive(Subcommand)]
pub enum Optimize {
    /// Place safety stock across the echelons, or tune the levels by simulation
    Inventory(Inventory),
    /// Plan what to make, buy and move in each period to meet the forecasts
    Supply(Question),
}

#[derive(Args)]
pub struct Inventory {
    /// A folder of CSV files, an .xlsx, .ods, .json, .toml or .db file, or a postgres:// URL
    scenario: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// Also write the results to this folder, with an inventory.csv that is ready to run
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Adjust the levels by simulation
    #[arg(long)]
    tune: bool,
    /// What to tune for
    #[arg(long, default_value = "service", requires = "tune")]
    objective: Aim,
    /// Tune on this seed instead of the scenario's
    #[arg(long, value_name = "N", requires = "tune")]
    seed: Option<u64>,
    /// Run this many replications of each trial [default: enough for about 200,000 orders]
    #[arg(long, value_name = "N", requires = "tune")]
    replications: Option<NonZeroU32>,
}

pub fn optimize(command: Optimize) -> anyhow::Result<()> {
    match command {
        Optimize::Inventory(arguments) => inventory(arguments),
        Optimize::Supply(Question { scenario, changes, json, out }) => hand_over(
            &load(&scenario, &changes, Purpose::Supply)?.plan_supply()?,
            json,
            out.as_deref(),
        ),
    }
}

fn inventory(arguments: Inventory) -> anyhow::Result<()> {
    let tables = arguments.changes.read(&arguments.scenario)?;
    let purpose = if arguments.tune { Purpose::Run } else { Purpose::Learning };
    let mut scenario = checked(&tables, purpose)?;
    if let Some(out) = &arguments.out {
        if Database::at(out).is_some() {
            Err(WrongCall("optimize inventory needs a folder as --out, not a database".into()))?;
        }
        files::prepare(out)?;
    }
    let plan = if arguments.tune {
        arguments.seed.into_iter().for_each(|seed| scenario.set_seed(seed));
        scenario
            .set_replications(arguments.replications.unwrap_or(scenario.replications_for_tuning()));
        let mut runs = 0;
        scenario.tune(&tables, arguments.objective.into(), |trial| {
            runs += 1;
            if runs % 50 == 0 {
                console::tell(format_args!("tuning: {runs} trials so far"));
            }
            Simulation::from(trial.clone()).run().map_err(|error| match error {
                supplyline::Error::Input(problems) => anyhow::Error::from(problems),
                other => other.into(),
            })
        })?
    } else {
        scenario.place_safety_stock(&tables)?
    };
    let written = arguments.out.as_deref().map_or(Ok(()), |folder| {
        files::replace(&folder.join("inventory.csv"), |file| plan.inventory.write_csv(file))?;
        files::write_figures(folder, &plan.results)?;
        write_variant(folder, &plan, &arguments)
    });
    let remarks = plan.remarks.join("\n");
    let printed = console::print(|output| {
        if arguments.json {
            console::tell(format_args!("{remarks}"));
            files::write_json(output, &plan.results)
        } else {
            writeln!(output, "{}\n{remarks}", plan.results)
        }
    });
    written.and(printed)
}

/// Writes the levels as a variant of the scenario, which is the way to run them if that is no CSV folder.
fn write_variant(folder: &Path, plan: &InventoryPlan, arguments: &Inventory) -> anyhow::Result<()> {
    // A URL may hold a password, and a variant would lack the changes.
    let given = std::fs::canonicalize(&arguments.scenario).ok();
    let given =
        given.as_deref().and_then(Path::to_str).filter(|_| arguments.changes.set.is_empty());
    let Some(given) = given else { return Ok(()) };
    let variant = folder.join("variant");
    std::fs::create_dir_all(&variant)?;
    // The variant of an earlier run would come to extend itself.
    if Path::new(given) == variant.canonicalize()? {
        return Ok(());
    }
    files::replace(&variant.join("inventory.csv"), |file| plan.inventory.write_csv(file))?;
    files::replace(&variant.join("settings.csv"), |file| {
        let mut writer = csv::Writer::from_writer(file);
        let rows = [["setting", "value"], ["extends", given], ["name", "With new levels"]];
        rows.iter().try_for_each(|row| writer.write_record(row))?;
        writer.flush()
    })?;
    let (given, variant) = (arguments.scenario.display(), variant.display());
    console::tell(format_args!("Try the levels with `supplyline compare {given} {variant}`."));
    Ok(())
}
