//! The API, the pages and the metrics.

mod access;
mod api;
mod error;
mod extract;
mod metrics;
mod pages;
mod probes;
mod reads;
mod server;
mod settings;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub use self::api::RejectedMessage;
use self::error::ApiError;
pub use self::server::serve;
pub use self::settings::{HttpSettings, parse_address};
use crate::event::limits;
use crate::ingest::Ingest;
use crate::monitor::gauges::FleetGauges;
use crate::store::{self, Store};
use crate::telemetry::Telemetry;
use crate::time_source::TimeSource;

const REQUEST_TIMEOUT: Duration = Duration::from_secs(60);
/// How long a request waits for its turn before it is told to come back.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(10);

/// What the handlers share.
pub struct App {
    store: Arc<Store>,
    ingest: Arc<Ingest>,
    gauges: Arc<FleetGauges>,
    telemetry: Arc<Telemetry>,
    time: Arc<dyn TimeSource>,
    settings: HttpSettings,
    reads: Gate,
    /// For whatever runs statistics, or reads a whole fleet.
    costly: Gate,
    writes: Gate,
    /// Counts the bytes of request bodies that are in memory.
    bodies: Gate,
}

impl App {
    pub fn new(
        store: Arc<Store>,
        ingest: Arc<Ingest>,
        gauges: Arc<FleetGauges>,
        telemetry: Arc<Telemetry>,
        time: Arc<dyn TimeSource>,
        settings: HttpSettings,
    ) -> Self {
        let (reads, costly, writes) = (Gate::new(4), Gate::new(2), Gate::new(3));
        let bodies = Gate::new(2 * limits::REQUEST_BYTES);
        Self { store, ingest, gauges, telemetry, time, settings, reads, costly, writes, bodies }
    }

    /// Runs a short piece of database work.
    async fn query<T>(&self, work: impl Future<Output = store::Result<T>>) -> Result<T, ApiError> {
        let _turn = self.reads.enter(1).await?;
        Ok(self.store.attempt(work).await?)
    }

    /// Runs work that computes between its waits on a thread of its own. It keeps its place in
    /// `gate` until it ends, even when the client has gone.
    async fn offload<T, F>(
        self: &Arc<Self>,
        gate: &Gate,
        work: impl FnOnce(Arc<Self>) -> F + Send + 'static,
    ) -> Result<T, ApiError>
    where
        T: Send + 'static,
        F: Future<Output = Result<T, ApiError>>,
    {
        let (turn, app, runtime) = (gate.enter(1).await?, self.clone(), Handle::current());
        let finished = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            runtime.block_on(work(app))
        });
        finished.await.map_err(|_| {
            ApiError::new(StatusCode::INTERNAL_SERVER_ERROR, "the request failed; see the log")
        })?
    }
}

/// A bound on how much of something goes on at once.
struct Gate(Arc<Semaphore>);

impl Gate {
    fn new(places: usize) -> Self {
        Self(Arc::new(Semaphore::new(places)))
    }

    async fn enter(&self, places: u32) -> Result<OwnedSemaphorePermit, ApiError> {
        let entered =
            tokio::time::timeout(QUEUE_TIMEOUT, self.0.clone().acquire_many_owned(places)).await;
        let busy = || {
            ApiError::new(
                StatusCode::TOO_MANY_REQUESTS,
                "too many such requests are running; try again",
            )
        };
        entered.map_err(|_| busy())?.map_err(|_| busy())
    }
}

fn router(app: Arc<App>) -> Router {
    Router::new()
        .merge(api::routes())
        .merge(pages::routes())
        .route("/metrics", get(metrics::metrics))
        .fallback(async || ApiError::not_found("there is no such route; /openapi.json lists them"))
        .method_not_allowed_fallback(async || {
            ApiError::new(StatusCode::METHOD_NOT_ALLOWED, "this route does not take that method")
        })
        .layer(middleware::from_fn_with_state(app.clone(), access::guard))
        .route("/healthz", get(probes::healthz))
        .route("/readyz", get(probes::readyz))
        .layer(middleware::from_fn(bound_and_harden))
        .layer(middleware::from_fn(pages::errors_as_pages))
        .with_state(app)
}

async fn bound_and_harden(request: Request, next: Next) -> Response {
    const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; \
        img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";
    let mut response =
        tokio::time::timeout(REQUEST_TIMEOUT, next.run(request)).await.unwrap_or_else(|_| {
            ApiError::new(
                StatusCode::GATEWAY_TIMEOUT,
                "the request ran past the limit of 60 s; it is safe to repeat",
            )
            .into_response()
        });
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
