//! The exact totals of a mode table that was made from a sample of units.

use foldhash::HashSet;
use sqlx::Row;

use crate::event::Kind;
use crate::report::modes::ModeReport;
use crate::store::units::column;
use crate::store::{FleetId, Result, Store, in_parts};

/// A unit with failures: its key in the events table, and its events.
pub(super) type Failed = (i64, u64);

impl Store {
    /// Counts the failures of all the `units` into the rows of `table`, which keep their shapes. A
    /// mode that the table does not name goes into the row for the rest.
    pub(super) async fn total_modes(
        &self,
        fleet: FleetId,
        units: &[Failed],
        failure_count: u64,
        table: Vec<ModeReport>,
    ) -> Result<Vec<ModeReport>> {
        let named: Vec<_> = table.iter().filter_map(|row| row.mode.clone()).collect();
        let (rest, unnamed) = (named.len(), named.len() + 1);
        let mut rows = vec![ModeReport::default(); unnamed + 1];
        for (place, ModeReport { mode, mode_count, shape, trend, .. }) in
            table.into_iter().enumerate()
        {
            let place = if mode_count == 0 { unnamed } else { place };
            let mode_count = mode.is_some().into();
            rows[place] = ModeReport { mode, mode_count, shape, trend, ..ModeReport::default() };
        }
        let mut other_modes = HashSet::<i64>::default();
        for units in in_parts(units, |unit| unit.1) {
            // Downtime that overlaps counts once, as in `event/downtime.rs`.
            let query = sqlx::query(
                "WITH placed AS (
                    SELECT e.*, extract(epoch FROM e.time)::float8 / 3600 AS hour,
                           (extract(epoch FROM e.time)::numeric + 60 * coalesce(e.utc_offset, 0)) % 86400 = 0 AS is_date,
                           CASE WHEN e.type = $3 AND e.mode IS NOT NULL
                               THEN coalesce(array_position($4::text[], e.mode) - 1, cardinality($4))
                               ELSE cardinality($4) + 1 END AS place
                    FROM unnest($1::bigint[]) k,
                    LATERAL (SELECT key, unit, type, time, utc_offset, mode, count, cost, downtime_hours AS down
                             FROM events WHERE unit_key = k AND fleet = $2
                             AND (type = $3 OR prior_failures > 0) OFFSET 0) e
                    WHERE NOT EXISTS (SELECT FROM events WHERE target_key = e.key OFFSET 0)
                 ), spells AS (
                    SELECT *, hour + CASE WHEN is_date
                        THEN least(sum(down) OVER same_time - down, greatest(24 - down, 0)) ELSE 0 END AS begins
                    FROM placed
                    WINDOW same_time AS (PARTITION BY unit, place, time ORDER BY down ROWS UNBOUNDED PRECEDING)
                 ), e AS (
                    SELECT *, greatest(max(begins + down) OVER earlier - begins, 0) AS covered FROM spells
                    WINDOW earlier AS (PARTITION BY unit, place ORDER BY begins
                                       ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
                 )
                 SELECT e.place,
                        coalesce(sum(coalesce(e.count, 1)) FILTER (WHERE e.type = $3), 0),
                        count(DISTINCT e.unit),
                        sum(e.cost) FILTER (WHERE e.type = $3),
                        sum(e.down - least(e.covered, e.down)) FILTER (WHERE e.type = $3),
                        array_agg(DISTINCT hashtextextended(coalesce(e.mode, ''), 0))
                 FROM e GROUP BY 1",
            );
            let query = query.bind(column(units, |unit| unit.0)).bind(fleet);
            let mut tx = self.begin().await?;
            let sums = query.bind(Kind::Failure as i16).bind(&named).fetch_all(tx.sql()).await?;
            tx.commit().await?;
            for sum in sums {
                let place = sum.try_get::<i32, _>(0)? as usize;
                let row = &mut rows[place];
                row.failure_count += sum.try_get::<i64, _>(1)?.cast_unsigned();
                row.unit_count += sum.try_get::<i64, _>(2)?.cast_unsigned();
                row.cost = plus(row.cost, sum.try_get(3)?);
                row.downtime_hours = plus(row.downtime_hours, sum.try_get(4)?);
                if place == rest {
                    other_modes.extend(sum.try_get::<Vec<i64>, _>(5)?);
                }
            }
        }
        rows[rest].mode_count = other_modes.len() as u64;
        // Failures from before a unit's record are known by their number alone.
        let listed: u64 = rows.iter().map(|row| row.failure_count).sum();
        rows[unnamed].failure_count += failure_count.saturating_sub(listed);
        let all = listed.max(failure_count) as f64;
        rows.iter_mut().for_each(|row| row.share = row.failure_count as f64 / all);
        rows[..rest]
            .sort_by(|a, b| b.failure_count.cmp(&a.failure_count).then(a.mode.cmp(&b.mode)));
        rows.retain(|row| row.failure_count > 0);
        Ok(rows)
    }
}

fn plus(total: Option<f64>, part: Option<f64>) -> Option<f64> {
    total.into_iter().chain(part).reduce(|total, part| total + part)
}
