//! A process that dies takes the run with it, promptly and tidily.

use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use crate::process::{BICYCLES, Process, start, supplyline, wait_for};

const ENDLESS: [&str; 3] = [BICYCLES, "--replications", "10000"];
const PROMPTLY: Duration = Duration::from_secs(15);

/// Nothing outside shows that the first replication has begun.
fn let_the_run_begin() {
    thread::sleep(Duration::from_secs(1));
}

fn cluster() -> [Process; 3] {
    let call = ["coordinator", "--listen", "tcp://127.0.0.1:0", "--simulators", "2"];
    let coordinator = start(&[&call[..], &ENDLESS].concat());
    let endpoint = coordinator.hear("listening on ");
    let [east, west] = ["east", "west"]
        .map(|name| start(&["simulator", "--coordinator", &endpoint, "--name", name]));
    coordinator.hear("(2 of 2)");
    let_the_run_begin();
    [coordinator, east, west]
}

/// The process id of the simulator that `parent` started under that name.
fn child(parent: &Process, name: &str) -> String {
    wait_for(name, PROMPTLY, || {
        let mut search = Command::new("pgrep");
        let found = search.args(["-P", &parent.id().to_string(), "-f", name]).output().unwrap();
        String::from_utf8(found.stdout).unwrap().lines().next().map(str::to_owned)
    })
}

/// Whether there was such a process to signal.
fn signal(signal: &str, id: &str) -> bool {
    Command::new("kill").args([signal, id]).stderr(Stdio::null()).status().unwrap().success()
}

#[test]
fn a_killed_simulator_is_named_and_the_other_ends() {
    let [coordinator, east, west] = cluster();
    drop(west);
    coordinator.end_within(PROMPTLY).expect_failure(1, "`west`");
    east.end_within(PROMPTLY).expect_status(1);
}

#[test]
fn simulators_end_when_their_coordinator_is_killed() {
    let [coordinator, east, west] = cluster();
    drop(coordinator);
    east.end_within(PROMPTLY).expect_failure(1, "coordinator");
    west.end_within(PROMPTLY).expect_failure(1, "coordinator");
}

#[test]
fn a_run_that_loses_its_own_simulator_leaves_no_process_or_file() {
    let temporary = tempfile::tempdir().unwrap();
    let mut command = supplyline(&["run", "--simulators", "3"]);
    let run = Process::start(command.args(ENDLESS).env("TMPDIR", temporary.path()));
    let children = ["simulator-1", "simulator-2", "simulator-3"].map(|name| child(&run, name));
    let_the_run_begin();
    assert!(signal("-KILL", &children[1]));
    run.end_within(PROMPTLY).expect_failure(1, "`simulator-2`");
    for id in children {
        assert!(!signal("-0", &id), "process {id} is still there");
    }
    assert_eq!(temporary.path().read_dir().unwrap().count(), 0);
}
