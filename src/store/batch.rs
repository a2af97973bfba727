//! Messages on their way into the store.

use super::identity::{self, Key};
pub use super::origin::Origin;
use crate::event::Event;
use crate::event::draft::Invalid;
use crate::event::json::{Decoded, RowChange};

/// A message as it arrived, kept in case it is rejected.
#[derive(Debug, Clone)]
pub struct Message {
    pub origin: Origin,
    pub key: Option<Box<[u8]>>,
    pub payload: Box<[u8]>,
}

/// A message with what it decodes to.
#[derive(Debug, Clone)]
pub struct Arrival {
    pub message: Message,
    pub decoded: Result<Decoded, Invalid>,
    /// The event's identity, or the message's when it holds none.
    pub key: Key,
}

impl Arrival {
    pub fn new(message: Message, decoded: Result<Decoded, Invalid>) -> Self {
        let mut arrival = Self { message, decoded, key: Key::nil() };
        arrival.identify();
        arrival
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

/// What became of a message.
#[derive(Debug, Clone, PartialEq)]
pub enum Outcome {
    Stored,
    Duplicate,
    Rejected(Invalid),
}
