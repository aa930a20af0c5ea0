//! `supplyline serve`: the HTTP API and the web page.
//!
//! All state is in the [`Database`]. A route stores a task there and answers; a worker of the
//! [`Queue`] carries it out and stores what came of it. The broker's calls go through the same routes.

mod body;
mod broker;
mod connections;
mod database;
mod flags;
mod guard;
mod layout;
mod logs;
mod network;
mod queue;
mod refusal;
mod routes;
mod simulators;
mod task;

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

use anyhow::Context;
use database::Database;
use flags::Limits;
pub use flags::Serve;
use guard::Guard;
use queue::Queue;
use refusal::Answer;
use simulators::Simulators;
use tokio::runtime::Builder;

use crate::{WrongCall, signals};

/// How many requests may be reading the database or a scenario at once.
const BLOCKING_THREADS: usize = 32;

struct Service {
    limits: Limits,
    database: Database,
    queue: Queue,
    logs: logs::Logs,
    guard: Guard,
    bodies: body::Budget,
    simulators: OnceLock<Simulators>,
    /// Where the page's files are, if they are not the built-in ones.
    page: Option<std::path::PathBuf>,
    /// By the first digit of their status.
    responses: [AtomicU64; 6],
}

type Shared = axum::extract::State<Arc<Service>>;

impl Service {
    /// Does work that may block, off the threads that serve the sockets.
    async fn aside<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let service = Arc::clone(self);
        tokio::task::spawn_blocking(move || work(&service)).await.map_err(refusal::internal)?
    }
}

pub fn serve(flags: Serve) -> anyhow::Result<()> {
    let tls = flags.tls_cert.as_deref().zip(flags.tls_key.as_deref());
    let tls = tls.map(|(certificates, key)| connections::tls(certificates, key)).transpose()?;
    let listener = connections::bind(&flags.listen, flags.token_file.is_some())?;
    let address = listener.local_addr()?;
    if flags.token_file.is_some() && flags.coordinate.is_some() && flags.network.key.is_none() {
        Err(WrongCall(
            "with --token-file, --coordinate needs --key, or the broker would be a way around the token"
                .into(),
        ))?;
    }
    let database = Database::open(flags.database.clone())?;
    let guard = Guard::new(&flags, address, database.random_name()?)?;
    let service = Arc::new(Service {
        bodies: body::Budget::new(&flags.limits),
        limits: flags.limits,
        database,
        queue: Queue::default(),
        logs: logs::Logs::default(),
        guard,
        simulators: OnceLock::new(),
        page: flags.web,
        responses: Default::default(),
    });
    let runtime = Builder::new_current_thread()
        .max_blocking_threads(BLOCKING_THREADS)
        .enable_all()
        .build()?;
    let routes = routes::all(&service);
    if let Some(endpoint) = &flags.coordinate {
        let skeleton = broker::skeleton(routes.clone(), runtime.handle().clone());
        let simulators = Simulators::listen(endpoint, &flags.network, skeleton)?;
        service.simulators.get_or_init(|| simulators);
    }
    let (leaving, socket) =
        (Arc::clone(&service), flags.coordinate.and_then(|at| at.path().map(ToOwned::to_owned)));
    signals::before_exit(move || {
        leaving.database.leave();
        let _ = socket.map(std::fs::remove_file);
    });

    queue::start(&service).context("cannot start the workers")?;
    if tls.is_none() && !address.ip().is_loopback() {
        tracing::warn!("without --tls-cert, the token and all data cross the network unencrypted");
    }
    tracing::info!(%address, "listening on {}://{address}", if tls.is_some() { "https" } else { "http" });
    let guarded = guard::around(routes, &service);
    Ok(runtime.block_on(connections::accept(listener, tls, guarded, service.limits.read_time))?)
}
