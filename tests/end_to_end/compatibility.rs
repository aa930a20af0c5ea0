//! Files that each release wrote, which every later release must open. They are never rewritten.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::process::{copy_of, output, start};
use crate::service_client::Server;
use crate::variants::json;

fn within(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    paths
}

/// The folder of this name from each release.
fn stored(name: &str) -> impl Iterator<Item = PathBuf> {
    let releases = within(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored"));
    releases.into_iter().map(move |release| release.join(name))
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// The shop sells a tea a day at 5 for ten days, and never runs out.
#[track_caller]
fn assert_is_the_shop(results: &Value) {
    assert_eq!(results["summary"]["revenue"].as_f64(), Some(50.0));
    assert_eq!(results["summary"]["fill_rate"].as_f64(), Some(1.0));
}

#[test]
fn stored_scenarios_open_whole() {
    for folder in stored("scenarios") {
        let written = json(&["run", text(&folder.join("shop.toml"))]);
        assert_is_the_shop(&written);
        for scenario in within(folder) {
            assert_eq!(json(&["run", text(&scenario)]), written, "{}", scenario.display());
        }
    }
}

#[test]
fn stored_checkpoints_finish_as_unbroken_runs_do() {
    for stored in stored("checkpoints").flat_map(within) {
        let folder = copy_of(text(&stored));
        let [scenario, model] = ["scenario.json", "model.toml"].map(|name| stored.join(name));
        let source = if scenario.exists() { scenario } else { model };
        let flags = fs::read_to_string(stored.join("flags")).unwrap_or_default();
        let unbroken = Vec::from_iter(
            ["run", text(&source), "--json"].into_iter().chain(flags.split_whitespace()),
        );
        assert_eq!(
            output(&["resume", text(folder.path()), "--json"]),
            output(&unbroken),
            "{}",
            stored.display()
        );
    }
}

#[test]
fn a_stored_service_database_keeps_its_scenario_and_its_runs() {
    for stored in stored("service") {
        let folder = copy_of(text(&stored));
        let Server { client, process: _process } = Server::start(folder.path(), &[]);
        let runs = client.get("/v1/runs");
        assert_eq!(runs.as_array().unwrap().len(), 5);
        for run in runs.as_array().unwrap() {
            let path = format!("/v1/runs/{}", run["id"].as_str().unwrap());
            let results = client.get(&format!("{path}/results"));
            assert!(run["state"] == "done" && results.is_object());
            if run["kind"] == "run" {
                assert_is_the_shop(&results);
                assert_eq!(client.get(&format!("{path}/orders"))["total"], 10);
                assert!(client.fetch(&format!("{path}/report")).text().contains("Shop"));
            }
        }
        let scenario = client.get("/v1/scenarios")[0]["id"].take();
        let again = format!("/v1/scenarios/{}/runs", scenario.as_str().unwrap());
        let again = client.complete(&again, &serde_json::json!({}));
        assert_is_the_shop(&client.get(&format!("{again}/results")));
    }
}

#[test]
fn a_stored_experiment_goes_on() {
    for stored in stored("experiment") {
        let (out, plan) = (tempfile::tempdir().unwrap(), stored.join("plan.toml"));
        fs::create_dir(out.path().join("store")).unwrap();
        fs::copy(stored.join("runs"), out.path().join("store/runs")).unwrap();
        let ended = start(&["experiment", text(&plan), "--json", "--out", text(out.path())])
            .end()
            .expect_status(0);
        // Another version may have corrected a result, so it makes the runs again.
        let is_ours = stored.parent().unwrap().ends_with(env!("CARGO_PKG_VERSION"));
        assert_eq!(ended.stderr.contains("2 run(s)"), is_ours);
        // One tea on the shelf, which takes two days to replace, serves every second day.
        let designs = &serde_json::from_str::<Value>(&ended.stdout).unwrap()["designs"];
        assert_eq!([0, 1].map(|at| designs[at]["fill_rate"].as_f64()), [Some(0.5), Some(1.0)]);
    }
}
