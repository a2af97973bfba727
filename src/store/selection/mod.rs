//! Some of a fleet's units with all their events, for a report that is made on request.

mod groups;

use compact_str::CompactString;

use super::units::column;
use super::{Fleet, Result, Store, in_parts};
use crate::event::Kind;
use crate::event::ledger::FleetRecord;
use crate::event::record::UnitRecord;
use crate::event::summary::UnitSummary;
use crate::stats::lot;

/// About 70 MB in memory. Past it, units are sampled.
const MOST_EVENTS: u64 = 300_000;
/// A unit with more is left out, so that a stuck sensor leaves room for a fleet.
const MOST_UNIT_EVENTS: u64 = MOST_EVENTS / 2;

pub struct Selection {
    pub record: FleetRecord,
    /// Whether it lacks any unit that was wanted.
    pub is_sample: bool,
}

impl Store {
    pub async fn selection(
        &self,
        fleet: &Fleet,
        mut is_wanted: impl FnMut(&UnitSummary) -> bool + Send,
    ) -> Result<Selection> {
        let (mut wanted, mut unreadable) = (Vec::new(), None);
        let mut tx = self.begin().await?;
        tx.all_units(&[fleet.id], |_, name, summary| match summary {
            Ok(unit) if !unit.is_empty() && is_wanted(&unit) => {
                wanted.push((name, unit.event_count()));
            }
            Ok(_) => {}
            Err(error) => unreadable = Some(error),
        })
        .await?;
        tx.commit().await?;
        unreadable.map_or(Ok(()), Err)?;
        let (offered, drawn) = (wanted.len(), draw(wanted));
        let mut units = Vec::with_capacity(drawn.len());
        for part in in_parts(&drawn, |unit| unit.1) {
            let mut tx = self.snapshot().await?;
            let names = column(part, |unit| (fleet.id, unit.0.as_str()));
            let events = tx.events_of(&names, &Kind::ALL).await?;
            tx.commit().await?;
            // A unit's events may all have been retracted since it was drawn.
            for (unit, mut events) in part.iter().zip(events).filter(|unit| !unit.1.is_empty()) {
                events.shrink_to_fit();
                units.push((unit.0.clone(), UnitRecord::new(fleet.clock, events)));
            }
        }
        let record =
            FleetRecord { name: fleet.name.as_str().into(), units, ..FleetRecord::default() };
        Ok(Selection { record, is_sample: drawn.len() < offered })
    }
}

/// Of names with their numbers of events, those that there is room for, in order of name. They are
/// taken by a hash of the name, so the sample is blind to failures and repeats exactly.
fn draw(mut units: Vec<(CompactString, u64)>) -> Vec<(CompactString, u64)> {
    units.retain(|unit| unit.1 <= MOST_UNIT_EVENTS);
    units.sort_by_cached_key(|unit| lot(&unit.0));
    let mut total = 0;
    units.retain(|unit| {
        total += unit.1;
        total <= MOST_EVENTS
    });
    units.sort_unstable();
    units
}

#[cfg(test)]
mod tests {
    use compact_str::ToCompactString;

    use super::*;

    #[test]
    fn a_large_fleet_is_sampled_to_the_bound_in_any_order_and_without_a_stuck_sensor() {
        let units =
            (0..1_000).map(|n| (n.to_compact_string(), if n == 7 { 200_000 } else { 1_000 }));
        let drawn = draw(units.clone().collect());
        assert_eq!(drawn.len(), 300);
        assert_eq!(drawn, draw(units.clone().rev().collect()));
        assert_eq!(draw(units.take(100).collect()).len(), 99);
    }
}
