//! Atomic models, as modellers write them and as simulators hold them.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::group::Changes;
use crate::{Bag, ModelError, OutPort, Outbox, Phase, Span, fail};

/// A Parallel DEVS atomic model that exchanges messages of type `M`.
///
/// Its serde form is its saved state. The methods that take `&self` must be pure: a simulator may
/// call them early, or more than once.
pub trait Atomic<M>: Serialize + DeserializeOwned + Send + 'static {
    /// How long the model stays in this state unless mail comes. Zero means the next step.
    fn time_advance(&self) -> Span;

    /// The phase in which it wakes. If that phase of the present instant has begun, the next step.
    fn phase(&self) -> Phase {
        Phase(0)
    }

    /// What it sends when its time advance runs out, just before it changes state.
    fn output(&self, outbox: &mut Outbox<M>);

    /// Its time advance ran out, and no mail came.
    fn internal(&mut self);

    /// Mail came, `elapsed` after its last change of state.
    fn external(&mut self, elapsed: Span, inbox: Bag<M>);

    /// Mail came in the very step in which its time advance ran out.
    #[inline]
    fn confluent(&mut self, inbox: Bag<M>) {
        self.internal();
        self.external(Span::ZERO, inbox);
    }

    /// Promises to send nothing on a [promising](crate::Output::promising) port for this long from
    /// its last change of state, whatever it receives. A later promise cannot shorten an earlier one.
    fn silence(&self, _port: OutPort) -> Span {
        Span::ZERO
    }

    /// Asks, after each change of state, for changes to the coupled model around it. This is called
    /// only if its parameters say that it [reshapes](crate::Parameters::RESHAPES).
    fn reshape(&mut self, _changes: &mut Changes) {}

    /// What it has to show when the run ends, `elapsed` after its last change of state.
    fn results(&self, _elapsed: Span) -> Option<Record> {
        None
    }

    /// Takes over a saved state. Override this to keep the fields that serde skips.
    fn resume(&mut self, saved: Self) {
        *self = saved;
    }
}

/// A value in the form in which it travels between hosts: a saved state, or a model's results.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record(#[serde(with = "serde_bytes")] pub Vec<u8>);

impl Record {
    /// Encodes a value. One that serde cannot encode is a [fault](fail).
    pub fn of(value: &impl Serialize) -> Self {
        Self(postcard::to_stdvec(value).unwrap_or_else(|error| fail(ModelError::from(error))))
    }

    /// Decodes the value.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, ModelError> {
        decode(&self.0)
    }
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, ModelError> {
    match postcard::take_from_bytes(bytes)? {
        (value, []) => Ok(value),
        _ => Err(ModelError::Encoding("they are of another type".into())),
    }
}

/// When a model next wants to change state of its own accord.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wake {
    /// Its time advance.
    pub advance: Span,
    /// Its phase.
    pub phase: Phase,
}

/// An [`Atomic`] of any type. Each transition returns the new [`Wake`], which saves a virtual call.
#[allow(missing_docs, reason = "the methods are those of `Atomic`")]
pub trait Component<M>: Send {
    fn wake(&self) -> Wake;
    fn output(&self, outbox: &mut Outbox<M>);
    fn internal(&mut self) -> Wake;
    fn external(&mut self, elapsed: Span, inbox: Bag<M>) -> Wake;
    fn confluent(&mut self, inbox: Bag<M>) -> Wake;
    fn silence(&self, port: OutPort) -> Span;
    fn results(&self, elapsed: Span) -> Option<Record>;
    fn reshape(&mut self, changes: &mut Changes);
    fn save(&self) -> Record;
    fn restore(&mut self, state: &Record) -> Result<(), ModelError>;

    /// Whether a transition takes so long that its simulator should report after fewer of them.
    fn is_slow(&self) -> bool {
        false
    }
}

/// Hides the type of an atomic.
pub fn host<M, A: Atomic<M>>(atomic: A) -> Box<dyn Component<M>> {
    Box::new(Hosted(atomic))
}

struct Hosted<A>(A);

impl<M, A: Atomic<M>> Component<M> for Hosted<A> {
    #[inline]
    fn wake(&self) -> Wake {
        Wake { advance: self.0.time_advance(), phase: self.0.phase() }
    }

    fn output(&self, outbox: &mut Outbox<M>) {
        self.0.output(outbox);
    }

    fn internal(&mut self) -> Wake {
        self.0.internal();
        self.wake()
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<M>) -> Wake {
        self.0.external(elapsed, inbox);
        self.wake()
    }

    fn confluent(&mut self, inbox: Bag<M>) -> Wake {
        self.0.confluent(inbox);
        self.wake()
    }

    fn silence(&self, port: OutPort) -> Span {
        self.0.silence(port)
    }

    fn results(&self, elapsed: Span) -> Option<Record> {
        self.0.results(elapsed)
    }

    fn reshape(&mut self, changes: &mut Changes) {
        self.0.reshape(changes);
    }

    fn save(&self) -> Record {
        Record::of(&self.0)
    }

    fn restore(&mut self, state: &Record) -> Result<(), ModelError> {
        self.0.resume(state.read()?);
        Ok(())
    }
}
