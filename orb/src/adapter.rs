//! The object adapter, which finds the handler of each incoming call.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use capnp::traits::Owned;
use dashmap::DashMap;
use supplyline_schema::Method;

use crate::request::Call;
use crate::{Error, Request};

type Handler = Arc<dyn Fn(Call) + Send + Sync>;

/// The serving side of an object: a handler for each method, from any number of interfaces.
#[derive(Default)]
pub struct Skeleton {
    // An object has a handful of methods, so a scan beats a hash.
    handlers: Vec<((u64, u16), Handler)>,
}

impl Skeleton {
    /// A skeleton that serves nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Serves `method` with `handler`, which must not block. It may answer later, from any thread.
    #[must_use]
    pub fn on<P: Owned, R: Owned>(
        mut self,
        method: Method<P, R>,
        handler: impl Fn(Request<P, R>) + Send + Sync + 'static,
    ) -> Self {
        let selector = (method.interface, method.ordinal);
        self.handlers.retain(|(served, _)| *served != selector);
        self.handlers.push((selector, Arc::new(move |call| handler(Request::new(call)))));
        self
    }
}

#[derive(Default)]
pub(crate) struct Adapter {
    pub(crate) objects: DashMap<String, Skeleton>,
}

impl Adapter {
    pub(crate) fn dispatch(&self, call: Call) {
        match self.handler(&call) {
            // Unwinding drops the call, which tells the caller; other peers are still served.
            Ok(handler) => drop(catch_unwind(AssertUnwindSafe(|| handler(call)))),
            Err(error) => call.fail(&error),
        }
    }

    /// The handler is cloned out of the map, so that it may itself activate objects.
    fn handler(&self, call: &Call) -> Result<Handler, Error> {
        let call = call.message.call()?;
        let key = call.get_object()?.to_str()?;
        let skeleton = (self.objects.get(key))
            .or_else(|| self.objects.get(&key[..=key.find('/')?]))
            .ok_or_else(|| Error::NoSuchObject(key.to_owned()))?;
        let (interface, ordinal) = (call.get_interface(), call.get_method());
        match skeleton.handlers.iter().find(|(served, _)| *served == (interface, ordinal)) {
            Some((_, handler)) => Ok(Arc::clone(handler)),
            None => Err(Error::NoSuchMethod(format!("method {ordinal} of {interface:#x}"))),
        }
    }
}
