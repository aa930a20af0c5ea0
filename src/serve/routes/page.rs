//! The files of the web page.

use axum::extract::State;
use axum::http::{Method, Uri, header};
use axum::response::{IntoResponse, Response};

use super::{typed, wrong_method};
use crate::serve::Shared;
use crate::serve::refusal::{Answer, missing};

static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/page.rs"));

const KINDS: [(&str, &str); 5] = [
    (".html", "text/html; charset=utf-8"),
    (".js", "text/javascript; charset=utf-8"),
    (".css", "text/css; charset=utf-8"),
    (".svg", "image/svg+xml"),
    (".png", "image/png"),
];

pub async fn file(State(service): Shared, method: Method, uri: Uri) -> Answer<Response> {
    let name = match uri.path() {
        "/" => "index.html",
        path => path.strip_prefix('/').unwrap_or(path),
    };
    let is_plain = name.split('/').all(|part| !part.is_empty() && !part.starts_with('.'));
    let kind = KINDS.iter().find(|(ending, _)| is_plain && name.ends_with(ending));
    let found = kind.and_then(|&(_, kind)| match &service.page {
        Some(folder) => Some(typed(kind, std::fs::read(folder.join(name)).ok()?)),
        None => Some(typed(kind, FILES.iter().find(|(known, _)| *known == name)?.1)),
    });
    let found =
        found.ok_or_else(|| missing(format_args!("route {}; see /openapi.json", uri.path())))?;
    Ok(match method {
        Method::GET | Method::HEAD => found,
        _ => ([(header::ALLOW, "GET,HEAD")], wrong_method(method, uri).await).into_response(),
    })
}
