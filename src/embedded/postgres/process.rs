//! A child process that cannot outlive the daemon.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use anyhow::Context;
use rustix::process::{Pid, Signal};
use tokio::process::{Child, ChildStdin, Command};

use super::account::Account;

/// Becomes the program, and leaves behind a watcher that interrupts it when standard input closes.
/// The kernel closes that pipe however the daemon ends, SIGKILL included.
const TETHER: &str = r#"exec 3<&0 </dev/null; (read -r _ <&3; kill -s INT 0) & exec "$@" 3<&-"#;

/// Postgres's fast shutdown, its immediate shutdown (the next start replays the log), and the end.
const ESCALATION: [(Signal, Duration); 3] = [
    (Signal::INT, Duration::from_millis(2200)),
    (Signal::QUIT, Duration::from_millis(600)),
    (Signal::KILL, Duration::from_millis(200)),
];

/// A running program, interrupted when this is dropped.
pub struct Process {
    child: Child,
    _tether: Option<ChildStdin>,
}

impl Process {
    /// Starts `program` with the arguments that `configure` adds, and its output in `log`.
    pub fn spawn(
        account: Account,
        program: &Path,
        log: File,
        configure: impl FnOnce(&mut Command) -> &mut Command,
    ) -> anyhow::Result<Self> {
        let mut command = account.command("/bin/sh");
        configure(command.args(["-c", TETHER, "sh"]).arg(program));
        // Its own process group keeps it from the terminal's Ctrl-C while the daemon still writes.
        command.process_group(0).stdin(Stdio::piped()).stdout(log.try_clone()?).stderr(log);
        let mut child =
            command.spawn().with_context(|| format!("cannot run {}", program.display()))?;
        // Held apart because `Child::wait` would close it.
        let tether = child.stdin.take();
        Ok(Self { child, _tether: tether })
    }

    /// The process id, until the process has been seen to end.
    pub fn id(&self) -> Option<u32> {
        self.child.id()
    }

    pub async fn wait(&mut self) -> io::Result<ExitStatus> {
        self.child.wait().await
    }

    pub async fn stop(mut self) {
        for (signal, patience) in ESCALATION {
            let Some(pid) = self.id().and_then(|id| Pid::from_raw(id.cast_signed())) else {
                return;
            };
            let _ = rustix::process::kill_process(pid, signal);
            let _ = tokio::time::timeout(patience, self.wait()).await;
        }
    }
}
