//! Binds and dials sockets, and decides which connections pass through the gate.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use tempfile::TempDir;
use tokio::net::{TcpListener, TcpSocket, TcpStream, UnixListener, UnixSocket, UnixStream};
use tokio::sync::{OwnedSemaphorePermit, oneshot};
use tokio::time::timeout;

use crate::broker::Broker;
use crate::endpoint::Address;
use crate::gate::{self, Door, Pulse};
use crate::link::Link;
use crate::{Endpoint, Error, private};

/// Connections that the system holds until they are accepted.
const BACKLOG: u32 = 1024;

/// The sending side of a link.
pub(crate) struct Outlet {
    pub(crate) way: Way,
    /// The other end, for the log.
    pub(crate) peer: String,
    /// Our end, if it is TCP.
    pub(crate) local: Option<SocketAddr>,
    pub(crate) pulse: Pulse,
}

pub(crate) enum Way {
    Gate(gate::Queue),
    Private(private::Dealer),
}

impl Outlet {
    /// Waits until a call of `bytes` may be sent.
    pub(crate) async fn room(&self, bytes: usize) -> Option<OwnedSemaphorePermit> {
        match &self.way {
            Way::Gate(queue) => queue.room(bytes).await,
            Way::Private(_) => None,
        }
    }

    pub(crate) fn send(
        &self,
        frame: Bytes,
        room: Option<OwnedSemaphorePermit>,
    ) -> Result<(), Error> {
        match &self.way {
            Way::Gate(queue) => queue.push(frame, room),
            Way::Private(dealer) => dealer.send(frame),
        }
    }

    pub(crate) fn hang_up(&self) {
        match &self.way {
            Way::Gate(queue) => queue.end(),
            Way::Private(dealer) => dealer.hang_up(),
        }
    }
}

/// A bound socket, which closes when this is dropped.
pub(crate) struct Listener {
    pub(crate) endpoint: Endpoint,
    /// The private folder that holds the socket file.
    pub(crate) folder: Option<TempDir>,
    _door: Arc<Mutex<Door>>,
    _stop: oneshot::Sender<()>,
}

impl Drop for Listener {
    fn drop(&mut self) {
        if let Some(path) = self.endpoint.path() {
            let _ = fs::remove_file(path);
        }
    }
}

fn require_key(broker: &Broker, endpoint: &Endpoint) -> Result<(), Error> {
    if broker.tls.is_none() && !endpoint.is_local() {
        return Err(Error::KeyNeeded(endpoint.clone()));
    }
    Ok(())
}

/// Listens on `endpoint`, which lies in `folder` if that is given.
pub(crate) async fn listen(
    broker: &Arc<Broker>,
    endpoint: &Endpoint,
    folder: Option<TempDir>,
) -> Result<Listener, Error> {
    require_key(broker, endpoint)?;
    let failed =
        |error: io::Error| Error::Listen { endpoint: endpoint.clone(), reason: error.to_string() };
    let (_stop, stopped) = oneshot::channel();
    let mut endpoint = endpoint.clone();
    let door = if let Some(path) = endpoint.path() {
        Door::Ipc(bind_ipc(path).await.map_err(failed)?)
    } else {
        let mut bound = Err(no_address());
        for address in resolve(broker, &endpoint).await.map_err(failed)? {
            bound = bound.or_else(|_| bind_tcp(address));
        }
        let socket = bound.map_err(failed)?;
        endpoint.set_port(socket.local_addr().map_err(failed)?.port());
        Door::Tcp(socket)
    };
    Ok(Listener { endpoint, folder, _door: gate::listen(broker, door, stopped), _stop })
}

fn bind_tcp(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // A restarted process must not wait for its old connections to time out.
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

async fn bind_ipc(path: &Path) -> io::Result<UnixListener> {
    remove_if_stale(path).await?;
    let socket = UnixSocket::new_stream()?;
    socket.bind(path)?;
    // Nobody can connect before it listens, so it is never open to others.
    fs::set_permissions(path, Permissions::from_mode(0o600))?;
    socket.listen(BACKLOG)
}

/// Clears away the socket file of a process that was killed. Any other file is left alone.
async fn remove_if_stale(path: &Path) -> io::Result<()> {
    match fs::symlink_metadata(path) {
        Ok(found) if found.file_type().is_socket() => match UnixStream::connect(path).await {
            Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
            _ => Ok(()),
        },
        Ok(_) => Err(io::Error::other("a file that is not a socket is in the way")),
        Err(_) => Ok(()),
    }
}

async fn resolve(broker: &Broker, endpoint: &Endpoint) -> io::Result<Vec<SocketAddr>> {
    match &endpoint.0 {
        Address::Tcp(address) => Ok(vec![*address]),
        Address::Named(host, port) => {
            // A resolver waits five seconds for each name server that is down.
            Ok(timeout(
                broker.patience.max(std::time::Duration::from_secs(20)),
                tokio::net::lookup_host((&**host, *port)),
            )
            .await??
            .collect())
        }
        Address::Ipc(_) => Err(no_address()),
    }
}

fn no_address() -> io::Error {
    io::Error::other("the name has no address")
}

/// Connects, in one attempt.
pub(crate) async fn dial(broker: &Arc<Broker>, endpoint: &Endpoint) -> Result<Arc<Link>, Error> {
    require_key(broker, endpoint)?;
    let hopeless = |reason: String| Error::Connect { endpoint: endpoint.clone(), reason };
    let unreachable = |reason: String| Error::Unreachable { endpoint: endpoint.clone(), reason };
    let failed = |error: io::Error| match error.kind() {
        ErrorKind::ConnectionRefused | ErrorKind::NotFound => Error::NotListening(endpoint.clone()),
        ErrorKind::PermissionDenied | ErrorKind::InvalidInput | ErrorKind::NotADirectory => {
            hopeless(error.to_string())
        }
        _ => unreachable(error.to_string()),
    };
    let link = if let Some(path) = endpoint.path() {
        let stream = UnixStream::connect(path).await.map_err(failed)?;
        if is_private(path, &stream).unwrap_or(false) {
            // That was only a knock: `zeromq` would hide an absent listener behind long pauses.
            drop(stream);
            private::dial(broker, endpoint).await?
        } else {
            gate::dial_ipc(broker, endpoint, stream).await?
        }
    } else if endpoint.port() == Some(0) {
        return Err(hopeless("port 0 is only for listening".into()));
    } else if endpoint.is_wildcard() {
        return Err(hopeless("that address is only for listening: name the host".into()));
    } else {
        let addresses = resolve(broker, endpoint).await;
        let mut stream = Err(no_address());
        for address in addresses.map_err(|error| unreachable(error.to_string()))? {
            if stream.is_err() {
                stream = (timeout(broker.patience, TcpStream::connect(address)).await)
                    .unwrap_or_else(|_| Err(ErrorKind::TimedOut.into()));
            }
        }
        gate::dial_tcp(broker, endpoint, stream.map_err(failed)?).await?
    };
    // The pong names the peer, which references to its objects need.
    let mut unclaimed = Unclaimed(Some(&link));
    let greeted = timeout(broker.patience, link.flush()).await;
    match greeted.unwrap_or(Err(Error::Unresponsive(broker.patience))) {
        Ok(()) => unclaimed.0 = None,
        Err(error) if error.is_lost_peer() => return Err(unreachable(error.to_string())),
        Err(error) => return Err(hopeless(error.to_string())),
    }
    Ok(Arc::clone(&link))
}

/// Closes a new link if dialling fails or is given up. Pings would keep it open for ever.
struct Unclaimed<'a>(Option<&'a Link>);

impl Drop for Unclaimed<'_> {
    fn drop(&mut self) {
        if let Some(link) = self.0 {
            link.close(Error::Disconnected);
        }
    }
}

/// Whether this user listens on `path`, in a folder of theirs that is closed to all others.
fn is_private(path: &Path, stream: &UnixStream) -> io::Result<bool> {
    let user = UnixStream::pair()?.0.peer_cred()?.uid();
    let folder = fs::symlink_metadata(path.parent().unwrap_or(path))?;
    Ok(folder.mode() & 0o077 == 0 && folder.uid() == user && stream.peer_cred()?.uid() == user)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Key, Orb, Settings};

    #[tokio::test]
    async fn a_name_is_resolved_only_with_a_key() {
        // Parsing would turn the one name that every host knows into an address.
        let named = Endpoint(Address::Named("localhost".into(), 0));
        assert_eq!(Orb::new().listen(&named).await, Err(Error::KeyNeeded(named.clone())));

        let settings = Settings { key: Some(Key([1; 32])), ..Settings::default() };
        let (server, client) = (Orb::with(settings.clone()), Orb::with(settings));
        let bound = server.listen(&named).await.unwrap();
        assert!(bound.to_string().starts_with("tcp://localhost:"));
        assert_eq!(client.connect(&bound).await.err(), None);
        assert_eq!(Orb::new().connect(&bound).await.err(), Some(Error::KeyNeeded(bound)));
    }
}
