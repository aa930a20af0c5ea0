//! Seeded schedules of faults, over a network in memory that delays and reorders all it carries.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use supplyline_coordinator::{
    Course, Director, Leg, Pilot, Placement, RunError, Step, Stop, steer_on_threads,
};
use supplyline_models::{Coupled, Flat, InPort, Moment, Ports, Rank, Record, Seed, Stream, Time};
use supplyline_simulator::{Answer, Block, Letter, Order, Outcome, Snapshot, Split};

use crate::naive;
use crate::random::{END, Network, base, run_to, trace};
use crate::scripted::{self, Script};

type Mail = Vec<Letter<u64>>;

/// Writes checkpoints when told to, and sends in the same mail from outside on every run.
#[derive(Clone, Default)]
struct Operator {
    wants_checkpoint: bool,
    checkpoint: Option<Record>,
    /// The receiver of a letter from the first atomic, by its time.
    inputs: BTreeMap<Time, Rank>,
    heard: Mail,
}

impl Pilot<u64> for Operator {
    fn progress(&mut self, _: Time) -> Course {
        if std::mem::take(&mut self.wants_checkpoint) { Course::Save } else { Course::Ahead }
    }

    fn saved(&mut self, snapshot: Option<&Arc<Snapshot<u64>>>) -> ControlFlow<()> {
        self.checkpoint = snapshot.map(Record::of);
        ControlFlow::Continue(())
    }

    fn leg(&mut self, stop: Stop<u64>) -> Leg<u64> {
        self.heard.extend(stop.heard);
        let receiver = self.inputs.remove(&stop.time);
        let mut leg = Leg::until(self.inputs.keys().next().copied().unwrap_or(Time::NEVER));
        let arrival = Moment::at(stop.time);
        leg.mail.extend(receiver.map(|receiver| Letter {
            sender: Rank(0),
            receiver,
            port: InPort(0),
            arrival,
            message: 7,
        }));
        leg.listens = true;
        leg
    }
}

enum Packet {
    Order(Order<Mail>),
    Answer(Answer<u64, Mail>),
}

/// Counts of what the schedules did, to show that they do it all.
type Census = BTreeMap<&'static str, usize>;

fn survive(
    flat: &Arc<Flat>,
    base: &supplyline_models::ModelBase<u64>,
    operator: &mut Operator,
    random: &mut Stream,
    census: &mut Census,
) -> Outcome<u64> {
    let can_restart = operator.inputs.is_empty();
    let mut director = Director::new(END, None, Ok);
    // Blocks of old epochs stay alive, as on hosts that were only cut off, and go on answering.
    let (mut blocks, mut packets) = (BTreeMap::new(), Vec::new());
    let (mut epoch, mut silent, mut faults) = (0, None, 1 + random.below(6));
    let period = 4 + random.below(40);
    loop {
        match director.step(operator).unwrap() {
            Step::Done(outcome) => return outcome,
            Step::Seat => {
                let hosts = 1 + random.below(4);
                let split = Split::new(
                    hosts as usize,
                    flat.ranks().map(|_| random.below(hosts) as u32).collect(),
                );
                (epoch, silent) =
                    (director.seat(&Placement::given(flat, split.clone()), true).unwrap(), None);
                for block in 0..split.blocks() {
                    let share = director.snapshot().map(|snapshot| snapshot.share(&split, block));
                    let built = Block::starting(
                        flat.clone(),
                        base,
                        &split,
                        block,
                        run_to(END),
                        share.as_ref(),
                    );
                    blocks.insert((epoch, block), built.unwrap());
                }
            }
            Step::Orders(orders) => packets.extend(
                orders.into_iter().map(|(block, order)| ((epoch, block), Packet::Order(order))),
            ),
            Step::Paused => director.pause(random.below(2) == 0),
        }
        let mut note = |what| *census.entry(what).or_default() += 1;
        let lost =
            RunError::SimulatorLost { simulator: "any".into(), reason: "by schedule".into() };
        match (faults > 0 && random.below(period) == 0).then(|| random.below(7)) {
            None if silent.is_some() && random.below(8) == 0 => {
                note("noticed");
                silent = None;
                director.roll_back(lost).unwrap();
            }
            None => {}
            Some(fault) => {
                faults -= 1;
                match fault {
                    0 | 1 => silent = Some((epoch, 0)),
                    2 => assert!(director.regroup()),
                    3 => director.pause(true),
                    4 if can_restart => {
                        note(if operator.checkpoint.is_some() { "resumed" } else { "restarted" });
                        director = Director::new(
                            END,
                            operator.checkpoint.as_ref().map(|saved| saved.read().unwrap()),
                            Ok,
                        );
                        packets.clear();
                    }
                    _ => operator.wants_checkpoint = true,
                }
            }
        }
        let at = random.below(packets.len().max(1) as u64) as usize;
        if packets.get(at).is_some_and(|(address, _)| Some(*address) != silent) {
            match packets.swap_remove(at) {
                (address, Packet::Order(order)) => {
                    packets.push((
                        address,
                        Packet::Answer(blocks.get_mut(&address).unwrap().obey(order).unwrap()),
                    ));
                }
                ((sent_in, block), Packet::Answer(answer)) => {
                    note(if sent_in == epoch { "answered" } else { "late" });
                    director.answer(sent_in, block, answer);
                }
            }
        }
    }
}

fn undisturbed(
    flat: &Arc<Flat>,
    base: &supplyline_models::ModelBase<u64>,
    operator: &mut Operator,
) -> Outcome<u64> {
    steer_on_threads(flat, base, &Placement::given(flat, Split::whole()), run_to(END), operator)
        .unwrap()
}

#[test]
fn a_thousand_fault_schedules_all_end_in_the_right_result() {
    let mut census = Census::new();
    for seed in 0..1000 {
        let (mut network, mut operator) = (Network::new(seed), Operator::default());
        if seed % 3 == 0 {
            network.wires.retain(|wire| wire.0 != 0);
            let mut input = || (Time(network.random.below(END.0)), Rank(1));
            operator.inputs = [input(), input(), input()].into();
        }
        let flat = network.nested();
        let expected = undisturbed(&flat, &base(), &mut operator.clone());
        assert_eq!(
            trace(&expected) == naive::simulate(&network),
            operator.inputs.is_empty(),
            "seed {seed}"
        );
        assert_eq!(
            survive(&flat, &base(), &mut operator, &mut network.random, &mut census),
            expected,
            "seed {seed}"
        );
    }
    for what in ["noticed", "resumed", "restarted", "late"] {
        assert!(census[what] >= 30, "{census:?}");
    }
}

#[test]
fn what_passes_a_watched_port_is_heard_once_and_in_order() {
    let mut model = Coupled::new(Ports::new());
    model.add("a", &Script::default()).unwrap();
    model.add("b", &Script::echo()).unwrap();
    model.add("c", &Script::beating(3).delayed(2)).unwrap();
    model.couple(("c", "out"), ("b", "in")).unwrap();
    model.watch(("b", "out")).unwrap();
    let (flat, base) = (Arc::new(model.flatten().unwrap()), scripted::base());
    // The beats arrive at 5, 8 and so on, and the letters from outside between them.
    let mut expected: Vec<u64> = (5..END.0).step_by(3).chain([6, 13, 31]).collect();
    expected.sort_unstable();
    for seed in 0..200 {
        let mut operator = Operator {
            inputs: [6, 13, 31].map(|tick| (Time(tick), Rank(1))).into(),
            ..Operator::default()
        };
        let mut random = Seed { seed, replication: 0 }.stream(&["faults"]);
        let outcome = survive(&flat, &base, &mut operator, &mut random, &mut Census::new());
        let heard =
            operator.heard.iter().chain(&outcome.observed).map(|letter| letter.arrival.time.0);
        assert_eq!(heard.collect::<Vec<_>>(), expected, "seed {seed}");
    }
}

#[test]
fn a_run_that_gets_no_further_is_given_up() {
    let mut director = Director::<u64, Mail>::new(END, None, Ok);
    let loss = RunError::SimulatorLost { simulator: "doomed".into(), reason: "it crashed".into() };
    let error = (0..100).find_map(|_| director.roll_back(loss.clone()).err()).unwrap();
    assert!(error.to_string().contains("`doomed`"));
}
