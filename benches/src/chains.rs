//! Whole runs of supply chains, timed from the outside.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::measure::{command, in_turn, once};
use crate::scenarios;

fn run(ours: &Path, scenario: &Path, flags: &str) -> Command {
    command(ours, &format!("run --json {flags}"), &[scenario.as_ref()])
}

/// Times one scenario with each set of flags, against the first. All must print the same bytes.
fn splits<const N: usize>(
    title: &str,
    ours: &Path,
    scenario: &Path,
    flags: [&str; N],
) -> Result<()> {
    let runs = in_turn(flags.map(|flags| run(ours, scenario, flags)), |run| Ok(run.seconds))?;
    let (base, expected) = &runs[0];
    for (flags, (seconds, measured)) in flags.iter().zip(&runs) {
        ensure!(measured.digest == expected.digest, "{flags} changed the results");
        println!(
            "{title}, {flags}: {seconds:.3} s, largest process {:.0} MiB; {:.2}x as fast",
            measured.mebibytes,
            base / seconds
        );
    }
    Ok(())
}

pub fn simpy(ours: &Path, model: &Path) -> Result<()> {
    let scenario = scenarios::ten_stores(73_000)?;
    let commands = [
        run(ours, scenario.path(), "--threads 1"),
        command("python3", "", &[model.as_ref(), "7300".as_ref()]),
    ];
    let [(ours, _), (theirs, _)] =
        in_turn(commands, |run| Ok(run.figure("/summary/orders")? / run.seconds))?;
    println!(
        "ten stores: {ours:.0} orders a second; SimPy {theirs:.0}; {:.1}x as fast",
        ours / theirs
    );
    Ok(())
}

/// What features cost the orders that do not use them. A clock is too coarse for that, so this counts
/// instructions. The difference between two horizons leaves out reading and setting up.
pub fn features(ours: &Path) -> Result<()> {
    let count = |scenario: TempDir| -> Result<[f64; 2]> {
        let counts = scenario.path().join("counts");
        let mut valgrind = command("valgrind", "--quiet --tool=callgrind", &[]);
        valgrind.arg(format!("--callgrind-out-file={}", counts.display())).arg(ours);
        let orders = once(valgrind.args(run(ours, scenario.path(), "--threads 1").get_args()))?
            .figure("/summary/orders")?;
        let counts = std::fs::read_to_string(counts)?;
        let total = counts.lines().find_map(|line| line.strip_prefix("totals: "));
        Ok([total.context("valgrind gave no total")?.trim().parse()?, orders])
    };
    let per_order = |scenario: fn(u32) -> Result<TempDir>| -> Result<f64> {
        let (short, long) = (count(scenario(3650)?)?, count(scenario(7300)?)?);
        Ok((long[0] - short[0]) / (long[1] - short[1]))
    };
    let plain = per_order(scenarios::ten_stores)?;
    println!("ten stores: {plain:.0} instructions an order");
    for (title, each) in [
        ("beside a chain with many features", per_order(scenarios::ten_stores_and_a_dairy)?),
        ("with one feature in each model", per_order(scenarios::ten_stores_with_one_feature_each)?),
    ] {
        println!("ten stores {title}: {each:.0} instructions an order; {:.3}x", each / plain);
    }
    Ok(())
}

pub fn threads(ours: &Path, example: &Path) -> Result<()> {
    let scenario = scenarios::ten_stores(7300)?;
    splits(
        "ten stores",
        ours,
        scenario.path(),
        ["--replications 20 --threads 1", "--replications 20 --threads 2"],
    )?;
    splits("ten stores", ours, scenario.path(), ["--threads 1", "--threads 2"])?;
    splits(
        "the example",
        ours,
        example,
        ["--replications 1 --threads 1", "--replications 1 --threads 2"],
    )
}

pub fn regions(ours: &Path) -> Result<()> {
    let flags = ["--threads 1", "--threads 2", "--simulators 2", "--simulators 2 --mail direct"];
    splits("1,000 stores for a year", ours, scenarios::regions(365, 20)?.path(), flags)
}

pub fn checkpoints(ours: &Path) -> Result<()> {
    let (scenario, folder) = (scenarios::regions(730, 20)?, tempfile::tempdir()?);
    let plain = once(&mut run(ours, scenario.path(), "--threads 1"))?;
    // With the first and the last, that makes eleven or twelve.
    let flags = format!("--threads 1 --checkpoint-every {}", plain.seconds / 10.5);
    let saved = once(run(ours, scenario.path(), &flags).arg("--checkpoint").arg(folder.path()))?;
    ensure!(saved.digest == plain.digest, "checkpoints changed the results");
    let last =
        folder.path().read_dir()?.flatten().map(|file| file.file_name()).max().unwrap_or_default();
    println!(
        "1,000 stores for two years: {:.1} s; up to {} {:.2}x the time",
        plain.seconds,
        last.display(),
        saved.seconds / plain.seconds
    );
    Ok(())
}

pub fn history(ours: &Path, scenario: &Path) -> Result<()> {
    splits(
        "history",
        ours,
        scenario,
        ["--threads 1", "--simulators 2", "--simulators 2 --mail direct"],
    )
}

pub fn growth(ours: &Path) -> Result<()> {
    let scenarios =
        [scenarios::regions(60, 2)?, scenarios::regions(600, 2)?, scenarios::regions(60, 20)?];
    let [(_, small), (_, long), (_, wide)] = in_turn(
        scenarios.each_ref().map(|scenario| run(ours, scenario.path(), "--threads 1")),
        |run| Ok(run.seconds),
    )?;
    println!("ten times the horizon: {:.2}x the memory", long.mebibytes / small.mebibytes);
    println!("ten times the sites: {:.1}x the time", wide.seconds / small.seconds);
    Ok(())
}

/// 1,000 runs as an experiment, with its store, tables and report, against as many replications.
pub fn experiment(ours: &Path, example: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let (file, out) = (folder.path().join("plan.toml"), folder.path().join("out"));
    // The factor makes designs that differ, but that all take as long to simulate as the example.
    for (designs, replications) in [(50, 20), (1000, 1)] {
        let plan = format!(
            "kind = 'grid'\nscenario = {:?}\nreplications = {replications}\n\
             [[factors]]\nset = 'lanes.cost_per_shipment'\nfrom = 1\nto = {designs}\n",
            example.display().to_string()
        );
        std::fs::write(&file, plan)?;
        let commands = [
            run(ours, example, "--replications 1000"),
            command(ours, "experiment", &[file.as_ref(), "--out".as_ref(), out.as_ref()]),
        ];
        // Without its store, each round must make every run again.
        let [(plain, _), (swept, _)] = in_turn(commands, |run| {
            let _ = std::fs::remove_dir_all(&out);
            Ok(run.seconds)
        })?;
        println!(
            "{designs} designs of {replications} run(s): {swept:.2} s; 1,000 replications {plain:.2} s; {:.2}x the time",
            swept / plain
        );
    }
    Ok(())
}
