//! A simulator as objects on a broker.
//!
//! The broker's thread only queues calls. A thread of the simulator's own carries them out, so that
//! pings are answered, and a lost coordinator is noticed, however long a model takes.

mod basic;
mod cycle;
mod desk;
mod factory;
mod host;
mod outflow;
mod post;
mod presence;

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::time::Duration;

use supplyline_models::{Message, ModelBase};
use supplyline_orb::schema::Wire;
use supplyline_orb::{Endpoint, Error, Orb, Peer, Settings};
use tokio::time::{Instant, sleep, sleep_until};

use desk::Desk;
use presence::{Parting, Presence, Repertoire};

/// How long a lost coordinator is looked for by default: the fault may be the network's, and a run
/// with checkpoints may be resumed.
const BRIEFLY: Duration = Duration::from_secs(10);
const WHILE_RESUMABLE: Duration = Duration::from_secs(60);
const BETWEEN_TRIES: Duration = Duration::from_millis(250);

/// Why a simulator stopped before its coordinator had finished with it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ServeError {
    /// The name cannot be the key of an object.
    #[error(
        "{0:?} cannot name a simulator: a name is short, is not `broker`, and holds no slash or control character"
    )]
    BadName(String),
    /// What is at the endpoint is not a coordinator, or does not share this simulator's key.
    #[error(transparent)]
    Connect(Error),
    /// The coordinator has no place for this simulator.
    #[error("the coordinator refused this simulator: {0}")]
    Refused(String),
    /// The coordinator was killed, froze or was cut off.
    #[error("the coordinator is gone: {0}")]
    CoordinatorLost(Error),
    /// The coordinator ended the run without results.
    #[error("the run failed: {0}")]
    RunFailed(String),
    /// The operating system would not start a thread.
    #[error("a thread could not be started: {0}")]
    Thread(String),
}

/// A process's offer to run the models that a coordinator sends.
#[derive(Clone)]
pub struct Simulator {
    name: String,
    bases: Vec<Arc<dyn Repertoire>>,
    reconnect: Option<Duration>,
    stays: bool,
}

impl Simulator {
    /// A simulator that can build the models of `base`.
    pub fn new<M: Message + Wire>(name: &str, base: ModelBase<M>) -> Self {
        Self { name: name.into(), bases: vec![Arc::new(base)], reconnect: None, stays: false }
    }

    /// Offers another model base too. The coordinator says which one it needs.
    #[must_use]
    pub fn or<M: Message + Wire>(mut self, base: ModelBase<M>) -> Self {
        self.bases.push(Arc::new(base));
        self
    }

    /// Looks for a lost coordinator this long, rather than for 10 s, or 60 s if it keeps checkpoints.
    #[must_use]
    pub fn reconnecting(self, time: Duration) -> Self {
        Self { reconnect: Some(time), ..self }
    }

    /// Serves one coordinator after another, until it resigns.
    #[must_use]
    pub fn staying(self) -> Self {
        Self { stays: true, ..self }
    }

    /// Registers with the coordinator at `endpoint` and runs the models that it sends, until dismissed.
    ///
    /// If nothing listens there yet, it keeps trying. When `resign` resolves, it hands its models back
    /// and leaves. It is served on `orb` under its name, and each of its atomics as a `Basic` object
    /// under `atomic/FULL_NAME`.
    pub async fn serve(
        &self,
        orb: &Orb,
        endpoint: &Endpoint,
        resign: impl Future<Output = ()>,
    ) -> Result<(), ServeError> {
        if !crate::wire::is_name(&self.name) {
            return Err(ServeError::BadName(self.name.clone()));
        }
        let mut resign = pin!(resign);
        // Why the last coordinator was lost, and when to give up on its return.
        let mut loss: Option<(ServeError, Instant)> = None;
        let mut told = None;
        loop {
            let expired = async {
                match loss.clone().filter(|_| !self.stays) {
                    Some((error, deadline)) => {
                        sleep_until(deadline).await;
                        error
                    }
                    None => std::future::pending().await,
                }
            };
            let peer = tokio::select! {
                biased;
                error = expired => return Err(error),
                () = &mut resign => return Ok(()),
                peer = find(orb, endpoint) => peer.map_err(ServeError::Connect)?,
            };
            let (error, wait) = match self.visit(orb, &peer, resign.as_mut()).await {
                Parting::Resigned => return Ok(()),
                Parting::Dismissed if !self.stays => return Ok(()),
                Parting::Failed(error) if !self.stays => return Err(error),
                // A coordinator may not have noticed yet that our last connection is dead.
                Parting::Refused(error) if !self.stays && loss.is_none() => return Err(error),
                Parting::Dismissed => {
                    tracing::info!("the run is over");
                    (None, None)
                }
                Parting::Failed(error) | Parting::Refused(error) => (Some(error), None),
                Parting::Lost { error, resumable } => {
                    let usual = if resumable { WHILE_RESUMABLE } else { BRIEFLY };
                    (Some(error), Some(self.reconnect.unwrap_or(usual)))
                }
            };
            match (&error, wait, &mut loss) {
                (Some(error), Some(Duration::ZERO), _) if !self.stays => return Err(error.clone()),
                (Some(error), Some(wait), _) => loss = Some((error.clone(), Instant::now() + wait)),
                (Some(error), None, Some((known, _))) => *known = error.clone(),
                _ => {}
            }
            if let Some(error) = error.as_ref().filter(|_| error != told || wait.is_some()) {
                tracing::warn!("{error}; trying again");
            }
            told = error;
            sleep(BETWEEN_TRIES).await;
        }
    }

    /// [Serves](Self::serve) on a broker of its own, and blocks until it is dismissed. Call it outside
    /// async code.
    pub fn run(&self, endpoint: &Endpoint, settings: Settings) -> Result<(), ServeError> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|error| ServeError::Thread(error.to_string()))?;
        let served = runtime.block_on(async {
            self.serve(&Orb::with(settings), endpoint, std::future::pending()).await
        });
        // Dropping it would wait for the look-up of a name.
        runtime.shutdown_background();
        served
    }

    async fn visit(
        &self,
        orb: &Orb,
        coordinator: &Peer,
        resign: Pin<&mut impl Future<Output = ()>>,
    ) -> Parting {
        match Presence::register(orb, &self.name, &self.bases, coordinator).await {
            Ok(presence) => presence.attend(resign).await,
            Err(parting) => parting,
        }
    }
}

async fn find(orb: &Orb, endpoint: &Endpoint) -> Result<Peer, Error> {
    match orb.connect(endpoint).await {
        Err(error) if error.is_transient() => {
            tracing::info!(%endpoint, "waiting for a coordinator on {endpoint}");
            orb.connect_when_listening(endpoint).await
        }
        connected => connected,
    }
}
