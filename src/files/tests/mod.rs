mod attributes;
mod cells;
mod columns;
mod containers;
mod dates;
mod exposure;
mod formats;
mod layouts;
mod numbers;
mod orders;
mod printed;
mod properties;
mod rosters;
mod sheets;
mod values;
mod workbooks;

use super::options::{Field, Options};
use super::{FleetRules, Remarks, Table};
use crate::event::fixtures::event;
use crate::event::{Event, Kind};

const CLEAN: &str = "unit,type,age\nA,failure,1234.5\nA,end,2000\n7,failure,80\n";

/// What [`CLEAN`] means.
fn clean_events() -> Vec<Event> {
    let rows = [("A", Kind::Failure, 1234.5), ("A", Kind::End, 2000.0), ("7", Kind::Failure, 80.0)];
    rows.map(|(unit, kind, age)| event(unit, kind, age)).into()
}

fn attempt(file: impl AsRef<[u8]>, options: &Options) -> (Result<Table, String>, Remarks) {
    let mut remarks = Remarks::default();
    let table = super::read(file.as_ref(), options, &|_| FleetRules::default(), &mut remarks);
    (table.map_err(|error| error.0), remarks)
}

#[track_caller]
fn events(file: impl AsRef<[u8]>, options: &Options) -> Vec<Event> {
    attempt(file, options).0.unwrap().ledger.events().to_vec()
}

#[track_caller]
fn ages(file: &str, options: &Options) -> Vec<f64> {
    events(file, options).iter().filter_map(|event| event.age).collect()
}

fn warnings(file: impl AsRef<[u8]>, options: &Options) -> String {
    attempt(file, options).1.warnings.join("\n")
}

/// Asserts that the file is refused with a message that has all of `parts`.
#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, options: &Options, parts: &[&str]) {
    let message = attempt(file, options).0.unwrap_err();
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} are not all in: {message}");
}

fn plain() -> Options {
    Options::default()
}

fn with_column(field: Field, header: &str) -> Options {
    Options { columns: vec![(field, header.into())], ..plain() }
}
