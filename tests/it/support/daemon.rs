//! The built `lemonwatch`, run as a user runs it.

use std::ffi::OsStr;
use std::ops::{Deref, DerefMut};
use std::process::Command;

use serde_json::Value;
use tempfile::NamedTempFile;

use super::http::Http;
use super::metrics::Metrics;
use super::process::Process;
use super::settings::Settings;

pub const BINARY: &str = env!("CARGO_BIN_EXE_lemonwatch");

/// The `lemonwatch` command, free of any settings in the developer's environment.
pub fn lemonwatch() -> Command {
    without_settings(BINARY)
}

pub fn without_settings(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if name == "DATABASE_URL" || name.to_string_lossy().starts_with("LEMONWATCH_") {
            command.env_remove(name);
        }
    }
    command
}

/// A daemon that is listening. Its log and signals are those of the [`Process`] it dereferences to.
pub struct Daemon {
    process: Process,
    pub http: Http,
    _config: Option<NamedTempFile>,
}

impl Daemon {
    /// Runs `serve` on a free port and waits until it is ready.
    #[track_caller]
    pub fn start(settings: &Settings) -> Self {
        let mut daemon = Self::listening(settings, |command| command);
        daemon.wait_ready();
        daemon
    }

    /// Runs `serve` with what `adjust` adds, and waits only until it listens.
    #[track_caller]
    pub fn listening(
        settings: &Settings,
        adjust: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Self {
        let config = config_file(settings);
        let mut command = lemonwatch();
        command.args(["serve", "--listen", "127.0.0.1:0", "--config"]).arg(config.path());
        let Self { process, http, .. } = Self::from_command(adjust(&mut command));
        Self { process, http, _config: Some(config) }
    }

    /// Runs any command that serves, such as `demo`, and waits until it listens.
    #[track_caller]
    pub fn from_command(command: &mut Command) -> Self {
        let mut process = Process::spawn(command);
        let http = process.wait_for("announcing its address", |process| {
            let stdout = process.stdout();
            let announced = stdout.split_once("lemonwatch is listening on ")?.1;
            Some(Http::new(announced.split_once('\n')?.0))
        });
        Self { process, http, _config: None }
    }

    #[track_caller]
    pub fn wait_ready(&mut self) {
        let http = &self.http;
        self.process.wait_for("being ready", |_| {
            http.try_send("GET", "/readyz", None).ok().filter(|reply| reply.status == 200)
        });
    }

    /// Posts events as JSON or JSON Lines, and returns the answer, which must have status 200.
    #[track_caller]
    pub fn post_events(&self, events: impl AsRef<[u8]>) -> Value {
        self.http.post("/v1/events", events).ok().json()
    }

    #[track_caller]
    pub fn metrics(&self) -> Metrics {
        Metrics::parse(&self.http.get("/metrics").ok().body)
    }
}

impl Deref for Daemon {
    type Target = Process;

    fn deref(&self) -> &Process {
        &self.process
    }
}

impl DerefMut for Daemon {
    fn deref_mut(&mut self) -> &mut Process {
        &mut self.process
    }
}

/// `settings` as a file, for `--config`.
pub fn config_file(settings: &Settings) -> NamedTempFile {
    let file = NamedTempFile::with_suffix(".toml").unwrap();
    std::fs::write(&file, settings.to_toml()).unwrap();
    file
}
