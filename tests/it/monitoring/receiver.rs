//! A webhook that keeps what Alertmanager delivers.

use std::sync::{Arc, Mutex};

use axum::http::Uri;
use axum::{Json, Router};
use serde_json::Value;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

pub struct Receiver {
    pub address: String,
    deliveries: Arc<Mutex<Vec<(Uri, Value)>>>,
    _runtime: Runtime,
}

impl Receiver {
    pub fn start() -> Self {
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let deliveries = Arc::<Mutex<Vec<_>>>::default();
        let kept = Arc::clone(&deliveries);
        let keep = move |uri: Uri, Json(body): Json<Value>| async move {
            kept.lock().unwrap().push((uri, body));
        };
        runtime.spawn(axum::serve(listener, Router::new().fallback(keep)).into_future());
        Self { address, deliveries, _runtime: runtime }
    }

    /// The first alert of this name that was delivered to `path`.
    pub fn alert(&self, path: &str, name: &str) -> Option<Value> {
        let deliveries = self.deliveries.lock().unwrap();
        let bodies = deliveries.iter().filter(|(uri, _)| uri.path() == path);
        let mut alerts = bodies.flat_map(|(_, body)| body["alerts"].as_array().unwrap());
        alerts.find(|alert| alert["labels"]["alertname"] == name).cloned()
    }
}
