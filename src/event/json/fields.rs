//! A JSON record's values, read as an event's fields.

use std::cell::Cell;

use compact_str::{CompactString, ToCompactString};
use jiff::Timestamp;
use serde_json::{Map, Value};

use super::mapping::Mapping;
use crate::event::attributes::Attributes;
use crate::event::draft::{Draft, Invalid};
use crate::event::field::Field;
use crate::event::limits::quoted;
use crate::event::{Kind, time};

/// Up to this, a double holds every whole number.
const EXACT_WHOLE: f64 = 9_007_199_254_740_992.0;

pub fn draft(record: &Map<String, Value>, mapping: &Mapping) -> Result<Draft, Invalid> {
    draft_from(|field| mapping.find(record, field), mapping.attributes_in(record), mapping)
}

/// `find` gives a field's value, unless that is absent or null.
pub fn draft_from<'a>(
    find: impl Fn(Field) -> Option<&'a Value>,
    attributes: Attributes,
    mapping: &Mapping,
) -> Result<Draft, Invalid> {
    let reader = Reader(find);
    let named = |field| reader.read(field, name, "is not a string or an integer");
    let numeric = |field| reader.read(field, number, "is not a number");
    let types = "is not one of start, failure, usage, end, retire, renew and retract";
    let offset = Cell::new(0);
    Ok(Draft {
        fleet: named(Field::Fleet)?.or_else(|| mapping.default_fleet.as_deref().map(Into::into)),
        unit: named(Field::Unit)?,
        kind: reader
            .read(Field::Type, |value| kind(value, mapping), types)?
            .or(mapping.default_type),
        age: numeric(Field::Age)?,
        time: reader.read(
            Field::Time,
            |value| moment(value, mapping).inspect(|read| offset.set(read.1)).map(|read| read.0),
            "is not an ISO 8601 time such as 2024-05-17T09:30:00Z (a number needs a time_unit)",
        )?,
        offset: offset.get(),
        id: named(Field::Id)?,
        count: numeric(Field::Count)?,
        mode: named(Field::Mode)?,
        cost: numeric(Field::Cost)?,
        downtime_hours: numeric(Field::DowntimeHours)?,
        prior_failures: numeric(Field::PriorFailures)?,
        target: named(Field::Target)?,
        attributes,
    })
}

struct Reader<F>(F);

impl<'a, F: Fn(Field) -> Option<&'a Value>> Reader<F> {
    /// Blank text counts as absent, as an empty cell does.
    fn read<T>(
        &self,
        field: Field,
        convert: impl Fn(&Value) -> Option<T>,
        complaint: &str,
    ) -> Result<Option<T>, Invalid> {
        let is_blank = |value: &Value| value.as_str().is_some_and(|text| text.trim().is_empty());
        let value = self.0(field).filter(|value| !is_blank(value));
        let refuse = |value| Invalid(format!("{} {} {complaint}", field.name(), describe(value)));
        value.map(|value| convert(value).ok_or_else(|| refuse(value))).transpose()
    }
}

/// A value as an error message shows it.
pub fn describe(value: &Value) -> String {
    match value {
        Value::String(text) => quoted(text),
        Value::Array(_) => "[...]".into(),
        Value::Object(_) => "{...}".into(),
        scalar => scalar.to_string(),
    }
}

/// Text, or a whole number's digits: data frames write unit 6 as `6.0`.
pub fn name(value: &Value) -> Option<CompactString> {
    match value {
        Value::String(text) => Some(text.into()),
        Value::Number(number) if !number.is_f64() => Some(number.to_compact_string()),
        _ => {
            let whole = value.as_f64().filter(|n| n.fract() == 0.0 && n.abs() < EXACT_WHOLE)?;
            Some((whole as i64).to_compact_string())
        }
    }
}

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok())
}

fn kind(value: &Value, mapping: &Mapping) -> Option<Kind> {
    let word = name(value).or_else(|| value.as_bool().map(|flag| flag.to_compact_string()))?;
    let mapped = mapping.types.iter().find(|(known, _)| known.eq_ignore_ascii_case(word.trim()));
    mapped.map(|(_, &kind)| kind).or_else(|| Kind::named(word.trim()))
}

fn moment(value: &Value, mapping: &Mapping) -> Option<(Timestamp, i16)> {
    match (number(value), mapping.time_unit) {
        (Some(count), Some(unit)) if count.is_finite() => Some((unit.since_1970(count)?, 0)),
        _ => time::parse_with_offset(value.as_str()?),
    }
}
