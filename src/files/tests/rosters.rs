//! Exposure from a roster or from columns, and several files as one.

use super::*;
use crate::files::{File, Files, read_all};

fn read_files(
    events: &[&str],
    roster: Option<&str>,
    options: &Options,
) -> (Result<Table, String>, String) {
    let file = |name: String, text: &str| File { name, bytes: text.into() };
    let files = Files {
        events: (1..)
            .zip(events)
            .map(|(number, text)| file(format!("{number}.csv"), text))
            .collect(),
        roster: roster.map(|text| file("assets.csv".into(), text)),
    };
    let mut remarks = Remarks::default();
    let table = read_all(files, options, &|_| FleetRules::default(), &mut remarks);
    (table.map_err(|error| error.0), remarks.warnings.join("\n"))
}

/// Each unit as "name: failures in exposure", on 10 April 2024, the hundredth day after New Year.
#[track_caller]
fn observed(events: &[&str], roster: Option<&str>, options: &Options) -> Vec<String> {
    let Table { ledger, clocks, .. } = read_files(events, roster, options).0.unwrap();
    let now = "2024-04-10T00:00:00Z".parse().unwrap();
    let units = ledger.into_fleets(|fleet| clocks[fleet]).into_iter().flat_map(|fleet| fleet.units);
    let line = |(name, unit): (_, crate::event::record::UnitRecord)| {
        let seen = unit.history(now).observation;
        let spans: Vec<_> = seen.windows().map(|w| format!("{}-{}", w.0, w.1)).collect();
        let gone = if unit.summary.is_retired() { ", retired" } else { "" };
        format!("{name}: {} in {}{gone}", seen.timed, spans.join(" "))
    };
    units.map(line).collect()
}

const REPAIRS: &str = "Asset,Date,Site\n7,2024-01-21,N\n7,2024-02-20,N\nB,2024-03-01,S\n";
const ASSETS: &str = "Row,Name,Start-up date,Disposal date,Site,Model\n1,007,2024-01-01,,N,x\n\
                      2,B,2024-01-11,2024-03-11,S,y\n3,C,2024-03-31,9999-12-31,N,y\n";

#[test]
fn a_roster_gives_starts_retirements_and_quiet_units() {
    let expected = ["7: 2 in 0-100", "B: 1 in 0-60, retired", "C: 0 in 0-10"];
    assert_eq!(observed(&[REPAIRS], Some(ASSETS), &plain()), expected);
    let described = Options { attributes: vec!["Model".into()], ..plain() };
    let table = read_files(&[REPAIRS], Some(ASSETS), &described).0.unwrap();
    let models = table.ledger.events().iter().flat_map(|e| e.attributes.iter().map(|a| a.1));
    assert_eq!(models.collect::<Vec<_>>(), ["x", "y", "y"]);
}

#[test]
fn a_roster_gives_present_readings() {
    let roster = "Vehicle,Age,Status,Current odometer\nA,3,Active,90\nB,4,Sold,50\nC,1,Active,5\n";
    let repairs = "Vehicle,Odometer\nA,10\nA,40\nC,8\nZ,7\nZ,9\n";
    let expected = ["A: 2 in 0-90", "B: 0 in 0-50, retired", "C: 1 in 0-8", "Z: 2 in 0-9"];
    assert_eq!(observed(&[repairs], Some(roster), &plain()), expected);
    let said = read_files(&[repairs], Some(roster), &plain()).1;
    assert!(said.contains("not in the roster: 1, with 2 failures: \"Z\""), "{said}");
    assert!(
        said.contains("below that of one of their rows, which holds: 1, such as \"C\""),
        "{said}"
    );
}

#[test]
fn where_picks_units_in_both_tables() {
    for (condition, expected) in [
        ("Site=N", ["7: 2 in 0-100", "C: 0 in 0-10"]),
        ("Model=y", ["B: 1 in 0-60, retired", "C: 0 in 0-10"]),
    ] {
        let options = Options { conditions: vec![condition.parse().unwrap()], ..plain() };
        assert_eq!(observed(&[REPAIRS], Some(ASSETS), &options), expected);
    }
}

#[test]
fn a_fault_in_a_roster_is_placed() {
    let error = |roster| read_files(&[REPAIRS], Some(roster), &plain()).0.unwrap_err();
    assert!(error("Asset,Installed\nX,2024-01-01\n").contains("no column has the names"));
    assert!(error("Asset,Installed\n7,2024-01-01\nB,soon\n").contains("line 3 of \"assets.csv\""));
    assert!(error("Asset,Installed\n7,2024-01-01\n7,2024-01-02\n").contains("another in_service"));
}

#[test]
fn units_older_than_the_export_enter_late() {
    let roster = "Asset,Installed\n7,2014-01-01\nB,2024-01-11\n";
    assert!(read_files(&[REPAIRS], Some(roster), &plain()).1.contains("--records-from 2024-01-20"));
    let options = Options { records_from: "2024-01-01T00:00:00Z".parse().ok(), ..plain() };
    assert_eq!(observed(&[REPAIRS], Some(roster), &options), ["7: 2 in 3652-3752", "B: 1 in 0-90"]);
}

#[test]
fn spans_give_late_entry_and_gaps() {
    let file = "id,tstart,tstop,status\nA,0,4,1\nA,6,8,1\nA,8,9,0\nB,3,5,0\nB,5,7,1\n";
    let options = Options { failure_values: vec!["1".into()], ..plain() };
    assert_eq!(observed(&[file], None, &options), ["A: 2 in 0-4 6-9", "B: 1 in 3-7"]);
}

#[test]
fn the_readings_at_either_end_of_a_job_are_no_exposure() {
    let file = "unit,age,Start odometer,end_time\nA,10,9,11\nA,50,49,52\n";
    assert_eq!(observed(&[file], None, &plain()), ["A: 2 in 0-50"]);
}

#[test]
fn a_count_on_an_end_is_of_units_only_where_they_have_no_failures() {
    let file = "unit,type,age,count\nA,failure,1,2\nA,end,5,2\nrest,end,4,2\nB,failure,3,0\n";
    let expected = ["A: 2 in 0-5", "B: 0 in 0-3", "rest: 0 in 0-4", "rest-2: 0 in 0-4"];
    assert_eq!(observed(&[file], None, &plain()), expected);
}

#[test]
fn files_are_one_history_and_their_overlap_counts_once() {
    let (first, second) = ("unit,age\nA,1\nA,2\nA,2\n", "Age;Unit\n2;A\n2;A\n2;A\n9;A\n");
    assert_eq!(observed(&[first, second], None, &plain()), ["A: 5 in 0-9"]);
    let error = |other| read_files(&[first, other], None, &plain()).0.unwrap_err();
    assert!(error("unit,age\nA,1x\n").contains("line 2 of \"2.csv\""));
    assert!(error("unit,age,type\nA,5,end\n").contains("\"1.csv\" has no column \"type\""));
    let by_file = with_column(Field::Unit, "@sheet");
    assert_eq!(observed(&["km\n4\n", "km\n6\n"], None, &by_file), ["1: 1 in 0-4", "2: 1 in 0-6"]);
}

#[test]
fn the_fleet_size_is_for_the_one_fleet_that_is_wanted() {
    let options =
        Options { fleet_size: Some(2), end_age: Some(5.0), only: vec!["g".into()], ..plain() };
    let expected = ["A: 1 in 0-5", "B: 1 in 0-5", "unlisted-1: 0 in 0-5"];
    assert_eq!(observed(&["fleet,unit,age\nf,A,1\ng,B,1\n"], None, &options), expected);
}

#[test]
fn limits_and_other_dates_of_a_unit_bound_nothing() {
    for (header, value) in [("Lease end mileage", "600"), ("Start", "3")] {
        let file = format!("unit,miles,{header}\nA,10,{value}\nA,50,{value}\n");
        assert_eq!(observed(&[&file], None, &plain()), ["A: 2 in 0-50"], "{header}");
    }
    let claims = "unit,installed,date,Sale date\nA,2024-01-01,2024-03-01,2024-01-05\n";
    assert_eq!(observed(&[claims], None, &plain()), ["A: 1 in 0-100"]);
    let roster =
        "Asset,Battery installed,Go-live,Last out of service\nA,2024-02-01,2024-01-01,2024-03-05\n";
    assert_eq!(
        observed(&["Asset,Date\nA,2024-03-01\n"], Some(roster), &plain()),
        ["A: 1 in 0-100"]
    );
}

#[test]
fn present_readings_must_share_the_measure_and_the_day_of_the_events() {
    let repairs = "Truck,Reported On,Odometer (mi)\nA,2024-01-21,10\nA,2024-03-01,40\n";
    let error =
        |roster, options: &Options| read_files(&[repairs], Some(roster), options).0.unwrap_err();
    assert!(error("Truck,Odometer (km)\nA,90\n", &plain()).contains("another measure"));
    let early = Options { as_of: "2024-02-01T00:00:00Z".parse().ok(), ..plain() };
    assert!(error("Truck,Odometer\nA,90\n", &early).contains("present readings are later"));
}

#[test]
fn a_late_entry_on_a_meter_lies_between_the_start_and_the_first_reading() {
    let roster = "Truck,Installed,Odometer\nA,2023-12-22,90\n12 trucks,,\n";
    let options = Options { records_from: "2024-01-01T00:00:00Z".parse().ok(), ..plain() };
    assert_eq!(
        observed(&["Truck,Date,Odometer\nA,2024-01-11,40\n"], Some(roster), &options),
        ["A: 1 in 20-90"]
    );
}

#[test]
fn an_overlap_is_known_by_what_is_read() {
    let files = ["unit,age,cost\nA,1,120\n", "unit,age,cost,note\nA,1.0,120.00,x\nA,2,5,y\n"];
    assert_eq!(observed(&files, None, &plain()), ["A: 2 in 0-2"]);
}
