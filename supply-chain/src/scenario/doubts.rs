//! Warnings of what is allowed, but more likely a slip than a wish.

use supplyline_models::{Seed, Span, Time};

use super::{Draft, Purpose, Scenario, Supply};
use crate::schedule::Schedule;
use crate::tables::{Party, Problem, Reader, Resource};
use crate::units::{Rate, YEAR, days};

/// An overload beyond this is more likely a wrong unit than a bottleneck.
const ABSURD_LOAD: f64 = 5.0;

pub(super) fn of_tables(reader: &mut Reader, draft: &Draft, scenario: &Scenario) {
    if scenario.settings.holding_rate > Rate::ONE + Rate::ONE {
        let rate = scenario.settings.holding_rate.to_f64();
        let message = format!(
            "is a share of the value for each year, so this is {}%; did you mean {rate}%?",
            100.0 * rate
        );
        reader.warn(&draft.settings, 0, "holding_rate", message);
    }
    let made: hashbrown::HashSet<_> = draft.production.iter().map(|step| step.product).collect();
    let mut told = hashbrown::HashSet::new();
    for (at, row) in draft.bom.sound().filter(|_| !draft.production.incomplete) {
        if !made.contains(&row.product) && told.insert(row.product) {
            let message = "has no row in production, so it is made nowhere and uses no parts";
            reader.warn(&draft.bom, at, "product", message);
        }
    }
}

impl Scenario {
    /// The doubts that need its flows.
    pub(super) fn doubts(&self) -> Vec<Problem> {
        let about_history = match self.purpose {
            Purpose::Run => None,
            Purpose::Learning => self.idle_ending(),
            Purpose::Supply => self.blind_plan(),
        };
        let doubts = self.overloads().into_iter().chain(self.idle_resources());
        doubts.chain(self.spoilt_on_the_way()).chain(about_history).map(Problem::new).collect()
    }

    /// A resource works only while its site is open too.
    fn idle_resources(&self) -> impl Iterator<Item = String> {
        self.resources.iter().filter_map(|row| {
            let calendars = [row.calendar?, self.sites[row.site].calendar?].map(Some);
            let mut hours: Schedule =
                calendars.into_iter().flat_map(|calendar| self.spells.calendar(calendar)).collect();
            hours.unfold(Seed::default(), Time::START + YEAR);
            (hours.open_time(Time::START, Time::START + YEAR) == Span::ZERO).then(|| {
                format!(
                    "\"{}\" never works, since all its shifts fall when \"{}\" is closed",
                    &self.names[row.resource], &self.names[row.site]
                )
            })
        })
    }

    /// The first stock point whose goods cannot outlive their journey.
    fn spoilt_on_the_way(&self) -> Option<String> {
        self.network.points.iter().filter(|point| point.orders).find_map(|point| {
            let life = self.products[point.product].shelf_life?;
            let Supply::Bought(sources) = &point.supply else { return None };
            let source = sources.list.iter().find(|source| {
                let lane = self.network.lanes.get(&(source.site, Party::Site(point.site)));
                lane.and_then(|lane| lane.transit_time.as_ref()).is_some_and(|time| time.least() >= life)
            })?;
            Some(format!(
                "all \"{}\" spoils on its way from \"{}\" to \"{}\", since its shelf_life is no longer than the transit_time",
                &self.names[point.product], &self.names[source.site], &self.names[point.site]
            ))
        })
    }

    fn overloads(&self) -> Vec<String> {
        let mut work = vec![0.0; self.resources.len()];
        for point in &self.network.points {
            let Supply::Made { steps, .. } = &point.supply else { continue };
            for (resource, step) in steps.iter().filter_map(|step| Some((step.resource?, step))) {
                work[resource] += point.replenishment.units * step.time_per_unit.mean();
            }
        }
        let horizon = days(self.horizon() - Time::START);
        let overload = |(resource, work): (&Resource, f64)| {
            let load = work / horizon / f64::from(resource.count);
            (load > ABSURD_LOAD).then(|| {
                format!(
                    "demand needs {load:.0} times all the time of \"{}\"; a time_per_unit with no unit, such as min, is in days",
                    &self.names[resource.resource]
                )
            })
        };
        self.resources.iter().zip(work).filter_map(overload).collect()
    }

    fn idle_ending(&self) -> Option<String> {
        let last = self.orders.last()?.date.time();
        let dates = self.orders.iter().map(|line| line.date.time());
        let longest = dates.clone().zip(dates.skip(1)).map(|(this, next)| next - this).max();
        let (idle, whole) = (days(self.horizon() - last), days(self.horizon() - Time::START));
        (idle > (2.0 * days(longest.unwrap_or(Span::ZERO))).max(whole / 10.0).max(7.0)).then(|| {
            format!(
                "the {idle:.0} days from the last order to the horizon count as days with no demand; if the history ends there, use --set horizon={}",
                (whole - idle).floor() + 1.0
            )
        })
    }

    fn blind_plan(&self) -> Option<String> {
        let is_blind = self.past.is_empty() && self.demand.is_empty() && self.forecasts.is_empty();
        (is_blind && !self.orders.is_empty()).then(|| {
            "there is no demand to plan for, since the plan knows only the orders before the start; move the setting start to the end of the history".into()
        })
    }
}
