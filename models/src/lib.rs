//! Parallel DEVS: the formalism that every Supplyline model is written in.
//!
//! An [`Atomic`] model is a state machine with a clock. Its [`Parameters`] describe it as data and
//! declare its [`Ports`]. A [`Coupled`] model wires such descriptions together, to any depth, and
//! [flattens](Coupled::flatten) into the dense arrays that a simulator runs. A [`ModelBase`] turns
//! each description into a live model on whichever host it lands.
//!
//! # Guarantees
//!
//! - **Time is exact.** It counts whole ticks. Within a tick, a [`Moment`] orders phases, and within
//!   a phase the steps of a zero-time cascade.
//! - **A [`Bag`] has one order**: by its senders' full names, compared level by level, then by the
//!   order of sending. Where the models run makes no difference.
//! - **Random numbers belong to their owner.** A [`Stream`] depends on the seed, the replication,
//!   the owner's name and a purpose, and on no platform maths library.
//! - **An illegal coupling is refused by name** before anything runs.
//!
//! # Example
//!
//! ```
//! use serde::{Deserialize, Serialize};
//! use supplyline_models::*;
//!
//! /// Passes each number on, a fixed time after the latest one came in.
//! #[derive(Serialize, Deserialize)]
//! struct Relay {
//!     delay: Span,
//!     held: Option<u64>,
//! }
//!
//! impl Parameters for Relay {
//!     const KIND: &str = "relay";
//!
//!     fn ports(&self) -> Ports {
//!         Ports::new().input("in").output("out")
//!     }
//! }
//!
//! impl Atomic<u64> for Relay {
//!     fn time_advance(&self) -> Span {
//!         self.held.map_or(Span::NEVER, |_| self.delay)
//!     }
//!
//!     fn output(&self, outbox: &mut Outbox<u64>) {
//!         self.held.into_iter().for_each(|number| outbox.send(OutPort(0), number));
//!     }
//!
//!     fn internal(&mut self) {
//!         self.held = None;
//!     }
//!
//!     fn external(&mut self, _elapsed: Span, inbox: Bag<u64>) {
//!         self.held = inbox.on(InPort(0)).last().copied();
//!     }
//! }
//!
//! let mut base = ModelBase::<u64>::new();
//! base.add(|relay: Relay, _| relay);
//!
//! let mut pair = Coupled::new(Ports::new().output("heard"));
//! pair.add("ping", &Relay { delay: Span(3), held: Some(7) })?;
//! pair.add("pong", &Relay { delay: Span(5), held: None })?;
//! pair.couple(("ping", "out"), ("pong", "in"))?;
//! pair.couple(("pong", "out"), "heard")?;
//! assert!(pair.couple(("pong", "in"), ("ping", "in")).is_err());
//! assert_eq!(pair.flatten()?.len(), 2);
//! # Ok::<(), ModelError>(())
//! ```

mod arena;
mod atomic;
mod base;
mod coupled;
mod error;
mod fault;
mod files;
mod flat;
mod flatten;
pub mod group;
mod isomorphism;
pub mod kernels;
mod mail;
mod ports;
mod probes;
mod random;
mod statistics;
mod strict;
pub mod structure;
mod time;
mod wording;
mod workshop;

pub use atomic::{Atomic, Record};
pub use base::{Message, ModelBase, Origin, Parameters};
pub use coupled::{Coupled, Pin};
pub use error::ModelError;
pub use fault::{Fault, attempt, fail};
pub use files::Files;
#[doc(hidden)]
pub use files::text as text_of;
#[doc(hidden)]
pub use flat::Route;
pub use flat::{Flat, Rank};
pub use mail::{Bag, Outbox};
pub use ports::{InPort, OutPort, Output, Ports};
#[doc(hidden)]
pub use probes::{Inside, Terminal};
pub use random::{Seed, Stream};
pub use statistics::{Intervals, Moments, student_95};
pub use strict::read_parameters;
pub use time::{Moment, Phase, Span, Time};
#[doc(hidden)]
pub use wording::{hint, printable};
pub use workshop::{Composer, Placer, Workshop};

/// What a simulator needs in order to host models. Modellers need none of it.
#[doc(hidden)]
pub mod hosting {
    pub use crate::atomic::{Component, Wake, host};
    pub use crate::base::Translation;
    pub use crate::mail::{Mailbox, Mailroom, Sent};
}
