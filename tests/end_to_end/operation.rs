//! What an operator sees and does from another process.

use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::cluster::{Cluster, JOB, expect_the_same, simulator, status_when};
use crate::process::{BICYCLES, copy_of, output, start};

#[test]
fn a_run_is_watched_looked_into_and_stopped() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path().to_str().unwrap();
    let Cluster { coordinator, endpoint, east, west: _west } =
        Cluster::midway(&["--checkpoint", folder, "--log-format", "json"]);
    let line: Value =
        serde_json::from_str(&format!("{{\"level\"{}", coordinator.hear("\"level\""))).unwrap();
    assert!(line["message"].is_string() && line["level"] == "INFO");

    let status = output(&["status", &endpoint]);
    assert!(
        status.contains("Replication") && status.contains("east") && status.contains("west"),
        "{status}"
    );
    let names = output(&["orb", "list", &endpoint]);
    assert!(
        names.contains("simulator/east\n") && names.contains("atomic/site:Groningen\n"),
        "{names}"
    );
    status_when(&output, &endpoint, |status| {
        status["state"] == "paused" && status["simulators"][0]["awaited"] == false
    });
    assert!(
        output(&["orb", "call", &endpoint, "atomic/site:Groningen", "timeAdvance"])
            .contains("span")
    );

    let watchers = ["port/site:Groningen.", "progress"]
        .map(|topic| start(&["orb", "watch", &endpoint, topic]));
    watchers.iter().for_each(|watcher| drop(watcher.hear("watching")));
    let then = status_when(&output, &endpoint, |_| true)["replication"].as_u64().unwrap();
    output(&["control", "resume", &endpoint]);
    status_when(&output, &endpoint, |status| status["replication"].as_u64() > Some(then + 1));
    output(&["control", "stop", &endpoint]);
    let said = coordinator.end().expect_status(143).stderr;
    let last: Value = serde_json::from_str(said.lines().last().unwrap()).unwrap();
    assert!(last["message"].as_str().unwrap().contains("--simulators 2 --listen"), "{said}");
    east.end().expect_failure(1, "stopped through the broker");
    let [traffic, progress] = watchers.map(|watcher| watcher.end().expect_status(0).stdout);
    assert!(
        traffic.contains("\"Order\"")
            && traffic.lines().all(|line| line.contains("port/site:Groningen.")),
        "{traffic}"
    );
    assert!(progress.contains("\"unit\":\"day\""), "{progress}");
    expect_the_same(start(&["resume", folder]));
    // With nothing left to run, it waits for no simulator.
    expect_the_same(start(&[
        "resume",
        folder,
        "--simulators",
        "2",
        "--listen",
        "tcp://127.0.0.1:0",
    ]));
}

#[test]
fn a_key_is_private_and_needed_beyond_this_host() {
    let folder = tempfile::tempdir().unwrap();
    let [key, other] =
        ["key", "other"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    assert_eq!([&key, &other].map(|file| output(&["keygen", file])), ["", ""]);
    assert_eq!(std::fs::metadata(&key).unwrap().permissions().mode() & 0o777, 0o600);
    start(&["keygen", &key]).end().expect_status(2);
    let listen = |endpoint| {
        [&["coordinator", "--listen", endpoint, "--simulators", "2", "--mail", "direct"], &JOB[..]]
            .concat()
    };
    start(&listen("tcp://0.0.0.0:0")).end().expect_failure(2, "--key");

    let coordinator =
        start(&[&listen("tcp://127.0.0.1:0")[..], &["--key", &key, "--log", "trace"]].concat());
    let endpoint = coordinator.hear("listening on ");
    for flags in [&["--key", &other][..], &[]] {
        simulator(&endpoint, "stranger", flags).end().expect_failure(2, "key");
    }
    let _simulators = ["east", "west"].map(|name| simulator(&endpoint, name, &["--key", &key]));
    let secret = std::fs::read_to_string(&key).unwrap();
    assert!(
        !expect_the_same(coordinator)
            .contains(secret.split_whitespace().max_by_key(|word| word.len()).unwrap())
    );
}

#[test]
fn a_simulator_stays_for_run_after_run_and_sixty_four_complete_one() {
    let chain = copy_of(BICYCLES);
    std::fs::write(chain.path().join("settings.csv"), "setting,value\nhorizon,4w").unwrap();
    let (job, endpoint) = (
        [chain.path().to_str().unwrap(), "--json"],
        format!("ipc://{}/socket", chain.path().display()),
    );
    let alone = output(&[&["run"], &job[..]].concat());
    let _loyal = simulator(&endpoint, "loyal", &["--stay"]);
    for _ in 0..2 {
        assert!(
            output(
                &[&["coordinator", "--listen", &endpoint, "--simulators", "1"], &job[..]].concat()
            ) == alone
        );
    }
    assert!(output(&[&["run", "--simulators", "64"], &job[..]].concat()) == alone);
}
