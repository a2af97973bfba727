//! Summaries that await a fold: those whose trail of failure ages lags, and those of format 1.
//!
//! Format 1 has no trail, and nothing but its event count is ever read from it. A reader folds the
//! unit from its events, and the fleet's owner stores the result. So it does no harm when that is
//! interrupted or runs twice, or when a copy of the old version writes one more before it exits.

use compact_str::CompactString;
use foldhash::HashMap;

use super::units::{LAGGING, UnitName, UnitRow, column};
use super::{FleetId, Result, Store, Tx, in_parts};
use crate::event::Clock;
use crate::event::summary::UnitSummary;

const OLD_FORMAT: u8 = 1;
const AWAITING_FOLD: [u8; 2] = [OLD_FORMAT, LAGGING];

pub(super) fn awaits_fold(bytes: &[u8]) -> bool {
    bytes.first().is_some_and(|first| AWAITING_FOLD.contains(first))
}

/// The event count of a summary of the old format, and `None` for any other.
pub(super) fn outdated(bytes: &[u8]) -> Option<u64> {
    bytes.starts_with(&[OLD_FORMAT]).then(|| event_count(bytes))
}

/// Every format has it first. It only sizes batches, so 0 will do where it cannot be read.
fn event_count(bytes: &[u8]) -> u64 {
    postcard::from_bytes(bytes.get(1..).unwrap_or_default()).unwrap_or(0)
}

impl Store {
    /// Stores these fleets' old and lagging summaries anew, a few at a time so that ingestion goes on.
    pub async fn complete_summaries(&self, fleets: &[FleetId]) -> Result<()> {
        let find = async {
            let mut tx = self.snapshot().await?;
            let old = tx.event_counts(fleets, Some(&AWAITING_FOLD)).await?;
            tx.finish(old).await
        };
        let old = self.attempt(find).await?;
        for units in old.chunk_by(|a, b| a.0.0 == b.0.0) {
            tracing::info!(units = units.len(), "folding summaries again from their events");
            for part in in_parts(units, |unit| unit.1) {
                let part = column(part, |((fleet, name), _)| (*fleet, name.as_str()));
                self.attempt(self.complete(&part)).await?;
            }
        }
        Ok(())
    }

    /// `units` are of one fleet.
    async fn complete(&self, units: &[(FleetId, &str)]) -> Result<()> {
        let mut tx = self.begin().await?;
        for fleet in tx.lock_fleets(&[units[0].0]).await?.into_values() {
            let mut old = Vec::new();
            tx.stored_summaries(units, |place, address, bytes| {
                old.extend(awaits_fold(bytes).then_some((units[place], address)));
            })
            .await?;
            let summaries = tx.refold(&column(&old, |unit| unit.0), |_| fleet.clock).await?;
            let rows = old.iter().zip(&summaries).map(|(&((fleet, name), address), summary)| {
                UnitRow::new(fleet, name, summary, Some(address))
            });
            tx.write_units(rows.collect()).await?;
        }
        tx.commit().await
    }
}

impl Tx {
    /// The units in order, with how many events each has: all, or those whose summaries begin so.
    pub(super) async fn event_counts(
        &mut self,
        fleets: &[FleetId],
        first_bytes: Option<&[u8]>,
    ) -> Result<Vec<(UnitName, u64)>> {
        // The format's byte, and the longest encoding of a count.
        let query = sqlx::query_as::<_, (FleetId, String, Vec<u8>)>(
            "SELECT fleet, name, substring(summary FOR 11) FROM units
             WHERE fleet = ANY($1) AND ($2::bytea IS NULL OR position(substring(summary FOR 1) IN $2) > 0)
             ORDER BY fleet, name",
        );
        let rows = query.bind(fleets).bind(first_bytes).fetch_all(self.sql()).await?.into_iter();
        Ok(rows.map(|(fleet, name, bytes)| ((fleet, name.into()), event_count(&bytes))).collect())
    }

    /// Hands over the summary of each of these units, folded from its events but not stored.
    pub(super) async fn read_outdated(
        &mut self,
        units: &[(UnitName, u64)],
        mut take: impl FnMut(FleetId, &CompactString, UnitSummary),
    ) -> Result<()> {
        if units.is_empty() {
            return Ok(());
        }
        let clocks: HashMap<FleetId, Clock> =
            self.fleets().await?.into_iter().map(|fleet| (fleet.id, fleet.clock)).collect();
        let clock_of = |fleet| clocks.get(&fleet).copied().unwrap_or_default();
        for part in in_parts(units, |unit| unit.1) {
            let names = column(part, |((fleet, name), _)| (*fleet, name.as_str()));
            for (((fleet, name), _), summary) in
                part.iter().zip(self.refold(&names, clock_of).await?)
            {
                take(*fleet, name, summary);
            }
        }
        Ok(())
    }
}
