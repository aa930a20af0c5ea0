//! Files that each release wrote, which every later release must open. They are never rewritten.

use std::fs;

use serde_json::Value;

use crate::process::{copy_of, output, start};
use crate::service_client::Server;
use crate::variants::json;

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/0.1");

/// The shop sells a tea a day at 5 for ten days, and never runs out.
#[track_caller]
fn assert_is_the_shop(results: &Value) {
    assert_eq!(results["summary"]["revenue"].as_f64(), Some(50.0));
    assert_eq!(results["summary"]["fill_rate"].as_f64(), Some(1.0));
}

#[test]
fn stored_scenarios_open_whole() {
    let folder = copy_of(&format!("{STORED}/scenarios"));
    let run = |name: &str| json(&["run", folder.path().join(name).to_str().unwrap()]);
    let written = run("shop.toml");
    assert_is_the_shop(&written);
    for name in ["shop.json", "shop.xlsx", "shop.db"] {
        assert_eq!(run(name), written, "{name}");
    }
}

#[test]
fn stored_checkpoints_finish_as_unbroken_runs_do() {
    let folders: Vec<_> = fs::read_dir(format!("{STORED}/checkpoints")).unwrap().collect();
    assert!(!folders.is_empty());
    for stored in folders {
        let stored = stored.unwrap().path();
        let folder = copy_of(stored.to_str().unwrap());
        let scenario = stored.join("scenario.json");
        assert_eq!(
            output(&["resume", folder.path().to_str().unwrap(), "--json"]),
            output(&["run", scenario.to_str().unwrap(), "--json"]),
            "{}",
            stored.display()
        );
    }
}

#[test]
fn a_stored_service_database_keeps_its_scenario_and_its_run() {
    let folder = copy_of(&format!("{STORED}/service"));
    let Server { client, process: _process } = Server::start(folder.path(), &[]);
    let only = |list: &str| format!("{list}/{}", client.get(list)[0]["id"].as_str().unwrap());
    let (scenario, run) = (only("/v1/scenarios"), only("/v1/runs"));
    let again = client.complete(&format!("{scenario}/runs"), &serde_json::json!({}));
    for run in [run, again] {
        assert_is_the_shop(&client.get(&format!("{run}/results")));
    }
}

#[test]
fn a_stored_experiment_goes_on() {
    let (out, plan) = (tempfile::tempdir().unwrap(), format!("{STORED}/experiment/plan.toml"));
    fs::create_dir(out.path().join("store")).unwrap();
    fs::copy(format!("{STORED}/experiment/runs"), out.path().join("store/runs")).unwrap();
    let arguments = ["experiment", &plan, "--json", "--out", out.path().to_str().unwrap()];
    let ended = start(&arguments).end().expect_status(0);
    // Another version may have corrected a result, so it makes the runs again.
    assert_eq!(ended.stderr.contains("2 run(s)"), env!("CARGO_PKG_VERSION") == "0.1.0");
    // One tea on the shelf, which takes two days to replace, serves every second day.
    let designs = &serde_json::from_str::<Value>(&ended.stdout).unwrap()["designs"];
    assert_eq!([0, 1].map(|at| designs[at]["fill_rate"].as_f64()), [Some(0.5), Some(1.0)]);
}
