//! A mapping in words, and as the options that would give it again.

use super::Mapping;
use super::candidates::MOST_JUDGED;
use crate::event::limits::quoted;
use crate::files::account::Role;
use crate::files::column::Column;
use crate::files::grid::Row;
use crate::files::options::Field;
use crate::files::remarks::{argument, listed};
use crate::files::stack::Heading;
use crate::files::vocabulary::{self, Rank, hints};

const SHOWN_VALUES: usize = 3;

impl Mapping<'_> {
    /// The header that gives a field, or the headers of a composite name.
    fn header(&self, field: Field, name: impl Fn(Column) -> String) -> Option<String> {
        let prefix = self.unit_prefix.iter().copied().filter(|_| field == Field::Unit);
        Some(prefix.chain([self.of(field)?]).map(name).collect::<Vec<_>>().join("+"))
    }

    pub fn describe(&self) -> String {
        let pairs = Field::ALL.into_iter().filter_map(|field| {
            Some(format!("{}={}", field.name(), self.header(field, |column| quoted(column.name))?))
        });
        let mut note = pairs.collect::<Vec<_>>().join(", ");
        let unread: Vec<_> = self.unread().collect();
        for (label, columns) in
            [("attributes", &self.attributes.all().collect()), ("not read", &unread)]
        {
            if !columns.is_empty() {
                note += &format!("; {label}: {}", listed(columns.iter().map(|c| c.name)));
            }
        }
        note
    }

    /// Such columns wait to be asked for, because an event without an id is known by its content.
    pub fn suggest_extras(&self, heading: &Heading, rows: &[Row]) -> Option<String> {
        let options = [Field::Cost, Field::DowntimeHours].into_iter().filter_map(|field| {
            let mut unread = self.unread().take(MOST_JUDGED).filter(|_| self.of(field).is_none());
            let column = unread.find(|column| {
                hints::extra(column.name) == Some(field)
                    && column.holds(rows, |cell| cell.text.contains(char::is_numeric))
            })?;
            Some(format!(" --column {}={}", field.name(), argument(heading.address(column))))
        });
        let options: String = options.collect();
        (!options.is_empty()).then(|| format!("; to read more, add{options}"))
    }

    pub fn roles(&self, heading: &Heading, rows: &[Row]) -> Vec<Role> {
        let role = |column: Column| {
            let fields = Field::ALL.into_iter().filter(|&field| {
                self.of(field) == Some(column)
                    || (field == Field::Unit && self.unit_prefix.contains(&column))
            });
            let attribute = self.attributes.has(column).then_some("attribute");
            let roles: Vec<_> = fields.map(Field::name).chain(attribute).collect();
            let reason = self.reasons.iter().find(|reason| reason.0 == column.index);
            let usual = match (&roles[..], vocabulary::guess(column.name)) {
                (["attribute"], _) => "an option names it",
                ([], Some((field, _))) if self.of(field).is_some() => "another column is surer",
                ([], _) => "nothing shows it to be a field",
                (_, Some((_, Rank::Exact | Rank::Usual | Rank::Possible))) => "its header",
                _ => "its header and its values",
            };
            let mut values: Vec<String> = Vec::new();
            for cell in column.first_values(&rows[..rows.len().min(50)]) {
                if values.len() < SHOWN_VALUES && values.iter().all(|value| value != cell.text) {
                    values.push(cell.text.into());
                }
            }
            Role {
                header: column.name.into(),
                role: if roles.is_empty() { "not read".into() } else { roles.join(", ") },
                why: reason.map_or(usual, |reason| &reason.1).into(),
                first_values: values,
            }
        };
        heading.columns().take(5 * MOST_JUDGED).map(role).collect()
    }

    /// The choices that a field's own name does not make.
    pub fn settled(&self, heading: &Heading) -> Vec<(Field, String)> {
        let choice = |field: Field| match self.header(field, |column| heading.address(column)) {
            Some(header) => (header != field.name()).then_some((field, header)),
            // The next export may have types where this one had one kind of row.
            None => (self.belied.contains(&field) && field != Field::Type)
                .then(|| (field, String::new())),
        };
        // An order that an option names is one failure however long it lasts.
        Field::ALL.into_iter().filter(|&field| field != Field::Order).filter_map(choice).collect()
    }
}
