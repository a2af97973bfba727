//! `/v1/rejected`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::event::time;
use crate::ingest::OutcomeCounts;
use crate::store::batch::Origin;
use crate::store::rejected::{Rejected, Selection};
use crate::web::App;
use crate::web::error::ApiError;
use crate::web::extract::{Path, Query, cut_page, page_length};

const LISTED_BYTES: i32 = 4_096;

#[derive(Serialize, ToSchema)]
pub struct RejectedMessage {
    pub id: i64,
    #[schema(value_type = String, format = DateTime)]
    pub received_at: Timestamp,
    pub origin: Origin,
    pub reason: String,
    /// The Kafka key, as text.
    pub key: Option<String>,
    /// As text; in a list, its first 4,096 bytes.
    pub payload: String,
    /// The same bytes exactly, where they are not UTF-8.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payload_base64: Option<String>,
    /// The whole payload's length.
    pub payload_bytes: i32,
}

impl From<Rejected> for RejectedMessage {
    fn from(Rejected { id, received_at, reason, message, payload_bytes }: Rejected) -> Self {
        Self {
            id,
            received_at,
            origin: message.origin,
            reason,
            key: message.key.map(|key| String::from_utf8_lossy(&key).into()),
            payload: String::from_utf8_lossy(&message.payload).into(),
            payload_base64: str::from_utf8(&message.payload)
                .is_err()
                .then(|| STANDARD.encode(&message.payload)),
            payload_bytes,
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct RejectedQuery {
    /// The `next` of the page before.
    after: Option<i64>,
    /// 100 by default, 1,000 at most.
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct RejectedPage {
    rejected: Vec<RejectedMessage>,
    /// Null on the last page.
    next: Option<i64>,
}

impl App {
    async fn select_rejected(
        &self,
        selection: Selection,
    ) -> Result<Vec<RejectedMessage>, ApiError> {
        self.query(async {
            let mut tx = self.store.snapshot().await?;
            let found = tx.rejected(selection).await?;
            tx.finish(found.into_iter().map(Into::into).collect()).await
        })
        .await
    }

    /// A page of rejected messages, newest first, and the next page's cursor.
    pub(in crate::web) async fn rejected(
        &self,
        after: Option<i64>,
        length: u32,
    ) -> Result<(Vec<RejectedMessage>, Option<i64>), ApiError> {
        let ids = [0, after.map_or(i64::MAX, |after| after.saturating_sub(1))];
        let selection =
            Selection { ids, newest_first: true, limit: length + 1, payload_bytes: LISTED_BYTES };
        let mut rejected = self.select_rejected(selection).await?;
        let next = cut_page(&mut rejected, length, |message| message.id);
        Ok((rejected, next))
    }
}

/// Rejected messages, newest first
#[utoipa::path(get, path = "/v1/rejected", operation_id = "list_rejected", tag = "rejected",
    params(RejectedQuery), responses((status = 200, body = RejectedPage)))]
pub async fn list(
    State(app): State<Arc<App>>,
    Query(query): Query<RejectedQuery>,
) -> Result<Json<RejectedPage>, ApiError> {
    let (rejected, next) = app.rejected(query.after, page_length(query.limit, 1_000)?).await?;
    Ok(Json(RejectedPage { rejected, next }))
}

/// One rejected message, whole
#[utoipa::path(get, path = "/v1/rejected/{id}", operation_id = "get_rejected", tag = "rejected",
    params(("id" = i64, Path)), responses((status = 200, body = RejectedMessage)))]
pub async fn one(
    State(app): State<Arc<App>>,
    Path(id): Path<i64>,
) -> Result<Json<RejectedMessage>, ApiError> {
    let found = app.select_rejected(Selection::one(id)).await?.pop();
    found.map(Json).ok_or_else(|| ApiError::not_found(format!("there is no rejected message {id}")))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct ReplayQuery {
    /// Only this message.
    id: Option<i64>,
}

/// Read rejected messages again under today's settings
#[utoipa::path(post, path = "/v1/rejected/replay", operation_id = "replay_rejected", tag = "rejected",
    params(ReplayQuery), responses((status = 200, body = OutcomeCounts)))]
pub async fn replay(
    State(app): State<Arc<App>>,
    Query(query): Query<ReplayQuery>,
) -> Result<Json<OutcomeCounts>, ApiError> {
    app.offload(&app.costly, async move |app| Ok(Json(app.ingest.replay(query.id).await?))).await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct PruneQuery {
    /// An ISO 8601 date or time.
    before: String,
}

#[derive(Serialize, ToSchema)]
pub struct Pruned {
    pruned: u64,
}

/// Delete the rejected messages received before a time
#[utoipa::path(delete, path = "/v1/rejected", operation_id = "prune_rejected", tag = "rejected",
    params(PruneQuery), responses((status = 200, body = Pruned)))]
pub async fn prune(
    State(app): State<Arc<App>>,
    Query(query): Query<PruneQuery>,
) -> Result<Json<Pruned>, ApiError> {
    let before = time::parse(&query.before)
        .ok_or_else(|| ApiError::bad_request("before is not an ISO 8601 date or time"))?;
    let _turn = app.costly.enter(1).await?;
    Ok(Json(Pruned { pruned: app.store.attempt(app.store.prune_rejected(before)).await? }))
}
