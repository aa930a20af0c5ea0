//! The five ensemble operations, over models in this process or behind the broker alike.

use futures::future::try_join_all;
use supplyline_models::hosting::{Component, Mailbox, Mailroom};
use supplyline_models::{Flat, InPort, Message, ModelBase, OutPort, Rank, Seed, Span, attempt};
use supplyline_orb::schema::Wire;
use supplyline_orb::schema::devs_capnp::content;
use supplyline_orb::schema::methods::basic;
use supplyline_orb::{Error, Object, Peer};

enum Place<M> {
    /// With the numbers of its inputs and its outputs.
    Local(Box<dyn Component<M>>, usize, u32),
    Remote(Object),
}

/// One atomic model of an [`Ensemble`], with the operations of `Basic`.
pub struct Member<M> {
    name: String,
    place: Place<M>,
}

/// Models that are commanded and questioned together. All remote calls of one operation are in flight
/// at once, and answers come in the order of the members. The first error ends the operation.
pub struct Ensemble<M>(Vec<Member<M>>);

impl<M: Message + Wire> Ensemble<M> {
    /// Builds, in this process, each atomic of a model whose full name begins with `prefix`.
    pub fn local(
        flat: &Flat,
        base: &ModelBase<M>,
        seed: Seed,
        prefix: &str,
    ) -> Result<Self, Error> {
        let member = |(rank, name)| {
            let (model, ports) =
                (guarded(|| base.build(flat, rank, seed))?.map_err(raised)?, flat.ports(rank));
            Ok(Member {
                name,
                place: Place::Local(model, ports.inputs().len(), ports.outputs().len() as u32),
            })
        };
        let names = flat.ranks().map(|rank| (rank, flat.name(rank)));
        names
            .filter(|(_, name)| name.starts_with(prefix))
            .map(member)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// The objects of a broker whose names begin with `prefix`, such as a coordinator's `atomic/`.
    pub async fn remote(peer: &Peer, prefix: &str) -> Result<Self, Error> {
        let member = |name: String| Member { place: Place::Remote(peer.object(&name)), name };
        Ok(Self(peer.names(prefix).await?.into_iter().map(member).collect()))
    }

    /// The members of both.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// The members, in order.
    pub fn members(&self) -> &[Member<M>] {
        &self.0
    }

    /// Gives every member the same command.
    pub async fn tell_all(
        &mut self,
        command: impl AsyncFn(&mut Member<M>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        try_join_all(self.0.iter_mut().map(|member| command(member))).await.map(drop)
    }

    /// Every member's answer to the same question.
    pub async fn ask_all<T>(
        &self,
        question: impl AsyncFn(&Member<M>) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        try_join_all(self.0.iter().map(|member| question(member))).await
    }

    /// The members that answer yes.
    pub async fn which(
        &mut self,
        question: impl AsyncFn(&Member<M>) -> Result<bool, Error>,
    ) -> Result<Vec<&mut Member<M>>, Error> {
        let answers = self.ask_all(question).await?;
        Ok(self
            .0
            .iter_mut()
            .zip(answers)
            .filter_map(|(member, yes)| yes.then_some(member))
            .collect())
    }

    /// The first member that answers yes, however quickly the others do.
    pub async fn which_one(
        &mut self,
        question: impl AsyncFn(&Member<M>) -> Result<bool, Error>,
    ) -> Result<Option<&mut Member<M>>, Error> {
        Ok(self.which(question).await?.into_iter().next())
    }

    /// The members' answers combined into one, or `None` if there are no members.
    pub async fn reduce<T>(
        &self,
        question: impl AsyncFn(&Member<M>) -> Result<T, Error>,
        combine: impl FnMut(T, T) -> T,
    ) -> Result<Option<T>, Error> {
        Ok(self.ask_all(question).await?.into_iter().reduce(combine))
    }
}

impl<M: Message + Wire> Member<M> {
    /// Its full name, or the name of its object.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How long it stays in its state unless mail comes.
    pub async fn time_advance(&self) -> Result<Span, Error> {
        match &self.place {
            Place::Local(model, ..) => guarded(|| model.wake().advance),
            Place::Remote(object) => {
                Ok(Span(object.call(basic::TIME_ADVANCE, |_| Ok(())).await?.results()?.get_span()))
            }
        }
    }

    /// What it would send at the end of that time.
    pub async fn output(&self) -> Result<Vec<(OutPort, M)>, Error> {
        match &self.place {
            Place::Local(model, _, outputs) => {
                let mut room = Mailroom::default();
                guarded(|| model.output(&mut room.outbox(Rank(0), 0, *outputs)))?;
                Ok(room.sent.into_iter().map(|sent| (OutPort(sent.outlet), sent.message)).collect())
            }
            Place::Remote(object) => {
                let reply = object.call(basic::OUTPUT_FUNCTION, |_| Ok(())).await?;
                let read = |content: content::Reader| {
                    Ok((OutPort(content.get_port()), M::read(content.get_value())?))
                };
                reply.results()?.get_message()?.iter().map(read).collect()
            }
        }
    }

    /// Makes its internal transition. A remote model refuses this during a run.
    pub async fn internal(&mut self) -> Result<(), Error> {
        match &mut self.place {
            Place::Local(model, ..) => guarded(|| model.internal()).map(drop),
            Place::Remote(object) => {
                object.call(basic::INTERNAL_TRANSITION, |_| Ok(())).await.map(drop)
            }
        }
    }

    /// Makes its external transition, likewise.
    pub async fn external(&mut self, elapsed: Span, inbox: &[(InPort, M)]) -> Result<(), Error> {
        match &mut self.place {
            Place::Local(model, inputs, _) => {
                let room = fill_bag(inbox.to_vec(), *inputs)?;
                guarded(|| {
                    check_elapsed(model.as_ref(), elapsed)
                        .map(|()| _ = model.external(elapsed, room.0.bag(room.1)))
                })?
            }
            Place::Remote(object) => {
                let call = object.call(basic::EXTERNAL_TRANSITION, |mut params| {
                    params.set_elapsed(elapsed.0);
                    let mut message = params.init_message(inbox.len() as u32);
                    for (at, (port, value)) in (0..).zip(inbox) {
                        message.reborrow().get(at).set_port(port.0);
                        value.write(message.reborrow().get(at).init_value())?;
                    }
                    Ok(())
                });
                call.await.map(drop)
            }
        }
    }
}

/// A bag for a model with so many inputs.
pub(crate) fn fill_bag<M>(
    items: Vec<(InPort, M)>,
    inputs: usize,
) -> Result<(Mailroom<M>, Mailbox), Error> {
    match items.iter().map(|(port, _)| port.0 as usize).max() {
        None => Err(Error::BadArguments("the message is empty".into())),
        Some(port) if port >= inputs => {
            Err(Error::BadArguments(format!("the model has no input {port}")))
        }
        Some(_) => Ok(Mailroom::with_bag(items)),
    }
}

pub(crate) fn check_elapsed<M>(model: &dyn Component<M>, elapsed: Span) -> Result<(), Error> {
    if elapsed > model.wake().advance {
        return Err(Error::BadArguments(
            "more time has elapsed than the model's time advance".into(),
        ));
    }
    Ok(())
}

fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, Error> {
    attempt(work).map_err(raised)
}

fn raised(error: impl ToString) -> Error {
    Error::Raised(error.to_string())
}
