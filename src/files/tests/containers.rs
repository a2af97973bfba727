//! Compressed files, archives and Parquet.

use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use zip::write::SimpleFileOptions;

use super::cells::{fixture, grids, refusal, rows};
use super::*;

pub fn gzipped(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn zstd(text: &str) -> Vec<u8> {
    compress_to_vec(text.as_bytes(), CompressionLevel::Fastest)
}

#[test]
fn a_compressed_file_is_read_through_all_its_members() {
    let (head, tail) = CLEAN.split_at(30);
    let files = [
        gzipped(CLEAN),
        [gzipped(head), gzipped(tail)].concat(),
        [zstd(head), zstd(tail)].concat(),
        gzipped(workbooks::clean_workbook()),
        zipped(&[("a.csv.gz", &gzipped(CLEAN))]),
        zipped(&[
            ("__MACOSX/._a.csv", b"\0\x05\x16\x07"),
            ("out/.DS_Store", b"\0\0\0\x01Bud1"),
            ("out/README.txt", b"\"Made"),
            ("out/logo.png", b"\x89PNG"),
            ("out/a.csv", CLEAN.as_bytes()),
        ]),
    ];
    for file in files {
        assert_eq!(events(file, &plain()), clean_events());
    }
}

#[test]
fn a_compressed_file_that_is_cut_short_or_changed_is_refused() {
    for mut file in [gzipped(CLEAN), zstd(CLEAN), zipped(&[("a.csv", CLEAN.as_bytes())])] {
        assert!(refusal(&file[..file.len() - 9]).contains("damaged or cut short"));
        file[45] ^= 1;
        assert!(refusal(&file).contains("damaged or cut short"));
    }
}

#[test]
fn an_archives_files_and_sheets_are_chosen_by_name() {
    let book = workbooks::clean_workbook();
    let file = zipped(&[("out/a.csv", CLEAN.as_bytes()), ("b.xlsx", &book), ("c.csv", b"x\n1")]);
    let names = |wanted: &[&str]| -> Result<Vec<_>, _> {
        let options = Options { sheets: wanted.iter().map(|&n| n.into()).collect(), ..plain() };
        grids(&file, &options).0.map(|grids| grids.into_iter().filter_map(|g| g.name).collect())
    };
    assert_eq!(names(&[]).unwrap(), ["out/a.csv", "b.xlsx/Data", "c.csv"]);
    assert_eq!(names(&["A.csv", "c.csv"]).unwrap(), ["out/a.csv", "c.csv"]);
    for wanted in ["b.xlsx", "data", "b.xlsx/Data"] {
        assert_eq!(names(&[wanted]).unwrap(), ["b.xlsx/Data"]);
    }
    assert!(names(&["d.csv"]).unwrap_err().contains("no sheet is named \"d.csv\"; there are"));
}

#[test]
fn a_bad_file_in_an_archive_stops_the_run_unless_another_is_chosen() {
    let file = zipped(&[("a.csv", CLEAN.as_bytes()), ("b.csv", b"unit,age\n\"A,1\nB,2\n")]);
    assert_refused(&file, &plain(), &["in \"b.csv\"", "--sheet", "line 2"]);
    assert_eq!(events(&file, &Options { sheets: vec!["a.csv".into()], ..plain() }), clean_events());
}

#[test]
fn bombs_meet_a_limit() {
    let member = gzipped(vec![b'0'; 1 << 20]);
    assert!(refusal(member.repeat(17)).contains("limit of 16 MiB"));
    let nested = (0..3).fold(CLEAN.into(), |inner: Vec<u8>, _| gzipped(inner));
    assert_eq!(events(&nested, &plain()), clean_events());
    assert!(refusal(zipped(&[("a.gz", &nested)])).contains("limit of 3 deep"));
}

#[test]
fn parquet_is_read_in_each_codec_and_encoding() {
    for codec in ["snappy", "gzip", "zstd"] {
        assert_eq!(events(fixture(&format!("{codec}.parquet")), &plain()), clean_events());
    }
    assert!(refusal(fixture("brotli.parquet")).contains("BROTLI; write it with Snappy"));
    assert!(refusal(&fixture("snappy.parquet")[..200]).contains("cut short"));
    assert_eq!(rows("PAR1,age\n1,2"), ["PAR1|age", "1|2"]);
}

#[test]
fn parquets_types_keep_their_meaning() {
    let expected = [
        "date|ms|us|ns|time|span|decimal|truth|single|unsigned|uuid|fault.class|parts",
        "2021-04-09|2021-04-09T14:30:00|2021-04-09T14:30:00Z|2021-04-09T14:30:00|14:30:00|1.5|\
         1234.5|true|0.1|18446744073709551615|00000000-0000-0000-0000-0000000000ff|GPU|[...]",
        "|||1969-12-31T23:59:59.5|||-0.05|false|||||[...]",
    ];
    assert_eq!(rows(fixture("types.parquet")), expected);
    assert_eq!(
        rows(fixture("int96.parquet")),
        ["at", "2021-04-09T14:30:00", "1500-01-01T00:00:00"]
    );
}

#[test]
fn a_parquet_footer_is_not_taken_on_trust() {
    let file =
        |footer: &[u8]| [b"PAR1", footer, &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat();
    // Field 2 is the schema: a list of 16,384 groups, each the only child of the one before.
    let deep =
        [&b"\x29\xfc\x80\x80\x01"[..], &b"\x48\x01a\x15\x02\0".repeat(16_384), b"\0"].concat();
    // One node that declares 2^30 children.
    let wide = b"\x29\x1c\x48\x01a\x15\x80\x80\x80\x80\x08\0\0";
    for footer in [&deep[..], wide] {
        assert!(refusal(file(footer)).contains("footer is unsound"));
    }
}
