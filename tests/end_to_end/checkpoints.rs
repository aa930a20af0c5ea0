//! Checkpoints, `resume` and what-if runs.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use tempfile::TempDir;

use crate::cluster::{JOB, UNBROKEN, expect_the_same, signal};
use crate::process::{copy_of, output, start};

fn text(folder: &TempDir) -> &str {
    folder.path().to_str().unwrap()
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> = folder.read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    files.sort();
    files
}

#[test]
fn an_interrupted_run_resumes_on_any_split_even_from_the_checkpoint_before() {
    let folder = tempfile::tempdir().unwrap();
    let flags = ["--checkpoint", text(&folder), "--checkpoint-every", "10ms", "--log", "info"];
    let run = start(&[&["run", "--threads", "1"], &JOB[..], &flags].concat());
    run.hear("wrote checkpoint 2");
    assert!(signal("-INT", run.id()));
    run.end().expect_failure(130, "supplyline resume");

    let damaged = copy_of(text(&folder));
    let [_, newest] = &files(damaged.path())[..] else { panic!("the last two are kept") };
    let mut bytes = fs::read(newest).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(newest, bytes).unwrap();
    let resumed =
        start(&["resume", text(&damaged), "--simulators", "3", "--checkpoint-every", "1h"]);
    assert!(expect_the_same(resumed).contains("is damaged"));

    // The same command goes on where it was, and a finished run is only printed again.
    assert!(output(&[&["run"], &JOB[..], &flags[..2]].concat()) == *UNBROKEN);
    assert!(output(&["resume", text(&folder)]) == *UNBROKEN);
    start(&[&["run"], &JOB[..], &flags[..2], &["--seed", "9"]].concat())
        .end()
        .expect_failure(2, "another scenario");

    files(damaged.path()).iter().for_each(|file| fs::write(file, "").unwrap());
    start(&["resume", text(&damaged)]).end().expect_failure(2, "only damaged checkpoints");
}

/// A shop that sells 1 a day from day 0, and gets what it orders 2 days later.
fn shop(level: u32, holding_cost: u32) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (table, rows) in [
        ("settings", "setting,value\nname,shop\nhorizon,20\nreplications,2"),
        ("products", "product\ntea"),
        ("sites", "site,kind\nMill,supplier\nShop,store"),
        ("customers", "customer\nAnn"),
        ("demand", "customer,product,interval,first\nAnn,tea,1,0"),
        ("sourcing", "destination,product,source\nAnn,*,Shop\nShop,*,Mill"),
        ("lanes", "from,to,transit_time\nMill,Shop,2"),
        (
            "inventory",
            &format!(
                "site,product,policy,order_up_to,holding_cost\nShop,tea,base-stock,{level},{holding_cost}"
            ),
        ),
    ] {
        fs::write(folder.path().join(format!("{table}.csv")), rows).unwrap();
    }
    folder
}

#[test]
fn a_checkpoint_is_the_common_start_of_what_if_runs() {
    let (trunk, folder) = (shop(5, 1), tempfile::tempdir().unwrap());
    assert_eq!(output(&["run", text(&trunk), "--checkpoint", text(&folder), "--until", "10"]), "");
    let what_if = |chain: &TempDir, flags: &[&str]| {
        start(&[&["run", text(chain), "--json", "--from", text(&folder)], flags].concat()).end()
    };
    let held = |chain: &TempDir, flags: &[&str]| {
        let results: Value =
            serde_json::from_str(&what_if(chain, flags).expect_status(0).stdout).unwrap();
        results["summary"]["holding_cost"].as_f64().unwrap()
    };
    // It holds 4 on the first day and 3 from then on. What is ordered on top on day 10 is there from day 12.
    assert_eq!(held(&trunk, &[]), 4.0 + 19.0 * 3.0);
    assert_eq!(held(&shop(9, 1), &["--simulators", "2"]), 61.0 + 8.0 * 4.0);
    assert_eq!(held(&shop(6, 1), &["--replications", "3"]), 61.0 + 8.0);
    what_if(&shop(5, 2), &[]).expect_failure(2, "inventory, line 2, column holding_cost");

    let other = tempfile::tempdir().unwrap();
    output(&["run", text(&shop(6, 1)), "--checkpoint", text(&other)]);
    fs::copy(&files(other.path())[0], folder.path().join("checkpoint-000099")).unwrap();
    start(&["resume", text(&folder)]).end().expect_failure(2, "from another scenario");
}

#[test]
fn every_example_and_its_event_log_survive_a_halt() {
    for example in ["computers", "garden-furniture", "grocery", "port-closure"] {
        let (chain, folder) = (
            copy_of(&format!("{}/examples/{example}", env!("CARGO_MANIFEST_DIR"))),
            tempfile::tempdir().unwrap(),
        );
        fs::write(
            chain.path().join("settings.csv"),
            "setting,value\nstart,2026-01-05\nhorizon,4w\nwarmup,1w",
        )
        .unwrap();
        let [whole, parts] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        output(&["run", text(&chain), "--events", "--out", text(&whole)]);
        output(&[
            "run",
            text(&chain),
            "--events",
            "--out",
            text(&parts),
            "--checkpoint",
            text(&folder),
            "--until",
            "16.3",
        ]);
        output(&["resume", text(&folder), "--simulators", "2"]);
        for file in ["results.json", "events.csv"] {
            assert!(
                fs::read(whole.path().join(file)).unwrap()
                    == fs::read(parts.path().join(file)).unwrap(),
                "{example}"
            );
        }
    }
}
