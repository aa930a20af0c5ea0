//! Runs that span processes, as the command line starts and ends them.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{env, fs, io};

use anyhow::{Context, anyhow};
use parking_lot::Mutex;
use supplyline_coordinator::{Coordinator, Lobby, RunError, Terms};
use supplyline_orb::{Endpoint, Error};

use crate::{WrongCall, python, signals};

/// Set for a simulator that we start. Its standard input is then a pipe that closes when we die.
pub const TETHERED: &str = "SUPPLYLINE_TETHERED";

const TIME_TO_REGISTER: Duration = Duration::from_secs(60);

/// A coordinator with all its simulators. A signal clears away its processes and files.
pub struct Cluster {
    /// First, so that it has ended the run before our children die, and does not mourn them.
    pub coordinator: Coordinator,
    belongings: Owner,
}

impl Cluster {
    /// Starts that many copies of this program as simulators, and waits for them to register.
    pub fn spawn(simulators: NonZeroUsize, terms: Terms) -> anyhow::Result<Self> {
        let patience = terms.broker.patience;
        let (lobby, belongings) = open(None, simulators, terms)?;
        let (shared, endpoint) = (Arc::clone(&belongings.0), lobby.endpoint().clone());
        let spawn =
            move || shared.lock().spawn(&endpoint, patience).context("cannot start a simulator");
        (0..simulators.get()).try_for_each(|_| spawn())?;
        let (began, mut trouble) = (Instant::now(), None);
        let gathered = lobby.gather(|_| {
            let mut belongings = belongings.0.lock();
            let late =
                || anyhow!("the simulators did not all register within {TIME_TO_REGISTER:?}");
            trouble = belongings.first_exit().or((began.elapsed() > TIME_TO_REGISTER).then(late));
            if trouble.is_none() {
                return ControlFlow::Continue(());
            }
            belongings.kill_children();
            ControlFlow::Break(())
        });
        let mut coordinator = gathered.map_err(|error| trouble.unwrap_or(error.into()))?;
        coordinator
            .when_deserted(move || spawn().unwrap_or_else(|error| tracing::warn!("{error:#}")));
        Ok(Self { coordinator, belongings })
    }

    /// Waits at `endpoint` for that many simulators.
    pub fn listen(
        endpoint: &Endpoint,
        simulators: NonZeroUsize,
        terms: Terms,
    ) -> anyhow::Result<Self> {
        let (lobby, belongings) = open(Some(endpoint), simulators, terms)?;
        Ok(Self { belongings, coordinator: lobby.gather(|_| ControlFlow::Continue(()))? })
    }

    /// Lets the simulators exit with success. Merely dropping the cluster tells them that it failed.
    pub fn shut_down(self) {
        self.coordinator.close();
        drop(self.belongings);
    }
}

/// The error as a wrong call, if the arguments are at fault.
pub fn blame(error: &Error) -> Option<anyhow::Error> {
    let text = match error {
        Error::KeyNeeded(_) => {
            format!("{error}; make one with `supplyline keygen FILE`, and give it as --key FILE")
        }
        Error::KeyRefused(..) => error.to_string(),
        Error::Connect { endpoint, .. } if *endpoint == Endpoint::ANY_PORT => error.to_string(),
        _ => return None,
    };
    Some(WrongCall(text).into())
}

pub fn cannot_listen(error: RunError) -> anyhow::Error {
    match &error {
        RunError::Listen(cause) => blame(cause).unwrap_or_else(|| error.into()),
        _ => error.into(),
    }
}

/// Opens a lobby whose files no signal can leave behind.
fn open(
    endpoint: Option<&Endpoint>,
    simulators: NonZeroUsize,
    terms: Terms,
) -> anyhow::Result<(Lobby, Owner)> {
    let belongings = Arc::new(Mutex::new(Belongings::default()));
    let shared = Arc::downgrade(&belongings);
    signals::before_exit(move || {
        let Some(belongings) = shared.upgrade() else { return };
        let mut held = belongings.lock();
        held.clear_away();
        // It stays locked until the exit, so that no simulator is started in place of the dead.
        std::mem::forget(held);
    });
    let mut files = belongings.lock();
    let lobby = Lobby::open(endpoint, simulators, terms).map_err(cannot_listen)?;
    let socket = lobby.endpoint().path();
    files.socket = socket.map(Path::to_owned);
    files.folder = socket.filter(|_| endpoint.is_none()).and_then(Path::parent).map(Path::to_owned);
    drop(files);
    Ok((lobby, Owner(belongings)))
}

/// What would outlive this process if nobody cleared it away.
#[derive(Default)]
struct Belongings {
    children: Vec<(String, Child)>,
    socket: Option<PathBuf>,
    /// The socket's folder, if it is our own.
    folder: Option<PathBuf>,
}

impl Belongings {
    fn spawn(&mut self, endpoint: &Endpoint, patience: Duration) -> io::Result<()> {
        let (name, patience) =
            (format!("simulator-{}", self.children.len() + 1), patience.as_secs_f64().to_string());
        let mut command = Command::new(env::current_exe()?);
        command.args(["simulator", "--coordinator", &endpoint.to_string(), "--name", &name]);
        command.args(["--patience", &patience, "--log", "off", "--stay"]);
        if let Some(interpreter) = python::interpreter() {
            command.arg("--python").arg(interpreter);
        }
        // With our folder for their temporary files, even a child that is killed leaves nothing.
        command.env(TETHERED, "1").envs(self.folder.iter().map(|folder| ("TMPDIR", folder)));
        self.children.push((name, command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?));
        Ok(())
    }

    fn first_exit(&mut self) -> Option<anyhow::Error> {
        self.children.iter_mut().find_map(|(name, child)| {
            Some(anyhow!(
                "simulator `{name}` ended before the run began ({})",
                child.try_wait().ok()??
            ))
        })
    }

    fn kill_children(&mut self) {
        // All are killed before any is waited for, so that none lives to complain of another's death.
        self.children.iter_mut().for_each(|(_, child)| drop(child.kill()));
        self.children.drain(..).for_each(|(_, mut child)| drop(child.wait()));
    }

    /// Does what the destructors would, for an exit that runs none.
    fn clear_away(&mut self) {
        self.kill_children();
        let _ = self.socket.take().map(fs::remove_file);
        let _ = self.folder.take().map(fs::remove_dir_all);
    }
}

/// The cluster's hold on its belongings, which it shares with the thread that waits for signals.
struct Owner(Arc<Mutex<Belongings>>);

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.lock().kill_children();
    }
}
