//! Summaries folded again from the stored events, and compared with those that were stored.

use std::collections::BTreeMap;

use super::units::{UnitName, UnitRow, column, decode};
use super::upgrade::awaits_fold;
use super::{Fleet, FleetId, Result, Store, in_parts};
use crate::event::Clock;
use crate::event::summary::UnitSummary;

pub struct Difference {
    pub fleet: String,
    pub unit: String,
    /// `None` when it was missing or unreadable.
    pub stored: Option<UnitSummary>,
    pub rebuilt: UnitSummary,
}

impl Store {
    /// Folds each unit of a fleet again on `clock`, a few at a time so that ingestion goes on.
    /// `missing` is from [`Store::units_without_summary`].
    ///
    /// Reports each difference, mends it when `repair` is set, and returns the number of units.
    pub async fn rebuild(
        &self,
        fleet: &Fleet,
        clock: Clock,
        missing: &[UnitName],
        repair: bool,
        mut report: impl FnMut(Difference),
    ) -> Result<usize> {
        let mut tx = self.begin().await?;
        let missing = missing.iter().filter(|unit| unit.0 == fleet.id);
        let mut sizes: BTreeMap<_, _> = missing.map(|unit| (unit.1.clone(), 0)).collect();
        let stored = tx.event_counts(&[fleet.id], None).await?;
        sizes.extend(stored.into_iter().map(|((_, name), events)| (name, events)));
        tx.commit().await?;
        let names = Vec::from_iter(sizes);
        for part in in_parts(&names, |unit| unit.1) {
            let units = column(part, |(name, _)| (fleet.id, name.as_str()));
            let mut tx = self.begin().await?;
            tx.lock_fleets(&[fleet.id]).await?;
            let mut stored = vec![None; units.len()];
            tx.stored_summaries(&units, |place, address, bytes| {
                stored[place] = Some((address, bytes.to_vec()))
            })
            .await?;
            let rebuilt = tx.refold(&units, |_| clock).await?;
            let mut wrong = Vec::new();
            for ((unit, stored), rebuilt) in units.iter().zip(stored).zip(rebuilt) {
                let (address, stored) = stored.unzip();
                let row = UnitRow::new(fleet.id, unit.1, &rebuilt, address);
                if stored.as_deref().is_some_and(awaits_fold) {
                    // The fleet's owner is about to replace it, so it is no difference.
                    wrong.push(row);
                // A unit whose every event arrived already retracted has no row, rightly.
                } else if stored.as_ref().map_or(!rebuilt.is_empty(), |bytes| *bytes != row.summary)
                {
                    let stored = stored.and_then(|bytes| decode(unit.1, &bytes).ok());
                    report(Difference {
                        fleet: fleet.name.clone(),
                        unit: unit.1.to_string(),
                        stored,
                        rebuilt,
                    });
                    wrong.push(row);
                }
            }
            if repair {
                tx.write_units(wrong).await?;
            }
            tx.commit().await?;
        }
        // Last, so that an interrupted change of clock is taken up again, and writers wait for it.
        if repair && clock != fleet.clock {
            let mut tx = self.begin().await?;
            let change = sqlx::query("UPDATE fleets SET clock = $2 WHERE id = $1");
            change.bind(fleet.id).bind(clock.name()).execute(tx.sql()).await?;
            tx.commit().await?;
        }
        Ok(names.len())
    }

    /// The units that have events but no summary, which takes one pass over all the events.
    pub async fn units_without_summary(&self) -> Result<Vec<UnitName>> {
        let mut tx = self.begin().await?;
        let whole_tables = "SET LOCAL statement_timeout = 0; SET LOCAL enable_seqscan = on;
            SET LOCAL enable_hashjoin = on; SET LOCAL enable_mergejoin = on";
        sqlx::raw_sql(whole_tables).execute(tx.sql()).await?;
        let missing = sqlx::query_as(
            "SELECT DISTINCT fleet, unit FROM events e
             WHERE unit <> '' AND NOT EXISTS (SELECT FROM units u WHERE u.fleet = e.fleet AND u.name = e.unit)",
        );
        let missing: Vec<(FleetId, String)> = missing.fetch_all(tx.sql()).await?;
        tx.finish(missing.into_iter().map(|(fleet, name)| (fleet, name.into())).collect()).await
    }
}
