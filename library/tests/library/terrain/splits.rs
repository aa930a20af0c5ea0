use serde_json::json;
use supplyline_coordinator::{Course, Leg, Pilot, Stop, steer_on_threads};
use supplyline_library::Value;
use supplyline_models::Record;
use supplyline_simulator::Snapshot;

use super::*;

fn watershed(size: usize) -> Json {
    json!({ "kind": "watershed", "elevation": { "size": size }, "conductivity": 3, "suction": 20,
        "rain": [{ "at": 0, "rate": 30 }, { "at": 300, "rate": 0 }] })
}

/// Starts from a checkpoint, or else dawdles from the 20th minute until it has one.
#[derive(Default)]
struct Saver {
    checkpoint: Option<Record>,
    due: bool,
}

impl Pilot<Value> for Saver {
    fn progress(&mut self, _time: Time) -> Course {
        if self.due && self.checkpoint.is_none() { Course::Save } else { Course::Ahead }
    }

    fn start(&mut self) -> Option<Arc<Snapshot<Value>>> {
        self.checkpoint.as_ref().map(|saved| saved.read().unwrap())
    }

    fn saves(&self) -> bool {
        true
    }

    fn saved(&mut self, snapshot: Option<&Arc<Snapshot<Value>>>) -> ControlFlow<()> {
        self.checkpoint = snapshot.map(Record::of);
        ControlFlow::Continue(())
    }

    fn leg(&mut self, stop: Stop<Value>) -> Leg<Value> {
        self.due = stop.time > Time::START;
        Leg::until(if self.checkpoint.is_some() { Time::NEVER } else { until(20.2).end })
    }
}

#[test]
fn any_split_and_a_checkpoint_give_the_same_bytes() {
    let fire = json!({ "kind": "fire", "elevation": { "size": 24 }, "fuel": { "low": 1, "high": 5 },
        "ignitions": [{ "x": 240, "y": 240 }], "weather": [{ "at": 25, "wind": 4, "from": 100 }] });
    for description in [fire, watershed(24)] {
        let description = changed(description, json!({ "patch": 5 }));
        let (whole, mut saver) = (run(&description, &Files::new(), 50.0), Saver::default());
        let flat = build(&description, &Files::new()).unwrap();
        for blocks in [2, 3] {
            let hosts = flat.ranks().map(|rank| rank.0 % blocks).collect();
            let placement = Placement::given(&flat, Split::new(blocks as usize, hosts));
            assert_eq!(placement.lock_step(), None);
            let outcome =
                steer_on_threads(&flat, &model_base(), &placement, until(50.0), &mut saver);
            assert!(Digest::of(&flat, outcome.unwrap().results).unwrap() == whole);
            assert!(saver.checkpoint.is_some());
        }
    }
}

#[test]
fn a_large_watershed_is_shared_evenly_between_two_threads() {
    let flat = build(&watershed(256), &Files::new()).unwrap();
    let placement = Placement::for_threads(&flat, 2, until(1200.0).end);
    let first = flat.ranks().filter(|&rank| placement.split().host(rank) == 0).count();
    assert!((8..=9).contains(&first), "{first} of 16 patches");
    assert_eq!(placement.lock_step(), None);
}
