//! Runs Supplyline beside its peers, and beside itself on other splits, and prints the ratios.
//!
//! ```text
//! cargo run --release --manifest-path benches/Cargo.toml -- [WORD]... [--history FOLDER]
//! ```
//!
//! Words choose among the groups `devstone`, `hold`, `simpy`, `features`, `threads`, `regions`,
//! `checkpoints`, `growth`, `experiment` and `call`. `--history` also times a scenario of your own on two
//! simulators.

mod chains;
mod kernels;
mod measure;
mod peers;
mod scenarios;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

fn main() -> Result<()> {
    let mut words: Vec<String> = std::env::args().skip(1).collect();
    if words.first().is_some_and(|word| word == "peer") {
        return peers::run(&words[1..]);
    }
    let history = match words.iter().position(|word| word == "--history") {
        Some(at) => Some(words.get(at + 1).map(PathBuf::from).context("--history needs a folder")?),
        None => None,
    };
    words.retain(|word| word != "--history" && Some(Path::new(word)) != history.as_deref());

    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    // One build of both would give the program its example's features, and so rebuild it.
    for target in ["--bin supplyline", "-p supplyline-orb --example round_trip"] {
        let mut build = measure::command(
            env!("CARGO"),
            &format!("build --release --quiet --target-dir target {target}"),
            &[],
        );
        // `cargo run` sets these, and `ring` is built again whenever they change.
        for (name, _) in std::env::vars_os() {
            if name.to_str().is_some_and(|name| {
                name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")
            }) {
                build.env_remove(name);
            }
        }
        ensure!(build.current_dir(&root).status()?.success(), "the build failed");
    }
    let ours = root.join("target/release/supplyline");
    let groups: [(&str, &dyn Fn() -> Result<()>); 10] = [
        ("devstone", &|| kernels::devstone(&ours)),
        ("hold", &|| kernels::hold(&ours)),
        ("simpy", &|| chains::simpy(&ours, &root.join("benches/chain.py"))),
        ("features", &|| chains::features(&ours)),
        ("threads", &|| chains::threads(&ours, &root.join("examples/bicycles"))),
        ("regions", &|| chains::regions(&ours)),
        ("checkpoints", &|| chains::checkpoints(&ours)),
        ("growth", &|| chains::growth(&ours)),
        ("experiment", &|| chains::experiment(&ours, &root.join("examples/bicycles"))),
        ("call", &|| kernels::call(&root.join("target/release/examples/round_trip"))),
    ];
    for word in &words {
        ensure!(groups.iter().any(|(name, _)| name == word), "there is no group called {word}");
    }
    let all = words.is_empty() && history.is_none();
    let chosen: Vec<_> =
        groups.iter().filter(|(name, _)| all || words.iter().any(|word| word == name)).collect();
    if let ([(_, group)], None) = (&chosen[..], &history) {
        return group();
    }
    // A child's peak memory starts from its parent's, so each group gets a fresh parent.
    for (name, _) in chosen {
        ensure!(
            Command::new(std::env::current_exe()?).arg(name).status()?.success(),
            "{name} failed"
        );
    }
    history.map_or(Ok(()), |folder| chains::history(&ours, &folder))
}
