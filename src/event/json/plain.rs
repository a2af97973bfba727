//! A short cut for the commonest message: a bare event under the documented names.

use serde::Deserialize;
use serde_json::Value;

use crate::event::attributes::{Attributes, AttributesDraft};
use crate::event::field::Field;
use crate::event::limits;

/// The fields alone, with no map of keys built to find them. Another key ends the short cut,
/// because serde would skip its value without the checks that the full decoder makes.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plain {
    fleet: Option<Value>,
    unit: Option<Value>,
    r#type: Option<Value>,
    age: Option<Value>,
    time: Option<Value>,
    id: Option<Value>,
    count: Option<Value>,
    mode: Option<Value>,
    cost: Option<Value>,
    downtime_hours: Option<Value>,
    prior_failures: Option<Value>,
    target: Option<Value>,
    attributes: Option<Value>,
}

impl Plain {
    /// `None` for anything else. No wrapper or envelope has an age or a time of its own.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        if !bytes.starts_with(b"{") || bytes.len() > limits::EVENT_BYTES || limits::too_deep(bytes)
        {
            return None;
        }
        let plain: Self = serde_json::from_str(str::from_utf8(bytes).ok()?).ok()?;
        (plain.age.is_some() || plain.time.is_some()).then_some(plain)
    }

    pub fn attributes(&self) -> Attributes {
        let Some(object) = &self.attributes else { return Attributes::default() };
        let mut draft = AttributesDraft::default();
        draft.add_object(object);
        draft.finish()
    }

    pub fn find(&self, field: Field) -> Option<&Value> {
        match field {
            Field::Fleet => &self.fleet,
            Field::Unit => &self.unit,
            Field::Type => &self.r#type,
            Field::Age => &self.age,
            Field::Time => &self.time,
            Field::Id => &self.id,
            Field::Count => &self.count,
            Field::Mode => &self.mode,
            Field::Cost => &self.cost,
            Field::DowntimeHours => &self.downtime_hours,
            Field::PriorFailures => &self.prior_failures,
            Field::Target => &self.target,
            _ => &None,
        }
        .as_ref()
    }
}
