use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// Where a broker listens: `tcp://HOST:PORT` with a loopback host, or `ipc://PATH`.
///
/// Listening on port 0 picks a free port.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Endpoint(pub(crate) Address);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Address {
    Tcp(SocketAddr),
    Ipc(PathBuf),
}

/// Why some text is not an [`Endpoint`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EndpointError {
    /// It has neither of the two forms.
    #[error("{0:?} is not an endpoint: write tcp://127.0.0.1:PORT or ipc://PATH")]
    Syntax(String),
    /// Its host is another machine, or one that other machines could reach.
    #[error(
        "{0:?} is not a loopback address: connections are not authenticated, so use \
         tcp://127.0.0.1:PORT or ipc://PATH"
    )]
    NotLoopback(String),
    /// Its path cannot name a socket.
    #[error("{0:?} cannot name a socket: give the path of a file, of at most about 100 bytes")]
    BadPath(String),
}

impl Endpoint {
    /// A free port of the loopback interface, to listen on.
    pub const ANY_PORT: Self =
        Self(Address::Tcp(SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 0)));

    /// The ipc endpoint at `path`.
    pub fn ipc(path: &Path) -> Result<Self, EndpointError> {
        // ZeroMQ takes endpoints as one line of text, and does not implement its own wildcard.
        let plain =
            path.to_str().is_some_and(|text| !matches!(text, "" | "*") && !text.contains('\n'));
        if plain && std::os::unix::net::SocketAddr::from_pathname(path).is_ok() {
            Ok(Self(Address::Ipc(path.to_owned())))
        } else {
            Err(EndpointError::BadPath(path.display().to_string()))
        }
    }

    /// The socket file, if this is an `ipc://` endpoint.
    pub fn path(&self) -> Option<&Path> {
        match &self.0 {
            Address::Ipc(path) => Some(path),
            Address::Tcp(_) => None,
        }
    }
}

impl FromStr for Endpoint {
    type Err = EndpointError;

    fn from_str(text: &str) -> Result<Self, EndpointError> {
        if let Some(path) = text.strip_prefix("ipc://") {
            return Self::ipc(Path::new(path));
        }
        let (host, port) = text
            .strip_prefix("tcp://")
            .and_then(|address| address.rsplit_once(':'))
            .and_then(|(host, port)| Some((host, port.parse::<u16>().ok()?)))
            .filter(|(host, _)| !host.is_empty())
            .ok_or_else(|| EndpointError::Syntax(text.to_owned()))?;
        // No name is looked up: the answer could differ between checking it and using it.
        let ip = match host {
            "localhost" => Some(IpAddr::V4(Ipv4Addr::LOCALHOST)),
            _ => host.trim_start_matches('[').trim_end_matches(']').parse().ok(),
        };
        match ip {
            Some(ip) if ip.is_loopback() => Ok(Self(Address::Tcp(SocketAddr::new(ip, port)))),
            _ => Err(EndpointError::NotLoopback(text.to_owned())),
        }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Address::Tcp(address) => write!(f, "tcp://{address}"),
            Address::Ipc(path) => write!(f, "ipc://{}", path.display()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<String, EndpointError> {
        text.parse::<Endpoint>().map(|endpoint| endpoint.to_string())
    }

    #[test]
    fn loopback_and_ipc_are_endpoints() {
        for text in ["tcp://127.0.0.1:5555", "tcp://[::1]:0", "ipc://run/socket"] {
            assert_eq!(parse(text).unwrap(), text);
        }
        assert_eq!(parse("tcp://localhost:80").unwrap(), "tcp://127.0.0.1:80");
    }

    #[test]
    fn anything_else_is_refused_with_its_reason() {
        for text in
            ["", "127.0.0.1:1", "tcp://127.0.0.1", "tcp://:1", "tcp://[::1]:65536", "udp://a:1"]
        {
            assert_eq!(parse(text), Err(EndpointError::Syntax(text.into())));
        }
        for text in ["tcp://0.0.0.0:1", "tcp://*:1", "tcp://192.0.2.1:1", "tcp://host.invalid:1"] {
            assert_eq!(parse(text), Err(EndpointError::NotLoopback(text.into())));
        }
        for path in ["", "*", "a\nb", "a\0b", &"long".repeat(50)] {
            assert_eq!(parse(&format!("ipc://{path}")), Err(EndpointError::BadPath(path.into())));
        }
    }
}
