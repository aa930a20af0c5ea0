//! Connects to a server. No message repeats any part of its URL.

use std::error::Error;
use std::io;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use postgres::config::SslMode;
use postgres::{Client, Config, NoTls};
use rustls::pki_types::{CertificateDer, pem::PemObject};
use rustls::{ClientConfig, RootCertStore};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::tables::containers::write::refusal;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

const SESSION: &str = "SET datestyle = ISO; SET intervalstyle = iso_8601; SET extra_float_digits = 1; \
    SET synchronize_seqscans = off; SET lock_timeout = '30s'";

fn explain(error: &postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(error), _) => error.message().into(),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    }
}

pub fn failure(error: postgres::Error) -> io::Error {
    io::Error::other(explain(&error))
}

pub fn connect(url: &str) -> io::Result<Client> {
    let malformed = || {
        refusal(
            "the URL is not of the form postgres://USER:PASSWORD@HOST:PORT/DATABASE; write @ in a password as %40",
        )
    };
    let (plain, roots) = without_verification(url);
    let mut config: Config = plain.parse().map_err(|_| malformed())?;
    // The rest of such a password would be looked up as a host, or quoted by the server as a database.
    if url.split('?').next().is_some_and(|address| address.matches('@').count() > 1) {
        return Err(malformed());
    }
    if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
        config.password(password);
    }
    // The driver's own timeout does not cover a server that accepts and then says nothing.
    let limit = config.get_connect_timeout().copied().unwrap_or(CONNECT_TIMEOUT);
    if roots.is_some() && config.get_ssl_mode() == SslMode::Prefer {
        config.ssl_mode(SslMode::Require);
    }
    let tls = (config.get_ssl_mode() == SslMode::Require).then(|| encryption(roots)).transpose()?;
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        drop(sender.send(tls.map_or_else(|| config.connect(NoTls), |tls| config.connect(tls))))
    });
    let answer = receiver
        .recv_timeout(limit)
        .map_err(|_| refusal(format!("the server did not answer within {} s", limit.as_secs())))?;
    let mut client = answer.map_err(|error| refusal(explain(&error)))?;
    client.batch_execute(SESSION).map_err(failure)?;
    Ok(client)
}

/// The URL as the driver understands it, and the file of its `sslrootcert`, which it does not.
fn without_verification(url: &str) -> (String, Option<&str>) {
    let Some((address, query)) = url.split_once('?') else { return (url.into(), None) };
    let (mut kept, mut roots) = (Vec::new(), None);
    for parameter in query.split('&') {
        match parameter.split_once('=') {
            Some(("sslrootcert", file)) => roots = Some(file),
            Some(("sslmode", "verify-ca" | "verify-full")) => kept.push("sslmode=require"),
            _ => kept.push(parameter),
        }
    }
    (format!("{address}?{}", kept.join("&")), roots)
}

/// Trusts the certificates in a file, or else the system's.
fn encryption(roots: Option<&str>) -> io::Result<MakeRustlsConnect> {
    let certificates = match roots.filter(|&file| file != "system") {
        None => rustls_native_certs::load_native_certs().certs,
        Some(file) => CertificateDer::pem_file_iter(file)
            .and_then(Iterator::collect)
            .map_err(|error| refusal(format!("the file of sslrootcert cannot be read: {error}")))?,
    };
    let mut trusted = RootCertStore::empty();
    trusted.add_parsable_certificates(certificates);
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but it is small to build")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config =
        ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = config.map_err(io::Error::other)?.with_root_certificates(trusted);
    Ok(MakeRustlsConnect::new(config.with_no_client_auth()))
}
