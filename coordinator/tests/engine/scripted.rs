//! A model whose behaviour a test spells out.

use std::ops::ControlFlow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use supplyline_coordinator::{Placement, RunError, run_on_threads};
use supplyline_models::*;
use supplyline_simulator::{Outcome, Run, Split};

/// Sends a count every `period`, and passes on what it hears if it `echoes`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Script {
    pub period: Option<u64>,
    pub echoes: bool,
    pub delay: u64,
    pub least_delay: u64,
    /// Promises silence until its next beat.
    pub promises: bool,
    pub trouble: Option<Trouble>,
    pub load: u64,
    pub since_beat: u64,
    pub beats: u64,
    pub heard: Vec<u64>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Trouble {
    Fails,
    Panics,
    WaitsForNan,
    UsesUndeclaredPort,
}

impl Script {
    pub fn beating(period: u64) -> Self {
        Self { period: Some(period), ..Self::default() }
    }

    pub fn echo() -> Self {
        Self { echoes: true, ..Self::default() }
    }

    pub fn delayed(self, delay: u64) -> Self {
        Self { delay, least_delay: delay, ..self }
    }

    fn until_beat(&self) -> Span {
        self.period.map_or(Span::NEVER, |period| Span(period - self.since_beat))
    }
}

impl Parameters for Script {
    const KIND: &str = "script";

    fn ports(&self) -> Ports {
        let output = Output::new("out").delayed(Span(self.least_delay));
        Ports::new().input("in").output(if self.promises { output.promising() } else { output })
    }

    fn load(&self) -> u64 {
        self.load.max(1)
    }
}

impl Atomic<u64> for Script {
    fn time_advance(&self) -> Span {
        if self.heard.is_empty() { self.until_beat() } else { Span::ZERO }
    }

    fn output(&self, outbox: &mut Outbox<u64>) {
        let port = OutPort(matches!(self.trouble, Some(Trouble::UsesUndeclaredPort)).into());
        let values = if self.heard.is_empty() { &[self.beats][..] } else { &self.heard };
        values.iter().for_each(|&value| outbox.send_after(port, Span(self.delay), value));
    }

    fn internal(&mut self) {
        match self.trouble {
            Some(Trouble::Fails) => fail("out of widgets"),
            Some(Trouble::Panics) => panic!("a bug"),
            Some(Trouble::WaitsForNan) => self.period = Some(Span::nearest(f64::NAN).0),
            _ => {}
        }
        if std::mem::take(&mut self.heard).is_empty() {
            (self.since_beat, self.beats) = (0, self.beats + 1);
        }
    }

    fn external(&mut self, elapsed: Span, inbox: Bag<u64>) {
        self.since_beat += elapsed.0;
        self.heard.extend(inbox.on(InPort(0)).filter(|_| self.echoes));
    }

    fn silence(&self, _: OutPort) -> Span {
        self.until_beat()
    }
}

pub fn base() -> ModelBase<u64> {
    let mut base = ModelBase::new();
    base.add(|script: Script, _| script)
        .add_translation("double", |value| value * 2)
        .add_translation("increment", |value| value + 1);
    base
}

/// A flat model of named scripts, with couplings from `out` to `in`.
pub fn wired(scripts: &[(&str, Script)], couplings: &[(&str, &str)]) -> Arc<Flat> {
    let mut model = Coupled::new(Ports::new());
    scripts.iter().for_each(|(name, script)| model.add(name, script).unwrap());
    couplings.iter().for_each(|&(from, to)| model.couple((from, "out"), (to, "in")).unwrap());
    Arc::new(model.flatten().unwrap())
}

pub fn run(flat: &Arc<Flat>, split: Split, end: u64) -> Result<Outcome<u64>, RunError> {
    let mut run = Run::new(Time(end), Seed::default());
    run.step_limit = (flat.len() < 10).then_some(500);
    run_on_threads(flat, &base(), &Placement::given(flat, split), run, &|_| {
        ControlFlow::Continue(())
    })
}
