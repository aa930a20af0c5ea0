//! Storing, editing and validating scenarios.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use supplyline_supply_chain::{Document, Problems, Scenario};
use utoipa::{IntoParams, ToSchema};

use super::description::{File, ScenarioDocument};
use super::{JSON, Page, Paging, typed, workbook};
use crate::serve::body::Payload;
use crate::serve::database::Stored;
use crate::serve::network::{self, Network};
use crate::serve::refusal::{Answer, Problem, Refusal, conflict};
use crate::serve::{Shared, task};

pub const UNNAMED: &str = "scenario";

#[derive(Serialize, ToSchema)]
pub struct Validation {
    valid: bool,
    problems: Vec<Problem>,
    /// What looks odd. They are looked for once there is no problem.
    warnings: Vec<Problem>,
}

fn validation(document: Result<Document, Vec<Problem>>) -> Json<Validation> {
    let listed = |found: &[supplyline::Problem]| found.iter().map(Problem::in_document).collect();
    let checked = document.and_then(|document| {
        let scenario = task::tables(UNNAMED, &document).and_then(|tables| Scenario::check(&tables));
        scenario.map_err(|Problems(found)| listed(&found))
    });
    Json(match checked {
        Ok(sound) => {
            Validation { valid: true, problems: vec![], warnings: listed(sound.warnings()) }
        }
        Err(problems) => Validation { valid: false, problems, warnings: vec![] },
    })
}

/// Lists all that is wrong with a scenario, without storing it.
#[utoipa::path(post, path = "/v1/validation", request_body = ScenarioDocument, responses((status = 200, body = Validation)))]
pub async fn validate(State(service): Shared, body: Payload) -> Answer<Json<Validation>> {
    let validated = service.aside(move |_| match body.document() {
        Err(refusal) if refusal.problems.is_empty() => Err(refusal),
        read => Ok(validation(read.map_err(|refusal| refusal.problems))),
    });
    validated.await
}

/// Lists all that is wrong with a stored scenario.
#[utoipa::path(get, path = "/v1/scenarios/{id}/validation", params(("id" = String, Path)), responses((status = 200, body = Validation)))]
pub async fn validate_stored(
    State(service): Shared,
    Path(id): Path<String>,
) -> Answer<Json<Validation>> {
    service.aside(move |service| Ok(validation(Ok(service.database.document(&id, None)?.1)))).await
}

/// A scenario's sites, customers and links, laid out in layers. It need not be valid.
#[utoipa::path(post, path = "/v1/network", request_body = ScenarioDocument, responses((status = 200, body = Network)))]
pub async fn lay_out(State(service): Shared, body: Payload) -> Answer<Json<Network>> {
    service.aside(move |_| Ok(Json(Network::of(&body.document()?)))).await
}

/// A stored scenario's sites, customers and links, laid out in layers.
#[utoipa::path(get, path = "/v1/scenarios/{id}/network", params(("id" = String, Path)), responses((status = 200, body = Network)))]
pub async fn lay_out_stored(
    State(service): Shared,
    Path(id): Path<String>,
) -> Answer<Json<Network>> {
    let network = service.aside(move |service| {
        Ok(Json(Network::of(&service.database.document(&id, Some(network::TABLES))?.1)))
    });
    network.await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Naming {
    /// What to call the scenario.
    name: Option<String>,
}

/// The stored scenarios, the last changed first.
#[utoipa::path(get, path = "/v1/scenarios", params(Paging), responses((status = 200, body = Vec<Stored>)))]
pub async fn list_scenarios(
    State(service): Shared,
    Query(paging): Query<Paging>,
) -> Answer<Json<Vec<Stored>>> {
    let (offset, limit) = paging.bounds()?;
    service.aside(move |service| service.database.scenarios(offset, limit)).await.map(Json)
}

/// Stores a scenario. It need not be valid.
#[utoipa::path(post, path = "/v1/scenarios", params(Naming), request_body = ScenarioDocument, responses((status = 201, body = Stored)))]
pub async fn store_scenario(
    State(service): Shared,
    Query(Naming { name }): Query<Naming>,
    body: Payload,
) -> Answer<(StatusCode, Json<Stored>)> {
    let stored = service.aside(move |service| {
        service.database.add_scenario(name.as_deref().unwrap_or(UNNAMED), &body.document()?)
    });
    Ok((StatusCode::CREATED, Json(stored.await?)))
}

/// A stored scenario's name and the sizes of its tables.
#[utoipa::path(get, path = "/v1/scenarios/{id}", params(("id" = String, Path)), responses((status = 200, body = Stored)))]
pub async fn get_scenario(State(service): Shared, Path(id): Path<String>) -> Answer<Json<Stored>> {
    service.aside(move |service| service.database.scenario(&id)).await.map(Json)
}

/// Replaces all of a stored scenario's tables.
#[utoipa::path(put, path = "/v1/scenarios/{id}", params(("id" = String, Path), Naming), request_body = ScenarioDocument,
    responses((status = 200, body = Stored)))]
pub async fn replace_scenario(
    State(service): Shared,
    Path(id): Path<String>,
    Query(Naming { name }): Query<Naming>,
    body: Payload,
) -> Answer<Json<Stored>> {
    let stored = service.aside(move |service| {
        let document = body.document()?;
        service.database.edit_scenario(&id, |scenario| {
            name.iter().try_for_each(|name| scenario.rename(name))?;
            scenario.clear()?;
            scenario.put(&document)
        })
    });
    stored.await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Renaming {
    name: String,
}

/// Renames a stored scenario.
#[utoipa::path(patch, path = "/v1/scenarios/{id}", params(("id" = String, Path)), request_body = Renaming,
    responses((status = 200, body = Stored)))]
pub async fn rename_scenario(
    State(service): Shared,
    Path(id): Path<String>,
    body: Payload,
) -> Answer<Json<Stored>> {
    let stored = service.aside(move |service| {
        let Renaming { name } = body.object()?;
        service.database.edit_scenario(&id, |scenario| scenario.rename(&name))
    });
    stored.await.map(Json)
}

/// Deletes a stored scenario. Its runs stay.
#[utoipa::path(delete, path = "/v1/scenarios/{id}", params(("id" = String, Path)), responses((status = 204)))]
pub async fn delete_scenario(State(service): Shared, Path(id): Path<String>) -> Answer<StatusCode> {
    service.aside(move |service| service.database.remove_scenario(&id)).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Copies a stored scenario.
#[utoipa::path(post, path = "/v1/scenarios/{id}/copies", params(("id" = String, Path), Naming), responses((status = 201, body = Stored)))]
pub async fn copy_scenario(
    State(service): Shared,
    Path(id): Path<String>,
    Query(Naming { name }): Query<Naming>,
) -> Answer<(StatusCode, Json<Stored>)> {
    let copy = service.aside(move |service| {
        let (original, document) = service.database.document(&id, None)?;
        service.database.add_scenario(&name.unwrap_or(original + " (copy)"), &document)
    });
    Ok((StatusCode::CREATED, Json(copy.await?)))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FileName {
    /// It ends in .xlsx, .ods, .json or .toml; or it is a table's name with .csv or .csv.gz.
    #[param(example = "orders.csv")]
    name: String,
}

#[derive(Serialize, ToSchema)]
pub struct Uploaded {
    scenario: Stored,
    /// What had to be guessed.
    warnings: Vec<Problem>,
}

/// Replaces the tables that a file holds.
///
/// Upload `settings.csv` before other CSV files, since it may say how they are spelt.
#[utoipa::path(post, path = "/v1/scenarios/{id}/files", params(("id" = String, Path), FileName),
    request_body(content = File, content_type = "application/octet-stream"), responses((status = 200, body = Uploaded)))]
pub async fn upload_file(
    State(service): Shared,
    Path(id): Path<String>,
    Query(FileName { name }): Query<FileName>,
    body: Payload,
) -> Answer<Json<Uploaded>> {
    let uploaded = service.aside(move |service| {
        let (settings, most) = (service.database.settings_file(&id)?, service.limits.body_bytes());
        let (document, mut warnings) =
            Document::of_file(&name, body.bytes(), settings.as_deref(), most)
                .map_err(|problems| Refusal::listing(&problems, Problem::in_file))?;
        if document.0.values().all(|rows| rows.count() == 0) {
            warnings.push(supplyline::Problem::new(format!("{name} has no rows")));
        }
        let scenario = service.database.edit_scenario(&id, |scenario| {
            if document.0.contains_key("settings") {
                let is_text = name.to_lowercase().trim_end_matches(".gz").ends_with("sv");
                scenario.keep_settings_file(is_text.then_some(body.bytes()))?;
            }
            scenario.put(&document)
        })?;
        Ok(Uploaded { scenario, warnings: warnings.iter().map(Problem::in_file).collect() })
    });
    uploaded.await.map(Json)
}

/// A stored scenario as one JSON document.
#[utoipa::path(get, path = "/v1/scenarios/{id}/document", params(("id" = String, Path)), responses((status = 200, body = Object)))]
pub async fn download_document(State(service): Shared, Path(id): Path<String>) -> Answer<Response> {
    service
        .aside(move |service| Ok(typed(JSON, service.database.document(&id, None)?.1.to_json())))
        .await
}

/// A stored scenario as a workbook.
#[utoipa::path(get, path = "/v1/scenarios/{id}/workbook", params(("id" = String, Path)),
    responses((status = 200, body = File, content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")))]
pub async fn download_workbook(State(service): Shared, Path(id): Path<String>) -> Answer<Response> {
    let download = service.aside(move |service| {
        let (name, document) = service.database.document(&id, None)?;
        Ok(workbook(&name, document.to_workbook()?))
    });
    download.await
}

/// Some rows of a table. An absent table has none.
#[utoipa::path(get, path = "/v1/scenarios/{id}/tables/{table}", params(("id" = String, Path), ("table" = String, Path, example = "sites"), Paging),
    responses((status = 200, body = Page)))]
pub async fn get_rows(
    State(service): Shared,
    Path((id, table)): Path<(String, String)>,
    Query(paging): Query<Paging>,
) -> Answer<Response> {
    let (offset, limit) = paging.bounds()?;
    let page = service.aside(move |service| {
        let (_, document) =
            service.database.document(&id, Some(&[Document::table_name(&table)]))?;
        let rows = &document.0[0];
        // The rows are passed on as text, so that their numbers keep every digit.
        let (total, columns) = (rows.count(), json!(rows.columns));
        let rows = rows.array(offset as usize, limit as usize);
        Ok(format!(r#"{{"total":{total},"offset":{offset},"columns":{columns},"rows":{rows}}}"#))
    });
    Ok(typed(JSON, page.await?))
}

/// Replaces a table. With no rows, it is removed.
#[utoipa::path(put, path = "/v1/scenarios/{id}/tables/{table}", params(("id" = String, Path), ("table" = String, Path, example = "sites")),
    request_body = Vec<Object>, responses((status = 200, body = Stored)))]
pub async fn replace_rows(
    State(service): Shared,
    Path((id, table)): Path<(String, String)>,
    body: Payload,
) -> Answer<Json<Stored>> {
    let stored = service.aside(move |service| {
        let document = body.table(&table)?;
        service.database.edit_scenario(&id, |scenario| scenario.put(&document))
    });
    stored.await.map(Json)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Splice {
    /// The index of the first row that is replaced.
    offset: u32,
    /// How many rows go.
    #[serde(default)]
    remove: u32,
    /// Those that come in their place.
    #[serde(default)]
    #[schema(value_type = Vec<Object>)]
    rows: Vec<Map<String, Value>>,
    /// The change is refused if the scenario is no longer at this revision.
    revision: Option<u32>,
}

/// Replaces, inserts or removes a range of a table's rows.
#[utoipa::path(patch, path = "/v1/scenarios/{id}/tables/{table}", params(("id" = String, Path), ("table" = String, Path, example = "sites")),
    request_body = Splice, responses((status = 200, body = Stored)))]
pub async fn splice_rows(
    State(service): Shared,
    Path((id, table)): Path<(String, String)>,
    body: Payload,
) -> Answer<Json<Stored>> {
    let stored = service.aside(move |service| {
        let Splice { offset, remove, rows, revision } = body.object()?;
        let mut document = Document::parse(&json!({ &table: rows }).to_string())?;
        service.database.edit_scenario(&id, |scenario| {
            let now = scenario.before.revision;
            if revision.is_some_and(|revision| revision != now) {
                return Err(conflict(format_args!(
                    "the scenario has changed, and is at revision {now}"
                )));
            }
            let mut all = scenario.rows(Document::table_name(&table))?;
            if offset as usize > all.count() {
                return Err(conflict(format_args!("the table has only {} row(s)", all.count())));
            }
            all.splice(offset as usize, remove as usize, std::mem::take(&mut document.0[0]));
            document.0[0] = all;
            scenario.put(&document)
        })
    });
    stored.await.map(Json)
}
