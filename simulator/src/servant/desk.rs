//! The thread on which a simulator's models run.

use std::sync::mpsc;

use capnp::traits::Owned;
use supplyline_models::Message;
use supplyline_orb::schema::{Method, Wire};
use supplyline_orb::{Error, Request, Skeleton};

use super::ServeError;
use super::host::{self, Host};

type Job<M> = Box<dyn FnOnce(&mut Host<M>) + Send>;

/// Where calls queue for the simulator's own thread.
pub(super) struct Desk<M>(mpsc::Sender<Job<M>>);

impl<M: Message + Wire> Desk<M> {
    pub fn open(mut host: Host<M>) -> Result<Self, ServeError> {
        let (jobs, queue) = mpsc::channel::<Job<M>>();
        let work = move || queue.into_iter().for_each(|job| job(&mut host));
        std::thread::Builder::new()
            .name("kernel".into())
            .spawn(work)
            .map_err(|error| ServeError::Thread(error.to_string()))?;
        Ok(Self(jobs))
    }

    /// A handler that has `work` done on the simulator's thread.
    pub fn queue<P, R, F>(&self, work: F) -> impl Fn(Request<P, R>) + use<M, P, R, F>
    where
        P: 'static,
        R: 'static,
        F: Fn(&mut Host<M>, Request<P, R>) + Copy + Send + 'static,
    {
        let jobs = self.0.clone();
        move |request| drop(jobs.send(Box::new(move |host| work(host, request))))
    }

    /// Adds a method to `skeleton` that `operation` answers on the simulator's thread.
    pub fn add<P, R, F>(&self, skeleton: Skeleton, method: Method<P, R>, operation: F) -> Skeleton
    where
        P: Owned + 'static,
        R: Owned + 'static,
        F: Fn(&mut Host<M>, P::Reader<'_>, R::Builder<'_>) -> Result<(), Error>
            + Copy
            + Send
            + Sync
            + 'static,
    {
        let work = move |host: &mut Host<M>, request: Request<P, R>| {
            request.answer(|params, results| host::guarded(|| operation(host, params, results)))
        };
        skeleton.on(method, self.queue(work))
    }
}
