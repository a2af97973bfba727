//! The HTML report and the CSV files.

use std::collections::HashMap;
use std::fs;

use serde_json::json;

use super::assert_sound;
use super::browser::Browser;
use super::site::{self, FLEET, LEMON, MODEL, OTHER_LEMON, Site, unit_events};
use crate::support::daemon::{config_file, lemonwatch};
use crate::support::http::escape;
use crate::support::process::run;
use crate::support::settings::Settings;

type Row = HashMap<String, String>;

fn rows(text: &str) -> Vec<Row> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn cells<'a>(rows: &'a [Row], columns: &[&str]) -> Vec<Vec<&'a str>> {
    let of = |row: &'a Row| columns.iter().map(|&column| row[column].as_str()).collect();
    let mut cells: Vec<_> = rows.iter().map(of).collect();
    cells.sort();
    cells
}

#[track_caller]
fn assert_describe_the_fleet(flags: &[Row], units: &[Row]) {
    let guarded = format!("'{OTHER_LEMON}");
    let expected = [
        [FLEET, LEMON, "lemon", "14"],
        [FLEET, LEMON, "replace", "14"],
        [FLEET, &guarded, "lemon", "12"],
        [FLEET, &guarded, "replace", "12"],
    ];
    assert_eq!(cells(flags, &["fleet", "unit", "kind", "failure_count"]), expected);
    let units = cells(units, &["unit", "age", "expected_failures", "flags"]);
    assert_eq!(units.len(), site::UNIT_COUNT);
    assert_eq!(units[1..3], [[&guarded, "1.0", "1.0", "lemon replace"], ["..", "1.0", "1.0", ""]]);
}

#[test]
fn analyze_writes_a_report_that_needs_nothing_else_and_two_tables() {
    let (folder, config) =
        (tempfile::tempdir().unwrap(), config_file(&Settings::default().with(MODEL)));
    let file = |name: &str| folder.path().join(name);
    fs::write(file("events.jsonl"), site::events()).unwrap();
    let analyze = |options: &str| {
        let mut command = lemonwatch();
        command.current_dir(&folder).args(["analyze", "events.jsonl", "--config"]);
        command.arg(config.path()).args(options.split(' '));
        command
    };
    run(&mut analyze("--html report.html --flags-csv flags.csv --units-csv units.csv"));
    let table = |name| rows(&fs::read_to_string(file(name)).unwrap());
    assert_describe_the_fleet(&table("flags.csv"), &table("units.csv"));

    for (options, cause) in [
        ("--html ./events.jsonl", "it is the input"),
        ("--units-csv missing/units.csv", "cannot write missing/units.csv"),
    ] {
        let refused = analyze(options).output().unwrap();
        assert_eq!(refused.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&refused.stderr).contains(cause), "{refused:?}");
    }
    assert_eq!(fs::read_to_string(file("events.jsonl")).unwrap(), site::events());

    let browser = Browser::start();
    browser.become_a_dark_phone();
    browser.open(&format!("file://{}", file("report.html").display()));
    assert_sound(&browser);
    assert_eq!(browser.texts(".flagged-units b"), [LEMON, OTHER_LEMON]);
    let drawn = browser.texts("figure:has(svg) h3");
    let fleet =
        ["Failures against age", "Mean cumulative failures", "Duane plot", "Normal plot of counts"];
    assert_eq!(drawn[..4], fleet);
    assert_eq!(drawn.iter().filter(|title| title.starts_with("Timeline")).count(), 2);
    let outside = "script, [src], [href]:not([href^='#'], [href^='data:'])";
    assert_eq!(browser.texts(outside).len(), 0);
    assert_eq!(browser.errors(), json!([]));
}

#[test]
fn the_daemon_exports_flags_and_every_unit() {
    let site = Site::filled();
    let http = &site.daemon.http;
    let table = |path: &str| rows(&http.get(path).ok().body);
    let id = &site.flags("")[0]["id"];
    http.post(&format!("/v1/flags/{id}/acknowledge"), r#"{"note": "@home"}"#).ok();
    let flags = table("/v1/flags.csv");
    assert_describe_the_fleet(&flags, &table(&format!("/v1/units.csv?fleet={}", escape(FLEET))));
    assert_eq!(cells(&flags, &["status", "note"])[0], ["acknowledged", "'@home"]);

    // More than one part of the stream.
    let names: Vec<_> = (0..2_001).map(|n| format!("{n:04}")).collect();
    site.daemon
        .post_events(String::from_iter(names.iter().map(|unit| unit_events("large", unit, 0))));
    site.wait_for_plots("large");
    assert_eq!(cells(&table("/v1/units.csv?fleet=large"), &["unit"]).concat(), names);
    assert_eq!(table("/v1/flags.csv?fleet=large").len(), 0);
    assert_eq!(http.get("/v1/units.csv?fleet=none").status, 404);
    let described = http.get_json("/openapi.json");
    assert!(
        ["/v1/flags.csv", "/v1/units.csv"].iter().all(|path| described["paths"][path].is_object())
    );
}
