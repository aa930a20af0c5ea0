//! Simulators and coordinators that come late, come in vain or go away.

use std::sync::Mutex;

use supplyline_coordinator::{Course, Pilot};
use supplyline_orb::schema::control_capnp::PROTOCOL;
use supplyline_orb::schema::methods::{control, to_simulator};
use supplyline_orb::{Error, Object, Skeleton};

use super::*;
use crate::scripted::{self, Script, base, wired};

const END: Time = Time(200);

fn ring() -> Arc<Flat> {
    wired(&[("a", Script::beating(2).delayed(1)), ("b", Script::echo())], &[("a", "b"), ("b", "a")])
}

/// Takes a snapshot at tick 10, and does a deed at tick 20. It notes whether time ever went back.
struct Schemer<F> {
    deed: Option<F>,
    saved: bool,
    time: Time,
    went_back: bool,
}

impl<F: FnOnce() + Send> Pilot<u64> for Schemer<F> {
    fn progress(&mut self, time: Time) -> Course {
        self.went_back |= time < std::mem::replace(&mut self.time, time);
        if let Some(deed) = self.deed.take_if(|_| time >= Time(20)) {
            deed();
            // The rest of the run is short, and must not be over before the deed shows.
            thread::sleep(Duration::from_millis(300));
        }
        if time >= Time(10) && !std::mem::replace(&mut self.saved, true) {
            Course::Save
        } else {
            Course::Ahead
        }
    }
}

/// Runs the ring with a deed on the way, and says whether it was rolled back.
fn weather(coordinator: &mut Coordinator, deed: impl FnOnce() + Send) -> Result<bool, RunError> {
    let (flat, mut pilot) =
        (ring(), Schemer { deed: Some(deed), saved: false, time: Time::START, went_back: false });
    let mut place = |hosts: &[String]| {
        Placement::given(&flat, Split::new(1, vec![0, 1.min(hosts.len() as u32 - 1)]))
    };
    let outcome = coordinator.steer(
        &flat,
        &base(),
        &mut place,
        Run::new(END, Default::default()),
        &mut pilot,
    )?;
    assert_eq!(outcome, scripted::run(&flat, Split::whole(), END.0).unwrap());
    Ok(pilot.went_back)
}

fn lose(victim: usize, mishap: Mishap, way: Way) {
    let mut terms = terms(way, &base());
    terms.broker.patience = Duration::from_secs(2);
    let (mut coordinator, mut simulators) = fill(open(None, 3, terms), 3, &base());
    let went_back = weather(&mut coordinator, || simulators[victim].suffer(mishap));
    if mishap == Mishap::Resigns {
        assert_eq!(went_back, Ok(false));
    } else {
        assert!(went_back.unwrap() || victim == 2);
    }
    assert_eq!(coordinator.hosts().len(), 2);
    let lost = Some(Err(ServeError::CoordinatorLost(Error::Disconnected)))
        .filter(|_| mishap == Mishap::Frozen);
    assert_eq!(
        simulators.remove(victim).end(),
        if mishap == Mishap::Resigns { Some(Ok(())) } else { lost }
    );
    coordinator.close();
    simulators.into_iter().for_each(|survivor| assert_eq!(survivor.end(), Some(Ok(()))));
}

#[test]
fn the_survivors_take_over_from_a_simulator_that_is_killed_or_resigns() {
    thread::scope(|scope| {
        for way in WAYS {
            scope.spawn(move || (0..3).for_each(|victim| lose(victim, Mishap::Killed, way)));
            scope.spawn(move || lose(1, Mishap::Resigns, way));
        }
    });
}

#[test]
fn the_survivors_take_over_from_a_frozen_simulator() {
    thread::scope(|scope| {
        scope.spawn(|| lose(1, Mishap::Frozen, Way::Direct));
        scope.spawn(|| lose(0, Mishap::Frozen, Way::Relayed));
    });
}

#[test]
fn a_newcomer_shares_the_work_or_takes_it_over() {
    for replaces in [false, true] {
        let lobby = open(None, 1, terms(Way::Direct, &base()));
        let endpoint = lobby.endpoint().clone();
        let ((mut coordinator, first), newcomer) =
            (fill(lobby, 1, &base()), Arc::new(Mutex::new(None)));
        let slot = Arc::clone(&newcomer);
        let recruit =
            move || *slot.lock().unwrap() = Some(Simulator::start(&endpoint, "t0", base()));
        coordinator.when_deserted(recruit.clone());
        // A lone block runs to the end in one stint, so the deed comes at the very end.
        let went_back = weather(&mut coordinator, || {
            if replaces { first[0].suffer(Mishap::Killed) } else { recruit() }
        });
        assert!(went_back.is_ok(), "{went_back:?}");
        assert_eq!(coordinator.hosts().len(), if replaces { 1 } else { 2 });
        assert_eq!(weather(&mut coordinator, || ()), Ok(false));
        coordinator.close();
        assert_eq!(newcomer.lock().unwrap().take().unwrap().end(), Some(Ok(())));
    }
}

#[test]
fn a_deserted_run_names_the_last_simulator() {
    let mut terms = terms(Way::Relayed, &base());
    terms.vacancy = Duration::from_millis(100);
    let (mut coordinator, simulators) = fill(open(None, 1, terms), 1, &base());
    let error = weather(&mut coordinator, || simulators[0].suffer(Mishap::Killed)).unwrap_err();
    assert!(matches!(&error, RunError::Deserted(_, last) if last.contains("`s0`")), "{error}");
}

#[test]
fn a_busy_simulator_is_not_taken_for_dead() {
    let mut slow = ModelBase::new();
    slow.add(|script: Script, _| {
        thread::sleep(Duration::from_millis(1500));
        script
    });
    let mut terms = terms(Way::Relayed, &slow);
    (terms.broker.patience, terms.vacancy) = (Duration::from_secs(1), Duration::ZERO);
    let (mut coordinator, _simulators) = fill(open(None, 1, terms), 1, &slow);
    assert_eq!(
        run(&mut coordinator, &ring(), &slow, Split::whole(), END),
        scripted::run(&ring(), Split::whole(), END.0)
    );
}

#[test]
fn a_simulator_that_leaves_early_frees_its_place() {
    let lobby = open(None, 2, terms(Way::Relayed, &base()));
    let endpoint = lobby.endpoint().clone();
    let start = |name| Simulator::start(&endpoint, name, base());
    let (mut fickle, mut others) = (Some(start("fickle")), Vec::new());
    let watch = |present| {
        if let Some(fickle) = fickle.take_if(|_| present == 1) {
            let refusal = ServeError::Refused("another simulator is named `fickle`".into());
            assert_eq!(start("fickle").end(), Some(Err(refusal)));
            fickle.suffer(Mishap::Killed);
        } else if fickle.is_none() && present == 0 && others.is_empty() {
            others.extend(["a", "b"].map(start));
        }
        go_on(())
    };
    let coordinator = lobby.gather(watch).unwrap();
    assert_eq!(coordinator.hosts(), ["a", "b"]);
    assert_eq!(start("a/b").end(), Some(Err(ServeError::BadName("a/b".into()))));
    coordinator.close();
    others.into_iter().for_each(|simulator| assert_eq!(simulator.end(), Some(Ok(()))));
    assert!(!endpoint.path().unwrap().parent().unwrap().exists());
}

/// Makes calls from a thread of its own, since a progress callback is inside the coordinator's runtime.
fn operate<T: Send>(endpoint: &Endpoint, calls: impl AsyncFnOnce(&Orb, Object) -> T + Send) -> T {
    let visit = || {
        block_on(async {
            let orb = Orb::new();
            calls(&orb, orb.connect(endpoint).await.unwrap().object("coordinator")).await
        })
    };
    thread::scope(|scope| scope.spawn(visit).join().unwrap())
}

macro_rules! agrees {
    ($endpoint:expr, $method:expr) => {
        operate($endpoint, async |_, coordinator| {
            coordinator.call($method, |_| Ok(())).await.unwrap().results().unwrap().get_ok()
        })
    };
}

#[test]
fn a_mismatch_of_protocol_or_model_base_is_refused_with_both_versions() {
    let lobby = open(None, 1, terms(Way::Relayed, &base()));
    let other = ModelBase::named("models", "7.1");
    let Some(Err(ServeError::Refused(reason))) =
        Simulator::start(lobby.endpoint(), "s", other.clone()).end()
    else {
        panic!()
    };
    assert!(reason.contains(&other.edition()) && reason.contains(&base().edition()), "{reason}");

    let refusal = operate(lobby.endpoint(), async |orb, coordinator| {
        let registration = coordinator.call(to_simulator::REGISTER, |mut params| {
            params.set_protocol(PROTOCOL + 41);
            orb.activate("later", Skeleton::new()).write(params.init_simulator());
            Ok(())
        });
        registration.await.unwrap_err().to_string()
    });
    assert!(refusal.contains("version 42") && refusal.contains("version 1"), "{refusal}");
}

#[test]
fn a_run_can_be_started_short_handed_paused_and_stopped_from_outside() {
    let lobby = open(None, 5, terms(Way::Relayed, &base()));
    let endpoint = &lobby.endpoint().clone();
    assert!(!agrees!(endpoint, to_simulator::START_SIMULATION), "there is nobody to start with");
    let simulator = Simulator::start(endpoint, "only", base());
    let watch = |present| {
        assert!(present == 0 || agrees!(endpoint, to_simulator::START_SIMULATION));
        go_on(())
    };
    let mut coordinator = lobby.gather(watch).unwrap();
    assert!(!agrees!(endpoint, to_simulator::START_SIMULATION), "it has started already");
    assert!(agrees!(endpoint, control::PAUSE) && !agrees!(endpoint, control::PAUSE));

    let (flat, looks) = (wired(&[("clock", Script::beating(1))], &[]), Mutex::new(0));
    let progress = |time| {
        let mut looks = looks.lock().unwrap();
        *looks += 1;
        match *looks {
            ..5 => assert_eq!(time, Time(1), "nothing has run"),
            5 => assert!(agrees!(endpoint, control::RESUME)),
            _ => assert!(
                time == Time(1) || agrees!(endpoint, to_simulator::STOP_SIMULATION) || *looks > 6
            ),
        }
        go_on(())
    };
    let progress = |time: Time| progress(time.max(Time(1)));
    let (placement, endless) =
        (Placement::given(&flat, Split::whole()), Run::new(Time::NEVER, Default::default()));
    assert_eq!(
        coordinator.run(&flat, &base(), &placement, endless, &progress),
        Err(RunError::Stopped)
    );
    assert!(!agrees!(endpoint, to_simulator::STOP_SIMULATION), "it has stopped already");
    coordinator.close();
    assert_eq!(simulator.end(), Some(Err(ServeError::RunFailed(RunError::Stopped.to_string()))));
}

#[test]
fn waiting_and_running_can_be_cancelled() {
    let terms = terms(Way::Plain, &base());
    let lobby = open(None, 1, terms.clone());
    assert!(matches!(
        Lobby::open(Some(lobby.endpoint()), NonZeroUsize::MIN, terms).err(),
        Some(RunError::Listen(_))
    ));
    assert_eq!(lobby.gather(|_| ControlFlow::Break(())).err(), Some(RunError::Cancelled));

    let flat = wired(&[("clock", Script::beating(1))], &[]);
    let (placement, endless) =
        (Placement::given(&flat, Split::whole()), Run::new(Time::NEVER, Default::default()));
    let stop_later = |time| if time > Time(10) { ControlFlow::Break(()) } else { go_on(()) };
    let (mut coordinator, _simulators) = cluster(1, Way::Plain, &base());
    assert_eq!(
        coordinator.run(&flat, &base(), &placement, endless, &stop_later),
        Err(RunError::Cancelled)
    );
}
