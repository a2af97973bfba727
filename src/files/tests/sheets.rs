//! What a sheet holds beside its values, in each format of sheets.

use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Worksheet};

use super::cells::{fixture, grid, grids, refusal, rows};
use super::containers::zipped;
use super::workbooks::saved;
use super::*;
use crate::files::grid::Form;
use crate::files::options::HiddenRows;

/// [`CLEAN`] with A2:A3 merged and row 4 hidden, a formula without a value and a date.
fn marked_xlsx() -> Vec<u8> {
    let mut sheet = Worksheet::new();
    sheet.write_row(0, 0, ["unit", "type", "age", "note"]).unwrap();
    sheet.merge_range(1, 0, 2, 0, "A", &Format::new()).unwrap().write(3, 0, 7).unwrap();
    sheet.write_column(1, 1, ["failure", "end", "failure"]).unwrap();
    sheet.write_column(1, 2, [1234.5, 2000.0, 80.0]).unwrap();
    sheet.write_formula(1, 3, "C2*2").unwrap().set_row_hidden(3).unwrap();
    let moment = ExcelDateTime::parse_from_str("2021-04-09T14:30:00").unwrap();
    sheet.write_with_format(2, 3, &moment, &Format::new().set_num_format("d/m/yy")).unwrap();
    saved([sheet])
}

fn marked() -> [Vec<u8>; 5] {
    let [xls, ods, xml, html] =
        ["xls", "ods", "xml", "html"].map(|e| fixture(&format!("marked.{e}")));
    [marked_xlsx(), xls, ods, xml, html]
}

#[test]
fn a_merged_value_stands_in_each_of_its_rows() {
    for file in marked() {
        assert_eq!(events(&file, &plain()), clean_events());
        let copies: Vec<_> = grid(&file, &plain()).rows().map(|row| row.is_copy(0)).collect();
        assert_eq!(copies, [false, false, true, false]);
    }
}

#[test]
fn a_record_merged_throughout_is_one_row() {
    let mut sheet = Worksheet::new();
    sheet.merge_range(0, 0, 1, 1, "A", &Format::new()).unwrap();
    sheet.merge_range(0, 2, 1_048_575, 2, "5", &Format::new()).unwrap();
    assert_eq!(rows(saved([sheet])), ["A||5"]);
}

#[test]
fn hidden_rows_are_read_with_a_warning_unless_an_option_decides() {
    let told = |choice| Options { hidden_rows: Some(choice), ..plain() };
    for file in marked() {
        let warning = grids(&file, &plain()).1.warnings.concat();
        let parts = ["1 hidden row, from line 4", "--hidden-rows skip", "--hidden-rows read"];
        assert!(parts.iter().all(|part| warning.contains(part)), "{warning}");
        assert_eq!(events(&file, &told(HiddenRows::Skip)), clean_events()[..2]);
        assert_eq!(events(&file, &told(HiddenRows::Read)), clean_events());
        assert_eq!(grids(&file, &told(HiddenRows::Read)).1.warnings, [""; 0]);
    }
}

#[test]
fn a_formula_without_a_value_is_no_empty_cell() {
    for file in &marked()[..4] {
        let grid = grid(file, &plain());
        let notes = grid.rows().skip(1).filter_map(|row| row.cell(3));
        let notes: Vec<_> = notes.map(|cell| (cell.text, cell.form)).collect();
        assert_eq!(notes, [("=C2*2", Form::Formula), ("2021-04-09T14:30:00.000", Form::Typed)]);
    }
}

#[test]
fn a_zero_beside_other_results_is_a_result() {
    let mut sheet = Worksheet::new();
    let results = [("1-1", "0"), ("1+1", "2")].map(|(f, value)| Formula::new(f).set_result(value));
    sheet.write_row(0, 0, results).unwrap();
    assert_eq!(rows(saved([sheet])), ["0|2"]);
}

#[test]
fn html_is_read_as_a_browser_shows_it() {
    assert_eq!(rows(fixture("marked.html"))[1], "A|failure|1234.5|R&D café");
    assert_eq!(
        rows("<table><tr><td colspan=2 rowspan=2>a<td>b<tr><td>c</table>"),
        ["a||b", "a||c"]
    );
    assert_eq!(rows(b"<meta charset=windows-1251><table><tr><td>\xff</table>"), ["я"]);
    assert_eq!(rows("<TR><TH>a</TH></TR><TR><TD>b</TD></TR>"), ["a", "b"]);
    let inner = "<table><tr><td>unit<td>age<tr><td>A<td>5</table>";
    let page = format!("<table><tr><td>Repairs<tr><td>{inner}</table>");
    assert_eq!(events(page, &plain()), [event("A", Kind::Failure, 5.0)]);
    let paged = format!("{inner}<table><tr><td>B<td>7</table>");
    assert!(warnings(paged, &plain()).contains("\"Table 2\" seems to continue"));
    assert!(warnings(&inner[..inner.len() - 8], &plain()).contains("cut short"));
}

fn ods(rows: &str) -> Vec<u8> {
    let content = format!("<document><table name='Data'>{rows}</table></document>");
    zipped(&[("mimetype", b""), ("content.xml", content.as_bytes())])
}

#[test]
fn repeats_and_spans_are_written_out_up_to_a_limit() {
    let repeated = |down: u64, across: u64| {
        ods(&format!(
            "<table-row number-rows-repeated='{down}'>\
             <table-cell number-columns-repeated='{across}'><p>x</p></table-cell></table-row>"
        ))
    };
    assert_eq!(rows(repeated(2, 3)), ["x|x|x"; 2]);
    assert!(refusal(repeated(1 << 40, 16_384)).contains("limit of 16 MiB"));
    assert!(refusal(repeated(1, 1 << 40)).contains("16384 columns"));
    let wide = format!("<table><tr>{}", "<td colspan=99999 rowspan=99999>x".repeat(17));
    assert!(refusal(wide).contains("16384 columns"));
}

#[test]
fn times_in_ods_are_hours_once_they_pass_a_day() {
    let cell = |span| format!("<table-cell value-type='time' time-value='{span}'/>");
    let row = format!("<table-row>{}{}</table-row>", cell("PT14H30M00S"), cell("PT36H30M00S"));
    assert_eq!(rows(ods(&row)), ["14:30:00.000|36.5"]);
}

/// A record of [MS-XLSB], section 2.1.4, with less than 128 bytes of data.
fn record(kind: u16, data: &[&[u8]]) -> Vec<u8> {
    let kind =
        if kind < 128 { vec![kind as u8] } else { vec![kind as u8 | 128, (kind >> 7) as u8] };
    [kind, vec![data.concat().len() as u8], data.concat()].concat()
}

#[test]
fn a_binary_workbook_is_read() {
    let wide = |text: &str| -> Vec<u8> {
        let letters = text.encode_utf16().flat_map(u16::to_le_bytes);
        (text.len() as u32).to_le_bytes().into_iter().chain(letters).collect()
    };
    let book =
        [record(156, &[&[0; 8], &wide("a"), &wide("Data")]), record(144, &[]), record(132, &[])];
    let sheet = [
        record(148, &[&[0; 16]]),
        record(145, &[]),
        record(0, &[&[0; 17]]),
        record(6, &[&[0; 8], &wide("age")]),
        record(0, &[&[1], &[0; 16]]),
        record(5, &[&[0; 8], &1234.5_f64.to_le_bytes()]),
        record(146, &[]),
        record(130, &[]),
    ];
    let links = "<Relationships><Relationship Id='a' Target='worksheets/1.bin' Type='http://\
        schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet'/></Relationships>";
    let file = zipped(&[
        ("xl/workbook.bin", &book.concat()),
        ("xl/_rels/workbook.bin.rels", links.as_bytes()),
        ("xl/worksheets/1.bin", &sheet.concat()),
    ]);
    assert_eq!(rows(file), ["age", "1234.5"]);
}

#[test]
fn a_password_is_named() {
    let mut locked = cfb::CompoundFile::create(std::io::Cursor::new(Vec::new())).unwrap();
    locked.create_stream("EncryptedPackage").unwrap();
    let manifest = ("META-INF/manifest.xml", &b"<manifest:encryption-data/>"[..]);
    let ods = zipped(&[("mimetype", b""), ("content.xml", b"\x01"), manifest]);
    for file in [locked.into_inner().into_inner(), ods] {
        assert!(refusal(file).contains("has a password"));
    }
}
