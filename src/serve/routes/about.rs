//! The server's health, logging in, and what it knows without a scenario.

use std::fmt::Write;
use std::sync::atomic::Ordering::Relaxed;

use axum::Json;
use axum::extract::{Path, Request, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use supplyline_supply_chain::{Document, Tables, declarations};
use utoipa::ToSchema;

use super::description::ScenarioDocument;
use super::{JSON, typed};
use crate::serve::Shared;
use crate::serve::body::Payload;
use crate::serve::database::RunState;
use crate::serve::refusal::{Answer, missing};

/// Each is `EXAMPLE/TABLE.csv`.
static EXAMPLES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));
const GUIDE: &str = include_str!("../../../examples/README.md");
/// Anyone may try to log in, so little is read from them.
const LARGEST_LOGIN: u64 = 1 << 16;

#[derive(Serialize, ToSchema)]
pub struct Health {
    status: String,
    version: String,
    queued: u32,
    running: u32,
    simulators: usize,
}

/// Whether the server and its database answer. It needs no token.
#[utoipa::path(get, path = "/health", responses((status = 200, body = Health)))]
pub async fn health(State(service): Shared) -> Answer<Json<Health>> {
    let health = service.aside(|service| {
        Ok(Json(Health {
            status: "ok".into(),
            version: env!("CARGO_PKG_VERSION").into(),
            queued: service.database.count(RunState::Queued)?,
            running: service.database.count(RunState::Running)?,
            simulators: service.simulators.get().map_or(0, |simulators| simulators.present()),
        }))
    });
    health.await
}

/// Figures for Prometheus.
#[utoipa::path(get, path = "/metrics", responses((status = 200, body = String, content_type = "text/plain")))]
pub async fn metrics(State(service): Shared) -> Answer<Response> {
    let metrics = service.aside(|service| {
        let mut text = String::new();
        let mut add = |name: &str, help: &str, samples: &[(String, u64)]| {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            let _ =
                writeln!(text, "# HELP supplyline_{name} {help}\n# TYPE supplyline_{name} {kind}");
            for (labels, value) in samples {
                let _ = writeln!(text, "supplyline_{name}{labels} {value}");
            }
        };
        let runs = RunState::ALL.map(|state| {
            Ok((format!("{{state=\"{}\"}}", state.word()), service.database.count(state)?.into()))
        });
        add("runs", "Runs in the database.", &runs.into_iter().collect::<Answer<Vec<_>>>()?);
        let responses = [2, 4, 5].map(|class| {
            (format!("{{class=\"{class}xx\"}}"), service.responses[class].load(Relaxed))
        });
        add("http_responses_total", "HTTP responses.", &responses);
        let (simulators, one) = (service.simulators.get(), |value: u64| [(String::new(), value)]);
        add("queue_capacity", "Runs that may wait.", &one(service.limits.max_queue.get().into()));
        let present = simulators.map_or(0, |simulators| simulators.present() as u64);
        add("simulators", "Registered simulators.", &one(present));
        let runs = simulators.map_or(0, |simulators| simulators.runs.load(Relaxed));
        add("simulator_runs_total", "Runs that simulators completed.", &one(runs));
        Ok(typed("text/plain; version=0.0.4; charset=utf-8", text))
    });
    metrics.await
}

#[derive(Deserialize, ToSchema)]
struct Login {
    token: String,
}

/// Exchanges the token for a cookie, which holds until the server is restarted.
#[utoipa::path(post, path = "/v1/login", request_body = Login, responses((status = 204)))]
pub async fn log_in(State(service): Shared, request: Request) -> Answer<Response> {
    let Login { token } = Payload::read(request, &service, LARGEST_LOGIN).await?.object()?;
    let cookie = service.guard.log_in(&token)?;
    Ok((StatusCode::NO_CONTENT, [(header::SET_COOKIE, cookie)]).into_response())
}

/// The declarations of the `tables` and their columns, of the `settings`, and of the `results`.
#[utoipa::path(get, path = "/v1/catalogue", responses((status = 200, body = Object)))]
pub async fn catalogue() -> Json<Value> {
    Json(declarations())
}

#[derive(Serialize, ToSchema)]
pub struct Example {
    name: String,
    about: String,
}

/// The names of an example's tables, with their text.
fn example(name: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    EXAMPLES.iter().filter_map(move |(path, bytes)| {
        let table = path.strip_prefix(name)?.strip_prefix('/')?.strip_suffix(".csv")?;
        Some((table, str::from_utf8(bytes).ok()?))
    })
}

/// The example scenarios.
#[utoipa::path(get, path = "/v1/examples", responses((status = 200, body = Vec<Example>)))]
pub async fn list_examples() -> Json<Vec<Example>> {
    let described = GUIDE.split("\n## `").skip(1).filter_map(|section| {
        let (name, rest) = section.split_once("`\n\n")?;
        let about = rest.split("\n\n").next()?.replace("**", "").replace('\n', " ");
        example(name).next().map(|_| Example { name: name.into(), about })
    });
    Json(described.collect())
}

/// An example scenario.
#[utoipa::path(get, path = "/v1/examples/{name}", params(("name" = String, Path, example = "bicycles")),
    responses((status = 200, body = ScenarioDocument)))]
pub async fn get_example(Path(name): Path<String>) -> Answer<Response> {
    example(&name).next().ok_or_else(|| missing(format_args!("example {name:?}")))?;
    Ok(typed(JSON, Document::of(&Tables::from_csv(&name, example(&name)))?.to_json()))
}
