//! The data folder and its locks.
//!
//! ```text
//! lemonwatch.lock   locked by the daemon alone
//! postgres.log
//! postgres/         mode 0700; locked by the daemon and every Postgres process together
//!   .s.PGSQL.5432   the socket
//!   data/           the cluster; `data.new/` until it is complete
//! ```

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io::Write;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use rustix::fs::OFlags;
use rustix::io::FdFlags;
use rustix::process::{Pid, Signal};
use tokio::net::UnixStream;
use tokio::time::{Instant, sleep};

use super::PORT;

pub const POSTGRES: &str = "postgres";
const OPEN_FILES: &str = "/proc/self/fd";
/// `sun_path` holds 104 bytes on the BSDs and 108 on Linux.
const LONGEST_SOCKET_PATH: usize = 103;
const LONGEST_LOG: u64 = 8 << 20;
const LOG_TAIL_LINES: usize = 5;

const POLL: Duration = Duration::from_millis(25);
/// A daemon that was killed a moment ago may not have let go yet.
const DAEMON_LOCK_PATIENCE: Duration = Duration::from_secs(1);
const ORPHAN_GRACE: Duration = Duration::from_secs(3);
const ORPHAN_PATIENCE: Duration = Duration::from_secs(60);

/// A data folder that no other daemon, and no Postgres of an earlier daemon, is using.
pub struct Folder {
    handle: File,
    /// The way to `postgres/` for this process and its children. On Linux it leads through the
    /// inherited `handle`, so it is short enough for a socket however deep the folder lies, and
    /// open to an unprivileged Postgres even beneath a closed folder such as `/root`.
    path: PathBuf,
    log: PathBuf,
    _daemon_lock: File,
}

impl Folder {
    pub async fn claim(data_dir: &Path) -> anyhow::Result<Self> {
        let data_dir = std::path::absolute(data_dir)?;
        let real_path = data_dir.join(POSTGRES);
        let created = DirBuilder::new().recursive(true).mode(0o700).create(&real_path);
        created.context("cannot create the folder; choose another with --data-dir")?;
        let daemon_lock = lock_out_other_daemons(&data_dir).await?;

        let handle = open_inheritable(&real_path)
            .with_context(|| format!("cannot open {}", real_path.display()))?;
        // The socket asks for no password, so this mode is what keeps other users out.
        rustix::fs::fchmod(&handle, rustix::fs::Mode::RWXU)
            .with_context(|| format!("{} belongs to another user", real_path.display()))?;
        let path = path_through(&handle).unwrap_or(real_path);
        let folder =
            Self { handle, path, log: data_dir.join("postgres.log"), _daemon_lock: daemon_lock };
        ensure!(
            folder.socket().as_os_str().len() <= LONGEST_SOCKET_PATH,
            "the path is too long for a socket; choose a shorter one with --data-dir"
        );
        folder.outlast_orphans().await?;
        folder.remove_stale_pid_files();
        Ok(folder)
    }

    /// The open `postgres/` folder.
    pub fn handle(&self) -> &File {
        &self.handle
    }

    pub fn socket_dir(&self) -> &Path {
        &self.path
    }

    pub fn cluster(&self) -> PathBuf {
        self.path.join("data")
    }

    pub fn unfinished_cluster(&self) -> PathBuf {
        self.path.join("data.new")
    }

    /// Line `index` of the file in which Postgres states its process id, folder and status.
    pub fn pid_file_line(&self, index: usize) -> Option<String> {
        let text = fs::read_to_string(self.pid_file()).ok()?;
        Some(text.lines().nth(index)?.trim().to_owned())
    }

    /// Opens the log for appending, emptied first if it has grown large.
    pub fn open_log(&self) -> anyhow::Result<File> {
        let log = open_private(&self.log, OpenOptions::new().append(true))?;
        if log.metadata()?.len() > LONGEST_LOG {
            log.set_len(0)?;
        }
        Ok(log)
    }

    /// The log's last lines, for an error message.
    pub fn log_tail(&self) -> String {
        let bytes = fs::read(&self.log).unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        let lines: Vec<_> = text.lines().filter(|line| !line.is_empty()).collect();
        let tail = &lines[lines.len().saturating_sub(LOG_TAIL_LINES)..];
        format!("{} ends:\n  {}", self.log.display(), tail.join("\n  "))
    }

    fn pid_file(&self) -> PathBuf {
        self.cluster().join("postmaster.pid")
    }

    fn socket(&self) -> PathBuf {
        socket_in(&self.path)
    }

    /// Waits for the processes of a killed daemon to end. They inherited its lock on the folder.
    async fn outlast_orphans(&self) -> anyhow::Result<()> {
        if lock_within(&self.handle, ORPHAN_GRACE).await? {
            return Ok(());
        }
        tracing::warn!("stopping a private Postgres that an earlier daemon left running");
        if let Some(orphan) = self.socket_listener().await {
            let _ = rustix::process::kill_process(orphan, Signal::QUIT);
            let _ = rustix::process::kill_process(orphan, Signal::CONT);
        }
        ensure!(
            lock_within(&self.handle, ORPHAN_PATIENCE).await?,
            "a Postgres process of an earlier daemon is still using the folder; end it first"
        );
        Ok(())
    }

    /// The kernel says who listens. The id in a pid file may have passed to another process.
    async fn socket_listener(&self) -> Option<Pid> {
        let stream = UnixStream::connect(self.socket()).await.ok()?;
        Pid::from_raw(stream.peer_cred().ok()?.pid()?)
    }

    /// Postgres will not start while the id in its pid file is in use, and after a reboot or in a
    /// new container it often is. Our lock proves that a server started by a daemon is gone. One
    /// started by hand names the real path, and is left for Postgres to judge.
    fn remove_stale_pid_files(&self) {
        if self.pid_file_line(1).is_some_and(|cluster| cluster.starts_with(OPEN_FILES)) {
            let _ = fs::remove_file(self.socket().with_added_extension("lock"));
            let _ = fs::remove_file(self.pid_file());
        }
    }
}

/// A path to the folder of the socket on which the Postgres of `data_dir` listens, if it does.
pub fn live_socket_dir(data_dir: &Path) -> Option<PathBuf> {
    let real_path = std::path::absolute(data_dir.join(POSTGRES)).ok()?;
    let handle = File::open(&real_path).ok()?;
    let path = path_through(&handle).unwrap_or(real_path);
    std::os::unix::net::UnixStream::connect(socket_in(&path)).ok()?;
    // The path leads through the handle, so that stays open until the command ends.
    std::mem::forget(handle);
    Some(path)
}

fn path_through(handle: &File) -> Option<PathBuf> {
    let path = Path::new(OPEN_FILES).join(handle.as_raw_fd().to_string());
    path.is_dir().then_some(path)
}

fn socket_in(folder: &Path) -> PathBuf {
    folder.join(format!(".s.PGSQL.{PORT}"))
}

async fn lock_out_other_daemons(data_dir: &Path) -> anyhow::Result<File> {
    let path = data_dir.join("lemonwatch.lock");
    let mut lock = open_private(&path, OpenOptions::new().write(true))?;
    if !lock_within(&lock, DAEMON_LOCK_PATIENCE).await? {
        bail!(
            "another lemonwatch (process {}) is using this folder; stop it, or choose another \
             folder with --data-dir",
            fs::read_to_string(&path).unwrap_or_default().trim()
        );
    }
    lock.set_len(0)?;
    writeln!(lock, "{}", std::process::id())?;
    Ok(lock)
}

async fn lock_within(file: &File, patience: Duration) -> anyhow::Result<bool> {
    let deadline = Instant::now() + patience;
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(true),
            Err(TryLockError::WouldBlock) if Instant::now() < deadline => sleep(POLL).await,
            Err(TryLockError::WouldBlock) => return Ok(false),
            Err(TryLockError::Error(error)) => return Err(error).context("cannot lock the folder"),
        }
    }
}

fn open_private(path: &Path, options: &mut OpenOptions) -> anyhow::Result<File> {
    let no_follow = OFlags::NOFOLLOW.bits().cast_signed();
    let file = options.create(true).mode(0o600).custom_flags(no_follow).open(path);
    file.with_context(|| format!("cannot write {}", path.display()))
}

/// Opens a folder so that children inherit it, above the descriptors 0 to 9 that a shell may use.
fn open_inheritable(path: &Path) -> std::io::Result<File> {
    let descriptor = rustix::io::fcntl_dupfd_cloexec(File::open(path)?, 10)?;
    rustix::io::fcntl_setfd(&descriptor, FdFlags::empty())?;
    Ok(descriptor.into())
}
