//! The library, used as another crate would use it.

use lemonwatch::results::{FlagKind, TestMethod};
use lemonwatch::{Confidence, Fleet, Options};
use serde_json::{Value, json};

use crate::support::daemon::lemonwatch;
use crate::support::process::run;
use crate::support::project_file;

/// Adds the rows of a paper's table that `keep` accepts by unit.
fn filled(mut fleet: Fleet, table: &str, keep: impl Fn(&str) -> bool) -> Fleet {
    let text =
        std::fs::read_to_string(project_file(&format!("examples/data/{table}.csv"))).unwrap();
    for cells in text.lines().skip(1).map(|line| line.split(',').collect::<Vec<_>>()) {
        let age: f64 = cells[2].parse().unwrap();
        if keep(cells[0]) {
            let event = json!({ "unit": cells[0], "type": cells[1], "age": age });
            fleet.add_event(&event.to_string()).unwrap();
        }
    }
    fleet
}

#[test]
fn it_gives_the_same_report_as_analyze() {
    let mut options = Options::default();
    (options.confidence, options.seed, options.period) =
        (Confidence::new(0.9).unwrap(), 7, Some(50.0));
    let report = filled(Fleet::new("default"), "three-systems", |_| true).report(&options).unwrap();
    let file = project_file("examples/data/three-systems.csv");
    let flags = ["--json", "--confidence", "0.9", "--seed", "7", "--period", "50"];
    let printed = run(lemonwatch().arg("analyze").arg(file).args(flags));
    assert_eq!(json!({ "fleets": [report] }), serde_json::from_str::<Value>(&printed).unwrap());
}

#[test]
fn settings_choose_the_rule() {
    let fleet = Fleet::with_settings("copiers", r#"lemon.rule = "posterior""#).unwrap();
    let units =
        filled(fleet, "copiers", |_| true).report(&Options::default()).unwrap().units.unwrap();
    let lemons = units.iter().filter(|unit| unit.flags.iter().any(|f| f.kind == FlagKind::Lemon));
    assert_eq!(lemons.map(|unit| &unit.unit).collect::<Vec<_>>(), ["16", "20", "6"]);
}

#[test]
fn two_units_are_compared_by_crows_f() {
    let system = |name| filled(Fleet::new(name), "three-systems", |unit| unit == name);
    let test = system("1").compare(&system("2"), &Options::default()).common_shape.unwrap();
    assert_eq!(test.method, TestMethod::F);
    assert!((test.statistic - 1.116).abs() < 5e-4, "{test:?}");
}

#[test]
fn a_large_fleet_gives_the_costly_intervals_only_on_request() {
    let mut fleet = Fleet::new("many");
    for unit in 0..201 {
        let first = 1.0 + f64::from(unit) / 50.0;
        fleet.add_unit(&unit.to_string(), &[first, first + 1.5, first + 3.5], Some(9.0)).unwrap();
    }
    let units = fleet.report_with(&["7"], &Options::default()).unwrap().units.unwrap();
    let costly = units.iter().filter(|unit| unit.lambda_interval.is_some());
    assert_eq!((units.len(), costly.map(|unit| &*unit.unit).collect()), (201, vec!["7"]));
}

#[test]
fn refusals_name_their_cause_and_add_nothing() {
    let mut fleet = Fleet::new("pumps");
    let mut options = Options::default();
    options.mission = Some(-1.0);
    for (error, cause) in [
        (fleet.add_unit("a", &[1.0, f64::NAN], None).unwrap_err(), "age is not a finite number"),
        (fleet.add_unit("a", &[1.0, 3.0], Some(2.0)).unwrap_err(), "end 2 is before a failure"),
        (fleet.add_event(r#"{"age": 3}"#).unwrap_err(), "unit is missing"),
        (fleet.report(&options).unwrap_err(), "mission must be above 0"),
        (fleet.report_with(&["a"], &Options::default()).unwrap_err(), "there is no unit \"a\""),
        (Fleet::with_settings("pumps", "clok = 1").unwrap_err(), "clok"),
    ] {
        assert!(error.to_string().contains(cause), "{error}");
    }
    let report = fleet.report(&Options::default()).unwrap();
    assert_eq!((report.unit_count, report.fit), (0, None));
}
