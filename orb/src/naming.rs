//! The naming service and self-description, which every broker offers, and their stubs.

use std::sync::{Arc, LazyLock};

use capnp::traits::Owned;
use supplyline_schema::methods::{naming, reflection};
use supplyline_schema::orb_services_capnp::reflection::{describe_params, describe_results};

use crate::adapter::{Adapter, Members};
use crate::{Error, Object, Peer, Request, Skeleton};

/// The key of the naming service.
pub(crate) const BROKER: &str = "broker";

const PAGE_NAMES: usize = 16_384;
const PAGE_BYTES: usize = 1 << 20;

pub(crate) static NAMING: LazyLock<Skeleton> = LazyLock::new(|| {
    let skeleton = Skeleton::new().on(naming::LIST, |request| {
        aside(request, |request, adapter| {
            request.answer(|params, mut results| {
                let (prefix, after) = (params.get_prefix()?.to_str()?, params.get_after()?);
                let mut names = adapter.names(prefix);
                names.retain(|name| name.as_bytes() > after.as_bytes());
                results.set_more(keep_page(&mut names, params.get_limit() as usize));
                Ok(results.set_names(&names[..])?)
            });
        });
    });
    skeleton.on(naming::RESOLVE, |request| {
        aside(request, |request, adapter| {
            let home = Peer(request.caller().0.broker.local_link());
            request.answer(|params, results| {
                let name = params.get_name()?.to_str()?;
                adapter.confirm(name)?;
                home.object(name).write(results.init_object());
                Ok(())
            });
        });
    })
});

pub(crate) fn describe(request: Request<describe_params::Owned, describe_results::Owned>) {
    aside(request, |request, adapter| {
        let key = request.key().map(str::to_owned);
        request.answer(|_, results| {
            let key = key?;
            adapter.confirm(&key)?;
            let served = adapter.look_up(&key, |skeleton, _| skeleton.methods().collect());
            let mut methods: Vec<_> = served.unwrap_or_default();
            methods.extend(NAMING.methods().filter(|_| key == BROKER));
            methods.sort_by_key(|&(selector, name)| (name.split('.').next(), selector));
            let mut list = results.init_methods(methods.len() as u32);
            for (index, ((interface, ordinal), name)) in (0..).zip(methods) {
                let mut to = list.reborrow().get(index);
                to.set_interface(interface);
                to.set_method(ordinal);
                to.set_name(name);
            }
            Ok(())
        });
    });
}

/// Serves a request on a thread that may block, since a family may have a million names.
fn aside<P: Owned + 'static, R: Owned + 'static>(
    request: Request<P, R>,
    serve: fn(Request<P, R>, &Adapter),
) {
    let broker = Arc::clone(&request.caller().0.broker);
    let place = match broker.adapter.errand() {
        Ok(place) => place,
        Err(error) => return request.fail(&error),
    };
    broker.runtime.clone().spawn(async move {
        let (_place, _turn) = (place, broker.adapter.census.lock().await);
        if request.caller().loss().is_none() {
            let broker = Arc::clone(&broker);
            // A panic drops the request, which tells the caller.
            let _ = tokio::task::spawn_blocking(move || serve(request, &broker.adapter)).await;
        }
    });
}

/// Leaves the first page of `names` in order, and says whether there were more.
fn keep_page(names: &mut Vec<String>, limit: usize) -> bool {
    let limit = if limit == 0 { PAGE_NAMES } else { limit.min(PAGE_NAMES) };
    let cut = names.len() > limit;
    if cut {
        names.select_nth_unstable(limit);
        names.truncate(limit);
    }
    names.sort_unstable();
    names.dedup();
    let (before, mut bytes) = (names.len(), 0);
    names.retain(|name| {
        let fits = bytes < PAGE_BYTES;
        bytes += name.len();
        fits
    });
    cut || names.len() < before
}

impl Adapter {
    /// The names that begin with `prefix`. A family that lists no members stands for itself.
    fn names(&self, prefix: &str) -> Vec<String> {
        let entries: Vec<_> = (self.objects.iter())
            .filter(|entry| entry.key().starts_with(prefix) || prefix.starts_with(entry.key()))
            .map(|entry| (entry.key().clone(), entry.members.clone()))
            .collect();
        let mut names = vec![BROKER.to_owned()];
        for (key, members) in entries {
            let members = match members.filter(|_| key.ends_with('/')) {
                Some(Members::Listed(names)) => names(),
                Some(Members::Mounted(directory)) => directory.names(),
                None => vec![String::new()],
            };
            names.extend(members.into_iter().map(|member| [&*key, &member].concat()));
        }
        names.retain(|name| name.starts_with(prefix));
        names
    }

    /// Fails unless an object goes by `key`, as far as its family tells.
    fn confirm(&self, key: &str) -> Result<(), Error> {
        let family = self
            .look_up(key, |skeleton, name| skeleton.members.clone().zip(name.map(str::to_owned)));
        let known = match family {
            None => key == BROKER,
            Some(None) => true,
            Some(Some((Members::Listed(names), name))) => names().contains(&name),
            Some(Some((Members::Mounted(directory), name))) => directory.find(&name).is_some(),
        };
        if known { Ok(()) } else { Err(Error::NoSuchObject(key.to_owned())) }
    }
}

impl Peer {
    /// The names of the peer's objects that begin with `prefix`, in byte order.
    pub async fn names(&self, prefix: &str) -> Result<Vec<String>, Error> {
        let mut names: Vec<String> = Vec::new();
        loop {
            let call = self.object(BROKER).call(naming::LIST, |mut params| {
                params.set_prefix(prefix);
                params.set_after(names.last().map_or("", String::as_str));
                Ok(())
            });
            let reply = call.await?;
            let page = reply.results()?;
            let last = names.last().cloned();
            for name in page.get_names()? {
                names.push(name?.to_string()?);
            }
            if !page.get_more() {
                return Ok(names);
            }
            if names.last() <= last.as_ref() {
                return Err(Error::Malformed("the pages of names do not advance".into()));
            }
        }
    }

    /// As [`Peer::object`], but asks the peer whether there is such an object.
    pub async fn resolve(&self, name: &str) -> Result<Object, Error> {
        let call = self.object(BROKER).call(naming::RESOLVE, |mut params| {
            params.set_name(name);
            Ok(())
        });
        let reply = call.await?;
        reply.object(reply.results()?.get_object()?)
    }
}

/// A method that an object says it serves.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selector {
    /// The type id of the interface.
    pub interface: u64,
    /// The method's number within the interface.
    pub ordinal: u16,
    /// `Interface.method`, in the words of the object's broker.
    pub name: String,
}

impl Object {
    /// The methods that the object serves, by the name of their interface and then by ordinal.
    pub async fn describe(&self) -> Result<Vec<Selector>, Error> {
        let reply = self.call(reflection::DESCRIBE, |_| Ok(())).await?;
        let methods = reply.results()?.get_methods()?.iter().map(|method| {
            let name = method.get_name()?.to_string()?;
            Ok(Selector { interface: method.get_interface(), ordinal: method.get_method(), name })
        });
        methods.collect()
    }
}
