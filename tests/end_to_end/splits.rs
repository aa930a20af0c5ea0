//! However a run is split, it prints the same bytes.

use std::net::TcpListener;
use std::sync::LazyLock;

use crate::process::{BICYCLES, Process, output, start};

const JOB: [&str; 4] = [BICYCLES, "--json", "--replications", "2"];

static ALONE: LazyLock<String> = LazyLock::new(|| run(&["--threads", "1"]));

fn run(flags: &[&str]) -> String {
    output(&[&["run"], &JOB[..], flags].concat())
}

fn coordinator(endpoint: &str) -> Process {
    start(&[&["coordinator", "--listen", endpoint, "--simulators", "2"], &JOB[..]].concat())
}

fn simulators(endpoint: &str) -> [Process; 2] {
    ["east", "west"].map(|name| start(&["simulator", "--coordinator", endpoint, "--name", name]))
}

fn expect_the_same(coordinator: Process, simulators: [Process; 2]) {
    assert_eq!(coordinator.end().expect_status(0).stdout, *ALONE);
    for simulator in simulators {
        assert_eq!(simulator.end().expect_status(0).stdout, "");
    }
}

#[test]
fn a_coordinator_and_two_simulators_over_tcp() {
    let coordinator = coordinator("tcp://127.0.0.1:0");
    let simulators = simulators(&coordinator.hear("listening on "));
    expect_the_same(coordinator, simulators);
}

#[test]
fn simulators_that_start_before_their_coordinator() {
    let free = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let endpoint = format!("tcp://{free}");
    let simulators = simulators(&endpoint);
    for simulator in &simulators {
        simulator.hear("waiting for a coordinator");
    }
    expect_the_same(coordinator(&endpoint), simulators);
}

#[test]
fn three_simulators_that_the_run_starts() {
    assert_eq!(run(&["--simulators", "3"]), *ALONE);
}

#[test]
fn more_threads_than_replications() {
    assert_eq!(run(&["--threads", "4"]), *ALONE);
}

#[test]
fn only_the_seed_changes_the_results() {
    assert_eq!(run(&["--seed", "1"]), *ALONE);
    assert_ne!(run(&["--seed", "2"]), *ALONE);
}

#[test]
fn every_way_of_mail_on_every_example() {
    for (example, mail) in
        [("computers", "relayed"), ("grocery", "direct"), ("port-closure", "plain")]
    {
        let chain =
            crate::process::copy_of(&format!("{}/examples/{example}", env!("CARGO_MANIFEST_DIR")));
        // The plain cycle takes several calls for every event.
        if mail == "plain" {
            std::fs::write(chain.path().join("settings.csv"), "setting,value\nhorizon,3w").unwrap();
        }
        let job = ["run", chain.path().to_str().unwrap(), "--json", "--replications", "1"];
        assert!(
            output(&job) == output(&[&job[..], &["--simulators", "2", "--mail", mail]].concat()),
            "{example}"
        );
    }
}

#[test]
fn a_placement_file_pins_sites_and_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("placement.csv");
    let flags = |way| {
        [&["run"], &JOB[..], &[way, "2", "--explain", "--placement", file.to_str().unwrap()]]
            .concat()
    };
    std::fs::write(&file, "site,simulator\nUtrecht depot,1\nGroningen,2\n").unwrap();
    for way in ["--simulators", "--threads"] {
        let ended = start(&flags(way)).end().expect_status(0);
        let second = ended.stderr.split("Block 2:").nth(1).unwrap();
        assert!(
            second.contains("  customer:Groningen shoppers\n  site:Groningen\n")
                && second.contains("lookahead 2 days"),
            "{second}"
        );
        assert_eq!(ended.stdout, *ALONE);
    }
    std::fs::write(&file, "site,simulator\nGroningn,3\n").unwrap();
    start(&flags("--threads")).end().expect_failure(2, "did you mean \"Groningen\"");
    // It is found before any simulator is waited for.
    let listening = [&flags("--simulators")[..], &["--listen", "tcp://127.0.0.1:0"]].concat();
    start(&listening).end().expect_failure(2, "did you mean \"Groningen\"");
    std::fs::write(&file, "site,simulator\nGroningen,3\n").unwrap();
    start(&flags("--threads")).end().expect_failure(2, "from 1 to 2");
}
