use std::marker::PhantomData;
use std::sync::Arc;

use capnp::traits::Owned;
use supplyline_schema::orb_capnp::object_ref;

use crate::envelope::Received;
use crate::link::Link;
use crate::{Error, Object, Peer};

/// An incoming call. Exactly one answer leaves for it, at the latest when it is dropped.
pub(crate) struct Call {
    pub(crate) message: Received,
    link: Arc<Link>,
    id: u64,
    answered: bool,
}

impl Call {
    pub(crate) fn new(id: u64, message: Received, link: Arc<Link>) -> Self {
        Self { message, link, id, answered: false }
    }

    pub(crate) fn fail(mut self, error: &Error) {
        self.send_failure(error);
    }

    fn send_failure(&mut self, error: &Error) {
        self.answered = true;
        self.link.say(self.id, |envelope| error.write(envelope.init_failure()));
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        if !self.answered {
            self.send_failure(&Error::Abandoned);
        }
    }
}

/// A call that waits for its answer, with parameters `P` and results `R`.
///
/// It can be moved to any thread. Dropping it fails the call with [`Error::Abandoned`].
pub struct Request<P, R> {
    call: Call,
    signature: PhantomData<fn(P) -> R>,
}

impl<P: Owned, R: Owned> Request<P, R> {
    pub(crate) fn new(call: Call) -> Self {
        Self { call, signature: PhantomData }
    }

    /// The key that was called, which tells apart the objects of one family.
    pub fn key(&self) -> Result<&str, Error> {
        Ok(self.call.message.call()?.get_object()?.to_str()?)
    }

    /// The parameters.
    pub fn params(&self) -> Result<P::Reader<'_>, Error> {
        Ok(self.call.message.call()?.get_params().get_as()?)
    }

    /// The object that a reference among the parameters stands for.
    pub fn object(&self, reference: object_ref::Reader<'_>) -> Result<Object, Error> {
        Object::read(reference, &self.call.message, &self.call.link)
    }

    /// The broker that made the call.
    pub fn caller(&self) -> Peer {
        Peer(Arc::clone(&self.call.link))
    }

    /// Answers with the results that `serve` writes, or with the error that it returns.
    pub fn answer(
        mut self,
        serve: impl FnOnce(P::Reader<'_>, R::Builder<'_>) -> Result<(), Error>,
    ) {
        let frame = self.call.link.seal(self.call.id, |envelope| {
            serve(self.params()?, envelope.init_results().init_as())
        });
        match frame {
            Ok(frame) => {
                self.call.answered = true;
                self.call.link.send(frame);
            }
            Err(error) => self.fail(&error),
        }
    }

    /// Answers with an error.
    ///
    /// A malformed message reaches the caller as [`Error::BadArguments`], and an error about a
    /// connection or a deadline as [`Error::Raised`].
    pub fn fail(self, error: &Error) {
        self.call.fail(error);
    }
}
