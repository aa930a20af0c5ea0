//! A model gives the same trace however it is nested, split, timed or interrupted.

use std::ops::ControlFlow;
use std::sync::Arc;

use supplyline_coordinator::{Conductor, Placement, run_on_threads};
use supplyline_models::{Flat, Record, Stream, Time};
use supplyline_simulator::{Block, Outcome, Snapshot, Split};

use crate::naive;
use crate::random::{END, Network, base, run_to, trace};

fn on_threads(flat: &Arc<Flat>, split: Split) -> Outcome<u64> {
    run_on_threads(flat, &base(), &Placement::given(flat, split), run_to(END), &|_| {
        ControlFlow::Continue(())
    })
    .unwrap()
}

/// Drives blocks to the end, letting a random one of the busy ones report each time. Returns the
/// number of grants.
pub fn conduct(
    blocks: &mut [Block<u64>],
    placement: &Placement,
    end: Time,
    schedule: &mut Stream,
) -> usize {
    let (mut conductor, mut busy, mut grants) = (Conductor::new(placement, end), Vec::new(), 0);
    while !conductor.is_done() {
        busy.extend(conductor.grants());
        assert!(!busy.is_empty(), "deadlock at {:?}", conductor.time());
        let (block, grant) = busy.swap_remove(schedule.below(busy.len() as u64) as usize);
        conductor.report(block, blocks[block].advance(grant).unwrap());
        grants += 1;
    }
    grants
}

pub fn build(flat: &Arc<Flat>, split: &Split, end: Time) -> Vec<Block<u64>> {
    (0..split.blocks())
        .map(|index| Block::new(flat.clone(), &base(), split, index, run_to(end)).unwrap())
        .collect()
}

fn finish(blocks: &mut [Block<u64>]) -> Outcome<u64> {
    blocks.iter_mut().map(|block| block.finish().unwrap()).collect()
}

#[test]
fn flat_and_nested_models_follow_the_formalism() {
    let mut kinds = std::collections::BTreeSet::new();
    for seed in 0..300 {
        let mut network = Network::new(seed);
        let expected = naive::simulate(&network);
        kinds.extend(expected.iter().flatten().map(|event| event.0));
        assert_eq!(
            trace(&on_threads(&network.flat(), Split::whole())),
            expected,
            "flat, seed {seed}"
        );
        assert_eq!(
            trace(&on_threads(&network.nested(), Split::whole())),
            expected,
            "nested, seed {seed}"
        );
    }
    assert_eq!(kinds.len(), 3);
}

#[test]
fn any_split_under_any_timing_gives_the_same_outcome() {
    for seed in 0..300 {
        let mut network = Network::new(seed);
        let flat = network.nested();
        let expected = on_threads(&flat, Split::whole());
        for split in [
            network.random_split(),
            network.one_atomic_each(),
            Placement::balanced(&flat, 3, END, &[]).split().clone(),
        ] {
            let mut blocks = build(&flat, &split, END);
            conduct(&mut blocks, &Placement::given(&flat, split), END, &mut network.random);
            assert_eq!(finish(&mut blocks), expected, "seed {seed}");
        }
    }
}

#[test]
fn tiles_change_nothing() {
    for seed in 0..300 {
        let mut network = Network::new(seed);
        let flat = network.nested();
        // The blocks of a balanced placement are in an order that tiles can have. Random tiles seldom are.
        let ordered = Placement::balanced(&flat, 5, END, &[]);
        let tile = |rank| {
            if seed % 5 == 0 {
                network.random.below(3) as u32
            } else {
                ordered.split().host(rank) as u32
            }
        };
        let tiles: Vec<u32> = flat.ranks().map(tile).collect();
        for split in [Split::whole().tiled(tiles.clone()), network.random_split().tiled(tiles)] {
            let mut blocks = build(&flat, &split, END);
            conduct(&mut blocks, &Placement::given(&flat, split), END, &mut network.random);
            assert_eq!(finish(&mut blocks), on_threads(&flat, Split::whole()), "seed {seed}");
        }
    }
}

#[test]
fn real_threads_give_the_same_trace() {
    for seed in 0..60 {
        let mut network = Network::new(seed);
        assert_eq!(
            trace(&on_threads(&network.flat(), network.random_split())),
            naive::simulate(&network),
            "seed {seed}"
        );
    }
}

#[test]
fn a_run_saved_on_one_split_goes_on_unchanged_on_another() {
    for seed in 0..150 {
        let mut network = Network::new(seed);
        let flat = network.nested();
        let (pause, before, after) =
            (Time(network.random.below(END.0)), network.random_split(), network.random_split());
        let mut blocks = build(&flat, &before, pause);
        conduct(&mut blocks, &Placement::given(&flat, before), pause, &mut network.random);
        let snapshot: Snapshot<u64> =
            blocks.iter_mut().map(|block| block.save().unwrap()).collect();
        let snapshot = Record::of(&snapshot).read().unwrap();
        let restore = |index| {
            Block::starting(flat.clone(), &base(), &after, index, run_to(END), Some(&snapshot))
                .unwrap()
        };
        let mut blocks: Vec<_> = (0..after.blocks()).map(restore).collect();
        conduct(&mut blocks, &Placement::given(&flat, after), END, &mut network.random);
        assert_eq!(finish(&mut blocks), on_threads(&flat, Split::whole()), "seed {seed}");
    }
}
