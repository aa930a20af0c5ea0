//! The service's queue: its bounds, cancelling, and what survives a kill.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use parking_lot::Mutex;
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::cluster::{LONG_ENOUGH, signal};
use crate::process::wait_for;
use crate::service_client::{Server, endless, shop};

#[test]
fn two_hundred_runs_from_twenty_clients_all_finish_across_a_kill() {
    let folder = tempdir().unwrap();
    // An endless run holds the only worker, so that all that is accepted is unfinished at the kill.
    let first = Server::start(folder.path(), &["--workers", "1"]);
    let blocker = first.client.submit("/v1/runs", &endless());
    first.client.await_state(&blocker, "running");
    let (current, accepted) = (Mutex::new(first.client.clone()), AtomicUsize::new(0));
    let submit = |number: u32| {
        let mut chain = shop(number);
        chain["settings"]["horizon"] = 200.into();
        let run = wait_for("a server", LONG_ENOUGH, || {
            let client = current.lock().clone();
            let reply = client.try_send("POST /v1/runs", &[], chain.to_string().as_bytes()).ok()?;
            serde_json::from_slice::<Value>(&reply.body).ok()
        });
        accepted.fetch_add(1, SeqCst);
        (number, format!("/v1/runs/{}", run["id"].as_str().unwrap()))
    };
    thread::scope(|scope| {
        let ten = |client: u32| (10 * client..10 * client + 10).map(submit).collect::<Vec<_>>();
        let clients: Vec<_> = (0..20).map(|client| scope.spawn(move || ten(client))).collect();
        wait_for("some runs", LONG_ENOUGH, || (accepted.load(SeqCst) >= 80).then_some(()));
        drop(first);
        let Server { client, process: _process } =
            Server::start(folder.path(), &["--workers", "4"]);
        *current.lock() = client.clone();
        client.await_state(&blocker, "running");
        client.send(&format!("POST {blocker}/cancel"), &[], b"").expect(200);
        for (initial, run) in clients.into_iter().flat_map(|client| client.join().unwrap()) {
            client.await_state(&run, "done");
            assert_eq!(client.get(&format!("{run}/results"))["summary"]["revenue"], 5 * initial);
        }
    });
}

#[test]
fn a_full_queue_says_so_and_every_kind_of_work_can_be_cancelled() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } =
        Server::start(folder.path(), &["--workers", "1", "--max-queue", "1"]);
    let cancel = |run: &str| client.send(&format!("POST {run}/cancel"), &[], b"").expect(200);
    let plan = "kind = 'grid'\n[[factors]]\nset = 'inventory.order_up_to'\nvalues = [400, 500]";
    for (path, body) in [
        ("/v1/runs", endless()),
        ("/v1/comparisons", json!({ "scenarios": [endless(), endless()] })),
        ("/v1/optimizations/inventory", json!({ "scenario": endless(), "tune": true })),
        ("/v1/experiments", json!({ "scenario": endless(), "plan": plan })),
    ] {
        let running = client.submit(path, &body);
        client.await_state(&running, "running");
        let queued = client.submit("/v1/runs", &shop(1));
        let full = client.ask("POST /v1/runs", &shop(1));
        full.expect_refusal(429, "the queue is full");
        assert!(full.head.contains("retry-after: "));
        client.fetch(&format!("{running}/results")).expect_refusal(409, "running");
        client.send(&format!("DELETE {running}"), &[], b"").expect_refusal(409, "cancel it first");
        assert_eq!([&cancel(&queued)["state"], &cancel(&running)["state"]], ["cancelled"; 2]);
    }
    // The only worker is free again.
    assert_eq!(cancel(&client.complete("/v1/runs", &shop(1)))["state"], "done");
}

#[test]
fn events_tell_of_progress_until_the_time_limit() {
    let folder = tempdir().unwrap();
    let Server { client, process: _process } =
        Server::start(folder.path(), &["--max-run-time", "2s"]);
    let stream =
        client.fetch(&format!("{}/progress", client.submit("/v1/runs", &endless()))).text();
    let events = stream.lines().filter_map(|line| line.strip_prefix("data: "));
    let events: Vec<Value> = events.map(|data| serde_json::from_str(data).unwrap()).collect();
    assert!(events.iter().any(|run| run["progress"].as_f64() > Some(0.0)), "{stream}");
    let last = events.last().unwrap();
    assert!(
        last["state"] == "failed" && last["error"].to_string().contains("time limit of 2s"),
        "{last}"
    );
}

#[test]
fn a_run_outlives_any_number_of_shutdowns_but_only_four_deaths() {
    let folder = tempdir().unwrap();
    let mut server = Server::start(folder.path(), &[]);
    let run = server.client.submit("/v1/runs", &endless());
    for name in ["-TERM", "-KILL", "-KILL", "-INT", "-KILL", "-KILL", "-KILL"] {
        server.client.await_state(&run, "running");
        signal(name, server.process.id());
        server.process.end();
        server = Server::start(folder.path(), &[]);
    }
    assert!(
        server.client.await_state(&run, "failed")["error"].to_string().contains("died 5 times")
    );
}

#[test]
fn servers_share_a_database_and_adopt_the_runs_of_one_that_dies() {
    let folder = tempdir().unwrap();
    let first = Server::start(folder.path(), &["--workers", "1"]);
    let blocker = first.client.submit("/v1/runs", &endless());
    let waiting = first.client.submit("/v1/runs", &shop(3));
    let second = Server::start(folder.path(), &["--workers", "3", "--keep-runs", "1"]);
    assert_eq!(second.client.get(&waiting)["state"], "queued");
    drop(first);
    second.client.await_state(&waiting, "done");
    second.client.await_state(&blocker, "running");
    second.client.complete("/v1/runs", &shop(4));
    second.client.fetch(&waiting).expect_refusal(404, "no run");
}

#[test]
fn a_database_of_another_version_is_refused() {
    let folder = tempdir().unwrap();
    drop(Server::start(folder.path(), &[]));
    let database = rusqlite::Connection::open(folder.path().join("service.db")).unwrap();
    database.pragma_update(None, "user_version", 99).unwrap();
    Server::launch(folder.path(), &[]).end().expect_failure(2, "its schema is version 99");
}
