//! Runs through the broker, with each simulator on a thread and a socket of its own.

mod foreign;
mod losses;
mod objects;
mod ways;

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use supplyline_coordinator::{Coordinator, Lobby, Placement, RunError, Terms, Way};
use supplyline_models::{Flat, ModelBase, Time};
use supplyline_orb::{Endpoint, Orb};
use supplyline_simulator::{Outcome, Run, ServeError, Split};
use tokio::sync::mpsc;

const WAYS: [Way; 3] = [Way::Relayed, Way::Direct, Way::Plain];

fn block_on<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(work)
}

fn go_on<T>(_: T) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

fn terms(way: Way, base: &ModelBase<u64>) -> Terms {
    let mut terms = Terms::new(base);
    terms.way = way;
    terms
}

fn open(endpoint: Option<&Endpoint>, simulators: usize, terms: Terms) -> Lobby {
    Lobby::open(endpoint, NonZeroUsize::new(simulators).unwrap(), terms).unwrap()
}

#[derive(Clone, Copy, PartialEq)]
enum Mishap {
    Killed,
    Resigns,
    /// Its sockets stay open, and nothing reads them until the next mishap.
    Frozen,
}

/// A simulator that stands in for a process.
struct Simulator {
    mishaps: mpsc::UnboundedSender<Mishap>,
    thread: JoinHandle<Option<Result<(), ServeError>>>,
}

impl Simulator {
    fn start(endpoint: &Endpoint, name: &str, base: ModelBase<u64>) -> Self {
        let (endpoint, name) = (endpoint.clone(), name.to_owned());
        let (mishaps, mut fate) = mpsc::unbounded_channel();
        let thread = thread::spawn(move || {
            let runtime =
                tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
            let orb = runtime.block_on(async { Orb::new() });
            let simulator =
                supplyline_simulator::Simulator::new(&name, base).reconnecting(Duration::ZERO);
            let resignation = tokio::sync::Notify::new();
            let mut serving = Box::pin(simulator.serve(&orb, &endpoint, resignation.notified()));
            let ending = loop {
                let ending = runtime.block_on(async {
                    tokio::select! {
                        served = &mut serving => Ok(served),
                        Some(mishap) = fate.recv() => Err(mishap),
                    }
                });
                match ending {
                    Err(Mishap::Resigns) => resignation.notify_one(),
                    Err(Mishap::Frozen) => _ = fate.blocking_recv(),
                    _ => break ending,
                }
            };
            ending.ok()
        });
        Self { mishaps, thread }
    }

    fn suffer(&self, mishap: Mishap) {
        // It may have ended already.
        let _ = self.mishaps.send(mishap);
    }

    /// How it ended, unless a mishap befell it.
    fn end(self) -> Option<Result<(), ServeError>> {
        drop(self.mishaps);
        self.thread.join().unwrap()
    }
}

/// A coordinator with the simulators `s0`, `s1` and so on.
fn cluster(hosts: usize, way: Way, base: &ModelBase<u64>) -> (Coordinator, Vec<Simulator>) {
    fill(open(None, hosts, terms(way, base)), hosts, base)
}

fn fill(lobby: Lobby, hosts: usize, base: &ModelBase<u64>) -> (Coordinator, Vec<Simulator>) {
    let start = |index| Simulator::start(lobby.endpoint(), &format!("s{index}"), base.clone());
    let simulators = (0..hosts).map(start).collect();
    (lobby.gather(go_on).unwrap(), simulators)
}

fn run(
    coordinator: &mut Coordinator,
    flat: &Arc<Flat>,
    base: &ModelBase<u64>,
    split: Split,
    end: Time,
) -> Result<Outcome<u64>, RunError> {
    let mut run = Run::new(end, Default::default());
    run.step_limit = Some(300);
    coordinator.run(flat, base, &Placement::given(flat, split), run, &go_on)
}

/// Has a simulator build a model's atomics, and visits its coordinator.
pub fn with_models(
    flat: &Arc<Flat>,
    base: &ModelBase<u64>,
    visit: impl AsyncFnOnce(&supplyline_orb::Peer),
) {
    let lobby = open(None, 1, terms(Way::Relayed, base));
    let endpoint = lobby.endpoint().clone();
    let (mut coordinator, _simulators) = fill(lobby, 1, base);
    run(&mut coordinator, flat, base, Split::whole(), Time::START).unwrap();
    block_on(async {
        let orb = Orb::new();
        visit(&orb.connect(&endpoint).await.unwrap()).await;
    });
}
