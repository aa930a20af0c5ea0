//! Input from outside, as JSON Lines.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::Deserialize;
use supplyline_library::{Value, span, units};
use supplyline_models::{ModelError, OutPort, Time, hint, read_parameters};

use crate::WrongCall;

const LONGEST_LINE: u64 = 1 << 20;
const READ_AHEAD: usize = 256;

/// A value for one of the outermost model's inputs.
pub struct Input {
    pub time: Time,
    pub port: OutPort,
    pub value: Value,
}

/// What the clock and the run have got to, for lines that come live.
#[derive(Clone, Copy)]
pub struct Present {
    pub now: Time,
    pub earliest: Time,
}

#[derive(Deserialize)]
struct Line {
    time: Option<f64>,
    port: String,
    #[serde(default)]
    value: serde_json::Value,
}

/// Reads lines in order, one ahead of the run.
pub struct Feed {
    name: String,
    ports: Vec<String>,
    lines: Receiver<io::Result<Vec<u8>>>,
    /// Whether the run goes on while no line is there.
    is_live: bool,
    line: u64,
    latest: Time,
    pub next: Option<Input>,
}

impl Feed {
    /// A file is read through first, so that no fault in it comes to light late in a run.
    pub fn open(path: &Path, ports: &[String], is_paced: bool) -> anyhow::Result<Self> {
        if path == Path::new("-") {
            return Self::of("standard input".into(), io::stdin(), ports, is_paced);
        }
        let open = || {
            let file = File::open(path)
                .map_err(|error| WrongCall(format!("cannot read {}: {error}", path.display())))?;
            Self::of(path.display().to_string(), file, ports, is_paced && !path.is_file())
        };
        if path.is_file() {
            let (mut trial, start) = (open()?, Present { now: Time::START, earliest: Time::START });
            while trial.fill(Duration::ZERO, || start)?.is_some() {
                trial.next = None;
            }
        }
        open()
    }

    fn of(
        name: String,
        source: impl Read + Send + 'static,
        ports: &[String],
        is_live: bool,
    ) -> anyhow::Result<Self> {
        let (sender, lines) = sync_channel(READ_AHEAD);
        thread::Builder::new().name("input".into()).spawn(move || {
            let mut decoder = DecodeReaderBytesBuilder::new();
            let mut source =
                BufReader::new(decoder.utf8_passthru(true).strip_bom(true).build(source));
            loop {
                let mut line = Vec::new();
                let read = match (&mut source).take(LONGEST_LINE).read_until(b'\n', &mut line) {
                    Ok(0) => return,
                    Ok(length) if length as u64 == LONGEST_LINE => {
                        Err(io::Error::other("it is longer than a megabyte"))
                    }
                    read => read.map(|_| line),
                };
                if sender.send(read).is_err() {
                    return;
                }
            }
        })?;
        let (ports, latest) = (ports.into(), Time::START);
        Ok(Self { name, ports, lines, is_live, line: 0, latest, next: None })
    }

    /// The time of the [next](Self::next) input. A live feed waits no longer than `patience` for it.
    pub fn fill(
        &mut self,
        patience: Duration,
        present: impl Fn() -> Present,
    ) -> Result<Option<Time>, WrongCall> {
        while self.next.is_none() {
            let line = match self.is_live {
                true => self.lines.recv_timeout(patience),
                false => self.lines.recv().map_err(RecvTimeoutError::from),
            };
            let line = match line {
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => {
                    self.is_live = false;
                    break;
                }
            };
            self.line += 1;
            let read = line.map_err(|error| error.to_string());
            let read = read.and_then(|line| self.read(&line, present()));
            self.next = read.map_err(|why| WrongCall(format!("{}: {why}", self.place())))?;
        }
        Ok(self.next.as_ref().map(|input| input.time))
    }

    /// Whether a line may come at any time.
    pub fn is_listening(&self) -> bool {
        self.is_live && self.next.is_none()
    }

    pub fn place(&self) -> String {
        format!("{}, line {}", self.name, self.line)
    }

    fn read(&mut self, line: &[u8], present: Present) -> Result<Option<Input>, String> {
        if line.trim_ascii().is_empty() {
            return Ok(None);
        }
        let json = serde_json::from_slice(line.trim_ascii_end()).map_err(|error| {
            let reason = error.to_string().replace(" at line 1 column ", " at column ");
            format!(
                r#"{reason}; a line is UTF-8 such as {{"time": 1.5, "port": "in", "value": 7}}"#
            )
        })?;
        let Line { time, port, value } =
            read_parameters("", &json).map_err(|error| match error {
                ModelError::BadParameters { reason, .. } => reason,
                other => other.to_string(),
            })?;
        let index = (self.ports.iter().position(|known| *known == port)).ok_or_else(|| {
            format!("the model has no input `{port}`{}", hint(&port, &self.ports))
        })?;
        let (earliest, latest) = (present.earliest.max(self.latest), self.latest - Time::START);
        let time = match time.map(|time| (time, Time::START + span(time))) {
            Some((time, _)) if time < 0.0 => return Err(format!("the time {time} is negative")),
            None if self.is_live => present.now.max(earliest),
            None => return Err("it needs a `time`, since it does not come live with --pace".into()),
            Some((_, due)) if due >= earliest => due,
            Some((time, _)) if self.is_live => {
                let (place, late) = (self.place(), units(earliest - Time::START));
                tracing::warn!("{place}: time {time} has passed, so it arrives at {late}");
                earliest
            }
            Some((time, _)) => {
                let latest = units(latest);
                return Err(format!("time {time} comes after {latest}; sort the lines by time"));
            }
        };
        self.latest = time;
        Ok(Some(Input {
            time,
            port: OutPort(index as u32),
            value: Value::from_json(&value, time)?,
        }))
    }
}
