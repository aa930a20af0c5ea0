//! Event logs. They are too large to store, and a run gives the same one whenever it is repeated.

use std::collections::VecDeque;
use std::num::NonZeroU32;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use supplyline::{Results, Scenario, Simulation};

use super::Service;
use super::database::Kind;
use super::refusal::{Answer, conflict};

const MOST_KEPT: usize = 4;
/// An order takes about a kilobyte of memory. This bounds one log, and all that are kept.
const MOST_ORDERS: f64 = 2e6;

#[derive(Default)]
pub struct Logs {
    /// The latest first.
    kept: Mutex<VecDeque<Arc<Logged>>>,
    /// Held while a log is made.
    turn: Mutex<()>,
}

/// The first replication of a run.
pub struct Logged {
    id: String,
    orders: f64,
    pub scenario: Scenario,
    pub results: Results,
}

impl Service {
    pub fn logged(&self, id: &str) -> Answer<Arc<Logged>> {
        if self.database.run(id)?.kind != Kind::Run {
            return Err(conflict("only a plain run has an event log"));
        }
        let find = || self.logs.kept.lock().iter().find(|logged| logged.id == id).cloned();
        if let Some(logged) = find() {
            return Ok(logged);
        }
        let _turn = self.logs.turn.lock();
        if let Some(logged) = find() {
            return Ok(logged);
        }
        let logged = Arc::new(self.repeat(id)?);
        let (mut kept, mut orders) = (self.logs.kept.lock(), 0.0);
        kept.push_front(Arc::clone(&logged));
        kept.truncate(MOST_KEPT);
        kept.retain(|logged| {
            orders += logged.orders;
            orders <= MOST_ORDERS
        });
        Ok(logged)
    }

    fn repeat(&self, id: &str) -> Answer<Logged> {
        let results = self.saved_results(id)?;
        let (task, documents) = self.database.task(id)?;
        let mut scenario = task.scenario(&task.read(documents)?[0].1)?;
        // The figures leave out the warm-up, and the log does not.
        let days = scenario.days();
        let placed: f64 = results
            .rows_of::<supplyline::figures::Stock>()
            .map(|(_, stock)| stock.orders_placed)
            .sum();
        let orders = (results.summary().orders + placed) * days.end / (days.end - days.start);
        if orders > MOST_ORDERS {
            return Err(conflict(format_args!(
                "the run has about {orders:.0} orders, and the service keeps a log of at most {MOST_ORDERS}; shorten its horizon"
            )));
        }
        scenario.set_replications(NonZeroU32::MIN);
        let (began, limit) = (Instant::now(), self.limits.max_run_time);
        let in_time = |_| match began.elapsed() < limit {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        };
        let results = Simulation::from(scenario.clone()).keeping_log().run_with(in_time);
        let results =
            results.map_err(|why| conflict(format_args!("no log could be made: {why}")))?;
        Ok(Logged { id: id.into(), orders, scenario, results })
    }

    /// All that a plain run's report and workbook are made from.
    pub fn saved_results(&self, id: &str) -> Answer<Results> {
        let bytes = self.database.output(id, "saved")?;
        let bytes =
            bytes.ok_or_else(|| conflict("this kind of run has only its results and tables"))?;
        let saved: supplyline_supply_chain::SavedResults =
            postcard::from_bytes(&bytes).map_err(|_| {
                conflict("the run was made by another version of Supplyline; repeat it")
            })?;
        Ok(saved.into())
    }
}
