//! `POST /v1/events`.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use tokio_util::sync::CancellationToken;

use crate::event::{Event, limits};
use crate::ingest::request::{Receipt, Refusal};
use crate::store::identity::Key;
use crate::web::App;
use crate::web::error::ApiError;
use crate::web::extract::BodyLimit;

const LIMIT: BodyLimit = BodyLimit(limits::REQUEST_BYTES, "32 MiB");

/// Store events
///
/// The body is an object, an array or JSON Lines. The answer comes after the commit, and the
/// request is safe to repeat. A bad event is kept with its reason and spoils no other.
#[utoipa::path(post, path = "/v1/events", operation_id = "store_events", tag = "events",
    request_body(content((Vec<Event> = "application/json"), (Event = "application/x-ndjson"))),
    responses((status = 200, body = Receipt)))]
pub async fn store(
    State(app): State<Arc<App>>,
    headers: HeaderMap,
    body: Body,
) -> Result<Json<Receipt>, ApiError> {
    receive(app, &headers, body, |body| Ok((body, Vec::new()))).await
}

/// A body's events, and the keys of those that they replace.
type Parts<'a> = (&'a [u8], Vec<Key>);

pub(super) async fn receive(
    app: Arc<App>,
    headers: &HeaderMap,
    body: Body,
    split: fn(&[u8]) -> Result<Parts<'_>, ApiError>,
) -> Result<Json<Receipt>, ApiError> {
    if headers.get(header::CONTENT_ENCODING).is_some_and(|encoding| encoding != "identity") {
        return Err(ApiError::new(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            "send the body without a Content-Encoding",
        ));
    }
    let room = app.bodies.enter(LIMIT.room(headers)? as u32).await?;
    let body = LIMIT.read(body).await?;
    let abandoned = CancellationToken::new();
    let _when_the_client_goes = abandoned.clone().drop_guard();
    app.offload(&app.writes, async move |app| {
        let _room = room;
        let (events, withdrawn) = split(&body)?;
        match app.ingest.request(events, &withdrawn, || abandoned.is_cancelled()).await {
            Ok(receipt) => Ok(Json(receipt)),
            Err(Refusal::Malformed(invalid)) => Err(ApiError::bad_request(invalid.0)),
            Err(Refusal::Store(error)) => Err(error.into()),
        }
    })
    .await
}
