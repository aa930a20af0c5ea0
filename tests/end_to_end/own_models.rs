//! The guide to models of one's own, held to its example.

use std::env;
use std::process::Command;

use crate::process::{Process, piped};

#[path = "../../coordinator/examples/ring.rs"]
#[expect(dead_code, reason = "the test binary has a `main` of its own")]
mod ring;

const GUIDE: &str = include_str!("../../docs/own-models.md");
const EXAMPLE: &str = include_str!("../../coordinator/examples/ring.rs");
/// Holds the example's arguments, in a copy of this test that stands in for its binary.
const PART: &str = "RING_ARGUMENTS";

fn blocks(language: &str) -> Vec<&str> {
    GUIDE
        .split("```")
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

#[test]
fn the_guide_holds_the_whole_example() {
    assert_eq!(blocks("rust").join("\n"), EXAMPLE);
}

#[test]
fn the_example_prints_what_the_guide_says() {
    if let Ok(arguments) = env::var(PART) {
        return ring::play(&arguments.lines().collect::<Vec<_>>()).unwrap();
    }
    let start = |arguments: &[&str]| {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args([
            "--exact",
            "own_models::the_example_prints_what_the_guide_says",
            "--nocapture",
        ]);
        Process::start(piped(command.env(PART, arguments.join("\n"))))
    };
    let folder = tempfile::tempdir().unwrap();
    let endpoint = format!("ipc://{}/ring", folder.path().display());
    let simulators = ["one", "two"].map(|name| start(&["simulator", &endpoint, name]));
    for process in [start(&[]), start(&["coordinator", &endpoint])] {
        let printed = process.end().expect_status(0).stdout;
        assert!(printed.contains(blocks("text")[0]), "{printed}");
    }
    simulators.into_iter().for_each(|simulator| drop(simulator.end().expect_status(0)));
}
