//! The keys under which things are stored. They are a stored format: changing how one is made
//! would count every repeated event twice.

use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::origin::Origin;
use crate::event::Event;

/// 128 bits of SHA-256, so that keys neither collide by chance nor can be made to.
pub type Key = Uuid;

struct Hasher(Sha256);

impl Hasher {
    fn new(purpose: u8) -> Self {
        Self(Sha256::new_with_prefix([purpose]))
    }

    /// Each part carries its length, so that no two lists of parts give the same bytes.
    fn part(mut self, bytes: impl AsRef<[u8]>) -> Self {
        self.0.update((bytes.as_ref().len() as u32).to_le_bytes());
        self.0.update(bytes);
        self
    }

    /// No present value is empty.
    fn optional(self, bytes: Option<impl AsRef<[u8]>>) -> Self {
        match bytes {
            Some(bytes) => self.part(bytes),
            None => self.part([]),
        }
    }

    fn origin(self, origin: &Origin) -> Self {
        match origin {
            // The timestamp tells a recreated topic's message from the old one at that offset.
            Origin::Kafka { topic, partition, offset, timestamp } => self
                .part(topic)
                .part(partition.to_le_bytes())
                .part(offset.to_le_bytes())
                .part(timestamp.to_le_bytes()),
            Origin::Http { rank } => self.part(rank.to_le_bytes()),
        }
    }

    fn finish(self) -> Key {
        let mut key = [0; 16];
        key.copy_from_slice(&self.0.finalize()[..16]);
        Uuid::from_bytes(key)
    }
}

pub fn of_id(fleet: &str, id: &str) -> Key {
    Hasher::new(b'i').part(fleet).part(id).finish()
}

/// By its id or, without one, by its content and origin together.
pub fn of_event(event: &Event, origin: &Origin) -> Key {
    if let Some(id) = &event.id {
        return of_id(&event.fleet, id);
    }
    let content = Hasher::new(b'c')
        .part(&event.fleet)
        .part(&event.unit)
        .part([event.kind as u8])
        .optional(event.age.map(f64::to_le_bytes))
        .optional(event.time.map(|time| time.as_microsecond().to_le_bytes()))
        .optional(event.count.map(u32::to_le_bytes))
        .optional(event.mode.as_ref())
        .optional(event.cost.map(f64::to_le_bytes))
        .optional(event.downtime_hours.map(f64::to_le_bytes))
        .optional(event.prior_failures.map(u32::to_le_bytes))
        .optional(event.target.as_ref());
    content.origin(origin).finish()
}

pub fn of_source_row(row: &str) -> Key {
    Hasher::new(b's').part(row).finish()
}

pub fn of_rejected(payload: &[u8], origin: &Origin) -> Key {
    Hasher::new(b'r').part(payload).origin(origin).finish()
}

pub fn of_unit(fleet: super::FleetId, unit: &str) -> i64 {
    Hasher::new(b'u').part(fleet.to_le_bytes()).part(unit).finish().as_u64_pair().0.cast_signed()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_keyed_as_specified() {
        // printf 'i\x07\0\0\0copiers\x04\0\0\0wo-1' | sha256sum
        assert_eq!(
            of_id("copiers", "wo-1").simple().to_string(),
            "b16244bf2765e9086e23654643aeedf8"
        );
        assert_ne!(of_id("rack1", "12"), of_id("rack11", "2"));
    }
}
