//! Who has registered, and the `ToSimulator` interface through which they do.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use supplyline_orb::schema::devs_capnp::to_simulator::{register_params, register_results};
use supplyline_orb::schema::methods::{postmaster, to_simulator};
use supplyline_orb::{Error, Object, Peer, Request, Skeleton};
use tokio::sync::{mpsc, watch};

use super::News;
use crate::RunError;

#[derive(Clone)]
pub(super) struct Simulator {
    pub name: String,
    /// The full name of the atomic that it brought.
    pub component: Option<String>,
    pub object: Object,
    pub peer: Peer,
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

#[derive(Default)]
struct Attendance {
    simulators: Vec<Simulator>,
    /// `startSimulation` was called, so nobody else is waited for.
    impatient: bool,
    started: bool,
}

pub(super) struct Roster {
    places: usize,
    attendance: Mutex<Attendance>,
    news: mpsc::UnboundedSender<News>,
    trouble: watch::Sender<Option<RunError>>,
}

impl Roster {
    pub fn new(places: usize, news: mpsc::UnboundedSender<News>) -> Self {
        Self { places, attendance: Mutex::default(), news, trouble: watch::Sender::new(None) }
    }

    pub fn skeleton(self: &Arc<Self>) -> Skeleton {
        let [registry, starter, stopper, postmaster] = [self; 4].map(Arc::clone);
        Skeleton::new()
            .on(to_simulator::REGISTER, move |request| {
                let admitted = registry.admit(&request);
                request.answer(|_, mut results| admitted.map(|()| results.set_ok(true)));
            })
            .on(to_simulator::START_SIMULATION, move |request| {
                request.answer(|_, mut results| {
                    results.set_ok(starter.stop_waiting());
                    Ok(())
                });
            })
            .on(to_simulator::STOP_SIMULATION, move |request| {
                // The answer leaves first, since the stop may close the connection.
                request.answer(|_, mut results| {
                    results.set_ok(stopper.failure().is_none());
                    Ok(())
                });
                stopper.give_up(RunError::Stopped);
            })
            .on(postmaster::UNDELIVERED, move |request| {
                let sender = request.caller();
                request.answer(|params, _| {
                    postmaster.undelivered(
                        &sender,
                        params.get_to() as usize,
                        params.get_reason()?.to_str()?,
                    )
                });
            })
    }

    /// Closes the list if it is complete, and returns it in the order of the blocks.
    pub fn start(&self) -> Option<Vec<Simulator>> {
        let mut attendance = self.attendance();
        let present = attendance.simulators.len();
        attendance.started = present == self.places || (attendance.impatient && present > 0);
        // By length first, so that `s2` comes before `s10`.
        attendance.simulators.sort_by_key(|simulator| {
            (simulator.component.clone(), simulator.name.len(), simulator.name.clone())
        });
        attendance.started.then(|| attendance.simulators.clone())
    }

    /// Takes no more registrations, and returns those to be dismissed.
    pub fn close(&self) -> Vec<Simulator> {
        let mut attendance = self.attendance();
        attendance.started = true;
        std::mem::take(&mut attendance.simulators)
    }

    /// Ends the run, and returns the first reason that was given for that.
    pub fn give_up(&self, mut error: RunError) -> RunError {
        self.trouble
            .send_modify(|first| error = first.get_or_insert_with(|| error.clone()).clone());
        error
    }

    pub fn failure(&self) -> Option<RunError> {
        self.trouble.borrow().clone()
    }

    /// Waits until the run is given up.
    pub async fn trouble(&self) -> RunError {
        // The wait fails only if the sender is dropped, and we hold it.
        let _ = self.trouble.subscribe().wait_for(Option::is_some).await;
        self.failure().unwrap_or(RunError::Stopped)
    }

    fn attendance(&self) -> MutexGuard<'_, Attendance> {
        self.attendance.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn tell(&self, news: News) {
        // Nobody listens once the run has started.
        let _ = self.news.send(news);
    }

    fn admit(
        self: &Arc<Self>,
        request: &Request<register_params::Owned, register_results::Owned>,
    ) -> Result<(), Error> {
        let params = request.params()?;
        let reference = params.get_simulator()?;
        let simulator = Simulator {
            name: reference.get_key()?.to_string()?,
            component: Some(params.get_component()?.to_string()?).filter(|name| !name.is_empty()),
            object: request.object(reference)?,
            peer: request.caller(),
        };
        let mut attendance = self.attendance();
        if let Some(reason) = self.objection(&attendance, &simulator) {
            return Err(Error::Raised(reason));
        }
        attendance.simulators.push(simulator.clone());
        self.tell(News::Joined(simulator.name.clone()));
        tokio::spawn(Arc::clone(self).watch_over(simulator));
        Ok(())
    }

    fn objection(&self, attendance: &Attendance, newcomer: &Simulator) -> Option<String> {
        let present = &attendance.simulators;
        if newcomer.name.is_empty() {
            Some("the reference to the simulator has no key".into())
        } else if present.len() >= self.places {
            Some(format!("the run already has all its {} simulator(s)", self.places))
        } else if attendance.started {
            Some("the run has already started".into())
        } else if present.iter().any(|other| other.name == newcomer.name) {
            Some(format!("another simulator is named `{}`", newcomer.name))
        } else {
            let component = newcomer.component.as_ref()?;
            let rival = present.iter().find(|other| other.component == newcomer.component)?;
            Some(format!("simulator `{}` already brings `{component}`", rival.name))
        }
    }

    async fn watch_over(self: Arc<Self>, simulator: Simulator) {
        let reason = simulator.peer.lost().await.to_string();
        let mut attendance = self.attendance();
        if attendance.started {
            self.give_up(RunError::SimulatorLost { simulator: simulator.name, reason });
        } else {
            attendance.simulators.retain(|other| other.name != simulator.name);
            self.tell(News::Left(simulator.name));
        }
    }

    fn stop_waiting(&self) -> bool {
        let mut attendance = self.attendance();
        let starts = !attendance.started && !attendance.simulators.is_empty();
        attendance.impatient |= starts;
        self.tell(News::Nothing);
        starts
    }

    fn undelivered(&self, sender: &Peer, to: usize, reason: &str) -> Result<(), Error> {
        let attendance = self.attendance();
        let sender = attendance.simulators.iter().find(|simulator| simulator.peer.is(sender));
        let (Some(sender), Some(receiver)) = (sender, attendance.simulators.get(to)) else {
            return Err(Error::BadArguments("the sender or the receiver is not in the run".into()));
        };
        let reason = format!("`{}` cannot deliver mail to it: {reason}", sender.name);
        self.give_up(RunError::SimulatorLost { simulator: receiver.name.clone(), reason });
        Ok(())
    }
}
