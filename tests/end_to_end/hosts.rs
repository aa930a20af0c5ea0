//! A run across three hosts, each a network namespace. Making them takes root, or a user namespace.

use std::process::Command;

use crate::cluster::{JOB, expect_the_same, pause_midway, status_when};
use crate::process::{Process, piped};

const ENDPOINT: &str = "tcp://10.77.0.1:7700";
const HOSTS: [&str; 3] = ["hub", "east", "west"];

/// The hub holds a bridge, and a cable goes from it to each of the others.
struct Network;

fn namespace(host: &str) -> String {
    format!("supplyline-{}-{host}", std::process::id())
}

fn ip(words: &str) {
    let done = Command::new("ip").args(words.split(' ')).output().unwrap();
    assert!(done.status.success(), "ip {words}: {}", String::from_utf8_lossy(&done.stderr));
}

impl Network {
    fn build() -> Self {
        let (network, hub) = (Self, namespace("hub"));
        for host in HOSTS.map(namespace) {
            ip(&format!("netns add {host}"));
            ip(&format!("-n {host} link set lo up"));
        }
        ip(&format!("-n {hub} link add name lan up type bridge"));
        ip(&format!("-n {hub} address add 10.77.0.1/24 dev lan"));
        for (number, host) in (2..).zip(&HOSTS[1..]) {
            let own = namespace(host);
            ip(&format!("-n {hub} link add name {host} type veth peer name lan netns {own}"));
            ip(&format!("-n {hub} link set dev {host} master lan up"));
            ip(&format!("-n {own} address add 10.77.0.{number}/24 dev lan"));
            ip(&format!("-n {own} link set dev lan up"));
        }
        network
    }

    fn start(&self, host: &str, key: &str, arguments: &[&str]) -> Process {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &namespace(host), env!("CARGO_BIN_EXE_supplyline")]);
        Process::start(piped(command.args(arguments).args(["--key", key])))
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        for host in HOSTS {
            let _ = Command::new("ip").args(["netns", "delete", &namespace(host)]).output();
        }
    }
}

#[test]
#[ignore = "it makes network namespaces; .ci/run runs it"]
fn a_run_across_hosts_refuses_a_wrong_key_and_survives_partitions() {
    let (network, folder) = (Network::build(), tempfile::tempdir().unwrap());
    let [key, wrong] =
        ["key", "wrong"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    for file in [&key, &wrong] {
        crate::process::output(&["keygen", file]);
    }
    let flags = [
        "coordinator",
        "--listen",
        "tcp://*:7700",
        "--simulators",
        "2",
        "--mail",
        "direct",
        "--patience",
        "2",
    ];
    let coordinator = network.start("hub", &key, &[&flags[..], &JOB].concat());
    coordinator.hear("listening on");
    let operate =
        |arguments: &[&str]| network.start("hub", &key, arguments).end().expect_status(0).stdout;
    operate(&["control", "pause", ENDPOINT]);
    let simulator = |host, key| {
        network.start(
            host,
            key,
            &[
                "simulator",
                "--coordinator",
                ENDPOINT,
                "--name",
                host,
                "--patience",
                "2",
                "--reconnect",
                "2min",
            ],
        )
    };
    simulator("east", &wrong).end().expect_failure(2, "key");
    let simulators = ["east", "west"].map(|host| simulator(host, &key));
    pause_midway(&operate, ENDPOINT);

    let hub = namespace("hub");
    ip(&format!("-n {hub} link set dev west nomaster"));
    coordinator.hear("simulator `west` was lost");
    simulators[1].hear("the coordinator is gone");
    ip(&format!("-n {hub} link set dev west master lan"));
    coordinator.hear("simulator `west` registered");

    // Now both reach the coordinator, but not each other.
    status_when(&operate, ENDPOINT, |status| {
        status["state"] == "paused" && status["simulators"][1]["atomics"] != 0
    });
    ip(&format!("-n {} route add blackhole 10.77.0.3", namespace("east")));
    operate(&["control", "resume", ENDPOINT]);
    assert!(expect_the_same(coordinator).contains("mail did not get through"));
    for simulator in simulators {
        simulator.end().expect_status(0);
    }
}
