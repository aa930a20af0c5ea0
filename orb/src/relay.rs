//! Names for objects that live elsewhere, and the passing on of calls to them.

use std::sync::Arc;

use capnp::any_pointer::Owned as Untyped;
use supplyline_schema::Method;

use crate::adapter::Members;
use crate::request::Call;
use crate::{Error, Object, Orb, Request, Skeleton};

/// A changing set of named objects, for [`Orb::mount`]. Names are without the mount's prefix.
pub trait Directory: Send + Sync + 'static {
    /// All the names, in any order. It is called off the runtime's threads.
    fn names(&self) -> Vec<String>;

    /// The object of that name. It is called like a handler, so it must not block.
    fn find(&self, name: &str) -> Option<Object>;
}

impl Orb {
    /// Lists the names of `directory` under `prefix`, and relays every call for one of them to its
    /// object, which therefore needs no open port. [`Orb::deactivate`] undoes it.
    ///
    /// Parameters and results are passed on unread, so a reference among them is of use only if its
    /// broker listens.
    ///
    /// # Panics
    ///
    /// Unless the prefix ends with its only slash, as `atomic/` does.
    pub fn mount(&self, prefix: &str, directory: impl Directory) {
        let is_family = prefix.split_once('/').is_some_and(|(_, rest)| rest.is_empty());
        assert!(is_family, "the prefix {prefix:?} must end with its only slash");
        let mut skeleton = Skeleton::new();
        skeleton.members = Some(Members::Mounted(Arc::new(directory)));
        self.activate(prefix, skeleton);
    }
}

/// Makes the same call on `target`, and answers with whatever comes back.
pub(crate) fn forward(call: Call, target: Option<Object>) {
    let selector = call.message.call().map(|call| (call.get_interface(), call.get_method()));
    let request = Request::<Untyped, Untyped>::new(call);
    let caller = request.caller();
    let broker = Arc::clone(&caller.0.broker);
    let prepare = || -> Result<_, Error> {
        let key = request.key()?.to_owned();
        let target = target.ok_or_else(|| Error::NoSuchObject(key.clone()))?;
        let (place, (interface, ordinal)) = (broker.adapter.errand()?, selector?);
        let method = Method::<Untyped, Untyped>::new(interface, ordinal, "the method");
        Ok((key, target, place, method))
    };
    let (key, target, place, method) = match prepare() {
        Ok(prepared) => prepared,
        Err(error) => return request.fail(&error),
    };
    broker.runtime.spawn(async move {
        let _place = place;
        let frame = target.seal(method, |mut to| Ok(to.set_as::<Untyped>(request.params()?)?));
        let call = target.send(method, frame);
        let outcome = tokio::select! {
            outcome = call => outcome,
            _ = caller.lost() => return,
        };
        match outcome {
            Ok(reply) => request.answer(|_, mut to| Ok(to.set_as::<Untyped>(reply.results()?)?)),
            Err(Error::NoSuchObject(_)) => request.fail(&Error::NoSuchObject(key)),
            Err(error) if error.is_lost_peer() => {
                request.fail(&Error::Raised(format!("the host of {key:?} is lost: {error}")));
            }
            Err(error) => request.fail(&error),
        }
    });
}
