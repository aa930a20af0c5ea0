//! The file of what passed a model's ports.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::Serialize;
use supplyline_library::{Value, units};
use supplyline_models::{Moment, Time};
use supplyline_supply_chain::inert;

use crate::WrongCall;

#[derive(Serialize)]
struct Row<'a, V> {
    time: f64,
    phase: u32,
    step: u32,
    port: &'a str,
    value: V,
}

enum Form {
    Csv(Box<csv::Writer<File>>),
    Lines(BufWriter<File>),
}

/// Written as the run goes, so that a run that fails leaves what led up to that.
pub struct Trace {
    path: PathBuf,
    form: Form,
}

impl Trace {
    pub fn create(path: &Path) -> anyhow::Result<Self> {
        let refuse = |why: String| WrongCall(format!("cannot trace to {}: {why}", path.display()));
        let create = || File::create(path).map_err(|error| refuse(error.to_string()));
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let form = match ending.as_str() {
            "csv" => {
                let mut table = csv::WriterBuilder::new().has_headers(false).from_writer(create()?);
                table.write_record(["time", "phase", "step", "port", "value"])?;
                Form::Csv(Box::new(table))
            }
            "jsonl" | "ndjson" => Form::Lines(BufWriter::new(create()?)),
            _ => Err(refuse("its name must end in .csv or .jsonl".into()))?,
        };
        Ok(Self { path: path.into(), form })
    }

    pub fn write<'a>(
        &mut self,
        mut passages: impl Iterator<Item = (Moment, &'a str, &'a Value)>,
    ) -> anyhow::Result<()> {
        let written = passages.try_for_each(|(moment, port, value)| self.add(moment, port, value));
        let flushed = written.and_then(|()| match &mut self.form {
            Form::Csv(table) => table.flush(),
            Form::Lines(file) => file.flush(),
        });
        flushed.with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn add(&mut self, moment: Moment, port: &str, value: &Value) -> io::Result<()> {
        let (time, phase, step) = (units(moment.time - Time::START), moment.phase.0, moment.step);
        match &mut self.form {
            Form::Lines(file) => {
                serde_json::to_writer(&mut *file, &Row { time, phase, step, port, value })?;
                file.write_all(b"\n")
            }
            Form::Csv(table) => {
                let value = match value {
                    Value::Signal => "".into(),
                    Value::Text(text) => inert(text),
                    other => other.to_string().into(),
                };
                Ok(table.serialize(Row { time, phase, step, port: &inert(port), value })?)
            }
        }
    }
}
