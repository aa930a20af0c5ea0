//! `Basic`: each hosted atomic, by name.
//!
//! The object is the very model that the kernel runs. It can be looked at during a run, but changed
//! only between runs, since the kernel would not know of the change.

use std::sync::Arc;

use capnp::struct_list;
use capnp::traits::Owned;
use supplyline_models::hosting::{Component, Mailroom};
use supplyline_models::{Bag, Flat, InPort, Message, ModelBase, Rank, Seed, Span};
use supplyline_orb::schema::devs_capnp::content;
use supplyline_orb::schema::methods::basic;
use supplyline_orb::schema::{Method, Wire};
use supplyline_orb::{Error, Request, Skeleton};

use super::Desk;
use super::cycle::write_output;
use super::factory::Created;
use super::host::{Host, guarded};
use crate::ensemble::{check_elapsed, fill_bag};
use crate::wire::{ATOMICS, CREATED};

pub(super) fn serve<M: Message + Wire>(desk: &Desk<M>) -> Skeleton {
    let skeleton = add(Skeleton::new(), desk, basic::INITIALIZE, |mut atomic, _, mut results| {
        atomic.initialize().map(|()| results.set_ok(true))
    });
    let skeleton = add(skeleton, desk, basic::TIME_ADVANCE, |atomic, _, mut results| {
        let wake = atomic.model.wake();
        results.set_span(wake.advance.0);
        results.set_phase(wake.phase.0);
        Ok(())
    });
    let skeleton = add(skeleton, desk, basic::INTERNAL_TRANSITION, |mut atomic, _, mut results| {
        atomic.model_at_rest()?.internal();
        results.set_ok(true);
        Ok(())
    });
    let skeleton =
        add(skeleton, desk, basic::EXTERNAL_TRANSITION, |mut atomic, params, mut results| {
            let elapsed = Span(params.get_elapsed());
            check_elapsed(atomic.model, elapsed)?;
            atomic
                .receive(params.get_message()?, |model, bag| _ = model.external(elapsed, bag))
                .map(|()| results.set_ok(true))
        });
    let skeleton =
        add(skeleton, desk, basic::CONFLUENT_TRANSITION, |mut atomic, params, mut results| {
            atomic
                .receive(params.get_message()?, |model, bag| _ = model.confluent(bag))
                .map(|()| results.set_ok(true))
        });
    add(skeleton, desk, basic::OUTPUT_FUNCTION, |atomic, _, results| {
        let (rank, mut room) = (atomic.rank, Mailroom::default());
        let outputs = atomic.flat.ports(rank).outputs().len() as u32;
        atomic.model.output(&mut room.outbox(rank, 0, outputs));
        write_output(&room.sent, results.init_message(room.sent.len() as u32))
    })
}

fn add<M, P, R, F>(
    skeleton: Skeleton,
    desk: &Desk<M>,
    method: Method<P, R>,
    operation: F,
) -> Skeleton
where
    M: Message + Wire,
    P: Owned + 'static,
    R: Owned + 'static,
    F: Fn(Named<'_, M>, P::Reader<'_>, R::Builder<'_>) -> Result<(), Error>
        + Copy
        + Send
        + Sync
        + 'static,
{
    let work = move |host: &mut Host<M>, request: Request<P, R>| {
        let key = request.key().map(str::to_owned);
        request.answer(|params, results| {
            guarded(|| operation(Named::find(host, &key?)?, params, results))
        });
    };
    skeleton.on(method, desk.queue(work))
}

/// The atomic that a call names.
pub(super) struct Named<'a, M> {
    pub flat: Arc<Flat>,
    pub rank: Rank,
    pub model: &'a mut dyn Component<M>,
    base: ModelBase<M>,
    seed: Seed,
    running: bool,
}

impl<'a, M: Message + Wire> Named<'a, M> {
    pub fn find(host: &'a mut Host<M>, key: &str) -> Result<Self, Error> {
        let missing = || Error::NoSuchObject(key.into());
        let (base, seed, running) = (host.base.clone(), host.run.seed, host.running);
        if let Some(name) = key.strip_prefix(CREATED) {
            let Created { flat, rank, model } = host.created.get_mut(name).ok_or_else(missing)?;
            return Ok(Self {
                flat: Arc::clone(flat),
                rank: *rank,
                model: model.as_mut(),
                base,
                seed,
                running: false,
            });
        }
        let flat = Arc::clone(&host.assignment()?.flat);
        let rank =
            key.strip_prefix(ATOMICS).and_then(|name| flat.find(name)).ok_or_else(missing)?;
        Ok(Self {
            flat,
            rank,
            model: host.block()?.component(rank).ok_or_else(missing)?,
            base,
            seed,
            running,
        })
    }

    fn model_at_rest(&mut self) -> Result<&mut dyn Component<M>, Error> {
        if self.running {
            return Err(Error::Raised(
                "a model cannot be changed from outside during a run".into(),
            ));
        }
        Ok(self.model)
    }

    fn initialize(&mut self) -> Result<(), Error> {
        let fresh = self.base.build(&self.flat, self.rank, self.seed);
        let model = self.model_at_rest()?;
        fresh
            .and_then(|fresh| model.restore(&fresh.save()))
            .map_err(|error| Error::Raised(error.to_string()))
    }

    fn receive(
        &mut self,
        message: struct_list::Reader<content::Owned>,
        transition: impl FnOnce(&mut dyn Component<M>, Bag<M>),
    ) -> Result<(), Error> {
        let read = |content: content::Reader| {
            Ok((InPort(content.get_port()), M::read(content.get_value())?))
        };
        let items = message.iter().map(read).collect::<Result<_, Error>>()?;
        let (room, mailbox) = fill_bag(items, self.flat.ports(self.rank).inputs().len())?;
        transition(self.model_at_rest()?, room.bag(mailbox));
        Ok(())
    }
}
