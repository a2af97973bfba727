//! The options that the file commands share, and the reading of their file.

use std::path::PathBuf;

use jiff::Timestamp;

use crate::event::Kind;
use crate::event::draft::Draft;
use crate::event::ledger::Ledger;
use crate::policy::catalog::Catalog;

/// A file of events and how to read it.
#[derive(clap::Args)]
pub struct Input {
    /// A file of events
    pub file: PathBuf,
}

/// A file's events, with what is needed to fold them.
pub struct Loaded {
    pub ledger: Ledger,
    /// The settings given, with each fleet's `clock` as the file settles it.
    pub catalog: Catalog,
    /// The moment to which units on a calendar clock have aged.
    pub as_of: Timestamp,
}

impl Input {
    /// Reads the file, and tells on stderr how it was understood.
    pub fn load(&self, catalog: &Catalog) -> anyhow::Result<Loaded> {
        let mut ledger = Ledger::default();
        for row in csv::Reader::from_path(&self.file)?.deserialize() {
            let row: std::collections::BTreeMap<String, String> = row?;
            let number = |name: &str| row.get(name).and_then(|cell| cell.parse().ok());
            let draft = Draft {
                unit: row.get("unit").map(Into::into),
                kind: row.get("type").and_then(|word| Kind::named(word)),
                age: number("age"),
                cost: number("cost"),
                prior_failures: number("prior_failures"),
                ..Draft::default()
            };
            ledger.add(draft.validate()?)?;
        }
        Ok(Loaded { ledger, catalog: catalog.clone(), as_of: Timestamp::UNIX_EPOCH })
    }
}
