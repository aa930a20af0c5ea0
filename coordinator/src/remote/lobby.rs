//! The time before a run, and the broker that outlasts it.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;

use supplyline_orb::{Endpoint, Orb};
use supplyline_simulator::wire::{ATOMICS, COORDINATOR};
use tokio::runtime::{Builder, Runtime};

use super::board::{Atomics, Board};
use super::driver::Crew;
use super::roster::{Roster, Simulators};
use super::{Coordinator, Terms};
use crate::RunError;

/// A coordinator that listens, but does not have its simulators yet.
pub struct Lobby {
    endpoint: Endpoint,
    terms: Terms,
    station: Station,
}

impl Lobby {
    /// Listens for that many simulators on `endpoint`, or on a private ipc endpoint if there is none.
    pub fn open(
        endpoint: Option<&Endpoint>,
        simulators: NonZeroUsize,
        terms: Terms,
    ) -> Result<Self, RunError> {
        Self::open_with(endpoint, simulators, terms, |_| {})
    }

    /// As [`open`](Self::open), with further objects that are there for the first caller.
    #[doc(hidden)]
    pub fn open_with(
        endpoint: Option<&Endpoint>,
        simulators: NonZeroUsize,
        terms: Terms,
        activate: impl FnOnce(&Orb),
    ) -> Result<Self, RunError> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("broker")
            .enable_all()
            .build();
        let runtime = runtime.map_err(|error| RunError::Thread(error.to_string()))?;
        let roster = Arc::new(Roster::new(simulators.get(), &terms));
        let board = Arc::new(Board::new(Arc::clone(&roster), &terms));
        let listening = runtime.block_on(async {
            let orb = Orb::with(terms.broker.clone());
            orb.activate(COORDINATOR, board.serve(roster.skeleton()));
            orb.activate("events", roster.events.skeleton());
            orb.mount("simulator/", Simulators(Arc::clone(&roster)));
            orb.mount(ATOMICS, Atomics(Arc::clone(&board)));
            activate(&orb);
            let bound = match endpoint {
                Some(endpoint) => orb.listen(endpoint).await,
                None => orb.listen_privately().await,
            };
            bound.map(|endpoint| (orb, endpoint))
        });
        let (orb, endpoint) = listening.map_err(RunError::Listen)?;
        tracing::info!(%endpoint, "listening on {endpoint}");
        Ok(Self {
            endpoint,
            terms,
            station: Station { roster, board, failure: None, finished: false, orb, runtime },
        })
    }

    /// Where it listens, with the port that was bound.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Goes on without waiting. Simulators join whenever they come.
    pub fn proceed(self) -> Coordinator {
        let Station { roster, board, .. } = &self.station;
        roster.start_anyway();
        let crew = Crew::new(Arc::clone(roster), Arc::clone(board), &self.terms);
        Coordinator { crew, station: self.station }
    }

    /// Waits until every place is taken, or someone calls `startSimulation`. `watch` is told every
    /// few milliseconds how many have registered, and may cancel the wait.
    pub fn gather(
        mut self,
        mut watch: impl FnMut(usize) -> ControlFlow<()>,
    ) -> Result<Coordinator, RunError> {
        let Station { roster, board, runtime, failure, .. } = &mut self.station;
        loop {
            if roster.is_stopped() {
                return Err(failure.insert(RunError::Stopped).clone());
            }
            if roster.start() {
                let crew = Crew::new(Arc::clone(roster), Arc::clone(board), &self.terms);
                return Ok(Coordinator { crew, station: self.station });
            }
            if watch(roster.willing().len()).is_break() {
                return Err(failure.insert(RunError::Cancelled).clone());
            }
            runtime.block_on(roster.glance());
        }
    }
}

/// The broker and its thread. However they come to an end, the simulators are told why.
pub(super) struct Station {
    pub roster: Arc<Roster>,
    board: Arc<Board>,
    pub failure: Option<RunError>,
    pub finished: bool,
    pub orb: Orb,
    /// Last, since the broker needs it while it closes.
    pub runtime: Runtime,
}

impl Drop for Station {
    fn drop(&mut self) {
        let failure = match &self.failure {
            Some(error) => error.to_string(),
            None if self.finished => String::new(),
            None => "the coordinator gave up".into(),
        };
        // An interruption may be a restart of the coordinator. A stop or a fault is the end.
        let interrupted = self.failure == Some(RunError::Cancelled);
        self.runtime.block_on(async {
            self.roster.announce("ended", None, &failure);
            self.roster.events.drain().await;
            self.roster.close(&failure, interrupted).await;
            self.orb.flush().await;
        });
    }
}
