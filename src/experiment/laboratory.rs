//! Gets runs made: from the store if they are there, and else from the executor.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use serde_json::json;

use super::statistics::Trials;
use super::task::{Base, Outcome, Step, Task, digest, guarded};
use super::{Error, Executor, Experiment, Store, Watch};

pub(super) struct Laboratory<'a> {
    base: &'a Base,
    store: &'a mut Store,
    executor: &'a mut dyn Executor,
    watch: Watch<'a>,
    done: u64,
    total: u64,
}

impl<'a> Laboratory<'a> {
    pub fn new(
        experiment: &'a Experiment,
        store: &'a mut Store,
        executor: &'a mut dyn Executor,
        watch: Watch<'a>,
        total: u64,
    ) -> Self {
        Self { base: &experiment.base, store, executor, watch, done: 0, total }
    }

    /// Notes that some of the expected runs are not needed.
    pub fn spare(&mut self, runs: u64) {
        self.total = self.total.saturating_sub(runs);
    }

    /// Runs these replications of each design as one wave.
    pub fn run(
        &mut self,
        designs: Vec<Vec<Step>>,
        replications: Range<u64>,
        periods: bool,
    ) -> Result<Vec<Trials>, Error> {
        let designs: Vec<(String, Arc<[Step]>)> = (designs.into_iter())
            .map(|steps| {
                (digest(&[&self.base.digest, &json!([steps, periods]).to_string()]), steps.into())
            })
            .collect();
        // Two designs may be the same scenario.
        let mut outcomes = BTreeMap::<String, Option<Outcome>>::new();
        let mut wave = Vec::new();
        for (name, steps) in &designs {
            for replication in replications.clone() {
                let task = Task {
                    id: format!("{name}-{replication}"),
                    steps: Arc::clone(steps),
                    replication,
                    periods,
                };
                outcomes.entry(task.id.clone()).or_insert_with(|| {
                    let found = self.store.find(&task);
                    wave.extend(found.is_none().then_some(task));
                    found.map(Ok)
                });
            }
        }
        self.spare(
            designs.len() as u64 * (replications.end - replications.start) - wave.len() as u64,
        );
        let Self { base, store, executor, watch, done, total } = self;
        executor.execute(base, &wave, watch.is_cancelled, &mut |at, outcome| {
            outcome.iter().try_for_each(|reading| store.keep(&wave[at], reading))?;
            outcomes.insert(wave[at].id.clone(), Some(outcome));
            *done += 1;
            (watch.progress)(*done, (*total).max(*done));
            Ok(())
        })?;
        let gather = |(name, steps): &(String, Arc<[Step]>)| {
            let outcome =
                |replication| outcomes.get(&format!("{name}-{replication}")).cloned().flatten();
            let all: Option<Vec<Outcome>> = replications.clone().map(outcome).collect();
            let mut all =
                all.ok_or_else(|| Error::Failed("the executor left a task unanswered".into()))?;
            // A remote worker cannot know on which of the user's lines the fault is.
            if all.iter().all(Result::is_err)
                && let Err(why) = guarded(|| base.vary(steps))
            {
                all.fill(Err(why));
            }
            Ok(Trials { first: replications.start, outcomes: all })
        };
        designs.iter().map(gather).collect()
    }
}
