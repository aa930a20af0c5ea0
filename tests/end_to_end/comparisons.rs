//! `compare`, `--precision`, and the warning about a short warm-up.

use serde_json::Value;

use crate::process::{output, start};
use crate::variants::{Folder, json};

const POISSON: &str = "settings.extends = 'shop.toml'
customers = [{ customer = 'Ann', shortage = 'backorder' }]
demand = [{ customer = 'Ann', product = 'tea', interval = 'exponential(0.5)', first = '(default)' }]";

/// Two scenarios whose revenues differ by 1 for each of 2 orders a day over 10 days.
fn pair(folder: &Folder) -> [String; 2] {
    let base =
        format!("{POISSON}\ninventory = [{{ site = 'Shop', product = 'tea', order_up_to = 99 }}]");
    let dearer = "settings.extends = 'base.toml'\nproducts = [{ product = 'tea', price = 6 }]";
    [folder.write("base.toml", &base), folder.write("dearer.toml", dearer)]
}

fn difference(results: &Value, figure: &str) -> Value {
    results["differences"]
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["figure"] == figure)
        .unwrap()
        .clone()
}

#[test]
fn identical_scenarios_are_exactly_equal_and_still_told_apart() {
    let folder = Folder::new();
    let path = folder.write("random.toml", POISSON);
    let results = json(&["compare", &path, &path, "--replications", "5"]);
    let rows = results["differences"].as_array().unwrap();
    assert!(rows.len() > 30 && results["scenarios"][0]["demand_half_width"].as_f64() > Some(0.0));
    for row in rows {
        assert!(row["mean"] == 0 && row["half_width"] == 0 && row["verdict"] == "same", "{row}");
        assert_eq!(row["scenario"], format!("{path} (2)"));
    }
}

#[test]
fn one_scenario_is_compared_with_itself_as_changed() {
    let shop = Folder::new();
    let path = shop.path("shop.toml");
    // Ten sales, each dearer by 1.
    let row = difference(&json(&["compare", &path, "--set", "products.price=6"]), "revenue");
    assert!(row["mean"] == 10 && row["verdict"] == "higher", "{row}");
    start(&["compare", &path]).end().expect_failure(2, "give a second scenario");
}

#[test]
fn a_row_for_every_product_that_changes_none_draws_a_warning() {
    let folder = Folder::new();
    let row = "{ site = 'Shop', product = '*', policy = 'base-stock', order_up_to = 9 }";
    let path =
        folder.write("more.toml", &format!("settings.extends = 'shop.toml'\ninventory = [{row}]"));
    assert!(start(&["check", &path]).end().stderr.contains("leaves the 1 row(s) that it covers"));
}

#[test]
fn one_run_is_exact_only_if_nothing_is_random() {
    let folder = Folder::new();
    let [base, dearer] = pair(&folder);
    let row = difference(&json(&["compare", &base, &dearer]), "revenue");
    assert!(row["half_width"].is_null() && row["verdict"] == "unknown");
    let out = folder.path("out");
    let steady =
        ["compare", &base, &dearer, "--set", "demand.interval=1", "--set", "name=", "--out", &out];
    let row = difference(&json(&steady), "revenue");
    assert!(row["mean"] == 9 && row["half_width"] == 0 && row["verdict"] == "higher");
    assert!(folder.read("out/differences.csv").contains("dearer,revenue,9,0,higher"));
}

#[test]
fn intervals_cover_a_known_difference_95_times_in_100() {
    let folder = Folder::new();
    let [base, dearer] = pair(&folder);
    let covers = |seed: &u32| {
        let results =
            json(&["compare", &base, &dearer, "--replications", "4", "--seed", &seed.to_string()]);
        let row = difference(&results, "revenue");
        (row["mean"].as_f64().unwrap() - 20.0).abs() <= row["half_width"].as_f64().unwrap()
    };
    // 190 are expected, with a deviation of 3.1. Normal quantiles in place of Student's would give 171.
    let covered = (0..200).filter(covers).count();
    assert!((182..=197).contains(&covered), "{covered}");
}

#[test]
fn replications_stop_at_the_first_count_that_is_precise_enough() {
    let folder = Folder::new();
    let [base, dearer] = pair(&folder);
    let precise = ["run", &base, "--json", "--precision", "demand=6%"];
    let ended = start(&[&precise[..], &["--threads", "1"]].concat()).end().expect_status(0);
    let count: u32 = ended.stderr.split(' ').next().unwrap().parse().unwrap();
    // Poisson demand of 20 needs about (2 * 4.47 / 1.2)^2 = 55.
    assert!((25..100).contains(&count), "{count}");
    let fixed =
        |count: u32| output(&["run", &base, "--json", "--replications", &count.to_string()]);
    let share = |text: &str| {
        let results: Value = serde_json::from_str(text).unwrap();
        results["confidence"]["summary"]["demand"].as_f64().unwrap()
            / results["summary"]["demand"].as_f64().unwrap()
    };
    assert!(
        fixed(count) == ended.stdout
            && share(&ended.stdout) <= 0.06
            && share(&fixed(count - 1)) > 0.06
    );
    let kept = folder.path("kept");
    assert_eq!(
        output(&[&precise[..], &["--threads", "7", "--checkpoint", &kept]].concat()),
        ended.stdout
    );
    assert_eq!(output(&["resume", &kept]), ended.stdout);
    output(
        &[
            &precise[..],
            &["--checkpoint", &folder.path("halted"), "--until", "5", "--max-replications", "100"],
        ]
        .concat(),
    );
    assert_eq!(output(&["resume", &folder.path("halted")]), ended.stdout);
    let capped = start(&[&precise[..], &["--max-replications", "12"]].concat()).end();
    assert!(capped.stderr.contains("12 replications did not reach") && capped.stdout == fixed(12));

    let compared = |threads| {
        json(&["compare", &base, &dearer, "--precision", "revenue=1.5", "--threads", threads])
    };
    let results = compared("1");
    assert!((1.3..=1.5).contains(&difference(&results, "revenue")["half_width"].as_f64().unwrap()));
    assert_eq!(results, compared("9"));
}

#[test]
fn a_start_far_from_the_usual_stock_draws_a_warning() {
    let folder = Folder::new();
    let path = folder.write("random.toml", POISSON);
    let warnings = |changes: &[&str]| {
        let sets = changes.iter().flat_map(|change| ["--set", change]);
        let call: Vec<_> = ["run", &path, "--set", "horizon=350"].into_iter().chain(sets).collect();
        start(&call).end().expect_status(0).stderr
    };
    assert!(warnings(&["inventory.initial=100"]).contains("the warm-up looks too short"));
    assert_eq!(warnings(&["inventory.initial=100", "warmup=70"]), "");
    assert_eq!(warnings(&[]), "");
}
