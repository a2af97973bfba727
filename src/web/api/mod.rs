//! The JSON API, and its description.

mod comparison;
mod events;
mod exports;
mod findings;
mod flags;
mod fleets;
mod import;
mod rejected;
mod verdicts;

use std::sync::Arc;

use axum::routing::{get, post};
use axum::{Json, Router};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{ContentBuilder, Ref, ResponseBuilder};
use utoipa::{Modify, OpenApi};

pub use self::rejected::RejectedMessage;
use super::error::ApiError;
use super::{App, metrics, probes};

pub fn routes() -> Router<Arc<App>> {
    Router::new()
        .route("/v1/events", post(events::store))
        .route("/v1/import/fleets", get(import::fleets))
        .route("/v1/import/units", get(import::units))
        .route("/v1/import/search", post(import::search))
        .route("/v1/import/replace", post(import::replace))
        .route("/v1/fleets", get(fleets::list))
        .route("/v1/fleets/{fleet}", get(fleets::one))
        .route("/v1/fleets/{fleet}/estimates", get(fleets::estimates))
        .route("/v1/fleets/{fleet}/units", get(fleets::units))
        .route("/v1/fleets/{fleet}/units/{unit}", get(fleets::unit))
        .route("/v1/comparison", get(comparison::compare))
        .route("/v1/flags", get(flags::list))
        .route("/v1/flags/history", get(flags::history))
        .route("/v1/flags/{id}/acknowledge", post(flags::acknowledge))
        .route("/v1/flags/{id}/dismiss", post(flags::dismiss))
        .route("/v1/findings", get(findings::list))
        .route("/v1/findings/history", get(findings::history))
        .route("/v1/findings/{id}/acknowledge", post(findings::acknowledge))
        .route("/v1/findings/{id}/dismiss", post(findings::dismiss))
        .route("/v1/flags.csv", get(exports::flags))
        .route("/v1/units.csv", get(exports::units))
        .route("/v1/rejected", get(rejected::list).delete(rejected::prune))
        .route("/v1/rejected/replay", post(rejected::replay))
        .route("/v1/rejected/{id}", get(rejected::one))
        .route("/openapi.json", get(async || Json(Description::openapi())))
}

#[derive(OpenApi)]
#[openapi(
    info(title = "lemonwatch"),
    paths(
        events::store, fleets::list, fleets::one, fleets::estimates, fleets::units, fleets::unit,
        comparison::compare, flags::list, flags::history, flags::acknowledge, flags::dismiss,
        findings::list, findings::history, findings::acknowledge, findings::dismiss,
        import::fleets, import::units, import::search, import::replace,
        rejected::list, rejected::prune, rejected::replay, rejected::one,
        exports::flags, exports::units, metrics::metrics, probes::healthz, probes::readyz,
    ),
    components(schemas(ApiError)),
    security((), ("token" = [])),
    modifiers(&Shared),
)]
struct Description;

/// What every route has in common: the token, and the form of an error.
struct Shared;

impl Modify for Shared {
    fn modify(&self, api: &mut utoipa::openapi::OpenApi) {
        let token = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
        api.components.get_or_insert_default().add_security_scheme("token", token);
        let body = ContentBuilder::new().schema(Some(Ref::from_schema_name("Error"))).build();
        let error = ResponseBuilder::new()
            .description("An error")
            .content("application/json", body)
            .build();
        for path in api.paths.paths.values_mut() {
            for operation in [&mut path.get, &mut path.post, &mut path.delete].into_iter().flatten()
            {
                operation.responses.responses.insert("default".into(), error.clone().into());
            }
        }
    }
}
