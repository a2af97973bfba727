//! This copy's heartbeat, and its fair share of the fleets.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::Monitor;
use crate::store::leases::{Census, CopyId, Ownership};
use crate::store::{Error, Fleet, Result};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// Short, so that `/readyz` soon tells of a server that has gone silent.
const ANSWER_WITHIN: Duration = Duration::from_secs(8);
/// Kafka's default session timeout, after which a silent copy's partitions have a new reader.
const PARTITIONS_MOVE: Duration = Duration::from_secs(45);
const LEAVE_WITHIN: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Lease {
    pub copy: CopyId,
    pub census: Census,
    /// Replaced, never changed, so that a new list shows by its address.
    pub owned: Arc<Vec<(Fleet, Ownership)>>,
}

/// What the heartbeat remembers between beats.
#[derive(Default)]
struct Standing {
    copy: Option<CopyId>,
    silence_seen: Option<Instant>,
    /// `None` when a change of it may or may not have committed.
    owned: Option<Arc<Vec<(Fleet, Ownership)>>>,
}

impl Monitor {
    /// Returns only when the database has become unusable for this version.
    pub(super) async fn keep_lease(&self, publishes: bool) -> Error {
        let mut standing = Standing::default();
        loop {
            let beat = async {
                let beat = tokio::time::timeout(ANSWER_WITHIN, self.beat(&mut standing, publishes));
                beat.await.unwrap_or(Err(Error::Silent))
            };
            match self.store.attempt(beat).await {
                Err(unusable @ Error::Unusable(_)) => return unusable,
                Err(error) if !error.is_contention() => {
                    self.telemetry.postgres.down(&error.to_string())
                }
                _ => {}
            }
            // The wait also ends for a new fleet, so that it is fitted at once.
            let _ = tokio::time::timeout(HEARTBEAT, self.store.new_fleets.notified()).await;
        }
    }

    async fn beat(&self, standing: &mut Standing, publishes: bool) -> Result<()> {
        let began = Instant::now();
        let mut tx = self.store.begin().await?;
        let copy = match standing.copy {
            Some(copy) => copy,
            None => tx.join(publishes).await?,
        };
        let census = tx.heartbeat(copy, self.telemetry.behind.load(Ordering::Relaxed)).await?;
        tx.commit().await?;
        let Some(mut census) = census else {
            tracing::warn!("this copy was silent for too long and lost its fleets; joining again");
            *standing = Standing::default();
            self.lease.send_replace(None);
            self.gauges.renew(None);
            self.store.new_fleets.notify_one();
            return Ok(());
        };
        standing.copy = Some(copy);
        standing.silence_seen = census.silent.then_some(began).or(standing.silence_seen);
        census.behind |= standing.silence_seen.is_some_and(|seen| seen.elapsed() < PARTITIONS_MOVE);
        self.gauges.renew(Some(began));
        self.telemetry.postgres.up();

        // A lock that a frozen copy holds must not keep this one from its own fleets.
        let expire = async {
            let mut tx = self.store.begin().await?;
            tx.expire_copies().await?;
            tx.commit().await
        };
        let _ = self.store.attempt(expire).await;
        let owned = self.take_share(copy, census, standing.owned.take()).await?;
        standing.owned = Some(owned.clone());
        self.lease.send_replace(Some(Lease { copy, census, owned }));
        Ok(())
    }

    async fn take_share(
        &self,
        copy: CopyId,
        census: Census,
        known: Option<Arc<Vec<(Fleet, Ownership)>>>,
    ) -> Result<Arc<Vec<(Fleet, Ownership)>>> {
        let share = (i64::from(census.fleets) + census.copies - 1) / census.copies;
        if let Some(known) = known.clone().filter(|known| known.len() as i64 == share) {
            return Ok(known);
        }
        let mut tx = self.store.begin().await?;
        let mut owned = match known {
            Some(known) => known,
            None => tx.owned(copy).await?.into(),
        };
        let room = share - owned.len() as i64;
        if room < 0 {
            tx.release(copy, -room).await?;
        }
        if room < 0 || tx.claim(copy, room).await? > 0 {
            owned = tx.owned(copy).await?.into();
        }
        tx.finish(owned).await
    }

    /// Without this, the others would wait out the lease.
    pub(super) async fn leave(&self) {
        self.gauges.renew(None);
        let Some(lease) = self.lease.send_replace(None) else { return };
        let leave = async {
            let mut tx = self.store.begin().await?;
            tx.leave(Some(lease.copy)).await?;
            tx.commit().await
        };
        if !matches!(tokio::time::timeout(LEAVE_WITHIN, leave).await, Ok(Ok(()))) {
            tracing::debug!("could not hand over this copy's fleets; its lease will run out");
        }
    }
}
