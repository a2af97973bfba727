//! `import`, against a real daemon and against a server that answers from a script.

use std::fmt::Write as _;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Command;
use std::thread::JoinHandle;

use tempfile::NamedTempFile;

use super::{assert_fit, file_of, outcome};
use crate::support::daemon::{Daemon, lemonwatch};
use crate::support::database::Database;
use crate::support::process::run;
use crate::support::settings::Settings;
use crate::support::wait::wait_for;

fn import(url: &str, file: &NamedTempFile) -> Command {
    let mut command = lemonwatch();
    command.args(["import", "--url", url]).arg(file.path());
    command
}

#[test]
fn an_import_is_safe_to_repeat_and_counts_identical_rows() {
    let database = Database::fresh();
    let daemon = Daemon::start(&Settings::on(&database));
    let file = file_of("Asset;Hours\nA;10,5\nB;40\nA;10,5\nA;70\n");
    let mut command = import(daemon.http.origin(), &file);
    command.args(["--end-age", "100", "--fleet-size", "3", "--fleet", "pumps"]);
    assert_eq!(run(&mut command), "7 stored, 0 duplicates, 0 rejected\n");
    assert_eq!(run(&mut command), "0 stored, 7 duplicates, 0 rejected\n");
    let fleet = wait_for("the fleet's fit", || {
        let reply = daemon.http.get("/v1/fleets/pumps");
        (reply.status == 200).then(|| reply.json()).filter(|fleet| fleet["fit"].is_object())
    });
    assert_fit(&fleet, &[10.5, 10.5, 40.0, 70.0], 3, 100.0);
}

#[test]
fn rejections_are_placed_by_line_across_requests() {
    let database = Database::fresh();
    let daemon = Daemon::start(&Settings::on(&database));
    daemon.post_events(r#"{"id": "taken", "unit": "y", "age": 1}"#);
    // Long names make several requests of few events. Units are sent in order of name.
    let mut rows = "unit,age,mode,id\nz,5000,,taken\n".to_owned();
    for row in 0..10_000 {
        writeln!(rows, "{:0>250},1,{:x>250},", row % 100, "").unwrap();
    }
    let (status, totals, said) = outcome(&mut import(daemon.http.origin(), &file_of(rows)));
    assert_eq!((status, &*totals), (Some(1), "10000 stored, 0 duplicates, 1 rejected\n"), "{said}");
    assert!(said.matches("sent ").count() >= 3, "{said}");
    assert!(said.contains("line 2: id \"taken\" conflicts"), "{said}");
}

#[test]
fn the_token_is_sent_and_never_shown() {
    let database = Database::fresh();
    let daemon = Daemon::start(&Settings::on(&database).set("http.write_token", "right-secret"));
    let file = file_of("unit,age\nA,1\n");
    let command = || import(daemon.http.origin(), &file);
    let (status, _, said) = outcome(command().env("LEMONWATCH_TOKEN", "wrong-secret"));
    assert!(
        status == Some(1) && said.contains("--token-file") && !said.contains("-secret"),
        "{said}"
    );
    assert!(run(command().env("LEMONWATCH_TOKEN", "right-secret")).starts_with("1 stored"));
    let token = file_of("right-secret\n");
    assert!(run(command().arg("--token-file").arg(token.path())).starts_with("0 stored, 1 dup"));
}

/// Answers a request with each status in turn, or hangs up at a 0. Gives back the bodies it read.
fn scripted_server(statuses: &'static [u16]) -> (String, JoinHandle<Vec<String>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let serve = move |&status: &u16| {
        let mut stream = BufReader::new(listener.accept().unwrap().0);
        let head = (&mut stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty());
        let length = |line: String| line.strip_prefix("content-length: ")?.parse::<u64>().ok();
        let (length, mut body) = (head.filter_map(length).sum(), String::new());
        (&mut stream).take(length).read_to_string(&mut body).unwrap();
        if status > 0 {
            let answer = r#"{"stored":1,"duplicates":0,"rejected":[],"error":"as scripted"}"#;
            let head = format!("connection: close\r\ncontent-length: {}", answer.len());
            write!(stream.get_mut(), "HTTP/1.1 {status} -\r\n{head}\r\n\r\n{answer}").unwrap();
        }
        body
    };
    (url, std::thread::spawn(move || statuses.iter().map(serve).collect()))
}

const SENT: &str = "{\"fleet\":\"default\",\"unit\":\"A\",\"type\":\"failure\",\"age\":1.0}\n";

#[test]
fn a_daemon_without_the_routes_for_checking_gets_the_file_with_a_warning() {
    let file = file_of("unit,age\nA,1\n");
    let (status, totals, said) = outcome(&mut import(&scripted_server(&[404, 200]).0, &file));
    assert!(status == Some(0) && totals.starts_with("1 stored"), "{said}");
    assert!(said.contains("warning: the daemon has no /v1/import"), "{said}");
    let (status, _, said) = outcome(import(&scripted_server(&[404]).0, &file).arg("--replace"));
    assert!(status == Some(1) && said.contains("needs a newer daemon"), "{said}");
}

#[test]
fn a_busy_daemon_gets_the_same_request_again() {
    let (url, server) = scripted_server(&[404, 503, 429, 200]);
    assert!(run(&mut import(&url, &file_of("unit,age\nA,1\n"))).starts_with("1 stored"));
    assert_eq!(server.join().unwrap(), ["", SENT, SENT, SENT]);
}

#[test]
fn a_connection_that_breaks_is_explained_or_tried_again() {
    let file = file_of("unit,age\nA,1\n");
    let (url, server) = scripted_server(&[404, 0, 400, 200]);
    assert!(run(&mut import(&url, &file)).starts_with("1 stored"));
    assert_eq!(server.join().unwrap(), ["", SENT, "", SENT]);
    let (status, _, said) = outcome(&mut import(&scripted_server(&[404, 0, 401]).0, &file));
    assert!(status == Some(1) && said.contains("401: as scripted"), "{said}");
}
