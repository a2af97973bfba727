//! Prometheus and Alertmanager on the shipped settings, with other addresses and shorter waits.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::receiver::Receiver;
use crate::support::daemon::Daemon;
use crate::support::http::{Http, escape};
use crate::support::process::Process;
use crate::support::{free_port, project_file};

pub struct Alertmanager {
    address: String,
    _process: Process,
    _dir: TempDir,
}

impl Alertmanager {
    pub fn delivering_to(receiver: &Receiver) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let edits = [("127.0.0.1:5001", &*receiver.address), ("group_wait: 30s", "group_wait: 0s")];
        let config = adapt("config/alertmanager/alertmanager.yml", &edits, &dir);
        let debian_name = "prometheus-alertmanager";
        let on_debian = Command::new(debian_name).arg("--version").output().is_ok();
        let mut command = Command::new(if on_debian { debian_name } else { "alertmanager" });
        command.arg("--config.file").arg(config).arg("--storage.path").arg(dir.path());
        let (process, address) = serve(command.arg("--cluster.listen-address="));
        Self { address, _process: process, _dir: dir }
    }
}

pub struct Prometheus {
    http: Http,
    _process: Process,
    _dir: TempDir,
}

impl Prometheus {
    pub fn scraping(daemon: &Daemon, alertmanager: Option<&Alertmanager>) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let alertmanagers = format!("{:?}", Vec::from_iter(alertmanager.map(|am| &am.address)));
        let edits = [
            ("127.0.0.1:9477", daemon.http.origin().trim_start_matches("http://")),
            (r#"["127.0.0.1:9093"]"#, &alertmanagers),
            ("15s", "1s"),
        ];
        let config = adapt("config/prometheus/prometheus.yml", &edits, &dir);
        adapt("config/prometheus/lemonwatch.rules.yml", &[], &dir);
        let mut command = Command::new("prometheus");
        command.arg("--config.file").arg(config).arg("--rules.alert.resend-delay=1s");
        let (process, address) = serve(command.arg("--storage.tsdb.path").arg(dir.path()));
        Self { http: Http::new(&format!("http://{address}")), _process: process, _dir: dir }
    }

    /// The value now of each series that `query` gives.
    pub fn values(&self, query: &str) -> Vec<f64> {
        let answer = self.http.get_json(&format!("/api/v1/query?query={}", escape(query)));
        let series = answer["data"]["result"].as_array().unwrap().iter();
        series.map(|series| series["value"][1].as_str().unwrap().parse().unwrap()).collect()
    }
}

/// Copies a shipped file into `dir`, with every edit made.
fn adapt(path: &str, edits: &[(&str, &str)], dir: &TempDir) -> PathBuf {
    let source = project_file(path);
    let mut text = fs::read_to_string(&source).unwrap();
    for (from, to) in edits {
        assert!(text.contains(from), "{path} no longer holds {from}");
        text = text.replace(from, to);
    }
    let copy = dir.path().join(source.file_name().unwrap());
    fs::write(&copy, text).unwrap();
    copy
}

/// Starts a server of the Prometheus family on loopback, and gives its address once it is ready.
fn serve(command: &mut Command) -> (Process, String) {
    let address = format!("127.0.0.1:{}", free_port());
    let mut process = Process::spawn(command.args(["--web.listen-address", &address]));
    process.wait_for_log("Listening on");
    let http = Http::new(&format!("http://{address}"));
    process.wait_for("being ready", |_| {
        http.try_send("GET", "/-/ready", None).ok().filter(|reply| reply.status == 200)
    });
    (process, address)
}
