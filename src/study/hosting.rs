//! Chooses where the models of a study run.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroUsize;

use supplyline_coordinator::{Placement, Terms, thread_count};
use supplyline_models::Rank;

use super::{Interrupted, Study, Subject};
use crate::arguments::Hosts;
use crate::cluster::Cluster;
use crate::{WrongCall, console};

pub(super) fn host<S: Subject>(study: Study<S>, hosts: &Hosts) -> anyhow::Result<Option<S::Tally>> {
    let pins = hosts.placement.as_deref().map(|file| study.subject.pins(file, &study.flat));
    let pins = pins.transpose()?.unwrap_or_default();
    let mut tally = match hosts.simulators {
        _ if study.is_whole() => study.conclude(),
        Some(simulators) => on_cluster(study, simulators, hosts, &pins),
        None => on_threads(study, hosts, &pins),
    };
    if let Some(Interrupted { flags, .. }) =
        tally.as_mut().err().and_then(anyhow::Error::downcast_mut)
    {
        *flags = hosts.as_flags();
    }
    tally
}

/// The block that a placement file names, by its name or by its number from 1.
fn block_named(name: &str, blocks: &[String]) -> Result<usize, WrongCall> {
    let by_number = || name.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < blocks.len());
    blocks.iter().position(|block| block == name).or_else(by_number).ok_or_else(|| {
        let (count, names) = (blocks.len(), blocks.join(", "));
        WrongCall(format!("placement, column simulator: {name:?} is neither a number from 1 to {count} nor one of {names}"))
    })
}

fn on_threads<S: Subject>(
    study: Study<S>,
    hosts: &Hosts,
    pins: &[(Rank, String)],
) -> anyhow::Result<Option<S::Tally>> {
    let (subject, replications) = (study.subject, study.subject.seeds().len());
    let total = thread_count(hosts.threads);
    let placement = match &hosts.placement {
        Some(_) => {
            let names: Vec<_> = (1..=total).map(|number| format!("thread-{number}")).collect();
            let pins = pins.iter().map(|(rank, name)| Ok((*rank, block_named(name, &names)?)));
            Placement::balanced(
                &study.flat,
                total,
                subject.end(),
                &pins.collect::<Result<Vec<_>, WrongCall>>()?,
            )
        }
        None => Placement::for_threads(
            &study.flat,
            hosts.threads.map_or(1, |_| total / replications),
            subject.end(),
        ),
    };
    explain(&study, hosts, &placement);
    study.on_threads((total / placement.split().blocks()).min(replications), &placement)
}

fn on_cluster<S: Subject>(
    study: Study<S>,
    simulators: NonZeroUsize,
    hosts: &Hosts,
    pins: &[(Rank, String)],
) -> anyhow::Result<Option<S::Tally>> {
    let (subject, mut terms) = (study.subject, Terms::new(&study.base));
    (terms.way, terms.broker, terms.vacancy) =
        (hosts.mail.into(), hosts.network.settings()?, hosts.wait);
    (terms.resumable, terms.unit) = (study.is_resumable(), subject.unit());
    let mut cluster = match &hosts.listen {
        Some(endpoint) => Cluster::listen(endpoint, simulators, terms)?,
        None => Cluster::spawn(simulators, terms)?,
    };
    let first = cluster.coordinator.hosts();
    let mut meant = BTreeMap::new();
    for name in BTreeSet::from_iter(pins.iter().map(|(_, name)| name)) {
        let simulator = match block_named(name, &first) {
            Ok(block) => &first[block],
            // It may yet come, or be gone for good since the run began.
            Err(absent) if hosts.listen.is_some() => {
                tracing::warn!("{absent}, so its pins hold only if it joins");
                name
            }
            Err(absent) => Err(absent)?,
        };
        meant.insert(name, simulator);
    }
    let mut known: Option<(Vec<String>, Placement)> = None;
    let mut place = |names: &[String]| {
        let placed = known.take().filter(|(known, _)| known == names).unwrap_or_else(|| {
            // A pin lapses while its simulator is away.
            let moved = |(rank, simulator): &(Rank, String)| {
                Some((*rank, names.iter().position(|name| name == meant[simulator])?))
            };
            let pins: Vec<_> = pins.iter().filter_map(moved).collect();
            let placement = Placement::balanced(&study.flat, names.len(), subject.end(), &pins);
            explain(&study, hosts, &placement);
            (names.into(), placement)
        });
        known.insert(placed).1.clone()
    };
    study.work(|run, pilot| {
        cluster.coordinator.steer(&study.flat, &study.base, &mut place, run, pilot)
    });
    let tally = study.conclude()?;
    cluster.shut_down();
    Ok(tally)
}

fn explain<S: Subject>(study: &Study<S>, hosts: &Hosts, placement: &Placement) {
    if hosts.explain {
        let text = placement.describe(&study.flat, |span| study.subject.show(span));
        console::tell(format_args!("{}", text.trim_end()));
    } else if let Some(reason) = placement.lock_step() {
        tracing::warn!("{reason}");
    }
}
