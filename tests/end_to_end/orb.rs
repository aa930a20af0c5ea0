//! The `orb` command, against a real coordinator and against a broker that the test hosts.

use std::sync::mpsc;
use std::thread::{self, JoinHandle};

use serde_json::{Value, json};
use supplyline_orb::schema::Method;
use supplyline_orb::schema::methods::basic;
use supplyline_orb::schema::supply_chain_capnp::message;
use supplyline_orb::{Channel, Endpoint, Error, Key, Orb, Settings, Skeleton};
use tokio::sync::oneshot;

use crate::process::{BICYCLES, output, start};

/// Text that would clear the screen, ring the bell and turn the line round.
const UNRULY: &str = "a\u{1b}[2J\u{9b}\u{7}\n\u{202e}z";

fn orb(arguments: &[&str]) -> String {
    output(&[&["orb"], arguments].concat())
}

fn orb_json(arguments: &[&str]) -> Value {
    serde_json::from_str(&orb(&[arguments, &["--json"]].concat())).unwrap()
}

#[track_caller]
fn refused(arguments: &[&str], status: i32, reason: &str) {
    start(&[&["orb"], arguments].concat()).end().expect_failure(status, reason);
}

#[test]
fn a_waiting_coordinator_is_listed_described_and_stopped() {
    let coordinator =
        start(&["coordinator", BICYCLES, "--listen", "tcp://127.0.0.1:0", "--simulators", "1"]);
    let at = &coordinator.hear("listening on ");
    assert!(orb(&["list", at]).lines().any(|name| name == "broker"));
    assert_eq!(orb_json(&["list", at, "coord"]), json!(["coordinator"]));

    let description = orb(&["describe", at, "coordinator"]);
    for line in [
        "interface ToSimulator",
        "  register(simulator :ObjectRef, component :Text, protocol :UInt32, models :Text) -> (ok :Bool)",
        "struct ObjectRef {key :Text, broker :UInt64, endpoint :Text}",
    ] {
        assert!(description.lines().any(|found| found == line), "{description}");
    }
    assert!(!description.contains("interface Basic"));
    let found = orb_json(&["call", at, "broker", "resolve", r#"{"name": "coordinator"}"#]);
    assert_eq!(found["object"]["endpoint"], *at);

    refused(&["describe", at, "cordinator"], 2, r#"did you mean "coordinator"?"#);
    let method = r#"did you mean "ToSimulator.stopSimulation"?"#;
    refused(&["call", at, "coordinator", "stopSimulaton"], 2, method);
    refused(&["call", at, "broker", "list", r#"{"prefx": ""}"#], 2, r#"did you mean "prefix"?"#);
    refused(&["call", at, "broker", "list", r#"{"limit": "x"}"#], 2, "limit: expected a whole");
    refused(&["call", at, "broker", "list", "{"], 2, "not valid JSON");
    refused(&["call", at, "broker", "list", "--as", "Mesage"], 2, "supply_chain.Message\"?");
    refused(&["list", "nowhere"], 2, "nowhere");

    let started = orb_json(&["call", at, "coordinator", "ToSimulator.startSimulation"]);
    assert_eq!(started, json!({"ok": false}));
    assert_eq!(orb(&["call", at, "coordinator", "stopSimulation", "--json"]), "{\"ok\":true}\n");
    coordinator.end().expect_failure(1, "stopped");
}

#[test]
fn the_schemas_are_described_without_a_broker() {
    let all = orb_json(&["describe"]);
    let interfaces = all["interfaces"].as_array().unwrap();
    let basic = interfaces.iter().find(|interface| interface["name"] == "Basic").unwrap();
    assert_eq!(basic["id"], "0xffcf360c12a1ad4f");
    assert_eq!(basic["doc"], "An atomic model.");
    assert_eq!(
        basic["methods"][3]["params"],
        json!({"elapsed": "UInt64", "message": "List(Content)"})
    );
    let release = json!({"quantity": "Int64", "source": "UInt32"});
    assert_eq!(all["structs"]["Plan"]["one of"]["release"], release);
}

/// A broker on a thread of the test, with `events`, a `model` and an object of an unruly name.
struct Host {
    endpoint: String,
    events: Channel,
    stop: oneshot::Sender<()>,
    thread: JoinHandle<()>,
}

impl Host {
    fn start(key: Option<Key>) -> Self {
        let (events, (stop, stopped), (tell, told)) =
            (Channel::default(), oneshot::channel(), mpsc::channel());
        let channel = events.clone();
        let serve = async move {
            let mut settings = Settings::default();
            settings.key = key;
            let orb = Orb::with(settings);
            orb.activate("events", channel.skeleton());
            orb.activate("model", model());
            orb.activate(UNRULY, Skeleton::new());
            tell.send(orb.listen(&Endpoint::ANY_PORT).await.unwrap().to_string()).unwrap();
            let _ = stopped.await;
            channel.drain().await;
            orb.flush().await;
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let thread = thread::spawn(move || runtime.block_on(serve));
        Self { endpoint: told.recv().unwrap(), events, stop, thread }
    }
}

fn model() -> Skeleton {
    let unknown = Method::<message::Owned, message::Owned>::new(1, 0, UNRULY);
    let skeleton = Skeleton::new().on(basic::OUTPUT_FUNCTION, |request| {
        request.answer(|_, results| {
            let value = results.init_message(1).get(0).init_value();
            value.init_as::<message::Builder>().init_demand().set_quantity(i64::MAX);
            Ok(())
        });
    });
    skeleton
        .on(basic::INITIALIZE, |request| request.fail(&Error::Raised(UNRULY.into())))
        .on(unknown, drop)
}

#[test]
fn a_value_is_read_as_a_message_unless_told_otherwise() {
    let host = Host::start(None);
    let call = ["call", &host.endpoint, "model", "outputFunction"];
    let demand = json!({"Message": {"demand": {"product": 0, "quantity": i64::MAX}}});
    assert_eq!(orb_json(&call)["message"][0]["value"], demand);
    let bytes = orb_json(&[&call[..], &["--as", "hex"]].concat());
    assert!(bytes["message"][0]["value"]["hex"].as_str().unwrap().ends_with("ffffffffffffff7f"));
}

#[test]
fn a_peers_words_cannot_drive_the_terminal() {
    let host = Host::start(None);
    let (at, shown) = (&host.endpoint, r"a\u001b[2J\u009b\u0007\n\u202ez");
    assert_eq!(orb(&["list", at, "a"]), format!("{shown}\n"));
    assert!(orb(&["list", at, "--json"]).is_ascii());
    assert_eq!(orb_json(&["list", at, "a"]), json!([UNRULY]));
    assert!(orb(&["describe", at, "model"]).contains(shown));
    refused(&["call", at, "model", "initialize"], 1, shown);
}

#[test]
fn events_are_printed_until_the_broker_goes() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("key");
    let host = Host::start(Some(Key::create(&path).unwrap()));
    refused(&["watch", &host.endpoint, ""], 2, "key");
    let watcher =
        start(&["orb", "watch", &host.endpoint, "port/", "--key", path.to_str().unwrap()]);
    watcher.hear("watching");
    host.events.publish("port/a.out", || "{\n\"tick\":18446744073709551616\n}".into());
    host.events.publish("progress", || "1".into());
    host.events.publish("port/b.out", || UNRULY.into());
    host.stop.send(()).unwrap();
    host.thread.join().unwrap();
    let expected = r#"{"topic":"port/a.out","event":{"tick":18446744073709551616}}
{"topic":"port/b.out","event":"a\u001b[2J\u009b\u0007\n\u202ez"}
"#;
    assert_eq!(watcher.end().expect_status(0).stdout, expected);
}
