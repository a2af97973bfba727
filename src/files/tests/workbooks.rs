use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet};

use super::*;

/// A sheet with [`CLEAN`] from cell C4, under a title.
fn clean_sheet(name: &str) -> Worksheet {
    let mut sheet = Worksheet::new();
    sheet.set_name(name).unwrap().write(0, 0, "Repairs").unwrap();
    for (row, line) in (3..).zip(CLEAN.lines()) {
        for (column, cell) in (2..).zip(line.split(',')) {
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number).unwrap(),
                Err(_) => sheet.write(row, column, cell).unwrap(),
            };
        }
    }
    sheet
}

pub fn saved(sheets: impl IntoIterator<Item = Worksheet>) -> Vec<u8> {
    let mut workbook = Workbook::new();
    sheets.into_iter().for_each(|sheet| workbook.push_worksheet(sheet));
    workbook.save_to_buffer().unwrap()
}

pub fn clean_workbook() -> Vec<u8> {
    saved([clean_sheet("Data")])
}

#[test]
fn the_sheet_with_events_is_found() {
    let mut notes = Worksheet::new();
    notes.write(0, 0, "Exported for the audit").unwrap();
    assert_eq!(events(saved([notes, clean_sheet("Data")]), &plain()), clean_events());
}

#[test]
fn two_sheets_of_events_need_an_option() {
    let file = saved([clean_sheet("North"), clean_sheet("South")]);
    assert_refused(&file, &plain(), &["\"North\", \"South\"", "--sheet"]);
    let sheet = |name: &str| Options { sheets: vec![name.into()], ..plain() };
    assert_eq!(events(&file, &sheet("south")), clean_events());
    assert_refused(&file, &sheet("West"), &["no sheet is named \"West\""]);
}

#[test]
fn cells_keep_the_meaning_of_their_format() {
    let mut sheet = Worksheet::new();
    sheet.write_row(0, 0, ["unit", "age", "date", "downtime"]).unwrap();
    sheet.write_row(1, 0, [123_456_789_012.0, 1.234]).unwrap();
    let moment = ExcelDateTime::parse_from_str("2024-02-01T06:30:00").unwrap();
    let format = |code| Format::new().set_num_format(code);
    sheet.write_with_format(1, 2, &moment, &format("dd/mm/yyyy")).unwrap();
    sheet.write_with_format(1, 3, 1.5, &format("[h]:mm")).unwrap();
    let expected = Event {
        time: "2024-02-01T06:30:00Z".parse().ok(),
        downtime_hours: Some(36.0),
        ..event("123456789012", Kind::Failure, 1.234)
    };
    assert_eq!(events(saved([sheet]), &plain()), [expected]);
}

#[test]
fn a_cell_in_the_far_corner_is_one_bad_row() {
    let mut sheet = clean_sheet("Data");
    sheet.write(1_048_575, 16_383, "x").unwrap();
    assert_refused(saved([sheet]), &plain(), &["line 1048576: unit is missing"]);
}

#[test]
fn a_long_string_repeated_in_many_cells_is_refused() {
    let (mut sheet, long) = (clean_sheet("Data"), "x".repeat(32_000));
    sheet.write_column(10, 0, std::iter::repeat_n(&*long, 1000)).unwrap();
    assert_refused(saved([sheet]), &plain(), &["limit of 16 MiB"]);
}
