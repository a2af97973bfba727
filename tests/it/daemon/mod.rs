//! `serve`, against Postgres and Apache Kafka.

mod attributes;
mod causes;
mod copies;
mod edges;
mod envelopes;
mod events;
mod faults;
mod findings;
mod flags;
mod form;
mod imports;
mod kafka;
mod modes;
mod outages;
mod papers;
mod postgres;
mod renewals;
mod security;
mod surges;

use std::collections::{BTreeSet, HashSet};
use std::io::Write;

use serde_json::{Value, json};

use crate::support::daemon::{Daemon, config_file, lemonwatch};
use crate::support::database::Database;
use crate::support::http::escape;
use crate::support::kafka::{Kafka, Topic};
use crate::support::process::run;
use crate::support::project_file;
use crate::support::settings::Settings;
use crate::support::wait::{wait_eq, wait_for};

/// A database, two topics, and the settings that join them.
struct Rig {
    database: Database,
    events: Topic,
    flags: Topic,
    settings: Settings,
}

impl Rig {
    fn new() -> Self {
        Self::on(Database::fresh(), &Kafka::shared(), 3)
    }

    fn on(database: Database, kafka: &Kafka, partitions: i32) -> Self {
        let (events, flags) = (kafka.topic(partitions), kafka.topic(2));
        let settings = Settings::on(&database).kafka(&events, &flags);
        Self { database, events, flags, settings }
    }

    fn with(self, toml: &str) -> Self {
        Self { settings: self.settings.with(toml), ..self }
    }

    #[track_caller]
    fn wait_for_events(&self, count: usize) {
        wait_eq(|| self.database.value::<usize>("SELECT count(*) FROM lemonwatch.events"), count);
    }
}

/// A daemon that takes events over HTTP alone.
fn http_daemon(toml: &str) -> (Database, Settings, Daemon) {
    let database = Database::fresh();
    let settings = Settings::on(&database).with(toml);
    let daemon = Daemon::start(&settings);
    (database, settings, daemon)
}

/// A paper's table as events with ids.
fn paper(name: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(project_file(&format!("examples/data/{name}.csv"))).unwrap();
    let event = |(row, line): (usize, &str)| {
        let cells: Vec<_> = line.split(',').collect();
        let (age, prior) = (
            cells[2].parse::<f64>().unwrap(),
            cells.get(3).and_then(|cell| cell.parse::<u32>().ok()),
        );
        json!({"fleet": name, "unit": cells[0], "type": cells[1], "age": age, "prior_failures": prior, "id": row})
    };
    text.lines().skip(1).enumerate().map(event).collect()
}

fn failure(id: impl ToString) -> String {
    json!({"unit": "a", "age": 1, "id": id.to_string()}).to_string()
}

fn lines(events: &[impl ToString]) -> String {
    events.iter().map(|event| event.to_string() + "\n").collect()
}

/// The events of `lemonwatch simulate`, one a line.
fn simulate(arguments: &str) -> String {
    run(lemonwatch().arg("simulate").args(arguments.split(' ')))
}

/// The fleets that `analyze` reports on these JSON Lines.
fn analyze(events: &str, settings: &Settings) -> Vec<Value> {
    let mut file = tempfile::NamedTempFile::with_suffix(".jsonl").unwrap();
    file.write_all(events.as_bytes()).unwrap();
    let config = config_file(settings);
    let report = run(lemonwatch()
        .args(["analyze", "--json", "--config"])
        .arg(config.path())
        .arg(file.path()));
    serde_json::from_value(serde_json::from_str::<Value>(&report).unwrap()["fleets"].take())
        .unwrap()
}

/// Runs a command that works on the daemon's database.
fn command(settings: &Settings, arguments: &[&str]) -> String {
    run(lemonwatch().args(arguments).arg("--config").arg(config_file(settings).path()))
}

/// The fleet, once every stored event has been refitted.
#[track_caller]
fn settled(daemon: &Daemon, database: &Database, fleet: &str) -> Value {
    wait_eq(|| database.value::<u32>("SELECT count(*) FROM lemonwatch_data.changes"), 0);
    daemon.http.get_json(&format!("/v1/fleets/{}", escape(fleet)))
}

/// The fleet, once its background statistics are up to date too.
#[track_caller]
fn detailed(daemon: &Daemon, database: &Database, fleet: &str) -> Value {
    let behind =
        "SELECT count(*) FROM lemonwatch_data.reports r LEFT JOIN lemonwatch_data.details d
        USING (fleet) WHERE d.version IS DISTINCT FROM r.version";
    settled(daemon, database, fleet);
    wait_eq(|| database.value::<u32>(behind), 0);
    settled(daemon, database, fleet)
}

/// "fleet unit kind" for each flag.
type Flags = BTreeSet<String>;

fn flag_name(flag: &Value) -> String {
    ["fleet", "unit", "kind"].map(|key| flag[key].as_str().unwrap()).join(" ")
}

fn flag_set<const N: usize>(names: [&str; N]) -> Flags {
    names.map(String::from).into()
}

fn active_flags(daemon: &Daemon) -> Flags {
    let (mut flags, mut after) = (Flags::new(), json!(0));
    while !after.is_null() {
        let mut page = daemon.http.get_json(&format!("/v1/flags?limit=1000&after={after}"));
        flags.extend(page["flags"].as_array().unwrap().iter().map(flag_name));
        after = page["next"].take();
    }
    flags
}

/// The flags that stand after reading the topic by id. Each change must follow from the one before.
fn replay(topic: &Topic) -> Flags {
    let (mut flags, mut seen) = (Flags::new(), HashSet::new());
    for change in topic.read_json().iter().filter(|change| seen.insert(change["id"].to_string())) {
        match change["state"].as_str().unwrap() {
            "raised" => assert!(flags.insert(flag_name(change)), "raised twice: {change}"),
            "cleared" => assert!(flags.remove(&flag_name(change)), "cleared unraised: {change}"),
            "moved" => {
                let mut before = change.clone();
                before["kind"] = change["previous_kind"].clone();
                assert!(flags.remove(&flag_name(&before)), "moved unraised: {change}");
                assert!(flags.insert(flag_name(change)), "moved onto another: {change}");
            }
            other => panic!("the state {other}"),
        }
    }
    flags
}

#[track_caller]
fn wait_for_metric(daemon: &Daemon, name: &str, labels: &[(&str, &str)], expected: f64) {
    wait_eq(|| daemon.metrics().value(&format!("lemonwatch_{name}"), labels), Some(expected));
}

#[track_caller]
fn wait_for_unready(daemon: &Daemon, dependency: &str) -> String {
    wait_for("/readyz to name the cause", || {
        let reply = daemon.http.get("/readyz");
        let cause = reply.json()["dependencies"][dependency].as_str()?.to_owned();
        (reply.status == 503 && cause != "ok" && cause != "connecting").then_some(cause)
    })
}

#[track_caller]
fn assert_near(actual: &Value, expected: f64, tolerance: f64) {
    let is_near =
        actual.as_f64().is_some_and(|actual| (actual / expected - 1.0).abs() <= tolerance);
    assert!(is_near, "{actual} is not within {tolerance:e} of {expected}");
}

/// Asserts that two reports have the same keys and text, and nearly the same numbers.
#[track_caller]
fn assert_alike(actual: &Value, expected: &Value, place: &str) {
    match (actual, expected) {
        (Value::Object(actual), Value::Object(expected)) if actual.keys().eq(expected.keys()) => {
            for (key, value) in expected {
                assert_alike(&actual[key], value, &format!("{place}.{key}"));
            }
        }
        (Value::Array(actual), Value::Array(expected)) if actual.len() == expected.len() => {
            actual.iter().zip(expected).for_each(|(a, b)| assert_alike(a, b, place));
        }
        (Value::Number(a), Value::Number(b)) => {
            let (a, b) = (a.as_f64().unwrap(), b.as_f64().unwrap());
            assert!((a - b).abs() <= 1e-5 * b.abs() + 1e-9, "{place}: {a} is not {b}");
        }
        _ => assert_eq!(actual, expected, "{place}"),
    }
}
