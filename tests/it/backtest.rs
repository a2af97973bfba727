//! `backtest` and `simulate`.

use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::tempdir;

use crate::support::daemon::{config_file, lemonwatch};
use crate::support::kafka::Kafka;
use crate::support::process::{run, run_with_input};
use crate::support::settings::Settings;

const WARRANTY: &str = "[defaults.warranty]\nhorizon = 4\nrepair_cost = 10\nreplacement_cost = 240";
/// Under it the fixed-k rule replaces a unit whose 4th failure comes before age 0.683.
const KNOWN: &str = "[defaults.model]
    lambda_conforming = 2
    lambda_nonconforming = 10
    beta = 1
    share = 0.05";

fn backtest_text(settings: &[&str], options: &[&str], events: &str) -> String {
    let config =
        config_file(&settings.iter().fold(Settings::default(), |all, text| all.with(text)));
    let mut command = lemonwatch();
    run_with_input(
        command.args(["backtest", "-", "--config"]).arg(config.path()).args(options),
        events,
    )
}

fn backtest(settings: &[&str], events: &str) -> Value {
    serde_json::from_str(&backtest_text(settings, &["--json"], events)).unwrap()
}

fn simulate(options: &str) -> Command {
    let mut command = lemonwatch();
    command.arg("simulate").args(options.split_whitespace());
    command
}

/// A unit that is unlucky early, and a lemon with a last failure past the horizon.
fn two_units() -> String {
    let lemon = (1..=41).map(|n| format!("lemon,failure,{}\n", f64::from(n) / 10.0));
    let unlucky = [0.1, 0.2, 0.3, 0.6, 3.0].map(|age| format!("unlucky,failure,{age}\n"));
    format!("unit,type,age\nunlucky,end,4\n{}", lemon.rev().chain(unlucky).collect::<String>())
}

#[test]
fn backtest_totals_repairs_and_replacements_up_to_the_horizon() {
    let report = backtest(&[WARRANTY, KNOWN], &two_units());
    let policies = &report["fleets"][0]["policies"];
    assert_eq!(policies["never"], json!({"cost": 450.0, "replaced": 0, "repairs": 45}));
    assert_eq!(policies["fixed_k"], json!({"cost": 560.0, "replaced": 2, "repairs": 8}));
    assert_eq!(policies["optimal"]["replaced"], 1);
    assert!(policies["optimal"]["cost"].as_f64().unwrap() < 450.0);
    let text = backtest_text(&[WARRANTY, KNOWN], &[], &two_units());
    let row = text.lines().find(|line| line.contains("fixed_k")).unwrap();
    assert_eq!(row.split_whitespace().collect::<Vec<_>>(), ["fixed_k", "560", "-110", "8", "2"]);
}

#[test]
fn backtest_replays_a_calendar_clock_by_date() {
    let failures = (1..=20).map(|hour| format!("a,failure,2024-03-01T{hour:02}:00:00Z\n"));
    let events =
        format!("unit,type,time\n{}a,start,2024-03-01T00:00:00Z\n", failures.collect::<String>());
    let report = backtest(&["defaults.clock = 'calendar'", WARRANTY, KNOWN], &events);
    let fixed_k = &report["fleets"][0]["policies"]["fixed_k"];
    assert_eq!(*fixed_k, json!({"cost": 280.0, "replaced": 1, "repairs": 4}));
}

#[test]
fn what_happens_later_changes_no_earlier_decision() {
    let options = "--units 800 --lambda 2 --beta 1 --ratio 10 --min-end-age 4 --readings 0";
    let past = run(&mut simulate(options));
    // Ten thousand failures past the horizon would bend any fit that saw them.
    let later = r#"{"fleet":"simulated","unit":"1","age":4.5,"count":10000}"#;
    let [before, after] = [past.clone(), past + later].map(|events| backtest(&[WARRANTY], &events));
    assert!(before["fleets"][0]["policies"]["optimal"]["replaced"].as_u64().unwrap() > 20);
    assert_eq!(before["fleets"][0]["policies"], after["fleets"][0]["policies"]);
}

#[test]
fn backtest_says_why_it_has_nothing_to_compare() {
    let report = backtest(&[WARRANTY], "unit,type,age\na,failure,1\na,end,2\n");
    let warnings = report["fleets"][0]["warnings"].to_string();
    assert!(warnings.contains("no plan") && warnings.contains("before the horizon"), "{warnings}");
    assert!(warnings.contains("no track record"), "{warnings}");
}

#[test]
fn backtest_gives_the_track_record_of_analyze_with_no_settings() {
    let events = run(&mut simulate("--units 400"));
    let output = |command: &[&str]| run_with_input(lemonwatch().args(command), &events);
    let [replayed, analysed] = ["backtest", "analyze"].map(|command| {
        output(&[command, "-", "--json"]).parse::<Value>().unwrap()["fleets"][0].take()
    });
    assert_eq!(replayed["policies"], Value::Null);
    assert_eq!(replayed["track_record"], analysed["track_record"]);
    let lemons = &replayed["track_record"]["flags"][0];
    assert!(lemons["kind"] == "lemon" && lemons["interval"][0].as_f64() > Some(2.0), "{lemons}");
    assert_eq!(replayed["track_record"]["forecasts"]["cuts"][0]["periods_ago"], 6);
    let with_warranty = backtest_text(&[WARRANTY], &[], &events);
    for text in [output(&["backtest", "-"]), output(&["analyze", "-"]), with_warranty] {
        assert!(text.contains("Units flagged lemon then failed"), "{text}");
        assert!(text.contains("past forecasts"), "{text}");
    }
}

#[test]
fn simulate_writes_the_same_fleet_as_csv_and_json_lines_and_names_its_lemons() {
    let folder = tempdir().unwrap();
    let options = "--units 300 --lambda 2 --beta 1 --ratio 20 --min-end-age 4";
    run(simulate(options).args(["-o", "a.csv", "--lemons", "lemons"]).current_dir(&folder));
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    let (csv, lemons) = (read("a.csv"), read("lemons"));
    let json_lines = run(&mut simulate(options));
    assert_eq!(backtest(&[WARRANTY, KNOWN], &csv), backtest(&[WARRANTY, KNOWN], &json_lines));
    // A normal unit expects 8 failures and a lemon 160.
    let fiftieth = csv.lines().filter(|row| row.ends_with("-f50"));
    let mut frequent: Vec<_> = fiftieth.map(|row| row.split(',').nth(1).unwrap()).collect();
    frequent.sort_by_key(|unit| unit.parse::<u32>().unwrap());
    assert!(frequent.len() > 5 && lemons.lines().eq(frequent));
}

#[test]
fn simulate_refuses_a_wrong_parameter_and_stops_at_a_closed_pipe() {
    let output = simulate("--share 1.5").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("share must be 0 to 1"));
    for format in ["csv", "jsonl"] {
        let mut child = simulate("--format").arg(format).stdout(Stdio::piped()).spawn().unwrap();
        drop(child.stdout.take());
        assert!(child.wait().unwrap().success(), "{format}");
    }
}

#[test]
fn simulate_sends_kafka_what_it_would_print() {
    let kafka = Kafka::shared();
    let topic = kafka.topic(1);
    run(simulate("--units 20").args(["--brokers", kafka.brokers(), "--topic", topic.name()]));
    let printed = run(&mut simulate("--units 20"));
    let printed: Vec<Value> = printed.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(topic.read_json(), printed);
}
