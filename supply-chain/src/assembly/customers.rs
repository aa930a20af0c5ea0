//! The descriptions of the customers.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use supplyline_models::Phase;

use super::{Assembly, route};
use crate::Scenario;
use crate::activities::customer::{CustomerSpec, DemandSpec, Habits, Line};
use crate::activities::{message, ordering_phase};
use crate::schedule::Schedule;
use crate::tables::{Customer, CustomerId, Party};
use crate::units::Date;

pub(super) fn habits(row: &Customer) -> Option<Habits> {
    let penalties = [row.late_penalty, row.late_penalty_per_day, row.incorrect_penalty]
        .map(|rate| rate.to_f64());
    let [incorrect_rate, return_rate, resale_rate] =
        [row.incorrect_rate, row.return_rate, row.resale_rate].map(|share| share.0.to_f64());
    let any = penalties != [0.0; 3]
        || incorrect_rate > 0.0
        || return_rate > 0.0
        || row.payment_terms.0 > 0;
    any.then(|| Habits {
        incorrect_rate,
        return_rate,
        resale_rate,
        return_time: row.return_time.clone(),
        payment_terms: row.payment_terms,
        penalties,
    })
}

fn schedule_index(spec: &mut CustomerSpec, schedule: Schedule) -> u32 {
    spec.schedules.iter().position(|known| *known == schedule).unwrap_or_else(|| {
        spec.schedules.push(schedule);
        spec.schedules.len() - 1
    }) as u32
}

impl Scenario {
    fn priorities(&self) -> Vec<i32> {
        self.customers.iter().map(|row| row.priority).collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub(crate) fn ordering_phase(&self, customer: CustomerId) -> Phase {
        ordering_phase(
            self.priorities()
                .partition_point(|&priority| priority < self.customers[customer].priority),
        )
    }
}

impl Assembly<'_> {
    pub(super) fn customers(&self) -> Vec<CustomerSpec> {
        let Scenario { customers, products, names, network, spells, .. } = self.scenario;
        let priorities = self.scenario.priorities();
        let spec = |row: &Customer| CustomerSpec {
            customer: row.customer,
            name: names[row.customer].into(),
            window: self.scenario.window(),
            phase: ordering_phase(priorities.partition_point(|&priority| priority < row.priority)),
            promised_time: row.promised_time,
            purchasing: self.purchasing(Party::Customer(row.customer), 0),
            schedules: vec![Schedule::default()],
            habits: habits(row),
            tells_demand: !self.scenario.planners.is_empty()
                || self.scenario.components.iter().any(|row| row.site.is_none()),
            ..CustomerSpec::default()
        };
        let mut specs: Vec<CustomerSpec> = customers.iter().map(spec).collect();

        let mut lines = HashMap::with_capacity(network.purchases.len());
        for (&(customer, product), purchase) in &network.purchases {
            let spec = &mut specs[customer];
            let route = route(&mut spec.purchasing, &purchase.sources);
            spec.routes.extend((purchase.sources.list.len() > 1).then_some((product, route)));
            let schedule = schedule_index(spec, spells.on_demand(customer, product, None));
            let port = spec.purchasing.preferred(route).port;
            let line = Line { product, route, schedule, port, price: products[product].price };
            spec.catalogue.extend(self.scenario.is_open.then_some(line));
            lines.insert((customer, product), line);
        }
        let mut repeats = HashMap::<_, u32>::new();
        for row in &self.scenario.demand {
            let (spec, key) = (&mut specs[row.customer], (row.customer, row.product));
            let repeat = repeats.entry(key).and_modify(|count| *count += 1).or_default();
            let schedule =
                schedule_index(spec, spells.on_demand(row.customer, row.product, row.pattern));
            spec.demand.push(DemandSpec {
                line: Line { schedule, ..lines[&key] },
                key: format!("{repeat} {}", &names[row.product]).into(),
                interval: row.interval.clone(),
                quantity: row.quantity.clone(),
                first: row.first.map(Date::time),
            });
        }
        let orders = self
            .scenario
            .orders
            .iter()
            .map(|row| (row.date, row.customer, row.product, row.quantity, row.price));
        let returns = self
            .scenario
            .returns
            .iter()
            .map(|row| (row.date, row.customer, row.product, -row.quantity, row.price));
        for (date, customer, product, quantity, price) in orders.chain(returns) {
            let line = lines[&(customer, product)];
            specs[customer].history.push((
                date.time(),
                quantity,
                Line { price: price.unwrap_or(line.price), ..line },
            ));
        }
        specs.iter_mut().for_each(|spec| spec.history.sort_by_key(|&(date, ..)| date));
        for row in &self.scenario.forecasts {
            let forecast = message::Forecast {
                customer: row.customer,
                product: row.product,
                from: row.from.time(),
                to: row.to.time(),
                quantity: row.quantity,
                error: Default::default(),
            };
            specs[row.customer].forecasts.push((row.issued.time(), forecast));
        }
        specs
    }
}
