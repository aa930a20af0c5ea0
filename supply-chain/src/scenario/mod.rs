//! A scenario that has been checked, with every name resolved.

mod flows;
mod network;
mod policy;
mod rules;

use supplyline_models::{Seed, Time};

pub(crate) use network::{Network, Purchase, StockPoint, Supply};
pub(crate) use policy::Policy;

use crate::tables::*;

/// A scenario that is ready to run.
#[derive(Clone, Debug)]
pub struct Scenario {
    name: String,
    warnings: Vec<Problem>,
    pub(crate) settings: Settings,
    pub(crate) names: Directory,
    /// These four are indexed by their ids.
    pub(crate) products: Vec<Product>,
    pub(crate) sites: Vec<Site>,
    pub(crate) customers: Vec<Customer>,
    pub(crate) resources: Vec<Resource>,
    pub(crate) demand: Vec<Demand>,
    /// The lines that fall within the run, by date and then row.
    pub(crate) orders: Vec<OrderLine>,
    pub(crate) network: Network,
}

/// The typed tables, on their way to becoming a [`Scenario`].
struct Draft {
    settings: Rows<Settings>,
    products: Rows<Product>,
    sites: Rows<Site>,
    customers: Rows<Customer>,
    demand: Rows<Demand>,
    orders: Rows<OrderLine>,
    sourcing: Rows<Sourcing>,
    lanes: Rows<Lane>,
    inventory: Rows<Inventory>,
    bom: Rows<Component>,
    production: Rows<Production>,
    resources: Rows<Resource>,
}

impl Scenario {
    /// Checks the tables, each by itself and against each other.
    pub fn check(tables: &Tables) -> Result<Self, Problems> {
        let mut reader = Reader::new(tables);
        let draft = Draft {
            settings: reader.rows(),
            products: reader.rows(),
            sites: reader.rows(),
            customers: reader.rows(),
            demand: reader.rows(),
            orders: reader.rows(),
            sourcing: reader.rows(),
            lanes: reader.rows(),
            inventory: reader.rows(),
            bom: reader.rows(),
            production: reader.rows(),
            resources: reader.rows(),
        };
        let settings = draft.settings.first().cloned().unwrap_or_default();
        let names = reader.context.directory.clone();
        let mut scenario = Self {
            name: settings.name.clone().unwrap_or_else(|| tables.name.clone()),
            warnings: Vec::new(),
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
            demand: Vec::new(),
            orders: Vec::new(),
            network: Network::default(),
            settings,
            names,
        };
        rules::check(&mut reader, &draft, &scenario);
        match supplyline_models::attempt(|| network::resolve(&mut reader, &draft, &scenario)) {
            Ok(network) => scenario.network = network,
            Err(fault) => reader.errors.add(Problem::new(fault.to_string())),
        }
        let errors = reader.errors.into_list();
        if !errors.is_empty() {
            return Err(Problems(errors));
        }
        scenario.warnings = reader.warnings.into_list();
        scenario.demand = draft.demand.rows;
        scenario.orders = draft.orders.rows;
        scenario.orders.retain(|line| is_placed(line, &scenario.settings));
        scenario.orders.sort_by_key(|line| line.date);
        flows::estimate(&mut scenario);
        Ok(scenario)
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
    pub fn horizon(&self) -> Time {
        self.settings.horizon.time()
    }

    /// The seed of each replication, in order.
    pub fn seeds(&self) -> impl ExactSizeIterator<Item = Seed> + Send + use<> {
        let seed = self.settings.seed;
        (0..self.settings.replications)
            .map(move |replication| Seed { seed, replication: replication.into() })
    }

    /// Overrides the setting `seed`.
    pub fn set_seed(&mut self, seed: u64) {
        self.settings.seed = seed;
    }

    /// Overrides the setting `replications`.
    pub fn set_replications(&mut self, replications: std::num::NonZeroU32) {
        self.settings.replications = replications.get();
    }

    /// Its size in one line.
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

/// Whether a line of the history becomes an order during the run.
fn is_placed(line: &OrderLine, settings: &Settings) -> bool {
    (0..settings.horizon.0).contains(&line.date.0) && line.quantity.0 > 0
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
