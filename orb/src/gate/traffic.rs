//! The task that carries one connection's frames in both directions.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use bytes::Bytes;
use futures::FutureExt;
use futures::future::FusedFuture;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader, BufWriter};
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::task::coop::consume_budget;

use super::framing::{self, Decoder, Said};
use super::handshake::Connection;
use crate::broker::{Broker, LINGER};
use crate::link::Link;
use crate::transport::{Outlet, Way};
use crate::{Endpoint, Error, LARGEST_MESSAGE, envelope};

const CHUNK_BYTES: usize = 32 << 10;

/// What a queued frame takes beyond its bytes, roughly.
const OVERHEAD_BYTES: usize = 128;

/// With more bytes of answers waiting for a peer, we read no further calls from it.
const BACKLOG_TO_PAUSE: usize = LARGEST_MESSAGE + (1 << 20);

/// Calls that were read before the pause are still answered, up to this many bytes.
const BACKLOG_TO_DROP: usize = 4 * LARGEST_MESSAGE;

enum Outgoing {
    /// A call of ours, which waited for its room in the queue.
    Call(Bytes, OwnedSemaphorePermit),
    /// A frame that cannot wait for room, and counts towards the backlog.
    Answer(Bytes),
    Command(Vec<u8>),
    End,
}

/// The frames that wait to be written to one peer.
#[derive(Clone)]
pub(crate) struct Queue {
    frames: mpsc::UnboundedSender<Outgoing>,
    room: Arc<Semaphore>,
    backlog: Arc<Backlog>,
}

#[derive(Default)]
struct Backlog {
    bytes: AtomicUsize,
    shrunk: Notify,
}

impl Backlog {
    fn grow(&self, frame: &[u8]) -> usize {
        self.bytes.fetch_add(frame.len() + OVERHEAD_BYTES, Relaxed) + frame.len()
    }

    fn shrink(&self, frame: &[u8]) {
        if self.bytes.fetch_sub(frame.len() + OVERHEAD_BYTES, Relaxed) > BACKLOG_TO_PAUSE {
            self.shrunk.notify_one();
        }
    }
}

impl Queue {
    /// Waits until a call of `bytes` may be queued. `None` if the connection has ended.
    pub(crate) async fn room(&self, bytes: usize) -> Option<OwnedSemaphorePermit> {
        Arc::clone(&self.room).acquire_many_owned(bytes.min(LARGEST_MESSAGE) as u32).await.ok()
    }

    pub(crate) fn push(
        &self,
        frame: Bytes,
        room: Option<OwnedSemaphorePermit>,
    ) -> Result<(), Error> {
        let outgoing = match room {
            Some(room) => Outgoing::Call(frame, room),
            None if self.backlog.grow(&frame) > BACKLOG_TO_DROP => return Err(Error::Overrun),
            None => Outgoing::Answer(frame),
        };
        // If writing has failed, reading will too, once it has had the peer's last words.
        let _ = self.frames.send(outgoing);
        Ok(())
    }

    pub(crate) fn end(&self) {
        self.room.close();
        let _ = self.frames.send(Outgoing::End);
    }
}

/// Makes a link of `connection`, which keeps its `place` at the listener until it closes.
pub(super) fn start(
    broker: &Arc<Broker>,
    connection: Connection,
    peer: String,
    dialled: Option<Endpoint>,
    place: Option<OwnedSemaphorePermit>,
) -> Arc<Link> {
    let Connection { stream, decoder, pulse, local } = connection;
    let (frames, outgoing) = mpsc::unbounded_channel();
    let room = Arc::new(Semaphore::new(LARGEST_MESSAGE));
    let queue = Queue { frames, room, backlog: Arc::default() };
    let link = broker.adopt(Outlet { way: Way::Gate(queue.clone()), peer, local, pulse }, dialled);
    let carried = Arc::clone(&link);
    broker.runtime.spawn(async move {
        let (link, _place) = (carried, place);
        let (from, to) = tokio::io::split(stream);
        let mut writing = pin!(write(&link, to, outgoing, &queue.backlog).fuse());
        let mut reading = pin!(read(&link, from, decoder, &queue));
        let mut lost = pin!(link.lost());
        let reason = loop {
            tokio::select! {
                biased;
                reason = &mut lost => break reason,
                _ = &mut writing => {}
                reason = &mut reading => break reason,
            }
        };
        link.close(reason.clone());
        if reason == Error::Disconnected && !writing.is_terminated() {
            let _ = tokio::time::timeout(LINGER, writing).await;
        }
    });
    link
}

/// Hands the peer's messages to the link, and returns why there will be no more.
async fn read(
    link: &Arc<Link>,
    from: impl AsyncRead + Unpin,
    mut decoder: Decoder,
    queue: &Queue,
) -> Error {
    let mut from = BufReader::with_capacity(CHUNK_BYTES, from);
    while link.is_open() {
        while queue.backlog.bytes.load(Relaxed) > BACKLOG_TO_PAUSE {
            queue.backlog.shrunk.notified().await;
        }
        let Ok(mut input @ [_, ..]) = from.fill_buf().await else { break };
        let offered = input.len();
        let said = decoder.next(&mut input);
        let taken = offered - input.len();
        from.consume(taken);
        match said {
            Ok(Some(Said::Message(frame))) => match envelope::vet(&frame) {
                Ok(()) => link.receive(frame),
                Err(error) => return error.into(),
            },
            // Any traffic does for an answer, so none is added to a queue that is already long.
            Ok(Some(Said::Heartbeat(context)))
                if queue.backlog.bytes.load(Relaxed) < CHUNK_BYTES =>
            {
                let answer = framing::heartbeat_answer(&context);
                queue.backlog.grow(&answer);
                let _ = queue.frames.send(Outgoing::Command(answer));
            }
            Ok(_) => {}
            Err(breach) => return Error::Malformed(breach.to_string()),
        }
        // One read can hold thousands of messages, and other peers must get their turn.
        consume_budget().await;
    }
    link.loss().unwrap_or(Error::Disconnected)
}

async fn write(
    link: &Link,
    to: impl AsyncWrite + Unpin,
    mut outgoing: mpsc::UnboundedReceiver<Outgoing>,
    backlog: &Backlog,
) -> io::Result<()> {
    let mut to = BufWriter::with_capacity(CHUNK_BYTES, to);
    loop {
        match outgoing.recv().await {
            Some(Outgoing::Call(frame, _room)) => write_message(link, &mut to, &frame).await?,
            Some(Outgoing::Answer(frame)) => {
                write_message(link, &mut to, &frame).await?;
                backlog.shrink(&frame);
            }
            Some(Outgoing::Command(command)) => {
                to.write_all(&command).await?;
                backlog.shrink(&command);
            }
            Some(Outgoing::End) | None => return to.shutdown().await,
        }
        if outgoing.is_empty() {
            to.flush().await?;
        }
    }
}

async fn write_message(
    link: &Link,
    to: &mut (impl AsyncWrite + Unpin),
    frame: &[u8],
) -> io::Result<()> {
    to.write_all(framing::header(frame.len(), &mut [0; 9])).await?;
    for (at, chunk) in frame.chunks(CHUNK_BYTES).enumerate() {
        to.write_all(chunk).await?;
        // Our pings wait behind this frame, but a peer that keeps taking it in is alive.
        if at > 0 {
            link.note_life();
        }
    }
    Ok(())
}
