//! Carries a director's orders to the simulators, and tells it who comes and goes.

use std::hash::{BuildHasher, RandomState};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::StreamExt;
use futures::future::{join_all, select_all, try_join_all};
use futures::stream::FuturesUnordered;
use supplyline_models::{Flat, Message, ModelBase, Time};
use supplyline_orb::schema::Wire;
use supplyline_orb::schema::control_capnp::status::State;
use supplyline_simulator::wire::{self, Body};
use supplyline_simulator::{Outcome, Run, Snapshot};
use tokio::time::{MissedTickBehavior, interval};

use super::board::Board;
use super::deployment::Deployment;
use super::hosted::{Hosted, PORTS};
use super::roster::{GLANCE, Roster, Simulator, host_names};
use super::{Terms, Way};
use crate::{Course, Director, Leg, Pilot, Placement, RunError, Step, Stop};

const BETWEEN_PROGRESS_EVENTS: Duration = Duration::from_millis(200);

pub(super) struct Job<'a, M> {
    pub flat: &'a Arc<Flat>,
    pub base: &'a ModelBase<M>,
    pub place: &'a mut dyn FnMut(&[String]) -> Placement,
    pub run: Run,
}

/// The simulators as they are at work, from one run to the next.
pub(super) struct Crew {
    roster: Arc<Roster>,
    pub board: Arc<Board>,
    pub recruit: Box<dyn FnMut() + Send>,
    way: Way,
    vacancy: Duration,
    /// That of the simulators' mail. It starts at random, so that no earlier coordinator's can pass.
    epoch: u64,
    /// What the simulators hold, unless the last run was cut short.
    deployed: Option<Arc<Deployment>>,
    /// Those that brought a component, for which there is no stand-in.
    guests: Vec<Simulator>,
    published: Instant,
}

impl Crew {
    pub fn new(roster: Arc<Roster>, board: Arc<Board>, terms: &Terms) -> Self {
        let guests =
            roster.all().into_iter().filter(|simulator| simulator.component.is_some()).collect();
        Self {
            roster,
            board,
            recruit: Box::new(|| ()),
            way: terms.way,
            vacancy: terms.vacancy,
            epoch: RandomState::new().hash_one(()) >> 1,
            deployed: None,
            guests,
            published: Instant::now(),
        }
    }

    pub async fn drive<M: Message + Wire>(
        &mut self,
        mut job: Job<'_, M>,
        pilot: &mut dyn Pilot<M>,
    ) -> Result<Outcome<M>, RunError> {
        let pack = |letters: Vec<_>| {
            wire::pack(&letters).map(Body::Mail).map_err(|error| RunError::Input(error.to_string()))
        };
        let mut director = Director::new(job.run.end, pilot.start(), pack);
        let roster = Arc::clone(&self.roster);
        let mut pilot = Stoppable { pilot, roster: &roster };
        roster.set_driven(true);
        self.board.standing.lock().run = Some(job.run);
        let ending = loop {
            let error = match self.attempt(&mut job, &mut director, &mut pilot).await {
                Ok(Some(outcome)) => break Ok(outcome),
                Ok(None) => continue,
                Err(error) => error,
            };
            self.deployed = None;
            if let Err(error) = self.recover(error, &mut director, job.run) {
                break Err(error);
            }
        };
        let was_stopped = roster.is_stopped();
        roster.set_driven(false);
        roster.release().await;
        let mut standing = self.board.standing.lock();
        (standing.state, standing.awaited) = (State::Idle, Vec::new());
        ending.map_err(|error| {
            if error == RunError::Cancelled && was_stopped { RunError::Stopped } else { error }
        })
    }

    fn recover<M: Message>(
        &self,
        error: RunError,
        director: &mut Director<M, Body>,
        run: Run,
    ) -> Result<(), RunError> {
        let RunError::SimulatorLost { simulator, .. } = &error else { return Err(error) };
        if self.guests.iter().any(|guest| guest.name == *simulator) {
            return Err(error);
        }
        let (reason, reached) = (error.to_string(), self.board.show(director.time()));
        director.roll_back(error)?;
        let replication = run.seed.replication + 1;
        let to = if director.snapshot().is_some() { "last saved state" } else { "start" };
        tracing::warn!(
            reason,
            reached,
            "rolling the run back from {reached} to the {to} of replication {replication}, since {reason}"
        );
        self.roster.announce("rolledBack", None, &reason);
        self.board.standing.lock().rollbacks += 1;
        Ok(())
    }

    /// Runs one seating, to the end of the run or until the director wants another.
    async fn attempt<M: Message + Wire>(
        &mut self,
        job: &mut Job<'_, M>,
        director: &mut Director<M, Body>,
        pilot: &mut dyn Pilot<M>,
    ) -> Result<Option<Outcome<M>>, RunError> {
        let (deployment, is_sent) = self.muster(job, director, pilot).await?;
        if let Some(guest) =
            deployment.guest().filter(|_| pilot.saves() || director.snapshot().is_some())
        {
            return Err(RunError::CannotSave(guest.clone()));
        }
        self.board.standing.lock().deployment = Some(Arc::clone(&deployment));
        // A simulator with nothing to do is in no call that its loss could fail.
        let losses = deployment
            .simulators
            .iter()
            .map(|simulator| Box::pin(async { simulator.blame(simulator.peer.lost().await) }));
        let work = async {
            if !is_sent {
                self.board.standing.lock().state = State::Loading;
                deployment.send().await?;
            }
            self.conduct(&deployment, job, director, pilot).await
        };
        let outcome = tokio::select! {
            biased;
            outcome = work => outcome?,
            (loss, ..) = select_all(losses) => return Err(loss),
        };
        self.deployed = Some(deployment);
        Ok(outcome)
    }

    /// Finds the simulators that will take part, and says whether they hold the model already.
    async fn muster<M: Message>(
        &mut self,
        job: &mut Job<'_, M>,
        director: &Director<M, Body>,
        pilot: &mut dyn Pilot<M>,
    ) -> Result<(Arc<Deployment>, bool), RunError> {
        let mut deserted_since = None;
        loop {
            self.roster.release().await;
            let simulators = self.roster.willing();
            if let Some(gone) =
                self.guests.iter().find(|guest| simulators.iter().all(|other| other.id != guest.id))
            {
                return Err(RunError::SimulatorLost {
                    simulator: gone.name.clone(),
                    reason: "it has left".into(),
                });
            }
            let hosts = host_names(&simulators);
            let lacks_host = hosts.is_empty() && self.guests.len() < job.flat.len().max(1);
            if lacks_host && (self.guests.is_empty() || self.roster.last_departure().is_some()) {
                let since = *deserted_since.get_or_insert_with(|| {
                    tracing::warn!("no simulator is left; waiting {:?} for one", self.vacancy);
                    self.board.standing.lock().state = State::Gathering;
                    (self.recruit)();
                    Instant::now()
                });
                if since.elapsed() >= self.vacancy {
                    return Err(RunError::Deserted(
                        self.vacancy,
                        self.roster.last_departure().unwrap_or_default(),
                    ));
                }
                wait_without_hosts(director, pilot)?;
                self.roster.glance().await;
                continue;
            }
            let placement = (job.place)(&hosts);
            if let Some(deployed) = self
                .deployed
                .take()
                .filter(|deployed| deployed.is_of(&simulators, job.flat, &placement))
            {
                return Ok((deployed, true));
            }
            // This is a roll call too, so that many who were lost at once cost one rollback.
            self.epoch += 1;
            let resets =
                simulators[..hosts.len()].iter().map(|host| Hosted(host).reset(self.epoch));
            let errors: Vec<_> =
                join_all(resets).await.into_iter().filter_map(Result::err).collect();
            if let Some(error) =
                errors.iter().find(|error| !matches!(error, RunError::SimulatorLost { .. }))
            {
                return Err(error.clone());
            }
            if errors.is_empty() {
                tracing::debug!(simulators = simulators.len(), "placing the models");
                return Ok((
                    Arc::new(Deployment::plan(simulators, self.way, job.flat, &placement)?),
                    false,
                ));
            }
            deserted_since = None;
        }
    }

    async fn conduct<M: Message + Wire>(
        &mut self,
        deployment: &Deployment,
        job: &Job<'_, M>,
        director: &mut Director<M, Body>,
        pilot: &mut dyn Pilot<M>,
    ) -> Result<Option<Outcome<M>>, RunError> {
        let (blocks, from) = (deployment.simulators.len(), director.snapshot().cloned());
        self.board.standing.lock().awaited = vec![Some(Instant::now()); blocks];
        let players =
            (0..blocks).map(|block| deployment.start(block, job.base, job.run, from.as_deref()));
        // A player that is carrying out an order is away from its seat.
        let mut seats: Vec<_> = try_join_all(players).await?.into_iter().map(Some).collect();
        drop(from);
        let epoch = director.seat(&deployment.placement, deployment.guest().is_none())?;
        self.board.standing.lock().state = State::Running;
        let (events, mut in_flight) = (self.roster.events.clone(), FuturesUnordered::new());
        let (mut ticks, mut taps, mut seen) = (interval(GLANCE), Arc::new(self.taps()), None);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            if seen.replace(self.roster.revision()).is_none_or(|before| Some(before) != seen) {
                self.heed_roster(deployment, director)?;
            }
            director.pause(self.board.standing.lock().paused);
            let (orders, is_paused) = match director.step(pilot)? {
                Step::Seat => return Ok(None),
                Step::Done(outcome) => return Ok(Some(outcome)),
                Step::Paused => (Vec::new(), true),
                Step::Orders(orders) => (orders, false),
            };
            for (block, order) in orders {
                let (mut player, taps, events) =
                    (seats[block].take().ok_or(RunError::Stalled)?, Arc::clone(&taps), &events);
                in_flight
                    .push(async move { (block, player.obey(order, taps, events).await, player) });
            }
            self.post(director.time(), seats.iter().map(Option::is_none));
            if in_flight.is_empty() && !is_paused {
                tokio::task::coop::consume_budget().await;
                continue;
            }
            tokio::select! {
                biased;
                _ = ticks.tick() => taps = Arc::new(self.taps()),
                Some((block, answer, player)) = in_flight.next() => {
                    seats[block] = Some(player);
                    self.board.standing.lock().awaited[block] = None;
                    match answer {
                        // Whoever asked to leave must be heard again, now that nothing can be handed over.
                        Err(RunError::Model(_)) if !pilot.saves() && director.forgo_snapshot() => seen = None,
                        answer => director.answer(epoch, block, answer?),
                    }
                }
            }
        }
    }

    fn heed_roster<M: Message>(
        &mut self,
        deployment: &Deployment,
        director: &mut Director<M, Body>,
    ) -> Result<(), RunError> {
        let lost = |simulator: &Simulator, reason| {
            Err(RunError::SimulatorLost { simulator: simulator.name.clone(), reason })
        };
        if let Some((to, reason)) = self.roster.undelivered(self.epoch)
            && let Some(receiver) = deployment.simulators.get(to)
        {
            // If it is alive after all, only the way between two simulators is cut.
            if receiver.peer.loss().is_none() {
                self.way = Way::Relayed;
                tracing::warn!(
                    "mail is relayed from now on, since a simulator cannot reach `{}`",
                    receiver.name
                );
            }
            return lost(receiver, format!("mail did not get through to it: {reason}"));
        }
        let willing = self.roster.willing();
        if deployment.is_on(&willing) || director.regroup() {
            return Ok(());
        }
        let gone = deployment
            .simulators
            .iter()
            .find(|seated| willing.iter().all(|other| other.id != seated.id));
        gone.map_or(Ok(()), |gone| lost(gone, "it left, and the run cannot be saved".into()))
    }

    /// Brings the board up to date, given which blocks are at work.
    fn post(&mut self, time: Time, busy: impl Iterator<Item = bool>) {
        let (mut standing, now) = (self.board.standing.lock(), Instant::now());
        standing.time = time;
        for (since, busy) in standing.awaited.iter_mut().zip(busy) {
            *since = busy.then(|| since.unwrap_or(now));
        }
        drop(standing);
        if now - self.published >= BETWEEN_PROGRESS_EVENTS {
            self.published = now;
            self.board.publish_progress();
        }
    }

    /// The beginnings of the names of the ports that someone has subscribed to.
    fn taps(&self) -> Vec<String> {
        let port = |topic: &String| {
            topic.strip_prefix(PORTS).or(PORTS.starts_with(topic).then_some("")).map(str::to_owned)
        };
        self.roster.events.topics().iter().filter_map(port).collect()
    }
}

/// With no block to save, the last snapshot is the present state.
fn wait_without_hosts<M: Message>(
    director: &Director<M, Body>,
    pilot: &mut dyn Pilot<M>,
) -> Result<(), RunError> {
    match pilot.progress(director.time()) {
        Course::Ahead => Ok(()),
        Course::Save if pilot.saved(director.snapshot()).is_continue() => Ok(()),
        _ => Err(RunError::Cancelled),
    }
}

/// A pilot that also obeys `stopSimulation`, saving first if it keeps checkpoints.
struct Stoppable<'a, M> {
    pilot: &'a mut dyn Pilot<M>,
    roster: &'a Roster,
}

impl<M> Pilot<M> for Stoppable<'_, M> {
    fn progress(&mut self, time: Time) -> Course {
        match self.roster.is_stopped() {
            true if self.pilot.saves() => Course::Save,
            true => Course::Cancel,
            false => self.pilot.progress(time),
        }
    }

    fn saves(&self) -> bool {
        self.pilot.saves()
    }

    fn saved(&mut self, snapshot: Option<&Arc<Snapshot<M>>>) -> ControlFlow<()> {
        self.pilot.saved(snapshot)?;
        if self.roster.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn leg(&mut self, stop: Stop<M>) -> Leg<M> {
        self.pilot.leg(stop)
    }
}
