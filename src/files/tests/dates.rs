use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};

use super::*;
use crate::event::Clock;
use crate::files::date::{self, DateOrder};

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
    for cell in ["2023-02-29", "31/31/2024", "Jan 2024", "12", "2024-01-31 10:00 CST", "soon"] {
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

fn moment(text: &str) -> Option<String> {
    Some(date::parse(text, DateOrder::Dmy)?.in_zone(None)?.to_string())
}

#[test]
fn moments_are_read_as_programs_print_them() {
    let spellings = "09-APR-21 02.30.00.000000000 PM|09-APR-21 04.30.00.000000 PM +02:00|\
        09-APR-21 04.30.00,000000 PM EUROPE/BERLIN|09.04.21 14:30:00,000000000|\
        2021-04-09 10:30:00 America/New_York|2021-04-09-14.30.00.000000|\
        2021-04-09-14.30.00.000000000000|09APR21:14:30:00|09APR2021:14:30:00.000|09APR21:14:30|\
        Fri Apr 09 2021 16:30:00 GMT+0200 (Mitteleuropäische Sommerzeit)|/Date(1617978600000)/|\
        \\/Date(1617978600000+0200)\\/|Fri Apr  9 14:30:00 2021|Fri Apr 09 16:30:00 CEST 2021|\
        Fri Apr  9 02:30:00 PM UTC 2021|Fri Apr 9 09:30:00 2021 -0500|Apr  9 2021  2:30:00:000PM|\
        2021-04-09 16:30:00 +0200 CEST|20210409 143000|20210409 14:30|20.210.409.143.000|\
        09.04.2021 14.30.00|Freitag, 9. April 2021 um 14:30 Uhr";
    for spelling in spellings.split('|') {
        assert_eq!(moment(spelling).as_deref(), Some("2021-04-09T14:30:00Z"), "{spelling}");
    }
}

#[test]
fn the_end_of_a_day_is_the_start_of_the_next() {
    let spellings = "31.12.2021 24:00:00|2021-12-31T24:00|2021-12-31-24.00.00|20211231240000";
    for spelling in spellings.split('|') {
        assert_eq!(moment(spelling).as_deref(), Some("2022-01-01T00:00:00Z"), "{spelling}");
    }
    assert_eq!(moment("31.12.2021 24:00:01"), None);
}

#[test]
fn a_time_in_its_own_column_may_be_coded() {
    let day = date::parse("2021-12-31", DateOrder::Ymd).unwrap();
    let at = |text| Some(day.at(text)?.in_zone(None)?.to_string());
    for text in ["7:00", "070000", "70000", "07.00.00", "PT07H00M00S"] {
        assert_eq!(at(text).as_deref(), Some("2021-12-31T07:00:00Z"), "{text}");
    }
    for text in ["24:00:00", "240000"] {
        assert_eq!(at(text).as_deref(), Some("2022-01-01T00:00:00Z"), "{text}");
    }
    assert_eq!(["1430", "076000", "250000", "7.5", ""].map(at), [const { None }; 5]);
    assert_eq!(date::compact_time("070809"), Some(jiff::civil::time(7, 8, 9, 0)));
    assert_eq!(date::compact_time("21400"), None);
}

#[test]
fn months_are_named_in_seven_languages() {
    let months = [
        ("9. MÄRZ 2021|09-Mrz-21|9 mrt 2021|mardi 9 mars 2021|9 de março de 2021", 3),
        ("9 août 2021|09-AGO-21|9 augustus 2021", 8),
        ("9 déc. 2021|9 de diciembre de 2021|09DEZ2021|9 dicembre 2021", 12),
    ];
    for (spellings, month) in months {
        for spelling in spellings.split('|') {
            let expected = format!("2021-{month:02}-09T00:00:00Z");
            assert_eq!(moment(spelling), Some(expected), "{spelling}");
        }
    }
    // June or July.
    assert_eq!(moment("9 jui 2021"), None);
}

#[test]
fn zeros_are_no_date_but_may_be_midnight() {
    for text in ["00.00.0000", "00000000", "0000-00-00 00:00:00", "00/00/00"] {
        assert!(date::is_none(text) && moment(text).is_none(), "{text}");
    }
    assert!(!["0", "000000", "00:00:00", "0.00", "01.01.2000"].into_iter().any(date::is_none));
}
