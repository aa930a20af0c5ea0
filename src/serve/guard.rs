//! Who may ask, and the headers that every answer carries.

use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::Router;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;

use super::connections::Reached;
use super::refusal::{Answer, Refusal};
use super::{Serve, Service, Shared};
use crate::WrongCall;

const SHORTEST_TOKEN: usize = 16;

/// Plotly styles its charts inline. An answer that sets one of these headers keeps its own.
const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; \
         img-src 'self' data: blob:; connect-src 'self'; frame-src 'self' blob:; \
         base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub struct Guard {
    names: Vec<String>,
    token: Option<String>,
    /// `NAME=VALUE`. A cookie goes to every port of a host, so it is not the token itself.
    cookie: String,
    has_tls: bool,
}

impl Guard {
    pub fn new(flags: &Serve, address: SocketAddr, secret: String) -> Result<Self, WrongCall> {
        let names = flags.allow_host.iter().chain([&flags.listen]).map(|name| {
            host_of(name).ok_or_else(|| WrongCall(format!("\"{name}\" is not the name of a host")))
        });
        Ok(Self {
            names: names.chain([Ok("localhost".into())]).collect::<Result<_, _>>()?,
            token: flags.token_file.as_deref().map(read_token).transpose()?,
            cookie: format!("supplyline-{}={secret}", address.port()),
            has_tls: flags.tls_cert.is_some(),
        })
    }

    /// The `Set-Cookie` that stands for the token until the server is restarted.
    pub fn log_in(&self, given: &str) -> Answer<String> {
        if self.token.as_deref().is_some_and(|token| !same(token, given.trim())) {
            return Err(Refusal::new(StatusCode::UNAUTHORIZED, "that is not the token"));
        }
        let secure = if self.has_tls { "; Secure" } else { "" };
        Ok(format!("{}; Path=/; HttpOnly; SameSite=Strict{secure}", self.cookie))
    }

    fn admit(&self, request: &Request) -> Answer<()> {
        let all = |name: &'static str| {
            request.headers().get_all(name).into_iter().map(|value| value.to_str().unwrap_or("?"))
        };
        let forbid = |why: String| Err(Refusal::new(StatusCode::FORBIDDEN, why));
        let host = all("host").next().unwrap_or_default();
        let target = request.uri().authority().map(Authority::as_str);
        let mut hosts = all("host").chain(target).chain([host]);
        if let Some(foreign) = hosts.find(|host| !self.is_ours(host, request)) {
            return forbid(format!(
                "the Host \"{foreign}\" is not this server; if it should be, start it with --allow-host"
            ));
        }
        let is_own_page = |origin: &&str| {
            let rest = origin.strip_prefix("http://").or(origin.strip_prefix("https://"));
            rest.is_some_and(|rest| rest.eq_ignore_ascii_case(host))
        };
        if let Some(origin) = all("origin").find(|origin| !is_own_page(origin)) {
            return forbid(format!("the Origin \"{origin}\" is not this server's own page"));
        }
        if !is_private(request.uri().path()) {
            return Ok(());
        }
        // A link or an image on another site sends no Origin.
        if all("sec-fetch-site").any(|site| site.ends_with("-site")) {
            return forbid("the request comes from another site's page".into());
        }
        let Some(token) = &self.token else { return Ok(()) };
        let is_token = |(scheme, given): (&str, &str)| {
            scheme.eq_ignore_ascii_case("bearer") && same(token, given.trim())
        };
        let mut cookies = all("cookie").flat_map(|line| line.split(';'));
        if all("authorization").filter_map(|value| value.split_once(' ')).any(is_token)
            || cookies.any(|cookie| same(&self.cookie, cookie.trim()))
        {
            return Ok(());
        }
        let why = "this server needs its token, as `Authorization: Bearer TOKEN`";
        Err(Refusal::new(StatusCode::UNAUTHORIZED, why))
    }

    fn is_ours(&self, host: &str, request: &Request) -> bool {
        let reached = request.extensions().get::<Reached>().map(|reached| reached.0);
        host_of(host).is_some_and(|name| {
            let address = name.trim_matches(['[', ']']).parse::<IpAddr>();
            self.names.contains(&name)
                || address.is_ok_and(|address| address.is_loopback() || Some(address) == reached)
        })
    }
}

/// The page's own files, the description of the API and the health check hold no user's data.
pub fn is_private(path: &str) -> bool {
    path == "/metrics" || path.starts_with("/v1/") && path != "/v1/login"
}

fn host_of(text: &str) -> Option<String> {
    let authority = text.parse::<Authority>().ok().filter(|_| !text.contains('@'))?;
    Some(authority.host().to_lowercase())
}

fn same(secret: &str, given: &str) -> bool {
    secret.as_bytes().ct_eq(given.as_bytes()).into()
}

fn read_token(path: &Path) -> Result<String, WrongCall> {
    let unusable = |why: String| WrongCall(format!("the token in {}: {why}", path.display()));
    let text = std::fs::read_to_string(path).map_err(|why| unusable(why.to_string()))?;
    let token = text.trim();
    if token.len() < SHORTEST_TOKEN || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(unusable(format!(
            "it must be {SHORTEST_TOKEN} or more ASCII characters with no space, as from `openssl rand -hex 24`"
        )));
    }
    Ok(token.into())
}

pub fn around(routes: Router, service: &Arc<Service>) -> Router {
    routes.layer(from_fn_with_state(Arc::clone(service), pass))
}

async fn pass(State(service): Shared, request: Request, next: Next) -> Response {
    let (method, path) = (request.method().clone(), request.uri().path().to_owned());
    let admitted = service.guard.admit(&request);
    let mut response = match admitted {
        Ok(()) => next.run(request).await,
        Err(refusal) => {
            if !request.headers().contains_key(header::EXPECT) {
                super::body::linger(request.into_body().into_data_stream()).await;
            }
            ([(header::CONNECTION, "close")], refusal).into_response()
        }
    };
    for (name, value) in HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    let status = response.status().as_u16();
    service.responses[usize::from(status / 100).min(5)].fetch_add(1, Relaxed);
    tracing::debug!(%method, path, status, "{method} {path}: {status}");
    response
}
