//! The loop that renews this copy's lease, and claims or releases fleets to reach its share.

use std::sync::atomic::Ordering;
use std::time::Duration;

use super::Monitor;
use super::lease::{Lease, Owned, Standing, room};
use crate::store::leases::{Census, CopyId};
use crate::store::{Error, Result};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// Short, so that `/readyz` soon tells of a server that has gone silent.
const ANSWER_WITHIN: Duration = Duration::from_secs(8);
const LEAVE_WITHIN: Duration = Duration::from_secs(2);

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
        let began = self.time.instant();
        let mut tx = self.store.begin().await?;
        let copy = match standing.copy() {
            Some(copy) => copy,
            None => tx.join(publishes).await?,
        };
        let census = tx.heartbeat(copy, self.telemetry.behind.load(Ordering::Relaxed)).await?;
        tx.commit().await?;
        let Some(census) = standing.hear(copy, census, began, self.time.instant()) else {
            tracing::warn!("this copy was silent for too long and lost its fleets; joining again");
            self.lease.send_replace(None);
            self.gauges.renew(None);
            self.store.new_fleets.notify_one();
            return Ok(());
        };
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
        known: Option<Owned>,
    ) -> Result<Owned> {
        if let Some(known) = known.clone().filter(|known| room(census, known.len()) == 0) {
            return Ok(known);
        }
        let mut tx = self.store.begin().await?;
        let mut owned = match known {
            Some(known) => known,
            None => tx.owned(copy).await?.into(),
        };
        let room = room(census, owned.len());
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
