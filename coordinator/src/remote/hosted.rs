//! Calls to a simulator that is sent its models.

use serde::de::DeserializeOwned;
use supplyline_models::{Flat, Message, Moment, Time};
use supplyline_orb::schema::blocks_capnp::portion;
use supplyline_orb::schema::methods::{block_host, to_coordinator};
use supplyline_orb::{Channel, Error, Object};
use supplyline_simulator::wire::{self, Body, PIECE};
use supplyline_simulator::{Grant, Letter, Outcome, Report, Run, Snapshot, Split};

use super::roster::Simulator;
use crate::RunError;

/// Events about ports have topics that begin with this.
pub(super) const PORTS: &str = "port/";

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
            self.upload(wire::encode(&(
                flat.restricted_to(|rank| split.host(rank) == block),
                split,
            ))?)
            .await?;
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

    pub async fn reset(self, epoch: u64) -> Result<(), RunError> {
        let call = self.0.object.call(block_host::RESET, |mut params| {
            params.set_epoch(epoch);
            Ok(())
        });
        call.await.map(drop).map_err(|error| self.0.blame(error))
    }

    pub async fn start<M: Message>(
        self,
        run: Run,
        from: Option<Snapshot<M>>,
    ) -> Result<(), RunError> {
        let object = &self.0.object;
        self.explained(async {
            object
                .call(block_host::CONFIGURE, |mut params| {
                    wire::encode(&run).map(|run| params.set_run(&run))
                })
                .await?;
            let Some(snapshot) = from else {
                return confirmed(
                    object.call(to_coordinator::START, |_| Ok(())).await?.results()?.get_ok(),
                    "start",
                );
            };
            self.upload(wire::encode(&snapshot)?).await?;
            object.call(block_host::RESTORE, |_| Ok(())).await.map(drop)
        })
        .await
    }

    pub async fn tap(self, prefixes: &[String]) -> Result<(), RunError> {
        let call =
            self.0.object.call(block_host::TAP, |mut params| Ok(params.set_prefixes(prefixes)?));
        self.explained(call).await.map(drop)
    }

    /// Carries out a grant, and publishes what left the tapped ports.
    pub async fn advance(
        self,
        mut grant: Grant<Body>,
        blocks: usize,
        events: &Channel,
    ) -> Result<Report<Body>, RunError> {
        let send = |grant: Grant<Body>| {
            self.0.object.call(block_host::ADVANCE, move |params| {
                wire::write_grant(&grant, params.init_grant());
                Ok(())
            })
        };
        self.explained(async {
            // Mail that does not fit goes ahead, in grants that allow nothing.
            while let Some(fitting) = overflow(&grant.mail) {
                let mail = grant.mail.drain(..fitting).collect();
                send(Grant { until: Moment::START, mail, taken: grant.taken, wants_offer: false })
                    .await?;
            }
            let reply = send(grant).await?;
            let first = reply.results()?.get_report()?;
            publish(first, events)?;
            let (mut report, mut more) = (wire::read_report(first, blocks)?, first.get_more());
            while more {
                let reply = self.0.object.call(block_host::COLLECT, |_| Ok(())).await?;
                let next = reply.results()?.get_report()?;
                publish(next, events)?;
                let Report { mail, offer, .. } = wire::read_report(next, blocks)?;
                report.mail.extend(mail);
                report.offer.iter_mut().zip(offer).for_each(|(whole, rest)| whole.extend(rest));
                more = next.get_more();
            }
            Ok(report)
        })
        .await
    }

    pub async fn hear<M: Message>(self, before: Time) -> Result<Vec<Letter<M>>, RunError> {
        let call = self.0.object.call(block_host::HEAR, |mut params| {
            params.set_before(before.0);
            Ok(())
        });
        self.explained(async { self.download(call.await?.results()?.get_letters()?).await }).await
    }

    pub async fn save<M: Message>(self) -> Result<Snapshot<M>, RunError> {
        let call = self.0.object.call(block_host::SAVE, |_| Ok(()));
        self.explained(async { self.download(call.await?.results()?.get_snapshot()?).await }).await
    }

    pub async fn finish<M: Message>(self) -> Result<Outcome<M>, RunError> {
        let call = self.0.object.call(block_host::FINISH, |_| Ok(()));
        self.explained(async { self.download(call.await?.results()?.get_outcome()?).await }).await
    }

    async fn upload(self, bytes: Vec<u8>) -> Result<(), Error> {
        for piece in bytes.chunks(PIECE) {
            let upload = self.0.object.call(block_host::UPLOAD, |params| {
                params.init_piece().set_bytes(piece);
                Ok(())
            });
            upload.await?;
        }
        Ok(())
    }

    async fn download<T: DeserializeOwned>(self, first: portion::Reader<'_>) -> Result<T, Error> {
        let (mut bytes, mut more) = (first.get_bytes()?.to_vec(), first.get_more());
        while more {
            let reply = self.0.object.call(block_host::DOWNLOAD, |_| Ok(())).await?;
            let portion = reply.results()?.get_portion()?;
            bytes.extend_from_slice(portion.get_bytes()?);
            more = portion.get_more();
        }
        wire::decode(&bytes)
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

/// How many bodies make a piece, if there are more than that.
fn overflow(mail: &[Body]) -> Option<usize> {
    let mut size = 0;
    mail.iter().position(|body| {
        let full = size >= PIECE;
        size += body.size();
        full
    })
}

/// The standard operations may say no without saying why.
pub(super) fn confirmed(ok: bool, operation: &str) -> Result<(), Error> {
    if ok { Ok(()) } else { Err(Error::Raised(format!("{operation} returned false"))) }
}

fn publish(
    from: supplyline_orb::schema::blocks_capnp::report::Reader,
    events: &Channel,
) -> Result<(), Error> {
    for traffic in from.get_traffic()? {
        let json = traffic.get_json()?.to_str()?;
        events.publish(&format!("{PORTS}{}", traffic.get_port()?.to_str()?), || json.into());
    }
    Ok(())
}
