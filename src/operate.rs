//! The commands of an operator: `keygen`, `status` and `control`.

use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use clap::{Args, ValueEnum};
use serde_json::json;
use supplyline_orb::schema::control_capnp::status::{self, State};
use supplyline_orb::schema::methods::{control, to_simulator};
use supplyline_orb::{Key, dynamic};
use supplyline_simulator::wire::COORDINATOR;

use crate::orb::Remote;
use crate::{WrongCall, console, files};
use supplyline_models::printable;

#[derive(Args)]
pub struct Status {
    #[command(flatten)]
    remote: Remote,
    /// Print the status as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Args)]
pub struct Control {
    action: Action,
    #[command(flatten)]
    remote: Remote,
}

#[derive(Clone, Copy, ValueEnum)]
enum Action {
    /// Start with the simulators that have registered so far
    Start,
    /// Hand out no more work
    Pause,
    /// Go on after a pause
    Resume,
    /// End the run, after a checkpoint if it keeps any
    Stop,
}

pub fn keygen(file: &Path) -> Result<()> {
    Key::create(file).map_err(|error| WrongCall(error.to_string()))?;
    console::tell(format_args!(
        "Wrote a key to {}. Copy it to each host, and keep it private.",
        file.display()
    ));
    Ok(())
}

pub fn status(Status { remote, json }: Status) -> Result<()> {
    remote.with(async |peer| {
        let coordinator = peer.object(COORDINATOR);
        if json {
            let results = coordinator
                .invoke(dynamic::find_operation("Control.status", None)?, &json!({}), None)
                .await?;
            return console::print(|output| files::write_json(output, &results["status"]));
        }
        let text = describe(
            coordinator.call(control::STATUS, |_| Ok(())).await?.results()?.get_status()?,
        )?;
        console::print(|output| output.write_all(text.as_bytes()))
    })
}

fn describe(status: status::Reader) -> Result<String> {
    let (simulators, unit) = (status.get_simulators()?, printable(status.get_unit()?.to_str()?));
    let mut text = match status.get_state()? {
        State::Gathering => format!(
            "Waiting for simulators: {} of {} are here.",
            simulators.len(),
            status.get_places()
        ),
        State::Loading => "Sending the models.".into(),
        State::Running => "Running.".into(),
        State::Paused => "Paused.".into(),
        State::Idle => "Between runs.".into(),
    };
    if status.get_replication() > 0 {
        text += &format!(
            " Replication {} is at {unit} {:.2} of {}.",
            status.get_replication(),
            status.get_time(),
            status.get_end()
        );
    }
    if status.get_rollbacks() > 0 {
        text += &format!(" Rolled back {} time(s).", status.get_rollbacks());
    }
    let names = simulators
        .iter()
        .map(|simulator| Ok(printable(simulator.get_name()?.to_str()?)))
        .collect::<Result<Vec<_>>>()?;
    let width = names.iter().map(|name| name.chars().count()).fold("simulator".len(), usize::max);
    if !names.is_empty() {
        text += &format!("\n\n{:width$}  {:>8}  state", "simulator", "models");
    }
    for (name, simulator) in names.iter().zip(simulators) {
        let state = match simulator.get_awaited() {
            true => format!("the run has waited {:.1} s for it", simulator.get_waited()),
            false => "idle".into(),
        };
        let leaving = if simulator.get_leaving() { ", resigning" } else { "" };
        text += &format!("\n{name:width$}  {:>8}  {state}{leaving}", simulator.get_atomics());
    }
    Ok(text + "\n")
}

pub fn control(Control { action, remote }: Control) -> Result<()> {
    remote.with(async |peer| {
        let coordinator = peer.object(COORDINATOR);
        macro_rules! agrees {
            ($method:expr) => {
                coordinator.call($method, |_| Ok(())).await?.results()?.get_ok()
            };
        }
        match action {
            Action::Start => ensure!(
                agrees!(to_simulator::START_SIMULATION),
                "the run has started already, or has no simulator yet"
            ),
            Action::Pause => ensure!(agrees!(control::PAUSE), "the run is paused already"),
            Action::Resume => ensure!(agrees!(control::RESUME), "the run is not paused"),
            Action::Stop => {
                ensure!(
                    agrees!(to_simulator::STOP_SIMULATION),
                    "no run is under way, or it is stopping already"
                )
            }
        }
        Ok(())
    })
}
