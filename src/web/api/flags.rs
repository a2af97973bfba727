//! `/v1/flags`.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::policy::flag::FlagKind;
use crate::store::flags::{FlagFilter, Status, StoredFlag};
use crate::store::history::FlagChange;
use crate::store::{self, FleetId, Tx};
use crate::web::App;
use crate::web::error::ApiError;
use crate::web::extract::{BodyLimit, Path, Query, cut_page, page_length};
use crate::web::reads::ACTIVE;

const NOTE_BYTES: usize = 4_096;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct FlagsQuery {
    fleet: Option<String>,
    unit: Option<String>,
    /// `lemon`, `replace`, `deteriorating` or `warranty_rule`.
    kind: Option<String>,
    /// By default, the open and the acknowledged.
    #[param(inline)]
    status: Option<Status>,
    /// The `next` of the page before.
    after: Option<i64>,
    /// 100 by default, 10,000 at most.
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct FlagPage {
    flags: Vec<StoredFlag>,
    /// Null on the last page.
    next: Option<i64>,
}

/// An empty value, as a form sends it, filters nothing.
fn given(value: &Option<String>) -> Option<&str> {
    value.as_deref().filter(|value| !value.is_empty())
}

/// A fleet that does not exist gets an id that none has, and so has no flags.
async fn fleet_id(tx: &mut Tx, name: Option<&str>) -> store::Result<Option<FleetId>> {
    let Some(name) = name else { return Ok(None) };
    Ok(Some(tx.fleet_named(name).await?.map_or(0, |fleet| fleet.id)))
}

/// Active flags, in the order in which they were raised
#[utoipa::path(get, path = "/v1/flags", operation_id = "list_flags", tag = "flags",
    params(FlagsQuery), responses((status = 200, body = FlagPage)))]
pub async fn list(
    State(app): State<Arc<App>>,
    Query(query): Query<FlagsQuery>,
) -> Result<Json<FlagPage>, ApiError> {
    let length = page_length(query.limit, 10_000)?;
    let unknown = || {
        let [others @ .., last] = FlagKind::ALL.map(FlagKind::name);
        ApiError::bad_request(format!("kind must be {} or {last}", others.join(", ")))
    };
    let kind =
        given(&query.kind).map(|kind| FlagKind::named(kind).ok_or_else(unknown)).transpose()?;
    app.query(async {
        let mut tx = app.store.snapshot().await?;
        let (fleet, unit) = (fleet_id(&mut tx, given(&query.fleet)).await?, given(&query.unit));
        let filter = FlagFilter {
            id: None,
            fleets: fleet.is_some().then_some(fleet.as_slice()),
            units: unit.is_some().then_some(unit.as_slice()),
            kind,
            statuses: if query.status.is_some() { query.status.as_slice() } else { ACTIVE },
            after: query.after.unwrap_or(0),
            limit: Some(length + 1),
        };
        let mut flags = tx.flags(&filter).await?;
        let next = cut_page(&mut flags, length, |flag| flag.id);
        tx.finish(Json(FlagPage { flags, next })).await
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct HistoryQuery {
    fleet: Option<String>,
    unit: Option<String>,
    /// The `next` of the page before.
    after: Option<i64>,
    /// 100 by default, 10,000 at most.
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct HistoryPage {
    history: Vec<FlagChange>,
    /// Null on the last page.
    next: Option<i64>,
}

/// Every raising, clearing, acknowledgement and dismissal, oldest first
#[utoipa::path(get, path = "/v1/flags/history", operation_id = "list_flag_history", tag = "flags",
    params(HistoryQuery), responses((status = 200, body = HistoryPage)))]
pub async fn history(
    State(app): State<Arc<App>>,
    Query(query): Query<HistoryQuery>,
) -> Result<Json<HistoryPage>, ApiError> {
    let length = page_length(query.limit, 10_000)?;
    app.query(async {
        let mut tx = app.store.snapshot().await?;
        let fleet = fleet_id(&mut tx, given(&query.fleet)).await?;
        let mut history = tx
            .flag_history(fleet, given(&query.unit), query.after.unwrap_or(0), length + 1)
            .await?;
        let next = cut_page(&mut history, length, |change| change.sequence);
        tx.finish(Json(HistoryPage { history, next })).await
    })
    .await
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Note {
    /// At most 4,096 bytes.
    note: Option<String>,
}

/// Mark a flag as seen
///
/// It stays active, and no longer counts as new in alerts.
#[utoipa::path(post, path = "/v1/flags/{id}/acknowledge", tag = "flags", params(("id" = i64, Path)),
    request_body = Option<Note>, responses((status = 200, body = StoredFlag)))]
pub async fn acknowledge(
    State(app): State<Arc<App>>,
    Path(id): Path<i64>,
    body: Body,
) -> Result<Json<StoredFlag>, ApiError> {
    app.judge(id, Status::Acknowledged, note_in(body).await?.as_deref()).await.map(Json)
}

/// Withdraw a flag
///
/// It is not raised again unless its evidence first goes and then returns.
#[utoipa::path(post, path = "/v1/flags/{id}/dismiss", tag = "flags", params(("id" = i64, Path)),
    request_body = Option<Note>, responses((status = 200, body = StoredFlag)))]
pub async fn dismiss(
    State(app): State<Arc<App>>,
    Path(id): Path<i64>,
    body: Body,
) -> Result<Json<StoredFlag>, ApiError> {
    app.judge(id, Status::Dismissed, note_in(body).await?.as_deref()).await.map(Json)
}

async fn note_in(body: Body) -> Result<Option<String>, ApiError> {
    let body = BodyLimit(64 << 10, "64 KiB").read(body).await?;
    let note = if body.trim_ascii().is_empty() {
        Ok(Note::default())
    } else {
        serde_json::from_slice(&body)
    };
    note.map(|note| note.note).map_err(|error| {
        ApiError::bad_request(format!(r#"the body must be {{"note": TEXT}}: {error}"#))
    })
}

impl App {
    /// Acknowledges or dismisses a flag.
    pub(in crate::web) async fn judge(
        &self,
        id: i64,
        status: Status,
        note: Option<&str>,
    ) -> Result<StoredFlag, ApiError> {
        let note = note.map(str::trim).filter(|note| !note.is_empty());
        if note.is_some_and(|note| note.len() > NOTE_BYTES || note.contains('\0')) {
            return Err(ApiError::bad_request(format!(
                "note is over the limit of {NOTE_BYTES} bytes, or holds a NUL character"
            )));
        }
        let judge = async {
            let mut tx = self.store.begin().await?;
            let flag = tx.judge_flag(id, status, note).await?;
            tx.finish(flag).await
        };
        match self.query(judge).await? {
            None => Err(ApiError::not_found(format!("there is no flag {id}; it may have cleared"))),
            Some(flag) if flag.status != status => {
                Err(ApiError::new(StatusCode::CONFLICT, format!("flag {id} was dismissed")))
            }
            Some(flag) => Ok(flag),
        }
    }
}
