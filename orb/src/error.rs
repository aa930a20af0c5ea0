use std::time::Duration;

use supplyline_schema::orb_capnp::failure::{self, Kind};

use crate::{Endpoint, LARGEST_MESSAGE};

/// A reason may quote the call, and must still fit in an answer.
const LONGEST_REASON: usize = 1 << 20;

/// Why a call, or an attempt to listen or connect, failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The servant understood the call and could not carry it out.
    #[error("{0}")]
    Raised(String),
    /// The broker that was called hosts nothing under this key.
    #[error("there is no object named {0:?}")]
    NoSuchObject(String),
    /// The object does not serve the method.
    #[error("the object does not offer {0}")]
    NoSuchMethod(String),
    /// The servant could not read the parameters.
    #[error("the arguments were refused: {0}")]
    BadArguments(String),
    /// The servant dropped the call, or panicked, before answering.
    #[error("the call was dropped without an answer")]
    Abandoned,
    /// The call's deadline passed. It may still be carried out.
    #[error("no answer came within {0:?}")]
    DeadlineExceeded(Duration),
    /// One end closed the connection, or its process ended.
    #[error("the connection was closed")]
    Disconnected,
    /// The peer answered no ping for this long.
    #[error("it showed no sign of life for {0:?}")]
    Unresponsive(Duration),
    /// The peer went on calling without reading the answers.
    #[error("it stopped reading its messages")]
    Overrun,
    /// A message could not be read or written.
    #[error("a message is malformed: {0}")]
    Malformed(String),
    /// A call or its answer would take this many bytes, which is over [`LARGEST_MESSAGE`].
    ///
    /// For an answer, the caller sees it as [`Error::Raised`].
    #[error("a message of {0} bytes is over the limit of {limit} MiB", limit = LARGEST_MESSAGE >> 20)]
    TooLarge(usize),
    /// A reference names an object of a third broker, which listens nowhere.
    #[error("the object {0:?} is hosted by a broker that cannot be dialled")]
    NoRoute(String),
    /// Nothing listens at the endpoint yet.
    #[error("nothing listens on {0}")]
    NotListening(Endpoint),
    /// The name did not resolve, the host is out of reach, or it did not answer in time.
    #[error("cannot reach {endpoint}: {reason}")]
    Unreachable {
        /// What was dialled.
        endpoint: Endpoint,
        /// What went wrong.
        reason: String,
    },
    /// The endpoint is neither loopback nor ipc, and this broker has no key.
    #[error("{0} is neither loopback nor ipc, so it needs a key")]
    KeyNeeded(Endpoint),
    /// The two ends do not hold the same key.
    #[error("cannot connect to {0}: {1}")]
    KeyRefused(Endpoint, KeyMismatch),
    /// The endpoint cannot be dialled or is no broker, and trying again will not help.
    #[error("cannot connect to {endpoint}: {reason}")]
    Connect {
        /// What was dialled.
        endpoint: Endpoint,
        /// What went wrong.
        reason: String,
    },
    /// The endpoint is taken, or out of this process's reach.
    #[error("cannot listen on {endpoint}: {reason}")]
    Listen {
        /// What was asked for.
        endpoint: Endpoint,
        /// What went wrong.
        reason: String,
    },
    /// Neither the usual temporary folder nor `/tmp` can hold a socket.
    #[error("cannot make a temporary folder for a socket: {0}")]
    NoPrivateFolder(String),
}

/// How the keys of two brokers fail to match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyMismatch {
    /// Each has a key of its own.
    #[error("it has a different key")]
    Different,
    /// This broker has a key, and the peer has none.
    #[error("it has no key, and this process has one")]
    OnlyHere,
    /// The peer has a key, and this broker has none.
    #[error("it uses a key, and this process has none")]
    OnlyThere,
}

impl Error {
    /// Whether connecting again later may succeed: the peer is lost, not yet listening, out of
    /// reach or too slow. A call that failed in this way may have been carried out.
    pub fn is_transient(&self) -> bool {
        self.is_lost_peer()
            || matches!(
                self,
                Self::NotListening(_) | Self::Unreachable { .. } | Self::DeadlineExceeded(_)
            )
    }

    /// Whether the peer is gone, so that every further call to it will fail too.
    pub fn is_lost_peer(&self) -> bool {
        matches!(self, Self::Disconnected | Self::Unresponsive(_) | Self::Overrun)
    }

    /// Writes a servant's error for its caller.
    pub(crate) fn write(&self, mut to: failure::Builder<'_>) {
        let (kind, reason) = match self {
            Self::NoSuchObject(key) => (Kind::NoSuchObject, key.clone()),
            Self::NoSuchMethod(name) => (Kind::NoSuchMethod, name.clone()),
            Self::BadArguments(why) | Self::Malformed(why) => (Kind::BadArguments, why.clone()),
            Self::Abandoned => (Kind::Abandoned, String::new()),
            // The servant's trouble with its own peers must not pass for trouble with the servant.
            other => (Kind::Raised, other.to_string()),
        };
        to.set_kind(kind);
        let end = (0..=LONGEST_REASON.min(reason.len())).rfind(|at| reason.is_char_boundary(*at));
        to.set_reason(&reason[..end.unwrap_or(0)]);
    }

    /// Reads the failure of a call to `method`.
    pub(crate) fn read(from: failure::Reader<'_>, method: &str) -> capnp::Result<Self> {
        let reason = String::from_utf8_lossy(from.get_reason()?.as_bytes()).into_owned();
        Ok(match from.get_kind() {
            Ok(Kind::NoSuchObject) => Self::NoSuchObject(reason),
            Ok(Kind::NoSuchMethod) => Self::NoSuchMethod(method.to_owned()),
            Ok(Kind::BadArguments) => Self::BadArguments(reason),
            Ok(Kind::Abandoned) => Self::Abandoned,
            Ok(Kind::Raised) | Err(_) => Self::Raised(reason),
        })
    }
}

impl From<capnp::Error> for Error {
    fn from(error: capnp::Error) -> Self {
        Self::Malformed(error.to_string())
    }
}

impl From<capnp::NotInSchema> for Error {
    fn from(error: capnp::NotInSchema) -> Self {
        Self::Malformed(error.to_string())
    }
}

impl From<std::str::Utf8Error> for Error {
    fn from(error: std::str::Utf8Error) -> Self {
        Self::Malformed(error.to_string())
    }
}
