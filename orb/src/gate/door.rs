//! A listening socket, and the handshakes that are under way at it.

use std::future::poll_fn;
use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};
use std::time::Duration;

use hashbrown::HashMap;
use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpStream, UnixListener, UnixStream};
use tokio::sync::{Semaphore, oneshot};
use tokio::task::{AbortHandle, JoinSet, yield_now};
use tokio::time::{sleep, timeout};

use super::handshake::{self, Connection, Failure};
use super::traffic;
use crate::broker::Broker;

// Together they stay below the usual limit of 1,024 open files.
const HANDSHAKES: usize = 256;
const KEYLESS_CONNECTIONS: usize = 512;

/// The wait after accepting has failed, which is mostly for want of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(20);

pub(crate) enum Door {
    Tcp(TcpListener),
    Ipc(UnixListener),
}

enum Arrival {
    Tcp(TcpStream, SocketAddr),
    Ipc(UnixStream),
}

/// Accepts connections until `stop` ends. The socket closes as soon as the result is dropped, so
/// that its port can be bound again at once.
pub(crate) fn listen(
    broker: &Arc<Broker>,
    door: Door,
    stop: oneshot::Receiver<()>,
) -> Arc<Mutex<Door>> {
    let keyed = broker.tls.is_some() && matches!(door, Door::Tcp(_));
    let door = Arc::new(Mutex::new(door));
    let porch = Porch {
        broker: Arc::clone(broker),
        handshakes: JoinSet::new(),
        waiting: Vec::new(),
        places: (!keyed).then(|| Arc::new(Semaphore::new(KEYLESS_CONNECTIONS))),
    };
    broker.runtime.spawn(porch.attend(Arc::downgrade(&door), stop));
    door
}

fn poll_arrival(door: &Weak<Mutex<Door>>, cx: &mut Context<'_>) -> Poll<io::Result<Arrival>> {
    let Some(door) = door.upgrade() else { return Poll::Pending };
    match &*door.lock() {
        Door::Tcp(socket) => socket.poll_accept(cx).map_ok(|(it, from)| Arrival::Tcp(it, from)),
        Door::Ipc(socket) => socket.poll_accept(cx).map_ok(|(it, _)| Arrival::Ipc(it)),
    }
}

/// Where connections wait until they have finished their handshake.
struct Porch {
    broker: Arc<Broker>,
    handshakes: JoinSet<Result<Connection, Failure>>,
    /// Oldest first, each with its address if it came over TCP.
    waiting: Vec<(AbortHandle, Option<SocketAddr>)>,
    /// `None` if only holders of the key get in.
    places: Option<Arc<Semaphore>>,
}

impl Porch {
    async fn attend(mut self, door: Weak<Mutex<Door>>, mut stop: oneshot::Receiver<()>) {
        loop {
            tokio::select! {
                biased;
                _ = &mut stop => return,
                Some(ended) = self.handshakes.join_next_with_id() => {
                    let id = ended.as_ref().map_or_else(|error| error.id(), |(id, _)| *id);
                    if let Some(at) = self.waiting.iter().position(|(task, _)| task.id() == id) {
                        let (_, from) = self.waiting.remove(at);
                        self.conclude(ended.map_or(Err(Failure::Closed), |(_, end)| end), from);
                    }
                }
                arrival = poll_fn(|cx| poll_arrival(&door, cx)) => match arrival {
                    Ok(arrival) => {
                        self.begin(arrival);
                        // Handshakes under way get a turn for each newcomer, however fast they come.
                        yield_now().await;
                    }
                    Err(error) => {
                        self.broker.journal.refused("a newcomer", &error);
                        self.make_room();
                        sleep(ACCEPT_PAUSE).await;
                    }
                },
            }
        }
    }

    fn begin(&mut self, arrival: Arrival) {
        if self.waiting.len() >= HANDSHAKES {
            self.make_room();
        }
        let from = match &arrival {
            Arrival::Tcp(_, from) => Some(*from),
            Arrival::Ipc(_) => None,
        };
        let broker = Arc::clone(&self.broker);
        let task = self.handshakes.spawn(async move {
            let handshake = async {
                match arrival {
                    Arrival::Tcp(stream, _) => handshake::accept_tcp(&broker, stream).await,
                    Arrival::Ipc(stream) => handshake::accept_ipc(stream).await,
                }
            };
            timeout(broker.patience, handshake).await.unwrap_or(Err(Failure::Late))
        });
        self.waiting.push((task, from));
    }

    /// Ends the oldest handshake of the host that has most, so a flood displaces only itself.
    fn make_room(&mut self) {
        let host = |from: &Option<SocketAddr>| from.map(|from| from.ip());
        let mut counts: HashMap<Option<IpAddr>, usize> = HashMap::new();
        for (_, from) in &self.waiting {
            *counts.entry(host(from)).or_default() += 1;
        }
        let most = counts.values().max();
        if let Some(at) = self.waiting.iter().position(|(_, from)| counts.get(&host(from)) == most)
        {
            let (task, from) = self.waiting.remove(at);
            task.abort();
            self.broker.journal.refused(&name(from), &"too many handshakes are under way");
        }
    }

    fn conclude(&self, handshake: Result<Connection, Failure>, from: Option<SocketAddr>) {
        let (journal, name) = (&self.broker.journal, name(from));
        match handshake {
            Ok(connection) => {
                match self.places.clone().map(Semaphore::try_acquire_owned).transpose() {
                    Ok(place) => drop(traffic::start(&self.broker, connection, name, None, place)),
                    Err(_) => journal.refused(&name, &"too many connections are open"),
                }
            }
            Err(Failure::Left) => {}
            Err(failure) => journal.refused(&name, &failure),
        }
    }
}

fn name(from: Option<SocketAddr>) -> String {
    from.map_or_else(|| "ipc".into(), |from| format!("tcp://{from}"))
}
