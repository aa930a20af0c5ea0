//! The `simulator` command.

use std::{env, fs, io, process, thread};

use supplyline_orb::{Error, Orb};
use supplyline_simulator::{ServeError, Simulator};
use tokio::runtime::Builder;
use tokio::sync::oneshot;

use crate::cluster::{TETHERED, blame};
use crate::{WrongCall, arguments, python, signals};

/// Serves a coordinator until it ends the run. A signal makes the simulator resign.
pub fn simulator(flags: arguments::Simulator) -> anyhow::Result<()> {
    let arguments::Simulator { coordinator: endpoint, name, stay, reconnect, network } = flags;
    let mut simulator =
        Simulator::new(&name.unwrap_or_else(default_name), python::chain()).or(python::library());
    if let Some(time) = reconnect {
        simulator = simulator.reconnecting(time);
    }
    if stay {
        simulator = simulator.staying();
    }
    let (settings, tethered) = (network.settings()?, env::var_os(TETHERED).is_some());
    if tethered {
        signals::ignore_ctrl_c();
    }
    signals::defer();
    let parent = tethered.then(watch_parent).transpose()?;
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let served = runtime.block_on(async {
        let orb = Orb::with(settings);
        tokio::select! {
            served = simulator.serve(&orb, &endpoint, signals::interrupted()) => served,
            Some(_) = async { Some(parent?.await) } => Err(ServeError::CoordinatorLost(Error::Disconnected)),
        }
    });
    // Dropping it would wait for the look-up of a name.
    runtime.shutdown_background();
    if let (true, Err(ServeError::CoordinatorLost(_)), Some(socket)) =
        (tethered, &served, endpoint.path())
    {
        // A parent that was killed could not tidy up. The last of its children finds the folder empty.
        let _ = fs::remove_file(socket);
        let _ = socket.parent().map(fs::remove_dir);
    }
    if let (true, Err(ServeError::RunFailed(_))) = (tethered, &served) {
        // The parent shares this terminal, and gives the reason.
        return Ok(());
    }
    served.map_err(|error| match &error {
        ServeError::BadName(_) => WrongCall(error.to_string()).into(),
        ServeError::Connect(cause) => blame(cause).unwrap_or_else(|| error.into()),
        _ => error.into(),
    })
}

/// Process ids repeat from host to host.
fn default_name() -> String {
    let host = fs::read_to_string("/proc/sys/kernel/hostname")
        .or_else(|_| fs::read_to_string("/etc/hostname"));
    let host = host.ok().filter(|host| !host.trim().is_empty());
    format!("{}-{}", host.as_deref().map_or("simulator", str::trim), process::id())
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
