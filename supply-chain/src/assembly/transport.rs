//! The description of the lanes that leave a site.

use supplyline_models::Span;

use super::{Assembly, model_name};
use crate::activities::transport::{Consolidation, LaneSpec, TransportSpec};
use crate::tables::{Lane, SiteId};
use crate::units::{Quantity, WEEK};

impl Assembly<'_> {
    pub(super) fn transport(&self, site: SiteId) -> TransportSpec {
        let (scenario, spells) = (self.scenario, &self.scenario.spells);
        let mut spec = TransportSpec {
            site,
            name: scenario.names[site].into(),
            window: scenario.window(),
            ..TransportSpec::default()
        };
        for (to, dealings) in self.clients(site) {
            let Some(lane) = scenario.network.lanes.get(&(site, to)) else { continue };
            let hours = spells
                .calendar(lane.calendar)
                .chain(spells.calendar(scenario.sites[site].calendar));
            let consolidation = self.consolidation(&mut spec, lane).map(Box::new);
            spec.lanes.push(LaneSpec {
                to,
                destination: model_name(scenario, to),
                traffic: dealings.expected_orders as u64,
                transit_time: lane.transit_time.clone().unwrap_or_default(),
                loading_time: lane
                    .vehicle
                    .map(|vehicle| scenario.vehicles[vehicle].loading_time.clone())
                    .unwrap_or_default(),
                schedule: spells.on_lane(site, to).chain(hours).collect(),
                consolidation,
            });
        }
        let mut kept = self.points[site].iter().map(|point| &scenario.products[point.product]);
        if !spec.lanes.is_empty()
            && kept.any(|product| product.weight + product.volume > Quantity::ZERO)
        {
            spec.sizes = scenario
                .products
                .iter()
                .map(|product| [Quantity::ONE, product.weight, product.volume])
                .collect();
        }
        spec
    }

    fn consolidation(&self, spec: &mut TransportSpec, lane: &Lane) -> Option<Consolidation> {
        let vehicle = lane.vehicle.map(|vehicle| &self.scenario.vehicles[vehicle]);
        let fleet =
            vehicle.and_then(|vehicle| Some((vehicle.vehicle, vehicle.count?))).map(|fleet| {
                spec.fleets.extend((!spec.fleets.contains(&fleet)).then_some(fleet));
                spec.fleets.iter().take_while(|&&known| known != fleet).count() as u32
            });
        let minimum = [lane.min_units, lane.min_weight, lane.min_volume];
        let bands = self.scenario.tariffs.iter().filter(|band| Some(band.tariff) == lane.tariff);
        let rules = Consolidation {
            capacity: vehicle.map_or([None; 3], |vehicle| {
                [vehicle.max_units, vehicle.max_weight, vehicle.max_volume]
            }),
            minimum,
            // A minimum that is never met must not hold goods for ever.
            max_wait: lane.max_wait.unwrap_or(if minimum == [None; 3] { Span::ZERO } else { WEEK }),
            timetable: lane.departure_period.map(|period| (lane.first_departure.time(), period)),
            fleet,
            bands: bands
                .map(|band| (band.from_weight, band.cost_per_weight, band.min_charge))
                .collect(),
        };
        (rules != Consolidation::default()).then_some(rules)
    }
}
