//! One connection between two brokers. Once it stands, either end may call the other.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use bytes::Bytes;
use hashbrown::HashMap;
use parking_lot::Mutex;
use supplyline_schema::orb_capnp::envelope;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot, watch};
use tokio::time::{Instant, MissedTickBehavior, interval_at};

use crate::broker::Broker;
use crate::envelope::{Received, seal};
use crate::gate::Pulse;
use crate::request::Call;
use crate::transport::Outlet;
use crate::{Endpoint, Error};

const CALLS_IN_FLIGHT: usize = 1024;

/// A ping carries the count of frames sent before it, so its pong tells how many were read.
const FRAMES_BETWEEN_PINGS: u64 = 8192;

/// At 100,000 unread frames `zeromq` blocks a send, so we give up on a peer sooner.
const UNREAD_FRAMES: u64 = 65_536;

/// How often a link is looked at within the broker's patience.
const CHECKS: u32 = 10;

pub(crate) struct Link {
    pub(crate) broker: Arc<Broker>,
    /// The peer's endpoint, if it was we who connected.
    pub(crate) dialled: Option<Endpoint>,
    /// `None` on the link from a broker to itself.
    outlet: Option<Outlet>,
    pending: Mutex<HashMap<u64, oneshot::Sender<Received>>>,
    places: Semaphore,
    /// The peer's calls that have yet to be answered.
    owed: AtomicUsize,
    loss: watch::Sender<Option<Error>>,
    peer_id: AtomicU64,
    pulse: Pulse,
    sent: AtomicU64,
    read_by_peer: watch::Sender<u64>,
}

impl Link {
    pub(crate) fn new(
        broker: &Arc<Broker>,
        outlet: Option<Outlet>,
        dialled: Option<Endpoint>,
    ) -> Self {
        Self {
            broker: Arc::clone(broker),
            dialled,
            peer_id: AtomicU64::new(if outlet.is_none() { broker.id } else { 0 }),
            pulse: outlet.as_ref().map(|outlet| outlet.pulse.clone()).unwrap_or_default(),
            outlet,
            pending: Mutex::default(),
            places: Semaphore::new(CALLS_IN_FLIGHT),
            owed: AtomicUsize::new(0),
            loss: watch::Sender::new(None),
            sent: AtomicU64::new(0),
            read_by_peer: watch::Sender::new(0),
        }
    }

    pub(crate) fn peer_id(&self) -> u64 {
        self.peer_id.load(Relaxed)
    }

    /// Our end of the connection, if it is TCP.
    pub(crate) fn local_address(&self) -> Option<SocketAddr> {
        self.outlet.as_ref()?.local
    }

    pub(crate) fn is_open(&self) -> bool {
        !self.places.is_closed()
    }

    /// Records that the peer is alive, though no whole frame may have come.
    pub(crate) fn note_life(&self) {
        self.pulse.beat();
    }

    /// Sends the call in `frame` and waits for the envelope that answers it.
    pub(crate) async fn call(self: &Arc<Self>, id: u64, frame: Bytes) -> Result<Received, Error> {
        let lost = || self.loss().unwrap_or(Error::Disconnected);
        let place = self.places.acquire().await.map_err(|_| lost())?;
        let room = match &self.outlet {
            Some(outlet) => outlet.room(frame.len()).await,
            None => None,
        };
        // The answer gives the place back, since a call that timed out still burdens the peer.
        place.forget();
        let (sender, answer) = oneshot::channel();
        {
            let mut pending = self.pending.lock();
            if self.places.is_closed() {
                return Err(lost());
            }
            pending.insert(id, sender);
        }
        self.transmit(frame, room);
        answer.await.map_err(|_| lost())
    }

    pub(crate) fn seal(
        &self,
        id: u64,
        fill: impl FnOnce(envelope::Builder<'_>) -> Result<(), Error>,
    ) -> Result<Bytes, Error> {
        seal(id, self.broker.id, fill)
    }

    /// Answers a call with an envelope of the broker's own.
    pub(crate) fn say(self: &Arc<Self>, id: u64, fill: impl FnOnce(envelope::Builder<'_>)) {
        self.settle();
        self.signal(id, fill);
    }

    /// Answers a call with `frame`.
    pub(crate) fn send(self: &Arc<Self>, frame: Bytes) {
        self.settle();
        self.transmit(frame, None);
    }

    fn settle(&self) {
        self.owed.fetch_sub(1, Relaxed);
    }

    fn signal(self: &Arc<Self>, id: u64, fill: impl FnOnce(envelope::Builder<'_>)) {
        let frame = self.seal(id, |envelope| {
            fill(envelope);
            Ok(())
        });
        if let Ok(frame) = frame {
            self.transmit(frame, None);
        }
    }

    /// Queues a frame without waiting, from any thread. A failure closes the link.
    fn transmit(self: &Arc<Self>, frame: Bytes, room: Option<OwnedSemaphorePermit>) {
        let Some(outlet) = &self.outlet else { return self.receive(frame) };
        if !self.is_open() {
            return;
        }
        if let Err(error) = outlet.send(frame, room) {
            return self.close(error);
        }
        let sent = self.sent.fetch_add(1, Relaxed) + 1;
        if sent.is_multiple_of(FRAMES_BETWEEN_PINGS) {
            let unread = sent.saturating_sub(*self.read_by_peer.borrow());
            if unread > UNREAD_FRAMES {
                self.close(Error::Overrun);
            } else {
                self.ping();
            }
        }
    }

    fn ping(self: &Arc<Self>) -> u64 {
        let count = self.sent.load(Relaxed) + 1;
        self.signal(count, |mut envelope| envelope.set_ping(()));
        count
    }

    /// Waits until the peer has read all that was sent so far.
    pub(crate) async fn flush(self: &Arc<Self>) -> Result<(), Error> {
        let mut read = self.read_by_peer.subscribe();
        let count = self.ping();
        tokio::select! {
            _ = read.wait_for(|read| *read >= count) => Ok(()),
            error = self.lost() => Err(error),
        }
    }

    pub(crate) fn receive(self: &Arc<Self>, frame: Bytes) {
        self.note_life();
        // An unreadable frame may have been an answer, whose call would otherwise wait for ever.
        if let Err(error) = self.take_in(frame) {
            self.close(error);
        }
    }

    fn take_in(self: &Arc<Self>, frame: Bytes) -> Result<(), Error> {
        let message = Received::open(frame)?;
        let envelope = message.envelope()?;
        let id = envelope.get_id();
        self.peer_id.store(envelope.get_sender(), Relaxed);
        match envelope.which()? {
            envelope::Ping(()) => self.signal(id, |mut envelope| envelope.set_pong(())),
            envelope::Pong(()) => self.read_by_peer.send_modify(|read| *read = id.max(*read)),
            envelope::Call(_) => {
                if self.owed.fetch_add(1, Relaxed) >= CALLS_IN_FLIGHT {
                    let excess = format!("more than {CALLS_IN_FLIGHT} calls are in flight");
                    return Err(Error::Malformed(excess));
                }
                self.broker.adapter.dispatch(Call::new(id, message, self.clone()));
            }
            envelope::Results(_) | envelope::Failure(_) => {
                let caller = self.pending.lock().remove(&id);
                if let Some(caller) = caller {
                    self.places.add_permits(1);
                    // The caller may have stopped waiting.
                    let _ = caller.send(message);
                }
            }
        }
        Ok(())
    }

    /// Pings a quiet peer, and closes the link if it stays quiet. Returns once the link is closed.
    ///
    /// Silence is counted in checks rather than by the clock, so that a process which was itself
    /// suspended does not wake up to blame its peers.
    pub(crate) async fn watch(self: &Arc<Self>) {
        let patience = self.broker.patience;
        let mut checks = interval_at(Instant::now() + patience / CHECKS, patience / CHECKS);
        checks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (mut silent, mut sent) = (0, 0);
        while silent < CHECKS {
            tokio::select! {
                _ = checks.tick() => {}
                _ = self.lost() => return,
            }
            silent = if self.pulse.take() { 0 } else { silent + 1 };
            // A peer whose own pings wait behind a long message must hear from us unasked.
            if silent > 0 || sent == self.sent.load(Relaxed) {
                self.ping();
            }
            sent = self.sent.load(Relaxed);
        }
        self.close(Error::Unresponsive(patience));
    }

    /// Ends the connection and fails its calls. The first reason given is the one that stands.
    pub(crate) fn close(&self, reason: Error) {
        let first = self.loss.send_if_modified(|loss| {
            let first = loss.is_none();
            loss.get_or_insert_with(|| reason.clone());
            first
        });
        if first {
            self.places.close();
            self.pending.lock().clear();
            if let Some(outlet) = &self.outlet {
                outlet.hang_up();
                self.broker.journal.lost(&outlet.peer, &reason);
            }
        }
    }

    pub(crate) fn loss(&self) -> Option<Error> {
        self.loss.borrow().clone()
    }

    pub(crate) async fn lost(&self) -> Error {
        // The wait fails only if the sender is dropped, and we hold it.
        let _ = self.loss.subscribe().wait_for(Option::is_some).await;
        self.loss().unwrap_or(Error::Disconnected)
    }
}
