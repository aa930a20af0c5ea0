//! What the OpenAPI document needs beyond the routes' own descriptions.

use axum::http::StatusCode;
use serde_json::{Map, Value, json};
use supplyline_supply_chain::declarations;
use utoipa::{OpenApi, ToSchema};

use crate::serve::guard::is_private;
use crate::serve::refusal::Refusal;

/// Stands for the schema that is made from the declarations of the tables.
#[derive(ToSchema)]
pub struct ScenarioDocument {}

/// The bytes of a file.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub struct File(#[expect(dead_code, reason = "only its schema is used")] Vec<u8>);

#[derive(OpenApi)]
#[openapi(info(title = "Supplyline"), components(schemas(Refusal, ScenarioDocument, File)))]
struct Api;

pub fn outline() -> utoipa::openapi::OpenApi {
    Api::openapi()
}

pub fn completed(api: &utoipa::openapi::OpenApi) -> Value {
    let mut api = json!(api);
    api["components"]["schemas"]["ScenarioDocument"] = scenario();
    api["components"]["securitySchemes"] =
        json!({ "token": { "type": "http", "scheme": "bearer" } });
    let refusal =
        json!({ "application/json": { "schema": { "$ref": "#/components/schemas/Refusal" } } });
    for (path, item) in members(&mut api["paths"]) {
        for (_, operation) in members(item) {
            for (status, response) in members(&mut operation["responses"]) {
                let status = status.parse::<StatusCode>().ok();
                response["description"] =
                    status.and_then(|status| status.canonical_reason()).into();
            }
            operation["responses"]["4XX"] = json!({
                "description": "400: malformed. 401: no token. 403: a foreign Host or Origin. 404: no such thing. \
                    408: too slow. 409: not in this state. 413: too large. 422: the scenario or the plan is at \
                    fault. 429: the queue is full.",
                "content": refusal,
            });
            if is_private(path) {
                // Only a server that was given a token asks for it.
                operation["security"] = json!([{}, { "token": [] }]);
            }
        }
    }
    api
}

fn members(object: &mut Value) -> impl Iterator<Item = (&String, &mut Value)> {
    object.as_object_mut().into_iter().flatten()
}

fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

/// A draft is a document too, so no column is required. Validation finds what is missing.
fn scenario() -> Value {
    let name = |declared: &Value| declared["name"].as_str().unwrap_or_default().to_owned();
    let row = |columns: &Value| {
        let cells: Map<_, _> = items(columns).map(|column| (name(column), cell(column))).collect();
        json!({ "type": "object", "properties": cells })
    };
    let declared = declarations();
    let table = |table: &Value| {
        let rows = row(&table["columns"]);
        (
            name(table),
            json!({ "description": table["about"], "type": ["array", "null"], "items": rows }),
        )
    };
    let mut tables: Map<_, _> = items(&declared["tables"]).map(table).collect();
    let settings = json!({ "anyOf": [tables["settings"], row(&declared["settings"])] });
    tables["settings"] = settings;
    json!({
        "description": "A scenario: an array of rows for each table. A cell that is null, empty or absent has its default.",
        "type": "object",
        "properties": tables,
        "examples": [{
            "settings": [{ "setting": "horizon", "value": 10 }],
            "products": [{ "product": "tea", "price": 5 }],
            "sites": [{ "site": "Shop", "kind": "store" }],
            "customers": [{ "customer": "Ann", "shortage": "lost" }],
            "demand": [{ "customer": "Ann", "product": "tea", "interval": 1, "first": 0 }],
            "sourcing": [{ "destination": "Ann", "product": "tea", "source": "Shop" }],
            "inventory": [{ "site": "Shop", "product": "tea", "policy": "none", "initial": 8 }],
        }],
    })
}

fn cell(column: &Value) -> Value {
    let text = |key: &str| column[key].as_str().unwrap_or_default();
    let list = |key: &str| items(&column[key]).filter_map(Value::as_str).collect::<Vec<_>>();
    let holds = match text("kind") {
        "keyword" => format!("one of {}", list("keywords").join(", ")),
        "reference" => format!("a name in {}", list("refers").join(" or ")),
        kind => kind.replace('-', " "),
    };
    let wildcard = if column["wildcard"] == true { ", or *" } else { "" };
    let need = if column["required"] == true { " Required." } else { "" };
    let mut cell = json!({
        "type": ["string", "number", "null"],
        "description": format!("{} Holds: {holds}{wildcard}.{need}", text("help")),
    });
    for (key, value) in [("default", &column["default"]), ("examples", &column["keywords"])] {
        if value.is_string() || items(value).next().is_some() {
            cell[key] = value.clone();
        }
    }
    cell
}
