//! Scenarios written as text, and the figures that come of running them.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use supplyline_coordinator::{Placement, run_on_threads};
use supplyline_models::{Flat, Moment, Record, Time};
use supplyline_simulator::{Block, Grant, Run, Split};
use supplyline_supply_chain::{Problems, Replications, Results, Scenario, Tables, model_base};

/// The CSV text of each table.
#[derive(Clone)]
pub struct Chain(pub BTreeMap<&'static str, String>);

impl Chain {
    /// For 10 days Ann and Bob may buy tea at 5 from a shop, which keeps 5 and buys at 2 from a
    /// mill 2 days away.
    pub fn shop() -> Self {
        Self(BTreeMap::new())
            .with("settings", "setting,value; horizon,10")
            .with("products", "product,unit_cost,price; tea,2,5")
            .with("sites", "site,kind; Mill,supplier; Shop,store")
            .with("customers", "customer; Ann; Bob")
            .with("sourcing", "destination,product,source; *,*,Shop; Shop,*,Mill")
            .with("lanes", "from,to,transit_time; Mill,Shop,2")
            .with("inventory", "site,product,policy,order_up_to; Shop,*,base-stock,5")
    }

    /// Replaces a table. `"; "` ends a line, so that a small table fits on one.
    pub fn with(mut self, table: &'static str, text: &str) -> Self {
        self.0.insert(table, text.replace("; ", "\n"));
        self
    }

    /// Adds rows to a table.
    pub fn and(self, table: &'static str, rows: &str) -> Self {
        let text = format!("{}; {rows}", self.0[table]);
        self.with(table, &text)
    }

    /// Sets the order lines, each as date, customer, product and quantity.
    pub fn orders(self, rows: &str) -> Self {
        self.with("orders", "date,customer,product,quantity").and("orders", rows)
    }

    pub fn check(&self) -> Result<Scenario, Problems> {
        let tables = self.0.iter().map(|(&name, text)| (name, text.as_str()));
        Scenario::check(&Tables::from_csv("test", tables))
    }

    pub fn try_run(&self) -> Result<Results, Box<dyn std::error::Error>> {
        simulate(&self.check()?, |_| Split::whole())
    }
}

pub fn simulate(
    scenario: &Scenario,
    split: impl FnOnce(&Flat) -> Split,
) -> Result<Results, Box<dyn std::error::Error>> {
    let (flat, base) = (Arc::new(scenario.model()?.flatten()?), model_base());
    let placement = Placement::given(&flat, split(&flat));
    let mut replications = Replications::default();
    for seed in scenario.seeds() {
        let run = Run::new(scenario.horizon(), seed);
        let outcome =
            run_on_threads(&flat, &base, &placement, run, &|_| ControlFlow::Continue(()))?;
        replications.add(scenario.sample(&outcome.results)?);
    }
    Ok(replications.results(scenario))
}

/// Runs one chain up to a time and saves it, and then runs another on from that state.
pub fn take_over(first: &Chain, time: Time, second: &Chain) -> Figures {
    let run_to = |scenario: &Scenario, state: Option<Record>, end: Time| {
        let flat = Arc::new(scenario.model().unwrap().flatten().unwrap());
        let run = Run::new(scenario.horizon(), scenario.seeds().next().unwrap());
        let state = state.map(|state| state.read().unwrap());
        let mut block =
            Block::starting(flat, &model_base(), &Split::whole(), 0, run, state.as_ref()).unwrap();
        let grant =
            || Grant { until: Moment::at(end), mail: Vec::new(), taken: None, wants_offer: false };
        while block.advance(grant()).unwrap().next.time < end {}
        block
    };
    let state = Record::of(&run_to(&first.check().unwrap(), None, time).save().unwrap());
    let (scenario, mut replications) = (second.check().unwrap(), Replications::default());
    let outcome = run_to(&scenario, Some(state), scenario.horizon()).finish().unwrap();
    replications.add(scenario.sample(&outcome.results).unwrap());
    Figures(replications.results(&scenario))
}

impl Chain {
    #[track_caller]
    pub fn run(&self) -> Figures {
        match self.try_run() {
            Ok(results) => Figures(results),
            Err(error) => panic!("{error}"),
        }
    }
}

/// Results with assertions on named figures, so that new tables and figures break no test.
pub struct Figures(pub Results);

impl Figures {
    /// A figure of `summary` that is random, and should be within `margin` of its mean in theory.
    #[track_caller]
    pub fn near(&self, figure: &str, mean: f64, margin: f64) {
        let found = self.0.figure("summary", &[], figure).unwrap();
        assert!((found - mean).abs() < margin, "{figure} is {found}, not about {mean}");
    }

    pub fn json(&self) -> String {
        serde_json::to_string(&self.0).unwrap()
    }
    #[track_caller]
    pub fn row(&self, table: &str, keys: &[&str], expected: &[(&str, f64)]) -> &Self {
        for &(figure, expected) in expected {
            let found = self.0.figure(table, keys, figure);
            assert!(
                found.is_some_and(|found| (found - expected).abs() < 1e-9),
                "{figure} of {table} {keys:?} is {found:?}, not {expected}"
            );
        }
        self
    }

    #[track_caller]
    pub fn summary(&self, expected: &[(&str, f64)]) -> &Self {
        self.row("summary", &[], expected)
    }

    #[track_caller]
    pub fn stock(&self, site: &str, product: &str, expected: &[(&str, f64)]) -> &Self {
        self.row("stock", &[site, product], expected)
    }
}
