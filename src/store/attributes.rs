//! Attributes as they are stored, and those that come for an event that is stored already.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::events::NewEvent;
use super::identity::Key;
use super::units::column;
use super::{Error, FleetId, Result, Tx};
use crate::event::Event;
use crate::event::attributes::{Attributes, AttributesDraft};

/// The first byte of jsonb's binary form. The rest is JSON.
const JSONB_VERSION: u8 = 1;

/// An object of these names and values, or `None` for no names.
pub(super) fn json<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)> + Clone) -> Option<String> {
    struct Object<I>(I);
    impl<'a, I: Iterator<Item = (&'a str, &'a str)> + Clone> Serialize for Object<I> {
        fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
            serializer.collect_map(self.0.clone())
        }
    }
    pairs.clone().next()?;
    serde_json::to_string(&Object(pairs)).ok()
}

/// As a binary `COPY` takes it.
pub(super) fn jsonb(json: &str) -> Vec<u8> {
    [&[JSONB_VERSION], json.as_bytes()].concat()
}

pub(super) fn read(json: Option<&str>, left_out: Option<&str>) -> Result<Attributes> {
    if json.or(left_out).is_none() {
        return Ok(Attributes::default());
    }
    let mut draft = AttributesDraft::default();
    let object = json.map(serde_json::from_str).transpose();
    let object =
        object.map_err(|error| Error::Corrupt(format!("an event's attributes: {error}")))?;
    object.iter().for_each(|object| draft.add_object(object));
    left_out.iter().for_each(|&note| draft.leave_out(|| note.into()));
    Ok(draft.finish())
}

/// What a batch says of a stored event's attributes.
#[derive(Default)]
pub(super) struct Amendment {
    pub attributes: Attributes,
    /// They take the place of the stored ones, where otherwise they join them.
    pub replaces: bool,
}

impl Amendment {
    pub fn join(&mut self, more: &Attributes) {
        self.attributes = self.attributes.merged(more);
    }
}

/// A stored event, as it is after an amendment.
pub(super) struct Amended {
    key: Key,
    fleet: FleetId,
    event: Event,
    /// It may have lost a value, so its unit must be folded again.
    pub rewrites_past: bool,
}

impl Amended {
    pub fn as_new(&self) -> NewEvent<'_> {
        let Self { key, fleet, ref event, .. } = *self;
        NewEvent { key, fleet, event, is_amended: true, is_from_kafka: false }
    }
}

impl Tx {
    /// Applies amendments, and returns the events that changed.
    ///
    /// The events are read again under lock, since another copy may be amending them too.
    pub(super) async fn amend(
        &mut self,
        amendments: &BTreeMap<Key, Amendment>,
    ) -> Result<Vec<Amended>> {
        let (keys, mut amended) = (Vec::from_iter(amendments.keys().copied()), Vec::new());
        self.lock_events(&keys, |key, fleet, mut event| {
            let Some(Amendment { attributes, replaces }) = amendments.get(&key) else { return };
            let after =
                if *replaces { attributes.clone() } else { event.attributes.merged(attributes) };
            if after != event.attributes {
                let rewrites_past = !after.iter().eq(after.merged(&event.attributes).iter());
                event.attributes = after;
                amended.push(Amended { key, fleet, event, rewrites_past });
            }
        })
        .await?;
        if amended.is_empty() {
            return Ok(amended);
        }
        sqlx::query(
            "UPDATE events e SET attributes = n.attributes::jsonb, attributes_left_out = n.left_out
             FROM unnest($1::uuid[], $2::text[], $3::text[]) n (key, attributes, left_out)
             WHERE e.key = n.key",
        )
        .bind(column(&amended, |amended| amended.key))
        .bind(column(&amended, |amended| json(amended.event.attributes.iter())))
        .bind(column(&amended, |amended| amended.event.attributes.left_out()))
        .execute(self.sql())
        .await?;
        Ok(amended)
    }
}
