use std::collections::BTreeSet;

use serde_json::json;

use super::{PEL, family, parse, says, stream};
use crate::Stream;
use crate::structure::{Family, Mode, Pruning, Structure, StructureBase, named_choices};

fn choices(text: &str) -> Vec<(String, String)> {
    named_choices(&text.replace("; ", "\n").parse().unwrap())
}

#[test]
fn prunings_are_listed_like_an_odometer() {
    let listed: Vec<String> = family(PEL).prunings().map(|pruning| pruning.to_string()).collect();
    let expected = [
        "order = fifo, speed = 1",
        "order = fifo, speed = 2.5",
        "order = lifo, depth = 1, speed = 2.5",
        "order = lifo, depth = 2, speed = 2.5",
    ];
    assert_eq!(listed, expected);
}

#[test]
fn a_special_entity_inherits_and_overrides() {
    let tree = family(PEL).prune(&choices("depth = 2")).unwrap().tree();
    let names: Vec<&str> = tree.entities().map(|entity| &*entity.name).collect();
    assert_eq!(names, ["pel", "buffer", "processor"]);
    let expected = json!({
        "buffer": { "kind": "buffer", "limits": { "jobs": 2, "age": 9 }, "newest": true, "depth": 2 },
        "processor": { "kind": "processor", "speed": 2.5 },
    });
    assert_eq!(tree.transform().unwrap()["components"], expected);
}

#[test]
fn choices_are_completed_or_refused_with_the_cause() {
    let pel = family(PEL);
    says(pel.prune(&choices("order = 'fifo'")), "`speed` is not chosen: it can be 1, 2.5");
    says(pel.prune(&choices("order = 'lifo'; speed = 1")), "`lifo` excludes `speed = 1`");
    says(pel.prune(&choices("order = 'fifo'; depth = 1")), "arises only with `order = lifo`");
    says(pel.prune(&choices("order = 'fifi'")), "did you mean `fifo`");
    let completed = pel.complete(&choices("order = 'fifo'; depth = 2")).unwrap();
    assert_eq!(completed.to_string(), "order = fifo, speed = 1");
    assert_eq!(pel.repair(&[1, 1, 0]).unwrap().options(), [Some(1), Some(1), Some(1)]);
}

#[test]
fn prompts_offer_only_what_can_be_finished() {
    let (pel, mut asked) = (family(PEL), Vec::new());
    let pruning = pel.prune_by(&[], |point, options| {
        asked.push(format!("{}: {}", point.name(), options.join(" ")));
        Some(1)
    });
    assert_eq!(pruning.unwrap().to_string(), "order = lifo, depth = 2, speed = 2.5");
    assert_eq!(asked, ["order: fifo lifo", "depth: 1 2"]);
}

#[test]
fn a_longer_name_prevails_over_a_label() {
    let pair = family(
        "root = 'a'\nentities.a.aspects.x.entities = ['l: b', 'r: b']\nentities.b.choices.n = [1, 2]",
    );
    assert_eq!(pair.prune(&choices("n = 1; r.n = 2")).unwrap().to_string(), "l.n = 1, r.n = 2");
    says(pair.prune(&choices("a.n = 1; x.n = 2")), "contradicts");
}

/// Switches in a row, each of which, when on, excludes the one `reach` further on.
fn switches(count: usize, reach: usize) -> Structure {
    let parts: Vec<String> = (0..count).map(|n| format!("s{n}")).collect();
    let mut text =
        format!("root = 'a'\n[entities]\na.aspects.x.entities = {parts:?}\noff = {{}}\n");
    for n in 0..count {
        let excluded = Vec::from_iter((n + reach < count).then(|| format!("on{}", n + reach)));
        text += &format!("s{n}.specializations.t{n} = ['off', 'on{n}']\n");
        text += &format!("on{n}.excludes = {excluded:?}\n");
    }
    parse(&text)
}

#[test]
fn vast_families_are_counted_without_listing() {
    let count = |count, reach| Family::new(switches(count, reach)).unwrap().count();
    assert_eq!(count(127, 127), Some(1 << 127));
    // Strings of 100 bits without two ones in a row number the 102nd Fibonacci number.
    assert_eq!(count(100, 1), Some(927_372_692_193_078_999_176));

    let beyond = Family::new(switches(200, 200)).unwrap();
    assert_eq!(beyond.count(), None);
    assert_eq!(beyond.nth(5).unwrap().options()[196..], [0, 1, 0, 1].map(Some));
    says(Family::new(switches(80, 40)), "steps of constraints");
}

/// Adds random branches under an entity. Some reuse a finished entity, as uniformity allows.
fn grow(structure: &mut Structure, entity: &str, depth: u32, random: &mut Stream) {
    if random.below(4) == 0 {
        structure.nodes[entity].choices.insert("n".into(), vec![1.into(), 2.into()]);
    }
    for _ in 0..if depth == 0 { 0 } else { random.below(3) } {
        let mode = [Mode::Aspect, Mode::MultipleAspect, Mode::Specialization, Mode::Specialization]
            [random.below(4) as usize];
        let branch = format!("b{}", structure.nodes.len());
        structure.add(entity, mode, &branch).unwrap();
        for _ in 0..if mode == Mode::MultipleAspect { 1 } else { 2 } {
            let used = format!("e{}", random.below(structure.nodes.len() as u64));
            if !structure.nodes.contains_key(&used)
                || structure.add(&branch, Mode::Entity, &used).is_err()
            {
                let fresh = format!("e{}", structure.nodes.len());
                structure.add(&branch, Mode::Entity, &fresh).unwrap();
                grow(structure, &fresh, depth - 1, random);
            }
        }
    }
}

/// Sums and products, straight from the definition.
fn count_by_definition(structure: &Structure, label: &str) -> u128 {
    let node = &structure.nodes[label];
    let count = |label: &str| count_by_definition(structure, label);
    let children = node.children.iter().map(|child| count(&child.label));
    let below: u128 = match node.mode {
        Mode::Specialization => children.sum(),
        Mode::Aspect | Mode::MultipleAspect => children.product(),
        Mode::Entity => {
            let (aspects, specializations) = structure.branches(node);
            aspects.into_iter().map(count).sum::<u128>().max(1)
                * specializations.into_iter().map(count).product::<u128>()
        }
    };
    below << node.choices.len()
}

fn obeys(structure: &Structure, pruning: &Pruning) -> bool {
    let tree = pruning.tree();
    let held: BTreeSet<&String> = tree.entities().flat_map(|e| &e.lineage).map(|l| &l.0).collect();
    held.iter().map(|&label| &structure.nodes[label]).all(|node| {
        node.requires.iter().all(|term| held.contains(term))
            && !node.excludes.iter().any(|term| held.contains(term))
            && (node.requires_any.is_empty() || node.requires_any.iter().any(|t| held.contains(t)))
    })
}

#[test]
fn random_structures_agree_with_brute_force_and_survive_round_trips() {
    let mut narrowed = 0;
    for seed in 0..150 {
        let (mut structure, random) = (Structure::new("root").unwrap(), &mut stream(seed));
        grow(&mut structure, "root", 2, random);
        let free = Family::new(structure.clone()).unwrap();
        assert_eq!(free.count(), Some(count_by_definition(&structure, "root")), "seed {seed}");
        if free.count() > Some(300) {
            continue;
        }
        let mut labels: Vec<String> = structure.nodes.keys().cloned().collect();
        labels.retain(|label| structure.mode(label) != Mode::Specialization);
        let mut any = || labels[random.below(labels.len() as u64) as usize].clone();
        structure.nodes[&any()].requires.push(any());
        structure.nodes[&any()].excludes.push(any());
        structure.nodes[&any()].requires_any.extend([any(), any()]);
        assert_eq!(parse(&structure.to_toml().unwrap()), structure, "seed {seed}");

        if let Some(entity) = labels.iter().rfind(|label| label.starts_with('e')) {
            let (mut rest, mut base) = (structure.clone(), StructureBase::new());
            base.insert(rest.cut(entity).unwrap());
            assert_eq!(rest.references(), [entity]);
            rest.merge(&base).unwrap();
            assert_eq!(rest, structure, "seed {seed}");
        }

        let bound = Family::new(structure.clone()).unwrap();
        let valid = free.prunings().filter(|pruning| obeys(&structure, pruning));
        let valid: Vec<_> = valid.map(|pruning| pruning.options()).collect();
        assert!(valid.is_sorted_by(|a, b| a < b), "seed {seed}");
        assert_eq!(bound.prunings().map(|p| p.options()).collect::<Vec<_>>(), valid, "seed {seed}");
        assert_eq!(bound.count(), Some(valid.len() as u128));
        for pruning in free.prunings() {
            let expected = Some(pruning.options()).filter(|options| valid.contains(options));
            assert_eq!(bound.prune(&pruning.choices()).ok().map(|p| p.options()), expected);
            let wishes: Vec<usize> = pruning.options().iter().map(|o| o.unwrap_or(0)).collect();
            match bound.repair(&wishes).map(|repaired| repaired.options()) {
                Ok(repaired) => {
                    assert!(expected.map_or(valid.contains(&repaired), |e| e == repaired))
                }
                Err(_) => assert!(valid.is_empty()),
            }
        }
        narrowed += usize::from(!valid.is_empty() && bound.count() < free.count());
    }
    assert!(narrowed >= 20, "only {narrowed} structures put their constraints to the test");
}
