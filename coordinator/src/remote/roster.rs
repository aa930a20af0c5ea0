//! Who has registered, and the interfaces through which simulators come and go.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use futures::future::join_all;
use parking_lot::Mutex;
use supplyline_orb::schema::control_capnp::PROTOCOL;
use supplyline_orb::schema::devs_capnp::to_simulator::{register_params, register_results};
use supplyline_orb::schema::methods::{block_host, membership, postmaster, to_simulator};
use supplyline_orb::{Channel, Directory, Error, Object, Peer, Request, Skeleton};
use supplyline_simulator::wire::is_name;
use tokio::sync::Notify;

use super::Terms;
use crate::RunError;

/// The longest that a coordinator goes without looking at its roster, or asking its pilot.
pub(super) const GLANCE: Duration = Duration::from_millis(50);

/// How long a simulator has to take its dismissal.
const FAREWELL: Duration = Duration::from_secs(2);

const MOST_SIMULATORS: usize = 256;

#[derive(Clone)]
pub(super) struct Simulator {
    /// Tells it from a later one of the same name.
    pub id: u64,
    pub name: String,
    /// The full name of the atomic that it brought.
    pub component: Option<String>,
    pub object: Object,
    pub peer: Peer,
    pub leaving: bool,
}

impl Simulator {
    /// Lays a failed call at this simulator's door.
    pub fn blame(&self, error: Error) -> RunError {
        let (simulator, reason) = (self.name.clone(), error.to_string());
        if error.is_lost_peer() {
            RunError::SimulatorLost { simulator, reason }
        } else {
            RunError::Simulator { simulator, reason }
        }
    }
}

/// The names of those that are sent their models.
pub(super) fn host_names(simulators: &[Simulator]) -> Vec<String> {
    simulators
        .iter()
        .filter(|simulator| simulator.component.is_none())
        .map(|host| host.name.clone())
        .collect()
}

#[derive(Default)]
struct Attendance {
    /// In the order of their blocks: those that are sent their models, then those that bring one.
    simulators: Vec<Simulator>,
    /// `startSimulation` was called, so nobody else is waited for.
    impatient: bool,
    started: bool,
    /// A run is being driven, and will see to those that resign.
    driven: bool,
    /// It serves run after run for as long as it lives, so a stop holds only for the one under way.
    standing: bool,
    stopped: bool,
    closed: bool,
    last_departure: Option<String>,
    /// An epoch in which mail did not get through to a block, and why.
    undelivered: Option<(u64, usize, String)>,
}

pub(super) struct Roster {
    pub places: usize,
    pub events: Channel,
    models: String,
    resumable: bool,
    attendance: Mutex<Attendance>,
    revision: AtomicU64,
    changed: Notify,
}

impl Roster {
    pub fn new(places: usize, terms: &Terms) -> Self {
        Self {
            places,
            events: Channel::default(),
            models: terms.models.clone(),
            resumable: terms.resumable,
            attendance: Mutex::default(),
            revision: AtomicU64::new(0),
            changed: Notify::new(),
        }
    }

    pub fn skeleton(self: &Arc<Self>) -> Skeleton {
        let [registry, starter, stopper, postmaster, clerk, porter] = [self; 6].map(Arc::clone);
        Skeleton::new()
            .on(to_simulator::REGISTER, move |request| {
                let admitted = registry.admit(&request);
                request.answer(|_, mut results| admitted.map(|()| results.set_ok(true)));
            })
            .on(to_simulator::START_SIMULATION, move |request| {
                request.answer(|_, mut results| {
                    results.set_ok(starter.change(|attendance| {
                        let starts = !attendance.started && !attendance.simulators.is_empty();
                        attendance.impatient |= starts;
                        starts
                    }));
                    Ok(())
                });
            })
            .on(to_simulator::STOP_SIMULATION, move |request| {
                // The answer leaves first, since the stop may close the connection.
                request.answer(|_, mut results| {
                    let Attendance { stopped, standing, driven, .. } = *stopper.attendance.lock();
                    results.set_ok(!stopped && (driven || !standing));
                    Ok(())
                });
                stopper.change(|attendance| attendance.stopped = true);
            })
            .on(postmaster::UNDELIVERED, move |request| {
                request.answer(|params, _| {
                    let complaint = (
                        params.get_epoch(),
                        params.get_to() as usize,
                        params.get_reason()?.to_string()?,
                    );
                    postmaster.change(|attendance| {
                        // Epochs rise, so a late complaint cannot hide a present one.
                        attendance.undelivered = attendance.undelivered.take().max(Some(complaint));
                    });
                    Ok(())
                });
            })
            .on(membership::TERMS, move |request| {
                request.answer(|_, mut results| {
                    results.set_models(&clerk.models);
                    results.set_resumable(clerk.resumable);
                    Ok(())
                });
            })
            .on(membership::RESIGN, move |request| {
                let wait = porter.resign(&request.caller());
                request.answer(|_, mut results| {
                    results.set_wait(wait);
                    Ok(())
                });
            })
    }

    /// Rises whenever anything here changes.
    pub fn revision(&self) -> u64 {
        self.revision.load(SeqCst)
    }

    /// Waits for a change, but not for long.
    pub async fn glance(&self) {
        let _ = tokio::time::timeout(GLANCE, self.changed.notified()).await;
    }

    pub fn all(&self) -> Vec<Simulator> {
        self.attendance.lock().simulators.clone()
    }

    /// Those that can be given work, in the order of their blocks.
    pub fn willing(&self) -> Vec<Simulator> {
        let mut all = self.all();
        all.retain(|simulator| !simulator.leaving && simulator.peer.loss().is_none());
        all
    }

    /// Whether the first run may start.
    pub fn start(&self) -> bool {
        let mut attendance = self.attendance.lock();
        let present = attendance.simulators.len();
        attendance.started |= present >= self.places || (attendance.impatient && present > 0);
        attendance.started
    }

    pub fn start_anyway(&self) {
        let mut attendance = self.attendance.lock();
        (attendance.started, attendance.standing) = (true, true);
    }

    pub fn has_started(&self) -> bool {
        self.attendance.lock().started
    }

    pub fn is_stopped(&self) -> bool {
        self.attendance.lock().stopped
    }

    pub fn set_driven(&self, driven: bool) {
        let mut attendance = self.attendance.lock();
        attendance.driven = driven;
        attendance.stopped &= !attendance.standing;
    }

    /// How the last simulator to go went, if any has since the start.
    pub fn last_departure(&self) -> Option<String> {
        self.attendance.lock().last_departure.clone()
    }

    /// The block to which mail did not get through in this epoch, and why.
    pub fn undelivered(&self, epoch: u64) -> Option<(usize, String)> {
        let complaint = self.attendance.lock().undelivered.clone();
        complaint.filter(|complaint| complaint.0 == epoch).map(|(_, to, reason)| (to, reason))
    }

    /// Publishes an event on the topic `run`.
    pub fn announce(&self, event: &str, simulator: Option<&str>, reason: &str) {
        let reason = Some(reason).filter(|reason| !reason.is_empty());
        self.events.publish("run", || {
            serde_json::json!({ "event": event, "simulator": simulator, "reason": reason })
                .to_string()
        });
    }

    /// Lets those go that have resigned. They must host nothing that is still needed.
    pub async fn release(&self) {
        let leavers = self
            .attendance
            .lock()
            .simulators
            .extract_if(.., |simulator| simulator.leaving)
            .collect();
        dismiss(leavers, "", false).await;
    }

    /// Takes no more registrations, and dismisses everyone.
    pub async fn close(&self, failure: &str, interrupted: bool) {
        let all = self.change(|attendance| {
            attendance.closed = true;
            std::mem::take(&mut attendance.simulators)
        });
        dismiss(all, failure, interrupted && self.resumable).await;
    }

    fn change<T>(&self, change: impl FnOnce(&mut Attendance) -> T) -> T {
        let outcome = change(&mut self.attendance.lock());
        self.revision.fetch_add(1, SeqCst);
        self.changed.notify_one();
        outcome
    }

    fn admit(
        self: &Arc<Self>,
        request: &Request<register_params::Owned, register_results::Owned>,
    ) -> Result<(), Error> {
        let params = request.params()?;
        let reference = params.get_simulator()?;
        let simulator = Simulator {
            id: self.revision.fetch_add(1, SeqCst),
            name: reference.get_key()?.to_string()?,
            component: Some(params.get_component()?.to_string()?).filter(|name| !name.is_empty()),
            object: request.object(reference)?,
            peer: request.caller(),
            leaving: false,
        };
        let (name, places) = (&simulator.name, self.places);
        let mismatch =
            self.mismatch(&simulator, params.get_protocol(), params.get_models()?.to_str()?);
        let admitted = self.change(|attendance| {
            mismatch.or_else(|| attendance.objection(&simulator)).map_or(Ok(()), Err)?;
            attendance.simulators.push(simulator.clone());
            // By length first, so that `s2` comes before `s10`.
            attendance.simulators.sort_by_key(|known| {
                (known.component.clone(), known.name.len(), known.name.clone())
            });
            Ok::<_, String>(attendance.simulators.len())
        });
        match admitted {
            Ok(present) if self.has_started() => tracing::info!(
                simulator = name,
                present,
                "simulator `{name}` registered ({present} in all)"
            ),
            Ok(present) => tracing::info!(
                simulator = name,
                present,
                "simulator `{name}` registered ({present} of {places})"
            ),
            Err(reason) => {
                tracing::warn!(
                    simulator = name,
                    reason,
                    "simulator `{name}` was refused: {reason}"
                );
                return Err(Error::Raised(reason));
            }
        }
        self.announce("joined", Some(name), "");
        tokio::spawn(Arc::clone(self).watch_over(simulator));
        Ok(())
    }

    fn mismatch(&self, newcomer: &Simulator, protocol: u32, models: &str) -> Option<String> {
        let brings = newcomer.component.is_some();
        if protocol != PROTOCOL && !(brings && protocol == 0) {
            Some(format!(
                "the simulator speaks version {protocol} of the protocol, and the coordinator version {PROTOCOL}"
            ))
        } else if !brings && models != self.models {
            Some(format!(
                "the simulator's model base is {models:?}, and the coordinator's is {:?}",
                self.models
            ))
        } else {
            None
        }
    }

    fn resign(&self, caller: &Peer) -> bool {
        let (names, wait) = self.change(|attendance| {
            let own =
                attendance.simulators.iter_mut().filter(|simulator| simulator.peer.is(caller));
            let resign = |simulator: &mut Simulator| {
                simulator.leaving = true;
                simulator.name.clone()
            };
            let (names, wait): (Vec<_>, _) = (own.map(resign).collect(), attendance.driven);
            attendance.simulators.retain(|simulator| wait || !simulator.leaving);
            if let Some(name) = names.last().filter(|_| attendance.started) {
                attendance.last_departure = Some(format!("simulator `{name}` resigned"));
            }
            (names, wait)
        });
        for name in &names {
            tracing::info!(simulator = name, "simulator `{name}` resigned");
            self.announce("resigned", Some(name), "");
        }
        wait && !names.is_empty()
    }

    async fn watch_over(self: Arc<Self>, simulator: Simulator) {
        let (error, name) = (simulator.peer.lost().await, &simulator.name);
        let (reason, loss) = (error.to_string(), simulator.blame(error).to_string());
        let was_present = self.change(|attendance| {
            let found =
                attendance.simulators.extract_if(.., |other| other.id == simulator.id).count() > 0;
            if found && attendance.started {
                attendance.last_departure = Some(loss.clone());
            }
            found
        });
        if was_present {
            tracing::warn!(simulator = name, reason, "{loss}");
            self.announce("lost", Some(name), &reason);
        }
    }
}

impl Attendance {
    fn objection(&self, newcomer: &Simulator) -> Option<String> {
        if !is_name(&newcomer.name) {
            Some("the key of the reference to the simulator is not a name".into())
        } else if self.closed {
            Some("the run is over".into())
        } else if self.simulators.len() >= MOST_SIMULATORS {
            Some(format!("a run takes at most {MOST_SIMULATORS} simulators"))
        } else if self.simulators.iter().any(|other| other.name == newcomer.name) {
            Some(format!("another simulator is named `{}`", newcomer.name))
        } else {
            let component = newcomer.component.as_ref()?;
            match self.simulators.iter().find(|other| other.component == newcomer.component) {
                Some(rival) => {
                    Some(format!("simulator `{}` already brings `{component}`", rival.name))
                }
                None => self
                    .started
                    .then(|| "a component cannot be brought once the run has started".into()),
            }
        }
    }
}

/// A simulator that is lost, or offers only the plain cycle, learns it from the connection.
async fn dismiss(simulators: Vec<Simulator>, failure: &str, resumable: bool) {
    let dismissals = simulators.iter().map(|simulator| {
        simulator.object.with_deadline(FAREWELL).call(block_host::DISMISS, |mut params| {
            params.set_failure(failure);
            params.set_resumable(resumable);
            Ok(())
        })
    });
    join_all(dismissals).await;
}

/// Each simulator by its name, and each object of its broker by that name, a slash and its key.
pub(super) struct Simulators(pub Arc<Roster>);

impl Directory for Simulators {
    fn names(&self) -> Vec<String> {
        self.0.all().into_iter().map(|simulator| simulator.name).collect()
    }

    fn find(&self, name: &str) -> Option<Object> {
        let (name, key) = name.split_once('/').unwrap_or((name, name));
        Some(self.0.all().iter().find(|simulator| simulator.name == name)?.peer.object(key))
    }
}
