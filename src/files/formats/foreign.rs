//! Formats that are not read, with what to do about each.

const SAS: &[u8] = b"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x60";
const R_DATA: &str = "saved by R; write its table with write.csv";
const OLD_EXCEL: &str = "a sheet of Excel 4 or older; save it as xlsx or CSV";
const IMAGE: &str = "an image; export the table as CSV";
const ARROW: &str = "in Arrow's or Feather's format; write it as Parquet or CSV";

/// Where a format has its mark, the mark, and what to say.
const MARKS: [(usize, &[u8], &str); 25] = [
    (0, b"%PDF", "a PDF; export its table as CSV"),
    (4, b"1AY&SY", "compressed with bzip2; unpack it, or pipe it in and name the file -"),
    (0, b"\xfd7zXZ\0", "compressed with xz; unpack it, or pipe it in and name the file -"),
    (0, b"\x04\x22\x4d\x18", "compressed with LZ4; unpack it, or pipe it in and name the file -"),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7z archive; unpack it"),
    (0, b"Rar!\x1a\x07", "a RAR archive; unpack it"),
    (257, b"ustar\0", "a tar archive; unpack it"),
    (257, b"ustar  \0", "a tar archive; unpack it"),
    (0, b"SQLite format 3\0", "an SQLite database; export the table with sqlite3 -csv -header"),
    (4, b"Standard Jet DB\0", "an Access database; export the table as xlsx or CSV"),
    (4, b"Standard ACE DB\0", "an Access database; export the table as xlsx or CSV"),
    (0, SAS, "a SAS data set (sas7bdat); write it as CSV with PROC EXPORT"),
    (0, b"HEADER RECORD*******LIB", "a SAS transport file; write it as CSV with PROC EXPORT"),
    (0, b"$FL2@(#)", "an SPSS data set; save it as CSV"),
    (0, b"<stata_dta>", "a Stata data set; write it with export delimited"),
    (0, b"X\n\0\0\0", R_DATA),
    (0, b"RDX2\nX\n", R_DATA),
    (0, b"RDX3\nX\n", R_DATA),
    (0, b"ARROW1\0", ARROW),
    (0, b"Obj\x01", "in Avro's format; write it as Parquet or CSV"),
    (0, b"\x09\0\x04\0", OLD_EXCEL),
    (0, b"\x09\x02\x06\0", OLD_EXCEL),
    (0, b"\x09\x04\x06\0", OLD_EXCEL),
    (0, b"\x89PNG", IMAGE),
    (0, b"\xff\xd8\xff", IMAGE),
];

pub const PASSWORD: &str = "the file has a password; save a copy without one";

pub fn identify(bytes: &[u8]) -> Option<&'static str> {
    let has = |place: usize, mark| bytes.get(place..).is_some_and(|rest| rest.starts_with(mark));
    MARKS.into_iter().find(|&(place, mark, _)| has(place, mark)).map(|(.., what)| what)
}
