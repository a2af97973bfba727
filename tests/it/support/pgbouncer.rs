//! PgBouncer in transaction mode, in front of a test's database.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use super::database::Database;
use super::process::Process;
use super::{free_port, is_root};

pub struct PgBouncer {
    url: String,
    _process: Process,
    _dir: TempDir,
}

impl PgBouncer {
    pub fn in_front_of(database: &Database) -> Self {
        let (server, port) = (database.options(), free_port());
        let (user, password) = (server.get_username(), database.password());
        let dir = tempfile::tempdir().unwrap();
        let (config, users) = (dir.path().join("pgbouncer.ini"), dir.path().join("users.txt"));
        fs::write(&users, format!("\"{user}\" \"{password}\"\n")).unwrap();
        // Few server connections, handed out in turn, so that reliance on a session soon shows.
        let text = format!(
            "[databases]\n\
             pooled = host=127.0.0.1 port={} dbname={}\n\
             [pgbouncer]\n\
             listen_addr = 127.0.0.1\n\
             listen_port = {port}\n\
             unix_socket_dir =\n\
             auth_type = scram-sha-256\n\
             auth_file = {}\n\
             pool_mode = transaction\n\
             default_pool_size = 4\n\
             server_round_robin = 1\n",
            server.get_port(),
            server.get_database().unwrap(),
            users.display(),
        );
        fs::write(&config, text).unwrap();

        let mut command = Command::new("pgbouncer");
        if is_root() {
            command.args(["--user", "nobody"]);
        }
        let mut process = Process::spawn(command.arg(config));
        process.wait_for_log("process up");
        let url = format!("postgres://{user}:{password}@127.0.0.1:{port}/pooled");
        Self { url, _process: process, _dir: dir }
    }

    pub fn url(&self) -> &str {
        &self.url
    }
}
