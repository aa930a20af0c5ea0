//! Where the cuts fall, and how often the blocks then meet.

use std::sync::Arc;

use supplyline_coordinator::Placement;
use supplyline_models::{Flat, Seed, Time};
use supplyline_simulator::{Block, Split};

use crate::random::{END, Network, run_to};
use crate::scripted::{Script, base, wired};
use crate::splits::conduct;

fn grants(flat: &Arc<Flat>, end: u64) -> usize {
    let split = Split::new(2, vec![0, 1]);
    let mut blocks: Vec<_> = (0..2)
        .map(|index| Block::new(flat.clone(), &base(), &split, index, run_to(Time(end))).unwrap())
        .collect();
    conduct(
        &mut blocks,
        &Placement::given(flat, split),
        Time(end),
        &mut Seed::default().stream(&[]),
    )
}

fn pair(second: Script) -> Arc<Flat> {
    wired(&[("a", Script::beating(1)), ("b", second)], &[("a", "b"), ("b", "a")])
}

#[test]
fn lock_step_takes_one_round_trip_a_cycle() {
    let flat = pair(Script::beating(1));
    // Two blocks, each with one grant to start and one for each of the ticks 1 to 999.
    assert_eq!(grants(&flat, 1000), 2 * 1000);
    assert!(
        Placement::given(&flat, Split::new(2, vec![0, 1]))
            .lock_step()
            .unwrap()
            .contains("a to b on `out`; b to a on `out`")
    );
}

#[test]
fn a_delay_on_the_way_back_lets_blocks_run_ahead() {
    // Twenty half-windows for each of two blocks, and a few grants to start and end.
    assert!(grants(&pair(Script::beating(1).delayed(100)), 1000) <= 48);
}

#[test]
fn a_planner_that_promises_silence_costs_a_few_meetings_a_period() {
    assert!(grants(&pair(Script { promises: true, ..Script::beating(100) }), 1000) <= 50);
}

#[test]
fn balanced_placements_never_need_lock_step() {
    for seed in 0..200 {
        let flat = Network::new(seed).flat();
        assert_eq!(Placement::balanced(&flat, 3, END, &[]).lock_step(), None, "seed {seed}");
    }
}

/// Two regions of two shops each under one centre. Orders go up at once, and goods come down a lane.
fn regions(load: u64) -> Arc<Flat> {
    let links = [
        ("centre", "east"),
        ("centre", "west"),
        ("east", "shop1"),
        ("east", "shop3"),
        ("west", "shop2"),
        ("west", "shop4"),
    ];
    let lanes = links.map(|(_, to)| format!("lane to {to}"));
    let (mut scripts, mut couplings) = (vec![("centre", Script::echo())], Vec::new());
    for ((from, to), lane) in links.into_iter().zip(&lanes) {
        scripts.extend([
            (to, Script { load, ..Script::echo() }),
            (lane.as_str(), Script::echo().delayed(100)),
        ]);
        couplings.extend([(to, from), (from, lane.as_str()), (lane.as_str(), to)]);
    }
    wired(&scripts, &couplings)
}

fn together(flat: &Flat, placement: &Placement, names: &[&str]) -> bool {
    names.windows(2).all(|pair| {
        placement.split().host(flat.find(pair[0]).unwrap())
            == placement.split().host(flat.find(pair[1]).unwrap())
    })
}

#[test]
fn regions_stay_whole_and_lanes_stay_with_their_senders() {
    let flat = regions(1_000_000);
    for placement in [
        Placement::balanced(&flat, 2, Time(1000), &[]),
        Placement::for_threads(&flat, 2, Time(1000)),
    ] {
        assert!(together(&flat, &placement, &["east", "shop1", "shop3", "lane to shop1"]));
        assert!(together(&flat, &placement, &["west", "shop2", "shop4", "lane to shop4"]));
        assert!(together(&flat, &placement, &["centre", "lane to east", "lane to west"]));
        assert!(!together(&flat, &placement, &["east", "west"]));
    }
}

#[test]
fn a_small_run_gets_no_threads() {
    assert_eq!(Placement::for_threads(&regions(100), 8, Time(1000)).split().blocks(), 1);
}

#[test]
fn unpinned_models_follow_the_pinned() {
    let flat = regions(10);
    let pins = [("east", 2), ("west", 1), ("centre", 0)]
        .map(|(name, block)| (flat.find(name).unwrap(), block));
    let placement = Placement::balanced(&flat, 3, Time(1000), &pins);
    let hosts = ["shop1", "shop2", "lane to east", "lane to shop3"]
        .map(|name| placement.split().host(flat.find(name).unwrap()));
    assert_eq!(hosts, [2, 1, 0, 2]);
}
