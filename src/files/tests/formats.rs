use super::*;
use crate::event::limits;

#[test]
fn a_table_means_the_same_however_it_is_saved() {
    let files = [
        CLEAN.into(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "|"),
        CLEAN.replace(',', " ,\u{a0}"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace('\n', "\n\n,,\n  \n"),
        CLEAN.replace(',', ";").replace("1234.5", "1.234,5"),
        CLEAN.replace("1234.5", "\"1,234.5\""),
        CLEAN.replace("A,", " \"A\",").replace("7,", "7.0,"),
        CLEAN.replace("7,", "7E+00,").replace("end", "ＥＮＤ."),
        CLEAN.replace("age\n", "age\n,,(km)\n"),
        CLEAN.replace("7,", "unit,type,age\n# the second site\n7,"),
        CLEAN.replace("age\n", "age\n,,kWh\n").replace("7,", "７.０,"),
        CLEAN.replace("7,", "7.0,").replace(',', ";").replace('.', ","),
        CLEAN.to_uppercase(),
        format!("sep=:\n{}", CLEAN.replace(',', ":")),
        format!("Repairs; north; 2024\nDate:,2024-05-01\n\n{CLEAN}Total,,3314.5\n"),
        format!("[Repairs]\n{CLEAN}"),
        format!("```csv\n{CLEAN}```\n"),
    ];
    for file in files {
        assert_eq!(events(&file, &plain()), clean_events(), "{file}");
    }
}

#[test]
fn utf16_is_read_with_or_without_its_mark() {
    for mark in ["\u{feff}", ""] {
        for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let file: Vec<u8> =
                format!("{mark}{CLEAN}").encode_utf16().flat_map(to_bytes).collect();
            assert_eq!(events(file, &plain()), clean_events());
        }
    }
}

#[test]
fn a_code_page_is_western_with_a_warning_unless_given() {
    let file = b"unit,age\nA,1\nP\xfcmp,2\n";
    assert_eq!(events(file, &plain())[1].unit, "Pümp");
    assert!(warnings(file, &plain()).starts_with("line 3 is not UTF-8"));
    let cyrillic = Options { encoding: Some(encoding_rs::WINDOWS_1251), ..plain() };
    assert_eq!(events(file, &cyrillic)[1].unit, "Pьmp");
    let utf8 = Options { encoding: Some(encoding_rs::UTF_8), ..plain() };
    assert_refused(file, &utf8, &["line 3", "not UTF-8"]);
}

#[test]
fn one_name_typed_two_ways_is_one_unit() {
    let found = events("unit,age\nPümp 1,1\nPu\u{308}mp\u{a0}1,2\n007,3\n1.10,4\n", &plain());
    let units: Vec<_> = found.iter().map(|event| &*event.unit).collect();
    assert_eq!(units, ["Pümp 1", "Pümp 1", "007", "1.10"]);
    assert_refused("unit,age\n1.23457E+11,1\n", &plain(), &["line 2", "lost digits"]);
    assert_refused("unit,age\n#REF!,1\n", &plain(), &["line 2", "is no name"]);
}

#[test]
fn names_that_nearly_match_are_warned_of() {
    let file = |a, b| format!("unit,age\n{a},1\n{b},2\n");
    for (a, b) in [("Pump A", "pump  a"), ("007", "7"), ("engine", "ｅｎｇｉｎｅ.")] {
        assert!(warnings(file(a, b), &plain()).contains("are read as two units"), "{b}");
    }
    assert_eq!(warnings(file("1-12", "11-2"), &plain()), "");
}

#[test]
fn json_is_read_in_each_of_its_shapes() {
    let objects = [
        r#"{"unit":"A","age":1234.5,"note":{"by":[1]}}"#,
        r#"{"type":"End","age":"2000","unit":"A","cost":null}"#,
        r#"{"unit":7.0,"age":8e1}"#,
    ];
    let files = [
        objects.join("\n"),
        objects.map(|object| format!(r#"{{"schema":null,"payload":{object}}}"#)).join("\n"),
        objects.join("").replace(',', ",\n"),
        format!("[\n{}\n]", objects.join(",\n")),
        format!(r#"{{"page":1,"events":[{}]}}"#, objects.join(",")),
    ];
    for file in files {
        assert_eq!(events(&file, &plain()), clean_events(), "{file}");
    }
    assert_eq!(events(objects[0], &plain()), clean_events()[..1]);
}

#[test]
fn json_that_the_daemon_takes_is_read_as_it_is_there() {
    let file = r#"{"unit":"1.0","age":5,"event":"end","hours":9,"mode":"none"}"#;
    let expected = Event { mode: Some("none".into()), ..event("1.0", Kind::Failure, 5.0) };
    assert_eq!(events(file, &plain()), [expected]);
    assert!(warnings(file, &plain()).contains("--column type=\"event\""));
    assert_eq!(events(file, &with_column(Field::Type, "event"))[0].kind, Kind::End);
}

#[test]
fn a_column_may_be_a_path_into_json() {
    let file = r#"[{"node_id":"a","event_time":3.5,"fault":{"class":"GPU"}}]"#;
    let expected = Event { mode: Some("GPU".into()), ..event("a", Kind::Failure, 3.5) };
    assert_eq!(events(file, &with_column(Field::Mode, "fault.class")), [expected]);
}

#[test]
fn a_bad_row_is_named_by_its_line() {
    let file = "Title\n\nunit,age,note\nA,1,\"two\nlines\"\n\nA,12 km\nA,3\n";
    for ending in ["\n", "\r\n", "\r"] {
        let message = "line 7: age \"12 km\" is not a number";
        assert_refused(file.replace('\n', ending), &plain(), &[message]);
    }
    let array = "[\n{\"unit\":1,\n\"age\":1},\n{\"unit\":1,\n\"age\":-1}]";
    assert_refused(array, &plain(), &["line 4: age -1.0 is negative"]);
}

#[test]
fn skipped_rows_are_counted_and_shown() {
    let skip = Options { skip_invalid: true, ..plain() };
    let lines = "{\"unit\":1,\"ag\n{\"unit\":1,\"age\":2}\n7\n{}\n{\"unit\":1,\"age\":3}";
    assert_eq!(ages(lines, &skip), [2.0, 3.0]);
    let warning = warnings(lines, &skip);
    assert!(warning.starts_with("skipped 3 of 5 rows") && warning.contains("line 3:"), "{warning}");
    assert_refused("unit,age\nA,x\n", &skip, &["no events"]);
}

#[test]
fn rows_are_never_merged_or_shifted_in_silence() {
    let skip = Options { skip_invalid: true, ..plain() };
    for rest in ["A,2,ok\n", "A,2,\"ok\"\nA,3,\n"] {
        let file = format!("unit,age,note\nA,1,\"big leak\n{rest}");
        assert_refused(file, &skip, &["line 2", "quotation mark"]);
    }
    assert_refused("unit,age,cost\nA,5,\nA,1,234,\n", &plain(), &["line 3", "4 cells"]);
}

#[test]
fn input_past_a_limit_is_refused_by_name() {
    let long = "x".repeat(limits::EVENT_BYTES);
    assert_refused(format!("unit,age,note\nA,1,{long}\n"), &plain(), &["line 2", "1 MiB"]);
    assert_refused(format!(r#"{{"unit":1,"age":1,"n":"{long}"}}"#), &plain(), &["1 MiB"]);
    assert_refused(format!("unit,age\n{},1\n", &long[..257]), &plain(), &["line 2", "256"]);
    assert_refused("unit,age,count\nA,1,10001\n", &plain(), &["line 2", "10000"]);
    assert_refused(format!("unit,age{}\nA,1\n", ",b".repeat(16_383)), &plain(), &["16384"]);
    let nested = |n| format!(r#"{{"unit":1,"age":1,"n":{}{}}}"#, "[".repeat(n), "]".repeat(n));
    assert_eq!(events(nested(63), &plain()).len(), 1);
    assert_refused(nested(64), &plain(), &["64 levels"]);
    assert_refused(nested(200_000), &plain(), &["64 levels"]);
}

#[test]
fn what_is_no_table_is_named() {
    assert_refused("", &plain(), &["empty"]);
    assert_refused("// pumps\n[{}]", &plain(), &["JSON has no comments"]);
    assert_refused("[]", &plain(), &["empty"]);
    assert_refused("unit,age\n", &plain(), &["no events"]);
    assert_refused("[{\"unit\":1,", &plain(), &["not valid JSON", "line 1"]);
    assert_refused(b"\x1f\x8b\x08", &plain(), &["gzip"]);
    assert_refused(b"\xd0\xcf\x11\xe0\xa1", &plain(), &[".xls"]);
    let tar = [&[b'a'; 257][..], b"ustar\0"].concat();
    let others: [(&[u8], &str); 9] = [
        (b"BZh91AY&SY", "bzip2"),
        (b"\xfd7zXZ\0", "xz"),
        (b"SQLite format 3\0", "sqlite3 -csv"),
        (&containers::gzipped(tar), "tar archive"),
        (&containers::gzipped(b"X\n\0\0\0\x03"), "write.csv"),
        (&containers::zipped(&[("word/document.xml", b"")]), "Word"),
        (b"MIME-Version: 1.0\nContent-Type: multipart/related;", "MHTML"),
        (b"<html><body>Log in</body></html>", "no table"),
        (b"<?xml version='1.0'?><orders/>", "XML, but no spreadsheet"),
    ];
    for (file, name) in others {
        assert_refused(file, &plain(), &[name]);
    }
}

#[test]
fn a_quoted_cell_after_a_space_may_hold_the_delimiter() {
    let rows =
        cells::rows("unit, note, age\n\"A, \"\"1\", \"a, \"\"b\"\"\" , 5\nB, 3\" hose, \"6\"\n");
    assert_eq!(rows[1..], ["A, \"1|a, \"b\"|5", "B|3\" hose|6"]);
}

#[test]
fn pythons_nan_is_no_value_and_its_infinity_no_number() {
    let file = r#"{"unit":"a \" NaN","age":5,"cost":NaN,"ratio":-Infinity}"#;
    assert_eq!(events(file, &plain()), [event("a \" NaN", Kind::Failure, 5.0)]);
    assert_refused(r#"[{"unit":1,"age":Infinity}]"#, &plain(), &["\"Infinity\" is not a number"]);
}
