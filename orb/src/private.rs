//! Sockets of the `zeromq` crate, for ipc in a folder that no other user can enter.
//!
//! `zeromq` locks its table of peers asynchronously to connect or send, and synchronously to
//! disconnect. A disconnection that queues behind a waiting task blocks the thread which that task
//! needs. So no task may ever be left waiting for the table:
//!
//! - A ROUTER runs only on a single-threaded runtime, and other threads send it orders. Its table
//!   is then never found locked.
//! - A DEALER has connected before anyone else sees it, and a send is polled only once.

use std::os::unix::net::UnixListener;
use std::sync::Arc;

use bytes::Bytes;
use futures::{FutureExt, StreamExt};
use hashbrown::HashMap;
use parking_lot::Mutex;
use tokio::sync::{mpsc, oneshot};
use zeromq::util::PeerIdentity;
use zeromq::{
    DealerSendHalf, DealerSocket, MultiPeerBackend, RouterSocket, Socket, SocketEvent,
    SocketOptions, SocketRecv, SocketSend, ZmqMessage, ZmqResult,
};

use crate::broker::Broker;
use crate::link::Link;
use crate::transport::Outlet;
use crate::{Endpoint, Error};

/// A frame for the peer with this identity, or `None` to hang up on it.
type Order = (Bytes, Option<Bytes>);

/// The sending side of a link.
pub(crate) enum Half {
    Dealer(Mutex<DealerSendHalf>, Arc<dyn MultiPeerBackend>),
    Router(mpsc::UnboundedSender<Order>, Bytes),
}

impl Half {
    pub(crate) fn send(&self, frame: Bytes) -> Result<(), Error> {
        let sent = match self {
            // The link keeps the queue from filling, so only a send to a lost peer could wait.
            Self::Dealer(socket, _) => {
                matches!(socket.lock().send(frame.into()).now_or_never(), Some(Ok(())))
            }
            Self::Router(orders, identity) => orders.send((identity.clone(), Some(frame))).is_ok(),
        };
        if sent { Ok(()) } else { Err(Error::Disconnected) }
    }

    pub(crate) fn hang_up(&self) {
        match self {
            Self::Dealer(_, backend) => backend.shutdown(),
            Self::Router(orders, identity) => drop(orders.send((identity.clone(), None))),
        }
    }
}

/// Serves `listener` with a ROUTER until `stop` ends. The broker's runtime must have one thread.
pub(crate) fn listen(broker: &Arc<Broker>, listener: UnixListener, stop: oneshot::Receiver<()>) {
    let owner = Arc::clone(broker);
    broker.runtime.spawn(async move {
        if let Err(error) = route(&owner, listener, stop).await {
            owner.journal.refused("ipc", &error);
        }
    });
}

async fn route(
    broker: &Arc<Broker>,
    listener: UnixListener,
    mut stop: oneshot::Receiver<()>,
) -> ZmqResult<()> {
    let mut socket = RouterSocket::new();
    let mut events = socket.monitor();
    socket.bind_listener(listener).await?;
    let backend = socket.backend();
    let (mut sender, mut receiver) = socket.split();
    let (orders, mut inbox) = mpsc::unbounded_channel::<Order>();
    let mut links: HashMap<Bytes, Arc<Link>> = HashMap::new();
    loop {
        tokio::select! {
            // Frames come before departures, so that either end's last words get through.
            biased;
            Some((identity, frame)) = inbox.recv() => {
                let sent = frame.is_some_and(|frame| {
                    let mut message = ZmqMessage::from(frame);
                    message.push_front(identity.clone());
                    matches!(sender.send(message).now_or_never(), Some(Ok(())))
                });
                if !sent && let Some(link) = links.remove(&identity) {
                    link.close(Error::Disconnected);
                    backend.peer_disconnected(&PeerIdentity::try_from(identity)?);
                }
            }
            message = receiver.recv() => {
                let message = message?;
                let Some(identity) = message.get(0) else { continue };
                let link = links.entry(identity.clone()).or_insert_with(|| {
                    let half = Half::Router(orders.clone(), identity.clone());
                    broker.adopt(Outlet::private(half, "ipc".into()), None)
                });
                deliver(link, message, 2);
            }
            Some(event) = events.next() => {
                if let SocketEvent::Disconnected(identity) = event
                    && let Some(link) = links.remove(&Bytes::from(identity))
                {
                    link.close(Error::Disconnected);
                }
            }
            _ = &mut stop => return Ok(()),
        }
    }
}

/// Connects a DEALER.
pub(crate) async fn dial(broker: &Arc<Broker>, endpoint: &Endpoint) -> Result<Arc<Link>, Error> {
    let peer = endpoint.to_string();
    let mut options = SocketOptions::default();
    options.connect_timeout(broker.patience);
    let mut socket = DealerSocket::with_options(options);
    let mut events = socket.monitor();
    socket.connect(&peer).await.map_err(|error| Error::Unreachable {
        endpoint: endpoint.clone(),
        reason: error.to_string(),
    })?;
    let backend = socket.backend();
    let (sender, mut receiver) = socket.split();
    let half = Half::Dealer(Mutex::new(sender), backend);
    let link = broker.adopt(Outlet::private(half, peer), Some(endpoint.clone()));

    let (read, watched) = (Arc::clone(&link), Arc::clone(&link));
    let reading = broker.runtime.spawn(async move {
        loop {
            tokio::select! {
                biased;
                message = receiver.recv() => match message {
                    Ok(message) => deliver(&read, message, 1),
                    Err(_) => break,
                },
                Some(event) = events.next() => {
                    if matches!(event, SocketEvent::Disconnected(_)) {
                        break;
                    }
                }
            }
        }
        read.close(Error::Disconnected);
    });
    broker.runtime.spawn(async move {
        watched.lost().await;
        reading.abort();
    });
    Ok(link)
}

/// Hands over the envelope, which is the last of a message's `frames`.
fn deliver(link: &Arc<Link>, message: ZmqMessage, frames: usize) {
    let whole = message.len() == frames;
    match message.into_vecdeque().pop_back() {
        Some(frame) if whole => link.receive(frame),
        _ => link.close(Error::Malformed("an envelope is a single frame".into())),
    }
}
