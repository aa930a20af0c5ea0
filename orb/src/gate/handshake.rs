//! From a new socket to a connection on which both ends have said who they are.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;

use rustls::AlertDescription;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::net::{TcpStream, UnixStream};
use tokio::time::timeout;

use super::framing::{self, Breach, Decoder};
use super::{Pulse, tls, traffic};
use crate::broker::Broker;
use crate::link::Link;
use crate::{Endpoint, Error, KeyMismatch};

const READ_BYTES: usize = 32 << 10;

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

/// A connection whose handshake is over.
pub(super) struct Connection {
    pub(super) stream: BufReader<Box<dyn Stream>>,
    pub(super) decoder: Decoder,
    pub(super) pulse: Pulse,
    /// Our end, if it is TCP.
    pub(super) local: Option<SocketAddr>,
}

/// Why a handshake came to nothing.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("it left without a word")]
    Left,
    #[error("the connection was closed during the handshake")]
    Closed,
    #[error("the handshake was not finished in time")]
    Late,
    #[error(transparent)]
    Key(KeyMismatch),
    #[error("the TLS handshake failed: {0}")]
    Tls(rustls::Error),
    #[error(transparent)]
    Breach(Breach),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        use rustls::Error::{AlertReceived, InvalidCertificate};
        match error.downcast() {
            Ok(InvalidCertificate(_) | AlertReceived(AlertDescription::AccessDenied)) => {
                Self::Key(KeyMismatch::Different)
            }
            Ok(AlertReceived(AlertDescription::InsufficientSecurity)) => {
                Self::Key(KeyMismatch::OnlyHere)
            }
            Ok(other) => Self::Tls(other),
            Err(_) => Self::Closed,
        }
    }
}

impl From<Breach> for Failure {
    fn from(breach: Breach) -> Self {
        match breach {
            Breach::KeyWanted => Self::Key(KeyMismatch::OnlyThere),
            other => Self::Breach(other),
        }
    }
}

/// Exchanges ZMTP greetings.
async fn greet(
    stream: Box<dyn Stream>,
    pulse: Pulse,
    socket_type: &[u8; 6],
    local: Option<SocketAddr>,
) -> Result<Connection, Failure> {
    let mut stream = BufReader::with_capacity(READ_BYTES, stream);
    let mut decoder = Decoder::default();
    stream.write_all(&framing::opening(socket_type)).await?;
    stream.flush().await?;
    loop {
        let mut input = stream.fill_buf().await?;
        let offered = input.len();
        if offered == 0 {
            return Err(Failure::Closed);
        }
        // The decoder lets nothing come before the end of the handshake.
        let ready = decoder.next(&mut input)?.is_some();
        let taken = offered - input.len();
        stream.consume(taken);
        if ready {
            return Ok(Connection { stream, decoder, pulse, local });
        }
    }
}

pub(super) async fn accept_ipc(stream: UnixStream) -> Result<Connection, Failure> {
    let pulse = Pulse::default();
    greet(Box::new(pulse.on(stream)), pulse, b"ROUTER", None).await.map_err(|failure| match failure
    {
        // Looking for a stale socket file is done by connecting and leaving.
        Failure::Closed => Failure::Left,
        other => other,
    })
}

pub(super) async fn accept_tcp(broker: &Broker, stream: TcpStream) -> Result<Connection, Failure> {
    stream.set_nodelay(true)?;
    let local = Some(stream.local_addr()?);
    let mut first = [0];
    if !matches!(stream.peek(&mut first).await, Ok(1)) {
        return Err(Failure::Left);
    }
    let pulse = Pulse::default();
    let stream: Box<dyn Stream> = match (&broker.tls, first[0]) {
        (Some(_), framing::FIRST_BYTE) => {
            turn_away(stream, &framing::demand_for_key()).await;
            return Err(Failure::Key(KeyMismatch::OnlyHere));
        }
        (None, tls::FIRST_BYTE) => {
            turn_away(stream, tls::NO_KEY_ALERT).await;
            return Err(Failure::Key(KeyMismatch::OnlyThere));
        }
        (Some(tls), _) => Box::new(tls.acceptor.accept(pulse.on(stream)).await?),
        (None, _) => Box::new(pulse.on(stream)),
    };
    greet(stream, pulse, b"ROUTER", local).await
}

/// Gives the reason in the peer's own protocol.
async fn turn_away(mut stream: TcpStream, reason: &[u8]) {
    // Closing over unread bytes resets the connection, which could overtake the reason.
    let _ = stream.try_read(&mut [0; 4096]);
    let _ = stream.write_all(reason).await;
    let _ = stream.shutdown().await;
}

/// Makes a link of a connection to a socket file.
pub(crate) async fn dial_ipc(
    broker: &Arc<Broker>,
    endpoint: &Endpoint,
    stream: UnixStream,
) -> Result<Arc<Link>, Error> {
    let pulse = Pulse::default();
    dial(broker, endpoint, greet(Box::new(pulse.on(stream)), pulse, b"DEALER", None)).await
}

/// Makes a link of a TCP connection, through TLS if the broker has a key.
pub(crate) async fn dial_tcp(
    broker: &Arc<Broker>,
    endpoint: &Endpoint,
    stream: TcpStream,
) -> Result<Arc<Link>, Error> {
    let handshake = async {
        stream.set_nodelay(true)?;
        let (local, remote) = (stream.local_addr()?, stream.peer_addr()?);
        // While nothing listens on a port of this host, the system may pick it for our own end.
        if local == remote {
            stream.set_zero_linger()?;
            return Err(io::Error::from(ErrorKind::ConnectionRefused).into());
        }
        let pulse = Pulse::default();
        let stream = pulse.on(stream);
        let stream: Box<dyn Stream> = match &broker.tls {
            Some(tls) => Box::new(tls.connector.connect(remote.ip().into(), stream).await?),
            None => Box::new(stream),
        };
        greet(stream, pulse, b"DEALER", Some(local)).await
    };
    dial(broker, endpoint, handshake).await
}

async fn dial(
    broker: &Arc<Broker>,
    endpoint: &Endpoint,
    handshake: impl Future<Output = Result<Connection, Failure>>,
) -> Result<Arc<Link>, Error> {
    let endpoint = endpoint.clone();
    match timeout(broker.patience, handshake).await.unwrap_or(Err(Failure::Late)) {
        Ok(connection) => {
            Ok(traffic::start(broker, connection, endpoint.to_string(), Some(endpoint), None))
        }
        Err(Failure::Key(mismatch)) => Err(Error::KeyRefused(endpoint, mismatch)),
        Err(failure @ (Failure::Left | Failure::Closed | Failure::Late)) => {
            Err(Error::Unreachable { endpoint, reason: failure.to_string() })
        }
        Err(failure) => Err(Error::Connect { endpoint, reason: failure.to_string() }),
    }
}
