//! Every route. The comment on a handler is its description in the OpenAPI document.

mod about;
mod description;
mod page;
mod results;
mod runs;
mod scenarios;
mod work;

use std::sync::Arc;

use axum::Router;
use axum::body::{Body, Bytes, to_bytes};
use axum::http::{HeaderValue, Method, StatusCode, Uri, header};
use axum::middleware::map_response;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Service;
use super::refusal::{Answer, Refusal, malformed};

const JSON: &str = "application/json";
const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
const LARGEST_PAGE: u32 = 10_000;

pub fn all(service: &Arc<Service>) -> Router {
    let (routes, api) = OpenApiRouter::with_openapi(description::outline())
        .routes(routes!(about::health))
        .routes(routes!(about::metrics))
        .routes(routes!(about::log_in))
        .routes(routes!(about::catalogue))
        .routes(routes!(about::list_examples))
        .routes(routes!(about::get_example))
        .routes(routes!(scenarios::validate))
        .routes(routes!(scenarios::lay_out))
        .routes(routes!(scenarios::list_scenarios, scenarios::store_scenario))
        .routes(routes!(
            scenarios::get_scenario,
            scenarios::replace_scenario,
            scenarios::rename_scenario,
            scenarios::delete_scenario
        ))
        .routes(routes!(scenarios::copy_scenario))
        .routes(routes!(scenarios::upload_file))
        .routes(routes!(scenarios::download_document))
        .routes(routes!(scenarios::download_workbook))
        .routes(routes!(scenarios::get_rows, scenarios::replace_rows, scenarios::splice_rows))
        .routes(routes!(scenarios::validate_stored))
        .routes(routes!(scenarios::lay_out_stored))
        .routes(routes!(work::start_stored_run))
        .routes(routes!(runs::list_runs, work::start_run))
        .routes(routes!(work::start_comparison))
        .routes(routes!(work::start_inventory_optimization))
        .routes(routes!(work::start_supply_plan))
        .routes(routes!(work::start_experiment))
        .routes(routes!(runs::get_run, runs::delete_run))
        .routes(routes!(runs::cancel_run))
        .routes(routes!(runs::follow_run))
        .routes(routes!(results::get_results))
        .routes(routes!(results::get_report))
        .routes(routes!(results::get_workbook))
        .routes(routes!(results::list_result_tables))
        .routes(routes!(results::get_result_rows))
        .routes(routes!(results::get_inventory))
        .routes(routes!(results::get_replay))
        .routes(routes!(results::list_orders))
        .routes(routes!(results::get_story))
        .split_for_parts();
    let api = Bytes::from(description::completed(&api).to_string());
    routes
        .route("/openapi.json", get(move || std::future::ready(typed(JSON, api.clone()))))
        .fallback(page::file)
        .method_not_allowed_fallback(wrong_method)
        .layer(map_response(refusals_as_json))
        .with_state(Arc::clone(service))
}

async fn wrong_method(method: Method, uri: Uri) -> Refusal {
    Refusal::new(
        StatusCode::METHOD_NOT_ALLOWED,
        format_args!("{} does not take {method}", uri.path()),
    )
}

pub fn is_json(response: &Response) -> bool {
    response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == JSON)
}

/// The framework refuses a bad path or query in plain text.
async fn refusals_as_json(response: Response) -> Response {
    let status = response.status();
    if status.as_u16() < 400 || is_json(&response) {
        return response;
    }
    let text = to_bytes(response.into_body(), usize::MAX).await.unwrap_or_default();
    Refusal::new(status, String::from_utf8_lossy(&text)).into_response()
}

fn typed(kind: &'static str, body: impl Into<Body>) -> Response {
    ([(header::CONTENT_TYPE, HeaderValue::from_static(kind))], body.into()).into_response()
}

fn workbook(name: &str, bytes: Vec<u8>) -> Response {
    let safe = |letter: char| if letter.is_ascii_alphanumeric() { letter } else { '-' };
    let name: String = name.chars().take(80).map(safe).collect();
    let name = Some(name.trim_matches('-')).filter(|name| !name.is_empty()).unwrap_or("scenario");
    let disposition = format!("attachment; filename=\"{name}.xlsx\"");
    ([(header::CONTENT_DISPOSITION, disposition)], typed(XLSX, bytes)).into_response()
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Paging {
    /// How many to skip.
    offset: Option<u32>,
    /// How many to give at most.
    #[param(default = 1000, maximum = 10000)]
    limit: Option<u32>,
}

impl Paging {
    fn bounds(&self) -> Answer<(u32, u32)> {
        match self.limit.unwrap_or(1000) {
            limit @ ..=LARGEST_PAGE => Ok((self.offset.unwrap_or(0), limit)),
            _ => Err(malformed(format_args!("limit may be at most {LARGEST_PAGE}"))),
        }
    }

    fn of<T: Serialize>(
        &self,
        columns: Vec<String>,
        rows: impl Iterator<Item = T>,
    ) -> Answer<Page> {
        let (offset, limit) = self.bounds()?;
        let mut page = Page { total: 0, offset, columns, rows: Vec::new() };
        for row in rows {
            if page.total >= offset as usize && page.rows.len() < limit as usize {
                page.rows.push(serde_json::to_value(row)?);
            }
            page.total += 1;
        }
        Ok(page)
    }
}

/// Some of a table's rows.
#[derive(Serialize, ToSchema)]
struct Page {
    /// How many rows there are on all pages.
    total: usize,
    offset: u32,
    columns: Vec<String>,
    #[schema(value_type = Vec<Object>)]
    rows: Vec<Value>,
}
