//! Chooses where the models of a study run.

use std::num::NonZeroUsize;

use supplyline_coordinator::{Placement, Terms, thread_count};
use supplyline_models::Rank;

use super::{Study, Subject};
use crate::arguments::Hosts;
use crate::cluster::Cluster;
use crate::console;

pub(super) fn host<S: Subject>(study: Study<S>, hosts: &Hosts) -> anyhow::Result<Option<S::Tally>> {
    match hosts.simulators {
        Some(simulators) => on_cluster(study, simulators, hosts),
        None => on_threads(study, hosts),
    }
}

fn on_threads<S: Subject>(study: Study<S>, hosts: &Hosts) -> anyhow::Result<Option<S::Tally>> {
    let (subject, replications) = (study.subject, study.subject.seeds().len());
    let total = thread_count(hosts.threads);
    let placement = match &hosts.placement {
        Some(file) => {
            let names: Vec<_> = (1..=total).map(|number| format!("thread-{number}")).collect();
            Placement::balanced(
                &study.flat,
                total,
                subject.end(),
                &subject.pins(file, &study.flat, &names)?,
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
    let pins = hosts
        .placement
        .as_deref()
        .map(|file| subject.pins(file, &study.flat, &first))
        .transpose()?;
    let mut known: Option<(Vec<String>, Placement)> = None;
    let mut place = |names: &[String]| {
        let placed = known.take().filter(|(known, _)| known == names).unwrap_or_else(|| {
            // A pin lapses while its simulator is away.
            let moved = |&(rank, block): &(Rank, usize)| {
                Some((rank, names.iter().position(|name| *name == first[block])?))
            };
            let pins: Vec<_> = pins.iter().flatten().filter_map(moved).collect();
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
