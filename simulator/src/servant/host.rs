//! What a simulator holds between calls, and the `BlockHost` interface to it.

use std::collections::BTreeMap;
use std::sync::{Arc, mpsc};

use supplyline_models::{Flat, Message, ModelBase, Moment, Seed, Time, attempt};
use supplyline_orb::schema::Wire;
use supplyline_orb::schema::blocks_capnp::block_host::{
    load_params, load_results, reset_params, reset_results,
};
use supplyline_orb::schema::blocks_capnp::{grant, report};
use supplyline_orb::schema::methods::block_host;
use supplyline_orb::{Error, Request, Skeleton};

use super::Desk;
use super::factory::Created;
use super::outflow::Outflow;
use super::post::{Delivery, Post};
use crate::wire::{self, Body, Ticket};
use crate::{Block, Failure, Report, Run, Snapshot, Split};

/// The block that a simulator was given.
pub(super) struct Assignment {
    pub flat: Arc<Flat>,
    split: Split,
    index: usize,
}

pub(super) struct Host<M> {
    pub base: ModelBase<M>,
    pub run: Run,
    /// Whether a replication has started and not yet finished.
    pub running: bool,
    /// The moment of the plain cycle that is half done.
    pub now: Option<Moment>,
    pub created: BTreeMap<String, Created<M>>,
    post: Post,
    outflow: Outflow,
    uploaded: Vec<u8>,
    assignment: Option<Assignment>,
    block: Option<Block<M>>,
    failure: Option<Failure>,
    /// Why the last `save` failed, until that is asked for. It leaves the block fit to go on.
    unsaved: Option<Failure>,
}

pub(super) fn serve<M: Message + Wire>(slot: mpsc::Sender<Delivery>, desk: &Desk<M>) -> Skeleton {
    let recalls = slot.clone();
    let reset = desk.queue(
        |host: &mut Host<M>, request: Request<reset_params::Owned, reset_results::Owned>| {
            request.answer(|params, _| {
                host.post.reset(params.get_epoch());
                (host.uploaded, host.outflow) = Default::default();
                (host.assignment, host.block, host.failure, host.running) =
                    (None, None, None, false);
                Ok(())
            });
        },
    );
    let skeleton = Skeleton::new()
        .on(block_host::DELIVER, move |request| {
            request.answer(|params, _| {
                let mail =
                    Delivery::Mail(Ticket::read(params.get_ticket()?), params.get_mail()?.to_vec());
                slot.send(mail).map_err(|_| Error::Abandoned)
            });
        })
        .on(block_host::RESET, move |request| {
            let _ =
                request.params().map(|params| recalls.send(Delivery::Recall(params.get_epoch())));
            reset(request);
        });
    let skeleton = desk.add(skeleton, block_host::UPLOAD, |host, params, _| {
        host.uploaded.extend_from_slice(params.get_piece()?.get_bytes()?);
        Ok(())
    });
    let skeleton = desk.add(skeleton, block_host::CONFIGURE, |host, params, _| {
        host.run = wire::decode(params.get_run()?)?;
        Ok(())
    });
    let skeleton = desk.add(skeleton, block_host::ADVANCE, |host, params, results| {
        host.advance(params.get_grant()?, results.init_report())
    });
    let skeleton = desk.add(skeleton, block_host::COLLECT, |host, _, results| {
        host.outflow.report_more(results.init_report())
    });
    let skeleton = desk.add(skeleton, block_host::FINISH, |host, _, results| {
        let outcome = host.with_block(Block::finish)?;
        host.running = false;
        host.outflow.send(&outcome, results.init_outcome())
    });
    let skeleton = desk.add(skeleton, block_host::SAVE, |host, _, results| {
        let snapshot = host.block()?.save();
        let snapshot =
            snapshot.map_err(|failure| Error::Raised(host.unsaved.insert(failure).to_string()))?;
        host.outflow.send(&snapshot, results.init_snapshot())
    });
    let skeleton = desk.add(skeleton, block_host::HEAR, |host, params, results| {
        let letters = host.block()?.hear(Time(params.get_before()));
        host.outflow.send(&letters, results.init_letters())
    });
    let skeleton = desk.add(skeleton, block_host::DOWNLOAD, |host, _, results| {
        host.outflow.send_more(results.init_portion());
        Ok(())
    });
    let skeleton = desk.add(skeleton, block_host::RESTORE, |host, _, _| {
        let snapshot = wire::decode(&std::mem::take(&mut host.uploaded))?;
        host.start(Some(&snapshot))
    });
    let skeleton = desk.add(skeleton, block_host::TAP, |host, params, _| {
        let prefixes = params.get_prefixes()?.iter().map(|prefix| Ok(prefix?.to_string()?));
        host.block()?.tap(&prefixes.collect::<Result<Vec<_>, Error>>()?);
        Ok(())
    });
    let skeleton = desk.add(skeleton, block_host::FAILURE, |host, _, mut results| {
        if let Some(failure) = host.unsaved.take().as_ref().or(host.failure.as_ref()) {
            results.set_failure(&wire::encode(failure)?);
        }
        Ok(())
    });
    skeleton.on(
        block_host::LOAD,
        desk.queue(|host, request| {
            let loaded = guarded(|| host.load(&request));
            request.answer(|_, _| loaded);
        }),
    )
}

/// Turns a fault of code that the kernel does not guard, such as a message's encoding, into an answer.
pub(super) fn guarded(work: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
    attempt(work).unwrap_or_else(|fault| Err(Error::Raised(fault.to_string())))
}

impl<M: Message + Wire> Host<M> {
    pub fn new(base: ModelBase<M>, post: Post) -> Self {
        let run = Run::new(Time::NEVER, Seed::default());
        Self {
            base,
            run,
            running: false,
            now: None,
            created: BTreeMap::new(),
            post,
            outflow: Outflow::default(),
            uploaded: Vec::new(),
            assignment: None,
            block: None,
            failure: None,
            unsaved: None,
        }
    }

    pub fn assignment(&self) -> Result<&Assignment, Error> {
        self.assignment
            .as_ref()
            .ok_or_else(|| Error::Raised("the simulator has not been sent its models".into()))
    }

    /// Builds the block anew, in its initial state or in a saved one.
    pub fn start(&mut self, from: Option<&Snapshot<M>>) -> Result<(), Error> {
        // The old block goes first, so that two are never in memory together.
        (self.block, self.failure, self.now) = (None, None, None);
        let Assignment { flat, split, index } = self.assignment()?;
        let block = Block::starting(Arc::clone(flat), &self.base, split, *index, self.run, from);
        self.block = Some(block.map_err(|failure| self.remember(failure))?);
        self.running = true;
        Ok(())
    }

    pub fn block(&mut self) -> Result<&mut Block<M>, Error> {
        match (&self.failure, &mut self.block) {
            (Some(failure), _) => Err(Error::Raised(failure.to_string())),
            (None, Some(block)) => Ok(block),
            (None, None) => Err(Error::Raised("the simulator has not been started".into())),
        }
    }

    pub fn with_block<T>(
        &mut self,
        work: impl FnOnce(&mut Block<M>) -> Result<T, Failure>,
    ) -> Result<T, Error> {
        work(self.block()?).map_err(|failure| self.remember(failure))
    }

    /// A failed call carries only text, so the coordinator comes back for the failure itself.
    fn remember(&mut self, failure: Failure) -> Error {
        Error::Raised(self.failure.insert(failure).to_string())
    }

    fn load(
        &mut self,
        request: &Request<load_params::Owned, load_results::Owned>,
    ) -> Result<(), Error> {
        let params = request.params()?;
        let (flat, split): (Flat, Split) = wire::decode(&std::mem::take(&mut self.uploaded))?;
        let peers = params.get_peers()?.iter().map(|peer| request.object(peer));
        self.post.address(params.get_block(), peers.collect::<Result<_, _>>()?);
        self.assignment =
            Some(Assignment { flat: Arc::new(flat), split, index: params.get_block() as usize });
        Ok(())
    }

    fn advance(&mut self, grant: grant::Reader, to: report::Builder) -> Result<(), Error> {
        let grant = wire::read_grant(grant, |body| self.post.collect(body))?;
        let Report { next, mail, offer, promises, backlog } =
            self.with_block(|block| block.advance(grant))?;
        let mail = wire::wrap(mail, |to, mail| self.post.send(to, mail))?;
        // An offer may never be taken, so it must not reach its receiver on its own.
        let offer = offer.map(|offer| wire::wrap(offer, |_, mail| Body::Mail(mail))).transpose()?;
        self.outflow.traffic = self.block()?.traffic().into();
        self.outflow.report(Report { next, mail, offer, promises, backlog }, to)
    }
}
