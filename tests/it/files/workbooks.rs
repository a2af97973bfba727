//! Workbooks that would exhaust memory, read under a cap.

use std::io::{Cursor, Read, Write};

use rust_xlsxwriter::Workbook;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::{file_of, outcome};
use crate::support::daemon::{BINARY, without_settings};

const SHEET: &str = "xl/worksheets/sheet1.xml";
const STRINGS: &str = "xl/sharedStrings.xml";

/// A workbook of three failures, with one part rewritten.
fn workbook_with(part: &str, rewrite: impl Fn(String) -> String) -> Vec<u8> {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "age").unwrap().write_column(1, 0, [5, 9, 20]).unwrap();
    let mut intact = ZipArchive::new(Cursor::new(workbook.save_to_buffer().unwrap())).unwrap();
    let mut xml = String::new();
    intact.by_name(part).unwrap().read_to_string(&mut xml).unwrap();
    let mut changed = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..intact.len() {
        let other = intact.by_index(index).unwrap();
        if other.name_raw() != part.as_bytes() {
            changed.raw_copy_file(other).unwrap();
        }
    }
    changed.start_file(part, SimpleFileOptions::default()).unwrap();
    changed.write_all(rewrite(xml).as_bytes()).unwrap();
    changed.finish().unwrap().into_inner()
}

fn with_64_mib_of_strings() -> Vec<u8> {
    let strings = "<si><t></t></si>".repeat(4 << 20);
    workbook_with(STRINGS, |xml| xml.replace("</sst>", &format!("{strings}</sst>")))
}

/// Runs `analyze` with 64 MiB for its data, and returns its status and all that it printed.
fn analyze_capped(workbook: &[u8]) -> (Option<i32>, String) {
    let file = file_of(workbook);
    let mut shell = without_settings("sh");
    shell.args(["-c", r#"ulimit -d 65536 && exec "$0" analyze --json "$1""#, BINARY]);
    let (status, report, said) = outcome(shell.arg(file.path()).env("RAYON_NUM_THREADS", "2"));
    (status, report + &said)
}

#[track_caller]
fn assert_over_limit(workbook: &[u8]) {
    let (status, said) = analyze_capped(workbook);
    assert!(status == Some(1) && said.contains("the limit of"), "{status:?}: {said}");
}

#[test]
fn a_workbook_that_unpacks_to_gigabytes_is_refused() {
    let seed = with_64_mib_of_strings();
    let mut source = ZipArchive::new(Cursor::new(&seed)).unwrap();
    let mut archive = ZipWriter::new_append(Cursor::new(seed.clone())).unwrap();
    for copy in 2..64 {
        let name = format!("xl/worksheets/sheet{copy}.xml");
        archive.raw_copy_file_rename(source.by_name(STRINGS).unwrap(), name).unwrap();
    }
    assert_over_limit(&archive.finish().unwrap().into_inner());
}

#[test]
fn a_workbook_that_understates_its_size_is_refused() {
    let mut workbook = with_64_mib_of_strings();
    let size = ZipArchive::new(Cursor::new(&workbook)).unwrap().by_name(STRINGS).unwrap().size();
    let size = u32::try_from(size).unwrap().to_le_bytes();
    while let Some(place) = workbook.windows(4).position(|bytes| bytes == size) {
        workbook[place..place + 4].copy_from_slice(&1000u32.to_le_bytes());
    }
    let (status, said) = analyze_capped(&workbook);
    let is_explained = said.contains("the limit of") || said.contains("larger than its declared");
    assert!(status == Some(1) && is_explained, "{status:?}: {said}");
}

#[test]
fn millions_of_styles_are_refused() {
    let styles = format!("{}</cellXfs>", "<xf/>".repeat(2_000_000));
    assert_over_limit(&workbook_with("xl/styles.xml", |xml| xml.replace("</cellXfs>", &styles)));
}

#[test]
fn sizes_that_are_only_declared_cost_nothing() {
    let claims = [
        (SHEET, "A1:A4", "A1:XFD1048576"),
        (STRINGS, "uniqueCount=\"1", "uniqueCount=\"4000000000"),
    ];
    for (part, truth, claim) in claims {
        let workbook = workbook_with(part, |xml| {
            assert!(xml.contains(truth), "{xml}");
            xml.replace(truth, claim)
        });
        let (status, said) = analyze_capped(&workbook);
        assert!(
            status == Some(0) && said.replace(' ', "").contains("\"failure_count\":3"),
            "{said}"
        );
    }
}
