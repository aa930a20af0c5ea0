//! An event log boiled down to what an animation shows, in a size that no run can exceed.

use std::collections::{BTreeMap, VecDeque};

use hashbrown::HashMap;
use indexmap::IndexSet;
use serde::Serialize;
use supplyline_models::Time;

use super::{Log, day};
use crate::Scenario;
use crate::activities::log::{Event, Happening};
use crate::schedule::Schedule;
use crate::tables::{Party, SiteId};
use crate::units::Quantity;

const MOST_SHIPMENTS: usize = 20_000;
/// Sites times frames.
const MOST_READINGS: usize = 200_000;

#[derive(Serialize)]
struct Replay<'a> {
    days: f64,
    frames: Vec<f64>,
    sites: Vec<Readings<'a>>,
    lanes: Vec<Lane<'a>>,
    shipments: Vec<Shipment>,
    aggregated: bool,
}

#[derive(Serialize)]
struct Readings<'a> {
    name: &'a str,
    /// With what waits at the dock. A supplier's unlimited stock counts as none.
    stock: Vec<f64>,
    /// What is owed, and what was lost since the frame before.
    shortage: Vec<f64>,
    closed: Vec<bool>,
}

#[derive(Serialize)]
struct Lane<'a> {
    from: &'a str,
    to: &'a str,
    /// The first and the last frame of each stretch for which a disruption closes it.
    closures: Vec<[usize; 2]>,
}

#[derive(Serialize)]
struct Shipment {
    lane: usize,
    departure: f64,
    arrival: Option<f64>,
    units: f64,
    count: u32,
}

/// Goods that travel together.
#[derive(Clone, Copy)]
struct Load {
    lane: (SiteId, Party),
    departure: Time,
    arrival: Option<Time>,
    units: f64,
    count: u32,
}

impl Scenario {
    /// Each site's stock, shortage and closure at evenly spaced frames, and the shipments between
    /// them. `log` is that of this scenario's first replication.
    #[doc(hidden)]
    pub fn replay(&self, log: Option<&Log>, frames: usize) -> impl Serialize + use<'_> {
        let (events, horizon) = (log.map_or(&[][..], |log| &log.events), self.horizon());
        let last = frames.min(MOST_READINGS / self.sites.len().max(1)).max(2) as u128 - 1;
        let times: Vec<Time> =
            (0..=last).map(|frame| Time((u128::from(horizon.0) * frame / last) as u64)).collect();
        let (loads, aggregated) = thinned(loads(events), horizon);
        let mut lanes = IndexSet::new();
        let shipment = |load: Load| Shipment {
            lane: lanes.insert_full(load.lane).0,
            departure: day(load.departure),
            arrival: load.arrival.map(day),
            units: (load.units * 1e6).round() / 1e6,
            count: load.count,
        };
        let shipments = loads.into_iter().map(shipment).collect();
        let lane = |(from, to): (SiteId, Party)| Lane {
            from: &self.names[from],
            to: &self.names[to],
            closures: self.closures(self.spells.on_lane(from, to).collect(), &times),
        };
        Replay {
            days: day(horizon),
            sites: self.readings(events, &times),
            frames: times.iter().copied().map(day).collect(),
            lanes: lanes.into_iter().map(lane).collect(),
            shipments,
            aggregated,
        }
    }

    fn closures(&self, mut schedule: Schedule, times: &[Time]) -> Vec<[usize; 2]> {
        schedule.unfold(self.seeds().next().unwrap_or_default(), self.horizon());
        let closed: Vec<_> = (0..times.len()).filter(|&at| !schedule.is_open(times[at])).collect();
        closed.chunk_by(|a, b| a + 1 == *b).map(|run| [run[0], run[run.len() - 1]]).collect()
    }

    fn readings(&self, events: &[Event], times: &[Time]) -> Vec<Readings<'_>> {
        let blank = |site: SiteId| {
            let mut schedule: Schedule = self.spells.on_site(site).collect();
            schedule.unfold(self.seeds().next().unwrap_or_default(), self.horizon());
            let closed = times.iter().map(|&time| !schedule.is_open(time)).collect();
            Readings { name: &self.names[site], stock: Vec::new(), shortage: Vec::new(), closed }
        };
        let mut sites: Vec<_> = (0..self.sites.len() as u32).map(SiteId).map(blank).collect();
        // In millionths, so that nothing is left over when all has gone.
        let [mut stock, mut owed, mut lost] = [(); 3].map(|()| vec![0_i128; sites.len()]);
        for point in &self.network.points {
            stock[point.site] += i128::from(point.initial().0);
        }
        let (mut claims, mut events) = (HashMap::new(), events.iter().peekable());
        for &time in times {
            while let Some(event) = events.next_if(|event| event.time <= time) {
                let Some(site) = event.site else { continue };
                let (units, key) =
                    (i128::from(event.quantity.0), (site, event.order, event.product));
                stock[site] += units * self.effect_on_stock(site, event);
                let is_loss = matches!(event.what, Happening::Lost | Happening::Cancelled);
                let is_short = event.what == Happening::Short
                    || event.what == Happening::SiteClosed && event.order.0 != Party::Site(site);
                lost[site] += units * i128::from(is_loss);
                if is_short {
                    claims.entry(key).or_insert((0, event.time)).0 += units;
                    owed[site] += units;
                } else if let Some((left, since)) = claims.get_mut(&key)
                    // What is issued as the order comes in is the part that was not short.
                    && (is_loss
                        || event.what == Happening::Issued
                            && (event.time > *since || event.cause.is_some()))
                {
                    owed[site] -= units.min(*left);
                    *left -= units.min(*left);
                    if *left == 0 {
                        claims.remove(&key);
                    }
                }
            }
            let units = |millionths: i128| millionths as f64 / Quantity::ONE.0 as f64;
            for (at, site) in sites.iter_mut().enumerate() {
                site.stock.push(units(stock[at]));
                site.shortage.push(units(owed[at] + std::mem::take(&mut lost[at])));
            }
        }
        sites
    }

    fn effect_on_stock(&self, site: SiteId, event: &Event) -> i128 {
        let effect = match event.what {
            Happening::Stocked | Happening::NoRoom | Happening::Returned => 1,
            Happening::Issued | Happening::Expired | Happening::Discarded => -1,
            _ => return 0,
        };
        let point = self.network.point_index.get(&(site, event.product));
        if point.is_some_and(|&at| self.network.points[at].rule.is_some()) { effect } else { 0 }
    }
}

/// Pairs each departure with its arrival: the oldest of the same order and quantity.
fn loads(events: &[Event]) -> Vec<Load> {
    let (mut batches, mut under_way) = (Vec::new(), HashMap::<_, VecDeque<usize>>::new());
    for event in events {
        let key = (event.order, event.product, event.quantity.0);
        match (event.what, event.site) {
            (Happening::Departed, Some(from)) => {
                under_way.entry(key).or_default().push_back(batches.len());
                let (lane, units) = ((from, event.order.0), event.quantity.to_f64());
                batches.push(Load { lane, departure: event.time, arrival: None, units, count: 0 });
            }
            (Happening::Arrived | Happening::Delivered, _) => {
                let Some(mut waiting) = under_way.remove(&key) else { continue };
                waiting
                    .pop_front()
                    .into_iter()
                    .for_each(|at| batches[at].arrival = Some(event.time));
                under_way.extend((!waiting.is_empty()).then_some((key, waiting)));
            }
            _ => {}
        }
    }
    let mut loads = merged(batches, |load| (load.departure, load.lane, load.arrival));
    loads.iter_mut().for_each(|load| load.count = 1);
    loads
}

fn merged<K: Ord>(loads: Vec<Load>, key: impl Fn(&Load) -> K) -> Vec<Load> {
    let mut groups = BTreeMap::new();
    for load in loads {
        let add = |first: &mut Load| {
            first.units += load.units;
            first.count += load.count;
        };
        groups.entry(key(&load)).and_modify(add).or_insert(load);
    }
    groups.into_values().collect()
}

/// Lets the first of a lane's shipments in ever longer periods stand for them all.
fn thinned(mut loads: Vec<Load>, horizon: Time) -> (Vec<Load>, bool) {
    let (is_too_many, mut period) = (loads.len() > MOST_SHIPMENTS, horizon.0 / 4096 + 1);
    while loads.len() > MOST_SHIPMENTS && period / 2 <= horizon.0 {
        loads = merged(loads, |load| (load.departure.0 / period, load.lane));
        period = period.saturating_mul(2);
    }
    if loads.len() > MOST_SHIPMENTS {
        loads.sort_by(|a, b| b.units.total_cmp(&a.units));
        loads.truncate(MOST_SHIPMENTS);
    }
    loads.sort_by_key(|load| load.departure);
    (loads, is_too_many)
}
