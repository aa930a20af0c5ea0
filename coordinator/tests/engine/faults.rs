//! A model that misbehaves is named, on one block or several.

use std::ops::ControlFlow;
use std::sync::Arc;

use supplyline_coordinator::{Placement, RunError, run_on_threads};
use supplyline_models::{Flat, ModelBase, Time};
use supplyline_simulator::{Failure, Split};

use crate::random::run_to;
use crate::scripted::{Script, Trouble, base, run, wired};

fn failures(flat: &Arc<Flat>) -> [Failure; 2] {
    [Split::whole(), Split::new(0, (0..flat.len() as u32).collect())].map(|split| {
        match run(flat, split, 100) {
            Err(RunError::Model(failure)) => failure,
            other => panic!("{other:?}"),
        }
    })
}

#[test]
fn a_loop_at_one_instant_names_its_members_only() {
    let scripts =
        [("clock", Script::beating(7)), ("ping", Script::echo()), ("pong", Script::echo())];
    for failure in
        failures(&wired(&scripts, &[("clock", "ping"), ("ping", "pong"), ("pong", "ping")]))
    {
        assert!(
            matches!(&failure, Failure::Loop { moment, models } if moment.time == Time(7) && *models == ["ping", "pong"]),
            "{failure}"
        );
    }
}

#[test]
fn a_fault_carries_the_name_and_the_time() {
    let troubles = [
        (Trouble::Fails, "out of widgets"),
        (Trouble::Panics, "a bug"),
        (Trouble::WaitsForNan, "not a number"),
        (Trouble::UsesUndeclaredPort, "did not declare"),
    ];
    for (trouble, words) in troubles {
        let scripts = [
            ("good", Script::echo()),
            ("worse", Script { trouble: Some(trouble), ..Script::beating(3) }),
        ];
        for failure in failures(&wired(&scripts, &[("worse", "good")])) {
            let text = failure.to_string();
            assert!(text.contains("`worse` failed at tick 3") && text.contains(words), "{text}");
        }
    }
}

#[test]
fn a_broken_least_delay_is_an_error() {
    let scripts = [
        ("hasty", Script { delay: 1, least_delay: 2, ..Script::beating(3) }),
        ("sink", Script::default()),
    ];
    for failure in failures(&wired(&scripts, &[("hasty", "sink"), ("sink", "hasty")])) {
        assert!(
            matches!(&failure, Failure::BrokenLookahead { model, port, .. } if model == "hasty" && port == "out"),
            "{failure}"
        );
    }
}

#[test]
fn a_broken_promise_is_an_error() {
    let scripts = [
        ("clock", Script::beating(3)),
        ("liar", Script { echoes: true, promises: true, ..Script::beating(50) }),
    ];
    for failure in failures(&wired(&scripts, &[("clock", "liar"), ("liar", "clock")])) {
        assert!(
            matches!(&failure, Failure::BrokenPromise { model, until: Time(50), .. } if model == "liar"),
            "{failure}"
        );
    }
}

#[test]
fn a_kind_that_the_base_lacks_is_named() {
    let flat = wired(&[("clock", Script::beating(1))], &[]);
    let error = run_on_threads(
        &flat,
        &ModelBase::<u64>::new(),
        &Placement::given(&flat, Split::whole()),
        run_to(Time(9)),
        &|_| ControlFlow::Continue(()),
    );
    assert_eq!(
        error.unwrap_err().to_string(),
        "`clock` cannot be built: the model base has no kind `script`"
    );
}

#[test]
fn an_endless_run_can_be_cancelled() {
    let flat = wired(&[("a", Script::beating(1)), ("b", Script::beating(1))], &[]);
    let stop_later =
        |time| if time > Time(1000) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let outcome = run_on_threads(
        &flat,
        &base(),
        &Placement::given(&flat, Split::new(2, vec![0, 1])),
        run_to(Time::NEVER),
        &stop_later,
    );
    assert_eq!(outcome, Err(RunError::Cancelled));
}
