//! Where a topic's records keep each field of an event.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::event::Kind;
use crate::event::field::Field;
use crate::event::time::TimeUnit;

/// The default reads events as documented.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mapping {
    /// The record's name for each field; dots lead into nested objects.
    pub(super) fields: BTreeMap<Field, String>,
    /// The record's words for the event types.
    pub(super) types: BTreeMap<String, Kind>,
    /// For records that name no fleet.
    pub(super) default_fleet: Option<String>,
    /// For records that name no type.
    pub(super) default_type: Option<Kind>,
    /// For numeric times that no schema describes.
    pub(super) time_unit: Option<TimeUnit>,
}

impl Mapping {
    /// The field's value in a record. Null counts as absent.
    pub(super) fn find<'a>(
        &self,
        record: &'a Map<String, Value>,
        field: Field,
    ) -> Option<&'a Value> {
        let value = match self.fields.get(&field) {
            None => record.get(field.name()),
            Some(path) => record.get(path).or_else(|| {
                let mut steps = path.split('.');
                let first = record.get(steps.next()?)?;
                steps.try_fold(first, |value, step| value.get(step))
            }),
        };
        value.filter(|value| !value.is_null())
    }
}
