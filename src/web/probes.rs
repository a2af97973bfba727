//! `/healthz` and `/readyz`. They need no token.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Serialize;
use utoipa::ToSchema;

use super::App;

#[derive(Serialize, ToSchema)]
pub struct Readiness {
    ready: bool,
    /// `postgres`, and `kafka` where there are brokers: `ok`, or why not.
    dependencies: BTreeMap<&'static str, String>,
}

/// Whether the process is running
#[utoipa::path(get, path = "/healthz", tag = "operations", security(()), responses((status = 200, body = String)))]
pub async fn healthz() -> &'static str {
    "ok\n"
}

/// Whether Postgres and Kafka can be used
#[utoipa::path(get, path = "/readyz", tag = "operations", security(()),
    responses((status = 200, body = Readiness), (status = 503, body = Readiness)))]
pub async fn readyz(State(app): State<Arc<App>>) -> (StatusCode, Json<Readiness>) {
    let troubles: Vec<_> =
        app.telemetry.dependencies().map(|one| (one.name, one.trouble())).collect();
    let ready = troubles.iter().all(|(_, trouble)| trouble.is_none());
    // A cause can name hosts and roles, which is not for callers who have shown no token.
    let describe = |trouble: Option<String>| match trouble {
        None => "ok".into(),
        Some(_) if app.settings.has_tokens() => "unavailable; see the log".into(),
        Some(cause) => cause,
    };
    let dependencies =
        troubles.into_iter().map(|(name, trouble)| (name, describe(trouble))).collect();
    let status = if ready { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    (status, Json(Readiness { ready, dependencies }))
}
