//! Columns whose values belie their headers.

use super::*;
use crate::files::options::{FallingMeters, Layout};

/// Three machines with three dated rows each, and a further cell made from the machine and the row.
fn nine_rows(header: &str, cell: impl Fn(usize, usize) -> String) -> String {
    let row = |row: usize| format!("P{},2024-{:02}-20,{}\n", row % 3, row + 1, cell(row % 3, row));
    format!("{header}\n{}", (0..9).map(row).collect::<String>())
}

fn dated() -> Options {
    Options { in_service: "2024-01-01T00:00:00Z".parse().ok(), ..plain() }
}

#[track_caller]
fn assert_as_plain(file: &str) {
    let clean = nine_rows("unit,time,note", |_, _| String::new());
    let content = |file: &str| {
        events(file, &dated()).into_iter().map(|e| Event { id: None, ..e }).collect::<Vec<_>>()
    };
    assert_eq!(content(file), content(&clean), "{file}");
}

#[test]
fn what_does_not_rise_with_the_date_is_no_age() {
    assert_as_plain(&nine_rows("Machine,Date,Hours", |_, row| {
        [4, 2, 7, 1, 6, 3, 5, 1, 2][row].to_string()
    }));
    assert_as_plain(&nine_rows("Machine,Date,Age", |unit, _| (30 + unit).to_string()));
    assert_as_plain(&nine_rows("Machine,Date,Mileage", |unit, _| (9000 + unit).to_string()));
    let rising = nine_rows("Machine,Date,Hours", |_, row| (row + 1).to_string());
    assert_eq!(ages(&rising, &plain()).len(), 9);
}

#[test]
fn amounts_that_follow_the_waits_are_asked_about() {
    let days = [5, 65, 75, 175, 180, 260, 290, 440];
    let row = |i: usize| {
        let date = jiff::civil::date(2023, 1, 1) + jiff::Span::new().days(days[i]);
        format!("A,{date},{}\n", 20 * (days[i] - if i == 0 { 0 } else { days[i - 1] }))
    };
    let file = format!("Unit,Date,Hours\n{}", (0..8).map(row).collect::<String>());
    assert_refused(&file, &plain(), &["\"Hours\"", "--between"]);
    assert_eq!(ages(&file, &Options { between: true, ..plain() })[7], 8800.0);
}

#[test]
fn the_unit_is_the_column_that_names_machines() {
    assert_as_plain(&nine_rows("Truck,Date,Unit", |_, _| "EA".into()));
    assert_as_plain(&nine_rows("Licence plate,Date,ID", |_, row| row.to_string()));
    assert_as_plain(&nine_rows("Fleet #,Date,Vehicle", |unit, _| {
        ["Van", "Van", "Car"][unit].into()
    }));
    assert_as_plain(&nine_rows("Asset,Date,Asset Name", |unit, _| {
        ["Pump", "Pump", "Fan"][unit].into()
    }));
    let unknown = nine_rows("Gizmo,Date,ID", |_, row| row.to_string());
    assert_refused(unknown, &dated(), &["\"ID\" differs in every row", "--column unit="]);
    let coarse = nine_rows("Tag,Date,Equipment", |_, _| "Pump".into());
    assert_refused(coarse, &dated(), &["--column unit=\"Tag\""]);
}

#[test]
fn a_status_of_the_unit_or_of_the_order_is_no_event() {
    assert_as_plain(&nine_rows("Asset,Date,Status", |unit, _| {
        ["Retired", "In Service", "Active"][unit].into()
    }));
    assert_as_plain(&nine_rows("Asset,Date,Status", |_, row| ["Open", "Closed"][row % 2].into()));
    assert_refused("unit,age,status\nA,1,Failed\nB,2,Active\n", &plain(), &["\"Active\""]);
}

#[test]
fn the_date_nearest_to_the_failure_is_read() {
    assert_as_plain(&nine_rows("Asset,Reported On,Closed On", |_, row| {
        format!("2024-{:02}-28", row + 1)
    }));
    let tied = nine_rows("Asset,Opened,Requested", |_, row| format!("2024-{:02}-28", row + 1));
    assert_refused(tied, &dated(), &["\"Opened\", \"Requested\"", "--column time="]);
}

#[test]
fn a_name_may_have_several_parts() {
    let file = "Site,Tag,Hours\nN,P1,5\nS,P1,7\nN,P1,9\n";
    assert!(warnings(file, &plain()).contains("--column unit=\"Site+Tag\""));
    let units = events(file, &with_column(Field::Unit, "Site+Tag")).into_iter().map(|e| e.unit);
    assert_eq!(units.collect::<Vec<_>>(), ["N/P1", "S/P1", "N/P1"]);
    assert_eq!(ages("unit,km,km\nA,1,2\n", &with_column(Field::Age, "km@2")), [2.0]);
}

#[test]
fn a_falling_meter_is_named_even_by_dates_that_are_not_read() {
    for dates in ["Date", "Completed At"] {
        let file = format!(
            "Truck,{dates},Odometer\nA,2024-01-01,1000\nA,2024-01-21,30\nA,2024-01-11,2000\nA,2024-01-31,1030\n"
        );
        assert_refused(&file, &plain(), &["unit \"A\" falls from 2000 on line 4 to 30 on line 3"]);
        let told = |answer| ages(&file, &Options { falling_meters: Some(answer), ..plain() });
        assert_eq!(told(FallingMeters::Mend), [1000.0, 3000.0, 2000.0, 4000.0]);
        assert_eq!(told(FallingMeters::Keep), [1000.0, 30.0, 2000.0, 1030.0]);
    }
}

#[test]
fn slight_falls_and_last_leaps_are_warned_of() {
    let file = |last| {
        format!("Truck,Date,Odometer\nA,2024-01-01,1000\nA,2024-01-11,2000\nA,2024-01-21,{last}\n")
    };
    assert!(warnings(file(1990), &plain()).contains("falls from 2000 on line 3 to 1990 on line 4"));
    assert!(warnings(file(30000), &plain()).contains("a digit too many"));
    assert_eq!(warnings(file(3000), &plain()), "");
}

/// An event without an id is known by its content, which must not change for such a file.
#[test]
fn further_columns_stay_out_of_events_that_need_none_of_them() {
    let file =
        "Truck,Odometer,Completed At,Invoice amount,Downtime (min),WO\nA,5,2024-01-31,9,30,17\n";
    assert_eq!(events(file, &plain()), [event("A", Kind::Failure, 5.0)]);
    let note = &attempt(file, &plain()).1.notes[0];
    assert!(note.contains("--column cost=\"Invoice amount\" --column downtime_hours="), "{note}");
    assert_as_plain(&nine_rows("Truck,Date,Odometer at repair", |_, row| (100 * row).to_string()));
}

#[test]
fn failures_listed_in_one_cell_are_not_passed_over() {
    let file = "Unit,Hours,Failure times\nA,90,\"5, 20\"\nB,80,7\n";
    assert_refused(file, &plain(), &["\"Failure times\" seem to list"]);
}

#[test]
fn a_gap_in_a_wide_table_is_warned_of() {
    let rows = "Unit,Failure 1,Failure 2,Mileage\nA,,20,90\nB,5,30,80\n";
    let columns = "System 1,System 2\n5,7\n,9\n20+,30+\n";
    for (file, layout) in [(rows, None), (columns, Some(Layout::ColumnPerUnit))] {
        let said = warnings(file, &Options { layout, ..plain() });
        assert!(said.contains("a failure may be missing"), "{file}");
    }
}
