//! A coordinator process that a test can catch in the middle of its run.

use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::time::Duration;

use serde_json::Value;

use crate::process::{BICYCLES, Process, output, start, wait_for};

/// Some seconds of work.
pub const JOB: [&str; 4] = [BICYCLES, "--json", "--replications", "10"];
pub static UNBROKEN: LazyLock<String> = LazyLock::new(|| output(&[&["run"], &JOB[..]].concat()));

pub const LONG_ENOUGH: Duration = Duration::from_secs(90);

/// Whether there was such a process to signal.
pub fn signal(signal: &str, id: impl ToString) -> bool {
    Command::new("kill")
        .args([signal, &id.to_string()])
        .stderr(Stdio::null())
        .status()
        .unwrap()
        .success()
}

/// Calls the program, in some place and with some key.
pub type Caller<'a> = &'a dyn Fn(&[&str]) -> String;

pub fn status_when(call: Caller, endpoint: &str, holds: impl Fn(&Value) -> bool) -> Value {
    let look = || {
        Some(serde_json::from_str(&call(&["status", endpoint, "--json"])).unwrap()).filter(&holds)
    };
    wait_for("the status", LONG_ENOUGH, look)
}

/// Lets a coordinator that was paused in its lobby go some way, and pauses it again.
pub fn pause_midway(call: Caller, endpoint: &str) {
    status_when(call, endpoint, |status| status["state"] == "paused");
    call(&["control", "resume", endpoint]);
    status_when(call, endpoint, |status| status["time"].as_f64() > Some(0.0));
    call(&["control", "pause", endpoint]);
}

pub struct Cluster {
    pub coordinator: Process,
    pub endpoint: String,
    pub east: Process,
    pub west: Process,
}

pub fn simulator(endpoint: &str, name: &str, flags: &[&str]) -> Process {
    start(&[&["simulator", "--coordinator", endpoint, "--name", name], flags].concat())
}

impl Cluster {
    /// Starts the job on two simulators, and pauses it on the way.
    pub fn midway(flags: &[&str]) -> Self {
        let coordinator = start(
            &[
                &["coordinator", "--listen", "tcp://127.0.0.1:0", "--simulators", "2"],
                &JOB[..],
                flags,
            ]
            .concat(),
        );
        let endpoint = coordinator.hear("listening on ").split('"').next().unwrap().to_owned();
        output(&["control", "pause", &endpoint]);
        let [east, west] = ["east", "west"].map(|name| simulator(&endpoint, name, &[]));
        pause_midway(&output, &endpoint);
        Self { coordinator, endpoint, east, west }
    }
}

#[track_caller]
pub fn expect_the_same(coordinator: Process) -> String {
    let ended = coordinator.end().expect_status(0);
    assert!(ended.stdout == *UNBROKEN, "the results differ");
    ended.stderr
}
