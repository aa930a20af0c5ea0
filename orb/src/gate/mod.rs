//! The gate, which serves every listener, and dials wherever a stranger could be listening.
//!
//! ```text
//! socket ── TLS, with a key ── ZMTP framing and its limits ── envelope check ── link
//! ```
//!
//! The `zeromq` crate believes any length that a peer announces, and shares one table between all
//! peers. The gate must read every frame to guard against that, so it hands the frames to the link
//! itself. Each connection has its own task, decoder and queue, and can hold up no other.

mod door;
pub(crate) mod framing;
mod handshake;
mod pulse;
mod tls;
mod traffic;

pub(crate) use door::{Door, listen};
pub(crate) use handshake::{dial_ipc, dial_tcp};
pub(crate) use pulse::Pulse;
pub(crate) use tls::{Tls, provider};
pub(crate) use traffic::Queue;
