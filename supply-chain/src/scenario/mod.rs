//! A scenario that has been checked, with every name resolved.

mod doubts;
mod flows;
mod lanes;
mod network;
mod policy;
mod resolve;
mod rules;
mod spells;
mod values;
mod window;

pub(crate) use network::{Network, Purchase, Source, Sources, StockPoint, Supply};
pub(crate) use policy::Policy;
use spells::Spells;
use supplyline_models::{Seed, Span, Time, attempt};

use crate::tables::*;
use crate::units::{DAY, Date, Quantity};
pub(crate) use window::Window;

/// What a scenario is checked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// To be simulated.
    #[default]
    Run,
    /// To have all its history learnt from, for forecasts or safety stock.
    Learning,
    /// To have supply planned from its start.
    Supply,
}

/// A scenario that is ready to run.
#[derive(Clone, Debug, Default)]
pub struct Scenario {
    name: String,
    warnings: Vec<Problem>,
    purpose: Purpose,
    pub(crate) keeps_log: bool,
    /// Whether its customers take orders from outside.
    pub(crate) is_open: bool,
    /// Whether its samples hold only what tuning needs.
    pub(crate) is_on_trial: bool,
    /// What its replications go on until, and the fewest of them.
    pub(crate) precision: Option<(crate::Precision, u32)>,
    pub(crate) settings: Settings,
    pub(crate) names: Directory,
    /// These five are indexed by their ids.
    pub(crate) products: Vec<Product>,
    pub(crate) sites: Vec<Site>,
    pub(crate) customers: Vec<Customer>,
    pub(crate) resources: Vec<Resource>,
    pub(crate) vehicles: Vec<Vehicle>,
    pub(crate) demand: Vec<Demand>,
    /// The lines that fall within the run, by date and then row.
    pub(crate) orders: Vec<OrderLine>,
    /// The lines before the start, likewise.
    pub(crate) past: Vec<OrderLine>,
    pub(crate) returns: Vec<ReturnLine>,
    pub(crate) patterns: Vec<Season>,
    pub(crate) planners: Vec<Planner>,
    pub(crate) forecasting: Vec<Forecasting>,
    pub(crate) components: Vec<Extension>,
    pub(crate) forecasts: Vec<Forecast>,
    pub(crate) tariffs: Vec<Band>,
    pub(crate) storage: Vec<Storage>,
    pub(crate) handling: Vec<Handling>,
    pub(crate) spells: Spells,
    pub(crate) network: Network,
}

macro_rules! draft {
    ($($table:ident: $row:ty,)*) => {
        /// The typed tables, on their way to becoming a [`Scenario`].
        struct Draft {
            $($table: Rows<$row>,)*
        }

        impl Draft {
            fn read(reader: &mut Reader) -> Self {
                Self { $($table: reader.rows(),)* }
            }
        }
    };
}

draft! {
    settings: Settings,
    products: Product,
    sites: Site,
    customers: Customer,
    demand: Demand,
    orders: OrderLine,
    returns: ReturnLine,
    patterns: Season,
    forecasts: Forecast,
    sourcing: Sourcing,
    lanes: Lane,
    vehicles: Vehicle,
    tariffs: Band,
    inventory: Inventory,
    storage: Storage,
    handling: Handling,
    bom: Component,
    production: Production,
    resources: Resource,
    calendars: Shift,
    disruptions: Disruption,
    companies: Company,
    trade: Trade,
    planners: Planner,
    forecasting: Forecasting,
    components: Extension,
}

impl Scenario {
    /// Checks the tables, each by itself and against each other.
    pub fn check(tables: &Tables) -> Result<Self, Problems> {
        Self::check_for(tables, Purpose::Run)
    }

    #[doc(hidden)]
    pub fn check_for(tables: &Tables, purpose: Purpose) -> Result<Self, Problems> {
        let mut reader = Reader::new(tables);
        reader.check_format()?;
        tables.refuse_extends()?;
        let draft = Draft::read(&mut reader);
        let settings = draft.settings.first().cloned().unwrap_or_default();
        let names = reader.context.directory.clone();
        by_id(&mut reader, &draft.companies, &names.companies, "company", |row| row.company.0);
        let mut scenario = Self {
            name: settings.name.clone().unwrap_or_else(|| tables.name.clone()),
            products: by_id(&mut reader, &draft.products, &names.products, "product", |row| {
                row.product.0
            }),
            sites: by_id(&mut reader, &draft.sites, &names.sites, "site", |row| row.site.0),
            customers: by_id(&mut reader, &draft.customers, &names.customers, "customer", |row| {
                row.customer.0
            }),
            resources: by_id(&mut reader, &draft.resources, &names.resources, "resource", |row| {
                row.resource.0
            }),
            vehicles: by_id(&mut reader, &draft.vehicles, &names.vehicles, "vehicle", |row| {
                row.vehicle.0
            }),
            settings,
            names,
            purpose,
            ..Self::default()
        };
        rules::check(&mut reader, &draft, &scenario);
        doubts::of_tables(&mut reader, &draft, &scenario);
        let resolved = attempt(|| {
            let mut network = resolve::resolve(&mut reader, &draft, &scenario);
            values::assign(&mut reader, &draft, &scenario, &mut network);
            rules::check_use(&mut reader, &draft, &scenario, &network);
            network
        });
        scenario.network = resolved
            .map_err(|fault| reader.errors.add(Problem::new(fault.to_string())))
            .unwrap_or_default();
        let errors = reader.errors.into_list();
        if !errors.is_empty() {
            return Err(Problems(errors));
        }
        scenario.warnings = reader.warnings.into_list();
        scenario.take_over(draft);
        attempt(|| flows::estimate(&mut scenario))
            .map_err(|fault| Problem::new(fault.to_string()))?;
        scenario.warnings.extend(scenario.doubts());
        Ok(scenario)
    }

    /// Whether anything learns from the orders before the start.
    fn uses_past(&self, draft: &Draft) -> bool {
        self.purpose != Purpose::Run || !draft.planners.is_empty()
    }

    fn take_over(&mut self, mut draft: Draft) {
        self.spells = Spells::new(&draft, &self.settings, &self.names);
        self.past = draft.orders.iter().filter(|line| line.date.0 < 0).cloned().collect();
        self.past.sort_by_key(|line| line.date);
        (self.patterns, self.planners, self.forecasting) =
            (draft.patterns.rows, draft.planners.rows, draft.forecasting.rows);
        self.components = draft.components.rows;
        draft.orders.rows.retain(|line| self.happens(line.date, line.quantity));
        draft.orders.rows.sort_by_key(|line| line.date);
        draft.returns.rows.retain(|line| self.happens(line.date, line.quantity));
        draft.forecasts.rows.sort_by_key(|row| row.issued);
        draft.tariffs.rows.sort_by_key(|band| band.from_weight);
        draft.storage.rows.sort_by(|a, b| (a.site, &a.storage).cmp(&(b.site, &b.storage)));
        (self.demand, self.orders, self.returns, self.forecasts) =
            (draft.demand.rows, draft.orders.rows, draft.returns.rows, draft.forecasts.rows);
        (self.tariffs, self.storage, self.handling) =
            (draft.tariffs.rows, draft.storage.rows, draft.handling.rows);
    }

    /// Whether a line of a history comes to pass during the run.
    fn happens(&self, date: Date, quantity: Quantity) -> bool {
        (0..self.settings.horizon.0).contains(&date.0) && quantity > Quantity::ZERO
    }

    /// The part of the run that figures cover, and its periods.
    pub(crate) fn window(&self) -> Window {
        let (warmup, horizon) = (self.settings.warmup.time(), self.horizon());
        let years = std::iter::successors(Some(364), |days| Some(days * 2));
        let mut periods = [1, 7, 28, 91].into_iter().chain(years).map(|days| Span(days * DAY.0));
        let period = self
            .settings
            .report_period
            .or_else(|| periods.find(|period| (horizon - warmup).0.div_ceil(period.0) <= 60));
        Window { warmup, horizon, period: period.unwrap_or(DAY), keeps_log: self.keeps_log }
    }

    /// Degrees north and east.
    pub(crate) fn coordinates(&self, party: Party) -> Option<(f64, f64)> {
        let (north, east) = match party {
            Party::Site(site) => (self.sites[site].latitude, self.sites[site].longitude),
            Party::Customer(customer) => {
                (self.customers[customer].latitude, self.customers[customer].longitude)
            }
        };
        Some((north?.0, east?.0))
    }

    /// Has the first replication keep an [event log](crate::Log). The results stay as they are.
    #[doc(hidden)]
    pub fn keep_log(&mut self) {
        self.keeps_log = true;
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What looks odd in it, without keeping it from running.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// The run covers the time before this.
    #[doc(hidden)]
    pub fn horizon(&self) -> Time {
        self.settings.horizon.time()
    }

    /// The seed of each replication, in order.
    #[doc(hidden)]
    pub fn seeds(&self) -> impl ExactSizeIterator<Item = Seed> + Send + use<> {
        let seed = self.settings.seed;
        (0..self.settings.replications)
            .map(move |replication| Seed { seed, replication: replication.into() })
    }

    /// Overrides the setting `seed`.
    #[doc(hidden)]
    pub fn set_seed(&mut self, seed: u64) {
        self.settings.seed = seed;
    }

    /// Overrides the setting `replications`.
    #[doc(hidden)]
    pub fn set_replications(&mut self, replications: std::num::NonZeroU32) {
        self.settings.replications = replications.get();
    }

    /// The days that figures cover: from the warm-up up to the horizon.
    pub fn days(&self) -> std::ops::Range<f64> {
        let day = |date: Date| crate::days(date.time() - Time::START);
        day(self.settings.warmup)..day(self.settings.horizon)
    }

    /// The day of a date as its tables would write it. An error reads on from the text.
    #[doc(hidden)]
    pub fn day_of(&self, text: &str) -> Result<f64, String> {
        let context = Context { start: self.settings.start, ..Context::default() };
        Ok(<Date as Cell>::parse(text, &context)?.0 as f64 / DAY.0 as f64)
    }

    /// The names of its sites, in order.
    #[doc(hidden)]
    pub fn site_names(&self) -> impl Iterator<Item = &str> {
        self.names.sites.iter()
    }

    /// The two ends of each lane that is used.
    #[doc(hidden)]
    pub fn lane_names(&self) -> impl Iterator<Item = (&str, &str)> {
        self.network.lanes.keys().map(|&(from, to)| (&self.names[from], &self.names[to]))
    }

    /// Its size in one line.
    #[doc(hidden)]
    pub fn outline(&self) -> String {
        let stock_points = self.network.points.iter().filter(|point| point.rule.is_some()).count();
        let counts = [
            (self.sites.len(), "site"),
            (self.products.len(), "product"),
            (self.customers.len(), "customer"),
            (stock_points, "stock point"),
            (self.network.lanes.len(), "lane"),
            (self.demand.len(), "demand row"),
            (self.orders.len(), "order line"),
        ];
        let counts = counts.into_iter().filter(|&(count, _)| count > 0);
        counts
            .map(|(count, what)| format!("{count} {what}{}", if count == 1 { "" } else { "s" }))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

/// The rows of a table that declares names, in the order of their ids.
fn by_id<T: Row + Clone + Default>(
    reader: &mut Reader,
    rows: &Rows<T>,
    names: &Names,
    column: &str,
    id: impl Fn(&T) -> u32,
) -> Vec<T> {
    let index = reader.index(rows, &[column], &id);
    if let Some(&row) = names.exactly("*").and_then(|wildcard| index.get(&wildcard)) {
        reader.refuse(
            rows,
            row,
            column,
            "cannot be a name, since it means \"every\" in other tables",
        );
    }
    (0..names.len() as u32)
        .map(|id| index.get(&id).map_or_else(T::default, |&row| rows[row].clone()))
        .collect()
}
