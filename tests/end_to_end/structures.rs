//! Entity structures, from the prompts to a run.

use std::fs::{self, File};

use crate::process::{Ended, Process, output, start, supplyline};

const BASE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/models/structures");
const EXPERIMENT: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/examples/models/structures/experiment.toml");
const HYPERCUBE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/models/hypercube.toml");

fn structure(arguments: &[&str]) -> String {
    output(&[&["model", "structure"], arguments].concat())
}

fn answering(answers: &str) -> Ended {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, answers).unwrap();
    let mut command = supplyline(&["model", "structure", "prune", EXPERIMENT]);
    Process::start(command.stdin(File::open(&file).unwrap())).end()
}

fn figures(model: &str, flags: &[&str]) -> String {
    output(&[&["model", "run", model, "--json", "--end", "30"], flags].concat())
}

#[test]
fn every_design_is_counted_listed_and_built() {
    // Five pairs of dimension and entry, two wirings and three capacities.
    assert_eq!(structure(&["count", EXPERIMENT]), "30\n");
    assert_eq!(structure(&["list", EXPERIMENT, "--json"]).lines().count(), 30);
    assert!(structure(&["check", BASE, "--build", "30"]).contains("experiment.toml: 30 prunings"));
}

#[test]
fn answers_and_a_file_of_choices_give_one_model() {
    let chosen = structure(&["prune", EXPERIMENT, "--choices", HYPERCUBE]);
    let answered = answering("c\n1\r\n cellular-node\n").expect_status(0);
    assert!(!answered.stderr.contains("entry"), "only one entry suits dimension 3");
    let components = |text: &str| text.parse::<toml::Table>().unwrap()["components"].clone();
    assert_eq!(components(&answered.stdout), components(&chosen));

    assert!(answering("3\n").expect_status(2).stderr.contains("`capacity` is not chosen"));
    assert!(answering("7\n3\n1\nb\n").expect_status(2).stderr.contains("\"7\" is not on offer"));
}

#[test]
fn the_hypercube_runs_alike_when_split_written_out_or_inverted() {
    let expected = figures(HYPERCUBE, &[]);
    assert!(expected.contains("repeated_share"));
    assert_eq!(figures(HYPERCUBE, &["--simulators", "2"]), expected);

    let folder = tempfile::tempdir().unwrap();
    let paths = ["model", "family", "again"].map(|name| folder.path().join(format!("{name}.toml")));
    let [model, family, again] = paths.each_ref().map(|path| path.to_str().unwrap());
    structure(&["prune", EXPERIMENT, "--choices", HYPERCUBE, "--out", model]);
    structure(&["of", model, "--out", family]);
    structure(&["prune", family, "--out", again]);
    assert_eq!(figures(again, &[]), expected);

    let refused = start(&["model", "structure", "of", model, "--out", model]).end();
    assert!(refused.expect_status(2).stderr.contains("--force"));
}
