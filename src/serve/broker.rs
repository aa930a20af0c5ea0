//! The API as a broker interface. Each call becomes a request to the same routes.

use axum::Router;
use axum::body::{Body, Bytes, to_bytes};
use capnp::traits::Owned;
use hyper::service::Service;
use hyper_util::service::TowerToHyperService;
use supplyline_orb::schema::methods::service;
use supplyline_orb::{Error, Request, Skeleton};
use tokio::runtime::Handle;

use super::routes::is_json;

type Http = axum::http::Request<Body>;

#[derive(Clone)]
struct Gateway {
    routes: Router,
    runtime: Handle,
}

struct Reply {
    json: String,
    file: Bytes,
}

pub fn skeleton(routes: Router, runtime: Handle) -> Skeleton {
    let gateway = Gateway { routes, runtime };
    // The methods have the same shape, but each has types of its own.
    macro_rules! served {
        ($($method:ident: |$params:ident| $http:expr,)*) => {
            Skeleton::new()$(.on(service::$method, {
                let gateway = gateway.clone();
                move |request| {
                    let asked = request.params().and_then(|$params| $http);
                    gateway.pass(request, asked, |reply, mut results| results.set_json(&reply.json));
                }
            }))*
        };
    }
    let post = |path: &str, json: capnp::text::Reader| http("POST", path, json.as_bytes());
    let skeleton = served! {
        VALIDATE_SCENARIO: |params| post("/v1/validation", params.get_json()?),
        STORE_SCENARIO: |params| post("/v1/scenarios", params.get_json()?),
        START_RUN: |params| post("/v1/runs", params.get_json()?),
        START_COMPARISON: |params| post("/v1/comparisons", params.get_json()?),
        START_INVENTORY_OPTIMIZATION: |params| post("/v1/optimizations/inventory", params.get_json()?),
        START_SUPPLY_PLAN: |params| post("/v1/optimizations/supply", params.get_json()?),
        START_EXPERIMENT: |params| post("/v1/experiments", params.get_json()?),
        GET_RUN: |params| of_run("GET", params.get_id()?.as_bytes(), ""),
        GET_RESULTS: |params| of_run("GET", params.get_id()?.as_bytes(), "/results"),
        CANCEL_RUN: |params| of_run("POST", params.get_id()?.as_bytes(), "/cancel"),
    };
    skeleton.on(service::CALL_ROUTE, move |request| {
        let asked = request.params().and_then(|params| {
            let body = [params.get_json()?.as_bytes(), params.get_file()?].concat();
            http(params.get_method()?.to_str()?, params.get_path()?.to_str()?, &body)
        });
        gateway.pass(request, asked, |reply, mut results| {
            results.set_json(&reply.json);
            results.set_file(&reply.file);
        });
    })
}

fn http(method: &str, path: &str, body: &[u8]) -> Result<Http, Error> {
    axum::http::Request::builder()
        .method(method)
        .uri(path)
        .body(body.to_vec().into())
        .map_err(raised)
}

fn of_run(method: &str, id: &[u8], rest: &str) -> Result<Http, Error> {
    let id: String = id.iter().map(|byte| format!("%{byte:02x}")).collect();
    http(method, &format!("/v1/runs/{id}{rest}"), &[])
}

fn raised(why: impl std::fmt::Display) -> Error {
    Error::Raised(serde_json::json!({ "error": why.to_string(), "problems": [] }).to_string())
}

impl Gateway {
    fn pass<P: Owned + 'static, R: Owned + 'static>(
        &self,
        request: Request<P, R>,
        asked: Result<Http, Error>,
        write: fn(&Reply, R::Builder<'_>),
    ) {
        let routes = self.routes.clone();
        self.runtime.spawn(async move {
            match ask(routes, asked).await {
                Ok(reply) => request.answer(|_, results| {
                    write(&reply, results);
                    Ok(())
                }),
                Err(error) => request.fail(&error),
            }
        });
    }
}

async fn ask(routes: Router, asked: Result<Http, Error>) -> Result<Reply, Error> {
    let asking = TowerToHyperService::new(routes).call(asked?);
    let Ok(response) = asking.await;
    let (is_refusal, is_json) = (!response.status().is_success(), is_json(&response));
    let file = to_bytes(response.into_body(), usize::MAX).await.map_err(raised)?;
    let text = || String::from_utf8_lossy(&file).into_owned();
    match (is_refusal, is_json) {
        (true, _) => Err(Error::Raised(text())),
        (false, true) => Ok(Reply { json: text(), file: Bytes::new() }),
        (false, false) => Ok(Reply { json: String::new(), file }),
    }
}
