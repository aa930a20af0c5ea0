//! A light object request broker in the manner of CORBA, over ZeroMQ and Cap'n Proto.
//!
//! An [`Orb`] hosts objects under keys and calls the objects of other brokers. An object is served
//! by a [`Skeleton`], which has a handler for each method, and is called through an [`Object`].
//! Both are typed by the constants in [`schema::methods`], so an interface needs no code beyond
//! its Cap'n Proto declaration.
//!
//! ```
//! use supplyline_orb::schema::methods::basic;
//! use supplyline_orb::{Orb, Skeleton};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let server = Orb::new();
//! let skeleton = Skeleton::new().on(basic::INITIALIZE, |request| {
//!     request.answer(|_params, mut results| {
//!         results.set_ok(true);
//!         Ok(())
//!     })
//! });
//! server.activate("queue", skeleton);
//! let endpoint = server.listen(&"tcp://127.0.0.1:0".parse()?).await?;
//!
//! let client = Orb::new();
//! let queue = client.connect(&endpoint).await?.object("queue");
//! let reply = queue.call(basic::INITIALIZE, |_params| Ok(())).await?;
//! assert!(reply.results()?.get_ok());
//! # Ok(())
//! # }
//! ```
//!
//! # References and callbacks
//!
//! [`Object::write`] puts a reference among parameters or results, and [`Request::object`] or
//! [`Reply::object`] turns it back into something to call. Calls to an object of the broker that
//! sent the reference ride the connection on which it came, so a client needs no open port to be
//! called back. An object of a third broker is dialled at its first call, and one of our own is
//! called with no socket at all.
//!
//! # Services
//!
//! Every broker lists its objects ([`Peer::names`]) and says what each serves
//! ([`Object::describe`]). [`Orb::mount`] gives names to objects that live elsewhere, a [`Channel`]
//! publishes events, and [`dynamic`] calls any method of the schemas with JSON.
//!
//! # Guarantees
//!
//! - **A call is carried out at most once.** Nothing is retried and a lost connection stays lost.
//!   Calls arrive in the order of sending, and may be answered in any order.
//! - **A call ends** with its results or a named [`Error`], as long as the servant does not hold on
//!   to it for ever. One that is dropped or whose handler panics is [`Error::Abandoned`].
//!   [`Object::with_deadline`] bounds the wait.
//! - **A lost peer is noticed.** Calls fail at once when its connection closes, and after five
//!   seconds ([`Settings::patience`]) when it answers no ping. Pings are answered by the broker, so a
//!   servant may take as long as it likes.
//! - **Queues are bounded.** At most 1,024 calls are in flight to a peer, and further ones wait their
//!   turn. A peer that goes on calling without reading is dropped.
//! - **Bad bytes cost only their sender's connection**, and memory grows only with bytes that have
//!   really come. A call or an answer over [`LARGEST_MESSAGE`] fails, and spares the connection.
//! - **Nothing leaves the host without a [`Key`].** With one, every TCP connection is TLS 1.3 and
//!   both ends prove that they hold it.
//!
//! # What it asks in return
//!
//! Handlers run on the task that reads the socket, which keeps a call close to the cost of a bare
//! round trip. They must not block, nor may anything else on the runtime: the peers would take this
//! broker for dead. For long work, move the [`Request`] to another thread and answer from there.

mod adapter;
mod broker;
pub mod dynamic;
mod endpoint;
mod envelope;
mod error;
mod events;
#[cfg(test)]
mod fuzz;
mod gate;
mod journal;
mod key;
mod link;
mod naming;
mod object;
mod private;
mod relay;
mod request;
mod transport;

pub use adapter::Skeleton;
pub use broker::{Orb, Settings};
pub use endpoint::{Endpoint, EndpointError};
pub use envelope::LARGEST_MESSAGE;
pub use error::{Error, KeyMismatch};
pub use events::Channel;
pub use key::{Key, KeyError};
pub use naming::Selector;
pub use object::{Object, Peer, Reply};
pub use relay::Directory;
pub use request::Request;
pub use supplyline_schema as schema;
