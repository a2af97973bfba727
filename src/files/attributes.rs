//! The columns that describe a row's unit.

use super::column::Column;
use super::grid::{Cell, Form, Row};
use super::mapping::Mapping;
use super::options::Options;
use super::spelling::Spelling;
use super::stack::Heading;
use crate::event::attributes::{Attributes, AttributesDraft, fault};
use crate::event::draft::Invalid;
use crate::event::json::ATTRIBUTES_KEY;
use crate::event::limits::{self, quoted};

/// Where a table keeps attributes.
#[derive(Debug, Default)]
pub struct AttributeColumns<'a> {
    /// Those of `--attribute`, each with the name that the user gave.
    pub named: Vec<(String, Column<'a>)>,
    /// A column of JSON objects, as an event has its own.
    pub objects: Option<Column<'a>>,
}

impl<'a> AttributeColumns<'a> {
    pub fn find(heading: &'a Heading, rows: &[Row], options: &Options) -> Result<Self, Invalid> {
        let is_chosen = |name: &String| name == ATTRIBUTES_KEY;
        let is_field = options.columns.iter().any(|(_, name)| is_chosen(name));
        let is_object = |cell: Cell| cell.text.starts_with('{');
        let objects = (heading.columns())
            .find(|column| column.name == ATTRIBUTES_KEY && !is_field)
            .filter(|column| {
                let is_native = heading.is_json() && !options.attributes.iter().any(is_chosen);
                is_native || column.holds(rows, is_object)
            });
        let mut found = Self { named: Vec::new(), objects };
        for name in options.attributes.iter().map(|name| name.trim()) {
            if let Some(why) = fault(name) {
                return Err(Invalid(format!("--attribute {} {why}", quoted(name))));
            }
            match heading.named(name) {
                Ok(column) if found.has(column) => {}
                Ok(column) => found.named.push((name.into(), column)),
                Err(_) if found.is_in_objects(name, rows) => {}
                Err(cause) => return Err(Invalid(format!("--attribute: {cause}"))),
            }
        }
        if found.named.len() > limits::ATTRIBUTES {
            let (count, limit) = (found.named.len(), limits::ATTRIBUTES);
            return Err(Invalid(format!("{count} attributes are over the limit of {limit}")));
        }
        Ok(found)
    }

    pub fn all(&self) -> impl Iterator<Item = Column<'a>> {
        self.named.iter().map(|named| named.1).chain(self.objects)
    }

    pub fn has(&self, column: Column) -> bool {
        self.all().any(|own| own.index == column.index)
    }

    fn is_in_objects(&self, name: &str, rows: &[Row]) -> bool {
        self.objects.iter().flat_map(|column| column.cells(rows)).any(|(_, cell)| {
            let mut draft = AttributesDraft::default();
            draft.add_object_text(cell.text);
            draft.finish().iter().any(|(own, _)| own == name)
        })
    }
}

/// Reads each row's attributes.
pub struct AttributeReader {
    named: Vec<(u32, String, Spelling)>,
    objects: Option<u32>,
}

impl AttributeReader {
    pub fn new(
        mapping: &Mapping,
        mut spelling_of: impl FnMut(Column) -> Result<Spelling, Invalid>,
    ) -> Result<Self, Invalid> {
        let AttributeColumns { named, objects } = &mapping.attributes;
        let named = named.iter().map(|(name, column)| {
            spelling_of(*column).map(|spelling| (column.index, name.clone(), spelling))
        });
        Ok(Self { named: named.collect::<Result<_, _>>()?, objects: objects.map(|c| c.index) })
    }

    pub fn read(&self, row: Row) -> Attributes {
        if self.named.is_empty() && self.objects.is_none() {
            return Attributes::default();
        }
        let mut draft = AttributesDraft::default();
        if let Some(cell) = self.objects.and_then(|index| row.cell(index)) {
            draft.add_object_text(cell.text);
        }
        for (index, name, spelling) in &self.named {
            let Some(cell) = row.cell(*index) else { continue };
            if matches!(cell.form, Form::Nested | Form::Formula) {
                draft.leave_out_value(name);
            } else if let Some(value) = spelling.text(cell) {
                draft.remove(name);
                draft.add(name, &value);
            }
        }
        draft.finish()
    }
}
