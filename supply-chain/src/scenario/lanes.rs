//! Finds the lane between two places, and works out what its row leaves open.

use hashbrown::HashMap;
use supplyline_models::Span;

use super::{Draft, Scenario};
use crate::tables::Pattern::{Every, One};
use crate::tables::*;
use crate::units::{HOUR, Quantity, Random};

/// The Earth's mean radius in kilometres.
const RADIUS: f64 = 6371.0088;

pub(super) struct Lanes<'a> {
    rows: &'a Rows<Lane>,
    scenario: &'a Scenario,
    index: HashMap<(SiteId, Pattern<Party>), usize>,
}

impl<'a> Lanes<'a> {
    pub fn new(reader: &mut Reader, draft: &'a Draft, scenario: &'a Scenario) -> Self {
        Self {
            rows: &draft.lanes,
            scenario,
            index: reader.index(&draft.lanes, &["from", "to"], |row| (row.from, row.to)),
        }
    }

    /// The lane's row, and the lane with its distance and transit time filled in where they can be.
    pub fn find(&self, from: SiteId, to: Party) -> Option<(usize, Lane)> {
        let &row = self.index.get(&(from, One(to))).or_else(|| {
            self.index.get(&(from, Every)).filter(|_| matches!(to, Party::Customer(_)))
        })?;
        let mut lane = self.rows[row].clone();
        lane.distance = lane.distance.or_else(|| self.distance(from, to));
        let speed = lane
            .vehicle
            .and_then(|vehicle| self.scenario.vehicles[vehicle].speed)
            .filter(|&speed| speed > Quantity::ZERO);
        let driven = lane.distance.zip(speed).map(|(distance, speed)| {
            Random::constant(Span::nearest(HOUR.0 as f64 * distance.to_f64() / speed.to_f64()))
        });
        lane.transit_time = lane.transit_time.or(driven);
        Some((row, lane))
    }

    /// Refuses a lane that is used but lacks what its use needs.
    pub fn check(&self, reader: &mut Reader, row: usize, lane: &Lane, to: Party) {
        let vehicle = lane.vehicle.map(|vehicle| &self.scenario.vehicles[vehicle]);
        if lane.transit_time.is_none() && self.rows.is_sound(row) {
            reader.refuse(
                self.rows,
                row,
                "transit_time",
                "needs a value, unless the lane has a distance and a vehicle with a speed",
            );
        }
        if lane.distance.is_none()
            && (lane.cost_per_km.0 > 0 || vehicle.is_some_and(|vehicle| vehicle.cost_per_km.0 > 0))
        {
            let names = &self.scenario.names;
            reader.refuse(
                self.rows,
                row,
                "distance",
                format!(
                    "is needed for the cost per km, unless \"{}\" and \"{}\" have coordinates",
                    &names[lane.from], &names[to]
                ),
            );
        }
    }

    /// How far a source is from a buyer: in kilometres if that is known, and in days of transit.
    pub fn remoteness(&self, from: SiteId, to: Party) -> (Option<f64>, f64) {
        let lane = self.find(from, to).map(|(_, lane)| lane);
        let distance =
            lane.as_ref().and_then(|lane| lane.distance).or_else(|| self.distance(from, to));
        (
            distance.map(Quantity::to_f64),
            lane.and_then(|lane| lane.transit_time).map_or(0.0, |transit| transit.mean()),
        )
    }

    /// The great circle by the haversine formula, times the road factor.
    fn distance(&self, from: SiteId, to: Party) -> Option<Quantity> {
        let [(north, east), (other_north, other_east)] =
            [self.scenario.coordinates(Party::Site(from))?, self.scenario.coordinates(to)?]
                .map(|(north, east)| (north.to_radians(), east.to_radians()));
        let haversine = |angle: f64| (1.0 - libm::cos(angle)) / 2.0;
        let whole = haversine(other_north - north)
            + libm::cos(north) * libm::cos(other_north) * haversine(other_east - east);
        Some(
            self.scenario
                .settings
                .road_factor
                .scaled(2.0 * RADIUS * libm::asin(whole.clamp(0.0, 1.0).sqrt())),
        )
    }
}
