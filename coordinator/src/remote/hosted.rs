//! Calls to a simulator that is sent its models.

use supplyline_models::{Flat, Message};
use supplyline_orb::schema::methods::{block_host, to_coordinator};
use supplyline_orb::{Error, Object};
use supplyline_simulator::wire::{self, Body};
use supplyline_simulator::{Grant, Outcome, Report, Run, Split};

use super::roster::Simulator;
use crate::RunError;

/// A model travels in pieces of this many bytes, so that pings pass between them.
const PIECE: usize = 4 << 20;

/// The stub of a `BlockHost`.
#[derive(Clone, Copy)]
pub(super) struct Hosted<'a>(pub &'a Simulator);

impl Hosted<'_> {
    /// Has the simulator listen, and returns a reference by which the others can reach it.
    pub async fn listen(self) -> Result<Object, RunError> {
        self.explained(async {
            let reply = self.0.object.call(block_host::LISTEN, |_| Ok(())).await?;
            reply.object(reply.results()?.get_simulator()?)
        })
        .await
    }

    pub async fn load(
        self,
        flat: &Flat,
        split: &Split,
        block: usize,
        peers: &[Object],
    ) -> Result<(), RunError> {
        self.explained(async {
            let model =
                wire::encode(&(flat.restricted_to(|rank| split.host(rank) == block), split))?;
            for piece in model.chunks(PIECE) {
                let upload = self.0.object.call(block_host::UPLOAD, |params| {
                    params.init_piece().set_bytes(piece);
                    Ok(())
                });
                upload.await?;
            }
            let load = self.0.object.call(block_host::LOAD, |mut params| {
                params.set_block(block as u32);
                let mut list = params.init_peers(peers.len() as u32);
                (0..).zip(peers).for_each(|(at, peer)| peer.write(list.reborrow().get(at)));
                Ok(())
            });
            load.await.map(drop)
        })
        .await
    }

    pub async fn start(self, run: Run) -> Result<(), RunError> {
        self.explained(async {
            self.0
                .object
                .call(block_host::CONFIGURE, |mut params| {
                    wire::encode(&run).map(|run| params.set_run(&run))
                })
                .await?;
            confirmed(
                self.0.object.call(to_coordinator::START, |_| Ok(())).await?.results()?.get_ok(),
                "start",
            )
        })
        .await
    }

    pub async fn advance(
        self,
        grant: Grant<Body>,
        blocks: usize,
    ) -> Result<Report<Body>, RunError> {
        let call = self.0.object.call(block_host::ADVANCE, move |params| {
            wire::write_grant(&grant, params.init_grant());
            Ok(())
        });
        self.explained(async { wire::read_report(call.await?.results()?.get_report()?, blocks) })
            .await
    }

    pub async fn finish<M: Message>(self) -> Result<Outcome<M>, RunError> {
        let call = self.0.object.call(block_host::FINISH, |_| Ok(()));
        self.explained(async { wire::decode(call.await?.results()?.get_outcome()?) }).await
    }

    /// Finds out whether a model or the simulator is behind a failed call.
    pub async fn explain(self, error: Error) -> RunError {
        let call = self.0.object.call(block_host::FAILURE, |_| Ok(()));
        let failure = async { wire::decode(call.await?.results()?.get_failure()?) };
        if matches!(error, Error::Raised(_))
            && let Ok(failure) = failure.await
        {
            return RunError::Model(failure);
        }
        self.0.blame(error)
    }

    async fn explained<T>(
        self,
        calls: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, RunError> {
        match calls.await {
            Ok(value) => Ok(value),
            Err(error) => Err(self.explain(error).await),
        }
    }
}

/// The standard operations may say no without saying why.
pub(super) fn confirmed(ok: bool, operation: &str) -> Result<(), Error> {
    if ok { Ok(()) } else { Err(Error::Raised(format!("{operation} returned false"))) }
}
