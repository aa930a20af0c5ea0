use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// Where a broker listens: `tcp://HOST:PORT` or `ipc://PATH`.
///
/// The host is an IP address, or a name that is looked up at each use. To listen, `*` or `0.0.0.0`
/// stands for every IPv4 address of this host, and port 0 picks a free port.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Endpoint(pub(crate) Address);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Address {
    Tcp(SocketAddr),
    Named(Box<str>, u16),
    Ipc(PathBuf),
}

/// Why some text is not an [`Endpoint`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EndpointError {
    /// It has neither of the two forms.
    #[error("{0:?} is not an endpoint: write tcp://HOST:PORT or ipc://PATH")]
    Syntax(String),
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
            Address::Tcp(_) | Address::Named(..) => None,
        }
    }

    /// Whether it is ipc or loopback, and so can be used without a key.
    ///
    /// No name but `localhost` counts: what it stands for could change between check and use.
    pub fn is_local(&self) -> bool {
        self.path().is_some() || self.ip().is_some_and(|ip| ip.is_loopback())
    }

    pub(crate) fn is_wildcard(&self) -> bool {
        self.ip().is_some_and(|ip| ip.is_unspecified())
    }

    pub(crate) fn ip(&self) -> Option<IpAddr> {
        match &self.0 {
            Address::Tcp(address) => Some(address.ip().to_canonical()),
            Address::Named(..) | Address::Ipc(_) => None,
        }
    }

    pub(crate) fn port(&self) -> Option<u16> {
        match &self.0 {
            Address::Tcp(address) => Some(address.port()),
            Address::Named(_, port) => Some(*port),
            Address::Ipc(_) => None,
        }
    }

    pub(crate) fn set_port(&mut self, to: u16) {
        match &mut self.0 {
            Address::Tcp(address) => address.set_port(to),
            Address::Named(_, port) => *port = to,
            Address::Ipc(_) => {}
        }
    }
}

impl FromStr for Endpoint {
    type Err = EndpointError;

    fn from_str(text: &str) -> Result<Self, EndpointError> {
        if let Some(path) = text.strip_prefix("ipc://") {
            return Self::ipc(Path::new(path));
        }
        let address = text.strip_prefix("tcp://").and_then(tcp_address);
        address.map(Self).ok_or_else(|| EndpointError::Syntax(text.to_owned()))
    }
}

fn tcp_address(text: &str) -> Option<Address> {
    if let Ok(address) = text.parse() {
        return Some(Address::Tcp(address));
    }
    let (host, port) = text.rsplit_once(':')?;
    let (host, port) = (host.to_ascii_lowercase(), port.parse().ok()?);
    let ip = match &*host {
        "localhost" => Ipv4Addr::LOCALHOST.into(),
        "*" => Ipv4Addr::UNSPECIFIED.into(),
        name if is_host_name(name) => return Some(Address::Named(host.into(), port)),
        bare => bare.parse().ok()?,
    };
    Some(Address::Tcp(SocketAddr::new(ip, port)))
}

fn is_host_name(name: &str) -> bool {
    let labels = || name.strip_suffix('.').unwrap_or(name).split('.');
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    name.len() <= 254
        && labels().all(|label| (1..=63).contains(&label.len()) && label.bytes().all(plain))
        // A mistyped address is no name.
        && labels().next_back().is_some_and(|last| !last.bytes().all(|byte| byte.is_ascii_digit()))
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Address::Tcp(address) => write!(f, "tcp://{address}"),
            Address::Named(host, port) => write!(f, "tcp://{host}:{port}"),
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
    fn other_hosts_are_endpoints_that_are_not_local() {
        let local = |text: &str| text.parse::<Endpoint>().unwrap().is_local();
        for host in ["0.0.0.0", "[::]", "192.0.2.1", "[2001:db8::1]", "localhost.invalid", "n-1"] {
            let text = format!("tcp://{host}:1");
            assert_eq!(parse(&text).unwrap(), text);
            assert!(!local(&text));
        }
        assert_eq!(parse("tcp://*:1").unwrap(), "tcp://0.0.0.0:1");
        assert!(
            ["tcp://127.9.9.9:1", "tcp://[::1]:1", "tcp://LocalHost:1", "ipc://a"].map(local)
                == [true; 4]
        );
    }

    #[test]
    fn anything_else_is_refused_with_its_reason() {
        for text in
            ["", "127.0.0.1:1", "tcp://127.0.0.1", "tcp://:1", "tcp://[::1]:65536", "udp://a:1"]
        {
            assert_eq!(parse(text), Err(EndpointError::Syntax(text.into())));
        }
        for host in ["10.0.0.256", "127.1", "a b", "a..b", "a/b", "[a]", "é", &"a".repeat(64)] {
            let text = format!("tcp://{host}:1");
            assert_eq!(parse(&text), Err(EndpointError::Syntax(text)));
        }
        for path in ["", "*", "a\nb", "a\0b", &"long".repeat(50)] {
            assert_eq!(parse(&format!("ipc://{path}")), Err(EndpointError::BadPath(path.into())));
        }
    }
}
