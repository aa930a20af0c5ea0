//! The benchmarks do the work that their definitions ask for.

use serde_json::Value;

use crate::process::output;

fn bench(words: &str) -> Value {
    serde_json::from_str(&output(&format!("bench {words} --json").split(' ').collect::<Vec<_>>()))
        .unwrap()
}

/// The counts are those on which Cadmium and adevs agree.
#[test]
fn devstone_counts_match_other_engines() {
    let cases = [
        ("LI 5 4", [13, 13, 13]),
        ("HI 5 4", [13, 31, 31]),
        ("HO 40 200", [7762, 155_221, 155_221]),
        ("HOmod 2 3", [5, 9, 10]),
        ("HOmod 20 4", [628, 13_624, 74_557]),
    ];
    for (shape, [atomics, transitions, events]) in cases {
        let counts = bench(&format!("devstone {shape}"));
        assert_eq!(
            ["atomics", "internal", "external", "events"]
                .map(|count| counts[count].as_u64().unwrap()),
            [atomics, transitions, transitions, events],
            "{shape}"
        );
    }
}

#[test]
fn each_holder_fires_once_in_a_unit_of_time() {
    let counts = bench("hold 40000 --until 1");
    // Poisson, with a deviation of 200.
    assert!(
        counts["internal"].as_u64().unwrap().abs_diff(40_000) < 800
            && counts["external"] == counts["internal"],
        "{counts}"
    );
}
