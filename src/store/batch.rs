//! Messages on their way into the store.

use compact_str::CompactString;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::identity::{self, Key};
use crate::event::Event;
use crate::event::draft::Invalid;
use crate::event::json::{Decoded, RowChange};

/// Where a message came from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "source", rename_all = "snake_case")]
pub enum Origin {
    Kafka {
        #[schema(value_type = String)]
        topic: CompactString,
        partition: i32,
        offset: i64,
        /// Milliseconds since 1970.
        timestamp: i64,
    },
    Http {
        /// How many identical events came before it in its request.
        rank: u32,
    },
}

/// A message as it arrived, kept in case it is rejected.
#[derive(Debug, Clone)]
pub struct Message {
    pub origin: Origin,
    pub key: Option<Box<[u8]>>,
    pub payload: Box<[u8]>,
}

#[derive(Debug, Clone)]
pub struct Entry {
    pub message: Message,
    pub decoded: Result<Decoded, Invalid>,
    /// The event's identity, or the message's when it holds none.
    pub key: Key,
}

impl Entry {
    pub fn new(message: Message, decoded: Result<Decoded, Invalid>) -> Self {
        let mut entry = Self { message, decoded, key: Key::nil() };
        entry.identify();
        entry
    }

    /// Sets the key from the content and the origin.
    pub fn identify(&mut self) {
        self.key = match (self.event(), self.change()) {
            (Some(Event { id: None, .. }) | None, Some(change)) => {
                identity::of_source_row(&change.row)
            }
            (Some(event), _) => identity::of_event(event, &self.message.origin),
            (None, None) => identity::of_rejected(&self.message.payload, &self.message.origin),
        };
    }

    pub fn event(&self) -> Option<&Event> {
        self.decoded.as_ref().ok()?.event()
    }

    pub fn change(&self) -> Option<&RowChange> {
        match &self.decoded {
            Ok(Decoded::Change(change, _)) => Some(change),
            _ => None,
        }
    }
}

/// What became of an entry.
#[derive(Debug, Clone, PartialEq)]
pub enum Outcome {
    Stored,
    Duplicate,
    Rejected(Invalid),
}
