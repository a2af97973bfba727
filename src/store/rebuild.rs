//! Summaries folded again from the stored events, and compared with those that were stored.

use super::summarise::REFOLD_UNITS;
use super::units::{UnitName, UnitRow, column, decode};
use super::{Fleet, FleetId, Result, Store};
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
        let mut names: Vec<UnitName> =
            missing.iter().filter(|unit| unit.0 == fleet.id).cloned().collect();
        tx.all_units(&[fleet.id], |fleet, name, _| names.push((fleet, name))).await?;
        tx.commit().await?;
        names.sort_unstable();
        names.dedup();
        for units in names.chunks(REFOLD_UNITS) {
            let mut tx = self.begin().await?;
            tx.lock_fleets(&[fleet.id]).await?;
            let mut stored = vec![None; units.len()];
            let borrowed = column(units, |(fleet, name)| (*fleet, name.as_str()));
            tx.stored_summaries(&borrowed, |place, bytes| stored[place] = Some(bytes.to_vec()))
                .await?;
            let events = tx.events_of(units, None).await?;
            let mut wrong = Vec::new();
            for (unit, stored) in units.iter().zip(stored) {
                let rebuilt = UnitSummary::fold(clock, events[unit].iter());
                let row = UnitRow::new(fleet.id, &unit.1, &rebuilt, stored.is_some());
                // A unit whose every event arrived already retracted has no row, rightly.
                if stored.as_ref().map_or(!rebuilt.is_empty(), |bytes| *bytes != row.summary) {
                    let stored = stored.and_then(|bytes| decode(&unit.1, &bytes).ok());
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
                tx.write_units(&wrong).await?;
            }
            tx.commit().await?;
        }
        // Last, so that an interrupted change of clock is taken up again.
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
