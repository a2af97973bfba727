//! `/v1/fleets`.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use crate::report::focus::Focus;
use crate::report::options::Options;
use crate::report::unit::UnitReport;
use crate::store::reports::PastEstimate;
use crate::store::units::UnitRange;
use crate::web::App;
use crate::web::error::ApiError;
use crate::web::extract::{Focused, Lengths, Path, Query, cut_page, page_length};
use crate::web::reads::{FleetView, UnitOrder};

const MOST_ESTIMATES: u32 = 1_000;

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct FleetsQuery {
    /// The `next` of the page before.
    after: Option<String>,
    /// 100 by default, and at most.
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct FleetPage {
    fleets: Vec<FleetView>,
    /// Null on the last page.
    next: Option<String>,
}

/// Fleets, in order of name
#[utoipa::path(get, path = "/v1/fleets", operation_id = "list_fleets", tag = "fleets",
    params(FleetsQuery), responses((status = 200, body = FleetPage)))]
pub async fn list(
    State(app): State<Arc<App>>,
    Query(query): Query<FleetsQuery>,
) -> Result<Json<FleetPage>, ApiError> {
    let length = page_length(query.limit, 100)?;
    let mut stored = app.stored_reports(&query.after.unwrap_or_default(), length + 1).await?;
    let next = cut_page(&mut stored, length, |report| report.fleet.name.clone());
    Ok(Json(FleetPage { fleets: app.fleets(stored, true).await?, next }))
}

/// One fleet
///
/// With any option, the tests and intervals are computed for this request. With `mode` the whole
/// report is, and its flags and findings are its own: none is stored, and none alerts.
#[utoipa::path(get, path = "/v1/fleets/{fleet}", operation_id = "get_fleet", tag = "fleets",
    params(("fleet" = String, Path), Options, Focus), responses((status = 200, body = FleetView)))]
pub async fn one(
    State(app): State<Arc<App>>,
    Path(fleet): Path<String>,
    lengths: Lengths,
    Focused(focus, options): Focused<Options>,
) -> Result<Json<FleetView>, ApiError> {
    let options = lengths.over(options, &fleet, &app)?;
    app.focused_fleet(&fleet, focus, options).await.map(Json)
}

#[derive(Serialize, ToSchema)]
pub struct Estimates {
    /// The latest 1,000, oldest first.
    estimates: Vec<PastEstimate>,
}

/// How a fleet's estimates have moved
#[utoipa::path(get, path = "/v1/fleets/{fleet}/estimates", operation_id = "list_estimates", tag = "fleets",
    params(("fleet" = String, Path)), responses((status = 200, body = Estimates)))]
pub async fn estimates(
    State(app): State<Arc<App>>,
    Path(fleet): Path<String>,
) -> Result<Json<Estimates>, ApiError> {
    let fleet = app.fleet_named(&fleet).await?;
    app.query(async {
        let mut tx = app.store.snapshot().await?;
        let estimates = tx.estimates(fleet.id, MOST_ESTIMATES).await?;
        tx.finish(Json(Estimates { estimates })).await
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct UnitsQuery {
    /// `name`, the default, or the worst 1,000 in service by `rate_ratio` or, where the fleet has a
    /// `period`, by `outlook`.
    order: Option<String>,
    /// Only units whose names start so. It needs the order by name.
    prefix: Option<String>,
    /// Only units with this value of an attribute, or in this band: `ATTRIBUTE=VALUE`. It needs the
    /// order by name.
    group: Option<String>,
    /// The `next` of the page before.
    after: Option<String>,
    /// 100 by default, 1,000 at most.
    limit: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub struct UnitPage {
    units: Vec<UnitReport>,
    /// Null on the last page.
    next: Option<String>,
}

/// A fleet's units, without the costly intervals
#[utoipa::path(get, path = "/v1/fleets/{fleet}/units", operation_id = "list_units", tag = "fleets",
    params(("fleet" = String, Path), UnitsQuery), responses((status = 200, body = UnitPage)))]
pub async fn units(
    State(app): State<Arc<App>>,
    Path(fleet): Path<String>,
    Query(query): Query<UnitsQuery>,
) -> Result<Json<UnitPage>, ApiError> {
    let length = page_length(query.limit, 1_000)?;
    let (after, limit) = (query.after.as_deref(), length + 1);
    let order = match (query.order.as_deref(), query.prefix.as_deref(), query.group.as_deref()) {
        (None | Some("name"), prefix, group) => UnitOrder::ByName(
            UnitRange {
                after: after.unwrap_or_default(),
                prefix: prefix.unwrap_or_default(),
                limit,
            },
            group,
        ),
        (Some(order @ ("rate_ratio" | "outlook")), None, None) => {
            let skip = after
                .unwrap_or("0")
                .parse::<u16>()
                .map_err(|_| ApiError::bad_request("after is not the `next` of a page"))?;
            UnitOrder::WorstFirst { by_outlook: order == "outlook", skip: skip.into(), limit }
        }
        _ => {
            return Err(ApiError::bad_request(
                "order must be name or, without a prefix or a group, rate_ratio or outlook",
            ));
        }
    };
    let next_rank = match order {
        UnitOrder::WorstFirst { skip, .. } => Some((skip + length as usize).to_string()),
        UnitOrder::ByName(..) => None,
    };
    let mut units = app.units(app.stored_report(&fleet).await?, order).await?;
    let next =
        cut_page(&mut units, length, |last| next_rank.clone().unwrap_or_else(|| last.unit.clone()));
    Ok(Json(UnitPage { units, next }))
}

/// One unit, with the costly intervals
#[utoipa::path(get, path = "/v1/fleets/{fleet}/units/{unit}", operation_id = "get_unit", tag = "fleets",
    params(("fleet" = String, Path), ("unit" = String, Path), Options), responses((status = 200, body = UnitReport)))]
pub async fn unit(
    State(app): State<Arc<App>>,
    Path((fleet, unit)): Path<(String, String)>,
    lengths: Lengths,
    Query(options): Query<Options>,
) -> Result<Json<UnitReport>, ApiError> {
    let stored = app.stored_report(&fleet).await?;
    let options = lengths.over(options, &fleet, &app)?;
    Ok(Json(app.unit(stored, unit, options).await?.report))
}
