//! Keeps track of the replications, and of when their states must be written down.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use supplyline_models::Time;
use supplyline_simulator::Snapshot;

use super::Subject;
use super::checkpoint::Store;

/// A checkpoint that took longer was held up by something else, such as a lost simulator.
const LONGEST_COST: Duration = Duration::from_secs(5);

/// The last saved state of some replications.
pub(super) type States<S> = BTreeMap<u64, Arc<Snapshot<<S as Subject>::Message>>>;

/// How far the replications have got.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(super) struct Standing<S: Subject> {
    /// Of the first `added` replications. They are added in order, since the last digits depend on it.
    pub tally: S::Tally,
    added: u64,
    early: BTreeMap<u64, S::Sample>,
    pub under_way: States<S>,
    /// The time before which all replications were halted, if they were.
    pub halted: Option<Time>,
}

impl<S: Subject> Default for Standing<S> {
    fn default() -> Self {
        Self {
            tally: S::Tally::default(),
            added: 0,
            early: BTreeMap::new(),
            under_way: BTreeMap::new(),
            halted: None,
        }
    }
}

/// A checkpoint is written once every replication that was running when it fell due has handed in
/// its state or its sample.
pub(super) struct Keeper<S: Subject> {
    pub standing: Standing<S>,
    pub store: Option<Store>,
    running: BTreeSet<u64>,
    awaited: BTreeSet<u64>,
    /// When the last checkpoint was handed over, and when the present one was asked for.
    written: Instant,
    asked: Instant,
    /// How long the last one held up the run.
    cost: Duration,
}

impl<S: Subject> Default for Keeper<S> {
    fn default() -> Self {
        Self {
            standing: Standing::default(),
            store: None,
            running: BTreeSet::new(),
            awaited: BTreeSet::new(),
            written: Instant::now(),
            asked: Instant::now(),
            cost: Duration::ZERO,
        }
    }
}

impl<S: Subject> Keeper<S> {
    /// A new folder gets a first checkpoint at once, so that even the earliest crash can be resumed.
    pub fn new(
        standing: Standing<S>,
        store: Option<Store>,
        halted: Option<Time>,
    ) -> anyhow::Result<Self> {
        let mut keeper =
            Self { standing: Standing { halted, ..standing }, store, ..Self::default() };
        if keeper.store.as_ref().is_some_and(Store::is_empty) {
            keeper.write_now()?;
        }
        Ok(keeper)
    }

    /// Notes that a replication starts, unless it is done already.
    pub fn begin(&mut self, replication: u64) -> bool {
        replication >= self.standing.added
            && !self.standing.early.contains_key(&replication)
            && self.running.insert(replication)
    }

    pub fn done(&self) -> u64 {
        self.standing.added + self.standing.early.len() as u64
    }

    pub fn wants_state(&mut self, replication: u64) -> bool {
        // However short the interval, most of the time goes to the run.
        let is_due =
            |store: &Store| self.written.elapsed() >= store.template.label.every.max(4 * self.cost);
        if self.awaited.is_empty() && self.store.as_ref().is_some_and(is_due) {
            self.awaited.clone_from(&self.running);
            self.asked = Instant::now();
        }
        self.awaited.contains(&replication)
    }

    pub fn saved(&mut self, replication: u64, state: Option<&Arc<Snapshot<S::Message>>>) {
        self.standing.under_way.extend(state.map(|state| (replication, Arc::clone(state))));
        self.settle(replication);
    }

    /// Notes that a replication has stopped, with its sample if it reached the end.
    pub fn end(&mut self, subject: &S, replication: u64, sample: Option<S::Sample>) {
        let Standing { tally, added, early, under_way, .. } = &mut self.standing;
        if let Some(sample) = sample {
            under_way.remove(&replication);
            early.insert(replication, sample);
        }
        while !subject.is_enough(tally)
            && let Some(sample) = early.remove(added)
        {
            S::add(tally, sample);
            *added += 1;
        }
        self.running.remove(&replication);
        self.settle(replication);
    }

    pub fn write_now(&mut self) -> anyhow::Result<()> {
        let Some(store) = &mut self.store else { return Ok(()) };
        // A failure of the one before no longer matters.
        let _ = store.wait();
        store.write(&self.standing)?;
        store.wait()
    }

    fn settle(&mut self, replication: u64) {
        if self.awaited.remove(&replication) && self.awaited.is_empty() {
            // A full disk may be cleared before the run needs a checkpoint, so it goes on.
            if let Some(Err(error)) = self.store.as_mut().map(|store| store.write(&self.standing)) {
                tracing::warn!("{error:#}");
            }
            (self.written, self.cost) = (Instant::now(), self.asked.elapsed().min(LONGEST_COST));
        }
    }
}
