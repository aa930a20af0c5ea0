//! What a broker logs about its connections.

use std::fmt::Display;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::Error;

/// A stranger can cause warnings at will, so each kind is given at most once in this time.
const QUIET: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct Journal {
    refusals: Mutex<Throttle>,
    losses: Mutex<Throttle>,
}

impl Journal {
    pub(crate) fn opened(&self, peer: &str) {
        tracing::debug!(peer, "connection opened");
    }

    pub(crate) fn refused(&self, peer: &str, reason: &dyn Display) {
        let turn = self.refusals.lock().admit(Instant::now());
        match turn {
            Some(unreported) => tracing::warn!(peer, %reason, unreported, "connection refused"),
            None => tracing::debug!(peer, %reason, "connection refused"),
        }
    }

    pub(crate) fn lost(&self, peer: &str, reason: &Error) {
        let ordinary = *reason == Error::Disconnected;
        let turn = if ordinary { None } else { self.losses.lock().admit(Instant::now()) };
        match turn {
            Some(unreported) => tracing::warn!(peer, %reason, unreported, "connection lost"),
            None => tracing::debug!(peer, %reason, "connection lost"),
        }
    }
}

#[derive(Default)]
struct Throttle {
    last: Option<Instant>,
    held_back: u64,
}

impl Throttle {
    /// If a warning is due, how many were held back since the last.
    fn admit(&mut self, now: Instant) -> Option<u64> {
        if self.last.is_some_and(|last| now < last + QUIET) {
            self.held_back += 1;
            return None;
        }
        self.last = Some(now);
        Some(std::mem::take(&mut self.held_back))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warning_counts_those_that_were_held_back() {
        let (mut throttle, start) = (Throttle::default(), Instant::now());
        let turns = [0, 1, 4, 5, 6, 60].map(|at| throttle.admit(start + Duration::from_secs(at)));
        assert_eq!(turns, [Some(0), None, None, Some(2), None, Some(1)]);
    }
}
