//! The planners' commands, and their part of the report.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::process::{BICYCLES, copy_of, output};

const FURNITURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/garden-furniture");

fn json(arguments: &[&str]) -> Value {
    serde_json::from_str(&output(arguments)).unwrap()
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

#[test]
fn an_export_of_steady_months_is_forecast_to_go_on() {
    let scratch = tempfile::tempdir().unwrap();
    let [export, history, out] =
        ["sales.csv", "history", "out"].map(|name| scratch.path().join(name));
    let months: String = (1..=12).map(|month| format!("2025-{month:02}-01,Ann,tea,30\n")).collect();
    fs::write(&export, format!("date,customer,product,quantity\n{months}")).unwrap();
    output(&["import", text(&export), text(&history), "--draft"]);
    let results = json(&["forecast", text(&history), "--json", "--out", text(&out)]);
    assert_eq!(results["summary"]["periods"], 12.0);
    assert_eq!(results["summary"]["forecast"], 360.0);
    assert_eq!(fs::read_to_string(out.join("forecasts.csv")).unwrap().lines().count(), 1 + 12);
}

#[test]
fn placed_levels_are_ready_to_run() {
    let (chain, out) = (copy_of(BICYCLES), tempfile::tempdir().unwrap());
    let plan = json(&["optimize", "inventory", BICYCLES, "--json", "--out", text(out.path())]);
    assert_eq!(plan["summary"]["proven_optimal"], 1.0);
    let levels = fs::read(out.path().join("inventory.csv")).unwrap();
    assert_ne!(levels, fs::read(chain.path().join("inventory.csv")).unwrap());
    fs::write(chain.path().join("inventory.csv"), levels).unwrap();
    let summary = |scenario: &Path| {
        json(&["run", text(scenario), "--replications", "1", "--json"])["summary"].take()
    };
    assert_eq!(summary(chain.path()), summary(&out.path().join("variant")));
}

#[test]
fn every_planner_learns_from_a_history_that_ends_at_the_start() {
    let scratch = tempfile::tempdir().unwrap();
    let [export, history] = ["sales.csv", "history"].map(|name| scratch.path().join(name));
    let days: String = (1..=28).map(|day| format!("2026-02-{day:02},Ann,tea,3\n")).collect();
    fs::write(&export, format!("date,customer,product,quantity\n{days}")).unwrap();
    output(&["import", text(&export), text(&history), "--draft"]);
    let ask = |command: &[&str]| {
        let next =
            ["--set", "start=2026-03-01", "--set", "horizon=4w", "--set", "warmup=0", "--json"];
        json(&[command, &[text(&history)], &next].concat())
    };
    let near = |found: &Value, units: f64| (found.as_f64().unwrap() - units).abs() < 1e-6;
    // 21 a week, for 13 weeks and for 4.
    assert!(near(&ask(&["forecast"])["summary"]["forecast"], 273.0));
    assert!(near(&ask(&["optimize", "supply"])["summary"]["forecast"], 84.0));
    // Demand never varies, unless days outside the history are counted.
    assert!(near(&ask(&["optimize", "inventory"])["stock"][0]["safety_stock"], 0.0));
}

#[test]
fn a_planned_run_is_the_same_on_simulators_and_reports_its_plans() {
    let (chain, out) = (copy_of(FURNITURE), tempfile::tempdir().unwrap());
    fs::write(chain.path().join("settings.csv"), "setting,value\nhorizon,6w\n").unwrap();
    let run = ["run", text(chain.path()), "--json"];
    let whole = output(&[&run[..], &["--out", text(out.path())]].concat());
    assert_eq!(whole, output(&[&run[..], &["--simulators", "3"]].concat()));
    let report = fs::read_to_string(out.path().join("report.html")).unwrap();
    assert!(report.contains("Units forecast for each period"));
    assert!(report.contains("what the supply plan expected"));
}
