use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::*;
use crate::event::json::{self, Decoded};
use crate::testing::seeded;

/// Pieces that lead past the header and into each kind of cell.
fn fragments() -> impl Strategy<Value = String> {
    let pieces = "unit|age|time|type|cost|id|installed|tbf|,|,|,|;|\t|\n|\n|\r|\"|{|}|[|]|:| |.|-|/|\
        0|1|31|2024|1e308|1,234|45322|A|end|start|retract|Jan|pm|T|Z|+|$|é|月|\u{a0}|\0|\u{feff}|sep=|```";
    let pieces: Vec<_> = pieces.split('|').collect();
    prop::collection::vec(select(pieces), 0..40).prop_map(|pieces| pieces.concat())
}

fn any_options() -> impl Strategy<Value = Options> {
    any::<[bool; 4]>().prop_map(|[between, ends, sized, skip_invalid]| Options {
        between,
        end_age: ends.then_some(5e4),
        fleet_size: sized.then_some(9),
        skip_invalid,
        ..plain()
    })
}

fn assert_read_or_explained(file: &[u8], options: &Options) {
    match attempt(file, options).0 {
        Ok(table) => {
            assert_eq!(table.lines.len(), table.ledger.events().len());
            for event in table.ledger.events() {
                assert_eq!(event.check_clock(table.clocks[&event.fleet], None), Ok(()));
                assert!(event.age.is_none_or(|age| age.is_finite() && age >= 0.0));
            }
        }
        Err(message) => assert!(!message.is_empty() && !message.contains(char::is_control)),
    }
}

/// A small file for each reader.
fn samples() -> Vec<Vec<u8>> {
    let names = "marked.xls marked.ods marked.xml marked.html snappy.parquet gzip.parquet \
        zstd.parquet types.parquet int96.parquet";
    let printed = printed::BARRED.into_iter().chain(printed::SPACED).map(Vec::from);
    let archive = containers::zipped(&[("a.csv", CLEAN.as_bytes())]);
    let packed = [containers::gzipped(CLEAN), containers::zstd(CLEAN), archive];
    names.split(' ').map(cells::fixture).chain(printed).chain(packed).collect()
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_bytes_are_read_or_explained(file: Vec<u8>, options in any_options()) {
        assert_read_or_explained(&file, &options);
    }

    #[test]
    fn any_rows_are_read_or_explained(
        header in select(&["", "unit,age\n", "unit;date;installed\nA;", "unit,type,time,cost\nA,"]),
        rows in fragments(),
        options in any_options(),
    ) {
        assert_read_or_explained(format!("{header}{rows}").as_bytes(), &options);
    }

    #[test]
    fn a_damaged_workbook_is_read_or_explained(changes: [(Index, u8); 3]) {
        static INTACT: std::sync::LazyLock<Vec<u8>> =
            std::sync::LazyLock::new(workbooks::clean_workbook);
        let mut file = INTACT.clone();
        for (place, byte) in changes {
            *place.get_mut(&mut file) = byte;
        }
        assert_read_or_explained(&file, &plain());
    }

    #[test]
    fn a_damaged_file_of_any_format_is_read_or_explained(sample: Index, changes: [(Index, u8); 2]) {
        static INTACT: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(samples);
        let mut file = sample.get(&INTACT).clone();
        for (place, byte) in changes {
            *place.get_mut(&mut file) = byte;
        }
        assert_read_or_explained(&file, &plain());
    }

    #[test]
    fn a_message_means_the_same_in_a_file(
        unit in "\"[\\PC&&[^\"\\\\\\s]][\\PC&&[^\"\\\\]]{0,5}\"|\"[0-9.E+]{1,5}\"|[1-9][0-9]{0,18}|[1-9]\\.0|[1-9]e[0-9]",
        age in "[1-9][0-9]{0,2}\\.[0-9]{1,4}(e-?[0-9])?|\"[1-9]\\.[0-9]{3}\"",
        rest in select(&[
            "",
            r#","type":"END","cost":3"#,
            r#","time":"2024-01-31 10:00:00.1234567+02","id":12,"mode":"NA""#,
            r#","Cost":1,"date":"x","status":"end","fleet":" null ""#,
        ]),
    ) {
        let message = format!(r#"{{"unit":{unit},"age":{age}{rest}}}"#);
        let decoded = json::decode(message.as_bytes(), None, &Default::default());
        let in_file = events(&message, &plain()).into_iter().map(|event| Ok(Decoded::Event(event)));
        prop_assert_eq!(in_file.collect::<Vec<_>>(), [decoded]);
    }
}
