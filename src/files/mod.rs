//! Files of events as people save them: exports, reports, spreadsheets and data sets.
//!
//! `formats` splits a file into grids of cells, `layout` makes each a plain table, and `sources`
//! says which tables hold events and which lists the units. Then `reading` settles, in turn, what
//! the columns mean, how whole columns are written and which rows are failures, and only then
//! reads the rows.

pub mod account;
mod attributes;
mod column;
mod conventions;
pub mod date;
mod downtime;
mod evidence;
mod exposure;
mod facts;
mod filter;
mod formats;
mod gather;
mod grid;
mod kinds;
mod layout;
mod mapping;
mod meters;
mod names;
pub mod number;
pub mod options;
mod orders;
mod overlap;
mod plausibility;
mod reading;
mod remarks;
mod room;
mod roster;
mod row;
mod selection;
mod sieve;
mod sources;
mod spelling;
mod stack;
mod suggestions;
mod survey;
mod table;
mod tally;
#[cfg(feature = "daemon")]
pub mod traces;
mod vocabulary;

#[cfg(test)]
mod tests;

pub use self::exposure::MOST_UNITS;
pub use self::options::FleetRules;
use self::options::Options;
pub use self::remarks::Remarks;
pub use self::sources::{File, Files};
use self::stack::Stack;
pub use self::table::Table;
#[cfg(feature = "daemon")]
pub use self::{exposure::UNLISTED, row::SOLE_UNIT};
use crate::event::draft::{Invalid, check_not_ahead};

/// Reads files of any of the formats, which their content tells apart, as one history.
pub fn read_all(
    files: Files,
    options: &Options,
    settings: &dyn Fn(&str) -> FleetRules,
    remarks: &mut Remarks,
) -> Result<Table, Invalid> {
    if let Some(now) = options.present() {
        check_not_ahead("--in-service", options.in_service, now)?;
    }
    let tables = sources::open(files, options, remarks)?;
    let mut table = reading::read(&tables, options, settings, remarks)?;
    if options.partial {
        let stacks = [tables.events].into_iter().chain(tables.roster);
        table.grids = stacks.flat_map(Stack::into_grids).collect();
    }
    Ok(table)
}

/// Reads one file.
#[cfg(any(test, feature = "internals"))]
pub fn read(
    bytes: &[u8],
    options: &Options,
    settings: &dyn Fn(&str) -> FleetRules,
    remarks: &mut Remarks,
) -> Result<Table, Invalid> {
    let events = vec![File { name: String::new(), bytes: bytes.into() }];
    read_all(Files { events, roster: None }, options, settings, remarks)
}
