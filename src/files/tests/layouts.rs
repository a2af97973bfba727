//! Each report is compared with a plain table of the same history.

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::testing::seeded;

mod groups;
mod wide;

const HISTORY: &str = "unit,type,age\nT1,failure,210\nT1,failure,580\nT1,end,960\n\
    T2,failure,440\nT2,end,880\nT3,end,740\n";
const DATED: &str = "unit,time,in_service,mode\nT1,2023-03-14,2022-01-01,belt\n\
    T1,2023-09-20,2022-01-01,pump\nT2,2023-05-15,2022-06-01,belt\n";

fn sorted(file: &str, options: &Options) -> Vec<String> {
    let (table, _) = attempt(file, options);
    let table = table.unwrap_or_else(|error| panic!("{error}\n{file}"));
    let mut events: Vec<_> = table.ledger.events().iter().map(|e| format!("{e:?}")).collect();
    events.sort();
    events
}

#[track_caller]
fn assert_same(report: &str, options: &Options, twin: &str) {
    assert_eq!(sorted(report, options), sorted(twin, &plain()), "{report}");
}

/// A plain table's rows under another header.
fn under(header: &str, table: &str) -> String {
    format!("{header}\n{}", table.split_once('\n').unwrap().1)
}

fn notes(file: &str) -> String {
    attempt(file, &plain()).1.notes.join("\n")
}

#[test]
fn a_header_of_several_rows_is_joined() {
    for header in [
        "Vehicle,Work order,\n,Type,Odometer",
        "Vehicle,Work order,\nVehicle,Type,Odometer",
        "Repairs 2024\nVehicle,Work order,\n,Type,Odometer",
        "Vehicle,Event,Operating\nID,Type,Hours",
        "Vehicle,Event,Odometer\n,,at repair",
        ",Order,Order\n,Type,Odometer\nVehicle,,",
        "Vehicle,Workshop,\n,Order,\n,Type,Odometer",
        "Vehicle,Order,\n,Type,Odometer\n,,km",
        "Vehicle,Type,Stand\n,,km",
        "Event\nVehicle,Type,Odometer",
    ] {
        assert_same(&under(header, HISTORY), &plain(), HISTORY);
    }
    let paged = "Vehicle,Order,\n,Type,Odometer\n";
    let paged = format!("{paged}T1,failure,5\n{paged}T2,end,9\n");
    assert_same(&paged, &plain(), "unit,type,age\nT1,failure,5\nT2,end,9\n");
}

#[test]
fn an_upper_tier_settles_what_a_column_means() {
    for header in [
        "Asset,Failure,In service,Failure\n,Date,Date,Mode",
        ",Failure,Installation,\nAsset,Date,Date,Mode",
    ] {
        assert_same(&under(header, DATED), &plain(), DATED);
    }
    let spanned = "Asset,Failure,,Downtime\n,Age,Mode,Hours\nA,10,belt,2\n";
    assert_same(spanned, &plain(), "unit,age,mode,downtime_hours\nA,10,belt,2\n");
    let rivals = "Asset,Left,Right\n,Hours,Hours\nA,10,20\n";
    assert_eq!(ages(rivals, &with_column(Field::Age, "Right (Hours)")), [20.0]);
    assert_eq!(ages(rivals, &with_column(Field::Age, "Left Hours")), [10.0]);
}

#[test]
fn units_of_measure_are_offered_and_leave_the_names_alone() {
    let file = "Unit,Odometer,Downtime\nUnit,(1000 km),[min]\nA,5,30\n";
    let mut remarks = Remarks::default();
    let grids = crate::files::formats::open(file.as_bytes(), &[], &plain(), &mut remarks).unwrap();
    let header = crate::files::layout::header::find(&grids[0], &plain()).unwrap();
    assert_eq!(
        [0, 1, 2].map(|column| header.measure(column)),
        [None, Some("1000 km"), Some("min")]
    );
    assert_eq!(header.rows(&grids[0], &mut remarks).1, [(2, "units of measure")]);
    let chosen = with_column(Field::Age, "Odometer");
    assert_eq!(ages("Unit,Odometer,Downtime\n,km,h\nA,5,3\n", &chosen), [5.0]);
}

#[test]
fn footers_and_totals_are_left_out_with_a_note() {
    for footer in [
        "\n\"Applied filters:\nSite is North\"",
        "Exported by J. Smith on 2024-05-01",
        "Printed:,,2024-05-01",
        "Page 1 of 3",
        "6 records",
        "6 records found.",
        "Count: 6",
        "Count:,,6",
        "Total for T3,,740",
        "Average,,635",
        "Min,,210\nMax,,960\nTotal repairs (3),,1230",
        "*,,740\n**,,3810",
        ",,3810",
        "*** End of report ***",
        "Approved by: ________\nJ. Smith",
        "\nFigures exclude work under warranty",
    ] {
        let file = format!("{HISTORY}{footer}\n");
        assert_same(&file, &plain(), HISTORY);
        assert!(notes(&file).contains("left out line"), "{file}");
    }
    assert_same(&format!("{HISTORY}-----,-----,-----\n"), &plain(), HISTORY);
    let page = "Acme Haulage\nUnit,Hours\n";
    let paged = format!("{page}A,1\nA,2\nPage 1 of 2\n{page}A,7\nB,4\nPage 2 of 2\n");
    assert_eq!(ages(&paged, &plain()), [1.0, 2.0, 7.0, 4.0]);
    let summed = "Unit,Hours,Cost\nA,1,10\nA,2,5.5\n,,15.5\nB,4,7\n,,7\n,,22.5\n";
    assert_eq!(ages(summed, &plain()), [1.0, 2.0, 4.0]);
}

#[test]
fn a_row_that_could_be_an_event_is_never_decoration() {
    let named = "Unit,Hours\nTotal Paris,1\nPage Mill,2\nRun 4,3\nCount Basie,4\n";
    assert_eq!(ages(named, &plain()), [1.0, 2.0, 3.0, 4.0]);
    let told = "Note,Unit,Hours\nTotal loss of power,A,1\nChecked by Bob,A,2\n*,A,3\n2 items,A,4\n";
    assert_eq!(ages(told, &plain()), [1.0, 2.0, 3.0, 4.0]);
    assert_eq!(ages("Hours\n10\n20\n30\n", &plain()), [10.0, 20.0, 30.0]);
    assert_refused("Note,Unit,Hours\nx,A,1\nx,A,2\nTotal loss,,9\n", &plain(), &["line 4"]);
    assert_refused("Unit,Hours\nA,1\nA,2\n,9\n", &plain(), &["line 4"]);
    assert_refused("Unit,Hours\nA,1\nA,2\nA,12 km\n", &plain(), &["line 4"]);
    assert!(warnings("Unit,Hours\nA,1\nA,2\n,3\n", &plain()).contains("line 4 names no unit"));
}

#[test]
fn several_tables_are_read_as_one_or_refused() {
    let beside = "Unit,Type,Age,,Unit,Type,Age\nT1,failure,210,,T2,failure,440\n\
        T1,failure,580,,T2,end,880\nT1,end,960,,T3,end,740\n";
    assert_same(beside, &plain(), HISTORY);
    let reordered = "Unit,Type,Age\nT1,failure,210\nT1,failure,580\nT1,end,960\n\n\
        Age,Unit,Type\n440,T2,failure\n880,T2,end\n740,T3,end\n";
    assert_same(reordered, &plain(), HISTORY);

    let unlike =
        "unit,time,,Asset,Installed\nA,2023-03-14,,B,2022-01-01\nB,2023-05-15,,A,2021-01-01\n";
    assert_refused(unlike, &plain(), &["side by side", "column 3"]);
    let lenient = Options { skip_invalid: true, ..plain() };
    let below = format!("{HISTORY}\nVehicle,Make,Odometer\nT1,Ford,990\n");
    assert_refused(below, &lenient, &["lines 1 and 9", "two tables"]);
    assert_refused(format!("Vehicle,Hours\nT9,5\n\n{HISTORY}"), &plain(), &["lines 1 and 4"]);
}

#[test]
fn a_plain_table_is_not_copied() {
    let grid = |file: &str| {
        let opened =
            crate::files::formats::open(file.as_bytes(), &[], &plain(), &mut Remarks::default());
        opened.unwrap().remove(0)
    };
    let place = |grid: &crate::files::grid::Grid| {
        grid.rows().next().unwrap().cells().next().unwrap().1.text.as_ptr()
    };
    for file in [HISTORY, DATED, "Title\nUnit,Type,Hours\n,,h\nA,,1\nA,end,2\nTotal,,3\n"] {
        let before = grid(file);
        let text = place(&before);
        let after = crate::files::layout::plain(before, &plain(), &mut Remarks::default()).unwrap();
        assert_eq!(place(&after), text, "{file}");
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_arrangement_is_read_or_explained(
        rows in prop::collection::vec(prop::collection::vec(select(&[
            "", "", "", "", "Unit", "Hours", "Date", "Type", "Failure", "Failure 1", "Failure 2",
            "Cost 1", "System 1", "System 2", "Retirement", "TBF1", "TBF2", "1st é", "km", "T1", "T2",
            "Vehicle: T1", "Vehicle:", "Total", "*", "end", "0", "1", "2", "3", "9+", "2024-01-31",
            "Page 1", "Jan", ":",
        ]), 1..5), 1..8),
        layout in prop::option::weighted(0.3, select(&wide::LAYOUTS)),
        fills: bool,
        between: bool,
    ) {
        let file: Vec<_> = rows.iter().map(|row| row.join(",")).collect();
        let fill_down = fills.then(|| "Unit".into()).into_iter().collect();
        match attempt(file.join("\n"), &Options { layout, fill_down, between, ..plain() }).0 {
            Ok(table) => prop_assert!(table.lines.iter().flatten().all(|&line| line <= rows.len())),
            Err(message) => prop_assert!(!message.is_empty()),
        }
    }
}
