//! Runs that span processes, as the command line starts, joins and ends them.

use std::io;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

use supplyline_coordinator::{Coordinator, Lobby, News, Placement, Progress, RunError, Way};
use supplyline_models::{Flat, Message, ModelBase};
use supplyline_orb::schema::Wire;
use supplyline_orb::{Endpoint, EndpointError, Orb};
use supplyline_simulator::{Outcome, Run, ServeError, serve};
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::oneshot;

use crate::console::tell;

/// Set for a simulator that we start. Its standard input is then a pipe that closes when we die.
const TETHERED: &str = "SUPPLYLINE_TETHERED";

const TIME_TO_REGISTER: Duration = Duration::from_secs(30);
const TIME_TO_EXIT: Duration = Duration::from_secs(2);

/// Why a cluster could not be formed, or a simulator could not play its part in one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ClusterError {
    /// The text given for an endpoint is not one.
    #[error(transparent)]
    Endpoint(#[from] EndpointError),
    /// The coordinator could not listen, or was stopped while it waited.
    #[error(transparent)]
    Run(#[from] RunError),
    /// This process, as a simulator, stopped short.
    #[error(transparent)]
    Serve(#[from] ServeError),
    /// A child process ended too soon.
    #[error("simulator `{0}` ended before the run began ({1})")]
    Exited(String, ExitStatus),
    /// A child process neither registered nor ended.
    #[error("the simulators did not all register within {TIME_TO_REGISTER:?}")]
    Late,
    /// The operating system refused a process, a thread or a signal handler.
    #[error("cannot set up the simulators: {0}")]
    System(io::Error),
}

impl ClusterError {
    /// Whether the arguments are at fault, rather than something that happened.
    pub fn is_wrong_call(&self) -> bool {
        match self {
            Self::Endpoint(_) | Self::Serve(ServeError::BadName(_)) => true,
            Self::Serve(ServeError::Connect(supplyline_orb::Error::Connect {
                endpoint, ..
            })) => *endpoint == Endpoint::ANY_PORT,
            _ => false,
        }
    }
}

/// A coordinator with all its simulators.
///
/// Once one has been formed, SIGINT and SIGTERM clear away its processes and files and then exit.
pub struct Cluster {
    /// First, so that after a failure our children die before they can repeat its reason.
    belongings: Owner,
    coordinator: Coordinator,
}

impl Cluster {
    /// Starts that many copies of this program as simulators, and waits for them to register.
    pub fn spawn(simulators: NonZeroUsize, way: Way) -> Result<Self, ClusterError> {
        let (lobby, belongings) = open(None, simulators)?;
        let program = env::current_exe().map_err(ClusterError::System)?;
        for number in 1..=simulators.get() {
            lock(&belongings.0)
                .spawn(&program, lobby.endpoint(), format!("simulator-{number}"))
                .map_err(ClusterError::System)?;
        }
        let (began, mut trouble) = (Instant::now(), None);
        let gathered = lobby.gather(way, |_| {
            let mut belongings = lock(&belongings.0);
            trouble = belongings
                .first_exit()
                .or((began.elapsed() > TIME_TO_REGISTER).then_some(ClusterError::Late));
            if trouble.is_none() {
                return ControlFlow::Continue(());
            }
            belongings.kill_children();
            ControlFlow::Break(())
        });
        let coordinator = gathered.map_err(|error| trouble.unwrap_or(error.into()))?;
        Ok(Self { belongings, coordinator })
    }

    /// Waits at `endpoint` for that many simulators, and tells standard error who comes and goes.
    pub fn listen(
        endpoint: &str,
        simulators: NonZeroUsize,
        way: Way,
    ) -> Result<Self, ClusterError> {
        let (lobby, belongings) = open(Some(&endpoint.parse()?), simulators)?;
        tell(format_args!("listening on {}", lobby.endpoint()));
        let mut present = 0;
        let coordinator = lobby.gather(way, |news| {
            let (name, deed, change) = match news {
                News::Joined(name) => (name, "registered", 1),
                News::Left(name) => (name, "left", -1),
                _ => return ControlFlow::Continue(()),
            };
            present += change;
            tell(format_args!("simulator `{name}` {deed} ({present} of {simulators})"));
            ControlFlow::Continue(())
        })?;
        Ok(Self { belongings, coordinator })
    }

    /// The name of the simulator for each block.
    pub fn hosts(&self) -> Vec<String> {
        self.coordinator.host_names()
    }

    /// Runs one replication. The model is sent only for the first.
    pub fn run<M: Message + Wire>(
        &mut self,
        flat: &Arc<Flat>,
        base: &ModelBase<M>,
        placement: &Placement,
        run: Run,
        progress: Progress,
    ) -> Result<Outcome<M>, RunError> {
        self.coordinator.run(flat, base, placement, run, progress)
    }

    /// Lets the simulators exit with success. Merely dropping the cluster tells them that it failed.
    pub fn shut_down(self) {
        self.coordinator.close();
        let began = Instant::now();
        while began.elapsed() < TIME_TO_EXIT && lock(&self.belongings.0).any_running() {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

/// Serves the coordinator at `endpoint` until it ends the run. The name defaults to the process's id.
pub fn simulator<M: Message + Wire>(
    base: ModelBase<M>,
    endpoint: &str,
    name: Option<&str>,
) -> Result<(), ClusterError> {
    let endpoint: Endpoint = endpoint.parse()?;
    let name = name.map_or_else(|| format!("simulator-{}", process::id()), str::to_owned);
    let tethered = env::var_os(TETHERED).is_some();
    let (runtime, mut signals) = Signals::catch().map_err(ClusterError::System)?;
    let parent = tethered.then(watch_parent).transpose().map_err(ClusterError::System)?;
    let orphaned = async { Some(parent?.await) };

    let served = runtime.block_on(async {
        let orb = Orb::new();
        let waiting = || tell(format_args!("waiting for a coordinator on {endpoint}"));
        tokio::select! {
            served = serve(&orb, base, &endpoint, &name, waiting) => served,
            Some(_) = orphaned => {
                Err(ServeError::CoordinatorLost(supplyline_orb::Error::Disconnected))
            }
            // Ctrl-C reaches our parent too, which must not hear of our death before its own.
            status = signals.next(!tethered) => {
                drop(orb);
                process::exit(status)
            }
        }
    });
    if let (true, Err(ServeError::CoordinatorLost(_)), Some(socket)) =
        (tethered, &served, endpoint.path())
    {
        // A parent that was killed could not tidy up. The last of its children finds the folder empty.
        let _ = fs::remove_file(socket);
        let _ = socket.parent().map(fs::remove_dir);
    }
    Ok(served?)
}

/// Resolves when the parent's end of our standard input closes.
fn watch_parent() -> io::Result<oneshot::Receiver<()>> {
    let (alive, orphaned) = oneshot::channel();
    thread::Builder::new().spawn(move || {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        drop(alive);
    })?;
    Ok(orphaned)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Opens a lobby whose files no signal can leave behind.
fn open(
    endpoint: Option<&Endpoint>,
    simulators: NonZeroUsize,
) -> Result<(Lobby, Owner), ClusterError> {
    /// Signals belong to the whole process, so one thread looks after every cluster.
    static CLUSTERS: Mutex<Vec<Weak<Mutex<Belongings>>>> = Mutex::new(Vec::new());

    let mut clusters = lock(&CLUSTERS);
    if clusters.is_empty() {
        let (runtime, mut signals) = Signals::catch().map_err(ClusterError::System)?;
        let watch = move || {
            let status = runtime.block_on(signals.next(true));
            let clusters = lock(&CLUSTERS);
            let live: Vec<_> = clusters.iter().filter_map(Weak::upgrade).collect();
            // Held until the exit, so that the main thread cannot report the deaths as a failure.
            let mut held: Vec<_> = live.iter().map(|belongings| lock(belongings)).collect();
            held.iter_mut().for_each(|belongings| belongings.clear_away());
            process::exit(status)
        };
        thread::Builder::new().name("signals".into()).spawn(watch).map_err(ClusterError::System)?;
    }
    let belongings = Arc::new(Mutex::new(Belongings::default()));
    clusters.push(Arc::downgrade(&belongings));
    let lobby = Lobby::open(endpoint, simulators)?;
    let socket = lobby.endpoint().path();
    let mut files = lock(&belongings);
    files.socket = socket.map(Path::to_owned);
    files.folder = socket.filter(|_| endpoint.is_none()).and_then(Path::parent).map(Path::to_owned);
    drop(files);
    Ok((lobby, Owner(belongings)))
}

struct Signals {
    interrupt: Signal,
    terminate: Signal,
}

impl Signals {
    fn catch() -> io::Result<(Runtime, Self)> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let _context = runtime.enter();
        let signals = Self {
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
        };
        Ok((runtime, signals))
    }

    /// Waits for a signal, and returns the exit status by which shells report it.
    async fn next(&mut self, interruptible: bool) -> i32 {
        let kind = tokio::select! {
            _ = self.interrupt.recv(), if interruptible => SignalKind::interrupt(),
            _ = self.terminate.recv() => SignalKind::terminate(),
        };
        128 + kind.as_raw_value()
    }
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
    fn spawn(&mut self, program: &Path, endpoint: &Endpoint, name: String) -> io::Result<()> {
        let mut command = Command::new(program);
        command.args(["simulator", "--coordinator", &endpoint.to_string(), "--name", &name]);
        // With our folder for their temporary files, even a child that is killed leaves nothing.
        command.env(TETHERED, "1").envs(self.folder.iter().map(|folder| ("TMPDIR", folder)));
        self.children.push((name, command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?));
        Ok(())
    }

    fn first_exit(&mut self) -> Option<ClusterError> {
        self.children.iter_mut().find_map(|(name, child)| {
            Some(ClusterError::Exited(name.clone(), child.try_wait().ok()??))
        })
    }

    fn any_running(&mut self) -> bool {
        self.children.iter_mut().any(|(_, child)| matches!(child.try_wait(), Ok(None)))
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
        lock(&self.0).kill_children();
    }
}
