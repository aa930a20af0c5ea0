//! Starting work of each kind.

use std::num::NonZeroU32;

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Map, Value};
use supplyline_supply_chain::Document;
use utoipa::{IntoParams, ToSchema};

use super::description::ScenarioDocument;
use super::scenarios::UNNAMED;
use crate::arguments::Aim;
use crate::serve::body::Payload;
use crate::serve::database::Run;
use crate::serve::refusal::{Answer, unfit};
use crate::serve::task::{Task, Work};
use crate::serve::{Service, Shared};

const MOST_ALTERNATIVES: usize = 32;

#[derive(Default, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct Options {
    /// Overrides the scenario's seed.
    seed: Option<u64>,
    /// Overrides its replications.
    #[param(value_type = Option<u32>, minimum = 1)]
    replications: Option<NonZeroU32>,
    /// Prepares the replay and the orders straight after the run, and not when they are first asked for.
    events: Option<bool>,
    /// What to call the run.
    name: Option<String>,
}

impl Options {
    fn start(
        self,
        service: &Service,
        work: Work,
        scenarios: Vec<(String, Document)>,
    ) -> Answer<Response> {
        let (names, documents): (_, Vec<_>) = scenarios.into_iter().unzip();
        let task = Task { work, names, seed: self.seed, replications: self.replications };
        let run = service.accept(&task, &documents, self.name)?;
        let place = [(header::LOCATION, format!("/v1/runs/{}", run.id))];
        Ok((StatusCode::ACCEPTED, place, Json(run)).into_response())
    }

    fn run(self, service: &Service, scenario: (String, Document)) -> Answer<Response> {
        let log = self.events == Some(true);
        self.start(service, Work::Run { log }, vec![scenario])
    }
}

/// A stored scenario's id, or a scenario.
#[derive(Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a stored scenario's id, or a scenario")]
enum Given {
    Stored(String),
    #[schema(value_type = ScenarioDocument)]
    Whole(Map<String, Value>),
}

impl Given {
    fn read(self, service: &Service, label: &str) -> Answer<(String, Document)> {
        match self {
            Self::Stored(id) => service.database.document(&id, None),
            Self::Whole(tables) => {
                Ok((label.into(), Document::parse(&Value::from(tables).to_string())?))
            }
        }
    }
}

/// Queues a run of a scenario. It is on disk before this is answered.
#[utoipa::path(post, path = "/v1/runs", params(Options), request_body = ScenarioDocument, responses((status = 202, body = Run)))]
pub async fn start_run(
    State(service): Shared,
    Query(options): Query<Options>,
    body: Payload,
) -> Answer<Response> {
    service.aside(move |service| options.run(service, (UNNAMED.into(), body.document()?))).await
}

/// Queues a run of a stored scenario, as it is now.
#[utoipa::path(post, path = "/v1/scenarios/{id}/runs", params(("id" = String, Path), Options), responses((status = 202, body = Run)))]
pub async fn start_stored_run(
    State(service): Shared,
    Path(id): Path<String>,
    Query(options): Query<Options>,
) -> Answer<Response> {
    service.aside(move |service| options.run(service, service.database.document(&id, None)?)).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Comparison {
    /// Each is compared with the first.
    #[schema(min_items = 2, max_items = 32)]
    scenarios: Vec<Given>,
    seed: Option<u64>,
    #[schema(value_type = Option<u32>, minimum = 1)]
    replications: Option<NonZeroU32>,
}

/// Queues a comparison of scenarios on common random numbers.
#[utoipa::path(post, path = "/v1/comparisons", request_body = Comparison, responses((status = 202, body = Run)))]
pub async fn start_comparison(State(service): Shared, body: Payload) -> Answer<Response> {
    let started = service.aside(move |service| {
        let Comparison { scenarios, seed, replications } = body.object()?;
        if !(2..=MOST_ALTERNATIVES).contains(&scenarios.len()) {
            return Err(unfit(format_args!(
                "a comparison needs from 2 to {MOST_ALTERNATIVES} scenarios"
            )));
        }
        let read =
            |(given, place): (Given, u32)| given.read(service, &format!("{UNNAMED} {place}"));
        let scenarios = scenarios.into_iter().zip(1..).map(read).collect::<Answer<_>>()?;
        Options { seed, replications, ..Options::default() }.start(
            service,
            Work::Comparison,
            scenarios,
        )
    });
    started.await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct InventoryQuestion {
    scenario: Given,
    /// Adjusts the levels by simulation. The other fields apply only with this.
    #[serde(default)]
    tune: bool,
    #[serde(default)]
    objective: Aim,
    seed: Option<u64>,
    #[schema(value_type = Option<u32>, minimum = 1)]
    replications: Option<NonZeroU32>,
}

/// Queues the inventory optimizer.
#[utoipa::path(post, path = "/v1/optimizations/inventory", request_body = InventoryQuestion, responses((status = 202, body = Run)))]
pub async fn start_inventory_optimization(
    State(service): Shared,
    body: Payload,
) -> Answer<Response> {
    let started = service.aside(move |service| {
        let InventoryQuestion { scenario, tune, objective, seed, replications } = body.object()?;
        let (work, scenario) =
            (Work::Inventory { tune: tune.then_some(objective) }, scenario.read(service, UNNAMED)?);
        Options { seed, replications, ..Options::default() }.start(service, work, vec![scenario])
    });
    started.await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SupplyQuestion {
    scenario: Given,
}

/// Queues a supply plan.
#[utoipa::path(post, path = "/v1/optimizations/supply", request_body = SupplyQuestion, responses((status = 202, body = Run)))]
pub async fn start_supply_plan(State(service): Shared, body: Payload) -> Answer<Response> {
    let started = service.aside(move |service| {
        let SupplyQuestion { scenario } = body.object()?;
        Options::default().start(service, Work::Supply, vec![scenario.read(service, UNNAMED)?])
    });
    started.await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Experiment {
    scenario: Given,
    /// The TOML text of an experiment file, without `scenario` and `structure`.
    #[schema(example = "kind = \"grid\"\n[[factors]]\nset = \"demand.quantity\"\nvalues = [1, 2]")]
    plan: String,
}

/// Queues a sweep, a search or a stress test.
#[utoipa::path(post, path = "/v1/experiments", request_body = Experiment, responses((status = 202, body = Run)))]
pub async fn start_experiment(State(service): Shared, body: Payload) -> Answer<Response> {
    let started = service.aside(move |service| {
        let Experiment { scenario, plan } = body.object()?;
        let scenario = scenario.read(service, UNNAMED)?;
        Options::default().start(service, Work::Experiment { plan }, vec![scenario])
    });
    started.await
}
