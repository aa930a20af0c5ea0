use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{PEL, parse, says, stream};
use crate::structure::{Family, Structure};
use crate::{Files, Flat, ModelBase, OutPort, Parameters, Ports, Stream};

#[derive(Serialize, Deserialize)]
struct Leaf {
    id: u32,
}

impl Parameters for Leaf {
    const KIND: &str = "leaf";

    fn ports(&self) -> Ports {
        Ports::new().input("in0").input("in1").output("out0").output("out1")
    }
}

fn random_model(depth: u32, ids: &mut u32, random: &mut Stream) -> Value {
    *ids += 1;
    match if depth == 0 { 0 } else { random.below(8) } {
        0 if depth < 3 => return json!({ "kind": "leaf", "id": ids }),
        1 if depth < 3 => {
            return json!({
                "kind": "broadcast", "count": 2, "links": ["out0 -> in1"],
                "inputs": ["in0", "in1"], "outputs": ["out0", "out1"],
                "member": random_model(depth - 1, ids, random),
            });
        }
        _ => {}
    }
    let owners = ["", "a.", "b.", "c."];
    let mut couplings = Vec::new();
    for _ in 0..8 {
        let [from, to] = [(); 2].map(|()| owners[random.below(4) as usize]);
        let (source, sink) =
            (if from.is_empty() { "in" } else { "out" }, if to.is_empty() { "out" } else { "in" });
        let coupling =
            format!("{from}{source}{} -> {to}{sink}{}", random.below(2), random.below(2));
        if from != to && !couplings.contains(&coupling) {
            couplings.push(coupling);
        }
    }
    let parts = ["a", "b", "c"].map(|name| (name.to_owned(), random_model(depth - 1, ids, random)));
    json!({
        "inputs": ["in0", "in1"], "outputs": ["out0", "out1"],
        "components": Map::from_iter(parts), "couplings": couplings,
    })
}

fn transform(structure: &Structure) -> Value {
    Family::new(structure.clone()).unwrap().prune(&[]).unwrap().tree().transform().unwrap()
}

fn flat(description: &Value, files: &Files) -> Flat {
    let mut base = ModelBase::<u8>::new();
    base.describe::<Leaf>("").compose_kernels().compose_prunings();
    base.workshop(files).model(description).unwrap().flatten().unwrap()
}

/// Every path from an atomic to an atomic or to the outside, which is all that a simulator runs.
fn paths(description: &Value) -> Vec<(Vec<u8>, u32, Vec<u8>, u32)> {
    let (flat, mut paths) = (flat(description, &Files::new()), Vec::new());
    for (sender, port) in flat.ranks().flat_map(|rank| [(rank, 0), (rank, 1)]) {
        for route in flat.routes(sender, OutPort(port)) {
            let inside = flat.ranks().any(|rank| rank == route.receiver);
            let receiver = if inside { flat.parameters(route.receiver) } else { &[] };
            paths.push((flat.parameters(sender).into(), port, receiver.into(), route.port.0));
        }
    }
    paths.sort();
    paths
}

#[test]
fn random_models_survive_the_inverse_and_keep_their_paths_when_flattened_or_deepened() {
    let mut flatter = 0;
    for seed in 0..40 {
        let model = random_model(3, &mut 0, &mut stream(seed));
        let structure = Structure::from_description("a", &model).unwrap();
        assert_eq!(structure.root(), "a");
        assert_eq!(transform(&parse(&structure.to_toml().unwrap())), model, "seed {seed}");

        let (expected, mut changed) = (paths(&model), structure.clone());
        let top = structure.nodes["a"].children[0].label.clone();
        changed.deepen(&top, &["a", "c"], "pair").unwrap();
        assert!(transform(&changed)["components"]["pair"]["components"]["c"].is_object());
        assert_eq!(paths(&transform(&changed)), expected, "seed {seed}");
        changed.flatten().unwrap();
        assert_eq!(paths(&transform(&changed)), expected, "seed {seed}");
        flatter += usize::from(changed.nodes.len() < structure.nodes.len());
    }
    assert!(flatter >= 30, "only {flatter} became flatter");
}

#[test]
fn flattening_undoes_deepening_and_keeps_the_choices() {
    let mut pel = parse(PEL);
    pel.deepen("parts", &["buffer"], "front").unwrap();
    assert_eq!(Family::new(pel.clone()).unwrap().count(), Some(4));
    says(pel.deepen("parts", &["processor"], "front"), "uniformity");
    pel.flatten().unwrap();
    assert_eq!(pel, parse(PEL));
}

#[test]
fn a_model_file_can_be_a_pruning_whose_multiple_aspect_is_a_kernel_model() {
    let cube = "root = 'cube'\nentities.leaf.variables.id = '$index'\n[entities.cube.aspects.nodes]
        each = 'leaf'\ncouplings = ['out0 -> in0']\nvariables.kind = 'hypercube'
        choices.dimension = [2, 3]";
    let files = Files::new().with("base/cube.toml", cube);
    let flat =
        flat(&json!({ "structure": "base/cube.toml", "pruning": { "dimension": 3 } }), &files);
    assert_eq!((flat.len(), flat.couplings().count()), (8, 24));
}
