//! The Postgres and Kafka that all tests share, and a test's own, which it may stop and kill.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use tempfile::TempDir;

use super::database::Database;
use super::kafka::Kafka;
use super::process::run;
use super::project_file;

/// One of the variables that describe the shared servers; `scripts/servers env` lists them.
#[track_caller]
pub fn shared(variable: &str) -> String {
    std::env::var(variable).unwrap_or_else(|_| {
        panic!("{variable} is not set: run the tests with scripts/test, or see scripts/servers")
    })
}

#[derive(Clone, Copy)]
pub enum Server {
    Postgres,
    Kafka,
}

/// Servers that belong to one test. They keep their data and ports from one start to the next,
/// and are killed when this is dropped.
pub struct OwnServers {
    dir: TempDir,
}

impl OwnServers {
    /// Starts `servers`. Kafka takes some seconds, so ask only for what the test disturbs.
    pub fn with(servers: &[Server]) -> Self {
        // After an interruption, scripts/test finds the folder by this prefix.
        let dir = tempfile::Builder::new().prefix("servers-").tempdir().unwrap();
        fs::set_permissions(&dir, Permissions::from_mode(0o711)).unwrap();
        let own = Self { dir };
        servers.iter().for_each(|&server| own.start(server));
        own
    }

    /// Returns once the server is ready.
    pub fn start(&self, server: Server) {
        self.control("start", server);
    }

    pub fn stop(&self, server: Server) {
        self.control("stop", server);
    }

    /// SIGKILL for Kafka, an immediate shutdown for Postgres.
    pub fn kill(&self, server: Server) {
        self.control("kill", server);
    }

    pub fn database(&self) -> Database {
        Database::on(&self.variable("postgres.env", "TEST_POSTGRES_URL"))
    }

    pub fn kafka(&self) -> Kafka {
        Kafka::at(&self.variable("kafka.env", "TEST_KAFKA_BROKERS"))
    }

    fn variable(&self, file: &str, name: &str) -> String {
        let text = fs::read_to_string(self.dir.path().join(file)).expect("it was never started");
        text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('=')).unwrap().into()
    }

    fn control(&self, action: &str, server: Server) {
        let name = match server {
            Server::Postgres => "postgres",
            Server::Kafka => "kafka",
        };
        run(&mut self.script(action, name));
    }

    fn script(&self, action: &str, server: &str) -> Command {
        let mut command = Command::new(project_file("scripts/servers"));
        command.args([action, server]).arg(self.dir.path());
        command
    }
}

impl Drop for OwnServers {
    fn drop(&mut self) {
        let _ = self.script("kill", "all").status();
    }
}
