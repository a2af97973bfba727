//! `/v1/import`: what `lemonwatch import` asks before it sends, and its replacing of events.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use axum::http::HeaderMap;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::{IntoParams, ToSchema};

use super::events;
use crate::event::Event;
use crate::ingest::intake::Intake;
use crate::ingest::request::Receipt;
use crate::store::identity::Key;
use crate::store::requested::RequestedPage;
use crate::web::App;
use crate::web::error::ApiError;
use crate::web::extract::{BodyLimit, Query, cut_page};

const NAMES_A_PAGE: u32 = 10_000;
const EVENTS_A_PAGE: u32 = 50_000;
const MOST_UNITS: usize = 1_000;
const MOST_WITHDRAWN: usize = 100_000;
/// Room for the most units, with every byte of their names escaped.
const SEARCH_LIMIT: BodyLimit = BodyLimit(2 << 20, "2 MiB");

/// Each fleet's clock and `max_age`, and the fleets that are stored
#[utoipa::path(get, path = "/v1/import/fleets", operation_id = "get_intake", tag = "import",
    responses((status = 200, body = Intake)))]
pub async fn fleets(State(app): State<Arc<App>>) -> Result<Json<Intake>, ApiError> {
    app.query(async {
        let mut tx = app.store.snapshot().await?;
        let stored = tx.fleets().await?.into_iter().map(|fleet| fleet.name).collect();
        tx.finish(Json(app.ingest.intake(stored))).await
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct NamesQuery {
    fleet: String,
    /// The `next` of the page before.
    after: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct NamePage {
    /// Up to 10,000, in order.
    units: Vec<String>,
    /// Null on the last page.
    next: Option<String>,
}

/// The names of a fleet's units
#[utoipa::path(get, path = "/v1/import/units", operation_id = "list_unit_names", tag = "import",
    params(NamesQuery), responses((status = 200, body = NamePage)))]
pub async fn units(
    State(app): State<Arc<App>>,
    Query(query): Query<NamesQuery>,
) -> Result<Json<NamePage>, ApiError> {
    let (fleet, after) = (app.fleet_named(&query.fleet).await?, query.after.unwrap_or_default());
    app.query(async {
        let mut tx = app.store.snapshot().await?;
        let mut units = tx.unit_names(fleet.id, &after, NAMES_A_PAGE + 1).await?;
        let next = cut_page(&mut units, NAMES_A_PAGE, String::clone);
        tx.finish(Json(NamePage { units, next })).await
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Search {
    fleet: String,
    /// At most 1,000.
    units: Vec<String>,
    /// From the `next` of the page before. It applies to the first unit.
    #[schema(value_type = Option<String>)]
    after: Option<Key>,
}

/// The events of some units, but for those known to come from Kafka
///
/// It changes nothing, but needs the write token. A page covers up to 50,000 stored events.
#[utoipa::path(post, path = "/v1/import/search", operation_id = "search_events", tag = "import",
    request_body = Search, responses((status = 200, body = RequestedPage<Event>)))]
pub async fn search(
    State(app): State<Arc<App>>,
    headers: HeaderMap,
    body: Body,
) -> Result<Json<RequestedPage<Event>>, ApiError> {
    let _room = app.bodies.enter(SEARCH_LIMIT.room(&headers)? as u32).await?;
    let Search { fleet, units, after } = parse(&SEARCH_LIMIT.read(body).await?)?;
    if units.len() > MOST_UNITS {
        return Err(ApiError::bad_request(format!("units may hold at most {MOST_UNITS} names")));
    } else if units.iter().chain([&fleet]).any(|name| name.contains('\0')) {
        return Err(ApiError::bad_request("a name holds a NUL character"));
    }
    let fleet = app.fleet_named(&fleet).await?;
    app.offload(&app.reads, async move |app| {
        let read = async {
            let mut tx = app.store.snapshot().await?;
            let page = tx.requested(fleet.id, &units, after, EVENTS_A_PAGE).await?;
            tx.finish(Json(page)).await
        };
        Ok(app.store.attempt(read).await?)
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Replacement<'a> {
    /// At most 100,000 keys from `/v1/import/search`. One that is not stored is passed over.
    #[schema(value_type = Vec<String>)]
    withdraw: Vec<Key>,
    #[serde(borrow)]
    #[schema(value_type = Vec<Event>)]
    events: &'a RawValue,
}

/// Withdraw events that came by request, and store others
///
/// The withdrawals commit with the first 100,000 events. Unlike a retracted event, a withdrawn one
/// is deleted, and may be sent again. The request is safe to repeat.
#[utoipa::path(post, path = "/v1/import/replace", operation_id = "replace_events", tag = "import",
    request_body = Replacement, responses((status = 200, body = Receipt)))]
pub async fn replace(
    State(app): State<Arc<App>>,
    headers: HeaderMap,
    body: Body,
) -> Result<Json<Receipt>, ApiError> {
    events::receive(app, &headers, body, |body| {
        let Replacement { withdraw, events } = parse(body)?;
        if withdraw.len() > MOST_WITHDRAWN {
            let cause = format!("withdraw may hold at most {MOST_WITHDRAWN} keys");
            return Err(ApiError::bad_request(cause));
        } else if !events.get().starts_with('[') {
            return Err(ApiError::bad_request("events must be an array"));
        }
        Ok((events.get().as_bytes(), withdraw))
    })
    .await
}

fn parse<'a, T: Deserialize<'a>>(body: &'a [u8]) -> Result<T, ApiError> {
    serde_json::from_slice(body)
        .map_err(|cause| ApiError::bad_request(format!("bad body: {cause}")))
}
