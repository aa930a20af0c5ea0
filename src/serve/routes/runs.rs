//! Following, cancelling and deleting runs of every kind.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use futures::{StreamExt, stream};

use super::Paging;
use crate::serve::database::Run;
use crate::serve::refusal::Answer;
use crate::serve::{Service, Shared};

const BETWEEN_EVENTS: Duration = Duration::from_millis(150);

async fn look(service: &Arc<Service>, id: String) -> Answer<Run> {
    Ok(service.queue.with_progress(service.aside(move |service| service.database.run(&id)).await?))
}

/// The runs of every kind, the newest first.
#[utoipa::path(get, path = "/v1/runs", params(Paging), responses((status = 200, body = Vec<Run>)))]
pub async fn list_runs(
    State(service): Shared,
    Query(paging): Query<Paging>,
) -> Answer<Json<Vec<Run>>> {
    let (offset, limit) = paging.bounds()?;
    let runs = service.aside(move |service| service.database.runs(offset, limit)).await?;
    Ok(Json(runs.into_iter().map(|run| service.queue.with_progress(run)).collect()))
}

/// A run's state and progress.
#[utoipa::path(get, path = "/v1/runs/{id}", params(("id" = String, Path)), responses((status = 200, body = Run)))]
pub async fn get_run(State(service): Shared, Path(id): Path<String>) -> Answer<Json<Run>> {
    look(&service, id).await.map(Json)
}

/// Deletes a run that has ended, with its results.
#[utoipa::path(delete, path = "/v1/runs/{id}", params(("id" = String, Path)), responses((status = 204)))]
pub async fn delete_run(State(service): Shared, Path(id): Path<String>) -> Answer<StatusCode> {
    service.aside(move |service| service.database.remove_run(&id)).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Cancels a run. One that has ended stays as it is.
#[utoipa::path(post, path = "/v1/runs/{id}/cancel", params(("id" = String, Path)), responses((status = 200, body = Run)))]
pub async fn cancel_run(State(service): Shared, Path(id): Path<String>) -> Answer<Json<Run>> {
    let run = service.aside(move |service| service.database.cancel(&id)).await?;
    service.queue.stop(&run.id);
    Ok(Json(run))
}

/// Server-sent events, whose data is the run as JSON: now, and at each change until it has ended.
#[utoipa::path(get, path = "/v1/runs/{id}/progress", params(("id" = String, Path)),
    responses((status = 200, content_type = "text/event-stream")))]
pub async fn follow_run(State(service): Shared, Path(id): Path<String>) -> Answer<Response> {
    let first = look(&service, id).await?;
    let later = stream::unfold((service, first.clone()), |(service, last)| async move {
        while !last.state.has_ended() {
            tokio::time::sleep(BETWEEN_EVENTS).await;
            let run = look(&service, last.id.clone()).await.ok()?;
            if run != last {
                return Some((run.clone(), (service, run)));
            }
        }
        None
    });
    let events = stream::iter([first]).chain(later).map(|run| Event::default().json_data(run));
    Ok(Sse::new(events).keep_alive(KeepAlive::default()).into_response())
}
