//! What a simulator holds between calls, and the `BlockHost` interface to it.

use std::sync::Arc;

use supplyline_models::{Flat, Message, ModelBase, Moment, Seed, Time, attempt};
use supplyline_orb::schema::Wire;
use supplyline_orb::schema::blocks_capnp::block_host::load_params;
use supplyline_orb::schema::blocks_capnp::block_host::load_results;
use supplyline_orb::schema::blocks_capnp::{grant, report};
use supplyline_orb::schema::methods::block_host;
use supplyline_orb::{Error, Request, Skeleton};

use super::Desk;
use super::post::Post;
use crate::wire::{self, Body};
use crate::{Block, Failure, Report, Run, Split};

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
    post: Post,
    uploaded: Vec<u8>,
    assignment: Option<Assignment>,
    block: Option<Block<M>>,
    failure: Option<Failure>,
}

pub(super) fn serve<M: Message + Wire>(skeleton: Skeleton, desk: &Desk<M>) -> Skeleton {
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
    let skeleton = desk.add(skeleton, block_host::FINISH, |host, _, mut results| {
        let outcome = host.with_block(Block::finish)?;
        host.running = false;
        results.set_outcome(&wire::fitting(wire::encode(&outcome)?)?);
        Ok(())
    });
    let skeleton = desk.add(skeleton, block_host::FAILURE, |host, _, mut results| {
        if let Some(failure) = &host.failure {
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
            post,
            uploaded: Vec::new(),
            assignment: None,
            block: None,
            failure: None,
        }
    }

    pub fn assignment(&self) -> Result<&Assignment, Error> {
        self.assignment
            .as_ref()
            .ok_or_else(|| Error::Raised("the simulator has not been sent its models".into()))
    }

    /// Builds the block anew, in its initial state.
    pub fn start(&mut self) -> Result<(), Error> {
        // The old block goes first, so that two are never in memory together.
        (self.block, self.failure, self.now) = (None, None, None);
        let Assignment { flat, split, index } = self.assignment()?;
        let block = Block::new(Arc::clone(flat), &self.base, split, *index, self.run);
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
        (self.assignment, self.block, self.failure, self.running) = (None, None, None, false);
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
        let mail = wire::wrap(mail, |to, letters| Ok(self.post.send(to, wire::pack(letters)?)))?;
        // An offer may never be taken, so it must not reach its receiver on its own.
        let offer = offer
            .map(|offer| wire::wrap(offer, |_, letters| wire::pack(letters).map(Body::Mail)))
            .transpose()?;
        wire::write_report(&Report { next, mail, offer, promises, backlog }, to);
        Ok(())
    }
}
