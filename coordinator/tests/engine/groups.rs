//! Classic models, changing structure, copies and ensembles.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_coordinator::Placement;
use supplyline_models::group::{Changes, MemberResult, Part, Select};
use supplyline_models::kernels::{Kernel, Lattice, Region, von_neumann};
use supplyline_models::*;
use supplyline_simulator::{Block, Ensemble, Outcome, Snapshot, Split};

use crate::naive;
use crate::random::{self, END, Network, Trace, run_to};
use crate::splits::conduct;

/// Fires every `period` or, with none, one tick after mail came. It writes down what happens to it.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Diarist {
    period: Option<u64>,
    due: Option<u64>,
    now: u64,
    diary: Vec<String>,
}

fn beating(period: u64) -> Diarist {
    Diarist { period: Some(period), due: Some(period), ..Diarist::default() }
}

impl Parameters for Diarist {
    const KIND: &str = "diarist";

    fn ports(&self) -> Ports {
        Ports::new().input("in").output("out")
    }
}

impl Atomic<u64> for Diarist {
    fn time_advance(&self) -> Span {
        self.due.map_or(Span::NEVER, |due| Span(due - self.now))
    }

    fn output(&self, outbox: &mut Outbox<u64>) {
        outbox.send(OutPort(0), 1);
    }

    fn internal(&mut self) {
        self.now = self.due.unwrap();
        self.due = self.period.map(|period| self.now + period);
        self.diary.push(format!("fired {}", self.now));
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<u64>) {
        self.now += elapsed.0;
        self.due = self.due.or(self.diary.is_empty().then_some(self.now + 1));
        self.diary.push(format!("got {} at {}", inbox.len(), self.now));
    }

    fn results(&self, _: Span) -> Option<Record> {
        Some(Record::of(&self.diary))
    }
}

/// Makes one change at each of the ticks 10, 20 and so on.
#[derive(Serialize, Deserialize)]
struct Builder(u32, bool);

impl Parameters for Builder {
    const KIND: &str = "builder";
    const RESHAPES: bool = true;

    fn ports(&self) -> Ports {
        Ports::new()
    }
}

impl Atomic<u64> for Builder {
    fn time_advance(&self) -> Span {
        Span(10)
    }

    fn output(&self, _: &mut Outbox<u64>) {}

    fn internal(&mut self) {
        self.0 += 1;
    }

    fn external(&mut self, _: Span, _: Bag<u64>) {}

    fn reshape(&mut self, changes: &mut Changes) {
        match self.0 {
            1 => {
                changes.add("ear", &Diarist::default());
                changes.couple(("clock", "out"), ("ear", "in"));
            }
            2 => {
                changes.copy("clock", "twin");
                changes.uncouple(("clock", "out"), ("ear", "in"));
            }
            3 => changes.remove("clock"),
            4 if self.1 => changes.remove("clock"),
            _ => {}
        }
    }
}

fn base() -> ModelBase<u64> {
    let mut base = random::base();
    base.add(|diarist: Diarist, _| diarist).add(|builder: Builder, _| builder);
    base.add_select("last", |imminent| imminent.len() - 1);
    base
}

fn go(flat: &Arc<Flat>, from: Option<&Snapshot<u64>>, end: u64) -> Block<u64> {
    let mut blocks =
        [Block::starting(flat.clone(), &base(), &Split::whole(), 0, run_to(Time(end)), from)
            .unwrap()];
    conduct(
        &mut blocks,
        &Placement::given(flat, Split::whole()),
        Time(end),
        &mut Seed::default().stream(&[]),
    );
    blocks.into_iter().next().unwrap()
}

/// The outcome, which must be the same if the run is saved and restored at any tick.
fn run(model: Coupled, end: u64) -> Outcome<u64> {
    let flat = Arc::new(model.flatten().unwrap());
    let outcome = go(&flat, None, end).finish().unwrap();
    for pause in (0..end).step_by(3) {
        assert_eq!(
            go(&flat, Some(&go(&flat, None, pause).save().unwrap()), end).finish().unwrap(),
            outcome
        );
    }
    outcome
}

fn diaries(outcome: &Outcome<u64>) -> Vec<String> {
    let members: Vec<MemberResult> = outcome.results[0].1.read().unwrap();
    members
        .iter()
        .map(|member| {
            format!("{}: {}", member.path, member.record.read::<Vec<String>>().unwrap().join(", "))
        })
        .collect()
}

#[test]
fn a_group_follows_the_formalism() {
    for seed in 0..100 {
        let network = Network::new(seed);
        let mut model = Coupled::new(Ports::new());
        model.add_part("group", &Part::coupled(network.coupled()).unwrap()).unwrap();
        let members: Vec<MemberResult> =
            go(&Arc::new(model.flatten().unwrap()), None, END.0).finish().unwrap().results[0]
                .1
                .read()
                .unwrap();
        let trace: Trace = members.iter().map(|member| member.record.read().unwrap()).collect();
        assert_eq!(trace, naive::simulate(&network), "seed {seed}");
    }
}

#[test]
fn in_a_classic_model_only_the_selected_component_acts() {
    let model = |select| {
        let mut model = Coupled::new(Ports::new());
        ["a", "b"].into_iter().for_each(|name| model.add(name, &beating(5)).unwrap());
        model.add("c", &Diarist::default()).unwrap();
        for (from, to) in [("a", "b"), ("b", "a"), ("a", "c"), ("b", "c")] {
            model.couple((from, "out"), (to, "in")).unwrap();
        }
        model.classic(select).unwrap();
        model
    };
    let (first, second, both) =
        ("fired 5, got 1 at 5", "got 1 at 5, fired 5", "c: got 1 at 5, got 1 at 5");
    assert_eq!(
        diaries(&run(model(Select::Order(vec![])), 6)),
        [&format!("a: {first}"), &format!("b: {second}"), both]
    );
    for select in [Select::Order(vec!["b".into()]), Select::Function("last".into())] {
        assert_eq!(
            diaries(&run(model(select), 6)),
            [&format!("a: {second}"), &format!("b: {first}"), both]
        );
    }
    assert_eq!(
        model(Select::Order(vec![])).classic(Select::Order(vec!["z".into()])),
        Err(ModelError::UnknownComponent("z".into()))
    );
}

#[test]
fn a_model_adds_copies_and_removes_components_and_couplings() {
    let model = |overdoes| {
        let mut model = Coupled::new(Ports::new());
        model.add("builder", &Builder(0, overdoes)).unwrap();
        model.add("clock", &beating(8)).unwrap();
        model.watch(("clock", "out")).unwrap();
        model
    };
    // The ear counts from tick 10, when it is made.
    let outcome = run(model(false), 41);
    let expected = [
        "clock: fired 8, fired 16, fired 24",
        "ear: got 1 at 6, fired 7",
        "twin: fired 8, fired 16, fired 24, fired 32, fired 40",
    ];
    assert_eq!(diaries(&outcome), expected);
    assert!(outcome.observed.iter().map(|letter| letter.arrival.time.0).eq([8, 16, 24]));

    let flat = Arc::new(model(true).flatten().unwrap());
    let error = supplyline_coordinator::run_on_threads(
        &flat,
        &base(),
        &Placement::given(&flat, Split::whole()),
        run_to(Time(41)),
        &|_| std::ops::ControlFlow::Continue(()),
    );
    let error = error.unwrap_err().to_string();
    assert!(
        error.contains("tick 40")
            && error.contains("`builder`")
            && error.contains("no component named `clock`"),
        "{error}"
    );
}

#[test]
fn cells_come_into_being_as_a_wave_reaches_them() {
    let offsets: [&[i64]; 4] = [&[0, 1], &[0, -1], &[1, 0], &[-1, 0]];
    let mut model = Coupled::new(Ports::new());
    model
        .nest(
            "plane",
            Coupled::growing(
                Part::of(&Diarist::default()).unwrap(),
                2,
                &offsets.map(|offset| ("out", offset, "in")),
            )
            .unwrap(),
        )
        .unwrap();
    model.add("spark", &Diarist { due: Some(0), ..Diarist::default() }).unwrap();
    model.couple(("spark", "out"), ("plane", "in")).unwrap();
    // A cell at a distance of d blocks is reached at tick d, and 2r(r + 1) + 1 lie within r.
    let diaries = diaries(&run(model, 7));
    assert_eq!(diaries.len(), 2 * 6 * 7 + 1);
    assert!(diaries.contains(&"-4,2: got 2 at 0".into()));
}

fn ring(names: &[&str], successors: &[usize]) -> Coupled {
    let mut model = Coupled::new(Ports::new().output("out"));
    names.iter().for_each(|name| model.add(name, &Diarist::default()).unwrap());
    names
        .iter()
        .zip(successors)
        .for_each(|(from, &to)| model.couple((*from, "out"), (names[to], "in")).unwrap());
    model
}

#[test]
fn isomorphism_ignores_names_and_nesting_but_not_couplings() {
    let (names, six, threes) =
        (["a", "b", "c", "d", "e", "f"], [1, 2, 3, 4, 5, 0], [1, 2, 0, 4, 5, 3]);
    let mut whole = ring(&names, &six);
    assert_eq!(whole.is_isomorphic_to(&ring(&["u", "z", "w", "v", "y", "x"], &six)), Ok(true));
    assert_eq!(
        whole.is_isomorphic_to(&ring(&names, &threes)),
        Ok(false),
        "every atomic has one sender and one receiver in both"
    );
    let copy = whole.clone();
    whole.couple(("a", "out"), "out").unwrap();
    assert_eq!(whole.is_isomorphic_to(&copy), Ok(false));

    // A square is both a hypercube and a grid, and a hypercube of four dimensions is a torus of 4 by 4.
    let build = |kernel: Kernel| {
        kernel
            .link("out", "in")
            .build(|model, member| model.add(&member.name, &Diarist::default()))
            .unwrap()
    };
    let grid = |side, wrap| {
        build(Kernel::cellular(Lattice::new(vec![side; 2], von_neumann(2), wrap).unwrap()))
    };
    assert_eq!(build(Kernel::hypercube(2)).is_isomorphic_to(&grid(2, false)), Ok(true));
    assert_eq!(build(Kernel::hypercube(4)).is_isomorphic_to(&grid(4, true)), Ok(true));
    assert_eq!(build(Kernel::broadcast(4)).is_isomorphic_to(&grid(2, false)), Ok(false));
    for seed in 0..50 {
        let mut network = Network::new(seed);
        assert!(network.flat().isomorphism(&network.nested()).is_some());
        let before = network.flat();
        let removed = network.wires.pop_first();
        assert_eq!(before.isomorphism(&network.flat()).is_some(), removed.is_none());
    }
}

fn diary(outcome: &Outcome<u64>, flat: &Flat, name: &str) -> Vec<String> {
    outcome.results[flat.find(name).unwrap().0 as usize].1.read().unwrap()
}

#[test]
fn state_saved_from_one_model_goes_on_in_an_isomorphic_one() {
    let chain = |[clock, ear]: [&str; 2], period| {
        let mut model = Coupled::new(Ports::new());
        model.add(clock, &beating(period)).unwrap();
        model.add(ear, &Diarist::default()).unwrap();
        model.couple((clock, "out"), (ear, "in")).unwrap();
        Arc::new(model.flatten().unwrap())
    };
    let (original, other) = (chain(["a", "b"], 4), chain(["z", "y"], 99));
    let pairs: Vec<_> = original.ranks().zip(original.isomorphism(&other).unwrap()).collect();
    let mut moved = Snapshot::default();
    moved.transplant(&go(&original, None, 5).save().unwrap(), &pairs);
    assert_eq!(
        diary(&go(&other, Some(&moved), 9).finish().unwrap(), &other, "y"),
        ["got 1 at 4", "fired 5", "got 1 at 8"]
    );
}

#[test]
fn a_region_of_cells_is_copied_with_its_state() {
    let cell = |position: &[u32]| if position == [0, 1] { beating(3) } else { Diarist::default() };
    let kernel = Kernel::cellular(Lattice::new(vec![4, 4], von_neumann(2), false).unwrap());
    let flat = Arc::new(
        kernel
            .build(|model, member| model.add(&member.name, &cell(&member.position)))
            .unwrap()
            .flatten()
            .unwrap(),
    );
    let region = |corner| Region { flat: &flat, space: "", corner };
    let mut state = go(&flat, None, 4).save().unwrap();
    state.transplant(&state.clone(), &region(&[0, 0]).onto(region(&[2, 2]), &[2, 2]).unwrap());
    let outcome = go(&flat, Some(&state), 7).finish().unwrap();
    for (name, fired) in [("0-1", 2), ("2-3", 2), ("3-2", 0)] {
        assert_eq!(diary(&outcome, &flat, name).len(), fired);
    }
    assert!(region(&[0, 0]).onto(region(&[3, 3]), &[2, 2]).is_err());
}

#[test]
fn the_five_ensemble_operations_span_local_and_remote_models() {
    let flat = |periods: [u64; 2]| {
        let mut model = Coupled::new(Ports::new());
        periods
            .iter()
            .for_each(|period| model.add(&format!("every{period}"), &beating(*period)).unwrap());
        Arc::new(model.flatten().unwrap())
    };
    crate::remote::with_models(&flat([3, 8]), &base(), async |peer| {
        let local = Ensemble::local(&flat([5, 6]), &base(), Seed::default(), "").unwrap();
        let mut all = local.and(Ensemble::remote(peer, "atomic/").await.unwrap());
        all.tell_all(async |model| model.external(Span(2), &[(InPort(0), 9)]).await).await.unwrap();
        assert_eq!(
            all.ask_all(async |model| model.time_advance().await).await,
            Ok([3, 4, 1, 6].map(Span).into())
        );
        assert_eq!(
            all.reduce(async |model| model.time_advance().await, Span::min).await,
            Ok(Some(Span(1)))
        );
        let slow =
            all.which(async |model| Ok(model.time_advance().await? > Span(3))).await.unwrap();
        assert!(slow.iter().map(|model| model.name()).eq(["every6", "atomic/every8"]));
        let imminent = all
            .which_one(async |model| Ok(model.time_advance().await? == Span(1)))
            .await
            .unwrap()
            .unwrap();
        assert_eq!(imminent.output().await, Ok(vec![(OutPort(0), 1)]));
        imminent.internal().await.unwrap();
        assert_eq!(imminent.time_advance().await, Ok(Span(3)));
        assert!(
            all.tell_all(async |model| model.external(Span(99), &[(InPort(0), 9)]).await)
                .await
                .is_err()
        );
    });
}
