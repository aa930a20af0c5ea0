//! Tunes levels by simulation on common random numbers, and confirms them on fresh ones.

mod allocation;
mod dials;
mod search;
pub(crate) mod trial;

use search::Search;

use super::safety::InventoryPlan;
use super::safety::exposure::{Exposure, exposures};
use super::safety::levels::{InventoryTable, Levels};
use crate::report::{Key, figures};
use crate::tables::Party;
use crate::{Problems, Results, Sample, Scenario, Tables};
use supplyline_models::printable;

figures! {
    /// The chain with the given levels and with the tuned ones, on seeds that the search did not see.
    Summary in "summary" by [] {
        /// `total_cost` with the given levels.
        total_cost_before: Money,
        /// And with the tuned ones.
        total_cost: Money,
        /// `holding_cost` with the given levels.
        holding_cost_before: Money,
        /// And with the tuned ones.
        holding_cost: Money,
        /// `profit` with the given levels.
        profit_before: Money,
        /// And with the tuned ones.
        profit: Money,
        /// `fill_rate` with the given levels.
        fill_rate_before: Share,
        /// And with the tuned ones.
        fill_rate: Share,
        /// The customers whose targets the given levels miss.
        targets_missed_before: Count,
        /// And the tuned ones.
        targets_missed: Count,
        /// The sets of levels that were simulated.
        trials: Count,
        /// The replications of each.
        replications: Count,
    }

    /// Each customer.
    Customers in "customers" by ["customer"] {
        /// Its target.
        service_level: Share,
        /// Its fill rate with the given levels.
        fill_rate_before: Share,
        /// And with the tuned ones.
        fill_rate: Share,
        /// Half the width of that rate's 95% confidence interval.
        half_width: Share,
        /// 0 if all of that interval is below the target, and otherwise 1.
        met: Count,
    }

    /// Each stock point that has levels and demand. They are in units, safety stock included.
    Stock in "stock" by ["site", "product"] {
        /// The given base stock or reorder point.
        level_before: Units,
        /// The tuned one.
        level: Units,
        /// The given `order_quantity`, or `order_up_to` less `reorder_point`.
        lot_before: Units,
        /// The tuned one.
        lot: Units,
    }
}

/// What levels are tuned for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// Each customer's `service_level` as a fill rate, at the least cost.
    Service,
    /// The least cost.
    Cost,
}

/// A trial should see about this many customer orders, which tells a fill rate to a thousandth or two.
const ORDERS: f64 = 200_000.0;

impl Scenario {
    /// Enough replications to tune by, and at least the scenario's own.
    #[doc(hidden)]
    pub fn replications_for_tuning(&self) -> std::num::NonZeroU32 {
        let orders: f64 =
            self.network.purchases.values().map(|purchase| purchase.flow.orders).sum();
        let needed =
            if self.demand.is_empty() { 1.0 } else { (ORDERS / orders).ceil().clamp(4.0, 100.0) };
        let count = self.settings.replications.max(needed as u32);
        std::num::NonZeroU32::new(count).unwrap_or(std::num::NonZeroU32::MIN)
    }

    /// Tunes the levels. `tables` are those that it was checked from, and `simulate` runs all the
    /// replications of a scenario.
    #[doc(hidden)]
    pub fn tune<E: From<Problems>>(
        &self,
        tables: &Tables,
        objective: Objective,
        mut simulate: impl FnMut(&Scenario) -> Result<Results, E>,
    ) -> Result<InventoryPlan, E> {
        // What keeps the table from being written should be known before the long search.
        InventoryTable::new(tables, self, self)?;
        let exposures = exposures(self);
        let mut search = Search::new(self.clone(), &exposures, objective, &mut simulate);
        let (changes, trials) = (search.run()?, search.trials);
        drop(search);

        let mut tuned = self.clone();
        tuned.set_seed(self.settings.seed.wrapping_add(1));
        let before = simulate(&tuned)?;
        changes.iter().for_each(|&(at, levels)| tuned.set_levels(at, levels, &exposures[at]));
        let after = simulate(&tuned)?;

        let customers = self.service(&before, &after);
        let mut remarks =
            vec!["Both sets of figures are from seeds that the search did not see.".to_owned()];
        if !self.orders.is_empty() {
            remarks.push("The order history is the same on every seed, so the levels are fitted to it. Try them on a later period.".into());
        }
        if changes.iter().any(|(_, levels)| levels.base < 0.0) {
            remarks.push("A level below 0 means that the point orders only once that many units are owed. The targets are each customer's over all its products, so a slow product may be served badly.".into());
        }
        for (key, row) in customers.iter().filter(|(_, row)| row.met == 0.0) {
            if let ([Key::Party(customer)], Objective::Service) = (key, objective) {
                remarks.push(format!(
                    "The target of \"{}\" is not met: its fill rate is {:.2}%, not {:.2}%. Look for a limit on capacity, supply or opening stock, or give more replications.",
                    printable(&self.names[*customer]),
                    100.0 * row.fill_rate,
                    100.0 * row.service_level
                ));
            }
        }
        let figure =
            |results: &Results, name| results.figure("summary", &[], name).unwrap_or(f64::NAN);
        let missed =
            |rows: &[(_, Customers)]| rows.iter().filter(|(_, row)| row.met == 0.0).count() as f64;
        let summary = Summary {
            total_cost_before: figure(&before, "total_cost"),
            total_cost: figure(&after, "total_cost"),
            holding_cost_before: figure(&before, "holding_cost"),
            holding_cost: figure(&after, "holding_cost"),
            profit_before: figure(&before, "profit"),
            profit: figure(&after, "profit"),
            fill_rate_before: figure(&before, "fill_rate"),
            fill_rate: figure(&after, "fill_rate"),
            targets_missed_before: missed(&self.service(&before, &before)),
            targets_missed: missed(&customers),
            trials: trials as f64,
            replications: self.settings.replications.into(),
        };
        let mut sample = Sample::default();
        sample.add([([], summary)]);
        sample.add(customers);
        sample.add(self.levels_beside(&tuned, &exposures));
        let inventory = InventoryTable::new(tables, self, &tuned)?;
        Ok(InventoryPlan { results: Results::of(self, sample), inventory, remarks })
    }

    fn service(&self, before: &Results, after: &Results) -> Vec<([Key; 1], Customers)> {
        let (Some(before), Some(after)) = (before.table("customers"), after.table("customers"))
        else {
            return Vec::new();
        };
        let rows: hashbrown::HashMap<&str, usize> =
            (0..after.rows()).map(|row| (after.keys(row)[0].as_str(), row)).collect();
        let service = |customer: &crate::tables::Customer| {
            let row = *rows.get(&self.names[customer.customer])?;
            let (fill_rate, half_width) =
                (after.mean(row, "fill_rate")?, after.half_width(row, "fill_rate"));
            let service_level = customer.service_level.0.to_f64();
            let figures = Customers {
                service_level,
                fill_rate_before: before.mean(row, "fill_rate")?,
                fill_rate,
                half_width: half_width.unwrap_or(f64::NAN),
                met: (fill_rate + half_width.unwrap_or(0.0) + 1e-9 >= service_level).into(),
            };
            Some(([Key::Party(Party::Customer(customer.customer))], figures))
        };
        self.customers.iter().filter_map(service).collect()
    }

    fn levels_beside(&self, tuned: &Self, exposures: &[Exposure]) -> Vec<([Key; 2], Stock)> {
        let row = |(at, exposure)| {
            let levels = |scenario: &Self| Levels::of(&scenario.network.points[at], exposure);
            let (given, new) = (levels(self)?, levels(tuned)?);
            let figures = Stock {
                level_before: given.base,
                level: new.base,
                lot_before: given.lot,
                lot: new.lot,
            };
            Some((crate::scenario::StockPoint::key(&self.network.points[at]), figures))
        };
        exposures.iter().enumerate().filter_map(row).collect()
    }
}
