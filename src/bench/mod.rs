//! Kernel benchmarks, on the same modelling API and kernel as any other model.

mod devstone;
mod hold;

use std::io::Write;
use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

pub use devstone::Kind;
use serde::Serialize;
use supplyline_coordinator::{Placement, run_on_threads};
use supplyline_models::{Coupled, ModelBase, ModelError, Seed, Time};
use supplyline_simulator::{Outcome, Run};

use crate::arguments::{Bench, Workload};
use crate::{WrongCall, console, files};

/// Beyond this a model would take many gigabytes.
const MOST_PARTS: f64 = 1e8;

/// A confluent transition counts as one internal and one external.
#[derive(Serialize)]
struct Measurement {
    atomics: u64,
    internal: u64,
    external: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    events: Option<u64>,
    setup_seconds: f64,
    simulation_seconds: f64,
}

pub fn bench(Bench { workload, json }: Bench) -> anyhow::Result<()> {
    let measurement = match workload {
        Workload::Devstone { kind, width, depth } => {
            let (width, depth) = (width.get(), depth.get());
            within_limit(
                f64::from(depth) * f64::from(width).powi(if kind == Kind::HOmod { 2 } else { 1 }),
            )?;
            let (whole, outcome) =
                measure(|| devstone::model(kind, width, depth), &devstone::base(), Time::NEVER)?;
            let events = outcome
                .results
                .iter()
                .map(|(_, events)| events.read::<u64>())
                .sum::<Result<_, _>>()?;
            // The source that sets the model off is not counted.
            Measurement {
                atomics: whole.atomics - 1,
                internal: whole.internal - 1,
                events: Some(events),
                ..whole
            }
        }
        Workload::Hold { atomics, until } => {
            within_limit(atomics.get().into())?;
            if !(0.0..=1e9).contains(&until) {
                return Err(WrongCall(format!("--until must be from 0 to 1e9, not {until}")).into());
            }
            measure(
                || hold::model(atomics.get()),
                &hold::base(),
                Time((until * hold::TICKS) as u64),
            )?
            .0
        }
    };
    console::print(|output| {
        if json {
            return files::write_json(output, &measurement);
        }
        let Measurement { atomics, internal, external, setup_seconds, simulation_seconds, .. } =
            measurement;
        let each = 1e9 * simulation_seconds / (internal + external).max(1) as f64;
        writeln!(output, "{atomics} atomics, built in {setup_seconds:.3} s")?;
        writeln!(
            output,
            "{internal} internal and {external} external transitions in {simulation_seconds:.3} s: {each:.1} ns each"
        )
    })
}

fn within_limit(parts: f64) -> Result<(), WrongCall> {
    if parts > MOST_PARTS {
        Err(WrongCall(format!("the model would have more than {MOST_PARTS} parts")))
    } else {
        Ok(())
    }
}

fn measure(
    model: impl FnOnce() -> Result<Coupled, ModelError>,
    base: &ModelBase<()>,
    end: Time,
) -> anyhow::Result<(Measurement, Outcome<()>)> {
    let began = Instant::now();
    let flat = Arc::new(model()?.flatten()?);
    // Progress is first reported when the block has been built, and last when it has reached the end.
    let (built, ended) = (OnceLock::new(), OnceLock::new());
    let progress = |time: Time| {
        built.get_or_init(Instant::now);
        if time >= end {
            ended.get_or_init(Instant::now);
        }
        ControlFlow::Continue(())
    };
    let run = Run::new(end, Seed { seed: 1, replication: 0 });
    let outcome =
        run_on_threads(&flat, base, &Placement::for_threads(&flat, 1, end), run, &progress)?;
    let (built, ended) = (*built.get_or_init(Instant::now), *ended.get_or_init(Instant::now));
    let measurement = Measurement {
        atomics: flat.len() as u64,
        internal: outcome.internal,
        external: outcome.external,
        events: None,
        setup_seconds: (built - began).as_secs_f64(),
        simulation_seconds: (ended - built).as_secs_f64(),
    };
    Ok((measurement, outcome))
}
