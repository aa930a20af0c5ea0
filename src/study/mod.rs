//! Takes any model through its replications: on threads or simulators, and with checkpoints.

pub mod as_json;
mod branch;
mod checkpoint;
mod hosting;
mod keeper;
mod replicate;

use std::path::Path;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use supplyline_coordinator::{Leg, Stop};
use supplyline_library::Python;
use supplyline_models::{
    Flat, Message, ModelBase, Parameters, Rank, Seed, Span, Time, attempt, group,
};
use supplyline_orb::schema::Wire;
use supplyline_simulator::Outcome;
use supplyline_supply_chain::extensions::Component;

use crate::arguments::{Hosts, Keeping, Output};
use crate::{WrongCall, console, python};
use branch::Trunk;
pub use checkpoint::Checkpoint;
use checkpoint::Store;
use keeper::{Keeper, Standing};
pub use replicate::{Interrupted, Study};

/// Something that can be simulated.
pub trait Subject: Sync + 'static {
    type Message: Message + Wire;
    /// What is kept of one replication, and of all so far.
    type Sample: Serialize + DeserializeOwned + Send;
    type Tally: Serialize + DeserializeOwned + Default + Send;

    fn flatten(&self) -> anyhow::Result<Arc<Flat>>;
    fn base(&self) -> ModelBase<Self::Message>;
    fn seeds(&self) -> impl ExactSizeIterator<Item = Seed> + Send;
    fn end(&self) -> Time;
    /// The unit in which people count its time, and that unit's name.
    fn unit(&self) -> (Span, String);
    fn show(&self, span: Span) -> String;
    /// Reads a placement file: each pinned atomic, with the name or the number of its host.
    fn pins(&self, file: &Path, flat: &Flat) -> anyhow::Result<Vec<(Rank, String)>>;
    fn sample(&self, outcome: Outcome<Self::Message>) -> anyhow::Result<Self::Sample>;
    fn add(tally: &mut Self::Tally, sample: Self::Sample);

    /// Whether the replications so far make the rest needless. It is asked after each, in order.
    fn is_enough(&self, _tally: &Self::Tally) -> bool {
        false
    }

    /// Plans the next leg of a replication, for a subject that is watched or fed as it runs.
    fn leg(&self, _stop: Stop<Self::Message>) -> anyhow::Result<Leg<Self::Message>> {
        Ok(Leg::until(Time::NEVER))
    }

    fn shows_progress(&self) -> bool {
        true
    }

    fn in_units(&self, time: Time) -> f64 {
        time.0 as f64 / self.unit().0.0 as f64
    }
}

/// All that the user gave to make a [`Subject`] of. A checkpoint holds it, and so needs no other file.
pub trait Source: Serialize + DeserializeOwned {
    type Subject: Subject;
    const KIND: &str;

    fn open(&self) -> anyhow::Result<Self::Subject>;

    /// Makes this a what-if of `trunk`, or says why it cannot be. False if that changed `trunk` so
    /// that its saved states are of no use.
    fn branch_from(&mut self, trunk: &mut Self) -> anyhow::Result<bool>;
}

/// What is run: a source, which takes over from another plan at some time if it is a what-if.
#[derive(Serialize, Deserialize)]
struct Plan<S> {
    source: S,
    trunk: Option<Box<(Plan<S>, Time)>>,
}

type Tally<S> = <<S as Source>::Subject as Subject>::Tally;

/// A subject with the tally of all its replications, unless the run was only to go part of the way.
pub type Conclusion<S> = Option<(<S as Source>::Subject, Tally<S>)>;

/// A checkpoint, with the folder that holds it.
pub type Reopened = (Store, Checkpoint);

/// Runs a source. `ready` is called once it is known to be sound, before any long wait.
pub fn start<S: Source>(
    mut source: S,
    hosts: &Hosts,
    keeping: &Keeping,
    output: &Output,
    ready: impl FnOnce(&S::Subject) -> anyhow::Result<()>,
) -> anyhow::Result<Conclusion<S>> {
    let branched =
        keeping.from.as_deref().map(|folder| branch::branch(&mut source, folder)).transpose();
    // A fault in the source itself says more than its difference from the trunk.
    let subject = source.open()?;
    ready(&subject)?;
    let (trunk, states) = branched?.unzip();
    if let Some((_, time)) = trunk.as_ref().filter(|(_, time)| *time >= subject.end()) {
        let (unit, time) = (subject.unit().1, subject.in_units(*time));
        Err(WrongCall(format!("the what-if must end after it takes over, at {unit} {time}")))?;
    }
    let plan = Plan { source, trunk: trunk.map(Box::new) };
    let halt = keeping.until.map(|until| halt_at(&subject, until)).transpose()?;
    let (mut store, mut standing) = (None, Standing::default());
    if let Some(folder) = &keeping.checkpoint {
        check_saving(&subject)?;
        let (opened, found) =
            Store::create(folder, Checkpoint::new(&plan, output, keeping.checkpoint_every)?)?;
        if let Some(found) = found {
            console::tell(format_args!("Going on from the checkpoint in {}.", folder.display()));
            standing = found.standing()?;
        }
        store = Some(opened);
    }
    let trunk = Trunk::of(&plan, states.unwrap_or_default())?;
    drop(plan);
    carry_out(subject, trunk, Keeper::new(standing, store, halt)?, hosts)
}

/// Goes on from the last checkpoint in a folder, whose source is an `S`.
pub fn resume<S: Source>(
    (store, checkpoint): Reopened,
    hosts: &Hosts,
    ready: impl FnOnce(&S::Subject) -> anyhow::Result<()>,
) -> anyhow::Result<Conclusion<S>> {
    let plan: Plan<S> = checkpoint.plan()?;
    let (subject, trunk) = (plan.source.open()?, Trunk::of(&plan, Default::default())?);
    ready(&subject)?;
    let keeper = Keeper::new(checkpoint.standing()?, Some(store), None)?;
    drop((plan, checkpoint));
    carry_out(subject, trunk, keeper, hosts)
}

/// The last sound checkpoint in a folder, with the folder held for the run that goes on from it.
pub fn reopen(folder: &Path, every: Option<std::time::Duration>) -> anyhow::Result<Reopened> {
    let (mut store, checkpoint) = Store::reopen(folder)?;
    store.template.label.every = every.unwrap_or(checkpoint.label.every);
    Ok((store, checkpoint))
}

fn carry_out<S: Subject>(
    subject: S,
    trunk: Option<Trunk<S>>,
    keeper: Keeper<S>,
    hosts: &Hosts,
) -> anyhow::Result<Option<(S, S::Tally)>> {
    let tally = hosting::host(Study::new(&subject)?.kept(keeper, trunk)?, hosts)?;
    Ok(tally.map(|tally| (subject, tally)))
}

fn halt_at(subject: &impl Subject, until: f64) -> Result<Time, WrongCall> {
    let (unit, name) = subject.unit();
    let halt = (until >= 0.0).then(|| Time::START + Span::nearest(until * unit.0 as f64));
    halt.filter(|&halt| halt < subject.end()).ok_or_else(|| {
        WrongCall(format!(
            "--until must be from 0 to before the end, which is {name} {}",
            subject.in_units(subject.end())
        ))
    })
}

/// Refuses checkpoints for a subject with a Python model that cannot save its first state.
fn check_saving(subject: &impl Subject) -> anyhow::Result<()> {
    if python::interpreter().is_none() {
        return Ok(());
    }
    let (flat, base) = (subject.flatten()?, subject.base());
    let kinds = [Python::KIND, Component::KIND, group::KIND];
    for rank in flat.ranks().filter(|&rank| kinds.contains(&flat.kind(rank))) {
        // One that cannot be built is reported by the run, as it would be without checkpoints.
        let Ok(Ok(model)) = attempt(|| base.build(&flat, rank, Seed::default())) else { continue };
        attempt(|| model.save()).map_err(|fault| {
            let name = flat.name(rank);
            WrongCall(format!(
                "`{name}` cannot save its state, so this run cannot have checkpoints: {fault}"
            ))
        })?;
    }
    Ok(())
}
