//! The ZeroMQ sockets under the links: a ROUTER for each listener, a DEALER for each dialled peer.

use std::io::{self, ErrorKind};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use futures::channel::mpsc;
use futures::lock::Mutex;
use futures::{FutureExt, StreamExt};
use hashbrown::HashMap;
use tokio::net::{TcpStream, UnixStream};
use zeromq::util::PeerIdentity;
use zeromq::{
    DealerRecvHalf, DealerSendHalf, DealerSocket, MultiPeerBackend, RouterSendHalf, RouterSocket,
    Socket, SocketEvent, SocketOptions, SocketRecv, SocketSend, ZmqMessage,
};

use crate::broker::Broker;
use crate::endpoint::Address;
use crate::link::Link;
use crate::{Endpoint, Error};

/// The sending side of a link.
pub(crate) struct Outlet {
    half: Half,
    backend: Arc<dyn MultiPeerBackend>,
}

#[derive(Clone)]
enum Half {
    Dealer(Arc<Mutex<DealerSendHalf>>),
    Router(RouterSendHalf, Bytes),
}

impl Outlet {
    pub(crate) fn send(&self, frame: Bytes, link: &Arc<Link>) {
        let (half, owner) = (self.half.clone(), Arc::clone(link));
        let mut sending = Box::pin(async move {
            let mut message = ZmqMessage::from(frame);
            let sent = match half {
                Half::Dealer(socket) => socket.lock().await.send(message).await,
                Half::Router(mut socket, identity) => {
                    message.push_front(identity);
                    socket.send(message).await
                }
            };
            if sent.is_err() {
                owner.close(Error::Disconnected);
            }
        });
        // The link keeps the queue from filling, so a send waits only when another thread happens
        // to be sending or connecting. It then has a place in line for `zeromq`'s table of peers, and
        // a disconnection blocks the runtime's thread behind it, so another thread must finish it.
        if (&mut sending).now_or_never().is_none() {
            let runtime = link.broker.runtime.clone();
            link.broker.runtime.spawn_blocking(move || runtime.block_on(sending));
        }
    }

    pub(crate) fn hang_up(&self) {
        match &self.half {
            Half::Dealer(_) => self.backend.shutdown(),
            Half::Router(_, identity) => {
                if let Ok(identity) = PeerIdentity::try_from(identity.clone()) {
                    self.backend.peer_disconnected(&identity);
                }
            }
        }
    }
}

/// Binds a ROUTER, and returns where it listens and the work of reading from it.
pub(crate) async fn listen(
    broker: &Arc<Broker>,
    endpoint: &Endpoint,
) -> Result<(Endpoint, impl Future<Output = ()> + use<>), Error> {
    let failed = |reason: String| Error::Listen { endpoint: endpoint.clone(), reason };
    if let Some(path) = endpoint.path() {
        remove_if_stale(path).await.map_err(|error| failed(error.to_string()))?;
    }
    let mut socket = RouterSocket::new();
    let events = socket.monitor();
    let bound = socket.bind(&endpoint.to_string()).await.map_err(|error| failed(reason(error)))?;
    let mut endpoint = endpoint.clone();
    if let (Address::Tcp(address), zeromq::Endpoint::Tcp(_, port)) = (&mut endpoint.0, bound) {
        address.set_port(port);
    }
    Ok((endpoint, read_router(Arc::clone(broker), socket, events)))
}

/// Clears away the socket file of a process that was killed. Any other file is left alone.
async fn remove_if_stale(path: &Path) -> io::Result<()> {
    match std::fs::symlink_metadata(path) {
        Ok(found) if found.file_type().is_socket() => match UnixStream::connect(path).await {
            Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
                std::fs::remove_file(path)
            }
            _ => Ok(()),
        },
        Ok(_) => Err(io::Error::other("a file that is not a socket is in the way")),
        Err(_) => Ok(()),
    }
}

async fn read_router(
    broker: Arc<Broker>,
    socket: RouterSocket,
    mut events: mpsc::Receiver<SocketEvent>,
) {
    let backend = socket.backend();
    let (sender, mut receiver) = socket.split();
    let mut links: HashMap<Bytes, Arc<Link>> = HashMap::new();
    loop {
        tokio::select! {
            // Frames come first, so that a peer's last words are read before its departure.
            biased;
            message = receiver.recv() => {
                let Ok(message) = message else { break };
                let Some(identity) = message.get(0) else { continue };
                let link = links.entry(identity.clone()).or_insert_with(|| {
                    let half = Half::Router(sender.clone(), identity.clone());
                    broker.adopt(Outlet { half, backend: Arc::clone(&backend) }, None)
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
        }
    }
}

/// Connects a DEALER, in one attempt.
pub(crate) async fn dial(broker: &Arc<Broker>, endpoint: &Endpoint) -> Result<Arc<Link>, Error> {
    let failed = |reason: String| Error::Connect { endpoint: endpoint.clone(), reason };
    // `zeromq` would hide an absent listener behind ever longer pauses, so knock first.
    let knock = match &endpoint.0 {
        Address::Tcp(address) if address.port() == 0 => {
            return Err(failed("port 0 is only for listening".into()));
        }
        Address::Tcp(address) => TcpStream::connect(address).await.map(drop),
        Address::Ipc(path) => UnixStream::connect(path).await.map(drop),
    };
    knock.map_err(|error| match error.kind() {
        ErrorKind::ConnectionRefused | ErrorKind::NotFound => Error::NotListening(endpoint.clone()),
        _ => failed(error.to_string()),
    })?;

    let mut options = SocketOptions::default();
    options.connect_timeout(broker.patience);
    let mut socket = DealerSocket::with_options(options);
    let events = socket.monitor();
    socket.connect(&endpoint.to_string()).await.map_err(|error| failed(reason(error)))?;
    let backend = socket.backend();
    let (sender, receiver) = socket.split();
    let half = Half::Dealer(Arc::new(Mutex::new(sender)));
    let link = broker.adopt(Outlet { half, backend }, Some(endpoint.clone()));
    let reading = broker.runtime.spawn(read_dealer(Arc::clone(&link), receiver, events));
    let watched = Arc::clone(&link);
    broker.runtime.spawn(async move {
        watched.lost().await;
        reading.abort();
    });
    // The pong names the peer, which references to its objects need.
    link.flush().await.map_err(|error| failed(error.to_string()))?;
    Ok(link)
}

async fn read_dealer(
    link: Arc<Link>,
    mut receiver: DealerRecvHalf,
    mut events: mpsc::Receiver<SocketEvent>,
) {
    loop {
        tokio::select! {
            biased;
            message = receiver.recv() => match message {
                Ok(message) => deliver(&link, message, 1),
                Err(_) => break,
            },
            Some(event) = events.next() => {
                if matches!(event, SocketEvent::Disconnected(_)) {
                    break;
                }
            }
        }
    }
    link.close(Error::Disconnected);
}

/// Hands over the envelope, which is the last of a message's `frames`.
fn deliver(link: &Arc<Link>, message: ZmqMessage, frames: usize) {
    let whole = message.len() == frames;
    match message.into_vecdeque().pop_back() {
        Some(frame) if whole => link.receive(frame),
        _ => link.close(Error::Malformed("an envelope is a single frame".into())),
    }
}

fn reason(error: zeromq::ZmqError) -> String {
    match error {
        zeromq::ZmqError::Network(error) => error.to_string(),
        other => other.to_string(),
    }
}
