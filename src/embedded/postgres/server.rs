//! Creates the cluster and starts a server on it.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use tokio::time::{Instant, timeout};

use super::account::Account;
use super::folder::Folder;
use super::process::Process;
use super::{PORT, ROLE, binaries, tuning};

const POLL: Duration = Duration::from_millis(20);
const SLOW_START: Duration = Duration::from_secs(5);
/// Replaying several gigabytes of log on a slow disk takes minutes.
const START_LIMIT: Duration = Duration::from_secs(30 * 60);

/// Positions in `postmaster.pid`, from Postgres's `pidfile.h`.
const PID_LINE: usize = 0;
const STATUS_LINE: usize = 7;

/// A complete cluster, with the binaries and the account that can run it.
pub struct Server {
    folder: Folder,
    account: Account,
    binaries: PathBuf,
}

impl Server {
    pub async fn prepare(folder: Folder) -> anyhow::Result<Self> {
        let account = Account::owning(folder.handle()).await?;
        let data_major = data_major(&folder)?;
        let binaries = binaries::find(account, data_major).await?;
        let server = Self { folder, account, binaries };
        if data_major.is_none() {
            server.create_cluster().await?;
        }
        Ok(server)
    }

    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    pub fn launch(&self) -> anyhow::Result<Process> {
        let socket_dir = self.folder.socket_dir().to_string_lossy().replace('"', "\"\"");
        let access = [
            "listen_addresses=".to_owned(),
            format!("port={PORT}"),
            format!("unix_socket_directories=\"{socket_dir}\""),
            "unix_socket_permissions=0700".to_owned(),
        ];
        let settings = access.into_iter().chain(tuning::settings()).map(|s| format!("--{s}"));
        let postgres = self.binaries.join("postgres");
        Process::spawn(self.account, &postgres, self.folder.open_log()?, |command| {
            command.arg("-D").arg(self.folder.cluster()).args(settings)
        })
    }

    pub async fn await_ready(&self, process: &mut Process) -> anyhow::Result<()> {
        let began = Instant::now();
        let mut explained = false;
        while !self.is_ready(process) {
            if let Ok(status) = timeout(POLL, process.wait()).await {
                bail!("Postgres ended ({}); {}", status?, self.folder.log_tail());
            }
            if began.elapsed() > SLOW_START && !std::mem::replace(&mut explained, true) {
                tracing::info!("waiting for the private Postgres to replay its log");
            }
            ensure!(began.elapsed() < START_LIMIT, "Postgres is stuck; {}", self.folder.log_tail());
        }
        Ok(())
    }

    fn is_ready(&self, process: &Process) -> bool {
        self.folder.pid_file_line(PID_LINE) == process.id().map(|id| id.to_string())
            && self.folder.pid_file_line(STATUS_LINE).as_deref() == Some("ready")
    }

    /// The cluster takes its name only when complete, so a half-made one is never mistaken for data.
    async fn create_cluster(&self) -> anyhow::Result<()> {
        tracing::info!("creating the private Postgres");
        let unfinished = self.folder.unfinished_cluster();
        if unfinished.exists() {
            fs::remove_dir_all(&unfinished).context("cannot remove postgres/data.new")?;
        }
        let initdb = self.binaries.join("initdb");
        let mut process =
            Process::spawn(self.account, &initdb, self.folder.open_log()?, |command| {
                command.arg("-D").arg(&unfinished).args(["--username", ROLE]);
                command.args(["--encoding=UTF8", "--locale=C", "--no-instructions"]);
                command.args(["--auth-local=trust", "--auth-host=reject"])
            })?;
        let status = process.wait().await?;
        ensure!(status.success(), "initdb failed ({status}); {}", self.folder.log_tail());
        fs::rename(&unfinished, self.folder.cluster()).context("cannot create postgres/data")?;
        Ok(self.folder.handle().sync_all()?)
    }
}

/// The major version that made the cluster, if there is one.
fn data_major(folder: &Folder) -> anyhow::Result<Option<u32>> {
    match fs::read_to_string(folder.cluster().join("PG_VERSION")) {
        Ok(text) => {
            binaries::major_in(&text).context("postgres/data/PG_VERSION is damaged").map(Some)
        }
        Err(error) if error.kind() == ErrorKind::NotFound && !folder.cluster().exists() => Ok(None),
        Err(error) => Err(error).context("cannot read postgres/data/PG_VERSION"),
    }
}
