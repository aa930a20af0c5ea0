//! The supply plan from the start of a scenario, as tables of results.

use std::collections::BTreeMap;

use supplyline_models::{Fault, Span, Time, attempt};

use super::{Cause, Limit, Plan, SupplyModel};
use crate::report::{Key, figures};
use crate::tables::{Party, PlannerKind};
use crate::units::{WEEK, days};
use crate::{Results, Sample, Scenario};

/// How far a plan looks if the scenario does not say.
const WEEKS: u64 = 52;

figures! {
    /// The plan as a whole.
    Summary in "summary" by [] {
        /// How many periods it covers.
        periods: Count,
        /// The length of each.
        period_days: Days,
        /// The units that are forecast.
        forecast: Units,
        /// The units of that which are late or lost.
        shortfall: Units,
        /// The cost of buying, making, moving and holding.
        cost: Money,
        /// The size of the program.
        variables: Count,
        /// 1 if the solver reached the optimum, and 0 if it stopped short.
        proven_optimal: Count,
    }

    /// Demand that the plan does not meet in its period.
    Shortfalls in "shortfalls" by ["period", "customer", "product", "cause"] {
        /// The units of the period's demand that are late or lost.
        quantity: Units,
        /// The units that are owed at its end.
        backlog: Units,
    }

    /// The limits of which more would give a better plan.
    Bottlenecks in "bottlenecks" by ["limit"] {
        /// The periods in which it binds.
        periods: Count,
        /// The first of those.
        first_period: Count,
        /// The last of them.
        last_period: Count,
        /// The shortfall that is traced to it.
        shortfall: Units,
    }

    /// The orders and jobs. A job has no source.
    Releases in "releases" by ["period", "site", "product", "source"] {
        /// Good units.
        quantity: Units,
        /// When to place it.
        day: Days,
        /// When it is expected in.
        due_day: Days,
    }

    /// The stock that the plan keeps.
    Stock in "planned_stock" by ["site", "product", "period"] {
        /// The units that are left before the next delivery.
        on_hand: Units,
        /// How far that is below `safety_stock`.
        below_safety_stock: Units,
    }

    /// The use of every limit: in hours for resources and fleets, and else in its own measure.
    Limits in "limits" by ["limit", "period"] {
        /// How much the plan uses.
        used: Units,
        /// How much there is.
        capacity: Units,
        /// 1 if more would give a better plan.
        binding: Count,
    }
}

impl Scenario {
    /// Plans supply from the opening stock and from the forecasts that could be made at the start.
    /// Without a row `supply` in `planners`, it plans by the week to the horizon, a year at most.
    #[doc(hidden)]
    pub fn plan_supply(&self) -> Result<Results, Fault> {
        let weeks = (self.horizon() - Time::START).0.div_ceil(WEEK.0).clamp(1, WEEKS) as usize;
        let (period, periods) = self
            .planner(PlannerKind::Supply)
            .map_or((WEEK, weeks), |row| (row.period, row.periods()));
        attempt(|| {
            let model = SupplyModel::new(self, period, periods);
            let situation = self.opening_situation(period, periods);
            let (plan, mut sample) = (model.plan(&situation), Sample::default());
            let summary = Summary {
                periods: periods as f64,
                period_days: days(period),
                forecast: situation.demand.iter().flat_map(|(.., units)| units).sum(),
                shortfall: plan.shortfalls.iter().map(|short| short.quantity).sum(),
                cost: plan.cost,
                variables: plan.variables as f64,
                proven_optimal: plan.is_optimal.into(),
            };
            sample.add([([], summary)]);
            sample.add(self.shortfalls(&plan));
            sample.add(bottlenecks(&plan));
            self.add_supply(&mut sample, &model, &plan);
            sample.add(plan.loads.iter().map(|load| {
                let keys = [Key::Cause(Cause::Limit(load.limit)), Key::Period(load.period as u32)];
                let binding = load.is_binding.into();
                (keys, Limits { used: load.used, capacity: load.capacity, binding })
            }));
            Results::of(self, sample)
        })
    }

    /// A customer with several sources has one row for them all.
    fn shortfalls(&self, plan: &Plan) -> BTreeMap<[Key; 4], Shortfalls> {
        let mut rows = BTreeMap::new();
        for short in &plan.shortfalls {
            let keys = [
                Key::Period(short.period as u32),
                short.customer.map_or(Key::None, |customer| Key::Party(Party::Customer(customer))),
                Key::Product(self.network.points[short.point].product),
                Key::Cause(short.cause),
            ];
            let row = rows.entry(keys).or_insert(Shortfalls { quantity: 0.0, backlog: 0.0 });
            row.quantity += short.quantity;
            row.backlog += short.backlog;
        }
        rows
    }

    fn add_supply(&self, sample: &mut Sample, model: &SupplyModel, plan: &Plan) {
        let site = |site| Key::Party(Party::Site(site));
        sample.add(plan.releases.iter().map(|release| {
            let point = &self.network.points[release.point];
            let start = Span(model.period.0 * release.period as u64);
            let keys = [
                Key::Period(release.period as u32),
                site(point.site),
                Key::Product(point.product),
                release.source.map_or(Key::None, site),
            ];
            let (day, due_day) = (days(start), days(start + release.lead_time));
            (keys, Releases { quantity: release.quantity, day, due_day })
        }));
        let points = self.network.points.iter().zip(&model.points).zip(&plan.stock);
        sample.add(points.flat_map(|((point, planned), stock)| {
            (0..).zip(stock).map(move |(period, &on_hand)| {
                let below_safety_stock = (planned.safety_stock - on_hand).max(0.0);
                let keys = [site(point.site), Key::Product(point.product), Key::Period(period)];
                (keys, Stock { on_hand, below_safety_stock })
            })
        }));
    }
}

fn bottlenecks(plan: &Plan) -> BTreeMap<[Key; 1], Bottlenecks> {
    let mut rows = BTreeMap::new();
    for load in plan.loads.iter().filter(|load| load.is_binding) {
        let period = (load.period + 1) as f64;
        let first =
            Bottlenecks { periods: 0.0, first_period: period, last_period: period, shortfall: 0.0 };
        let row = rows.entry([Key::Cause(Cause::Limit(load.limit))]).or_insert(first);
        (row.periods, row.last_period) = (row.periods + 1.0, period);
    }
    for short in &plan.shortfalls {
        rows.entry([Key::Cause(short.cause)]).and_modify(|row| row.shortfall += short.quantity);
    }
    rows
}

impl Cause {
    pub fn name(self, Scenario { names, storage, .. }: &Scenario) -> String {
        match self {
            Self::LeadTime => "lead time".into(),
            Self::NoSupply => "no supply".into(),
            Self::Limit(Limit::Resource(resource)) => format!("resource {}", &names[resource]),
            Self::Limit(Limit::Fleet(site, vehicle)) => {
                format!("fleet {} at {}", &names[vehicle], &names[site])
            }
            Self::Limit(Limit::Storage(row)) => {
                let row = &storage[row as usize];
                format!("storage {} at {}", row.storage, &names[row.site])
            }
            Self::Limit(Limit::Supply { from, to, product }) => {
                let what =
                    product.map_or(String::new(), |product| format!(" of {}", &names[product]));
                format!("supply{what} from {} to {}", &names[from], &names[to])
            }
        }
    }
}
