//! The listening socket, TLS, and the limits on connections.

use std::net::{IpAddr, SocketAddr, TcpListener, ToSocketAddrs};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;

use crate::WrongCall;

/// Below the usual limit of 1,024 open files. Further connections wait to be accepted.
const MOST_CONNECTIONS: usize = 900;
const MOST_HEADER_BYTES: usize = 1 << 16;

/// The address of this host that a request was sent to.
#[derive(Clone, Copy)]
pub struct Reached(pub IpAddr);

pub fn bind(address: &str, has_token: bool) -> anyhow::Result<TcpListener> {
    let found = address.to_socket_addrs().map_err(|why| {
        WrongCall(format!(
            "--listen needs HOST:PORT, such as 127.0.0.1:8080 or 0.0.0.0:8080, not \"{address}\": {why}"
        ))
    })?;
    let found: Vec<SocketAddr> = found.collect();
    if !has_token && !found.iter().all(|address| address.ip().is_loopback()) {
        Err(WrongCall(format!(
            "{address} is open to other hosts, so it needs a token; put one in a file, and give that as --token-file FILE"
        )))?;
    }
    TcpListener::bind(&found[..])
        .map_err(|why| anyhow::anyhow!("cannot listen on {address}: {why}"))
}

pub fn tls(certificates: &Path, key: &Path) -> Result<TlsAcceptor, WrongCall> {
    let unusable = |path: &Path, why: &dyn fmt::Display| {
        WrongCall(format!("{} cannot be used for TLS: {why}", path.display()))
    };
    let chain = CertificateDer::pem_file_iter(certificates)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .map_err(|why| unusable(certificates, &why))?;
    let secret = PrivateKeyDer::from_pem_file(key)
        .map_err(|why| unusable(key, &format_args!("it must hold a private key as PEM: {why}")))?;
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but it is small to build")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let settings = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, secret))
        .map_err(|why| unusable(certificates, &why))?;
    Ok(Arc::new(settings).into())
}

/// Serves until the process ends.
pub async fn accept(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    routes: Router,
    read_time: Duration,
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let places = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(place) = Arc::clone(&places).acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            // Most likely no file can be opened until another connection closes.
            sleep(Duration::from_millis(100)).await;
            continue;
        };
        let (tls, routes) = (tls.clone(), routes.clone());
        tokio::spawn(async move {
            let (_place, reached) = (place, Reached(stream.local_addr()?.ip().to_canonical()));
            stream.set_nodelay(true)?;
            match tls {
                Some(tls) => {
                    let stream = timeout(read_time, tls.accept(stream)).await??;
                    converse(stream, routes, reached, read_time).await
                }
                None => converse(stream, routes, reached, read_time).await,
            }
        });
    }
    Ok(())
}

async fn converse(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    routes: Router,
    reached: Reached,
    read_time: Duration,
) -> io::Result<()> {
    let routes = TowerToHyperService::new(routes);
    let answer = service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
        request.extensions_mut().insert(reached);
        routes.call(request)
    });
    let connection = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(read_time)
        .max_buf_size(MOST_HEADER_BYTES)
        .serve_connection(TokioIo::new(stream), answer);
    connection.await.map_err(io::Error::other)
}
