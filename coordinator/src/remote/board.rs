//! How the run stands, and the `Control` interface through which operators see and steer it.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use supplyline_models::{Span, Time};
use supplyline_orb::schema::control_capnp::status::{self, State};
use supplyline_orb::schema::methods::control;
use supplyline_orb::{Directory, Object, Skeleton};
use supplyline_simulator::Run;
use supplyline_simulator::wire::ATOMICS;

use super::Terms;
use super::deployment::Deployment;
use super::roster::Roster;

pub(super) struct Standing {
    pub state: State,
    pub paused: bool,
    pub run: Option<Run>,
    pub time: Time,
    pub rollbacks: u32,
    pub deployment: Option<Arc<Deployment>>,
    /// For each block of that, since when its answer has been awaited.
    pub awaited: Vec<Option<Instant>>,
}

pub(super) struct Board {
    pub standing: Mutex<Standing>,
    roster: Arc<Roster>,
    unit: (Span, String),
}

impl Board {
    pub fn new(roster: Arc<Roster>, terms: &Terms) -> Self {
        let standing = Standing {
            state: State::Idle,
            paused: false,
            run: None,
            time: Time::START,
            rollbacks: 0,
            deployment: None,
            awaited: Vec::new(),
        };
        Self { standing: Mutex::new(standing), roster, unit: terms.unit.clone() }
    }

    pub fn serve(self: &Arc<Self>, skeleton: Skeleton) -> Skeleton {
        let [viewer, pauser, resumer] = [self; 3].map(Arc::clone);
        skeleton
            .on(control::STATUS, move |request| {
                request.answer(|_, results| {
                    viewer.write(results.init_status());
                    Ok(())
                });
            })
            .on(control::PAUSE, move |request| {
                request.answer(|_, mut results| {
                    results.set_ok(pauser.pause(true));
                    Ok(())
                });
            })
            .on(control::RESUME, move |request| {
                request.answer(|_, mut results| {
                    results.set_ok(resumer.pause(false));
                    Ok(())
                });
            })
    }

    /// A time as the log gives it.
    pub fn show(&self, time: Time) -> String {
        format!("{} {}", self.unit.1, (self.in_units(time) * 100.0).round() / 100.0)
    }

    pub fn publish_progress(&self) {
        self.roster.events.publish("progress", || {
            let Standing { run, time, .. } = *self.standing.lock();
            let (replication, end) = run.map(|run| (run.seed.replication + 1, self.in_units(run.end))).unzip();
            serde_json::json!({ "replication": replication, "time": self.in_units(time), "end": end, "unit": self.unit.1 }).to_string()
        });
    }

    pub fn atomic(&self, name: &str) -> Option<Object> {
        let deployment = self.standing.lock().deployment.clone()?;
        let block = deployment.placement.split().host(deployment.flat.find(name)?);
        Some(deployment.simulators[block].peer.object(&format!("{ATOMICS}{name}")))
    }

    fn in_units(&self, time: Time) -> f64 {
        time.0 as f64 / self.unit.0.0 as f64
    }

    fn pause(&self, paused: bool) -> bool {
        let changed = std::mem::replace(&mut self.standing.lock().paused, paused) != paused;
        if changed {
            let deed = if paused { "paused" } else { "resumed" };
            tracing::info!("the run was {deed}");
            self.roster.announce(deed, None, "");
        }
        changed
    }

    fn write(&self, mut to: status::Builder) {
        let (simulators, started) = (self.roster.all(), self.roster.has_started());
        let standing = self.standing.lock();
        to.set_state(match standing.state {
            _ if !started => State::Gathering,
            State::Running | State::Idle if standing.paused => State::Paused,
            state => state,
        });
        to.set_replication(standing.run.map_or(0, |run| run.seed.replication + 1));
        to.set_time(self.in_units(standing.time));
        to.set_end(standing.run.map_or(0.0, |run| self.in_units(run.end)));
        to.set_unit(&self.unit.1);
        to.set_places(self.roster.places as u32);
        to.set_rollbacks(standing.rollbacks);
        let mut list = to.init_simulators(simulators.len() as u32);
        for (at, simulator) in (0..).zip(&simulators) {
            let mut to = list.reborrow().get(at);
            to.set_name(&simulator.name);
            to.set_leaving(simulator.leaving);
            let Some(deployment) = &standing.deployment else { continue };
            let Some(block) =
                deployment.simulators.iter().position(|seated| seated.id == simulator.id)
            else {
                continue;
            };
            to.set_atomics(deployment.sizes[block]);
            if let Some(&Some(since)) = standing.awaited.get(block) {
                to.set_awaited(true);
                to.set_waited(since.elapsed().as_secs_f64());
            }
        }
    }
}

/// The atomics of the latest run, by their full names.
pub(super) struct Atomics(pub Arc<Board>);

impl Directory for Atomics {
    fn names(&self) -> Vec<String> {
        let deployment = self.0.standing.lock().deployment.clone();
        deployment
            .iter()
            .flat_map(|deployed| deployed.flat.ranks().map(|rank| deployed.flat.name(rank)))
            .collect()
    }

    fn find(&self, name: &str) -> Option<Object> {
        self.0.atomic(name)
    }
}
