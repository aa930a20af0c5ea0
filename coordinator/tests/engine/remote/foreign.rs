//! A simulator that brings its own component and knows only the standard operations.

use std::sync::Mutex;

use supplyline_coordinator::run_on_threads;
use supplyline_models::hosting::{Component, Mailbox, Mailroom, Wake};
use supplyline_models::{Coupled, InPort, Moment, OutPort, Phase, Ports, Rank, attempt};
use supplyline_orb::schema::Wire;
use supplyline_orb::schema::methods::{to_coordinator, to_simulator};
use supplyline_orb::{Error, Skeleton};
use supplyline_simulator::Failure;

use super::*;
use crate::naive;
use crate::random::{self, END, Network, Trace, run_to};
use crate::scripted::{self, Script, Trouble, wired};

/// The textbook simulator of one atomic model. It asserts what the protocol promises it.
struct Textbook {
    model: Box<dyn Component<u64>>,
    last: Time,
    next: Moment,
    now: Option<Moment>,
    in_cycle: bool,
}

impl Textbook {
    fn new(model: Box<dyn Component<u64>>) -> Self {
        let Wake { advance, phase } = model.wake();
        Self {
            model,
            last: Time::START,
            next: Moment::opening(Time::START + advance, phase),
            now: None,
            in_cycle: false,
        }
    }

    fn transition(&mut self, contents: Vec<(u32, u64)>) {
        assert!(std::mem::take(&mut self.in_cycle));
        let now = self.now.unwrap();
        let (mut room, mut mailbox) = (Mailroom::default(), Mailbox::default());
        for (at, &(port, value)) in contents.iter().rev().enumerate() {
            room.outbox(Rank(0), 0, 1).send(OutPort(0), value);
            room.post(&mut mailbox, InPort(port), at);
        }
        let wake = match (now == self.next, contents.is_empty()) {
            (true, true) => self.model.internal(),
            (true, false) => self.model.confluent(room.bag(mailbox)),
            (false, false) => self.model.external(now.time - self.last, room.bag(mailbox)),
            (false, true) => return,
        };
        (self.last, self.next) = (now.time, now.waking(wake.advance, wake.phase));
    }
}

fn skeleton(
    state: &Arc<Mutex<Textbook>>,
    build: impl Fn() -> Textbook + Send + Sync + 'static,
) -> Skeleton {
    let [starting, asked, speaking, changing] = [state; 4].map(Arc::clone);
    Skeleton::new()
        .on(to_coordinator::START, move |request| {
            *starting.lock().unwrap() = build();
            request.answer(|_, mut results| {
                results.set_ok(true);
                Ok(())
            });
        })
        .on(to_coordinator::T_N, move |request| {
            request.answer(|_, results| {
                let (next, mut to) = (asked.lock().unwrap().next, results.init_next());
                to.set_tick(next.time.0);
                to.set_phase(next.phase.0);
                to.set_step(next.step);
                Ok(())
            });
        })
        .on(to_coordinator::SET_GLOBAL_AND_SEND_OUTPUT, move |request| {
            request.answer(|params, results| {
                let (mut state, now) = (speaking.lock().unwrap(), params.get_now()?);
                let now = Moment {
                    time: Time(now.get_tick()),
                    phase: Phase(now.get_phase()),
                    step: now.get_step(),
                };
                assert!(!state.in_cycle && state.now < Some(now) && now <= state.next);
                (state.now, state.in_cycle) = (Some(now), true);
                let mut room = Mailroom::default();
                if now == state.next {
                    state.model.output(&mut room.outbox(Rank(0), 0, 2));
                }
                let mut message = results.init_message(room.sent.len() as u32);
                for (at, sent) in (0..).zip(room.sent) {
                    let mut content = message.reborrow().get(at);
                    content.set_port(sent.outlet);
                    content.set_delay(sent.delay.0);
                    sent.message.write(content.init_value())?;
                }
                Ok(())
            });
        })
        .on(to_coordinator::APPLY_DELTA_FUNC, move |request| {
            request.answer(|params, mut results| {
                let contents = params
                    .get_message()?
                    .iter()
                    .map(|content| (content.get_port(), u64::read(content.get_value()).unwrap()));
                let mut state = changing.lock().unwrap();
                attempt(|| state.transition(contents.collect()))
                    .map_err(|fault| Error::Raised(fault.to_string()))?;
                results.set_ok(true);
                Ok(())
            });
        })
}

/// Brings the atomic `rank` under the name `component`, and gives its state when the run is over.
fn bring(
    lobby: &Lobby,
    flat: &Arc<Flat>,
    base: &ModelBase<u64>,
    rank: Rank,
    component: &str,
) -> JoinHandle<Arc<Mutex<Textbook>>> {
    let (endpoint, flat, base, component) =
        (lobby.endpoint().clone(), flat.clone(), base.clone(), component.to_owned());
    let build = move || Textbook::new(base.build(&flat, rank, Default::default()).unwrap());
    thread::spawn(move || {
        block_on(async {
            let (orb, state) = (Orb::new(), Arc::new(Mutex::new(build())));
            let simulator = orb.activate(&format!("textbook{}", rank.0), skeleton(&state, build));
            let coordinator = orb.connect(&endpoint).await.unwrap();
            let registration =
                coordinator.object("coordinator").call(to_simulator::REGISTER, |mut params| {
                    params.set_component(&component);
                    simulator.write(params.init_simulator());
                    Ok(())
                });
            assert!(registration.await.unwrap().results().unwrap().get_ok());
            coordinator.lost().await;
            state
        })
    })
}

#[test]
fn plain_simulators_mix_with_ours_or_run_the_whole_model() {
    let base = random::base();
    for seed in 0..9 {
        let mut network = Network::new(seed);
        let flat = network.nested();
        let (hosts, stride) = if seed < 3 { (0, 1) } else { (2, 3) };
        let brought: Vec<Rank> = flat.ranks().step_by(stride).collect();
        let lobby = open(None, hosts + brought.len(), terms(WAYS[seed as usize % 3], &base));
        let guests: Vec<_> = brought
            .iter()
            .map(|&rank| bring(&lobby, &flat, &base, rank, &flat.name(rank)))
            .collect();
        let (mut coordinator, _simulators) = fill(lobby, hosts, &base);
        assert_eq!(coordinator.hosts().len(), hosts);

        let split = Split::new(2, flat.ranks().map(|rank| rank.0 % 2).collect());
        let mut outcome = run(&mut coordinator, &flat, &base, split, END).unwrap();
        coordinator.close();
        for (rank, guest) in brought.into_iter().zip(guests) {
            let state = guest.join().unwrap();
            let state = state.lock().unwrap();
            assert!(!state.in_cycle, "output was asked for that never came to pass");
            outcome.results.push((rank, state.model.results(END - state.last).unwrap()));
        }
        outcome.results.sort_by_key(|&(rank, _)| rank);
        let trace: Trace = random::trace(&outcome);
        assert_eq!(trace, naive::simulate(&network), "seed {seed}");
        let whole = Placement::given(&flat, Split::whole());
        assert_eq!(
            Ok(outcome),
            run_on_threads(&flat, &base, &whole, run_to(END), &go_on),
            "seed {seed}"
        );
    }
}

/// Runs a model whose first atomic is brought under the name `component`.
fn run_with_guest(flat: &Arc<Flat>, component: &str, way: Way) -> Result<Outcome<u64>, RunError> {
    let base = scripted::base();
    let lobby = open(None, 2, terms(way, &base));
    bring(&lobby, flat, &base, Rank(0), component);
    run(&mut fill(lobby, 1, &base).0, flat, &base, Split::whole(), END)
}

#[test]
fn watched_ports_are_observed_whoever_hosts_them() {
    let mut model = Coupled::new(Ports::new());
    model.add("a", &Script::beating(3).delayed(2)).unwrap();
    model.add("b", &Script::echo()).unwrap();
    model.couple(("a", "out"), ("b", "in")).unwrap();
    model.couple(("b", "out"), ("a", "in")).unwrap();
    model.watch(("a", "out")).unwrap();
    model.watch(("b", "out")).unwrap();
    let flat = Arc::new(model.flatten().unwrap());
    let expected = scripted::run(&flat, Split::whole(), END.0).unwrap();
    assert!(expected.observed.len() > 20);
    for way in WAYS {
        assert_eq!(run_with_guest(&flat, "a", way).unwrap(), expected);
    }
}

#[test]
fn a_brought_component_is_held_to_the_same_rules() {
    let failure = |guest: Script| {
        let flat = wired(&[("guest", guest), ("sink", Script::default())], &[("guest", "sink")]);
        match run_with_guest(&flat, "guest", Way::Relayed) {
            Err(RunError::Model(failure)) => failure,
            other => panic!("{other:?}"),
        }
    };
    for (trouble, words) in
        [(Trouble::Fails, "out of widgets"), (Trouble::UsesUndeclaredPort, "did not declare")]
    {
        let text = failure(Script { trouble: Some(trouble), ..Script::beating(3) }).to_string();
        assert!(text.contains("`guest` failed at tick 3") && text.contains(words), "{text}");
    }
    assert!(matches!(
        failure(Script { least_delay: 2, ..Script::beating(3) }),
        Failure::BrokenLookahead { .. }
    ));
    assert!(
        matches!(failure(Script::beating(0)), Failure::Loop { models, .. } if models == ["guest"])
    );
}

#[test]
fn a_component_that_the_model_lacks_is_named() {
    let error = run_with_guest(&wired(&[("guest", Script::echo())], &[]), "ghost", Way::Relayed);
    assert_eq!(
        error,
        Err(RunError::UnknownComponent {
            simulator: "textbook0".into(),
            component: "ghost".into()
        })
    );
}

#[test]
fn a_run_that_must_be_saved_refuses_a_component_that_cannot_be() {
    struct Careful;

    impl supplyline_coordinator::Pilot<u64> for Careful {
        fn progress(&mut self, _: Time) -> supplyline_coordinator::Course {
            panic!("the run has started")
        }

        fn saves(&self) -> bool {
            true
        }
    }

    let (flat, base) = (wired(&[("guest", Script::echo())], &[]), scripted::base());
    let lobby = open(None, 1, terms(Way::Relayed, &base));
    bring(&lobby, &flat, &base, Rank(0), "guest");
    let mut place = |_: &[String]| Placement::given(&flat, Split::whole());
    let error = fill(lobby, 0, &base).0.steer(&flat, &base, &mut place, run_to(END), &mut Careful);
    assert_eq!(error, Err(RunError::CannotSave("guest".into())));
}
