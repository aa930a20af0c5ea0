//! Sweeps, searches and stress tests, locally and through `--remote`.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::process::{output, start, supplyline};
use crate::variants::{Folder, json};

fn plan(folder: &Folder, text: &str) -> String {
    folder.write("plan.toml", &format!("scenario = 'shop.toml'\n{text}"))
}

fn findings(folder: &Folder, text: &str) -> Value {
    json(&["experiment", &plan(folder, text), "--out", &folder.path("out")])
}

fn column(table: &Value, name: &str) -> Value {
    table.as_array().unwrap().iter().map(|row| row[name].clone()).collect()
}

const RANDOM_GRID: &str =
    "kind = 'grid'\nreplications = 3\nset = ['demand.interval=exponential(0.7)']
factors = [{ name = '=level', set = 'inventory.order_up_to', values = [1, 2.5, -1, 4] }]";

#[test]
fn a_grid_survives_a_bad_design_and_reuses_only_what_is_sound_and_current() {
    let folder = Folder::new();
    let (file, out) = (plan(&folder, RANDOM_GRID), folder.path("out"));
    let run = |flags: &[&str]| {
        start(&[&["experiment", &file, "--json", "--out", &out], flags].concat())
            .end()
            .expect_status(0)
    };
    let first = run(&["--threads", "1"]);
    let (results, page) =
        (serde_json::from_str::<Value>(&first.stdout).unwrap(), folder.read("out/report.html"));
    assert!(first.stderr.contains("3 of 12 runs failed") && !first.stderr.contains("before"));
    assert_eq!(column(&results["designs"], "failures"), json!([0, 0, 3, 0]));
    assert!(results["runs"][6]["error"].as_str().unwrap().contains("\"-1\" is negative"));
    assert!(folder.read("out/runs.csv").starts_with("design,'=level,replication,"));
    let alone = json(&[
        "run",
        &folder.path("shop.toml"),
        "--replications",
        "3",
        "--set",
        "demand.interval=exponential(0.7)",
    ]);
    assert_eq!(results["designs"][3]["profit"], alone["summary"]["profit"]);

    // A kill tore the last line, and the disk changed a digit in the first.
    let store = folder.read("out/store/runs");
    let torn = store[..store.len() - 20].replacen("\"summary\":\"", "\"summary\":\"9", 1);
    fs::write(folder.path("out/store/runs"), torn).unwrap();
    for reused in ["7 run(s)", "9 run(s)"] {
        let again = run(&["--threads", "5"]);
        assert!(again.stderr.contains(reused) && again.stdout == first.stdout, "{}", again.stderr);
    }
    assert!(folder.read("out/report.html") == page);
    folder.write("shop.toml", &folder.read("shop.toml").replace("price = 5", "price = 6"));
    let changed = run(&[]);
    assert!(!changed.stderr.contains("before") && changed.stdout != first.stdout);
    folder.write("out/store/runs", "Supplyline runs, format 2\n");
    start(&["experiment", &file, "--out", &out]).end().expect_failure(2, "is in format 2");
}

/// Relays tasks to `work`, each wave in reverse, and hangs up after so many answers. Counts the tasks.
fn relay(file: &str, out: &str, answers: usize) -> (usize, Option<Value>) {
    let spawn = |arguments: &[&str]| {
        let mut child = supplyline(arguments).stdin(Stdio::piped()).spawn().unwrap();
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines(), child)
    };
    let (mut to_driver, requests, mut driver) =
        spawn(&["experiment", file, "--remote", "--out", out]);
    let (mut to_worker, mut replies, mut worker) = spawn(&["work"]);
    let (mut wave, mut count, mut last) = (Vec::new(), 0, None);
    for line in requests.map(Result::unwrap) {
        let request: Value = serde_json::from_str(&line).unwrap();
        writeln!(to_worker, "{request}").unwrap();
        if request["type"] == "task" {
            wave.push(replies.next().unwrap().unwrap());
            count += 1;
        }
        if count == answers || request["left"] == 0 {
            wave.drain(..).rev().for_each(|answer| writeln!(to_driver, "{answer}").unwrap());
        }
        if count == answers {
            break;
        }
        last = Some(request);
    }
    drop((to_driver, to_worker));
    assert!(worker.wait().unwrap().success());
    (count, last.filter(|_| driver.wait().unwrap().success()))
}

#[test]
fn remote_workers_give_the_same_bytes_across_an_interruption() {
    let folder = Folder::new();
    let file = plan(&folder, RANDOM_GRID);
    output(&["experiment", &file, "--out", &folder.path("here")]);
    let there = folder.path("there");
    assert_eq!(relay(&file, &there, 5), (5, None));
    assert_eq!(relay(&file, &there, 99), (7, Some(json!({ "type": "done", "results": there }))));
    for name in ["runs.csv", "designs.csv", "ranking.csv", "results.json", "report.html"] {
        assert!(
            folder.read(&format!("here/{name}")) == folder.read(&format!("there/{name}")),
            "{name}"
        );
    }
}

#[test]
fn a_latin_hypercube_fills_each_stratum_and_ranks_the_inputs() {
    // Profit is 10 * price - 10 * cost - a constant, so the variances are as 9 to 1 to 0.
    let results = findings(
        &Folder::new(),
        "kind = 'latin-hypercube'\nsamples = 100\nfigures = ['profit']\nfactors = [
            { name = 'weight', set = 'products.weight', from = 0, to = 99 },
            { name = 'cost', set = 'products.unit_cost', from = 0, to = 99 },
            { name = 'price', set = 'products.price', from = 0, to = 299 }]",
    );
    let mut strata: Vec<_> = results["designs"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["price"].as_u64().unwrap() / 3)
        .collect();
    strata.sort_unstable();
    assert_eq!(strata, Vec::from_iter(0..100));
    assert_eq!(column(&results["ranking"], "input"), json!(["price", "cost", "weight"]));
    assert!((results["ranking"][0]["share"].as_f64().unwrap() - 0.9).abs() < 0.12);
    assert!(results["ranking"][2]["share"].as_f64() < Some(0.005));
    assert_eq!(results["ranking"][0]["direction"], "rises");
}

const FREIGHT: &str = "root = 'chain'\n[entities]
chain.specializations.freight = ['road', 'air']
road = {}
air.choices.fee = [5, 8]
air.variables.lanes = [{ from = 'Mill', to = 'Shop', transit_time = 1, cost_per_shipment = '{fee}' }]";

#[test]
fn every_pruning_is_run_and_a_search_chooses_among_them() {
    let folder = Folder::new();
    folder.write("freight.toml", FREIGHT);
    let results = findings(&folder, "kind = 'prunings'\nstructure = 'freight.toml'");
    assert_eq!(column(&results["designs"], "fee"), json!([null, 5, 8]));
    assert_eq!(column(&results["designs"], "transport_cost"), json!([30, 50, 80]));

    // By road, full service takes a level of 2 and costs 30 + 1 for the first day's stock.
    let search = "kind = 'search'\nstructure = 'freight.toml'\nsearch.population = 8
        factors = [{ name = 'level', set = 'inventory.order_up_to', from = 0, to = 30 }]\n";
    let best =
        &findings(&folder, &format!("{search}search.limits = ['fill_rate >= 100%']"))["best"][0];
    assert!(best["freight"] == "road" && best["level"] == 2 && best["total_cost"] == 31, "{best}");
    let results = findings(
        &folder,
        &format!("{search}search.minimize = ['total_cost']\nsearch.maximize = ['fill_rate']"),
    );
    assert_eq!(column(&results["best"], "total_cost"), json!([0, 15, 31]));
    assert_eq!(column(&results["best"], "fill_rate"), json!([0, 0.5, 1]));
    let results = findings(&folder, &format!("{search}search.limits = ['revenue >= 51']"));
    assert_eq!(results["best"][0]["meets_limits"], false);
}

/// The exact daily cost of an (r, Q) policy: its position is uniform on r + 1 to r + Q.
fn exact_cost(reorder_point: i64, quantity: i64) -> f64 {
    let at_position = |position: i64| {
        let (mut chance, mut cost) = ((-3.0_f64).exp(), 0.0);
        for demand in 0..60 {
            cost += chance * (20 * (position - demand)).max(150 * (demand - position)) as f64;
            chance *= 3.0 / (demand + 1) as f64;
        }
        cost
    };
    (150.0 + (1..=quantity).map(|above| at_position(reorder_point + above)).sum::<f64>())
        / quantity as f64
}

#[test]
fn the_search_comes_within_a_percent_of_the_best_r_and_q() {
    assert!((exact_cost(3, 5) - 107.92).abs() < 0.005);
    let results = findings(
        &Folder::new(),
        "kind = 'search'\nreplications = 1
        set = ['horizon=1020', 'warmup=20', 'report_period=1000', 'customers.shortage=backorder', 'lanes.cost_per_shipment=',
            'demand.interval=exponential(16h)', 'inventory.policy=r-q', 'inventory.order_up_to=', 'inventory.reorder_point=9',
            'inventory.order_quantity=9', 'inventory.holding_cost=20', 'inventory.backorder_cost=150', 'inventory.order_cost=100']
        search = { population = 10, generations = 6, confirmations = 10 }
        factors = [{ name = 'r', set = 'inventory.reorder_point', from = 0, to = 20 },
            { name = 'q', set = 'inventory.order_quantity', from = 1, to = 30 }]",
    );
    let best = &results["best"][0];
    let exact = exact_cost(best["r"].as_i64().unwrap(), best["q"].as_i64().unwrap());
    assert!(exact <= 1.01 * 107.92, "{best}");
    let [mean, half_width] =
        ["total_cost", "total_cost_half_width"].map(|name| best[name].as_f64().unwrap());
    assert!((mean - 1000.0 * exact).abs() < 2.0 * half_width);
    let runs = results["runs"].as_array().unwrap().iter();
    assert!(runs.clone().all(|run| (run["stage"] == "confirmation") == (run["replication"].as_u64() > Some(11))));
}

#[test]
fn a_stress_test_times_the_harm_of_each_closure() {
    // The lane is closed on days 10 to 19. The last shipment arrives on day 11, and the 4 units of the
    // position last through day 13. What waited leaves on day 20 and arrives on day 22: 8 sales are lost.
    let results = findings(
        &Folder::new(),
        "kind = 'stress'\nset = ['start=2026-03-01', 'horizon=40', 'inventory.holding_cost=0', 'lanes.cost_per_shipment=0']
        stress = { start = 2026-03-11, duration = '10d' }",
    );
    let closures = results["closures"].as_array().unwrap();
    let harm = |site: &str, to: Value| {
        let row = closures.iter().find(|row| row["site"] == site && row["to"] == to).unwrap();
        json!([row["lost_profit"], row["days_to_notice"], row["days_to_recover"]])
    };
    assert_eq!(harm("Mill", "Shop".into()), json!([40, 4, 2]));
    assert_eq!(harm("Shop", Value::Null), json!([50, 0, 0]));
    assert!(closures.len() == 3 && closures[0]["site"] == "Shop");
    // The shop turns away 10 of the 40 orders.
    assert_eq!(closures[0]["lost_on_time_in_full"], 0.25);
}

#[test]
fn a_faulty_plan_is_refused_before_any_run() {
    let folder = Folder::new();
    folder.write("typo.toml", &FREIGHT.replace("lanes", "lane"));
    folder.write("idle.toml", &FREIGHT.replace("'{fee}'", "1"));
    let grid = |factor: &str| format!("kind = 'grid'\nfactors = [{{ {factor} }}]");
    for (text, reason) in [
        ("kind = 'gird'".into(), "expected one of `grid`"),
        ("kind = 'grid'\nreplicatons = 2".into(), "line 3"),
        ("kind = 'grid'".into(), "it varies nothing"),
        (grid("set = 'inventory[site=Shpo].initial', values = [1]"), "did you mean \"Shop\""),
        (grid("set = 'horizon', from = 9, to = 1"), "must go up"),
        (grid("set = 'horizon', from = 1, to = 9, step = nan"), "plain numbers"),
        (grid("scale = 'horizon', from = 1, to = 2"), "needs `values` or a `step`"),
        (grid("name = 'profit', set = 'horizon', values = [1]"), "already names a column"),
        (
            format!("replications = 4000000000\n{}", grid("set = 'horizon', values = [1]")),
            "which is the limit",
        ),
        ("kind = 'search'\nsearch.limits = ['fillrate >= 1']".into(), "did you mean \"fill_rate\""),
        ("kind = 'stress'\nstress.start = 9".into(), "end before the horizon"),
        ("kind = 'prunings'\nstructure = 'typo.toml'".into(), "`lane`, which is no table"),
        ("kind = 'prunings'\nstructure = 'idle.toml'".into(), "no row or change holds {fee}"),
    ] {
        start(&["experiment", &plan(&folder, &text), "--out", &folder.path("out")])
            .end()
            .expect_failure(2, reason);
    }
    assert!(!fs::exists(folder.path("out")).unwrap());
}

#[test]
fn every_example_runs_without_a_failure() {
    let (folder, examples) =
        (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/examples/experiments"));
    for name in ["grid", "latin-hypercube", "prunings", "search", "front", "stress"] {
        // Whole runs are slow in a debug build.
        let [warmup, horizon] = if name == "stress" {
            ["warmup=149", "horizon=172"]
        } else {
            ["warmup=0", "horizon=1"]
        };
        let (file, out) = (format!("{examples}/{name}.toml"), folder.path(name));
        let shorter = [
            "--set",
            warmup,
            "--set",
            horizon,
            "--set",
            "demand.interval*=4",
            "--replications",
            "1",
        ];
        let results = json(&[&["experiment", &file, "--out", &out], &shorter[..]].concat());
        let errors = column(&results["runs"], "error");
        assert!(
            errors
                .as_array()
                .is_some_and(|errors| errors.len() >= 12 && errors.iter().all(Value::is_null)),
            "{name}"
        );
    }
    output(&["check", &format!("{examples}/air-freight.toml")]);
}
