//! A durable Postgres that belongs to one daemon, run from the machine's own binaries.

mod account;
mod binaries;
mod folder;
mod process;
mod server;
mod tuning;

use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use folder::Folder;
use process::Process;
use server::Server;

/// There is no TCP listener: the port only names the socket file.
const PORT: u16 = 5432;
const ROLE: &str = "lemonwatch";
const DATABASE: &str = "postgres";

const FIRST_RESTART_DELAY: Duration = Duration::from_millis(250);
const LONGEST_RESTART_DELAY: Duration = Duration::from_secs(10);

/// A running private Postgres. It is restarted if it dies, and stops when this handle is dropped
/// or the daemon ends in any way.
pub struct PrivatePostgres {
    options: PgConnectOptions,
    stop: oneshot::Sender<()>,
    supervisor: JoinHandle<()>,
}

impl PrivatePostgres {
    /// Starts the database kept in `data_dir`, creating or recovering it as needed, and returns
    /// once it accepts connections. The future may be dropped at any point.
    pub async fn start(data_dir: &Path) -> anyhow::Result<Self> {
        let (server, process) = open(data_dir).await.with_context(|| {
            format!("cannot start the private Postgres in {}", data_dir.display())
        })?;
        let options = options_for(server.folder().socket_dir());
        let (stop, stopped) = oneshot::channel();
        Ok(Self { options, stop, supervisor: tokio::spawn(supervise(server, process, stopped)) })
    }

    /// False when `data_dir` is known to hold no database.
    pub fn may_exist(data_dir: &Path) -> bool {
        data_dir.join(folder::POSTGRES).try_exists().unwrap_or(true)
    }

    /// How to reach the database of the daemon that is running on `data_dir`, if there is one.
    pub fn running(data_dir: &Path) -> Option<PgConnectOptions> {
        folder::live_socket_dir(data_dir).map(|socket_dir| options_for(&socket_dir))
    }

    /// How this process, and no other, reaches the database.
    pub fn connect_options(&self) -> PgConnectOptions {
        self.options.clone()
    }

    /// Stops the database within three seconds. Nothing committed is lost.
    pub async fn stop(self) {
        drop(self.stop);
        if let Err(error) = self.supervisor.await {
            tracing::error!(%error, "the private Postgres was not stopped cleanly");
        }
    }
}

fn options_for(socket_dir: &Path) -> PgConnectOptions {
    PgConnectOptions::new_without_pgpass()
        .socket(socket_dir)
        .port(PORT)
        .username(ROLE)
        .database(DATABASE)
        .ssl_mode(PgSslMode::Disable)
}

async fn open(data_dir: &Path) -> anyhow::Result<(Server, Process)> {
    let server = Server::prepare(Folder::claim(data_dir).await?).await?;
    let mut process = server.launch()?;
    server.await_ready(&mut process).await?;
    Ok((server, process))
}

async fn supervise(server: Server, mut process: Process, stopped: oneshot::Receiver<()>) {
    tokio::select! {
        biased;
        _ = stopped => {}
        () = keep_alive(&server, &mut process) => {}
    }
    process.stop().await;
}

async fn keep_alive(server: &Server, process: &mut Process) {
    loop {
        let status = process.wait().await.map_or_else(|e| e.to_string(), |s| s.to_string());
        tracing::error!(status, "the private Postgres stopped; restarting it");
        let mut delay = FIRST_RESTART_DELAY;
        let mut reported = false;
        while let Err(error) = restart_after(delay, server, process).await {
            delay = (delay * 2).min(LONGEST_RESTART_DELAY);
            // Early failures are routine: the dead server's workers take a moment to leave.
            if delay == LONGEST_RESTART_DELAY && !std::mem::replace(&mut reported, true) {
                let error = format!("{error:#}");
                tracing::error!(error, "the private Postgres does not restart; still trying");
            }
        }
        tracing::info!("the private Postgres is running again");
    }
}

async fn restart_after(
    delay: Duration,
    server: &Server,
    process: &mut Process,
) -> anyhow::Result<()> {
    tokio::time::sleep(delay).await;
    *process = server.launch()?;
    server.await_ready(process).await
}

#[cfg(test)]
mod tests {
    use sqlx::{Connection, PgConnection};

    use super::*;

    #[tokio::test]
    async fn keeps_rows_durably_in_a_deep_and_closed_folder() {
        let closed = tempfile::tempdir().unwrap();
        let owner_only = std::os::unix::fs::PermissionsExt::from_mode(0o700);
        std::fs::set_permissions(closed.path(), owner_only).unwrap();
        let data_dir = closed.path().join("it's a \"long\", name ".repeat(8));

        let postgres = PrivatePostgres::start(&data_dir).await.unwrap();
        let mut connection = PgConnection::connect_with(&postgres.connect_options()).await.unwrap();
        let save = "CREATE TABLE kept AS SELECT concat_ws('/', current_setting('fsync'),
            current_setting('synchronous_commit'), current_setting('server_encoding'),
            current_setting('listen_addresses')) AS settings";
        sqlx::query(save).execute(&mut connection).await.unwrap();
        postgres.stop().await;
        assert!(PrivatePostgres::running(&data_dir).is_none());

        let postgres = PrivatePostgres::start(&data_dir).await.unwrap();
        let from_outside = PrivatePostgres::running(&data_dir).unwrap();
        let mut connection = PgConnection::connect_with(&from_outside).await.unwrap();
        let kept: String = sqlx::query_scalar("SELECT settings FROM kept")
            .fetch_one(&mut connection)
            .await
            .unwrap();
        assert_eq!(kept, "on/on/UTF8/");
        postgres.stop().await;
    }
}
