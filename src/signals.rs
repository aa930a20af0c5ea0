//! SIGINT and SIGTERM, which belong to the whole process.
//!
//! Once they are caught, either tidies up and exits as shells expect. While they are deferred, the
//! first only leaves a note, so that the work in hand can be saved.

use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::SeqCst};
use std::sync::{Once, mpsc};
use std::{io, process, thread};

use parking_lot::Mutex;
use tokio::runtime::Builder;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Notify;

static DEFERRED: AtomicBool = AtomicBool::new(false);
static IGNORES_CTRL_C: AtomicBool = AtomicBool::new(false);
/// The exit status of the signal that came, or 0.
static INTERRUPTION: AtomicU8 = AtomicU8::new(0);
static BELL: Notify = Notify::const_new();
static CHORES: Mutex<Vec<Box<dyn FnOnce() + Send>>> = Mutex::new(Vec::new());

/// Has a chore done before a signal ends the process, which runs no destructors.
pub fn before_exit(chore: impl FnOnce() + Send + 'static) {
    catch();
    CHORES.lock().push(Box::new(chore));
}

pub fn defer() {
    DEFERRED.store(true, SeqCst);
    catch();
}

/// Returns the [`interruption`] that came meanwhile.
pub fn stop_deferring() -> Option<u8> {
    DEFERRED.store(false, SeqCst);
    interruption()
}

/// For a child, whose parent hears the same Ctrl-C and must not first hear of the child's death.
pub fn ignore_ctrl_c() {
    IGNORES_CTRL_C.store(true, SeqCst);
}

/// The exit status by which shells report the signal that was deferred, if one was.
pub fn interruption() -> Option<u8> {
    Some(INTERRUPTION.load(SeqCst)).filter(|&status| status != 0)
}

pub async fn interrupted() {
    BELL.notified().await;
}

fn catch() {
    static CAUGHT: Once = Once::new();
    CAUGHT.call_once(|| {
        let (ready, wait) = mpsc::channel();
        let watcher = thread::Builder::new().name("signals".into()).spawn(move || watch(ready));
        if watcher.is_err() || wait.recv().is_err() {
            tracing::warn!("signals cannot be caught, so one would end this process at once");
        }
    });
}

fn watch(ready: mpsc::Sender<()>) -> io::Result<()> {
    Builder::new_current_thread().enable_all().build()?.block_on(async {
        let (mut interrupt, mut terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        let _ = ready.send(());
        loop {
            let kind = tokio::select! {
                _ = interrupt.recv(), if !IGNORES_CTRL_C.load(SeqCst) => SignalKind::interrupt(),
                _ = terminate.recv() => SignalKind::terminate(),
            };
            let status = 128 + kind.as_raw_value();
            if INTERRUPTION.swap(status as u8, SeqCst) != 0 || !DEFERRED.load(SeqCst) {
                CHORES.lock().drain(..).for_each(|chore| chore());
                process::exit(status);
            }
            BELL.notify_one();
        }
    })
}
