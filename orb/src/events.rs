//! The event service: a publisher that never waits, and a bounded queue for each consumer.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use parking_lot::{Mutex, RwLock};
use supplyline_schema::methods::{event_channel, event_consumer};
use tokio::sync::Notify;

use crate::{Error, Object, Peer, Skeleton};

const SUBSCRIPTIONS: usize = 64;
const TOPIC_BYTES: usize = 1024;
const QUEUE_EVENTS: usize = 16_384;
const QUEUE_BYTES: usize = 2 << 20;
const DRAIN: Duration = Duration::from_secs(1);

/// Publishes events to the consumers that subscribe through its [`skeleton`](Self::skeleton).
///
/// Each consumer gets its events in order. One that falls 16,384 events or 2 MiB behind loses the
/// oldest, and is told how many. Clones are the same channel.
#[derive(Clone, Default)]
pub struct Channel(Arc<Audience>);

#[derive(Default)]
struct Audience {
    subscriptions: RwLock<Vec<Arc<Subscription>>>,
    /// Whether there are any, which a publisher can read without taking the lock.
    present: AtomicBool,
    last_id: AtomicU64,
    /// Signalled when a batch has been delivered or a subscription has ended.
    progress: Notify,
}

struct Subscription {
    id: u64,
    prefix: String,
    subscriber: Peer,
    queue: Mutex<Queue>,
    filled: Notify,
    cancelled: Notify,
}

#[derive(Default)]
struct Queue {
    events: VecDeque<Arc<Event>>,
    bytes: usize,
    missed: u64,
    /// Whether an earlier batch is still on its way.
    pushing: bool,
}

struct Event {
    topic: String,
    json: String,
}

impl Channel {
    /// A skeleton that serves `EventChannel`, for 64 subscriptions at a time.
    pub fn skeleton(&self) -> Skeleton {
        let (joining, leaving) = (Arc::clone(&self.0), Arc::clone(&self.0));
        let skeleton = Skeleton::new().on(event_channel::SUBSCRIBE, move |request| {
            let subscriber = request.caller();
            let consumer = request.params().and_then(|p| request.object(p.get_consumer()?));
            request.answer(|params, mut results| {
                let prefix = params.get_topic()?.to_str()?;
                results.set_subscription(joining.subscribe(prefix, subscriber, consumer?)?);
                Ok(())
            });
        });
        skeleton.on(event_channel::UNSUBSCRIBE, move |request| {
            let caller = request.caller();
            request.answer(|params, mut results| {
                results.set_ok(leaving.unsubscribe(params.get_subscription(), &caller));
                Ok(())
            });
        })
    }

    /// Queues an event for those subscribed to a prefix of `topic`, from any thread. `json` is
    /// called only if there are some.
    pub fn publish(&self, topic: &str, json: impl FnOnce() -> String) {
        let wants = |subscription: &Arc<Subscription>| topic.starts_with(&subscription.prefix);
        if !self.0.present.load(Relaxed) || !self.0.subscriptions.read().iter().any(wants) {
            return;
        }
        let event = Arc::new(Event { topic: topic.to_owned(), json: json() });
        for subscription in self.0.subscriptions.read().iter().filter(|found| wants(found)) {
            subscription.queue.lock().add(Arc::clone(&event));
            subscription.filled.notify_one();
        }
    }

    /// The prefixes that are subscribed to, in order and each once.
    pub fn topics(&self) -> Vec<String> {
        let mut topics: Vec<_> =
            self.0.subscriptions.read().iter().map(|found| found.prefix.clone()).collect();
        topics.sort_unstable();
        topics.dedup();
        topics
    }

    /// Waits, for a second at most, until the consumers have taken all that is queued.
    pub async fn drain(&self) {
        let delivered = async {
            loop {
                let progress = self.0.progress.notified();
                if self.0.subscriptions.read().iter().all(|found| found.queue.lock().is_idle()) {
                    return;
                }
                progress.await;
            }
        };
        let _ = tokio::time::timeout(DRAIN, delivered).await;
    }
}

impl Audience {
    fn subscribe(
        self: &Arc<Self>,
        prefix: &str,
        subscriber: Peer,
        consumer: Object,
    ) -> Result<u64, Error> {
        if prefix.len() > TOPIC_BYTES {
            return Err(Error::BadArguments(format!("a topic has at most {TOPIC_BYTES} bytes")));
        }
        let (id, runtime) = (self.last_id.fetch_add(1, Relaxed) + 1, &subscriber.0.broker.runtime);
        let subscription = Arc::new(Subscription {
            id,
            prefix: prefix.to_owned(),
            subscriber: subscriber.clone(),
            queue: Mutex::default(),
            filled: Notify::new(),
            cancelled: Notify::new(),
        });
        {
            let mut subscriptions = self.subscriptions.write();
            if subscriptions.len() == SUBSCRIPTIONS {
                return Err(Error::Raised(format!("all {SUBSCRIPTIONS} subscriptions are taken")));
            }
            subscriptions.push(Arc::clone(&subscription));
            self.present.store(true, Relaxed);
        }
        let audience = Arc::clone(self);
        runtime.spawn(async move {
            tokio::select! {
                biased;
                () = subscription.cancelled.notified() => {}
                _ = subscription.subscriber.lost() => {}
                _ = subscription.feed(&consumer, &audience.progress) => {}
            }
            audience.unsubscribe(id, &subscription.subscriber);
        });
        Ok(id)
    }

    fn unsubscribe(&self, id: u64, subscriber: &Peer) -> bool {
        let mut subscriptions = self.subscriptions.write();
        let held = |found: &Arc<Subscription>| found.id == id && found.subscriber.is(subscriber);
        let Some(index) = subscriptions.iter().position(held) else { return false };
        subscriptions.remove(index).cancelled.notify_one();
        self.present.store(!subscriptions.is_empty(), Relaxed);
        self.progress.notify_waiters();
        true
    }
}

impl Subscription {
    /// Pushes whatever has gathered, one batch at a time, until a push fails.
    async fn feed(&self, consumer: &Object, progress: &Notify) -> Error {
        loop {
            self.filled.notified().await;
            let Some(Queue { events, missed, .. }) = self.queue.lock().take() else { continue };
            let push = consumer.call(event_consumer::PUSH, move |mut params| {
                params.set_missed(missed);
                let mut list = params.init_events(events.len() as u32);
                for (index, event) in (0..).zip(events) {
                    let mut to = list.reborrow().get(index);
                    to.set_topic(&event.topic);
                    to.set_json(&event.json);
                }
                Ok(())
            });
            if let Err(error) = push.await {
                return error;
            }
            self.queue.lock().pushing = false;
            progress.notify_waiters();
        }
    }
}

impl Queue {
    /// The oldest events make room, because the last ones say how things ended.
    fn add(&mut self, event: Arc<Event>) {
        let size = |event: &Event| event.topic.len() + event.json.len();
        self.bytes += size(&event);
        while (self.events.len() >= QUEUE_EVENTS || self.bytes > QUEUE_BYTES)
            && let Some(oldest) = self.events.pop_front()
        {
            self.bytes -= size(&oldest);
            self.missed += 1;
        }
        self.events.push_back(event);
    }

    fn take(&mut self) -> Option<Self> {
        let emptied = Self { pushing: true, ..Self::default() };
        (!self.events.is_empty()).then(|| mem::replace(self, emptied))
    }

    fn is_idle(&self) -> bool {
        self.events.is_empty() && !self.pushing
    }
}
