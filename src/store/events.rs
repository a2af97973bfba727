//! The events table.

use compact_str::CompactString;
use foldhash::HashSet;
use futures_util::TryStreamExt;
use sqlx::Row;
use sqlx::postgres::PgRow;

use super::identity::{self, Key};
use super::transaction::{microseconds, timestamp};
use super::units::column;
use super::{Error, FleetId, Result, Tx, attributes};
use crate::event::summary::{Fold, UnitSummary};
use crate::event::{Clock, Event, Kind, retraction};

/// Postgres counts from the year 2000.
const MICROSECONDS_TO_2000: i64 = 946_684_800_000_000;

/// What [`read`] expects, from `events e`.
macro_rules! columns {
    () => {
        concat!(
            "(SELECT name FROM fleets WHERE id = e.fleet), e.unit, e.type, e.age, ",
            microseconds!("e.time"),
            ", e.id, e.count, e.mode, e.cost, e.downtime_hours, e.prior_failures, e.target, ",
            "e.attributes::text, e.attributes_left_out, e.utc_offset"
        )
    };
}
pub(super) use columns;
pub(super) const EXTRA_COLUMN: usize = 15;

macro_rules! by_key {
    ($lock:literal) => {
        concat!(
            "SELECT ",
            columns!(),
            ", e.key, e.fleet
             FROM unnest($1::uuid[]) k, LATERAL (SELECT * FROM events WHERE key = k LIMIT 1 ",
            $lock,
            ") e"
        )
    };
}

pub(super) fn read(row: &PgRow) -> Result<Event> {
    let text = |at| row.try_get::<Option<&str>, _>(at).map(|text| text.map(CompactString::from));
    let whole = |at| row.try_get::<Option<i32>, _>(at).map(|n| n.map(i32::cast_unsigned));
    let code: i16 = row.try_get(2)?;
    let kind = Kind::ALL.into_iter().find(|&kind| kind as i16 == code);
    Ok(Event {
        fleet: text(0)?.unwrap_or_default(),
        unit: text(1)?.unwrap_or_default(),
        kind: kind.ok_or_else(|| Error::Corrupt(format!("an event of type {code}")))?,
        age: row.try_get(3)?,
        time: row.try_get::<Option<i64>, _>(4)?.map(timestamp).transpose()?,
        offset: row.try_get::<Option<i16>, _>(14)?.unwrap_or(0),
        id: text(5)?,
        count: whole(6)?,
        mode: text(7)?,
        cost: row.try_get(8)?,
        downtime_hours: row.try_get(9)?,
        prior_failures: whole(10)?,
        target: text(11)?,
        attributes: attributes::read(row.try_get(12)?, row.try_get(13)?)?,
    })
}

/// An event that its unit's summary does not hold yet.
pub(super) struct NewEvent<'a> {
    pub key: Key,
    pub fleet: FleetId,
    pub event: &'a Event,
    /// It was stored before, and only attributes are new.
    pub is_amended: bool,
    pub is_from_kafka: bool,
}

/// The key of the event that a retraction withdraws.
pub(super) fn target_key(event: &Event) -> Option<Key> {
    retraction::target(event).map(|(fleet, id)| identity::of_id(fleet, id))
}

impl Tx {
    /// Fails on a key that exists. In order of key, concurrent batches cannot deadlock.
    pub(super) async fn insert_events(&mut self, events: &[NewEvent<'_>]) -> Result<()> {
        let statement = "COPY events (key, unit_key, age, time, cost, downtime_hours, fleet, count,
            prior_failures, type, unit, id, mode, target, target_key, attributes,
            attributes_left_out, from_kafka, utc_offset) FROM STDIN (FORMAT binary)";
        self.copy(statement, events, |&NewEvent { key, fleet, event, is_from_kafka, .. }, row| {
            row.value(key)
                .value(identity::of_unit(fleet, &event.unit).to_be_bytes())
                .optional(event.age.map(f64::to_be_bytes))
                .optional(
                    event.time.map(|t| (t.as_microsecond() - MICROSECONDS_TO_2000).to_be_bytes()),
                )
                .optional(event.cost.map(f64::to_be_bytes))
                .optional(event.downtime_hours.map(f64::to_be_bytes))
                .value(fleet.to_be_bytes())
                .optional(event.count.map(u32::to_be_bytes))
                .optional(event.prior_failures.map(u32::to_be_bytes))
                .value((event.kind as i16).to_be_bytes())
                .value(&event.unit)
                .optional(event.id.as_ref())
                .optional(event.mode.as_ref())
                .optional(event.target.as_ref())
                .optional(target_key(event))
                .optional(
                    attributes::json(event.attributes.iter()).as_deref().map(attributes::jsonb),
                )
                .optional(event.attributes.left_out())
                .optional(is_from_kafka.then_some([1]))
                .optional((event.offset != 0).then_some(event.offset.to_be_bytes()));
        })
        .await
    }

    /// Hands over each stored event that has one of these keys, with its key and fleet.
    pub(super) async fn events_by_key(
        &mut self,
        keys: &[Key],
        take: impl FnMut(Key, FleetId, Event),
    ) -> Result<()> {
        self.stream_by_key(by_key!(""), keys, take).await
    }

    /// The same, and locks them in the order of the keys.
    pub(super) async fn lock_events(
        &mut self,
        keys: &[Key],
        take: impl FnMut(Key, FleetId, Event),
    ) -> Result<()> {
        self.stream_by_key(by_key!("FOR NO KEY UPDATE"), keys, take).await
    }

    async fn stream_by_key(
        &mut self,
        query: &'static str,
        keys: &[Key],
        mut take: impl FnMut(Key, FleetId, Event),
    ) -> Result<()> {
        if keys.is_empty() {
            return Ok(());
        }
        let mut rows = sqlx::query(query).bind(keys).fetch(self.sql());
        while let Some(row) = rows.try_next().await? {
            take(row.try_get(EXTRA_COLUMN)?, row.try_get(EXTRA_COLUMN + 1)?, read(&row)?);
        }
        Ok(())
    }

    /// Those of these keys that a retraction names.
    pub(super) async fn retracted(&mut self, keys: Vec<Key>) -> Result<HashSet<Key>> {
        // Most databases hold no retraction, and then the keys need not be sent.
        let any = sqlx::query(
            "SELECT FROM events WHERE target_key IS NOT NULL ORDER BY target_key LIMIT 1",
        );
        if any.fetch_optional(self.sql()).await?.is_none() {
            return Ok(HashSet::default());
        }
        let named = sqlx::query_scalar("SELECT target_key FROM events WHERE target_key = ANY($1)");
        Ok(named.bind(keys).fetch_all(self.sql()).await?.into_iter().collect())
    }

    /// For each of these units, which are distinct, its events of these kinds that are not retracted.
    pub(super) async fn events_of(
        &mut self,
        units: &[(FleetId, &str)],
        kinds: &[Kind],
    ) -> Result<Vec<Vec<Event>>> {
        let mut found = vec![Vec::new(); units.len()];
        self.stream_events(units, kinds, |place, event| found[place].push(event)).await?;
        Ok(found)
    }

    /// These units' summaries, folded from their events. Their fleets must be locked.
    pub(super) async fn refold(
        &mut self,
        units: &[(FleetId, &str)],
        clock_of: impl Fn(FleetId) -> Clock,
    ) -> Result<Vec<UnitSummary>> {
        let (boundaries, others): (Vec<_>, Vec<_>) =
            Kind::ALL.into_iter().partition(|kind| kind.is_boundary());
        let boundaries = self.events_of(units, &boundaries).await?;
        let begin = |(unit, events): (&(FleetId, &str), Vec<Event>)| {
            Fold::new(clock_of(unit.0), events.iter())
        };
        let mut folds: Vec<_> = units.iter().zip(boundaries).map(begin).collect();
        self.stream_events(units, &others, |place, event| folds[place].add(&event)).await?;
        Ok(folds.into_iter().map(Fold::finish).collect())
    }

    /// Only those that stand, as [`retraction::stands`] has it. A retraction has no unit.
    async fn stream_events(
        &mut self,
        units: &[(FleetId, &str)],
        kinds: &[Kind],
        mut take: impl FnMut(usize, Event),
    ) -> Result<()> {
        if units.is_empty() {
            return Ok(());
        }
        let query = sqlx::query(concat!(
            "SELECT ", columns!(), ", n.place
             FROM unnest($1::bigint[], $2::int[], $3::text[]) WITH ORDINALITY n (key, fleet, unit, place),
             LATERAL (SELECT * FROM events WHERE unit_key = n.key AND fleet = n.fleet AND unit = n.unit
                      AND type = ANY($4) OFFSET 0) e
             WHERE NOT EXISTS (SELECT FROM events WHERE target_key = e.key OFFSET 0)"
        ))
        .bind(column(units, |&(fleet, name)| identity::of_unit(fleet, name)))
        .bind(column(units, |unit| unit.0))
        .bind(column(units, |unit| unit.1))
        .bind(column(kinds, |&kind| kind as i16));
        let mut rows = query.fetch(self.sql());
        while let Some(row) = rows.try_next().await? {
            take(row.try_get::<i64, _>(EXTRA_COLUMN)? as usize - 1, read(&row)?);
        }
        Ok(())
    }
}

/// Runs of units whose events, as `events` counts them, are few enough for one statement.
pub fn in_parts<T>(mut units: &[T], events: impl Fn(&T) -> u64) -> impl Iterator<Item = &[T]> {
    const MOST_UNITS: usize = 500;
    const MOST_EVENTS: u64 = 20_000;
    std::iter::from_fn(move || {
        let mut total = 0;
        let fits = |unit: &&T| {
            total += events(unit);
            total <= MOST_EVENTS
        };
        let length = units.iter().take(MOST_UNITS).take_while(fits).count().max(1);
        units.split_off(..length)
    })
}
