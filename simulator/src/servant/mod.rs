//! A simulator as objects on a broker.
//!
//! The broker's thread only queues calls. A thread of the simulator's own carries them out, so that
//! pings are answered, and a lost coordinator is noticed, however long a model takes.

mod basic;
mod cycle;
mod host;
mod post;

use std::sync::mpsc;

use capnp::traits::Owned;
use supplyline_models::{Message, ModelBase};
use supplyline_orb::schema::blocks_capnp::block_host::{
    dismiss_params, dismiss_results, listen_params, listen_results,
};
use supplyline_orb::schema::methods::{block_host, to_simulator};
use supplyline_orb::schema::{Method, Wire};
use supplyline_orb::{Endpoint, Error, Object, Orb, Peer, Request, Skeleton};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use crate::wire::{ATOMICS, COORDINATOR};
use host::Host;
use post::Post;

/// Why a simulator stopped before its coordinator had finished with it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ServeError {
    /// The name cannot be the key of an object.
    #[error("{0:?} cannot name a simulator: a name is not empty and holds no slash")]
    BadName(String),
    /// What is at the endpoint is not a coordinator.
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

/// Registers with the coordinator at `endpoint` and runs the models that it sends, until dismissed.
///
/// If nothing listens there yet, it calls `waiting` once and keeps trying. The simulator is served on
/// `orb` under `name`, and each of its atomics as a `Basic` object under `atomic/FULL_NAME`.
pub async fn serve<M: Message + Wire>(
    orb: &Orb,
    base: ModelBase<M>,
    endpoint: &Endpoint,
    name: &str,
    waiting: impl FnOnce(),
) -> Result<(), ServeError> {
    if name.is_empty() || name.contains('/') {
        return Err(ServeError::BadName(name.into()));
    }
    let peer = match orb.connect(endpoint).await {
        Err(Error::NotListening(_)) => {
            waiting();
            orb.connect_when_listening(endpoint).await
        }
        connected => connected,
    };
    let peer = peer.map_err(ServeError::Connect)?;
    let coordinator = peer.object(COORDINATOR);

    let (post, skeleton) = Post::open(coordinator.clone());
    let desk = Desk::open(Host::new(base, post))?;
    let (errands, inbox) = unbounded_channel();
    let dismissals = errands.clone();
    let skeleton = cycle::serve(host::serve(skeleton, &desk), &desk)
        .on(block_host::LISTEN, move |request| drop(errands.send(Errand::Listen(request))))
        .on(block_host::DISMISS, move |request| drop(dismissals.send(Errand::Dismiss(request))));
    orb.activate(ATOMICS, basic::serve(&desk));
    let presence = Presence { object: orb.activate(name, skeleton), orb, name };

    presence.register(&coordinator).await?;
    presence.attend(&peer, endpoint, inbox).await
}

/// The calls that concern the simulator as a whole, and so must not wait for its kernel.
enum Errand {
    Listen(Request<listen_params::Owned, listen_results::Owned>),
    Dismiss(Request<dismiss_params::Owned, dismiss_results::Owned>),
}

/// The simulator's objects. Withdrawing them ends its thread, once that has done the call in hand.
struct Presence<'a> {
    orb: &'a Orb,
    name: &'a str,
    object: Object,
}

impl Presence<'_> {
    async fn register(&self, coordinator: &Object) -> Result<(), ServeError> {
        let reply = coordinator.call(to_simulator::REGISTER, |params| {
            self.object.write(params.init_simulator());
            Ok(())
        });
        match reply.await.and_then(|reply| Ok(reply.results()?.get_ok())) {
            Ok(true) => Ok(()),
            Ok(false) => Err(ServeError::Refused("it gave no reason".into())),
            Err(error) if error.is_lost_peer() => Err(ServeError::CoordinatorLost(error)),
            Err(error) => Err(ServeError::Refused(error.to_string())),
        }
    }

    async fn attend(
        &self,
        coordinator: &Peer,
        endpoint: &Endpoint,
        mut inbox: UnboundedReceiver<Errand>,
    ) -> Result<(), ServeError> {
        let mut listening = false;
        loop {
            let errand = tokio::select! {
                biased;
                Some(errand) = inbox.recv() => errand,
                error = coordinator.lost() => return Err(ServeError::CoordinatorLost(error)),
            };
            match errand {
                Errand::Listen(request) => {
                    let opened = if listening { Ok(()) } else { self.listen_like(endpoint).await };
                    listening = opened.is_ok();
                    request.answer(|_, results| {
                        opened.map(|()| self.object.write(results.init_simulator()))
                    });
                }
                Errand::Dismiss(request) => {
                    let failure = request
                        .params()
                        .and_then(|params| Ok(params.get_failure()?.to_string()?));
                    request.answer(|_, _| Ok(()));
                    self.orb.flush().await;
                    return match failure.unwrap_or_else(|error| error.to_string()) {
                        failure if failure.is_empty() => Ok(()),
                        failure => Err(ServeError::RunFailed(failure)),
                    };
                }
            }
        }
    }

    /// The other simulators reached the coordinator, so they can reach an endpoint of its kind.
    async fn listen_like(&self, coordinator: &Endpoint) -> Result<(), Error> {
        match coordinator.path() {
            Some(_) => self.orb.listen_privately().await.map(drop),
            None => self.orb.listen(&Endpoint::ANY_PORT).await.map(drop),
        }
    }
}

impl Drop for Presence<'_> {
    fn drop(&mut self) {
        self.orb.deactivate(self.name);
        self.orb.deactivate(ATOMICS);
    }
}

type Job<M> = Box<dyn FnOnce(&mut Host<M>) + Send>;

/// Where calls queue for the simulator's own thread.
struct Desk<M>(mpsc::Sender<Job<M>>);

impl<M: Message + Wire> Desk<M> {
    fn open(mut host: Host<M>) -> Result<Self, ServeError> {
        let (jobs, queue) = mpsc::channel::<Job<M>>();
        let work = move || queue.into_iter().for_each(|job| job(&mut host));
        std::thread::Builder::new()
            .name("kernel".into())
            .spawn(work)
            .map_err(|error| ServeError::Thread(error.to_string()))?;
        Ok(Self(jobs))
    }

    /// A handler that has `work` done on the simulator's thread.
    fn queue<P, R, F>(&self, work: F) -> impl Fn(Request<P, R>) + use<M, P, R, F>
    where
        P: 'static,
        R: 'static,
        F: Fn(&mut Host<M>, Request<P, R>) + Copy + Send + 'static,
    {
        let jobs = self.0.clone();
        move |request| drop(jobs.send(Box::new(move |host| work(host, request))))
    }

    /// Adds a method to `skeleton` that `operation` answers on the simulator's thread.
    fn add<P, R, F>(&self, skeleton: Skeleton, method: Method<P, R>, operation: F) -> Skeleton
    where
        P: Owned + 'static,
        R: Owned + 'static,
        F: Fn(&mut Host<M>, P::Reader<'_>, R::Builder<'_>) -> Result<(), Error>
            + Copy
            + Send
            + Sync
            + 'static,
    {
        let work = move |host: &mut Host<M>, request: Request<P, R>| {
            request.answer(|params, results| host::guarded(|| operation(host, params, results)))
        };
        skeleton.on(method, self.queue(work))
    }
}
