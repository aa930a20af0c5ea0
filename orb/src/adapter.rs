//! The object adapter, which finds the handler of each incoming call.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use capnp::traits::Owned;
use dashmap::DashMap;
use supplyline_schema::Method;
use supplyline_schema::methods::reflection::DESCRIBE;
use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore};

use crate::naming::{self, BROKER, NAMING};
use crate::request::Call;
use crate::{Directory, Error, Request, relay};

/// The calls that a broker may be relaying or looking up at once. It is below the calls that may be
/// in flight to one peer, so relays leave room for our own calls and a circle of them fails.
const ERRANDS: usize = 512;

type Handler = Arc<dyn Fn(Call) + Send + Sync>;

/// The serving side of an object: a handler for each method, from any number of interfaces.
#[derive(Default)]
pub struct Skeleton {
    // An object has a handful of methods, so a scan beats a hash.
    handlers: Vec<((u64, u16), &'static str, Handler)>,
    pub(crate) members: Option<Members>,
}

/// Who belongs to a family of keys.
#[derive(Clone)]
pub(crate) enum Members {
    Listed(Arc<dyn Fn() -> Vec<String> + Send + Sync>),
    Mounted(Arc<dyn Directory>),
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
        self.handlers.retain(|(served, ..)| *served != selector);
        let handler = Arc::new(move |call| handler(Request::new(call)));
        self.handlers.push((selector, method.name, handler));
        self
    }

    /// Tells the naming service the members of the family that this skeleton serves, without the
    /// family's prefix. `names` is called off the runtime's threads, so it may wait for a lock.
    #[must_use]
    pub fn listing(mut self, names: impl Fn() -> Vec<String> + Send + Sync + 'static) -> Self {
        self.members = Some(Members::Listed(Arc::new(names)));
        self
    }

    pub(crate) fn methods(&self) -> impl Iterator<Item = ((u64, u16), &'static str)> {
        self.handlers.iter().map(|(selector, name, _)| (*selector, *name))
    }

    fn handler(&self, selector: (u64, u16)) -> Option<Handler> {
        let (.., handler) = self.handlers.iter().find(|(served, ..)| *served == selector)?;
        Some(Arc::clone(handler))
    }
}

pub(crate) struct Adapter {
    pub(crate) objects: DashMap<String, Skeleton>,
    /// Held while names are gathered, so that a million of them are in memory only once.
    pub(crate) census: Mutex<()>,
    errands: Arc<Semaphore>,
}

impl Default for Adapter {
    fn default() -> Self {
        let errands = Arc::new(Semaphore::new(ERRANDS));
        Self { objects: DashMap::new(), census: Mutex::new(()), errands }
    }
}

impl Adapter {
    pub(crate) fn dispatch(&self, call: Call) {
        match self.handler(&call) {
            // Unwinding drops the call, which tells the caller; other peers are still served.
            Ok(handler) => drop(catch_unwind(AssertUnwindSafe(|| handler(call)))),
            Err(error) => call.fail(&error),
        }
    }

    /// Looks at the skeleton that serves `key`, and at the member's name if it serves a family.
    ///
    /// The map is locked meanwhile, so `look` must run no servant's code.
    pub(crate) fn look_up<T>(
        &self,
        key: &str,
        look: impl FnOnce(&Skeleton, Option<&str>) -> T,
    ) -> Option<T> {
        let family = key.find('/').map(|slash| key.split_at(slash + 1));
        if let Some(skeleton) = self.objects.get(key) {
            return Some(look(&skeleton, family.map(|(_, name)| name).filter(|n| n.is_empty())));
        }
        let (prefix, name) = family?;
        Some(look(&*self.objects.get(prefix)?, Some(name)))
    }

    /// A place for a call that the broker itself answers later.
    pub(crate) fn errand(&self) -> Result<OwnedSemaphorePermit, Error> {
        (Arc::clone(&self.errands).try_acquire_owned())
            .map_err(|_| Error::Raised(format!("the broker is busy with {ERRANDS} other calls")))
    }

    /// The handler is cloned out of the map, so that it may itself activate objects.
    fn handler(&self, call: &Call) -> Result<Handler, Error> {
        let call = call.message.call()?;
        let key = call.get_object()?.to_str()?;
        let selector @ (interface, ordinal) = (call.get_interface(), call.get_method());
        let found = self.look_up(key, |skeleton, member| match (&skeleton.members, member) {
            (Some(Members::Mounted(directory)), Some(name)) => {
                let (directory, name) = (Arc::clone(directory), name.to_owned());
                Some(Arc::new(move |call| relay::forward(call, directory.find(&name))) as Handler)
            }
            _ => skeleton.handler(selector),
        });
        // A servant may take the broker's key too, as a simulator of that name would.
        let found = match found {
            None | Some(None) if key == BROKER => NAMING.handler(selector),
            found => found.ok_or_else(|| Error::NoSuchObject(key.to_owned()))?,
        };
        match found {
            Some(handler) => Ok(handler),
            None if selector == (DESCRIBE.interface, DESCRIBE.ordinal) => {
                Ok(Arc::new(|call| naming::describe(Request::new(call))))
            }
            None => Err(Error::NoSuchMethod(format!("method {ordinal} of {interface:#x}"))),
        }
    }
}
