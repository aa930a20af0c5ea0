//! The time before a run, when simulators come and go.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use futures::future::join_all;
use supplyline_orb::schema::methods::block_host;
use supplyline_orb::{Endpoint, Orb};
use supplyline_simulator::wire::COORDINATOR;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::roster::Roster;
use super::{Coordinator, Way};
use crate::RunError;

/// The longest that [`Lobby::gather`] goes without calling back.
const GLANCE: Duration = Duration::from_millis(50);

/// How long a simulator has to take its dismissal.
const FAREWELL: Duration = Duration::from_secs(2);

/// What happens while a coordinator waits for its simulators.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum News {
    /// The simulator of this name registered.
    Joined(String),
    /// It went away again, which frees its place.
    Left(String),
    /// Nobody came or went for some milliseconds.
    Nothing,
}

/// A coordinator that listens, but does not have its simulators yet.
pub struct Lobby {
    endpoint: Endpoint,
    news: mpsc::UnboundedReceiver<News>,
    station: Station,
}

impl Lobby {
    /// Listens for that many simulators on `endpoint`, or on a private ipc endpoint if there is none.
    pub fn open(endpoint: Option<&Endpoint>, simulators: NonZeroUsize) -> Result<Self, RunError> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("broker")
            .enable_all()
            .build();
        let runtime = runtime.map_err(|error| RunError::Thread(error.to_string()))?;
        let (teller, news) = mpsc::unbounded_channel();
        let roster = Arc::new(Roster::new(simulators.get(), teller));
        let listening = runtime.block_on(async {
            let orb = Orb::new();
            orb.activate(COORDINATOR, roster.skeleton());
            let bound = match endpoint {
                Some(endpoint) => orb.listen(endpoint).await,
                None => orb.listen_privately().await,
            };
            bound.map(|endpoint| (orb, endpoint))
        });
        let (orb, endpoint) = listening.map_err(RunError::Listen)?;
        Ok(Self { endpoint, news, station: Station { roster, finished: false, orb, runtime } })
    }

    /// Where it listens, with the port that was bound.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// Waits until every place is taken, or someone calls `startSimulation`. `hear` may cancel the wait.
    pub fn gather(
        mut self,
        way: Way,
        mut hear: impl FnMut(News) -> ControlFlow<()>,
    ) -> Result<Coordinator, RunError> {
        let Station { roster, runtime, .. } = &self.station;
        let mut pass_on = |news| match hear(news) {
            ControlFlow::Continue(()) => roster.failure().map_or(Ok(()), Err),
            ControlFlow::Break(()) => Err(roster.give_up(RunError::Cancelled)),
        };
        let simulators = loop {
            let news = runtime.block_on(async { timeout(GLANCE, self.news.recv()).await });
            pass_on(news.ok().flatten().unwrap_or(News::Nothing))?;
            if let Some(simulators) = roster.start() {
                break simulators;
            }
        };
        while let Ok(news) = self.news.try_recv() {
            pass_on(news)?;
        }
        Ok(Coordinator { simulators, way, deployment: None, station: self.station })
    }
}

/// The broker and its thread. However they come to an end, the simulators are told why.
pub(super) struct Station {
    pub roster: Arc<Roster>,
    pub finished: bool,
    orb: Orb,
    /// Last, since the broker needs it while it closes.
    pub runtime: Runtime,
}

impl Drop for Station {
    fn drop(&mut self) {
        let failure = match self.roster.failure() {
            Some(error) => error.to_string(),
            None if self.finished => String::new(),
            None => "the coordinator gave up".into(),
        };
        let dismissals = self.roster.close().into_iter().map(|simulator| {
            simulator.object.with_deadline(FAREWELL).call(block_host::DISMISS, |mut params| {
                params.set_failure(&failure);
                Ok(())
            })
        });
        // A simulator that is lost, or offers only the plain cycle, learns it from the connection.
        self.runtime.block_on(async {
            join_all(dismissals).await;
            self.orb.flush().await;
        });
    }
}
