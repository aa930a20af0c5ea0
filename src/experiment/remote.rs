//! Both ends of the JSON Lines through which another program spreads tasks over its own workers.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use supplyline_supply_chain::Tables;

use super::executor::Deliver;
use super::task::{Base, Reading, Task, Worker};
use super::{Error, Executor, invalid};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum Request {
    /// The document is a string, since a reader of JSON might round the numbers in it.
    Base {
        format: u32,
        digest: String,
        scenario: String,
    },
    Task {
        #[serde(flatten)]
        task: Task,
        /// How many more come before any answer is waited for.
        #[serde(default)]
        left: usize,
    },
    Done {
        results: String,
    },
}

#[derive(Serialize, Deserialize)]
struct Answer {
    id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<Reading>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

fn send(to: &mut impl Write, line: &impl Serialize, flushes: bool) -> Result<(), Error> {
    let mut send = || {
        serde_json::to_writer(&mut *to, line)?;
        to.write_all(b"\n")?;
        if flushes { to.flush() } else { Ok(()) }
    };
    send().map_err(|error| Error::Io("cannot write a line".into(), error))
}

fn read<T: serde::de::DeserializeOwned>(
    line: io::Result<String>,
    what: &str,
) -> Result<Option<T>, Error> {
    let line = line.map_err(|error| Error::Io(format!("cannot read {what}"), error))?;
    let parsed = (!line.trim().is_empty()).then(|| serde_json::from_str(&line)).transpose();
    parsed.or_else(|error| invalid(format!("a line is not {what}: {error}")))
}

/// Writes tasks as lines, and reads their answers as lines.
pub struct Remote<W> {
    requests: W,
    answers: Receiver<io::Result<String>>,
    has_sent_base: bool,
}

impl<W: Write> Remote<W> {
    /// Answers are read all the time, so the other end may write them while it is still being sent tasks.
    pub fn new(answers: impl Read + Send + 'static, requests: W) -> Result<Self, Error> {
        let (sender, receiver) = mpsc::channel();
        let listen = move || BufReader::new(answers).lines().try_for_each(|line| sender.send(line));
        thread::Builder::new()
            .spawn(listen)
            .map_err(|error| Error::Io("cannot start a thread".into(), error))?;
        Ok(Self { requests, answers: receiver, has_sent_base: false })
    }

    /// Writes the last line, which says where the results are.
    pub fn finish(mut self, results: &str) -> Result<(), Error> {
        send(&mut self.requests, &Request::Done { results: results.into() }, true)
    }
}

impl<W: Write> Executor for Remote<W> {
    fn execute(
        &mut self,
        base: &Base,
        tasks: &[Task],
        is_cancelled: &(dyn Fn() -> bool + Sync),
        deliver: Deliver,
    ) -> Result<(), Error> {
        if !std::mem::replace(&mut self.has_sent_base, true) {
            let (digest, scenario) = (base.digest.clone(), base.document.clone());
            send(&mut self.requests, &Request::Base { format: FORMAT, digest, scenario }, true)?;
        }
        for (task, left) in tasks.iter().zip((0..tasks.len()).rev()) {
            send(&mut self.requests, &Request::Task { task: task.clone(), left }, left == 0)?;
        }
        let mut awaited: HashMap<&str, usize> =
            tasks.iter().map(|task| task.id.as_str()).zip(0..).collect();
        while !awaited.is_empty() {
            let line = match self.answers.recv_timeout(Duration::from_millis(50)) {
                _ if is_cancelled() => return Err(Error::Cancelled),
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => {
                    let why = format!(
                        "the answers ended with {} task(s) still open; the others are kept",
                        awaited.len()
                    );
                    return Err(Error::Failed(why));
                }
            };
            let Some(Answer { id, result, error }) = read(line, "an answer")? else { continue };
            // A task that was tried again may be answered twice.
            let Some(at) = awaited.remove(id.as_str()) else { continue };
            match (result, error) {
                (Some(reading), None) if reading.answers(&tasks[at]) => deliver(at, Ok(reading))?,
                (None, Some(error)) => deliver(at, Err(error))?,
                _ => {
                    return invalid(format!(
                        "the answer to {id} needs either an error, or a result as `supplyline work` wrote it"
                    ));
                }
            }
        }
        Ok(())
    }
}

/// Answers each task that follows a base, until the lines end. It needs no files.
pub fn work(requests: impl BufRead, mut answers: impl Write) -> Result<(), Error> {
    let mut known: Option<(Base, Worker)> = None;
    for line in requests.lines() {
        match (read(line, "a base or a task")?, &mut known) {
            (None | Some(Request::Done { .. }), _) => {}
            (Some(Request::Base { format, digest, scenario }), _) => {
                if format != FORMAT || digest != Base::digest_of(&scenario) {
                    return invalid(
                        "the base was changed on its way, or comes from another version of Supplyline",
                    );
                }
                let tables = Tables::from_json("", &scenario)?;
                known = Some((Base { tables, document: String::new(), digest }, Worker::default()));
            }
            (Some(Request::Task { task, .. }), Some((base, worker))) => {
                let outcome = worker.carry_out(base, &task, &|| false);
                let error = outcome.as_ref().err().cloned();
                send(&mut answers, &Answer { id: task.id, result: outcome.ok(), error }, true)?;
            }
            (Some(Request::Task { .. }), None) => return invalid("a task came before any base"),
        }
    }
    Ok(())
}
