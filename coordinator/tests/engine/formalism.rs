//! Hierarchy, couplings and observers.

use std::sync::Arc;

use supplyline_models::{Coupled, ModelError, Ports};
use supplyline_simulator::Split;

use crate::scripted::{Script, run};

fn shell() -> Coupled {
    Coupled::new(Ports::new().input("in").output("out"))
}

fn observed(model: Coupled, end: u64) -> Vec<(u64, String, u64)> {
    let flat = Arc::new(model.flatten().unwrap());
    let letters = run(&flat, Split::whole(), end).unwrap().observed;
    letters
        .iter()
        .map(|letter| {
            (letter.arrival.time.0, flat.watched()[letter.port.0 as usize].clone(), letter.message)
        })
        .collect()
}

#[test]
fn illegal_couplings_are_refused_by_name() {
    let mut model = shell();
    model.add("a", &Script::echo()).unwrap();
    model.add("b", &Script::echo()).unwrap();
    assert_eq!(model.add("a", &Script::echo()), Err(ModelError::DuplicateComponent("a".into())));
    assert_eq!(
        model.couple(("c", "out"), ("a", "in")),
        Err(ModelError::UnknownComponent("c".into()))
    );
    assert_eq!(
        model.couple(("a", "exit"), ("b", "in")),
        Err(ModelError::UnknownPort("a.exit".into()))
    );
    assert_eq!(model.couple(("a", "in"), ("b", "in")), Err(ModelError::NotASource("a.in".into())));
    assert_eq!(model.couple("out", ("b", "in")), Err(ModelError::NotASource("out".into())));
    assert_eq!(
        model.couple(("a", "out"), ("b", "out")),
        Err(ModelError::NotADestination("b.out".into()))
    );
    assert_eq!(model.couple(("a", "out"), "in"), Err(ModelError::NotADestination("in".into())));
    assert_eq!(
        model.couple(("a", "out"), ("a", "in")),
        Err(ModelError::SelfCoupling { from: "a.out".into(), to: "a.in".into() })
    );
    assert_eq!(
        model.couple("in", "out"),
        Err(ModelError::SelfCoupling { from: "in".into(), to: "out".into() })
    );
    let twins = Coupled::new(Ports::new().input("x").output("x"));
    assert_eq!(
        model.nest("c", twins),
        Err(ModelError::DuplicatePort { component: "c".into(), port: "x".into() })
    );
    for _ in 0..2 {
        model.couple(("a", "out"), ("b", "in")).unwrap();
    }
    assert_eq!(
        model.flatten().err(),
        Some(ModelError::DuplicateCoupling { from: "a.out".into(), to: "b.in".into() })
    );
}

#[test]
fn translations_apply_in_the_order_of_the_path_and_observers_survive_flattening() {
    let mut inner = shell();
    inner.add("echo", &Script::echo()).unwrap();
    inner.couple_through("in", "increment", ("echo", "in")).unwrap();
    inner.couple(("echo", "out"), "out").unwrap();
    inner.watch(("echo", "in")).unwrap();
    let mut outer = shell();
    outer.add("clock", &Script { beats: 5, ..Script::beating(10) }).unwrap();
    outer.nest("box", inner).unwrap();
    outer.couple_through(("clock", "out"), "double", ("box", "in")).unwrap();
    outer.couple_through(("box", "out"), "double", "out").unwrap();
    outer.watch(("box", "in")).unwrap();
    assert_eq!(
        observed(outer, 11),
        [(10, "box.in".into(), 10), (10, "box/echo.in".into(), 11), (10, "out".into(), 22)]
    );
}

#[test]
fn a_model_nested_100_000_deep_runs_and_drops() {
    let deep = || {
        let mut model = shell();
        model.add("clock", &Script::beating(2)).unwrap();
        model.couple(("clock", "out"), "out").unwrap();
        for _ in 0..100_000 {
            let mut outer = shell();
            outer.nest("inner", model).unwrap();
            outer.couple(("inner", "out"), "out").unwrap();
            model = outer;
        }
        model
    };
    drop(deep());
    assert_eq!(observed(deep(), 5), [(2, "out".into(), 0), (4, "out".into(), 1)]);
}
