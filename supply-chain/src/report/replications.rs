//! Means and confidence intervals over replications.

use hashbrown::DefaultHashBuilder;
use indexmap::IndexSet;
use supplyline_models::Intervals;

use super::declare::{Declared, Key, Keys, Sample};
use super::{Log, Results, Table};
use crate::Scenario;
use crate::activities::site::Activity;
use crate::costing::{Books, Owner};
use crate::units::{Moments, days};

/// Gathers the samples of a scenario. Add them in order: the last digits depend on it.
#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Replications {
    count: u32,
    tables: Vec<Gathered>,
    log: Option<Log>,
}

/// One table over the replications so far.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct Gathered {
    layout: Declared,
    keys: IndexSet<Keys, DefaultHashBuilder>,
    /// Row by row, in the order of the keys.
    figures: Vec<Moments>,
}

impl Gathered {
    fn add(&mut self, layout: Declared, keys: &[Keys], values: &[f64]) {
        // A figure is never removed, so the narrower of two layouts is part of the other.
        let places = |of: Declared, within: Declared| -> Vec<usize> {
            of.figures.iter().filter_map(|figure| within.place(figure.name)).collect()
        };
        if layout.figures.len() < self.layout.figures.len() {
            let (kept, rows) =
                (places(layout, self.layout), self.figures.chunks(self.layout.figures.len()));
            self.figures = rows.flat_map(|row| kept.iter().map(|&at| row[at])).collect();
            self.layout = layout;
        }
        let (columns, width) = (places(self.layout, layout), self.layout.figures.len());
        for (&keys, values) in keys.iter().zip(values.chunks(layout.figures.len())) {
            let first = self.keys.insert_full(keys).0 * width;
            self.figures.resize(self.keys.len() * width, Moments::default());
            let row = &mut self.figures[first..];
            row.iter_mut().zip(&columns).for_each(|(moments, &at)| moments.add(values[at]));
        }
    }
}

impl Replications {
    /// Adds the next replication. Where some were stored by an earlier release, only the tables and
    /// figures that all of them have are kept.
    pub fn add(&mut self, sample: Sample) {
        self.count += 1;
        self.log = self.log.take().or(sample.log);
        if self.count == 1 {
            let begin = |(layout, keys, values): &(Declared, Vec<Keys>, Vec<f64>)| Gathered {
                layout,
                keys: IndexSet::with_capacity_and_hasher(keys.len(), DefaultHashBuilder::default()),
                figures: Vec::with_capacity(values.len()),
            };
            self.tables = sample.tables.iter().map(begin).collect();
        }
        self.tables.retain_mut(|table| {
            let found = sample.tables.iter().find(|(layout, ..)| layout.name == table.layout.name);
            found.map(|(layout, keys, values)| table.add(layout, keys, values)).is_some()
        });
    }

    /// How many have been added.
    pub fn count(&self) -> u32 {
        self.count
    }

    /// Whether they reach the precision that the scenario [seeks](Scenario::seek_precision).
    pub fn are_precise(&self, scenario: &Scenario) -> bool {
        (scenario.precision.as_ref().zip(self.tables.first())).is_some_and(
            |((precision, fewest), summary)| {
                let values = summary.layout.place(precision.figure()).map(|at| summary.figures[at]);
                self.count >= *fewest
                    && values.is_some_and(|values| precision.is_met(values, values.mean))
            },
        )
    }

    /// The mean of each figure, with its confidence interval if there are several replications.
    pub fn results(self, scenario: &Scenario) -> Results {
        let mut intervals = Intervals::default();
        let mut table = |Gathered { layout, keys, figures }: &Gathered| {
            let mut rows: Vec<_> = keys.iter().zip(figures.chunks(layout.figures.len())).collect();
            rows.sort_by_key(|&(keys, _)| keys);
            let mut table = Table {
                layout,
                rows: rows.len(),
                keys: Vec::new(),
                means: Vec::new(),
                half_widths: Vec::new(),
            };
            for (keys, row) in rows {
                table
                    .keys
                    .extend(keys[..layout.keys.len()].iter().map(|&key| key_name(scenario, key)));
                for (mut moments, figure) in row.iter().copied().zip(layout.figures) {
                    if figure.unit.is_amount() {
                        moments.pad_with_zeros(self.count);
                    }
                    table.means.push(moments.mean_if_any());
                    if self.count > 1 {
                        table.half_widths.push(intervals.half_width(moments).unwrap_or(f64::NAN));
                    }
                }
            }
            table
        };
        let since_start = |date: crate::units::Date| days(supplyline_models::Span(date.0 as u64));
        Results {
            name: scenario.name().into(),
            currency: scenario.settings.currency.clone(),
            start: scenario.settings.start,
            days: since_start(scenario.settings.warmup)..since_start(scenario.settings.horizon),
            replications: self.count,
            tables: self.tables.iter().map(&mut table).collect(),
            log: self.log,
        }
    }
}

fn key_name(scenario: &Scenario, key: Key) -> String {
    let Scenario { names, storage, .. } = scenario;
    match key {
        Key::None | Key::Row(_) => String::new(),
        Key::Cost(cost) => cost.name().into(),
        Key::Owner(Owner::Site(site)) => names[site].into(),
        Key::Owner(Owner::Resource(resource)) => names[resource].into(),
        Key::Owner(Owner::Lane(from, to)) => format!("{} > {}", &names[from], &names[to]),
        Key::Owner(Owner::Fleet(site, vehicle)) => {
            format!("{} at {}", &names[vehicle], &names[site])
        }
        Key::Party(party) => names[party].into(),
        Key::Product(product) => names[product].into(),
        Key::Vehicle(vehicle) => names[vehicle].into(),
        Key::Activity(Activity::Receiving) => "receiving".into(),
        Key::Activity(Activity::Step(step)) => format!("step {step}"),
        Key::Activity(Activity::Picking) => "picking".into(),
        Key::Storage(row) => storage[row as usize].storage.clone(),
        Key::Books(Books::Company(company)) => {
            company.map_or("(own)", |company| &names[company]).into()
        }
        Key::Books(Books::Eliminations) => "(eliminations)".into(),
        Key::Account(account) => account.name().into(),
        Key::Method(method) => method.to_string(),
        Key::Cause(cause) => cause.name(scenario),
        Key::Period(period) => (period + 1).to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replications_of_a_release_with_other_figures_are_matched_by_name() {
        let sample = |figures: &[&str], values: &[f64]| -> Sample {
            let keys = [[Key::None; 4]];
            let tables = [(("summary", figures), keys, values)];
            serde_json::from_value(serde_json::json!({ "tables": tables, "log": null })).unwrap()
        };
        let earlier = || sample(&["revenue", "orders"], &[10.0, 1.0]);
        let later = || sample(&["orders", "lost", "revenue"], &[3.0, 7.0, 20.0]);
        for samples in [[earlier(), later()], [later(), earlier()]] {
            let mut all = Replications::default();
            samples.into_iter().for_each(|sample| all.add(sample));
            let summary = all.results(&Scenario::default()).summary();
            assert_eq!((summary.orders, summary.revenue), (2.0, 15.0));
            assert!(summary.lost.is_nan());
        }
    }
}
