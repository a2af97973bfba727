//! Units that are renewed, or that come back from retirement.

use super::*;

const TWO_REPAIRS: &str = "defaults.warranty_rules.twice.repairs = 2";

fn marks(unit: &str, marks: &[(&str, u32)]) -> String {
    let event = |(kind, age): &(&str, u32)| json!({"unit": unit, "type": kind, "age": age, "id": format!("{unit} {kind} {age}")});
    lines(&Vec::from_iter(marks.iter().map(event)))
}

fn unit(daemon: &Daemon, database: &Database, name: &str) -> Value {
    settled(daemon, database, "default");
    daemon.http.get_json(&format!("/v1/fleets/default/units/{name}"))
}

#[test]
fn a_renewal_clears_flags_and_restarts_the_count_until_it_is_retracted() {
    let (database, settings, mut daemon) = http_daemon(TWO_REPAIRS);
    daemon.post_events(marks("a", &[("failure", 40), ("failure", 100)]));
    wait_eq(|| active_flags(&daemon).len(), 1);
    daemon.post_events(marks("a", &[("renew", 100), ("failure", 130), ("usage", 150)]));
    wait_eq(|| active_flags(&daemon).len(), 0);
    let cleared = "SELECT reason FROM lemonwatch.flag_history WHERE state = 'cleared'";
    assert_eq!(database.column(cleared), ["It was renewed"]);
    assert_eq!(database.column("SELECT age FROM lemonwatch.events WHERE type = 'renew'"), ["100"]);
    let report = unit(&daemon, &database, "a");
    let keys =
        ["age", "failure_count", "renewal_count", "renewed_at_age", "failures_since_renewal"];
    assert_eq!(keys.map(|key| report[key].as_f64().unwrap()), [50.0, 3.0, 1.0, 100.0, 1.0]);
    let page = daemon.http.get("/unit?fleet=default&name=a").ok().body;
    assert!(page.contains("1 failure by age 50 since its renewal"), "{page}");

    daemon.terminate();
    let daemon = Daemon::start(&settings);
    daemon.post_events(r#"{"type": "retract", "target": "a renew 100"}"#);
    wait_eq(|| active_flags(&daemon).len(), 1);
    assert_eq!(unit(&daemon, &database, "a")["age"], 150.0);
    assert!(command(&settings, &["rebuild", "--check"]).contains("0 differed"));
}

#[test]
fn a_renewed_fleet_is_fitted_as_if_each_life_were_a_unit() {
    let (database, settings, daemon) = http_daemon("");
    // Copier 2 goes on under the name of copier 1, and so on. The newest events come first.
    let mut events = paper("copiers");
    let number = |event: &Value| event["unit"].as_str().unwrap().parse::<u32>().unwrap();
    for first in (1..20).step_by(2) {
        let ages = events.iter().filter(|event| number(event) == first);
        let end = ages.map(|event| event["age"].as_f64().unwrap()).fold(0.0, f64::max);
        for event in events.iter_mut().filter(|event| number(event) == first + 1) {
            event["age"] = json!(event["age"].as_f64().unwrap() + end);
            event["unit"] = json!(first.to_string());
        }
        events.push(
            json!({"fleet": "copiers", "unit": first.to_string(), "type": "renew", "age": end}),
        );
    }
    events.reverse();
    events.chunks(7).for_each(|events| drop(daemon.post_events(lines(events))));
    let apart = analyze(&lines(&paper("copiers")), &settings).remove(0);
    let joined = analyze(&lines(&events), &settings).remove(0);
    for report in [detailed(&daemon, &database, "copiers"), joined] {
        assert_eq!([&report["unit_count"], &report["coverage"]["unit_count"]], [10, 10]);
        for key in ["failure_count", "fit", "frailty", "mcf", "laplace"] {
            assert_alike(&report[key], &apart[key], key);
        }
    }
}

#[test]
fn a_start_after_a_retirement_brings_the_unit_and_its_flag_back() {
    let (database, _, daemon) = http_daemon(TWO_REPAIRS);
    daemon.post_events(marks("a", &[("failure", 40), ("failure", 90), ("retire", 100)]));
    daemon.post_events(marks("b", &[("failure", 40), ("failure", 90)]));
    daemon.post_events(r#"{"unit": "b", "type": "retire"}"#);
    assert_eq!(unit(&daemon, &database, "a")["retired"], true);
    daemon.post_events(marks("a", &[("start", 120)]) + &marks("b", &[("start", 120)]));
    wait_eq(|| active_flags(&daemon), flag_set(["default a warranty_rule"]));
    assert_eq!(database.column("SELECT unit FROM lemonwatch.units WHERE retired"), ["b"]);
    let warnings = unit(&daemon, &database, "a")["warning_details"].to_string();
    assert!(!warnings.contains("left_out"), "{warnings}");
}

#[test]
fn calendar_units_age_to_the_date_that_is_set() {
    let database = Database::fresh();
    let settings = Settings::on(&database).with("defaults.clock = 'calendar'");
    let days =
        [("start", 1), ("failure", 3), ("retire", 5), ("renew", 8), ("start", 9), ("failure", 12)];
    let events = days
        .map(|(kind, day)| json!({"unit": "a", "type": kind, "time": format!("2020-01-{day:02}")}));
    for (date, age) in [("2020-01-20", 12.0), ("2020-01-30", 22.0)] {
        let mut daemon = Daemon::listening(&settings, |command| command.args(["--as-of", date]));
        daemon.wait_ready();
        daemon.post_events(lines(&events));
        assert_eq!(unit(&daemon, &database, "a")["age"], age);
        // The second run stores no event, and must still write the report and its detail anew.
        let fleet = || daemon.http.get_json("/v1/fleets/default");
        wait_eq(|| fleet()["current"]["age"].as_f64(), Some(age));
        let detail = "SELECT (as_of AT TIME ZONE 'UTC')::date FROM lemonwatch_data.details";
        wait_eq(|| database.column(detail), vec![date.to_owned()]);
        let refitted = daemon.metrics().value("lemonwatch_fleet_refit_timestamp_seconds", &[]);
        assert!(refitted.unwrap() > 1.6e9, "alerts keep the host's time");
        assert!(daemon.terminate().success());
    }
}
