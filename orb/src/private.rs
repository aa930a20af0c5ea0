//! A DEALER of the `zeromq` crate, for a socket in a folder that no other user can enter.
//!
//! `zeromq` locks its table of peers asynchronously to connect or send, and synchronously to
//! disconnect. A disconnection that queues behind a waiting task blocks the thread which that task
//! needs. No task is ever left waiting here: each socket has one peer, has connected before anyone
//! else sees it, and has its sends polled only once.

use std::sync::Arc;

use bytes::Bytes;
use futures::{FutureExt, StreamExt};
use parking_lot::Mutex;
use zeromq::{
    DealerSendHalf, DealerSocket, MultiPeerBackend, Socket, SocketEvent, SocketOptions, SocketRecv,
    SocketSend, ZmqMessage,
};

use crate::broker::Broker;
use crate::gate::Pulse;
use crate::gate::framing::Breach;
use crate::link::Link;
use crate::transport::{Outlet, Way};
use crate::{Endpoint, Error};

/// The sending side of a link.
pub(crate) struct Dealer {
    socket: Mutex<DealerSendHalf>,
    backend: Arc<dyn MultiPeerBackend>,
}

impl Dealer {
    pub(crate) fn send(&self, frame: Bytes) -> Result<(), Error> {
        // The link keeps the queue from filling, so only a send to a lost peer could wait.
        match self.socket.lock().send(frame.into()).now_or_never() {
            Some(Ok(())) => Ok(()),
            _ => Err(Error::Disconnected),
        }
    }

    pub(crate) fn hang_up(&self) {
        self.backend.shutdown();
    }
}

/// Connects a DEALER.
pub(crate) async fn dial(broker: &Arc<Broker>, endpoint: &Endpoint) -> Result<Arc<Link>, Error> {
    let peer = endpoint.to_string();
    let mut options = SocketOptions::default();
    // The default buffer is smaller than most envelopes.
    options.connect_timeout(broker.patience).read_buffer(1 << 10, 64 << 10, 2);
    let mut socket = DealerSocket::with_options(options);
    let mut events = socket.monitor();
    socket.connect(&peer).await.map_err(|error| Error::Unreachable {
        endpoint: endpoint.clone(),
        reason: error.to_string(),
    })?;
    let backend = socket.backend();
    let (sender, mut receiver) = socket.split();
    let way = Way::Private(Dealer { socket: Mutex::new(sender), backend });
    let outlet = Outlet { way, peer, local: None, pulse: Pulse::default() };
    let link = broker.adopt(outlet, Some(endpoint.clone()));

    let (read, watched) = (Arc::clone(&link), Arc::clone(&link));
    let reading = broker.runtime.spawn(async move {
        while let Ok(message) = receiver.recv().await {
            deliver(&read, message);
        }
        read.close(Error::Disconnected);
    });
    broker.runtime.spawn(async move {
        // `recv` outwaits a departure, which it reports here once it has read the last frame.
        // A failed write reports it at once, and drops what is unread.
        let departure = async {
            while !matches!(events.next().await, None | Some(SocketEvent::Disconnected(_))) {}
        };
        tokio::select! {
            _ = watched.lost() => {}
            () = departure => watched.close(Error::Disconnected),
        }
        reading.abort();
    });
    Ok(link)
}

fn deliver(link: &Arc<Link>, message: ZmqMessage) {
    let mut frames = message.into_vecdeque();
    match frames.pop_back() {
        Some(frame) if frames.is_empty() => link.receive(frame),
        _ => link.close(Error::Malformed(Breach::Multipart.to_string())),
    }
}
