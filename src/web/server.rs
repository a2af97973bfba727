//! Connections. axum's own loop bounds neither their number nor the wait for a request's headers.

use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::{App, router};

/// Below the usual limit of 1,024 open files, so that clients cannot starve the database and Kafka.
const CONNECTIONS: usize = 512;
const HEADER_TIMEOUT: Duration = Duration::from_secs(20);
/// How long the requests in progress get after a stop.
const DRAIN: Duration = Duration::from_secs(3);
const LINGER: Duration = Duration::from_secs(2);

/// Serves until `stop`.
pub async fn serve(listener: TcpListener, app: App, stop: CancellationToken) {
    let (router, mut connections) = (router(Arc::new(app)), JoinSet::new());
    loop {
        tokio::select! {
            () = stop.cancelled() => break,
            Some(_) = connections.join_next() => {}
            accepted = listener.accept(), if connections.len() < CONNECTIONS => match accepted {
                Ok((stream, _)) => drop(connections.spawn(converse(stream, router.clone(), stop.clone()))),
                Err(error) => {
                    tracing::debug!(%error, "cannot accept a connection");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            },
        }
    }
    drop(listener);
    let _ = tokio::time::timeout(DRAIN, async { while connections.join_next().await.is_some() {} })
        .await;
}

/// An error here is the client's: it went away or does not speak HTTP.
async fn converse(mut stream: TcpStream, router: axum::Router, stop: CancellationToken) {
    let _ = stream.set_nodelay(true);
    {
        let mut builder = http1::Builder::new();
        builder.timer(TokioTimer::new()).header_read_timeout(HEADER_TIMEOUT).max_buf_size(64 << 10);
        let connection =
            builder.serve_connection(TokioIo::new(&mut stream), TowerToHyperService::new(router));
        let mut connection = std::pin::pin!(connection);
        if stop.run_until_cancelled(connection.as_mut()).await.is_none() {
            connection.as_mut().graceful_shutdown();
            let _ = connection.await;
            return;
        }
    }
    // Closing on a client that is still sending a refused body would reset the connection, and the
    // client would never read why it was refused.
    let _ = stream.shutdown().await;
    let discard =
        async { while stream.read(&mut [0; 16 << 10]).await.is_ok_and(|length| length > 0) {} };
    let _ = tokio::time::timeout(LINGER, Box::pin(discard)).await;
}
