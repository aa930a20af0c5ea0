//! The calling side: peers, object references and replies.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use capnp::traits::Owned;
use supplyline_schema::Method;
use supplyline_schema::orb_capnp::{envelope, object_ref};

use crate::broker::Broker;
use crate::envelope::{Received, seal};
use crate::link::Link;
use crate::{Endpoint, EndpointError, Error};

/// The broker at the other end of a connection.
#[derive(Clone)]
pub struct Peer(pub(crate) Arc<Link>);

impl Peer {
    /// The object that the peer hosts under `key`. Whether there is one shows at the first call.
    pub fn object(&self, key: &str) -> Object {
        let (host, endpoint) = (self.0.peer_id(), self.0.dialled.clone());
        Object::new(Target { key: key.into(), host, endpoint, route: Route::Link(self.0.clone()) })
    }

    /// Whether both are the same connection.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Why the connection ended, if it has.
    pub fn loss(&self) -> Option<Error> {
        self.0.loss()
    }

    /// Waits until the connection ends, and says why it did.
    pub async fn lost(&self) -> Error {
        self.0.lost().await
    }
}

/// A reference to an object, wherever it is, and the stub through which it is called.
#[derive(Clone)]
pub struct Object {
    target: Arc<Target>,
    deadline: Option<Duration>,
}

struct Target {
    key: Box<str>,
    host: u64,
    endpoint: Option<Endpoint>,
    route: Route,
}

enum Route {
    Link(Arc<Link>),
    Dial(Arc<Broker>, Endpoint),
}

impl Object {
    fn new(target: Target) -> Self {
        Self { target: Arc::new(target), deadline: None }
    }

    /// The same object, with calls that fail when no answer has come within `deadline`.
    #[must_use]
    pub fn with_deadline(&self, deadline: Duration) -> Self {
        Self { target: Arc::clone(&self.target), deadline: Some(deadline) }
    }

    /// Calls `method` with the parameters that `fill` writes.
    ///
    /// They are written at once and sent when the future is first polled. It does not borrow the
    /// object, so any number of calls can be in flight together.
    pub fn call<P: Owned, R: Owned, F: FnOnce(P::Builder<'_>) -> Result<(), Error>>(
        &self,
        method: Method<P, R>,
        fill: F,
    ) -> impl Future<Output = Result<Reply<R>, Error>> + Send + use<P, R, F> {
        self.send(method, self.seal(method, fill))
    }

    /// As [`Object::call`], with a future that can outlive whatever `fill` borrows.
    pub fn call_detached<P: Owned + 'static, R: Owned + 'static>(
        &self,
        method: Method<P, R>,
        fill: impl FnOnce(P::Builder<'_>) -> Result<(), Error>,
    ) -> futures::future::BoxFuture<'static, Result<Reply<R>, Error>> {
        Box::pin(self.send(method, self.seal(method, fill)))
    }

    /// The id and the frame of a call.
    pub(crate) fn seal<P: Owned, R>(
        &self,
        method: Method<P, R>,
        fill: impl FnOnce(P::Builder<'_>) -> Result<(), Error>,
    ) -> (u64, Result<Bytes, Error>) {
        let broker = self.target.broker();
        let id = broker.next_call_id();
        let frame = seal(id, broker.id, |envelope| {
            let mut call = envelope.init_call();
            call.set_object(&*self.target.key);
            call.set_interface(method.interface);
            call.set_method(method.ordinal);
            fill(call.init_params().init_as())
        });
        (id, frame)
    }

    /// The second half of [`Object::call`]. Its future borrows nothing that the parameters did.
    pub(crate) fn send<P, R>(
        &self,
        method: Method<P, R>,
        (id, frame): (u64, Result<Bytes, Error>),
    ) -> impl Future<Output = Result<Reply<R>, Error>> + Send + use<P, R> {
        let (Self { target, deadline }, name) = (self.clone(), method.name);
        async move {
            let exchange = async {
                let link = match &target.route {
                    Route::Link(link) => Arc::clone(link),
                    Route::Dial(broker, endpoint) => Box::pin(broker.link_to(endpoint)).await?,
                };
                let message = link.call(id, frame?).await?;
                if let envelope::Failure(failure) = message.envelope()?.which()? {
                    return Err(Error::read(failure?, name)?);
                }
                Ok(Reply { message, link, results: PhantomData })
            };
            match deadline {
                None => exchange.await,
                Some(limit) => (tokio::time::timeout(limit, exchange).await)
                    .unwrap_or(Err(Error::DeadlineExceeded(limit))),
            }
        }
    }

    /// Writes the reference, to pass it as a parameter or a result.
    pub fn write(&self, mut to: object_ref::Builder<'_>) {
        let Target { key, host, endpoint, .. } = &*self.target;
        let broker = self.target.broker();
        to.set_key(&**key);
        to.set_broker(*host);
        // Our own broker may have begun to listen since the reference was made.
        let endpoint = if *host == broker.id { broker.endpoint() } else { endpoint.clone() };
        if let Some(endpoint) = endpoint {
            to.set_endpoint(endpoint.to_string());
        }
    }

    /// Reads a reference that came over `link` in `message`.
    pub(crate) fn read(
        from: object_ref::Reader<'_>,
        message: &Received,
        link: &Arc<Link>,
    ) -> Result<Self, Error> {
        let key = from.get_key()?.to_str()?;
        let host = from.get_broker();
        let endpoint = match from.get_endpoint()?.to_str()? {
            "" => None,
            text => Some(text.parse().map_err(|e: EndpointError| Error::Malformed(e.to_string()))?),
        };
        let route = if host == link.broker.id {
            Route::Link(link.broker.local_link())
        } else if host == message.envelope()?.get_sender() {
            Route::Link(Arc::clone(link))
        } else {
            let endpoint = endpoint.clone().ok_or_else(|| Error::NoRoute(key.to_owned()))?;
            Route::Dial(Arc::clone(&link.broker), endpoint)
        };
        Ok(Self::new(Target { key: key.into(), host, endpoint, route }))
    }
}

impl Target {
    fn broker(&self) -> &Broker {
        match &self.route {
            Route::Link(link) => &link.broker,
            Route::Dial(broker, _) => broker,
        }
    }
}

impl fmt::Debug for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Object").field(&self.target.key).finish()
    }
}

/// The answer to a call, holding the struct `R`.
pub struct Reply<R> {
    message: Received,
    link: Arc<Link>,
    results: PhantomData<fn() -> R>,
}

impl<R: Owned> Reply<R> {
    /// The results.
    pub fn results(&self) -> Result<R::Reader<'_>, Error> {
        match self.message.envelope()?.which()? {
            envelope::Results(results) => Ok(results.get_as()?),
            _ => Err(Error::Malformed("the envelope holds no results".into())),
        }
    }

    /// The object that a reference among the results stands for.
    pub fn object(&self, reference: object_ref::Reader<'_>) -> Result<Object, Error> {
        Object::read(reference, &self.message, &self.link)
    }
}

impl<R> fmt::Debug for Reply<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply").finish_non_exhaustive()
    }
}
