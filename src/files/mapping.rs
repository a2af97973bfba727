//! Decides which column holds which field, by the headers and by the values below them.

mod candidates;
mod clocks;
mod details;
mod facts;
mod orders;
mod roles;
mod roster;
mod types;
mod units;

use self::candidates::{Candidate, Chooser};
pub use self::roster::FIELDS as ROSTER_FIELDS;
use super::attributes::AttributeColumns;
use super::column::Column;
use super::grid::Row;
use super::options::{ByField, Field, Options};
use super::remarks::Remarks;
use super::stack::Heading;
use super::survey::Survey;
use crate::event::Clock;
use crate::event::draft::Invalid;

#[derive(Debug, Default)]
pub struct Mapping<'a> {
    pub columns: ByField<Column<'a>>,
    /// In a composite name, the parts before that of [`Field::Unit`].
    pub unit_prefix: Vec<Column<'a>>,
    pub attributes: AttributeColumns<'a>,
    /// The columns that have no field.
    pub spare: Vec<Column<'a>>,
    /// Dates that are no part of the events, and show whether their ages rise.
    pub witness: Option<Column<'a>>,
    /// A column that says whether a unit is still in the fleet.
    pub unit_state: Option<Column<'a>>,
    /// The cost that marks the end of a unit's record, where no column gives types.
    pub closing_cost: Option<&'a str>,
    /// JSON that the daemon would take must mean here what it means there.
    pub is_native: bool,
    /// Why a column was taken or passed over, where its header alone does not tell.
    reasons: Vec<(u32, String)>,
    /// The fields that a header claimed and its values belied.
    belied: Vec<Field>,
}

/// What is known of the units apart from the table of events.
#[derive(Debug, Clone, Copy)]
pub struct Setting {
    pub clock: Clock,
    pub has_roster: bool,
    pub roster_has_meters: bool,
}

impl<'a> Mapping<'a> {
    pub fn choose(
        heading: &'a Heading,
        rows: &[Row<'a>],
        options: &Options,
        setting: Setting,
        remarks: &mut Remarks,
    ) -> Result<(Self, Survey<'a>), Invalid> {
        let mut chooser = Chooser::new(heading, rows, &options.columns, options, remarks)?;
        chooser.choose_units()?;
        chooser.survey_units();
        chooser.choose_clock(setting)?;
        chooser.choose_facts(setting)?;
        chooser.choose_details()?;
        chooser.choose_types()?;
        chooser.check()?;
        Ok((chooser.mapping, chooser.survey))
    }

    pub fn of(&self, field: Field) -> Option<Column<'a>> {
        self.columns[field as usize]
    }

    /// The columns whose cells together tell a row's unit.
    pub fn naming(&self) -> Vec<Column<'a>> {
        let prefix = self.unit_prefix.iter().copied();
        self.of(Field::Fleet).into_iter().chain(prefix).chain(self.of(Field::Unit)).collect()
    }

    pub fn unread(&self) -> impl Iterator<Item = Column<'a>> + Clone {
        self.spare.iter().copied().filter(|&column| !self.attributes.has(column))
    }

    pub fn has_several_columns(&self) -> bool {
        self.spare.len() + self.columns.iter().flatten().count() > 1
    }

    /// Records why a column has its role, for `inspect`.
    pub fn explain(&mut self, column: Column, why: impl Into<String>) {
        self.reasons.retain(|(index, _)| *index != column.index);
        self.reasons.push((column.index, why.into()));
    }

    fn take(&mut self, field: Field, column: Column<'a>) {
        self.columns[field as usize] = Some(column);
        self.spare.retain(|spare| spare.index != column.index);
    }
}
