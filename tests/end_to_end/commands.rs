//! What the commands print and write, and the status that they exit with.

use std::collections::BTreeMap;
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::{fs, io};

use serde_json::Value;
use tempfile::TempDir;

use crate::process::{BICYCLES, Process, output, start, supplyline};

/// A shop with 10 kettles and these orders.
fn shop(orders: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (table, text) in [
        ("settings", "setting,value\nhorizon,10"),
        ("products", "product,unit_cost,price\nkettle,20,35"),
        ("sites", "site,kind\nShop,store"),
        ("customers", "customer\nAnn"),
        ("sourcing", "destination,product,source\nAnn,kettle,Shop"),
        ("inventory", "site,product,policy,initial\nShop,kettle,none,10"),
        ("orders", &format!("date,customer,product,quantity\n{orders}")),
    ] {
        fs::write(folder.path().join(format!("{table}.csv")), text).unwrap();
    }
    folder
}

fn path(folder: &TempDir) -> &str {
    folder.path().to_str().unwrap()
}

#[test]
fn the_example_prints_its_cost_report_without_a_warning() {
    let ended = start(&["run", BICYCLES, "--replications", "1"]).end().expect_status(0);
    for label in ["Fill rate", "Revenue", "Holding cost", "Total cost", "Profit", "Stock"] {
        assert!(ended.stdout.contains(label), "no {label} in {}", ended.stdout);
    }
    assert_eq!(ended.stderr, "");
}

#[test]
fn out_writes_the_json_and_a_file_for_each_table() {
    let (shop, scratch) = (shop("1,Ann,kettle,4"), tempfile::tempdir().unwrap());
    let out = scratch.path().join("not/there/yet");
    let printed = output(&["run", path(&shop), "--json", "--out", out.to_str().unwrap()]);
    let read = |name: &str| fs::read_to_string(out.join(name)).unwrap();
    assert_eq!(read("results.json"), printed);
    let results: Value = serde_json::from_str(&printed).unwrap();
    assert_eq!(results["summary"]["profit"].as_f64(), Some(60.0));
    for (table, column, value) in [
        ("summary", "revenue", "140"),
        ("costs", "amount", "80"),
        ("stock", "end_on_hand", "6"),
        ("products", "product", "kettle"),
    ] {
        let text = read(&format!("{table}.csv"));
        let rows: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
        let at = rows[0].iter().position(|&name| name == column).unwrap();
        assert_eq!(rows[1][at], value, "{text}");
    }
}

#[test]
fn a_report_that_cannot_be_written_whole_leaves_the_old_one() {
    let (shop, out) = (shop("1,Ann,kettle,4"), tempfile::tempdir().unwrap());
    let call = ["run", path(&shop), "--out", path(&out)];
    output(&call);
    let files = || {
        let entries = fs::read_dir(&out).unwrap().map(|entry| entry.unwrap().path());
        entries.map(|path| (path.clone(), fs::read(path).unwrap())).collect::<BTreeMap<_, _>>()
    };
    let before = files();
    assert!(before.contains_key(&out.path().join("results.xlsx")));
    // A limit on the size of files stands in for a disk that fills up.
    let mut limited = Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 200; exec \"$@\"", "sh"]);
    limited.arg(env!("CARGO_BIN_EXE_supplyline")).args(call);
    let run = Process::start(limited.stdout(Stdio::null()).stderr(Stdio::piped()));
    run.end().expect_failure(1, "report.html: File too large");
    assert!(files() == before);
}

#[test]
fn out_does_not_overwrite_a_scenario() {
    let shop = shop("1,Ann,kettle,4");
    let products = || fs::read(shop.path().join("products.csv")).unwrap();
    let before = products();
    start(&["run", path(&shop), "--out", path(&shop)]).end().expect_failure(2, "a scenario");
    assert_eq!(products(), before);
}

#[test]
fn check_accepts_the_example() {
    assert!(output(&["check", BICYCLES]).contains("ready to run"));
}

#[test]
fn bad_input_exits_with_2_and_lists_every_error() {
    let shop = shop("1,Ann,ketle,4\n2,Ann,kettle,many");
    for command in ["check", "run"] {
        let ended = start(&[command, path(&shop)]).end();
        assert!(ended.stderr.contains("orders, line 2, column product: \"ketle\""), "{ended:?}");
        ended.expect_failure(2, "orders, line 3, column quantity: \"many\"");
    }
}

#[test]
fn a_wrong_call_exits_with_2() {
    let calls: [(&[&str], &str); 6] = [
        (&["fly"], "fly"),
        (&["run", "no-such-scenario"], "no-such-scenario"),
        (&["run", BICYCLES, "--replications", "0"], "--replications"),
        (&["run", BICYCLES, "--simulators", "0"], "--simulators"),
        (&["simulator", "--coordinator", "nowhere"], "nowhere"),
        (&["coordinator", BICYCLES, "--simulators", "1", "--listen", "nowhere"], "nowhere"),
    ];
    for (call, reason) in calls {
        start(call).end().expect_failure(2, reason);
    }
}

#[test]
fn a_port_in_use_exits_with_1() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("tcp://{}", taken.local_addr().unwrap());
    let coordinator = start(&["coordinator", BICYCLES, "--simulators", "1", "--listen", &endpoint]);
    coordinator.end().expect_failure(1, &endpoint);
}

#[test]
fn a_closed_standard_output_is_an_error_but_the_files_are_written() {
    let (shop, out) = (shop("1,Ann,kettle,4"), tempfile::tempdir().unwrap());
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    let run = Process::start(supplyline(&["run", path(&shop), "--out", path(&out)]).stdout(writer));
    run.end().expect_failure(1, "standard output");
    assert!(out.path().join("results.json").exists());
}

#[test]
fn a_shell_completes_the_commands() {
    let ask = "COMP_WORDS=(supplyline res); COMP_CWORD=1; _supplyline supplyline res supplyline; echo $COMPREPLY";
    let script = format!("{}\n{ask}", crate::process::output(&["completions", "bash"]));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, script).unwrap();
    assert_eq!(
        std::process::Command::new("bash").arg(file.path()).output().unwrap().stdout,
        b"resume\n"
    );
}
