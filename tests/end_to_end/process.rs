//! Starts the program, watches it, and sees to it that no test leaves it running.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tempfile::TempDir;

pub const BICYCLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/bicycles");

/// Long enough for a busy machine: it is there to turn a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(90);

/// A scenario folder that a test may change.
pub fn copy_of(example: &str) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for file in fs::read_dir(example).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
    }
    folder
}

pub fn supplyline(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_supplyline"));
    piped(command.args(arguments));
    command
}

pub fn piped(command: &mut Command) -> &mut Command {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped())
}

pub fn start(arguments: &[&str]) -> Process {
    Process::start(&mut supplyline(arguments))
}

/// The standard output of a call that must succeed.
#[track_caller]
pub fn output(arguments: &[&str]) -> String {
    start(arguments).end().expect_status(0).stdout
}

#[track_caller]
pub fn wait_for<T>(what: &str, limit: Duration, mut look: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(began.elapsed() < limit, "waited {limit:?} for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

pub struct Process {
    child: Child,
    stdout: Option<JoinHandle<String>>,
    stderr: Receiver<String>,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let stdout = child.stdout.take().map(|mut pipe| {
            thread::spawn(move || {
                let mut text = String::new();
                pipe.read_to_string(&mut text).unwrap();
                text
            })
        });
        let (sender, stderr) = mpsc::channel();
        let lines = BufReader::new(child.stderr.take().unwrap()).lines();
        thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Self { child, stdout, stderr }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Reads standard error up to a line that holds `text`, and returns the rest of that line.
    #[track_caller]
    pub fn hear(&self, text: &str) -> String {
        let mut heard = Vec::new();
        while let Ok(line) = self.stderr.recv_timeout(PATIENCE) {
            match line.split_once(text) {
                Some((_, rest)) => return rest.into(),
                None => heard.push(line),
            }
        }
        panic!("expected {text:?} on standard error, but heard {heard:?}");
    }

    #[track_caller]
    pub fn end(self) -> Ended {
        self.end_within(PATIENCE)
    }

    #[track_caller]
    pub fn end_within(mut self, limit: Duration) -> Ended {
        let status = wait_for("the process to end", limit, || self.child.try_wait().unwrap());
        let stdout = self.stdout.take().map(|reader| reader.join().unwrap()).unwrap_or_default();
        // A child that outlived it would hold the pipe open for ever.
        let lines: Vec<_> = std::iter::from_fn(|| self.stderr.recv_timeout(limit).ok()).collect();
        Ended { status: status.code(), stdout, stderr: lines.join("\n") }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[derive(Debug)]
pub struct Ended {
    status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    #[track_caller]
    pub fn expect_status(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        self
    }

    /// A failure gives its reason on standard error, and no results.
    #[track_caller]
    pub fn expect_failure(self, status: i32, reason: &str) {
        assert!(self.stderr.contains(reason), "expected {reason:?} in {self:?}");
        assert_eq!(self.expect_status(status).stdout, "");
    }
}
