//! The same workloads on other engines. Each runs in a process of its own, so that its memory shows.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use nexosim::model::{Context, Model, schedulable};
use nexosim::ports::Output;
use nexosim::simulation::{Mailbox, SimInit};
use nexosim::time::MonotonicTime;
use serde::{Deserialize, Serialize};
use serde_json::json;
use xdevs::devstone::{HI, HO, HOmod, LI};
use xdevs::simulation::RootCoordinator;

pub fn run(words: &[String]) -> Result<()> {
    match &words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["devstone", kind, width, depth] => devstone(kind, width.parse()?, depth.parse()?),
        ["hold", atomics, until] => hold(atomics.parse()?, until.parse()?),
        _ => bail!("there is no such workload"),
    }
}

fn devstone(kind: &str, width: usize, depth: usize) -> Result<()> {
    let mut simulator = RootCoordinator::new(match kind {
        "LI" => LI::create(width, depth, 0, 0),
        "HI" => HI::create(width, depth, 0, 0),
        "HO" => HO::create(width, depth, 0, 0),
        "HOmod" => HOmod::create(width, depth, 0, 0),
        _ => bail!("there is no DEVStone called {kind}"),
    });
    let began = Instant::now();
    simulator.simulate(f64::INFINITY);
    println!("{}", json!({ "simulation_seconds": began.elapsed().as_secs_f64() }));
    Ok(())
}

/// Counted without a locked instruction, which is sound on one thread and costs the peer nothing.
static FIRED: AtomicU64 = AtomicU64::new(0);
static HEARD: AtomicU64 = AtomicU64::new(0);

#[derive(Serialize, Deserialize)]
pub struct Holder {
    next: Output<()>,
    random: u64,
}

#[Model]
impl Holder {
    #[nexosim(init)]
    async fn init(&mut self, context: &Context<Self>) {
        self.wait(context);
    }

    #[nexosim(schedulable)]
    async fn fire(&mut self, _: (), context: &Context<Self>) {
        FIRED.store(FIRED.load(Relaxed) + 1, Relaxed);
        self.next.send(()).await;
        self.wait(context);
    }

    async fn hear(&mut self) {
        HEARD.store(HEARD.load(Relaxed) + 1, Relaxed);
    }

    fn wait(&mut self, context: &Context<Self>) {
        self.random = self
            .random
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        let uniform = ((self.random >> 11) + 1) as f64 / (1u64 << 53) as f64;
        let wait = Duration::from_nanos(1 + (-1e9 * uniform.ln()) as u64);
        context
            .schedule_event(wait, schedulable!(Self::fire), ())
            .expect("the deadline is in the future");
    }
}

fn hold(atomics: usize, until: u64) -> Result<()> {
    let mailboxes: Vec<Mailbox<Holder>> = (0..atomics).map(|_| Mailbox::new()).collect();
    let holder = |index: usize| {
        let mut next = Output::default();
        next.connect(Holder::hear, &mailboxes[(index + 1) % atomics]);
        Holder { next, random: (index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) }
    };
    let holders: Vec<Holder> = (0..atomics).map(holder).collect();
    let models = holders.into_iter().zip(mailboxes).enumerate();
    let bench = models.fold(SimInit::with_num_threads(1), |bench, (index, (holder, mailbox))| {
        bench.add_model(holder, mailbox, &index.to_string())
    });
    let mut simulation = bench.init(MonotonicTime::EPOCH).map_err(|error| anyhow!("{error}"))?;
    let began = Instant::now();
    simulation.step_until(Duration::from_secs(until)).map_err(|error| anyhow!("{error}"))?;
    let seconds = began.elapsed().as_secs_f64();
    println!(
        "{}",
        json!({ "internal": FIRED.load(Relaxed), "external": HEARD.load(Relaxed), "simulation_seconds": seconds })
    );
    // Taking a million models apart would only keep the user waiting.
    std::process::exit(0)
}
