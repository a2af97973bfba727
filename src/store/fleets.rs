//! The fleets' names and ids, and the lock that orders writes to each fleet's summaries.

use compact_str::CompactString;
use foldhash::HashMap;

use super::transaction::Lock;
use super::{Result, Store, Tx};
use crate::event::Clock;
use crate::mutex::lock;

pub type FleetId = i32;

#[derive(Debug, Clone)]
pub struct Fleet {
    pub id: FleetId,
    pub name: String,
    pub clock: Clock,
}

pub(super) type FleetRow = (FleetId, String, String);

impl From<FleetRow> for Fleet {
    fn from((id, name, clock): FleetRow) -> Self {
        let calendar = clock == Clock::Calendar.name();
        Self { id, name, clock: if calendar { Clock::Calendar } else { Clock::Usage } }
    }
}

impl Store {
    /// The ids of these fleets, which are created as far as the limit allows, in this order.
    pub(super) async fn fleet_ids(
        &self,
        fleets: &[(&str, Clock)],
    ) -> Result<HashMap<CompactString, FleetId>> {
        let unknown: Vec<_> = {
            let known = lock(&self.fleet_ids);
            fleets.iter().filter(|(name, _)| !known.contains_key(*name)).collect()
        };
        if !unknown.is_empty() {
            let (names, clocks): (Vec<_>, Vec<_>) =
                unknown.iter().map(|(name, clock)| (*name, clock.name())).unzip();
            let mut tx = self.begin().await?;
            Lock::NewFleets.take(tx.sql()).await?;
            sqlx::query(
                "WITH created AS (
                    INSERT INTO fleets (name, clock)
                    SELECT name, clock FROM unnest($1::text[], $2::text[]) WITH ORDINALITY n (name, clock, place)
                    WHERE NOT EXISTS (SELECT FROM fleets f WHERE f.name = n.name)
                    ORDER BY place LIMIT greatest($3 - (SELECT count(*) FROM fleets), 0)
                    RETURNING id)
                 INSERT INTO owners (fleet) SELECT id FROM created",
            )
            .bind(&names)
            .bind(&clocks)
            .bind(self.max_fleets as i64)
            .execute(tx.sql())
            .await?;
            let found =
                sqlx::query_as("SELECT name, id FROM fleets WHERE name = ANY($1)").bind(&names);
            let found: Vec<(String, FleetId)> = found.fetch_all(tx.sql()).await?;
            tx.commit().await?;
            if !found.is_empty() {
                self.new_fleets.notify_one();
            }
            lock(&self.fleet_ids).extend(found.into_iter().map(|(name, id)| (name.into(), id)));
        }
        let known = lock(&self.fleet_ids);
        Ok(fleets.iter().filter_map(|&(name, _)| Some((name.into(), *known.get(name)?))).collect())
    }
}

impl Tx {
    pub async fn fleets(&mut self) -> Result<Vec<Fleet>> {
        let all = sqlx::query_as::<_, FleetRow>("SELECT id, name, clock FROM fleets ORDER BY name");
        Ok(all.fetch_all(self.sql()).await?.into_iter().map(Fleet::from).collect())
    }

    pub async fn fleet_named(&mut self, name: &str) -> Result<Option<Fleet>> {
        let one =
            sqlx::query_as::<_, FleetRow>("SELECT id, name, clock FROM fleets WHERE name = $1");
        Ok(one.bind(name).fetch_optional(self.sql()).await?.map(Fleet::from))
    }

    /// Waits for other writers of these fleets' summaries, whose events later statements then see.
    pub(super) async fn lock_fleets(&mut self, ids: &[FleetId]) -> Result<HashMap<FleetId, Fleet>> {
        let locked = sqlx::query_as::<_, FleetRow>(
            "SELECT id, name, clock FROM fleets WHERE id = ANY($1) ORDER BY id FOR NO KEY UPDATE",
        );
        let rows = locked.bind(ids).fetch_all(self.sql()).await?;
        Ok(rows.into_iter().map(|row| (row.0, row.into())).collect())
    }
}
