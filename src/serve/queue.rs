//! The workers that carry out queued runs, and the watch that is kept on them.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};
use std::{io, thread};

use parking_lot::{Condvar, Mutex};

use super::Service;
use super::database::{Run, RunState};
use super::refusal::{Answer, internal, unfit};
use super::task::Work;

/// How often time limits are looked at, and what other servers have done to the database.
const ROUND: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Queue {
    /// Rises whenever there may be more to claim.
    news: Mutex<u64>,
    bell: Condvar,
    under_way: Mutex<BTreeMap<String, Arc<Attempt>>>,
}

/// A run while a worker has it.
pub struct Attempt {
    began: Instant,
    /// The bits of a share. They are ordered as the shares are, since none is negative.
    progress: AtomicU64,
    is_stopped: AtomicBool,
}

impl Attempt {
    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    /// Notes the share that is done, and says whether to go on.
    pub fn reach(&self, share: f64) -> ControlFlow<()> {
        if share > 0.0 {
            self.progress.fetch_max(share.min(1.0).to_bits(), Relaxed);
        }
        if self.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Queue {
    pub fn ring(&self) {
        *self.news.lock() += 1;
        self.bell.notify_all();
    }

    pub fn stop(&self, id: &str) {
        if let Some(attempt) = self.under_way.lock().get(id) {
            attempt.is_stopped.store(true, Relaxed);
        }
    }

    pub fn with_progress(&self, mut run: Run) -> Run {
        if let Some(attempt) = self.under_way.lock().get(&run.id).filter(|_| !run.state.has_ended())
        {
            run.progress = f64::from_bits(attempt.progress.load(Relaxed));
        }
        run
    }
}

pub fn start(service: &Arc<Service>) -> io::Result<()> {
    let cores = supplyline_coordinator::thread_count(None);
    let workers = service.limits.workers.map_or(cores.max(2), |workers| workers.get().into());
    for number in 0..workers {
        // One worker leaves adopted runs alone, so that a backlog does not hold up new callers.
        let (service, takes_adopted) = (Arc::clone(service), number > 0 || workers == 1);
        thread::Builder::new().name("worker".into()).spawn(move || service.work(takes_adopted))?;
    }
    let service = Arc::clone(service);
    thread::Builder::new().name("watch".into()).spawn(move || service.keep_watch()).map(drop)
}

impl Service {
    fn work(&self, takes_adopted: bool) {
        loop {
            let heard = *self.queue.news.lock();
            match self.database.claim(takes_adopted) {
                Ok(Some(id)) => self.attempt(&id),
                Ok(None) => {
                    self.queue.bell.wait_while(&mut self.queue.news.lock(), |news| *news == heard);
                }
                Err(_) => thread::sleep(ROUND),
            }
        }
    }

    fn attempt(&self, id: &str) {
        let attempt = Arc::new(Attempt {
            began: Instant::now(),
            progress: 0.into(),
            is_stopped: false.into(),
        });
        self.queue.under_way.lock().insert(id.into(), Arc::clone(&attempt));
        let mut wants_log = false;
        let outcome = supplyline_models::attempt(|| {
            let (task, documents) = self.database.task(id)?;
            wants_log = matches!(task.work, Work::Run { log: true });
            task.carry_out(documents, self, &attempt)
        });
        let outcome = outcome.unwrap_or_else(|fault| Err(internal(fault)));
        let most_kept = self.limits.keep_runs.get();
        // With a full disk, the run must still come to an end once there is room.
        let mut recorded = self.database.finish(id, &outcome, most_kept);
        while let Err(refusal) = recorded {
            thread::sleep(ROUND);
            recorded = self.database.finish(id, &Err(refusal), most_kept);
        }
        self.queue.under_way.lock().remove(id);
        self.queue.ring();
        if wants_log && outcome.is_ok() {
            let _ = self.logged(id);
        }
    }

    fn keep_watch(&self) {
        loop {
            thread::sleep(ROUND);
            // A failure of the database has been logged, and the next round tries again.
            let _ = self.make_round();
        }
    }

    fn make_round(&self) -> Answer<()> {
        let (under_way, limit) = (self.queue.under_way.lock().clone(), self.limits.max_run_time);
        for (id, attempt) in under_way.iter().filter(|(_, attempt)| !attempt.is_stopped()) {
            if attempt.began.elapsed() > limit {
                let late =
                    unfit(format_args!("the run passed the server's time limit of {limit:?}"));
                self.database.finish(id, &Err(late), self.limits.keep_runs.get())?;
            }
            let is_gone = |refusal: super::refusal::Refusal| refusal.status.is_client_error();
            if self.database.run(id).map_or_else(is_gone, |run| run.state != RunState::Running) {
                self.queue.stop(id);
            }
        }
        if self.database.adopt(false)? {
            self.queue.ring();
        }
        Ok(())
    }
}
