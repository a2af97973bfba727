//! Ordinary files whose numbers are easy to get wrong. Each right value is derived beside its test.

use std::fmt::Write;

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::support::daemon::lemonwatch;
use crate::support::process::{run, run_with_input};
use crate::support::project_file;

fn text(arguments: &str) -> String {
    let folder = project_file("tests/fixtures/edges");
    run(lemonwatch().current_dir(folder).arg("analyze").args(arguments.split(' ')))
}

fn fleet(json: &str) -> Value {
    serde_json::from_str::<Value>(json).unwrap()["fleets"][0].take()
}

fn report(arguments: &str) -> Value {
    fleet(&text(&format!("{arguments} --json")))
}

fn of_table(table: &str, arguments: &str) -> String {
    run_with_input(lemonwatch().args(arguments.split(' ')), table)
}

pub fn warning<'a>(report: &'a Value, code: &str) -> Option<&'a Value> {
    report["warning_details"].as_array().unwrap().iter().find(|warning| warning["code"] == code)
}

fn flagged(report: &Value) -> Vec<&str> {
    let units = report["units"].as_array().unwrap().iter();
    units.filter(|unit| unit["flags"] != json!([])).map(|u| u["unit"].as_str().unwrap()).collect()
}

#[track_caller]
fn assert_close(actual: &Value, expected: f64) {
    let is_close = actual.as_f64().is_some_and(|actual| (actual / expected - 1.0).abs() < 1e-6);
    assert!(is_close, "{actual} is not {expected}");
}

/// The maximum-likelihood beta of units that were all observed to `end`.
fn beta(ages: &[f64], end: f64) -> f64 {
    ages.len() as f64 / ages.iter().map(|age| (end / age).ln()).sum::<f64>()
}

#[test]
fn units_without_a_start_have_no_part_in_the_mean_age_or_the_forecast() {
    let report = report("no-start.csv --as-of 2024-01-01 --period 100");
    // Two units have 7 failures by day 730, so the intensity there is 3.5 beta / 730: once in 56.2.
    let beta = beta(&[379.0, 546.0, 657.0, 708.0, 428.0, 587.0, 693.0], 730.0);
    assert_eq!(report["current"]["age"], 730.0);
    assert_close(&report["current"]["mtbf"], 730.0 / (3.5 * beta));
    assert_close(
        &report["planning"]["failures"]["expected"],
        7.0 * ((830.0 / 730_f64).powf(beta) - 1.0),
    );
    assert_eq!(warning(&report, "units_without_start").unwrap()["facts"]["unit_count"], 2);
    let outlooks = report["units"].as_array().unwrap().iter().map(|u| u["outlook"].is_object());
    assert_eq!(Vec::from_iter(outlooks), [true, true, false, false]);

    let advised = self::report("no-start.csv --as-of 2024-01-01 --in-service 2022-01-01");
    assert_close(&advised["current"]["mtbf"], 730.0 / (1.75 * beta));
    assert_eq!(warning(&advised, "units_without_start"), None);
}

#[test]
fn overlapping_downtime_counts_once() {
    assert_eq!(flagged(&report("overlap.csv --config overlap.toml --as-of 2024-03-20")), [""; 0]);
    // The 15 days from 2 March lie within the 16 from 1 March.
    let folder = tempdir().unwrap();
    let config = folder.path().join("one-day.toml");
    std::fs::write(&config, "defaults.warranty_rules.any.days_out_of_service = 1").unwrap();
    let report = report(&format!("overlap.csv --as-of 2024-03-20 --config {}", config.display()));
    assert_eq!(report["units"][0]["flags"][0]["evidence"]["total"], 16.0);

    let table = std::fs::read_to_string(project_file("tests/fixtures/edges/overlap.csv")).unwrap();
    let one_mode = fleet(&of_table(&table.replace("gearbox", "brakes"), "analyze - --json"));
    assert_eq!(one_mode["modes"][0]["downtime_hours"], 384.0 + 24.0);
}

#[test]
fn day_90_is_within_90_days_in_every_zone() {
    for zone in ["UTC", "Europe/Berlin", "Europe/London", "America/Los_Angeles", "Australia/Sydney"]
    {
        let arguments = "clock-change.csv --config clock-change.toml --as-of 2025-01-01";
        assert_eq!(
            flagged(&report(&format!("{arguments} --time-zone {zone}"))),
            ["A", "B"],
            "{zone}"
        );
    }
}

#[test]
fn an_end_with_only_a_date_follows_that_days_failure() {
    // 1 March is day 60. Both units stop at 14:00 on it, and beta is 3.76.
    let end = 60.0 + 14.0 / 24.0;
    let beta = beta(&[31.0 + 10.0 / 24.0, end, 40.0 + 9.0 / 24.0, end], end);
    for zone in ["UTC", "Europe/Berlin", "America/Los_Angeles", "Asia/Kathmandu"] {
        let report = report(&format!("same-day.csv --as-of 2024-12-31 --time-zone {zone}"));
        assert_close(&report["units"][1]["age"], end);
        assert_close(&report["fit"]["beta"], beta);
    }
    assert_close(&report("same-day.csv --end-age 100")["units"][1]["age"], end);
}

#[test]
fn ages_that_differ_by_rounding_make_one_step() {
    let report = report("rounding.csv");
    let steps = report["mcf"].as_array().unwrap().iter();
    let steps = steps.map(|step| json!([step["age"], step["at_risk"], step["mean"]]));
    assert_eq!(Vec::from_iter(steps), [json!([0.1, 3, 1.0 / 3.0]), json!([0.3, 3, 1.0])]);
    // Thirds have no short decimal.
    let thirds = "unit,type,age\nA,failure,0.33333333333333337\nB,end,0.3333333333333333\n";
    assert_eq!(fleet(&of_table(thirds, "analyze - --json"))["mcf"][0]["at_risk"], 2);
}

#[test]
fn one_failure_supports_no_plan() {
    let arguments = "late-failure.csv --period 900 --mission 10 --overhaul-cost 5 --repair-cost 1";
    let (report, text) = (report(arguments), text(arguments));
    let unit = &report["units"][0];
    for key in ["failures", "cost", "mission_reliability", "overhaul"] {
        assert!(report["planning"][key].is_null() && unit["detail"]["planning"][key].is_null());
    }
    assert!(unit["outlook"].is_null());
    assert!(text.contains("no forecast: it needs at least 2 failures"), "{text}");
}

#[test]
fn counts_for_a_span_give_no_trend() {
    let arguments = "inspections.csv --end-age 2000 --period 500";
    let (report, text) = (report(arguments), text(arguments));
    assert!(text.contains("look like counts for a span") && !text.contains("speed up"), "{text}");
    for key in ["shape", "wear", "laplace", "current", "planning"] {
        assert!(report[key].is_null(), "{key}");
    }
    assert!(report["units"][0]["shape"].is_null());
    assert_eq!(report["mcf"][3]["mean"], 12.0);
}

/// Of 100 units with a record of 1,000 hours, 60 fail once or twice and 4 a dozen times. Each
/// repair is closed an hour later.
pub fn log_of_repairs() -> String {
    let mut rows = String::new();
    for unit in 0..64_u32 {
        let failures = if unit < 4 { 12 } else { 1 + unit % 2 };
        for failure in 0..failures {
            let part = 990 / failures;
            let age = 1 + failure * part + (unit * 379 + failure * 53) % part;
            for (kind, age) in [("failure", age), ("usage", age + 1)] {
                let mode = ["seal", "motor"][failure as usize % 2];
                let event = json!({ "unit": unit, "type": kind, "age": age, "mode": mode });
                writeln!(rows, "{event}").unwrap();
            }
        }
    }
    rows
}

/// The two classes of that log, so that its flags need no further evidence.
pub const KNOWN_CLASSES: &str = "[defaults.model]\nlambda_conforming = 0.001\n\
    lambda_nonconforming = 0.012\nbeta = 1\nshare = 0.04\n";

#[test]
fn a_log_of_failures_alone_says_so_first_and_in_every_flag_and_forecast() {
    let folder = tempdir().unwrap();
    let [config, page, flags] = ["c.toml", "r.html", "f.csv"].map(|name| folder.path().join(name));
    std::fs::write(&config, KNOWN_CLASSES).unwrap();
    let analyze = |more: &str| {
        of_table(
            &log_of_repairs(),
            &format!("analyze - --period 100 --config {} {more}", config.display()),
        )
    };
    let text = analyze(&format!("--html {} --flags-csv {}", page.display(), flags.display()));
    let lines = Vec::from_iter(text.lines());
    assert!(lines[0].contains("failures only") && lines[1].contains("all 64 units"), "{text}");
    assert!(["--roster", "--fleet-size", "--end-age"].iter().all(|name| lines[1].contains(name)));
    let page = std::fs::read_to_string(page).unwrap();
    assert!(page.find("list failures only").unwrap() < page.find("In doubt").unwrap());
    assert!(page.contains("That is in doubt"));
    let flags = std::fs::read_to_string(flags).unwrap();
    assert!(flags.lines().count() > 4 && flags.lines().skip(1).all(|row| row.contains("In doubt")));
    assert!(analyze("--mode motor").lines().next().unwrap().contains("failures only"));
    let backtest = of_table(&log_of_repairs(), "backtest -");
    assert!(backtest.lines().nth(1).unwrap().contains("failures only"), "{backtest}");

    for (options, has_present_ages) in [
        ("--json", Some(false)),
        ("--json --end-age 1000", Some(true)),
        ("--json --end-age 1000 --fleet-size 100", None),
    ] {
        let report = fleet(&analyze(options));
        let doubt = warning(&report, "failures_only");
        assert_eq!(doubt.and_then(|w| w["facts"]["has_present_ages"].as_bool()), has_present_ages);
        let mark = json!(has_present_ages.map(|_| true));
        assert_eq!(report["planning"]["failures_only"], mark, "{options}");
        assert_eq!(report["units"][0]["flags"][0]["kind"], "lemon");
        assert_eq!(report["units"][0]["flags"][0]["evidence"]["failures_only"], mark);
    }
}

#[test]
fn a_whole_record_in_which_every_unit_has_failed_is_not_doubted() {
    for name in ["copiers", "three-systems", "generator"] {
        let report = report(&format!("../../../examples/data/{name}.csv"));
        assert_eq!(warning(&report, "failures_only"), None, "{name}");
    }
}
