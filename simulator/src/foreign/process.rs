//! A child process that serves one object, and cannot outlive us.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{fs, io};

use capnp::traits::Owned;
use supplyline_orb::schema::Method;
use supplyline_orb::schema::methods::to_simulator;
use supplyline_orb::{Error, Object, Orb, Reply, Settings, Skeleton};
use tokio::runtime::{Builder, Handle};
use tokio::sync::mpsc::unbounded_channel;
use tokio::sync::oneshot;
use tokio::time::timeout;

use crate::wire::COORDINATOR;

/// A death is seen at once, so this is only for a process that is frozen. It is long because an
/// interpreter can answer no ping while native code holds its lock.
const PATIENCE: Duration = Duration::from_secs(300);
const TIME_TO_END: Duration = Duration::from_secs(2);

/// The child has a broker to itself, on a thread that answers pings while the kernel is elsewhere.
pub(super) struct Process {
    pub object: Object,
    runtime: Handle,
    /// Why the child ended, if it did so unasked.
    ending: mpsc::Receiver<Error>,
    keeper: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Process {
    pub fn start(host: Command) -> Result<Self, Error> {
        let ((ready, registered), (ended, ending)) = (mpsc::channel(), mpsc::channel());
        let (wanted, dropped) = oneshot::channel();
        let keep = move || {
            let runtime = Builder::new_current_thread().enable_all().build().map_err(raised);
            if let Err(error) = runtime.and_then(|it| it.block_on(keep(host, ready, dropped))) {
                let _ = ended.send(error);
            }
        };
        let thread = thread::Builder::new().spawn(keep).map_err(raised)?;
        match registered.recv() {
            Ok((object, runtime)) => {
                Ok(Self { object, runtime, ending, keeper: Some((wanted, thread)) })
            }
            Err(_) => Err(ending.recv().unwrap_or(Error::Disconnected)),
        }
    }

    /// Waits for calls to its [object](Self::object).
    pub fn wait<T: Send + 'static>(
        &self,
        calls: impl Future<Output = Result<T, Error>> + Send + 'static,
    ) -> Result<T, Error> {
        let (answer, pending) = mpsc::channel();
        self.runtime.spawn(async move { drop(answer.send(calls.await)) });
        match pending.recv().unwrap_or(Err(Error::Disconnected)) {
            Err(error) if error.is_lost_peer() => Err(self
                .ending
                .recv_timeout(TIME_TO_END)
                .unwrap_or_else(|_| raised(format_args!("its process was lost: {error}")))),
            answer => answer,
        }
    }

    pub fn call<P: Owned + 'static, R: Owned + Send + 'static>(
        &self,
        method: Method<P, R>,
        fill: impl FnOnce(P::Builder<'_>) -> Result<(), Error>,
    ) -> Result<Reply<R>, Error> {
        self.wait(self.object.call_detached(method, fill))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some((wanted, thread)) = self.keeper.take() {
            drop(wanted);
            let _ = thread.join();
        }
    }
}

/// Starts the child and stays with it until it ends or is no longer wanted.
async fn keep(
    mut host: Command,
    ready: mpsc::Sender<(Object, Handle)>,
    dropped: oneshot::Receiver<()>,
) -> Result<(), Error> {
    let mut settings = Settings::default();
    settings.patience = PATIENCE;
    let (orb, (found, mut registered)) = (Orb::with(settings), unbounded_channel());
    let registrar = Skeleton::new().on(to_simulator::REGISTER, move |request| {
        let object = request.params().and_then(|params| request.object(params.get_simulator()?));
        request.answer(|_, mut results| {
            results.set_ok(found.send(object?).is_ok());
            Ok(())
        });
    });
    orb.activate(COORDINATOR, registrar);
    let endpoint = orb.listen_privately().await?;

    // What it prints must stay out of our results. In a group of its own it is spared Ctrl-C, and so
    // can still be saved. Its standard input is the tether, which closes when we die.
    host.arg(endpoint.to_string()).stdin(Stdio::piped()).stdout(io::stderr()).process_group(0);
    let program = host.get_program().to_string_lossy().into_owned();
    let spawned = tokio::process::Command::from(host).kill_on_drop(true).spawn();
    let mut child =
        spawned.map_err(|error| raised(format_args!("cannot start `{program}`: {error}")))?;
    let tether = child.stdin.take();
    let object = tokio::select! {
        object = timeout(PATIENCE, registered.recv()) => object.ok().flatten().ok_or(Error::Unresponsive(PATIENCE))?,
        status = child.wait() => return Err(raised(format_args!(
            "`{program}` ended before it was ready ({}); is the package `supplyline` installed for it?",
            status.map_err(raised)?
        ))),
    };
    // With the socket's file gone now, no way of dying can leave it behind.
    if let Some(socket) = endpoint.path() {
        let _ = socket.parent().map(fs::remove_dir_all);
    }
    let _ = ready.send((object, Handle::current()));
    tokio::select! {
        _ = dropped => {}
        status = child.wait() => return Err(raised(format_args!("its process ended ({})", status.map_err(raised)?))),
    }
    drop(tether);
    if timeout(TIME_TO_END, child.wait()).await.is_err() {
        let _ = child.kill().await;
    }
    Ok(())
}

fn raised(reason: impl ToString) -> Error {
    Error::Raised(reason.to_string())
}
