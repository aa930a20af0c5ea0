//! Every way of driving simulators gives what one thread gives.

use serde::{Deserialize, Serialize};
use supplyline_coordinator::run_on_threads;
use supplyline_models::*;

use super::*;
use crate::naive;
use crate::random::{self, END, Network, run_to, trace};
use crate::scripted::{self, Script, Trouble, wired};

#[test]
fn any_split_gives_the_same_outcome_on_every_way() {
    let base = random::base();
    for (way, endpoint) in
        WAYS.into_iter().flat_map(|way| [(way, None), (way, Some(Endpoint::ANY_PORT))])
    {
        let (mut coordinator, simulators) =
            fill(open(endpoint.as_ref(), 8, terms(way, &base)), 8, &base);
        let first = if endpoint.is_some() { 100 } else { 0 };
        for seed in first..first + 4 {
            let mut network = Network::new(seed);
            let flat = network.nested();
            let expected = run_on_threads(
                &flat,
                &base,
                &Placement::given(&flat, Split::whole()),
                run_to(END),
                &go_on,
            )
            .unwrap();
            assert_eq!(trace(&expected), naive::simulate(&network));
            for split in [network.random_split(), network.one_atomic_each()] {
                assert_eq!(
                    run(&mut coordinator, &flat, &base, split, END).unwrap(),
                    expected,
                    "{way:?}, seed {seed}"
                );
            }
        }
        coordinator.close();
        simulators.into_iter().for_each(|simulator| assert_eq!(simulator.end(), Some(Ok(()))));
    }
}

/// Shows one random number, and carries any amount of ballast.
#[derive(Serialize, Deserialize)]
struct Die {
    face: u64,
    ballast: String,
}

impl Parameters for Die {
    const KIND: &str = "die";

    fn ports(&self) -> Ports {
        Ports::new()
    }
}

impl Atomic<u64> for Die {
    fn time_advance(&self) -> Span {
        Span::NEVER
    }

    fn output(&self, _: &mut Outbox<u64>) {}

    fn internal(&mut self) {}

    fn external(&mut self, _: Span, _: Bag<u64>) {}

    fn results(&self, _: Span) -> Option<Record> {
        Some(Record::of(&(self.face, self.ballast.len())))
    }
}

#[test]
fn a_model_of_several_pieces_is_restarted_with_each_replications_seed() {
    let mut base = ModelBase::new();
    base.add(|die: Die, origin| Die { face: origin.stream("roll").below(u64::MAX), ..die });
    let mut model = Coupled::new(Ports::new());
    model.add("die", &Die { face: 0, ballast: "x".repeat(4_300_000) }).unwrap();
    let flat = Arc::new(model.flatten().unwrap());
    let placement = Placement::given(&flat, Split::whole());

    let (mut coordinator, _simulators) = cluster(2, Way::Relayed, &base);
    let outcomes = [0, 1].map(|replication| {
        let run = Run::new(END, Seed { seed: 7, replication });
        let outcome = coordinator.run(&flat, &base, &placement, run, &go_on);
        assert_eq!(outcome, run_on_threads(&flat, &base, &placement, run, &go_on));
        outcome.unwrap()
    });
    assert_ne!(outcomes[0], outcomes[1]);
}

#[test]
fn a_models_fault_comes_back_with_its_name_and_time() {
    let worse = Script { trouble: Some(Trouble::Fails), ..Script::beating(3) };
    let flat = wired(&[("good", Script::echo()), ("worse", worse)], &[("worse", "good")]);
    let (base, split) = (scripted::base(), Split::new(2, vec![0, 1]));
    let expected = scripted::run(&flat, split.clone(), 100).unwrap_err();
    assert!(expected.to_string().contains("`worse` failed at tick 3"));
    for way in WAYS {
        let (mut coordinator, simulators) = cluster(2, way, &base);
        for _ in 0..2 {
            assert_eq!(
                run(&mut coordinator, &flat, &base, split.clone(), Time(100)),
                Err(expected.clone())
            );
        }
        coordinator.close();
        for simulator in simulators {
            assert_eq!(simulator.end(), Some(Err(ServeError::RunFailed(expected.to_string()))));
        }
    }
}

/// Sends one large burst, which no single message could hold.
#[test]
fn mail_beyond_one_message_travels_in_pieces() {
    #[derive(Serialize, Deserialize)]
    struct Burst {
        letters: u64,
        sum: u64,
    }

    impl Parameters for Burst {
        const KIND: &str = "burst";

        fn ports(&self) -> Ports {
            Ports::new().input("in").output("out")
        }
    }

    impl Atomic<u64> for Burst {
        fn time_advance(&self) -> Span {
            if self.letters > 0 { Span(1) } else { Span::NEVER }
        }

        fn output(&self, outbox: &mut Outbox<u64>) {
            (1..=self.letters).for_each(|number| outbox.send(OutPort(0), number));
        }

        fn internal(&mut self) {
            self.letters = 0;
        }

        fn external(&mut self, _: Span, inbox: Bag<u64>) {
            self.sum = inbox.on(InPort(0)).zip(1..).map(|(number, place)| number * place).sum();
        }

        fn results(&self, _: Span) -> Option<Record> {
            Some(Record::of(&self.sum))
        }
    }

    let (n, mut base, mut model) = (130_000, ModelBase::new(), Coupled::new(Ports::new()));
    base.add(|burst: Burst, _| burst);
    model.add("a", &Burst { letters: n, sum: 0 }).unwrap();
    model.add("b", &Burst { letters: 0, sum: 0 }).unwrap();
    model.couple(("a", "out"), ("b", "in")).unwrap();
    let (mut coordinator, _simulators) = cluster(2, Way::Relayed, &base);
    let outcome = run(
        &mut coordinator,
        &Arc::new(model.flatten().unwrap()),
        &base,
        Split::new(2, vec![0, 1]),
        END,
    );
    // Only the order of sending gives the sum of the squares.
    assert_eq!(outcome.unwrap().results[1].1.read(), Ok(n * (n + 1) * (2 * n + 1) / 6));
}
