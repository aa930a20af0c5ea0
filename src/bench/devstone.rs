//! DEVStone: deep, wide models in which everything happens at one instant.

use serde::{Deserialize, Serialize};
use supplyline_models::*;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
#[value(rename_all = "verbatim")]
#[allow(clippy::upper_case_acronyms, reason = "these are the benchmark's own names")]
pub enum Kind {
    /// Each level's atomics are fed by its input
    LI,
    /// Each also feeds the next
    HI,
    /// As HI, with a second input and output
    HO,
    /// Rows of atomics that multiply the events
    HOmod,
}

/// Counts what it receives, and answers at once with one message.
#[derive(Serialize, Deserialize)]
struct Stone {
    active: bool,
    events: u64,
}

#[derive(Serialize, Deserialize)]
struct StoneSpec {
    active: bool,
    load: u32,
}

impl Parameters for StoneSpec {
    const KIND: &str = "devstone";

    fn ports(&self) -> Ports {
        Ports::new().input("in").output("out")
    }

    fn load(&self) -> u64 {
        self.load.into()
    }
}

impl Atomic<()> for Stone {
    fn time_advance(&self) -> Span {
        if self.active { Span::ZERO } else { Span::NEVER }
    }

    fn output(&self, outbox: &mut Outbox<()>) {
        outbox.send(OutPort(0), ());
    }

    fn internal(&mut self) {
        self.active = false;
    }

    fn external(&mut self, _: Span, inbox: Bag<()>) {
        self.events += inbox.len() as u64;
        self.active = true;
    }

    fn results(&self, _: Span) -> Option<Record> {
        Some(Record::of(&self.events))
    }
}

/// An atomic that makes about `load` transitions.
fn passive(load: u32) -> StoneSpec {
    StoneSpec { active: false, load }
}

pub fn base() -> ModelBase<()> {
    let mut base = ModelBase::new();
    base.add(|StoneSpec { active, .. }, _| Stone { active, events: 0 });
    base
}

pub fn model(kind: Kind, width: u32, depth: u32) -> Result<Coupled, ModelError> {
    let shell =
        || Coupled::new(Ports::new().input("in1").input("in2").output("out1").output("out2"));
    let mut lower = shell();
    lower.add("only", &passive(2))?;
    lower.couple("in1", ("only", "in"))?;
    lower.couple(("only", "out"), "out1")?;
    for _ in 1..depth {
        let mut level = shell();
        level.nest("lower", lower)?;
        level.couple("in1", ("lower", "in1"))?;
        level.couple(("lower", "out1"), "out1")?;
        match kind {
            Kind::HOmod => rows(&mut level, width)?,
            _ => line(&mut level, kind, width - 1)?,
        }
        lower = level;
    }
    let mut top = Coupled::new(Ports::new());
    top.add("source", &StoneSpec { active: true, load: 1 })?;
    top.nest("model", lower)?;
    top.couple(("source", "out"), ("model", "in1"))?;
    top.couple(("source", "out"), ("model", "in2"))?;
    Ok(top)
}

fn name(row: u32, column: u32) -> String {
    format!("{row:03}-{column:03}")
}

fn line(level: &mut Coupled, kind: Kind, atomics: u32) -> Result<(), ModelError> {
    if kind == Kind::HO {
        level.couple("in1", ("lower", "in2"))?;
    }
    for column in 0..atomics {
        let this = name(1, column);
        level.add(&this, &passive(if kind == Kind::LI { 2 } else { atomics + 1 }))?;
        level.couple(if kind == Kind::HO { "in2" } else { "in1" }, (&this, "in"))?;
        if kind != Kind::LI && column > 0 {
            level.couple((&name(1, column - 1), "out"), (&this, "in"))?;
        }
        if kind == Kind::HO {
            level.couple((&this, "out"), "out2")?;
        }
    }
    Ok(())
}

fn rows(level: &mut Coupled, width: u32) -> Result<(), ModelError> {
    for row in 1..=width {
        for column in 0..width + 1 - row.max(2) {
            let this = name(row, column);
            level.add(&this, &passive(width))?;
            if row == 1 || column == 0 {
                level.couple("in2", (&this, "in"))?;
            }
            match row {
                1 => level.couple((&this, "out"), ("lower", "in2"))?,
                2 => (0..width - 1)
                    .try_for_each(|above| level.couple((&this, "out"), (&name(1, above), "in")))?,
                _ => level.couple((&this, "out"), (&name(row - 1, column + 1), "in"))?,
            }
        }
    }
    Ok(())
}
