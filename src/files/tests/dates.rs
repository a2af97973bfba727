use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};

use super::*;
use crate::event::Clock;
use crate::files::date::DateOrder;

fn dated(cells: &[&str]) -> String {
    format!("unit\ttype\tdate\nA\tstart\t{}\n", cells.join("\nA\tfailure\t"))
}

#[track_caller]
fn times(file: &str, options: &Options) -> Vec<String> {
    events(file, options).iter().map(|event| event.time.unwrap().to_string()).collect()
}

fn midnight(date: &str) -> Option<Timestamp> {
    format!("{date}T00:00Z").parse().ok()
}

#[test]
fn the_usual_spellings_of_a_date_are_read() {
    let spellings = "2024-01-31|2024/1/31|31/01/2024|1/31/2024|31.01.2024|31.1.24|1/31/24|\
        31 Jan 2024|31-JAN-24|31jan2024|January 31st, 2024|Wed, 31 Jan 2024 00:00:00 GMT|20240131|\
        2024年1月31日|45322|1706659200|1706659200000|202401310000|20240131000000|1/31/2024 12:00 AM";
    for spelling in spellings.split('|') {
        assert_eq!(times(&dated(&[spelling]), &plain()), ["2024-01-31T00:00:00Z"], "{spelling}");
    }
}

#[test]
fn the_usual_spellings_of_an_hour_are_read() {
    let spellings = "2024-01-31T18:00:00Z|2024-01-31 18:00|2024-01-31T23:30:00+0530|45322.75|\
        1/31/2024 6:00:00 PM|31.01.2024 19:00 +01:00|2024-01-31 18:00:00 UTC|Jan 31, 2024 at 6:00 p.m.";
    for spelling in spellings.split('|') {
        assert_eq!(times(&dated(&[spelling]), &plain()), ["2024-01-31T18:00:00Z"], "{spelling}");
    }
    let apart = "unit,type,Date,Time\nA,start,2024-01-31,19:00\n";
    let paris = Options { time_zone: Some(TimeZone::fixed(Offset::constant(1))), ..plain() };
    assert_eq!(times(apart, &paris), ["2024-01-31T18:00:00Z"]);
}

#[test]
fn what_is_no_date_is_refused() {
    for cell in ["2023-02-29", "31/31/2024", "Jan 2024", "12", "2024-01-31 10:00 EST", "soon"] {
        assert_refused(dated(&[cell]), &plain(), &["line 2", "is not a date"]);
    }
}

#[test]
fn day_and_month_are_told_apart_by_the_whole_column_or_not_at_all() {
    let first = |cells: &[&str], options: &Options| times(&dated(cells), options).remove(0);
    assert_eq!(first(&["01/02/2024", "13/02/2024"], &plain()), "2024-02-01T00:00:00Z");
    assert_eq!(first(&["01/02/2024", "02/13/2024"], &plain()), "2024-01-02T00:00:00Z");
    assert_eq!(first(&["02/02/2024"], &plain()), "2024-02-02T00:00:00Z");
    let open = ["01/01/2024", "01/02/2024"];
    assert_refused(dated(&open), &plain(), &["line 3", "\"01/02/2024\"", "--date-order"]);
    assert_refused(dated(&["24-01-31"]), &plain(), &["--date-order"]);
    assert_refused(dated(&["13/01/2024", "01/13/2024"]), &plain(), &["line 2", "line 3"]);
    let told = Options { date_order: Some(DateOrder::Dmy), ..plain() };
    assert_eq!(first(&open[1..], &told), "2024-02-01T00:00:00Z");
}

#[test]
fn numbers_under_time_that_could_be_dates_need_an_option() {
    let file = "unit,type,time\nA,start,45322\nA,failure,45400\n";
    assert_refused(file, &plain(), &["dates or ages", "--column time="]);
    assert_eq!(ages(file, &with_column(Field::Age, "time")), [45_322.0, 45_400.0]);
    assert_eq!(times(file, &with_column(Field::Time, "time"))[0], "2024-01-31T00:00:00Z");
}

#[test]
fn each_fleet_gets_the_clock_that_its_rows_allow() {
    let file = "fleet,unit,type,age,date\nd,A,start,30,2024-01-01\nd,A,failure,,2024-02-01\n\
                u,A,failure,5,2024-02-01\n";
    let clocks = attempt(file, &plain()).0.unwrap().clocks;
    assert_eq!((clocks["d"], clocks["u"]), (Clock::Calendar, Clock::Usage));
    assert_refused(format!("{file}u,A,failure,,2024-03-01\n"), &plain(), &["line 5", "--clock"]);
}

#[test]
fn an_in_service_column_starts_each_unit_once() {
    let file = "unit,In-service date,Failure date\nA,2024-01-01,2024-01-11\n\
                A,2024-01-01,2024-01-21\nB,2024-01-06,\n";
    let fleets = attempt(file, &plain()).0.unwrap().ledger.into_fleets(|_| Clock::Calendar);
    let now = midnight("2024-01-31").unwrap();
    let seen = fleets[0].units.iter().map(|(_, unit)| unit.history(now).observation);
    assert_eq!(seen.map(|unit| (unit.timed, unit.end)).collect::<Vec<_>>(), [(2, 30.0), (0, 25.0)]);
    assert_refused(format!("{file}B,2024-01-07,\n"), &plain(), &["line 5", "line 4"]);
}

#[test]
fn dates_need_a_start_unless_a_daemon_may_have_it() {
    let file = "unit,date\nA,2024-01-11\n";
    assert_refused(file, &plain(), &["--in-service", "in_service="]);
    let told = Options { in_service: midnight("2024-01-01"), ..plain() };
    assert_eq!(times(file, &told), ["2024-01-11T00:00:00Z", "2024-01-01T00:00:00Z"]);
    assert_eq!(events(file, &Options { partial: true, ..plain() }).len(), 1);
}

#[test]
fn as_of_leaves_out_what_came_later() {
    let file =
        "unit,installed,date\nA,2024-01-01,2024-01-11\nA,2024-01-01,2024-01-12\nB,2024-02-01,\n";
    let options = Options { as_of: midnight("2024-01-11"), ..plain() };
    assert_eq!(times(file, &options), ["2024-01-11T00:00:00Z", "2024-01-01T00:00:00Z"]);
}

#[test]
fn a_date_in_the_future_is_refused_as_in_the_daemon() {
    let file = dated(&["2024-01-01", "2042-03-01", "2024-04-01"]);
    let today = Options { now: midnight("2024-06-01"), ..plain() };
    assert_refused(&file, &today, &["line 3", "in the future", "--as-of"]);
    assert_refused("unit,installed\nA,2099-12-31\n", &today, &["line 2", "in_service"]);
    let installed = Options { in_service: midnight("2042-01-01"), ..today.clone() };
    assert_refused(dated(&["2024-01-01"]), &installed, &["--in-service", "in the future"]);
    assert_eq!(times(&file, &Options { skip_invalid: true, ..today.clone() }).len(), 2);
    assert_eq!(times(&file, &Options { as_of: midnight("2050-01-01"), ..today }).len(), 3);
}

#[test]
fn an_impossible_compact_date_is_not_taken_for_unix_time() {
    assert_refused(dated(&["202401311430", "202402301430"]), &plain(), &["line 3"]);
}
