//! Reads a request's body within the limits of size, time and memory.

use std::sync::Arc;
use std::time::Duration;

use axum::body::HttpBody;
use axum::extract::{FromRequest, Request};
use axum::http::{StatusCode, header};
use futures::StreamExt;
use serde::de::{DeserializeOwned, IgnoredAny};
use supplyline_supply_chain::Document;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::Service;
use super::flags::Limits;
use super::refusal::{Answer, Refusal, internal, malformed};

const MEGABYTE: u64 = 1_000_000;
/// So many bodies of the largest size may be in memory at once. Others wait their turn.
const LARGEST_AT_ONCE: u64 = 4;
/// A whole body may take this many times `--read-time`.
const PAUSES: u32 = 30;
const LINGER: Duration = Duration::from_secs(2);

/// A permit for each whole megabyte.
pub struct Budget(Arc<Semaphore>);

impl Budget {
    pub fn new(limits: &Limits) -> Self {
        Self(Arc::new(Semaphore::new((LARGEST_AT_ONCE * limits.body_bytes() / MEGABYTE) as usize)))
    }
}

pub struct Payload {
    bytes: Vec<u8>,
    _room: OwnedSemaphorePermit,
}

impl Payload {
    pub async fn read(request: Request, service: &Service, most: u64) -> Answer<Self> {
        if request.headers().get(header::CONTENT_ENCODING).is_some_and(|name| name != "identity") {
            let why = "Content-Encoding is not supported; upload a .csv.gz as a file instead";
            return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, why));
        }
        if request
            .headers()
            .get(header::CONTENT_TYPE)
            .is_some_and(|kind| kind.as_bytes().to_ascii_lowercase().starts_with(b"multipart/"))
        {
            let why = "a form is not understood; send the file's bytes as the body";
            linger(request.into_body().into_data_stream()).await;
            return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, why));
        }
        let awaits_leave = request.headers().contains_key(header::EXPECT);
        let size = request.body().size_hint();
        let mut chunks = request.into_body().into_data_stream();
        if size.lower() <= most {
            let megabytes = size.upper().unwrap_or(most) / MEGABYTE;
            let room = Arc::clone(&service.bodies.0).acquire_many_owned(megabytes as u32);
            let (room, pause) = (room.await.map_err(internal)?, service.limits.read_time);
            let late = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body took too long");
            let read = async {
                let mut bytes = Vec::new();
                while bytes.len() as u64 <= most
                    && let Some(chunk) = timeout(pause, chunks.next()).await.map_err(late)?
                {
                    bytes.extend_from_slice(&chunk.map_err(malformed)?);
                }
                Answer::Ok(bytes)
            };
            let bytes = timeout(pause * PAUSES, read).await.map_err(late)??;
            if bytes.len() as u64 <= most {
                return Ok(Self { bytes, _room: room });
            }
        }
        if !awaits_leave {
            linger(chunks).await;
        }
        let why = format!("the body is above the limit of {most} bytes");
        Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, why))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn text(&self) -> Answer<&str> {
        let text = str::from_utf8(&self.bytes)
            .map_err(|why| malformed(format_args!("the body is not UTF-8: {why}")))?;
        Ok(text.trim_start_matches('\u{feff}'))
    }

    pub fn json<T: DeserializeOwned>(&self) -> Answer<T> {
        serde_json::from_str(self.text()?).map_err(|why| {
            malformed(format_args!("the body is not the JSON that is needed: {why}"))
        })
    }

    /// The body as an object, which serde alone would also take from an array.
    pub fn object<T: DeserializeOwned>(&self) -> Answer<T> {
        if !self.text()?.trim_start().starts_with('{') {
            return Err(malformed("the body must be a JSON object"));
        }
        self.json()
    }

    /// Text that is no JSON is malformed, and JSON that is no scenario is unfit.
    pub fn document(&self) -> Answer<Document> {
        Document::parse(self.text()?)
            .map_err(|problems| self.json::<IgnoredAny>().err().unwrap_or_else(|| problems.into()))
    }

    /// The body as the array of one table's rows.
    pub fn table(&self, name: &str) -> Answer<Document> {
        self.json::<Vec<IgnoredAny>>()?;
        Ok(Document::parse(&format!("{{{}:{}}}", serde_json::to_string(name)?, self.text()?))?)
    }
}

impl FromRequest<Arc<Service>> for Payload {
    type Rejection = Refusal;

    async fn from_request(request: Request, service: &Arc<Service>) -> Answer<Self> {
        Self::read(request, service, service.limits.body_bytes()).await
    }
}

/// Reads on in a refused body for a while. Closing at once would reset the connection, and the
/// sender would not see why.
pub async fn linger(mut chunks: axum::body::BodyDataStream) {
    let _ = timeout(LINGER, async { while let Some(Ok(_)) = chunks.next().await {} }).await;
}
