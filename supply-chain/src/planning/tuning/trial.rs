//! What the search learns from one simulation.

use crate::activities::site::Taker;
use crate::costing::running_costs;
use crate::report::{Key, figures};
use crate::tables::Party;
use crate::units::{UnitTime, student_95};
use crate::{Results, Sample, Scenario, activities};

figures! {
    /// Each point, in the order of the network.
    Point in "points" by ["row"] {
        /// The running costs that it bears.
        cost: Money,
        /// The days for which a unit that was ordered from it waited.
        wait: Days,
    }

    /// Each of the [`sales`].
    Sale in "sales" by ["row"] {
        /// The units ordered.
        ordered: Units,
        /// Those that were not available.
        unfilled: Units,
    }

    /// Each customer.
    Customer in "customers" by ["row"] {
        /// The share of its units that were available.
        fill_rate: Share,
    }
}

/// Stock that costs nothing to hold is charged this for a unit and day, so that less of it is preferred.
const TOKEN_COST: f64 = 1e-10;

/// Each point and customer between which there may be orders.
pub(super) fn sales(scenario: &Scenario) -> Vec<(usize, usize)> {
    let mut sales = Vec::new();
    for (&(customer, _), purchase) in &scenario.network.purchases {
        sales
            .extend(purchase.sources.list.iter().map(|source| (source.point, customer.0 as usize)));
    }
    sales.sort_unstable();
    sales
}

/// The sample of a scenario on trial. It leaves out the reports, which would take most of the time.
pub(crate) fn sample(
    scenario: &Scenario,
    books: impl Iterator<Item = activities::Books>,
) -> Sample {
    fn numbered<T>(rows: impl Iterator<Item = T>) -> impl Iterator<Item = ([Key; 1], T)> {
        (0..).map(|row| [Key::Row(row)]).zip(rows)
    }
    let ((tallies, costs), end) = (running_costs(scenario, books), scenario.horizon());
    let mut sample = Sample::default();
    sample.add(numbered(tallies.points.iter().zip(costs).map(|(book, cost)| {
        let owed: UnitTime = book.accounts.values().map(|account| account.owed.area(end)).sum();
        let ordered: f64 = book.accounts.values().map(|account| account.ordered.to_f64()).sum();
        let cost = cost + TOKEN_COST * book.on_hand.area(end).to_f64();
        Point { cost, wait: owed.to_f64() / ordered }
    })));
    let mut totals = vec![(0.0, 0.0); scenario.customers.len()];
    sample.add(numbered(sales(scenario).into_iter().map(|(at, customer)| {
        let taker = Taker::Client(Party::Customer(scenario.customers[customer].customer));
        let (ordered, unfilled) = tallies.points[at]
            .accounts
            .get(&taker)
            .map_or((0.0, 0.0), |account| (account.ordered.to_f64(), account.unfilled.to_f64()));
        totals[customer] = (totals[customer].0 + ordered, totals[customer].1 + unfilled);
        Sale { ordered, unfilled }
    })));
    let fill = |(ordered, unfilled): (f64, f64)| Customer { fill_rate: 1.0 - unfilled / ordered };
    sample.add(numbered(totals.into_iter().map(fill)));
    sample
}

/// The means over the replications.
pub(super) struct Trial {
    /// By point.
    pub costs: Vec<f64>,
    pub waits: Vec<f64>,
    /// By sale.
    pub unfilled: Vec<f64>,
    /// By customer: the unfilled units beyond what its target allows. Negative means room to spare.
    pub excess: Vec<f64>,
}

impl Trial {
    /// Targets are raised by a standard error, so that they also hold on other seeds.
    pub fn read(results: &Results, scenario: &Scenario, sales: &[(usize, usize)]) -> Self {
        let column = |table: &str, figure: &str| -> Vec<f64> {
            let Some(table) = results.table(table) else { return Vec::new() };
            (0..table.rows()).map(|row| table.mean(row, figure).unwrap_or(0.0)).collect()
        };
        let errors_in_half_width = student_95(scenario.settings.replications.max(2) - 1);
        let allowed = |customer: usize| {
            let short = 1.0 - scenario.customers[customer].service_level.0.to_f64();
            let half =
                results.table("customers").and_then(|all| all.half_width(customer, "fill_rate"));
            short - (half.unwrap_or(0.0) / errors_in_half_width).min(short / 2.0)
        };
        let (ordered, unfilled) = (column("sales", "ordered"), column("sales", "unfilled"));
        let mut excess = vec![0.0; scenario.customers.len()];
        for (sale, &(_, customer)) in sales.iter().enumerate() {
            excess[customer] += unfilled[sale] - (allowed(customer) + 1e-12) * ordered[sale];
        }
        Self { costs: column("points", "cost"), waits: column("points", "wait"), unfilled, excess }
    }

    pub fn cost(&self) -> f64 {
        self.costs.iter().sum()
    }

    pub fn shortfall(&self) -> f64 {
        self.excess.iter().map(|excess| excess.max(0.0)).sum()
    }
}
