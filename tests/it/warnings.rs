//! One warning, as each kind of user meets it.

use lemonwatch::{Fleet, Options};
use serde_json::{Value, json};
use tempfile::tempdir;

use crate::support::daemon::{Daemon, lemonwatch};
use crate::support::database::Database;
use crate::support::process::run_with_input;
use crate::support::settings::Settings;
use crate::support::wait::wait_for;

const CODE: &str = "ends_at_failures";
const SENTENCE: &str = "no unit is observed past its last failure; unless observation really \
    stopped there, the fleet looks worse than it is: add each unit's present age (`usage` or `end` \
    events, or --end-age) and any missing units that never failed (--fleet-size)";

/// Failures alone, with no present ages.
fn events() -> String {
    let failures = [("a", 3), ("a", 8), ("a", 20), ("b", 5), ("b", 14), ("c", 9), ("c", 17)];
    failures.map(|(unit, age)| format!("{}\n", json!({ "unit": unit, "age": age }))).concat()
}

/// Checks what is the same on every surface.
#[track_caller]
fn remedy(report: &Value) -> &str {
    let lengths = ["warnings", "warning_details"].map(|key| report[key].as_array().unwrap().len());
    assert_eq!(lengths[0], lengths[1]);
    assert_eq!(report["warning_details"][0]["code"], "failures_only");
    assert_eq!([&report["warnings"][1], &report["cautions"][1]], [SENTENCE; 2]);
    let warning = &report["warning_details"][1];
    assert_eq!(
        json!([warning["code"], warning["facts"], warning["caution"]]),
        json!([CODE, { "every_unit": true }, true])
    );
    warning["remedy"].as_str().unwrap()
}

#[track_caller]
fn assert_plain(page: &str) {
    assert!(page.contains("No unit is observed past its last failure"));
    assert!(page.contains("present age to the records") && !page.contains("--end-age"));
}

#[test]
fn analyze_names_options_and_its_page_does_not() {
    let folder = tempdir().unwrap();
    let page = folder.path().join("report.html");
    let mut analyze = lemonwatch();
    analyze.args(["analyze", "-", "--json", "--html"]).arg(&page);
    let printed = run_with_input(&mut analyze, events());
    let report: Value = serde_json::from_str(&printed).unwrap();
    assert!(remedy(&report["fleets"][0]).contains("--end-age"));
    assert_plain(&std::fs::read_to_string(page).unwrap());
}

#[test]
fn the_library_names_its_functions() {
    let mut fleet = Fleet::new("default");
    events().lines().for_each(|event| fleet.add_event(event).unwrap());
    let report = fleet.report(&Options::default()).unwrap();
    assert!(remedy(&json!(report)).contains("`add_unit`"));
    assert_eq!(report.warning_details[1].code(), CODE);
}

#[test]
fn the_api_names_events_and_the_fleets_page_does_not() {
    let database = Database::fresh();
    let daemon = Daemon::start(&Settings::on(&database));
    daemon.post_events(events());
    let report = wait_for("the whole report", || {
        let report = serde_json::from_str::<Value>(&daemon.http.get("/v1/fleets/default").body);
        report.ok().filter(|report| report["coverage"]["failure_count"] == 7)
    });
    assert!(remedy(&report).starts_with("Send a `usage` or `end` event"));
    assert_plain(&daemon.http.get("/fleet?name=default").body);
}
