//! What a run that is done has to show.

use std::cmp::Ordering;

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use supplyline_supply_chain::{OrderOutcome, plotly_script};
use utoipa::{IntoParams, ToSchema};

use super::description::File;
use super::{JSON, Page, Paging, typed, workbook};
use crate::serve::database::Outline;
use crate::serve::refusal::{Answer, conflict, malformed, missing};
use crate::serve::task::PLOTLY;
use crate::serve::{Service, Shared};

/// The report's scripts are inline, so it gets an origin of its own, from which the API is closed.
const REPORT_POLICY: &str = "sandbox allow-scripts allow-downloads; default-src 'none'; \
    script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:; frame-ancestors 'self'";

fn results(service: &Service, id: &str) -> Answer<Vec<u8>> {
    service.database.output(id, "results")?.ok_or_else(|| missing("results"))
}

/// The very bytes that the command prints with `--json`.
#[utoipa::path(get, path = "/v1/runs/{id}/results", params(("id" = String, Path)), responses((status = 200, body = Object)))]
pub async fn get_results(State(service): Shared, Path(id): Path<String>) -> Answer<Response> {
    service.aside(move |service| Ok(typed(JSON, results(service, &id)?))).await
}

/// The report of a plain run, a comparison or an experiment, as a page that needs nothing else.
#[utoipa::path(get, path = "/v1/runs/{id}/report", params(("id" = String, Path)),
    responses((status = 200, body = String, content_type = "text/html")))]
pub async fn get_report(State(service): Shared, Path(id): Path<String>) -> Answer<Response> {
    let report = service.aside(move |service| {
        if let Some(stored) = service.database.output(&id, "report")? {
            return Ok(String::from_utf8_lossy(&stored)
                .replacen(PLOTLY, plotly_script(), 1)
                .into());
        }
        let mut report = Vec::new();
        service.saved_results(&id)?.write_html(&mut report)?;
        Ok(report)
    });
    let report = typed("text/html; charset=utf-8", report.await?);
    Ok(([(header::CONTENT_SECURITY_POLICY, REPORT_POLICY)], report).into_response())
}

/// The results of a plain run as a workbook.
#[utoipa::path(get, path = "/v1/runs/{id}/workbook", params(("id" = String, Path)),
    responses((status = 200, body = File, content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")))]
pub async fn get_workbook(State(service): Shared, Path(id): Path<String>) -> Answer<Response> {
    let download = service.aside(move |service| {
        let mut bytes = Vec::new();
        service.saved_results(&id)?.write_workbook(&mut bytes).map_err(conflict)?;
        Ok(workbook("results", bytes))
    });
    download.await
}

/// The inventory optimizer's levels as the `rows` of a whole `inventory` table, and its `remarks`.
#[utoipa::path(get, path = "/v1/runs/{id}/inventory", params(("id" = String, Path)), responses((status = 200, body = Object)))]
pub async fn get_inventory(State(service): Shared, Path(id): Path<String>) -> Answer<Response> {
    let levels = service.aside(move |service| service.database.output(&id, "inventory")).await?;
    Ok(typed(JSON, levels.ok_or_else(|| conflict("only the inventory optimizer sets levels"))?))
}

fn tables(
    service: &Service,
    id: &str,
) -> Answer<impl Iterator<Item = (String, Vec<Value>)> + use<>> {
    let all: Map<String, Value> = serde_json::from_slice(&results(service, id)?)?;
    Ok(all.into_iter().filter(|(name, _)| name != "confidence").map(|(name, rows)| match rows {
        Value::Array(rows) => (name, rows),
        row => (name, vec![row]),
    }))
}

fn columns(row: Option<&Value>) -> Vec<String> {
    row.and_then(Value::as_object).into_iter().flat_map(Map::keys).cloned().collect()
}

/// The tables of a run's results.
#[utoipa::path(get, path = "/v1/runs/{id}/tables", params(("id" = String, Path)), responses((status = 200, body = Vec<Outline>)))]
pub async fn list_result_tables(
    State(service): Shared,
    Path(id): Path<String>,
) -> Answer<Json<Vec<Outline>>> {
    let outline = |(name, rows): (String, Vec<Value>)| Outline {
        name,
        rows: rows.len() as u32,
        columns: columns(rows.first()),
    };
    service.aside(move |service| Ok(Json(tables(service, &id)?.map(outline).collect()))).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Filter {
    /// Only the rows of this site.
    site: Option<String>,
    /// Only those of this product.
    product: Option<String>,
    /// Only those of this customer.
    customer: Option<String>,
}

impl Filter {
    /// A row passes where it lacks the column.
    fn passes(&self, cells: [Option<&str>; 3]) -> bool {
        let wanted = [&self.site, &self.product, &self.customer].map(Option::as_deref);
        wanted
            .into_iter()
            .zip(cells)
            .all(|(wanted, cell)| wanted.zip(cell).is_none_or(|(a, b)| a == b))
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Sorting {
    /// The column to sort by.
    sort: Option<String>,
    /// Puts the largest first.
    descending: Option<bool>,
}

/// Some rows of a table of results. A filter on a column that the table lacks has no effect.
#[utoipa::path(get, path = "/v1/runs/{id}/tables/{table}",
    params(("id" = String, Path), ("table" = String, Path, example = "stock"), Filter, Sorting, Paging),
    responses((status = 200, body = Page)))]
pub async fn get_result_rows(
    State(service): Shared,
    Path((id, table)): Path<(String, String)>,
    Query(filter): Query<Filter>,
    Query(sorting): Query<Sorting>,
    Query(paging): Query<Paging>,
) -> Answer<Json<Page>> {
    let page = service.aside(move |service| {
        let found = tables(service, &id)?.find(|(name, _)| *name == table);
        let (_, mut rows) =
            found.ok_or_else(|| missing(format_args!("table {table:?} in the results")))?;
        let columns = columns(rows.first());
        rows.retain(|row| {
            filter.passes(["site", "product", "customer"].map(|key| row[key].as_str()))
        });
        if let Some(column) = sorting.sort.as_ref().filter(|_| !columns.is_empty()) {
            if !columns.contains(column) {
                return Err(malformed(format_args!("there is no column {column:?} to sort by")));
            }
            let rising = |a: &Value, b: &Value| {
                let numbers = a.as_f64().partial_cmp(&b.as_f64()).unwrap_or(Ordering::Equal);
                numbers.then(a.as_str().cmp(&b.as_str()))
            };
            rows.sort_by(|a, b| {
                let (a, b) = (&a[column], &b[column]);
                let order =
                    if sorting.descending == Some(true) { rising(b, a) } else { rising(a, b) };
                a.is_null().cmp(&b.is_null()).then(order)
            });
        }
        paging.of(columns, rows.into_iter())
    });
    page.await.map(Json)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Frames {
    /// At how many evenly spaced times the sites are looked at.
    #[param(default = 200, minimum = 2, maximum = 1000)]
    frames: Option<u32>,
}

/// The first replication of a plain run, for an animation.
///
/// `frames` are days. Each of `sites` has its `stock`, `shortage` and `closed` for each frame. Each
/// of `shipments` has its index in `lanes`, `departure`, `arrival`, `units` and `count`.
#[utoipa::path(get, path = "/v1/runs/{id}/replay", params(("id" = String, Path), Frames), responses((status = 200, body = Object)))]
pub async fn get_replay(
    State(service): Shared,
    Path(id): Path<String>,
    Query(Frames { frames }): Query<Frames>,
) -> Answer<Response> {
    let frames @ 2..=1000 = frames.unwrap_or(200) as usize else {
        return Err(malformed("frames must be from 2 to 1000"));
    };
    let replay = service.aside(move |service| {
        let logged = service.logged(&id)?;
        Ok(serde_json::to_vec(&logged.scenario.replay(logged.results.log(), frames))?)
    });
    Ok(typed(JSON, replay.await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Lateness {
    /// Only the orders that were late, or only those that were not.
    late: Option<bool>,
}

/// The customers' orders in the first replication of a plain run, by customer and then time.
#[utoipa::path(get, path = "/v1/runs/{id}/orders", params(("id" = String, Path), Filter, Lateness, Paging),
    responses((status = 200, body = Page)))]
pub async fn list_orders(
    State(service): Shared,
    Path(id): Path<String>,
    Query(filter): Query<Filter>,
    Query(Lateness { late }): Query<Lateness>,
    Query(paging): Query<Paging>,
) -> Answer<Json<Page>> {
    let page = service.aside(move |service| {
        let logged = service.logged(&id)?;
        let orders =
            logged.results.log().into_iter().flat_map(|log| log.orders()).filter(|order| {
                let cells = [order.site.unwrap_or_default(), order.product, order.customer];
                filter.passes(cells.map(Some)) && late.is_none_or(|late| late == order.late)
            });
        paging.of(columns(Some(&serde_json::to_value(OrderOutcome::default())?)), orders)
    });
    page.await.map(Json)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Followed {
    /// Its buyer, # and its number.
    #[param(example = "Ann#3")]
    order: String,
}

#[derive(Serialize, ToSchema)]
pub struct Story {
    order: String,
    lines: Vec<String>,
}

/// What happened to one order, and to the orders upstream that it waited for.
#[utoipa::path(get, path = "/v1/runs/{id}/story", params(("id" = String, Path), Followed), responses((status = 200, body = Story)))]
pub async fn get_story(
    State(service): Shared,
    Path(id): Path<String>,
    Query(Followed { order }): Query<Followed>,
) -> Answer<Json<Story>> {
    let story = service.aside(move |service| {
        let (logged, mut refusal) = (service.logged(&id)?, missing("order in the run"));
        match logged.results.log().map(|log| log.story(&order)) {
            Some(Ok(text)) => {
                return Ok(Story { order, lines: text.lines().map(Into::into).collect() });
            }
            Some(Err(why)) => refusal.error = why,
            None => {}
        }
        Err(refusal)
    });
    story.await.map(Json)
}
