use std::fs::Permissions;
use std::hash::{BuildHasher, RandomState};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use dashmap::DashMap;
use futures::future::join_all;
use parking_lot::Mutex;
use tempfile::TempDir;
use tokio::runtime::Handle;

use crate::adapter::Adapter;
use crate::endpoint::Address;
use crate::gate::Tls;
use crate::journal::Journal;
use crate::link::Link;
use crate::transport::{self, Listener, Outlet};
use crate::{Endpoint, Error, Key, Object, Peer, Skeleton};

const PATIENCE: Duration = Duration::from_secs(5);
const LEAST_PATIENCE: Duration = Duration::from_millis(10);
const MOST_PATIENCE: Duration = Duration::from_secs(365 * 24 * 3600);
const REDIAL_PAUSE: Duration = Duration::from_millis(50);
/// Longer, since each attempt may ask a name server.
const UNREACHABLE_PAUSE: Duration = Duration::from_millis(500);
pub(crate) const LINGER: Duration = Duration::from_secs(1);

/// How an [`Orb`] treats its peers. Start from the default and set the fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// How long a peer may stay silent, or take over a step of connecting. Five seconds by default.
    pub patience: Duration,
    /// With a key, all TCP connections are encrypted and both ends must hold it. Without one, only
    /// loopback and ipc can be used.
    pub key: Option<Key>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { patience: PATIENCE, key: None }
    }
}

/// An object request broker: it hosts objects, and connects to other brokers.
///
/// Dropping it closes its connections and removes its socket files.
pub struct Orb(pub(crate) Arc<Broker>);

impl Orb {
    /// A broker with no key, which gives up on a peer after five seconds of silence.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime. The broker's tasks run on the current one.
    #[expect(clippy::new_without_default, reason = "it needs a runtime")]
    pub fn new() -> Self {
        Self::with(Settings::default())
    }

    /// As [`Orb::new`], with other settings.
    pub fn with(settings: Settings) -> Self {
        Self(Arc::new(Broker {
            // Zero is left for peers that do not name themselves.
            id: RandomState::new().hash_one(std::process::id()) | 1,
            patience: settings.patience.clamp(LEAST_PATIENCE, MOST_PATIENCE),
            tls: settings.key.as_ref().map(Tls::new),
            journal: Journal::default(),
            runtime: Handle::current(),
            adapter: Adapter::default(),
            calls: AtomicU64::new(0),
            local: Mutex::default(),
            links: Mutex::new(Some(Vec::new())),
            dialled: DashMap::new(),
            listeners: Mutex::default(),
        }))
    }

    /// Serves `skeleton` under `key`, in place of what was there.
    ///
    /// A key such as `atomic/`, whose only slash ends it, serves the whole family of keys that
    /// begin with it, so a million objects need no million entries.
    pub fn activate(&self, key: &str, skeleton: Skeleton) -> Object {
        self.0.adapter.objects.insert(key.to_owned(), skeleton);
        Peer(self.0.local_link()).object(key)
    }

    /// Stops serving `key`. Calls already handed to its skeleton can still be answered.
    pub fn deactivate(&self, key: &str) {
        self.0.adapter.objects.remove(key);
    }

    /// Accepts connections on `endpoint`, and returns it with the port that was bound.
    ///
    /// References to this broker's objects carry the first endpoint on which it listens, other
    /// than a wildcard, unless [`Orb::listen_beside`] has chosen one.
    pub async fn listen(&self, endpoint: &Endpoint) -> Result<Endpoint, Error> {
        self.listen_in(endpoint, None).await
    }

    /// Accepts connections on an ipc endpoint in a new temporary folder, which only this user can
    /// enter and which goes when the broker does.
    pub async fn listen_privately(&self) -> Result<Endpoint, Error> {
        let open = |parent: &Path| -> Result<_, Box<dyn std::error::Error>> {
            let mut folder = tempfile::Builder::new();
            let folder = folder
                .prefix("orb-")
                .permissions(Permissions::from_mode(0o700))
                .tempdir_in(parent)?;
            Ok((Endpoint::ipc(&folder.path().join("socket"))?, folder))
        };
        // The usual folder may lie too deep for the short path that a socket allows.
        let (endpoint, folder) = open(&std::env::temp_dir())
            .or_else(|_| open(Path::new("/tmp")))
            .map_err(|error| Error::NoPrivateFolder(error.to_string()))?;
        self.listen_in(&endpoint, Some(folder)).await
    }

    /// Listens where the other clients of `peer` can reach this broker: on a free port of the
    /// address from which it talks to `peer`, or privately if that connection is not TCP.
    ///
    /// References to this broker's objects then carry that endpoint. A listener that is already
    /// there is used again.
    pub async fn listen_beside(&self, peer: &Peer) -> Result<Endpoint, Error> {
        let wanted = peer.0.local_address().map(|mut address| {
            address.set_port(0);
            Endpoint(Address::Tcp(address))
        });
        let suits = |listener: &&Listener| match &wanted {
            Some(wanted) => listener.endpoint.ip() == wanted.ip(),
            None => listener.folder.is_some(),
        };
        let standing = self.0.listeners.lock().iter().find(suits).map(|it| it.endpoint.clone());
        let endpoint = match (standing, &wanted) {
            (Some(endpoint), _) => endpoint,
            (None, Some(wanted)) => self.listen(wanted).await?,
            (None, None) => self.listen_privately().await?,
        };
        self.0.listeners.lock().sort_by_key(|listener| listener.endpoint != endpoint);
        Ok(endpoint)
    }

    async fn listen_in(
        &self,
        endpoint: &Endpoint,
        folder: Option<TempDir>,
    ) -> Result<Endpoint, Error> {
        let listener = transport::listen(&self.0, endpoint, folder).await?;
        let bound = listener.endpoint.clone();
        self.0.listeners.lock().push(listener);
        Ok(bound)
    }

    /// Connects to the broker at `endpoint`, or returns the connection that already stands.
    pub async fn connect(&self, endpoint: &Endpoint) -> Result<Peer, Error> {
        self.0.link_to(endpoint).await.map(Peer)
    }

    /// As [`Orb::connect`], but keeps trying for as long as the error
    /// [is transient](Error::is_transient).
    pub async fn connect_when_listening(&self, endpoint: &Endpoint) -> Result<Peer, Error> {
        loop {
            match self.connect(endpoint).await {
                Err(Error::NotListening(_)) => tokio::time::sleep(REDIAL_PAUSE).await,
                Err(error) if error.is_transient() => tokio::time::sleep(UNREACHABLE_PAUSE).await,
                outcome => return outcome,
            }
        }
    }

    /// Waits, for a second at most, until every peer has read what was sent to it.
    ///
    /// Sending only queues, so a process that exits without this may take its last answer with it.
    pub async fn flush(&self) {
        let links = self.0.links.lock().clone().unwrap_or_default();
        let _ = tokio::time::timeout(LINGER, join_all(links.iter().map(Link::flush))).await;
    }
}

impl Drop for Orb {
    fn drop(&mut self) {
        let broker = &self.0;
        broker.listeners.lock().clear();
        let links = broker.links.lock().take().unwrap_or_default();
        let local = broker.local.lock().upgrade();
        for link in links.into_iter().chain(local) {
            link.close(Error::Disconnected);
        }
        // Servants may hold references, which hold the broker.
        broker.adapter.objects.clear();
    }
}

/// The part of an [`Orb`] that its links and references share.
pub(crate) struct Broker {
    pub(crate) id: u64,
    pub(crate) patience: Duration,
    pub(crate) tls: Option<Tls>,
    pub(crate) journal: Journal,
    pub(crate) runtime: Handle,
    pub(crate) adapter: Adapter,
    calls: AtomicU64,
    local: Mutex<Weak<Link>>,
    /// The open links to other brokers; `None` once the `Orb` is dropped.
    links: Mutex<Option<Vec<Arc<Link>>>>,
    /// Locked while dialling, so that calls which start together share one connection.
    dialled: DashMap<Endpoint, Arc<tokio::sync::Mutex<Weak<Link>>>>,
    listeners: Mutex<Vec<Listener>>,
}

impl Broker {
    pub(crate) fn next_call_id(&self) -> u64 {
        self.calls.fetch_add(1, Ordering::Relaxed)
    }

    pub(crate) fn endpoint(&self) -> Option<Endpoint> {
        let listeners = self.listeners.lock();
        listeners.iter().map(|listener| &listener.endpoint).find(|it| !it.is_wildcard()).cloned()
    }

    pub(crate) fn local_link(self: &Arc<Self>) -> Arc<Link> {
        let mut local = self.local.lock();
        local.upgrade().unwrap_or_else(|| {
            let link = Arc::new(Link::new(self, None, None));
            *local = Arc::downgrade(&link);
            link
        })
    }

    pub(crate) async fn link_to(self: &Arc<Self>, endpoint: &Endpoint) -> Result<Arc<Link>, Error> {
        if self.listeners.lock().iter().any(|listener| listener.endpoint == *endpoint) {
            return Ok(self.local_link());
        }
        let slot = Arc::clone(&self.dialled.entry(endpoint.clone()).or_default());
        let mut slot = slot.lock().await;
        if let Some(link) = slot.upgrade().filter(|link| link.loss().is_none()) {
            return Ok(link);
        }
        // References can name any number of endpoints, so those out of use are forgotten.
        self.dialled.retain(|_, slot| {
            Arc::strong_count(slot) > 1 || slot.try_lock().is_ok_and(|link| link.strong_count() > 0)
        });
        let link = transport::dial(self, endpoint).await?;
        *slot = Arc::downgrade(&link);
        Ok(link)
    }

    /// Makes a link of a new connection, and watches over it until it closes.
    pub(crate) fn adopt(self: &Arc<Self>, outlet: Outlet, dialled: Option<Endpoint>) -> Arc<Link> {
        self.journal.opened(&outlet.peer);
        let link = Arc::new(Link::new(self, Some(outlet), dialled));
        match &mut *self.links.lock() {
            Some(links) => links.push(Arc::clone(&link)),
            None => link.close(Error::Disconnected),
        }
        let watched = Arc::clone(&link);
        self.runtime.spawn(async move {
            watched.watch().await;
            if let Some(links) = &mut *watched.broker.links.lock() {
                links.retain(|link| !Arc::ptr_eq(link, &watched));
            }
        });
        link
    }
}
