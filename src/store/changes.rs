//! The queue of changed units, from whichever copy stores events to the fleet's owner.

use compact_str::CompactString;
use foldhash::HashMap;
use futures_util::TryStreamExt;
use sqlx::Row;

use super::leases::CopyId;
use super::units::decode;
use super::upgrade::outdated;
use super::{FleetId, Result, Tx};
use crate::event::summary::UnitSummary;

/// Rows of the queue that one refit takes. Any more wait for the next.
const ROWS_A_REFIT: i64 = 50_000;

/// Rows of the queue, to delete once their units have been decided: the fleet, id and size of each.
#[derive(Debug, Default)]
pub struct Backlog(Vec<(FleetId, i64, i32)>);

impl Backlog {
    pub fn fleets(&self) -> impl Iterator<Item = FleetId> {
        self.0.iter().map(|row| row.0)
    }

    /// How many changes each fleet has. A unit counts again for each batch that changed it.
    pub fn sizes(&self) -> HashMap<FleetId, usize> {
        let mut sizes = HashMap::default();
        for &(fleet, _, size) in &self.0 {
            *sizes.entry(fleet).or_default() += size as usize;
        }
        sizes
    }

    fn ids_of(&self, fleets: &[FleetId]) -> Vec<i64> {
        self.0.iter().filter(|row| fleets.contains(&row.0)).map(|row| row.1).collect()
    }
}

impl Tx {
    /// `units` is ordered by fleet.
    pub(super) async fn note_changes(&mut self, units: &[(FleetId, &str)]) -> Result<()> {
        const TEXT: i32 = 25;
        let by_fleet: Vec<_> = units.chunk_by(|a, b| a.0 == b.0).collect();
        self.copy(
            "COPY changes (fleet, units) FROM STDIN (FORMAT binary)",
            &by_fleet,
            |units, row| {
                let size = units.len() as i32;
                // One dimension, no nulls, the element's type, the length and the first index.
                let mut array: Vec<u8> =
                    [1, 0, TEXT, size, 1].into_iter().flat_map(i32::to_be_bytes).collect();
                for (_, name) in *units {
                    array.extend((name.len() as i32).to_be_bytes());
                    array.extend(name.as_bytes());
                }
                row.value(units[0].0.to_be_bytes()).value(array);
            },
        )
        .await
    }

    /// This copy's fleets that have changes waiting.
    pub async fn changed_fleets(&mut self, copy: CopyId) -> Result<Vec<FleetId>> {
        let changed = sqlx::query_scalar(
            "SELECT fleet FROM (SELECT DISTINCT fleet FROM changes ORDER BY fleet) c
             WHERE (SELECT o.copy FROM owners o WHERE o.fleet = c.fleet) = $1",
        );
        Ok(changed.bind(copy).fetch_all(self.sql()).await?)
    }

    pub async fn backlog(&mut self, fleets: &[FleetId]) -> Result<Backlog> {
        let rows = sqlx::query_as(
            "SELECT fleet, id, cardinality(units) FROM changes WHERE fleet = ANY($1) LIMIT $2",
        );
        Ok(Backlog(rows.bind(fleets).bind(ROWS_A_REFIT).fetch_all(self.sql()).await?))
    }

    /// Hands over the summary of each unit of these fleets that is in the backlog.
    pub async fn changed_units(
        &mut self,
        backlog: &Backlog,
        fleets: &[FleetId],
        take: impl FnMut(FleetId, CompactString, Result<UnitSummary>),
    ) -> Result<()> {
        let query = sqlx::query(
            "SELECT n.fleet, n.name, u.summary
             FROM (SELECT DISTINCT fleet, unnest(units) AS name FROM changes WHERE id = ANY($1)) n,
             LATERAL (SELECT summary FROM units WHERE fleet = n.fleet AND name = n.name LIMIT 1) u",
        );
        self.stream_units(query.bind(backlog.ids_of(fleets)), take).await
    }

    /// Hands over the summary of every unit of these fleets, with those left empty by retractions.
    pub async fn all_units(
        &mut self,
        fleets: &[FleetId],
        take: impl FnMut(FleetId, CompactString, Result<UnitSummary>),
    ) -> Result<()> {
        let query = sqlx::query("SELECT fleet, name, summary FROM units WHERE fleet = ANY($1)");
        self.stream_units(query.bind(fleets), take).await
    }

    async fn stream_units(
        &mut self,
        query: sqlx::query::Query<'_, sqlx::Postgres, sqlx::postgres::PgArguments>,
        mut take: impl FnMut(FleetId, CompactString, Result<UnitSummary>),
    ) -> Result<()> {
        let (mut rows, mut old) = (query.fetch(self.sql()), Vec::new());
        while let Some(row) = rows.try_next().await? {
            let (fleet, name, bytes): (_, &str, _) =
                (row.try_get(0)?, row.try_get(1)?, row.try_get(2)?);
            match outdated(bytes) {
                Some(events) => old.push(((fleet, name.into()), events)),
                None => take(fleet, name.into(), decode(name, bytes)),
            }
        }
        drop(rows);
        self.read_outdated(&old, |fleet, name, summary| take(fleet, name.clone(), Ok(summary)))
            .await
    }

    /// Deletes the backlog's rows of these fleets.
    pub async fn forget_changes(&mut self, backlog: &Backlog, fleets: &[FleetId]) -> Result<()> {
        let delete = sqlx::query("DELETE FROM changes WHERE id = ANY($1)");
        delete.bind(backlog.ids_of(fleets)).execute(self.sql()).await?;
        Ok(())
    }
}
