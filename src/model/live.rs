//! A run that is watched, paced or fed, and so goes in short legs.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Context;
use clap::Args;
use serde_json::json;
use supplyline_coordinator::{Leg, Stop};
use supplyline_library::{Inlet, Value, model_base, span, units};
use supplyline_models::hosting::Translation;
use supplyline_models::{Coupled, Flat, Moment, Rank, Span, Time};
use supplyline_simulator::Letter;

use super::feed::{Feed, Input, Present};
use super::file::wrong;
use super::trace::Trace;
use crate::arguments::Run;
use crate::{WrongCall, console};

/// No name in a model file holds a dot.
const INLET: &str = ".input";
/// About how many letters a leg should bring in or out.
const LEG_LETTERS: usize = 1 << 13;
/// A leg is no longer than this share of the run, in case a quiet spell ends in a burst.
const FEWEST_LEGS: u64 = 1024;
/// The coordinator attends to nothing else while a paced run waits.
const LONGEST_WAIT: Duration = Duration::from_millis(25);

#[derive(Args, Default)]
#[command(next_help_heading = "Tracing, pacing and input (one replication, no checkpoints)")]
pub struct Flags {
    /// Write what passes every port to a .csv or .jsonl file
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Trace only this port, such as frame/generator.out; may be repeated
    #[arg(long, value_name = "PATH.PORT", requires = "trace")]
    watch: Vec<String>,
    /// Let this many units of the model's time pass in a second, and print its outputs as they happen
    #[arg(long, value_name = "FACTOR")]
    pace: Option<f64>,
    /// Feed the model's inputs from JSON Lines, or - for standard input, and print its outputs
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
}

impl Flags {
    pub fn is_used(&self) -> bool {
        self.trace.is_some() || self.prints_outputs()
    }

    pub fn prints_outputs(&self) -> bool {
        self.pace.is_some() || self.input.is_some()
    }

    pub fn check(&self, run: &Run) -> Result<(), WrongCall> {
        let real = |path: &Option<PathBuf>| path.as_ref()?.canonicalize().ok();
        let is_traced_over = |path| real(path).is_some() && real(path) == real(&self.trace);
        let refusal = if !self.is_used() {
            return Ok(());
        } else if run.keeping.checkpoint.is_some() || run.keeping.from.is_some() {
            "--trace, --pace and --input cannot be combined with --checkpoint or --from, since a checkpoint holds neither the trace nor the input"
        } else if run.replications.is_some_and(|count| count.get() > 1) {
            "--trace, --pace and --input follow a single replication; leave out --replications, and choose another with --seed"
        } else if self.pace.is_some_and(|pace| !(pace > 0.0 && pace.is_finite())) {
            "--pace must be a number above 0"
        } else if is_traced_over(&self.input) || is_traced_over(&run.hosts.placement) {
            "--trace would overwrite a file that the run reads"
        } else {
            return Ok(());
        };
        Err(WrongCall(refusal.into()))
    }
}

/// Ties the model's time to the wall clock, from when it is first read.
struct Clock {
    pace: f64,
    began: std::cell::OnceCell<Instant>,
}

impl Clock {
    fn now(&self) -> Time {
        Time::START + span(self.began.get_or_init(Instant::now).elapsed().as_secs_f64() * self.pace)
    }

    fn wait_for(&self, time: Time) -> Duration {
        let seconds = units(time - self.now()) / self.pace;
        Duration::from_secs_f64(seconds.min(LONGEST_WAIT.as_secs_f64()))
    }
}

/// Plans the legs of one run, and passes on what comes in and goes out.
pub struct Live {
    flat: Arc<Flat>,
    end: Time,
    trace: Option<Trace>,
    /// How many of the watched ports, from the first, are printed.
    printed: usize,
    clock: Option<Clock>,
    feed: Option<(Feed, Rank)>,
    translations: Vec<Translation<Value>>,
    /// Input as the watched ports see it. No simulator does, since none sends it.
    echoes: Vec<Letter<Value>>,
    length: Span,
}

impl Live {
    pub fn attach(
        mut model: Coupled,
        flags: &Flags,
        end: Time,
    ) -> anyhow::Result<(Arc<Flat>, Self)> {
        let inputs: Vec<String> = model.ports().inputs().iter().map(|it| it.to_string()).collect();
        let outputs = model.ports().outputs().len();
        flags.watch.iter().try_for_each(|path| model.watch_path(path)).map_err(wrong)?;
        if flags.input.is_some() {
            if inputs.is_empty() {
                Err(wrong("--input needs a model whose file lists `inputs`"))?;
            }
            model.feed(INLET, &Inlet(inputs.clone()))?;
        }
        if flags.trace.is_some() && !model.is_watched() {
            model.watch_all();
        }
        let mut flat = model.flatten().map_err(wrong)?;
        if flags.trace.is_none() {
            flat.watch_only(outputs);
        }
        let open = |path: &PathBuf| {
            let feed = Feed::open(path, &inputs, flags.pace.is_some())?;
            anyhow::Ok((feed, flat.find(INLET).context("the model has lost its inlet")?))
        };
        let live = Self {
            end,
            feed: flags.input.as_ref().map(open).transpose()?,
            trace: flags.trace.as_deref().map(Trace::create).transpose()?,
            printed: if flags.prints_outputs() { outputs } else { 0 },
            clock: flags.pace.map(|pace| Clock { pace, began: Default::default() }),
            translations: model_base().translations(&flat)?,
            echoes: Vec::new(),
            length: Span(1),
            flat: Arc::new(flat),
        };
        Ok((Arc::clone(&live.flat), live))
    }

    pub fn leg(&mut self, stop: Stop<Value>) -> anyhow::Result<Leg<Value>> {
        self.length = match stop.heard.len() {
            ..LEG_LETTERS => self.length + self.length,
            heard => Span(self.length.0 / (heard / LEG_LETTERS) as u64),
        };
        self.length.0 = self.length.0.min(self.end.0 / FEWEST_LEGS).max(1);
        self.tell(stop.heard, stop.time)?;

        let mut due = stop.next.min(self.end).min(self.next_input(stop.time, Duration::ZERO)?);
        let mut until = self.end;
        if let Some(wait) = self.clock.as_ref().map(|clock| clock.wait_for(due)) {
            match self.feed.as_ref().is_some_and(|(feed, _)| feed.is_listening()) {
                true => due = due.min(self.next_input(stop.time, wait)?),
                false => thread::sleep(wait),
            }
        }
        if let Some(clock) = &self.clock {
            until = until.min(clock.now() + Span(1));
        }
        let mut leg = Leg::until(until.min(due + self.length));
        leg.listens = true;
        for taken in 0.. {
            match self.next_input(stop.time, Duration::ZERO)? {
                time if time >= leg.until => break,
                time if taken == LEG_LETTERS => leg.until = time,
                _ => self.take_input(&mut leg.mail),
            }
        }
        Ok(leg)
    }

    pub fn finish(&mut self, observed: Vec<Letter<Value>>) -> anyhow::Result<()> {
        if let Some((feed, _)) = self.feed.as_ref().filter(|(feed, _)| feed.next.is_some()) {
            tracing::warn!("{}: the run ended before this line and any after it", feed.place());
        }
        self.tell(observed, self.end)
    }

    fn next_input(&mut self, earliest: Time, patience: Duration) -> Result<Time, WrongCall> {
        let Some((feed, _)) = &mut self.feed else { return Ok(Time::NEVER) };
        let present =
            || Present { now: self.clock.as_ref().map_or(earliest, Clock::now), earliest };
        Ok(feed.fill(patience, present)?.unwrap_or(Time::NEVER))
    }

    fn take_input(&mut self, mail: &mut Vec<Letter<Value>>) {
        let Some((feed, sender)) = &mut self.feed else { return };
        let Some(Input { time, port, value }) = feed.next.take() else { return };
        for route in self.flat.routes(*sender, port) {
            let translate = route.translation().map(|index| &self.translations[index]);
            let tray = if route.receiver == Rank::OBSERVER { &mut self.echoes } else { &mut *mail };
            tray.push(Letter {
                sender: *sender,
                receiver: route.receiver,
                port: route.port,
                arrival: Moment::at(time),
                message: translate.map_or_else(|| value.clone(), |translate| translate(&value)),
            });
        }
    }

    /// Traces and prints what passed the watched ports before a time.
    fn tell(&mut self, mut heard: Vec<Letter<Value>>, before: Time) -> anyhow::Result<()> {
        heard.extend(self.echoes.extract_if(.., |letter| letter.arrival.time < before));
        heard.sort_by_key(|letter| (letter.arrival, letter.sender));
        let port = |letter: &Letter<Value>| {
            let name = self.flat.watched()[letter.port.0 as usize].as_str();
            name.strip_prefix(INLET).map_or(name, |port| port.trim_start_matches('.'))
        };
        if let Some(trace) = &mut self.trace {
            trace.write(
                heard.iter().map(|letter| (letter.arrival, port(letter), &letter.message)),
            )?;
        }
        heard.retain(|letter| (letter.port.0 as usize) < self.printed);
        if heard.is_empty() {
            return Ok(());
        }
        console::print(|output| {
            heard.iter().try_for_each(|letter| {
                let time = units(letter.arrival.time - Time::START);
                let line = json!({ "time": time, "port": port(letter), "value": letter.message });
                writeln!(output, "{line}")
            })
        })
    }
}
