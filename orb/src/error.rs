use std::time::Duration;

use supplyline_schema::orb_capnp::failure::{self, Kind};

use crate::Endpoint;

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
    /// A reference names an object of a third broker, which listens nowhere.
    #[error("the object {0:?} is hosted by a broker that cannot be dialled")]
    NoRoute(String),
    /// Nothing listens at the endpoint yet.
    #[error("nothing listens on {0}")]
    NotListening(Endpoint),
    /// Something is at the endpoint, but no connection came of it.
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

impl Error {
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
        to.set_reason(&reason);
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
