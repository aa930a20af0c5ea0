//! Warnings of what is allowed, but more likely a slip than a wish.

use supplyline_models::{Span, Time};

use super::{Draft, Purpose, Scenario, Supply};
use crate::tables::{Problem, Reader};
use crate::units::{Rate, days};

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
        self.overloads().into_iter().chain(about_history).map(Problem::new).collect()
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
        let overload = |(resource, work): (&crate::tables::Resource, f64)| {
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
