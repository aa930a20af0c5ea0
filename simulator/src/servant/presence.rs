//! One stay with a coordinator, from registration to parting.

use std::pin::Pin;

use supplyline_models::{Message, ModelBase};
use supplyline_orb::schema::Wire;
use supplyline_orb::schema::blocks_capnp::block_host::{
    dismiss_params, dismiss_results, listen_params, listen_results,
};
use supplyline_orb::schema::control_capnp::PROTOCOL;
use supplyline_orb::schema::methods::{block_host, membership, to_simulator};
use supplyline_orb::{Error, Object, Orb, Peer, Request, Skeleton};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use super::host::{self, Host};
use super::post::Post;
use super::{Desk, ServeError, basic, cycle, factory};
use crate::wire::{ATOMICS, COORDINATOR, CREATED};

/// A model base, whatever its messages are.
pub(super) trait Repertoire: Send + Sync {
    fn edition(&self) -> String;

    /// Starts a thread for its models and serves them on `orb`. Returns the simulator's own methods.
    fn open(&self, orb: &Orb, coordinator: Object) -> Result<Skeleton, ServeError>;
}

impl<M: Message + Wire> Repertoire for ModelBase<M> {
    fn edition(&self) -> String {
        ModelBase::edition(self)
    }

    fn open(&self, orb: &Orb, coordinator: Object) -> Result<Skeleton, ServeError> {
        let (post, slot) = Post::open(coordinator);
        let desk = Desk::open(Host::new(self.clone(), post))?;
        for family in [ATOMICS, CREATED] {
            orb.activate(family, basic::serve(&desk));
        }
        Ok(factory::serve(cycle::serve(host::serve(slot, &desk), &desk), &desk))
    }
}

pub(super) enum Parting {
    Dismissed,
    Resigned,
    Refused(ServeError),
    Failed(ServeError),
    /// The coordinator may come back.
    Lost {
        error: ServeError,
        resumable: bool,
    },
}

/// The calls that concern the simulator as a whole, and so must not wait for its kernel.
enum Errand {
    Listen(Request<listen_params::Owned, listen_results::Owned>),
    Dismiss(Request<dismiss_params::Owned, dismiss_results::Owned>),
}

/// The simulator's objects. Withdrawing them ends its thread, once that has done the call in hand.
pub(super) struct Presence<'a> {
    orb: &'a Orb,
    name: &'a str,
    object: Object,
    coordinator: &'a Peer,
    inbox: UnboundedReceiver<Errand>,
    resumable: bool,
}

impl<'a> Presence<'a> {
    pub async fn register(
        orb: &'a Orb,
        name: &'a str,
        bases: &[std::sync::Arc<dyn Repertoire>],
        peer: &'a Peer,
    ) -> Result<Self, Parting> {
        let coordinator = peer.object(COORDINATOR);
        let terms = coordinator.call(membership::TERMS, |_| Ok(())).await.and_then(|reply| {
            let terms = reply.results()?;
            Ok((terms.get_models()?.to_string()?, terms.get_resumable()))
        });
        // Whatever does not match, the coordinator names it when it refuses us.
        let (needed, resumable) = terms.unwrap_or_default();
        let kind = |edition: &str| edition.split(' ').next().map(str::to_owned);
        let base = (bases.iter().find(|base| base.edition() == needed))
            .or_else(|| bases.iter().find(|base| kind(&base.edition()) == kind(&needed)))
            .unwrap_or(&bases[0]);

        let (errands, inbox) = unbounded_channel();
        let dismissals = errands.clone();
        let skeleton = (base.open(orb, coordinator.clone()).map_err(Parting::Failed)?)
            .on(block_host::LISTEN, move |request| drop(errands.send(Errand::Listen(request))))
            .on(block_host::DISMISS, move |request| {
                drop(dismissals.send(Errand::Dismiss(request)))
            });
        let object = orb.activate(name, skeleton);
        let presence = Self { orb, name, object, coordinator: peer, inbox, resumable };

        let reply = coordinator.call(to_simulator::REGISTER, |mut params| {
            params.set_protocol(PROTOCOL);
            params.set_models(base.edition());
            presence.object.write(params.init_simulator());
            Ok(())
        });
        match reply.await.and_then(|reply| Ok(reply.results()?.get_ok())) {
            Ok(true) => {
                tracing::info!(simulator = name, "registered as `{name}`");
                Ok(presence)
            }
            Ok(false) => Err(Parting::Refused(ServeError::Refused("it gave no reason".into()))),
            Err(error) if error.is_lost_peer() => Err(presence.lost(error)),
            Err(error) => Err(Parting::Refused(ServeError::Refused(error.to_string()))),
        }
    }

    pub async fn attend(mut self, mut resign: Pin<&mut impl Future<Output = ()>>) -> Parting {
        let mut resigned = false;
        let parting = loop {
            tokio::select! {
                biased;
                Some(errand) = self.inbox.recv() => {
                    if let Some(parting) = self.run_errand(errand).await {
                        break parting;
                    }
                }
                error = self.coordinator.lost() => break self.lost(error),
                () = &mut resign, if !resigned => {
                    resigned = true;
                    let reply = self.coordinator.object(COORDINATOR).call(membership::RESIGN, |_| Ok(())).await;
                    if !reply.is_ok_and(|reply| reply.results().is_ok_and(|results| results.get_wait())) {
                        break Parting::Resigned;
                    }
                    tracing::info!("handing the models back");
                }
            }
        };
        if resigned { Parting::Resigned } else { parting }
    }

    async fn run_errand(&self, errand: Errand) -> Option<Parting> {
        match errand {
            Errand::Listen(request) => {
                let opened = self.orb.listen_beside(self.coordinator).await;
                request.answer(|_, results| {
                    opened.map(|_| self.object.write(results.init_simulator()))
                });
                None
            }
            Errand::Dismiss(request) => {
                let reasons = request.params().and_then(|params| {
                    Ok((params.get_failure()?.to_string()?, params.get_resumable()))
                });
                request.answer(|_, _| Ok(()));
                self.orb.flush().await;
                Some(match reasons.unwrap_or_else(|error| (error.to_string(), false)) {
                    (failure, _) if failure.is_empty() => Parting::Dismissed,
                    (failure, false) => Parting::Failed(ServeError::RunFailed(failure)),
                    (failure, resumable) => {
                        Parting::Lost { error: ServeError::RunFailed(failure), resumable }
                    }
                })
            }
        }
    }

    fn lost(&self, error: Error) -> Parting {
        Parting::Lost { error: ServeError::CoordinatorLost(error), resumable: self.resumable }
    }
}

impl Drop for Presence<'_> {
    fn drop(&mut self) {
        [self.name, ATOMICS, CREATED].into_iter().for_each(|key| self.orb.deactivate(key));
    }
}
