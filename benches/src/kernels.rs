//! The kernel beside other engines, and the broker beside bare ZeroMQ.

use std::env::current_exe;
use std::path::Path;

use anyhow::Result;

use crate::measure::{Measured, command, in_turn, once};

fn line(workload: &str, peer: &str, [(ours, our_run), (theirs, their_run)]: [(f64, Measured); 2]) {
    println!(
        "{workload}: {ours:.1} ns a transition in {:.0} MiB; {peer} {theirs:.1} ns in {:.0} MiB; {:.1}x as fast in {:.2} of the memory",
        our_run.mebibytes,
        their_run.mebibytes,
        theirs / ours,
        our_run.mebibytes / their_run.mebibytes
    );
}

pub fn devstone(ours: &Path) -> Result<()> {
    for shape in ["HI 200 200", "HO 200 200", "LI 200 200", "HOmod 30 30"] {
        let mut bench = command(ours, &format!("bench devstone {shape} --json"), &[]);
        // xdevs does not say how many transitions it made. The model fixes that, for both alike.
        let counts = once(&mut bench)?;
        let transitions = counts.figure("/internal")? + counts.figure("/external")?;
        let peer = command(current_exe()?, &format!("peer devstone {shape}"), &[]);
        line(
            &format!("DEVStone {shape}"),
            "xdevs",
            in_turn([bench, peer], |run| {
                Ok(1e9 * run.figure("/simulation_seconds")? / transitions)
            })?,
        );
    }
    Ok(())
}

pub fn hold(ours: &Path) -> Result<()> {
    for (atomics, until) in [(1000, 2000), (1_000_000, 2)] {
        let bench = command(ours, &format!("bench hold {atomics} --until {until} --json"), &[]);
        let peer = command(current_exe()?, &format!("peer hold {atomics} {until}"), &[]);
        let each = |run: &Measured| {
            Ok(1e9 * run.figure("/simulation_seconds")?
                / (run.figure("/internal")? + run.figure("/external")?))
        };
        line(&format!("hold {atomics}"), "NeXosim", in_turn([bench, peer], each)?);
    }
    Ok(())
}

pub fn call(round_trip: &Path) -> Result<()> {
    let measured = once(&mut command("taskset", "-c 0", &[round_trip.as_ref()]))?;
    measured.text()?.lines().for_each(|line| println!("64-byte call, {line}"));
    Ok(())
}
