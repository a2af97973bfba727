//! The cases of `tests/it/edges.rs`, as they reach the daemon.

use super::*;
use crate::edges::{KNOWN_CLASSES, log_of_repairs, warning};

const CALENDAR: &str = "defaults.clock = 'calendar'\nmonitor.as_of = 2024-12-31\n";

fn import(daemon: &Daemon, file: &str, options: &[&str]) -> String {
    let file = project_file(&format!("tests/fixtures/edges/{file}"));
    run(lemonwatch().args(["import", "--url", daemon.http.origin()]).arg(file).args(options))
}

fn dated(unit: &str, kind: &str, time: &str) -> Value {
    json!({ "unit": unit, "type": kind, "time": time })
}

#[test]
fn rules_count_days_by_the_calendar_and_downtime_once() {
    let rules = "defaults.warranty_rules.three = { repairs = 3, within_days = 90 }\n\
        defaults.warranty_rules.down.days_out_of_service = 30";
    let (database, settings, daemon) = http_daemon(&format!("{CALENDAR}{rules}"));
    import(&daemon, "overlap.csv", &[]);
    import(&daemon, "clock-change.csv", &["--time-zone", "Europe/Berlin"]);
    for (unit, last) in [("in", "2024-11-13T00:00-05:00"), ("out", "2024-11-13T00:30-05:00")] {
        let failures = ["2024-09-01T12:00-04:00", "2024-10-01T12:00-04:00", last];
        daemon.post_events(lines(&failures.map(|time| dated(unit, "failure", time))));
        daemon.post_events(lines(&[dated(unit, "start", "2024-08-15T00:00-04:00")]));
    }
    settled(&daemon, &database, "default");
    let flags = ["default A warranty_rule", "default B warranty_rule", "default in warranty_rule"];
    wait_eq(|| active_flags(&daemon), flag_set(flags));
    // The same instant under another offset is the same event.
    let again = daemon.post_events(lines(&[dated("in", "start", "2024-08-15T04:00Z")]));
    assert_eq!(again["duplicates"], 1);
    assert!(command(&settings, &["rebuild", "--check"]).contains("0 differed"));
}

#[test]
fn an_end_with_only_a_date_holds_whichever_arrives_first() {
    let (database, settings, daemon) = http_daemon(CALENDAR);
    let marks =
        [("start", "2024-01-01"), ("end", "2024-03-01"), ("failure", "2024-03-01T22:00-08:00")];
    for (unit, order) in [("a", [0, 1, 2]), ("b", [0, 2, 1]), ("c", [2, 1, 0])] {
        for (kind, time) in order.map(|at| marks[at]) {
            daemon.post_events(lines(&[dated(unit, kind, time)]));
        }
        settled(&daemon, &database, "default");
        assert_eq!(daemon.http.get_json(&format!("/v1/fleets/default/units/{unit}"))["age"], 61.25);
    }
    assert!(command(&settings, &["rebuild", "--check"]).contains("0 differed"));
}

#[test]
fn the_report_withholds_what_the_file_would() {
    let toml = "fleets.dated.clock = 'calendar'\nmonitor.as_of = 2024-01-01\ndefaults.period = 500";
    let (database, _, daemon) = http_daemon(toml);
    import(&daemon, "no-start.csv", &["--fleet", "dated"]);
    import(&daemon, "rounding.csv", &["--fleet", "rounded"]);
    import(&daemon, "late-failure.csv", &["--fleet", "late"]);
    import(&daemon, "inspections.csv", &["--fleet", "counted", "--end-age", "2000"]);
    let [dated, rounded, late, counted] =
        ["dated", "rounded", "late", "counted"].map(|fleet| detailed(&daemon, &database, fleet));
    assert_eq!(dated["current"]["age"], 730.0);
    assert_eq!(warning(&dated, "units_without_start").unwrap()["facts"]["unit_count"], 2);
    let last = &rounded["mcf"][1];
    assert_eq!(json!([last["age"], last["at_risk"], last["mean"]]), json!([0.3, 3, 1.0]));
    assert!(late["planning"]["failures"].is_null());
    assert!(late["cautions"].to_string().contains("no forecast"));
    assert!(counted["wear"].is_null() && warning(&counted, "counts_for_spans").is_some());
    assert!(daemon.http.get_json("/v1/fleets/counted/units/A")["shape"].is_null());
}

#[test]
fn flags_are_in_doubt_until_the_quiet_units_arrive() {
    let (database, _, daemon) = http_daemon(KNOWN_CLASSES);
    let doubted = "SELECT count(*) FILTER (WHERE reason LIKE '%In doubt%') || ' of ' || count(*)
        FROM lemonwatch.flags WHERE kind = 'lemon'";
    daemon.post_events(log_of_repairs());
    wait_eq(|| database.column(doubted), vec!["4 of 4".to_owned()]);
    assert_eq!(
        settled(&daemon, &database, "default")["warning_details"][0]["code"],
        "failures_only"
    );
    assert!(daemon.http.get("/fleet?name=default").body.contains("seem to list failures only"));

    let quiet = (64..100).map(|unit| json!({ "unit": unit, "type": "usage", "age": 1000 }));
    daemon.post_events(lines(&Vec::from_iter(quiet)));
    wait_eq(|| database.column(doubted), vec!["0 of 4".to_owned()]);
    assert_eq!(warning(&settled(&daemon, &database, "default"), "failures_only"), None);
}
