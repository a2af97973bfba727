use jiff::Timestamp;

use super::*;

/// Each unit as "name: failures by end age".
#[track_caller]
fn observed(file: &str, options: &Options) -> Vec<String> {
    let Table { ledger, clocks, .. } = attempt(file, options).0.unwrap();
    let units = ledger.into_fleets(|fleet| clocks[fleet]).remove(0).units;
    let seen = units.iter().map(|(name, unit)| (name, unit.history(Timestamp::MIN).observation));
    seen.map(|(name, unit)| format!("{name}: {} by {}", unit.timed, unit.end)).collect()
}

fn sized(fleet_size: usize, end_age: Option<f64>) -> Options {
    Options { fleet_size: Some(fleet_size), end_age, ..plain() }
}

#[test]
fn times_between_failures_add_up_within_each_unit() {
    let between = Options { between: true, ..plain() };
    let file = "unit,type,time\nA,failure,10\nB,failure,7\nA,failure,5\nA,end,2\n";
    assert_eq!(ages(file, &between), [10.0, 7.0, 15.0, 17.0]);
    assert_eq!(ages(&file.replace("time", "TBF (h)"), &plain()), [10.0, 7.0, 15.0, 17.0]);
    let skip = Options { skip_invalid: true, ..between.clone() };
    assert_refused(file.replace('5', "x"), &skip, &["line 4", "cannot be skipped"]);
    let newest_first = "unit,hours,date\nA,1,2024-02-01\nA,1,2024-01-01\n";
    assert_refused(newest_first, &between, &["line 3", "oldest first"]);
}

#[test]
fn ages_that_rise_and_fall_are_warned_of() {
    let file =
        |ages: [u32; 6]| format!("unit,time\n{}", ages.map(|age| format!("A,{age}\n")).concat());
    assert!(warnings(file([90, 15, 41, 29, 33, 181]), &plain()).contains("--between"));
    assert_eq!(warnings(file([1, 2, 3, 4, 5, 6]), &plain()), "");
    assert_eq!(warnings(file([6, 5, 4, 3, 2, 1]), &plain()), "");
}

#[test]
fn the_end_age_is_for_units_without_an_end_of_their_own() {
    let options = Options { end_age: Some(10.0), ..plain() };
    let file = "unit,type,age\nA,failure,3\nB,end,4\nC,end,2\nC,failure,5\nD,retire,6\nE,end,12\n";
    let expected = ["A: 1 by 10", "B: 0 by 4", "C: 1 by 10", "D: 0 by 6", "E: 0 by 12"];
    assert_eq!(observed(file, &options), expected);
    assert_refused(format!("{file}A,failure,11\n"), &options, &["line 8", "past --end-age 10"]);
}

#[test]
fn the_end_of_a_repair_is_not_the_end_of_observation() {
    let file = "node,event_time,event_type\nA,1,fault_start\nA,2,fault_end\n";
    let options = Options { failure_values: vec!["fault_start".into()], ..sized(2, Some(9.0)) };
    assert_eq!(observed(file, &options), ["A: 1 by 9", "unlisted-1: 0 by 9"]);
}

#[test]
fn added_units_take_no_name_that_the_file_has() {
    let file = "unit,type,age\nunlisted-1,failure,3\nunlisted-1,end,8\n";
    let expected = ["unlisted-1: 1 by 8", "unlisted-2: 0 by 8", "unlisted-3: 0 by 8"];
    assert_eq!(observed(file, &sized(3, None)), expected);
}

#[test]
fn a_fleet_size_that_cannot_be_met_is_refused() {
    assert_refused(CLEAN, &sized(1, Some(3000.0)), &["2 units", "--fleet-size 1"]);
    assert_refused(CLEAN, &sized(3, None), &["needs --end-age"]);
    assert_refused("fleet,unit,age\nf,A,1\ng,A,1\n", &sized(3, Some(2.0)), &["one fleet"]);
}

#[test]
fn on_a_calendar_the_end_age_is_in_days() {
    let file = "unit,type,date,age\nA,start,2024-01-01,5\nA,failure,2024-01-03,\n";
    assert_eq!(observed(file, &sized(2, Some(30.0))), ["A: 1 by 30", "unlisted-1: 0 by 30"]);
}

#[test]
fn a_retracted_row_brings_no_unit_back() {
    let file = "unit,type,age,id,target\nA,failure,3,,\nB,failure,99,x,\n,retract,,,x\n";
    assert_eq!(observed(file, &Options { end_age: Some(10.0), ..plain() }), ["A: 1 by 10"]);
}

#[test]
fn ages_in_a_file_stay_cumulative_across_a_renewal() {
    let file = "unit,type,age\nA,failure,10\nA,Renewed,20\nA,failure,25\n";
    assert_eq!(observed(file, &plain()), ["A: 1 by 5"]);
    assert_eq!(observed(file, &Options { end_age: Some(50.0), ..plain() }), ["A: 1 by 30"]);
    assert_eq!(observed(file, &Options { between: true, ..plain() }), ["A: 1 by 25"]);
    let coded = Options { failure_values: vec!["failure".into()], ..plain() };
    assert_eq!(observed(file, &coded), ["A: 2 by 25"]);
    assert!(warnings(file, &coded).contains("--type-value \"Renewed\"=renew"));
}

#[test]
fn a_meter_that_was_set_back_at_a_renewal_gets_a_warning() {
    let file = |age| format!("unit,type,age,date\nA,renew,20,2024-01-05\nA,end,{age},2024-02-05\n");
    assert!(warnings(file(5), &plain()).contains("add 20 to its later ages"));
    assert_eq!(warnings(file(25), &plain()), "");
}

#[test]
fn a_column_headed_renewal_is_no_event() {
    assert_eq!(observed("unit,age,Renewal\nA,10,x\nA,25,x\n", &plain()), ["A: 2 by 25"]);
}

#[test]
fn renewals_in_a_column_that_is_not_read_get_a_warning() {
    assert!(warnings("unit,age,job\nA,10,pump\nA,25,renewed\n", &plain()).contains("\"job\""));
}

#[test]
fn a_return_from_retirement_does_not_displace_the_in_service_date() {
    let file = "unit,type,date\nA,failure,2024-01-05\nA,retire,2024-01-07\nA,start,2024-01-11\n";
    let in_service = "2024-01-01T00:00:00Z".parse().ok();
    assert_eq!(observed(file, &Options { in_service, ..plain() }), ["A: 1 by 10"]);
}
