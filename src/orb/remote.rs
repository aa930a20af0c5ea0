//! How a command reaches a running broker, and how it shows what that broker says.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use clap::Args;
use supplyline_models::printable;
use supplyline_orb::dynamic::DynamicError;
use supplyline_orb::{Endpoint, Error, Key, Orb, Peer, Settings};

use crate::WrongCall;

/// A broker in another process.
#[derive(Args)]
pub struct Remote {
    /// Where the broker listens: tcp://HOST:PORT or ipc://PATH
    pub endpoint: String,
    /// The key file that the broker was started with
    #[arg(long, value_name = "FILE")]
    pub key: Option<PathBuf>,
}

impl Remote {
    /// Connects and runs `work`, which must not block. An error comes back [`printable`], and as a
    /// [`WrongCall`] if the endpoint, the key, a name or the arguments are at fault.
    pub fn with<T>(&self, work: impl AsyncFnOnce(Peer) -> Result<T>) -> Result<T> {
        self.with_orb(async |_, peer| work(peer).await)
    }

    /// As [`Remote::with`], for work that serves objects of its own.
    pub(super) fn with_orb<T>(&self, work: impl AsyncFnOnce(&Orb, Peer) -> Result<T>) -> Result<T> {
        let endpoint = self.endpoint.parse::<Endpoint>().map_err(|e| WrongCall(e.to_string()))?;
        let key = self.key.as_deref().map(Key::read).transpose();
        let key = key.map_err(|error| WrongCall(error.to_string()))?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.context("cannot start the broker")?;
        let done = runtime.block_on(async {
            let mut settings = Settings::default();
            settings.key = key;
            let orb = Orb::with(settings);
            work(&orb, orb.connect(&endpoint).await?).await
        });
        // Dropping it would wait for the look-up of a name.
        runtime.shutdown_background();
        done.map_err(|error| {
            let text = printable(&format!("{error:#}"));
            if is_wrong_call(&error) { WrongCall(text).into() } else { anyhow!(text) }
        })
    }
}

fn is_wrong_call(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref() {
        Some(DynamicError::Call(cause)) => Some(cause),
        Some(_) => return true,
        None => error.downcast_ref(),
    };
    match cause {
        Some(Error::NoSuchObject(_) | Error::NoSuchMethod(_) | Error::BadArguments(_)) => true,
        Some(Error::KeyNeeded(_) | Error::KeyRefused(..)) => true,
        Some(Error::Connect { endpoint, .. }) => *endpoint == Endpoint::ANY_PORT,
        _ => error.is::<WrongCall>(),
    }
}
