//! A unit as it goes into a fleet.

use crate::event::record::UnitRecord;
use crate::event::summary::UnitSummary;

#[derive(Debug, Clone, Copy)]
pub struct Unit<'a> {
    pub name: &'a str,
    pub summary: &'a UnitSummary,
    pub record: Option<&'a UnitRecord>,
}

impl<'a> Unit<'a> {
    pub fn whole(name: &'a str, record: &'a UnitRecord) -> Self {
        Self { name, summary: &record.summary, record: Some(record) }
    }

    /// Without its events. A rule that reads them keeps what it last made of them, for as long as
    /// the summary allows that.
    pub fn summarised(name: &'a str, summary: &'a UnitSummary) -> Self {
        Self { name, summary, record: None }
    }
}
