//! The solver against brute force on small random networks.

use supplyline_models::{Seed, Stream};

use super::*;

/// Whole times up to 4. With `density` 0 each stage has at most one supplier.
fn network(stream: &mut Stream, density: f64) -> Vec<Stage> {
    let mut below = |count: usize| (stream.uniform() * count as f64).floor();
    let mut stages = Vec::new();
    for at in 0..7 {
        let first = below(at + 1) as usize;
        let suppliers =
            (0..at).filter(|&from| from == first || below(100) < 100.0 * density).collect();
        let limit = if at > 4 || below(5) == 0.0 { below(5) } else { f64::INFINITY };
        let (slope, floor) = (below(10 * at + 10).powi(2), below(2) * below(200));
        stages.push(Stage { suppliers, time: below(5), limit, slope, floor });
    }
    stages
}

/// Tries every whole service time.
fn brute_force(stages: &[Stage], quoted: &mut Vec<f64>) -> f64 {
    let Some(stage) = stages.get(quoted.len()) else { return 0.0 };
    let ready = stage.time + stage.suppliers.iter().map(|&from| quoted[from]).fold(0.0, f64::max);
    let mut least = f64::INFINITY;
    for time in (0..=ready.min(stage.limit) as u32).map(f64::from) {
        quoted.push(time);
        let own = (stage.slope * (ready - time) + stage.floor).sqrt();
        least = least.min(own + brute_force(stages, quoted));
        quoted.pop();
    }
    least
}

#[test]
fn small_networks_are_solved_and_proven() {
    let mut stream = Seed::default().stream(&[]);
    for case in 0..300 {
        let stages = network(&mut stream, [0.0, 0.2, 0.6][case % 3]);
        let (least, (plan, bound)) = (brute_force(&stages, &mut Vec::new()), solve(&stages, 1.0));
        assert!((plan.cost - least).abs() <= TOLERANCE * least, "{case}: {stages:?}");
        assert_eq!(bound, plan.cost, "{case}");
    }
}

#[test]
fn the_bound_holds_when_room_or_effort_runs_out() {
    let (mut stream, mut unproven) = (Seed::default().stream(&[]), 0);
    for case in 0..200 {
        let stages = network(&mut stream, 0.4);
        let least = brute_force(&stages, &mut Vec::new());
        let (room, effort) = [(40, 100_000), (usize::MAX, 1)][case % 2];
        for (_, part) in connected(&stages).iter().filter(|(_, part)| part.len() == stages.len()) {
            let (plan, bound) = solve_part(part, 1000.0, room, effort);
            assert!(bound <= least * (1.0 + TOLERANCE) && least <= plan.cost + 1e-9, "{case}");
            unproven += usize::from(bound < 0.99 * plan.cost);
        }
    }
    assert!(unproven > 10, "{unproven}");
}
