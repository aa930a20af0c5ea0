//! Simulators and coordinators that come late, come in vain or go away.

use std::time::{Duration, Instant};

use supplyline_coordinator::News;
use supplyline_orb::schema::methods::{postmaster, to_simulator};
use supplyline_orb::{Error, Object, Skeleton};

use super::*;
use crate::scripted::{Script, base, wired};

/// Runs two models for ever on three simulators, of which `victim` suffers a mishap on the way.
fn lose(victim: usize, mishap: fn() -> Mishap, way: Way) {
    let flat = wired(
        &[("a", Script::beating(2).delayed(1)), ("b", Script::echo())],
        &[("a", "b"), ("b", "a")],
    );
    let (mut coordinator, mut simulators) = cluster(open(None, 3), 3, way, &base());
    let (placement, began) = (Placement::given(&flat, Split::new(3, vec![0, 1])), Instant::now());
    let struck = std::sync::Once::new();
    let progress = |time| {
        if time > Time(20) {
            struck.call_once(|| simulators[victim].suffer(mishap()));
        }
        go_on(())
    };
    let error = coordinator
        .run(&flat, &base(), &placement, Run::new(Time::NEVER, Default::default()), &progress)
        .unwrap_err();
    assert!(
        matches!(&error, RunError::SimulatorLost { simulator, .. } if *simulator == format!("s{victim}")),
        "{error}"
    );
    assert!(began.elapsed() < Duration::from_secs(15));
    drop(coordinator);
    assert_eq!(simulators.remove(victim).end(), None);
    for survivor in simulators {
        assert_eq!(survivor.end(), Some(Err(ServeError::RunFailed(error.to_string()))));
    }
}

#[test]
fn a_killed_simulator_ends_the_run_even_if_its_block_is_empty() {
    for way in WAYS {
        (0..3).for_each(|victim| lose(victim, || Mishap::Killed, way));
    }
}

#[test]
fn a_frozen_simulator_ends_the_run_even_if_its_block_is_empty() {
    thread::scope(|scope| {
        scope.spawn(|| lose(1, || Mishap::Frozen, Way::Direct));
        scope.spawn(|| lose(2, || Mishap::Frozen, Way::Relayed));
    });
}

#[test]
fn a_simulator_that_leaves_early_frees_its_place() {
    let lobby = open(None, 2);
    let endpoint = lobby.endpoint().clone();
    let start = |name| Simulator::start(&endpoint, name, base());
    let (fickle, mut others, mut heard) = (start("fickle"), Vec::new(), Vec::new());
    let hear = |news| {
        match &news {
            News::Joined(_) if heard.is_empty() => {
                let twin = start("fickle").end();
                assert_eq!(
                    twin,
                    Some(Err(ServeError::Refused("another simulator is named `fickle`".into())))
                );
                fickle.suffer(Mishap::Killed);
            }
            News::Left(_) => others.extend(["a", "b"].map(start)),
            _ => {}
        }
        heard.extend(Some(news).filter(|news| *news != News::Nothing));
        go_on(())
    };
    let coordinator = lobby.gather(Way::Relayed, hear).unwrap();
    assert_eq!((heard.len(), &heard[1]), (4, &News::Left("fickle".into())));

    let refusal = ServeError::Refused("the run already has all its 2 simulator(s)".into());
    assert_eq!(start("surplus").end(), Some(Err(refusal)));
    assert_eq!(start("a/b").end(), Some(Err(ServeError::BadName("a/b".into()))));
    coordinator.close();
    others.into_iter().for_each(|simulator| assert_eq!(simulator.end(), Some(Ok(()))));
    assert!(!endpoint.path().unwrap().parent().unwrap().exists());
}

#[test]
fn a_simulator_may_start_first_and_notices_when_its_coordinator_vanishes() {
    block_on(async {
        let folder = tempfile::tempdir().unwrap();
        let endpoint = Endpoint::ipc(&folder.path().join("socket")).unwrap();
        let (waiting, told) = tokio::sync::oneshot::channel();
        let orb = Orb::new();
        let simulator = serve(&orb, base(), &endpoint, "early", || waiting.send(()).unwrap());
        let coordinator = async {
            told.await.unwrap();
            let (orb, (hold, mut held)) = (Orb::new(), mpsc::unbounded_channel());
            orb.activate(
                "coordinator",
                Skeleton::new().on(to_simulator::REGISTER, move |request| drop(hold.send(request))),
            );
            orb.listen(&endpoint).await.unwrap();
            held.recv().await.unwrap().answer(|_, mut results| {
                results.set_ok(true);
                Ok(())
            });
            orb.flush().await;
        };
        assert_eq!(
            tokio::join!(simulator, coordinator).0,
            Err(ServeError::CoordinatorLost(Error::Disconnected))
        );
    });
}

#[test]
fn a_run_can_be_started_short_handed_and_stopped_from_outside() {
    let lobby = open(None, 5);
    let endpoint = lobby.endpoint().clone();
    // From a thread of its own, since the progress callback is inside the coordinator's runtime.
    let operate = |start: bool| {
        let call = async {
            let orb = Orb::new();
            let coordinator = orb.connect(&endpoint).await?.object("coordinator");
            Ok::<_, Error>(match start {
                true => coordinator
                    .call(to_simulator::START_SIMULATION, |_| Ok(()))
                    .await?
                    .results()?
                    .get_ok(),
                false => coordinator
                    .call(to_simulator::STOP_SIMULATION, |_| Ok(()))
                    .await?
                    .results()?
                    .get_ok(),
            })
        };
        thread::scope(|scope| scope.spawn(|| block_on(call)).join().unwrap()).unwrap()
    };
    assert!(!operate(true), "there is nobody to start with");
    let simulator = Simulator::start(&endpoint, "only", base());
    let hear = |news| {
        assert!(news == News::Nothing || operate(true));
        go_on(())
    };
    let mut coordinator = lobby.gather(Way::Relayed, hear).unwrap();
    assert!(!operate(true), "it has started already");

    let flat = wired(&[("clock", Script::beating(1))], &[]);
    let stopping = std::sync::Once::new();
    let progress = |_| {
        stopping.call_once(|| assert!(operate(false)));
        go_on(())
    };
    let (placement, endless) =
        (Placement::given(&flat, Split::whole()), Run::new(Time::NEVER, Default::default()));
    assert_eq!(
        coordinator.run(&flat, &base(), &placement, endless, &progress),
        Err(RunError::Stopped)
    );
    assert!(!operate(false), "it has stopped already");
    coordinator.close();
    assert_eq!(simulator.end(), Some(Err(ServeError::RunFailed(RunError::Stopped.to_string()))));
}

#[test]
fn waiting_and_running_can_be_cancelled() {
    let lobby = open(None, 1);
    let taken = Lobby::open(Some(lobby.endpoint()), NonZeroUsize::MIN);
    assert!(matches!(taken.err(), Some(RunError::Listen(_))));
    assert_eq!(
        lobby.gather(Way::Relayed, |_| ControlFlow::Break(())).err(),
        Some(RunError::Cancelled)
    );

    let flat = wired(&[("clock", Script::beating(1))], &[]);
    let (placement, endless) =
        (Placement::given(&flat, Split::whole()), Run::new(Time::NEVER, Default::default()));
    let stop_later = |time| if time > Time(10) { ControlFlow::Break(()) } else { go_on(()) };
    let (mut coordinator, _simulators) = cluster(open(None, 1), 1, Way::Plain, &base());
    assert_eq!(
        coordinator.run(&flat, &base(), &placement, endless, &stop_later),
        Err(RunError::Cancelled)
    );
}

/// Runs a model on a simulator that serves nothing, once it has registered and done its `deed`.
fn failure_with_idler(deed: impl AsyncFnOnce(&Object) + Send + 'static) -> String {
    let lobby = open(None, 1);
    let (endpoint, (done, ready)) = (lobby.endpoint().clone(), std::sync::mpsc::channel());
    thread::spawn(move || {
        block_on(async {
            let orb = Orb::new();
            let (idle, peer) =
                (orb.activate("idle", Skeleton::new()), orb.connect(&endpoint).await.unwrap());
            let coordinator = peer.object("coordinator");
            let registration = coordinator.call(to_simulator::REGISTER, |params| {
                idle.write(params.init_simulator());
                Ok(())
            });
            registration.await.unwrap();
            deed(&coordinator).await;
            done.send(()).unwrap();
            peer.lost().await
        })
    });
    ready.recv().unwrap();
    let flat = wired(&[("clock", Script::beating(1))], &[]);
    let gathered = lobby.gather(Way::Relayed, go_on);
    gathered
        .and_then(|mut coordinator| run(&mut coordinator, &flat, &base(), Split::whole(), Time(9)))
        .unwrap_err()
        .to_string()
}

#[test]
fn a_simulator_that_takes_no_models_and_brings_none_is_named() {
    assert_eq!(
        failure_with_idler(async |_| ()),
        "simulator `idle` failed: the object does not offer BlockHost.upload"
    );
}

#[test]
fn mail_that_cannot_be_delivered_ends_the_run() {
    let failure = failure_with_idler(async |coordinator| {
        let complain = |to| {
            coordinator.call(postmaster::UNDELIVERED, move |mut params| {
                params.set_to(to);
                params.set_reason("no way through");
                Ok(())
            })
        };
        assert!(matches!(complain(1).await, Err(Error::BadArguments(_))));
        complain(0).await.unwrap();
    });
    assert!(failure.ends_with("cannot deliver mail to it: no way through"), "{failure}");
}
