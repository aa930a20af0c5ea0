//! Frames and queues, against worked examples and queueing theory.

use supplyline_library::Value;

use crate::trial::Trial;

fn queue([generator, buffer, acceptor]: [&str; 3], end: f64) -> Trial {
    let text = format!(
        r#"
        outputs = ["out", "lost", "verdict"]
        couplings = [
          "g.out -> b.in", "b.out -> p.in", "p.ready -> b.ready", "p.out -> out", "b.lost -> lost",
          "g.out -> t.arrived", "p.out -> t.solved", "b.lost -> t.lost",
          "t.count -> a.progress", "t.turnaround -> a.check", "a.verdict -> g.stop", "a.verdict -> verdict",
        ]
        [components]
        g = {{ kind = "generator", {generator} }}
        b = {{ kind = "buffer", {buffer} }}
        a = {{ kind = "acceptor", {acceptor} }}
        p = {{ kind = "processor" }}
        t = {{ kind = "transducer" }}"#
    );
    Trial::of(&text, end)
}

/// Jobs are born at 1, 2, 3 and 4, and each takes 10.
const FOUR: &str = "interval = 1, work = 10, limit = 4";
const NO_VERDICT: &str = "min = 0";

#[test]
fn a_buffer_serves_by_its_discipline() {
    let fifo = queue([FOUR, r#"discipline = "fifo""#, NO_VERDICT], 50.0);
    assert_eq!(fifo.jobs("out"), [(11.0, 1), (21.0, 2), (31.0, 3), (41.0, 4)]);
    assert_eq!(fifo.figure("b", "mean_wait"), (9.0 + 18.0 + 27.0) / 4.0);
    assert_eq!(fifo.figure("b", "mean_length"), (9.0 + 18.0 + 27.0) / 50.0);
    assert_eq!(fifo.figure("p", "utilization"), 0.8);
    let lifo = queue([FOUR, r#"discipline = "lifo""#, NO_VERDICT], 50.0);
    assert_eq!(lifo.jobs("out"), [(11.0, 1), (21.0, 4), (31.0, 3), (41.0, 2)]);
    assert_eq!(lifo.figure("t", "max_turnaround"), 39.0);
}

#[test]
fn a_full_buffer_loses_the_newcomer() {
    let trial = queue([FOUR, "capacity = 1", NO_VERDICT], 50.0);
    assert_eq!(trial.jobs("out"), [(11.0, 1), (21.0, 2)]);
    assert_eq!(trial.jobs("lost"), [(3.0, 3), (4.0, 4)]);
    assert_eq!(trial.figure("t", "mean_in_system"), (10.0 + 19.0) / 50.0);
}

#[test]
fn a_processor_without_a_buffer_loses_what_comes_while_it_is_busy() {
    let text = r#"
        outputs = ["out", "lost"]
        couplings = ["g.out -> p.in", "p.out -> out", "p.lost -> lost"]
        components.g = { kind = "generator", interval = 1, first = 0, limit = 4 }
        components.p = { kind = "processor", service = 4, speed = 2 }"#;
    let trial = Trial::of(text, 10.0);
    assert_eq!(trial.jobs("out"), [(2.0, 1), (4.0, 3)]);
    assert_eq!(trial.jobs("lost"), [(1.0, 2), (3.0, 4)]);
}

#[test]
fn a_verdict_stops_the_generator() {
    // Job n is born at 2n and done at 2 + 3n, so the mean turnaround of n jobs is (n + 5) / 2.
    for (acceptor, verdict, time, generated) in [
        ("goal = 3", "accepted", 11.0, 5.0),
        ("after = 7", "accepted", 7.0, 3.0),
        ("goal = 5, max = 4.75", "rejected", 17.0, 8.0),
    ] {
        let trial = queue(["interval = 2, work = 3", "capacity = 99", acceptor], 100.0);
        let verdicts: Vec<_> = trial.outputs.iter().filter(|it| it.1 == "verdict").collect();
        assert_eq!(verdicts, [&(time, "verdict".into(), Value::Text(verdict.into()))]);
        assert_eq!((trial.figure("a", verdict), trial.figure("a", "decided_at")), (1.0, time));
        assert_eq!(trial.figure("g", "generated"), generated, "{acceptor}");
    }
}

#[test]
fn a_queue_with_room_for_three_loses_what_theory_says() {
    let random = r#"interval = "exponential(1)", work = "exponential(0.8)""#;
    let trial = queue([random, "capacity = 2", NO_VERDICT], 40_000.0);
    let weights = [1.0, 0.8, 0.64, 0.512];
    let sum: f64 = weights.iter().sum();
    let lost = trial.figure("b", "lost") / trial.figure("b", "arrived");
    assert!((lost - weights[3] / sum).abs() < 0.01, "{lost}");
    assert!((trial.figure("p", "utilization") - (1.0 - 1.0 / sum)).abs() < 0.01);
}

#[test]
fn a_transducer_counts_from_its_warmup() {
    let text = r#"
        couplings = ["g.out -> t.arrived", "g.out -> p.in", "p.out -> t.solved"]
        components.g = { kind = "generator", interval = 2, work = 1 }
        components.p = { kind = "processor" }
        components.t = { kind = "transducer", warmup = 10 }"#;
    let trial = Trial::of(text, 20.0);
    let figures = ["solved", "throughput", "mean_in_system"].map(|name| trial.figure("t", name));
    assert_eq!(figures, [5.0, 0.5, 0.5]);
}
