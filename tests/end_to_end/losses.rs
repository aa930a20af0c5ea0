//! Whichever process dies, freezes, comes or goes, the run ends in the same bytes.

use std::process::Command;

use crate::cluster::{Cluster, JOB, LONG_ENOUGH, expect_the_same, signal, simulator, status_when};
use crate::process::{Process, output, start, supplyline, wait_for};

#[test]
fn a_simulator_is_killed_and_a_newcomer_replaces_one_that_resigns() {
    let Cluster { coordinator, endpoint, east, west } = Cluster::midway(&["--mail", "direct"]);
    drop(west);
    coordinator.hear("rolling the run back");
    assert!(signal("-TERM", east.id()));
    east.end().expect_status(0);
    status_when(&output, &endpoint, |status| status["state"] == "gathering");
    let north = simulator(&endpoint, "north", &[]);
    output(&["control", "resume", &endpoint]);
    assert!(!expect_the_same(coordinator).contains("rolling the run back"));
    north.end().expect_status(0);
}

#[test]
fn a_simulator_is_frozen_and_comes_back_late() {
    let folder = tempfile::tempdir().unwrap();
    let flags = [
        "--patience",
        "2s",
        "--checkpoint",
        folder.path().to_str().unwrap(),
        "--checkpoint-every",
        "50ms",
    ];
    let Cluster { coordinator, endpoint, east, west } = Cluster::midway(&flags);
    assert!(signal("-STOP", west.id()));
    coordinator.hear("simulator `west` was lost: it showed no sign of life for 2s");
    assert!(signal("-CONT", west.id()));
    coordinator.hear("simulator `west` registered");
    output(&["control", "resume", &endpoint]);
    expect_the_same(coordinator);
    for simulator in [east, west] {
        simulator.end().expect_status(0);
    }
}

#[test]
fn the_coordinator_is_killed_and_its_simulators_find_it_again() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path().to_str().unwrap();
    let Cluster { coordinator, endpoint, east, west } =
        Cluster::midway(&["--checkpoint", folder, "--checkpoint-every", "0"]);
    coordinator.hear("wrote checkpoint 2");
    start(&["resume", folder]).end().expect_failure(2, "another run is using it");
    drop(coordinator);
    east.hear("the coordinator is gone");
    let resumed = start(&[
        "resume",
        folder,
        "--listen",
        &endpoint,
        "--simulators",
        "2",
        "--checkpoint-every",
        "1h",
    ]);
    expect_the_same(resumed);
    for simulator in [east, west] {
        simulator.end().expect_status(0);
    }
}

#[test]
fn a_simulator_gives_up_on_a_coordinator_that_stays_away() {
    let coordinator = start(
        &[&["coordinator", "--listen", "tcp://127.0.0.1:0", "--simulators", "2"], &JOB[..]]
            .concat(),
    );
    let east = simulator(&coordinator.hear("listening on "), "east", &["--reconnect", "200ms"]);
    east.hear("registered");
    drop(coordinator);
    east.end().expect_failure(1, "the coordinator is gone");
}

#[test]
fn a_run_replaces_its_own_simulators_and_leaves_no_process_or_file() {
    let temporary = tempfile::tempdir().unwrap();
    let run = Process::start(
        supplyline(&["run", "--simulators", "2", "--log", "debug"])
            .args(JOB)
            .env("TMPDIR", temporary.path()),
    );
    let child = |name: &str| {
        wait_for(name, LONG_ENOUGH, || {
            let found = Command::new("pgrep")
                .args(["-P", &run.id().to_string(), "-f", name])
                .output()
                .unwrap();
            String::from_utf8(found.stdout).unwrap().lines().next().map(str::to_owned)
        })
    };
    let children = ["simulator-1", "simulator-2"].map(child);
    run.hear("placing the models");
    assert!(children.iter().all(|id| signal("-KILL", id)));
    let third = child("simulator-3");
    expect_the_same(run);
    for id in children.into_iter().chain([third]) {
        assert!(!signal("-0", &id), "process {id} is still there");
    }
    assert_eq!(temporary.path().read_dir().unwrap().count(), 0);
}
