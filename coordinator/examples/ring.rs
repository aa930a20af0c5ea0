//! Stations that pass a token round a ring, in one process or in several.

use std::error::Error;
use std::ops::ControlFlow::Continue;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_coordinator::{Lobby, Placement, Terms, run_on_threads};
use supplyline_models::*;
use supplyline_orb::Settings;
use supplyline_simulator::{Run, Simulator};

const HOP: Span = Span(10);
const END: Time = Time(1000);

#[derive(Serialize, Deserialize)]
struct Station {
    token: Option<u64>,
    visits: u64,
}

impl Parameters for Station {
    const KIND: &str = "station";

    fn ports(&self) -> Ports {
        Ports::new().input("in").output(Output::new("out").delayed(HOP))
    }
}

impl Atomic<u64> for Station {
    fn time_advance(&self) -> Span {
        self.token.map_or(Span::NEVER, |_| Span::ZERO)
    }

    fn output(&self, outbox: &mut Outbox<u64>) {
        if let Some(hops) = self.token {
            outbox.send_after(OutPort(0), HOP, hops + 1);
        }
    }

    fn internal(&mut self) {
        self.token = None;
    }

    fn external(&mut self, _elapsed: Span, inbox: Bag<u64>) {
        self.token = inbox.on(InPort(0)).last().copied();
        self.visits += 1;
    }

    fn results(&self, _elapsed: Span) -> Option<Record> {
        Some(Record::of(&self.visits))
    }
}

fn ring() -> Result<Flat, ModelError> {
    let (mut ring, names) = (Coupled::new(Ports::new()), ["a", "b", "c", "d"]);
    for name in names {
        ring.add(name, &Station { token: (name == "a").then_some(0), visits: 0 })?;
    }
    for (from, to) in names.iter().zip(names.iter().cycle().skip(1)) {
        ring.couple((from, "out"), (to, "in"))?;
    }
    ring.flatten()
}

fn base() -> ModelBase<u64> {
    let mut base = ModelBase::named("ring", "1");
    base.add(|station: Station, _origin| station);
    base
}

/// Plays the part that the arguments name.
pub fn play(arguments: &[&str]) -> Result<(), Box<dyn Error>> {
    if let ["simulator", endpoint, name] = arguments {
        return Ok(Simulator::new(name, base()).run(&endpoint.parse()?, Settings::default())?);
    }
    let (flat, base, run) = (Arc::new(ring()?), base(), Run::new(END, Seed::default()));
    let halves = Placement::balanced(&flat, 2, END, &[]);
    let outcome = match arguments {
        [] => run_on_threads(&flat, &base, &halves, run, &|_| Continue(()))?,
        ["coordinator", endpoint] => {
            let lobby = Lobby::open(Some(&endpoint.parse()?), 2.try_into()?, Terms::new(&base))?;
            let mut coordinator = lobby.gather(|_| Continue(()))?;
            let outcome = coordinator.run(&flat, &base, &halves, run, &|_| Continue(()));
            coordinator.close();
            outcome?
        }
        _ => return Err("give nothing, `coordinator ENDPOINT` or `simulator ENDPOINT NAME`".into()),
    };
    for (rank, record) in outcome.results {
        println!("{} had {} visits", flat.name(rank), record.read::<u64>()?);
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    play(&arguments.iter().map(String::as_str).collect::<Vec<_>>())
}
