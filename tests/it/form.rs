//! Incidents, outlooks and the stories of units, in `analyze`.

use std::fs;

use serde_json::Value;

use crate::support::daemon::lemonwatch;
use crate::support::process::run;
use crate::support::project_file;

const TRUCKS: &str = "tests/fixtures/exports/forty-trucks.csv";

fn trucks(arguments: &[&str]) -> String {
    run(lemonwatch().arg("analyze").arg(project_file(TRUCKS)).args(arguments))
}

fn report(arguments: &[&str]) -> Value {
    let json = trucks(&[&["--json"], arguments].concat());
    serde_json::from_str::<Value>(&json).unwrap()["fleets"][0].take()
}

#[test]
fn a_likely_unit_has_its_flag_or_the_reason_why_not() {
    let report = report(&[]);
    let mut likely = Vec::new();
    for unit in report["units"].as_array().unwrap() {
        // The fleet shows no bad class, so there is no chance of being in one.
        assert!(unit["lemon_probability"].is_null());
        let is_likely = unit["bad_actor_probability"].as_f64() >= Some(0.5);
        let is_flagged = !unit["flags"].as_array().unwrap().is_empty();
        assert_eq!(unit["why_not_flagged"].is_string(), is_likely && !is_flagged, "{unit}");
        likely.extend(is_likely.then(|| unit["failure_count"].as_u64().unwrap()));
    }
    assert!(likely.contains(&20) && likely.contains(&16), "{likely:?}");

    let page = tempfile::NamedTempFile::new().unwrap();
    trucks(&["--html", page.path().to_str().unwrap()]);
    let page = fs::read_to_string(page.path()).unwrap();
    assert!(!page.contains("likely a lemon") && page.contains("likely a bad actor"));
}

#[test]
fn outlooks_add_up_to_the_forecast_and_reach_the_text_and_the_table() {
    let table = tempfile::NamedTempFile::new().unwrap();
    let report = report(&["--period", "20000", "--units-csv", table.path().to_str().unwrap()]);
    let units = report["units"].as_array().unwrap();
    let figure = |unit: &Value, key: &str| unit["outlook"][key].as_f64().unwrap();
    let total: f64 = units.iter().map(|unit| figure(unit, "expected")).sum();
    let forecast = report["planning"]["failures"]["expected"].as_f64().unwrap();
    assert!((total / forecast - 1.0).abs() < 1e-9);
    for unit in units {
        // No mixture of Poisson counts fails more surely than one of the same mean.
        let most = 1.0 - (-figure(unit, "expected")).exp();
        assert!((most / 2.0..=most).contains(&figure(unit, "probability")), "{unit}");
    }
    let table = fs::read_to_string(table.path()).unwrap();
    let cells = |row: usize| table.lines().nth(row).unwrap().split(',');
    let (_, cell) = cells(0).zip(cells(1)).find(|(key, _)| *key == "outlook_expected").unwrap();
    assert_eq!(cell.parse(), Ok(figure(&units[0], "expected")));
    let text = trucks(&["--period", "20000"]);
    let first = text.split("Expected to fail most in that period:\n").nth(1).unwrap();
    assert!(["T-19", "T-7"].iter().any(|unit| first.lines().next().unwrap().contains(unit)));
}

#[test]
fn a_duration_is_refused_where_units_age_by_usage() {
    let mut command = lemonwatch();
    command
        .arg("analyze")
        .arg(project_file(TRUCKS))
        .env("LEMONWATCH_DEFAULTS_INCIDENT_WINDOW", "2h");
    let refusal = command.output().unwrap();
    let cause = String::from_utf8_lossy(&refusal.stderr);
    assert!(
        !refusal.status.success() && cause.contains("incident_window is a duration"),
        "{cause}"
    );
}
