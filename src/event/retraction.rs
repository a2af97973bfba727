//! What a retraction means, for a file, the library and the store alike.
//!
//! It withdraws the event of its own fleet that has the id it names, whichever of the two arrives
//! first. It is no event of any unit itself, and withdrawing it does not bring its target back.
//!
//! The store asks this of each new event. Events that it reads back are sifted in Postgres, by the
//! keys that [`target`] gave.

use super::{Event, Kind};

/// A fleet and an id within it.
pub type Identity<'a> = (&'a str, &'a str);

/// The event that this one withdraws.
pub fn target(event: &Event) -> Option<Identity<'_>> {
    Some((&event.fleet, event.target.as_ref()?))
}

/// Whether the event belongs to its unit's history, where `is_target` says whether some retraction
/// names an identity.
pub fn stands<'a>(event: &'a Event, is_target: impl FnOnce(Identity<'a>) -> bool) -> bool {
    event.kind != Kind::Retract
        && !event.id.as_ref().is_some_and(|id| is_target((&event.fleet, id)))
}
