//! The hypercube example, pruned from its own structures.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use serde_json::{Value as Json, json};
use supplyline_coordinator::{Placement, run_on_threads};
use supplyline_library::{Digest, Value, model_base, span};
use supplyline_models::structure::{Family, Structure, StructureBase};
use supplyline_models::{Files, Seed, Time};
use supplyline_simulator::{Run, Split};

fn example() -> Structure {
    let files = Files::at(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models/structures"));
    let mut whole = StructureBase::load("experiment.toml", |path| files.read(path)).unwrap();
    whole.detach("experiment", "run").unwrap();
    whole
}

/// One problem every 2 seconds from 0, into two nodes of two elements without waiting room.
fn small_case() -> Structure {
    let mut small = example();
    small.detach("cellular-node", "size").unwrap();
    small.attach("cellular-node", "size", vec![2]).unwrap();
    for (entity, variable, value) in [
        ("broadcast-node", "count", 2),
        ("generator", "interval", 2),
        ("generator", "first", 0),
        ("generator", "limit", 4),
        ("buffer", "delay", 3),
        ("buffer", "hops", 1),
        ("processor", "service", 20),
    ] {
        small.detach(entity, variable).ok();
        small.attach(entity, variable, value).unwrap();
    }
    small
}

fn prune(structure: Structure, wiring: &str, dimension: &str) -> Json {
    let choices =
        [("wiring", wiring), ("dimension", dimension), ("entry", "at-origin"), ("capacity", "0")];
    let choices = choices.map(|(name, option)| (name.into(), option.into()));
    Family::new(structure).unwrap().prune(&choices).unwrap().tree().transform().unwrap()
}

/// The figures, and what passed the watched ports.
fn run(description: &Json, end: f64, seed: u64) -> (Digest, Vec<Value>) {
    let (base, files) = (model_base(), Files::new());
    let flat = Arc::new(base.workshop(&files).model(description).unwrap().flatten().unwrap());
    let run = Run::new(Time::START + span(end), Seed { seed, replication: 0 });
    let placement = Placement::given(&flat, Split::whole());
    let outcome =
        run_on_threads(&flat, &base, &placement, run, &|_| ControlFlow::Continue(())).unwrap();
    let observed = outcome.observed.into_iter().map(|letter| letter.message).collect();
    (Digest::of(&flat, outcome.results).unwrap(), observed)
}

fn tally<const N: usize>(digest: &Digest, names: [&str; N]) -> [f64; N] {
    let (path, _) = digest.figures.iter().find(|(path, _)| path.ends_with("tally")).unwrap();
    names.map(|name| digest.figure(path, name).unwrap())
}

const FATES: [&str; 4] = ["solved", "repeated", "lost", "inside"];
const RATES: [&str; 4] = ["throughput", "lost_share", "repeated_share", "solution_time"];

/// The first cell takes problem 1 and starts to hand on 2, which 3 interrupts at 4. At 6, problem 4
/// is lost. Problem 3 reaches the other node at 7, and 2 the other cell at 8. They end at 20, 27, 28.
#[test]
fn cellular_nodes_follow_the_case_worked_by_hand() {
    let model = prune(small_case(), "cellular-node", "1");
    assert_eq!(tally(&run(&model, 6.5, 0).0, FATES), [0.0, 0.0, 1.0, 3.0]);
    assert_eq!(tally(&run(&model, 27.5, 0).0, FATES), [2.0, 0.0, 1.0, 1.0]);
    let (digest, _) = run(&model, 40.0, 0);
    assert_eq!(tally(&digest, FATES), [3.0, 0.0, 1.0, 0.0]);
    assert_eq!(tally(&digest, RATES), [3.0 / 40.0, 0.25, 0.0, (20.0 + 26.0 + 23.0) / 3.0]);
}

/// Both elements do as the first cell does above, so problems 1 and 3 are solved twice. At 8 they
/// swap their copies of problem 2, which has then used its one hop and is lost.
#[test]
fn broadcast_nodes_follow_the_case_worked_by_hand() {
    let model = prune(small_case(), "broadcast-node", "1");
    assert_eq!(tally(&run(&model, 7.5, 0).0, FATES), [0.0, 0.0, 1.0, 3.0]);
    assert_eq!(tally(&run(&model, 8.5, 0).0, FATES), [0.0, 0.0, 2.0, 2.0]);
    let (digest, _) = run(&model, 40.0, 0);
    assert_eq!(tally(&digest, FATES), [2.0, 2.0, 2.0, 0.0]);
    assert_eq!(tally(&digest, RATES), [2.0 / 40.0, 0.5, 0.5, (20.0 + 23.0) / 2.0]);
}

#[test]
fn a_flattened_or_deepened_structure_runs_alike() {
    let mut changed = small_case();
    changed.deepen("element-parts", &["processor"], "core").unwrap();
    let deeper = prune(changed.clone(), "cellular-node", "1");
    changed.flatten().unwrap();
    let flatter = prune(changed, "cellular-node", "1");
    assert!(flatter["components"]["tally"].is_object());
    for model in [deeper, flatter] {
        assert_eq!(tally(&run(&model, 40.0, 0).0, RATES), [3.0 / 40.0, 0.25, 0.0, 23.0]);
    }
}

#[test]
fn every_problem_is_solved_lost_or_still_inside() {
    for (wiring, seed) in ["broadcast-node", "cellular-node"].into_iter().zip(1..) {
        let mut model = prune(example(), wiring, "2");
        model["components"]["frame"]["components"]["acceptor"]["after"] = json!(100);
        model["watch"] = json!(["cube.solved"]);
        let [midway, drained] = [100.0, 300.0].map(|end| {
            let (digest, solutions) = run(&model, end, seed);
            let mut times_solved = BTreeMap::new();
            for solution in solutions {
                let Value::Job(job) = solution else { panic!("{solution:?} is no job") };
                *times_solved.entry(job.id).or_insert(0) += 1;
            }
            let [solved, repeated, lost, inside] = tally(&digest, FATES);
            assert_eq!(solved, times_solved.len() as f64);
            assert_eq!(repeated, times_solved.values().filter(|&&times| times > 1).count() as f64);
            assert_eq!(Some(solved + lost + inside), digest.figure("frame/generator", "generated"));
            assert!(repeated > 0.0 && lost > 0.0, "{wiring}");
            (solved, lost, inside)
        });
        assert!(midway.2 > 0.0 && drained.2 == 0.0, "{wiring}: {midway:?}, then {drained:?}");
        assert!(drained.0 >= midway.0 && drained.1 >= midway.1, "a lost problem came back");
    }
}
