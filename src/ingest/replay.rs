//! Rejected messages read again under today's settings.

use super::{Ingest, OutcomeCounts};
use crate::store::Result;
use crate::store::batch::Outcome;
use crate::store::rejected::Selection;

impl Ingest {
    /// Replays one message or all, oldest first. Each keeps its origin, and so its identity.
    /// Those that are now accepted leave the list, and the others take their new reason.
    pub async fn replay(&self, only: Option<i64>) -> Result<OutcomeCounts> {
        let mut counts = OutcomeCounts::default();
        let mut selection = only.map_or(Selection::all(), Selection::one);
        let mut tx = self.store.begin().await?;
        let newest = tx
            .rejected(Selection { newest_first: true, limit: 1, payload_bytes: 0, ..selection })
            .await?;
        tx.commit().await?;
        // Messages that are rejected from now on are left for another time.
        selection.ids[1] = newest.first().map_or(0, |newest| newest.id);
        loop {
            let mut tx = self.store.begin().await?;
            let rejected = tx.rejected(selection).await?;
            tx.commit().await?;
            let Some(last) = rejected.last() else { return Ok(counts) };
            selection.ids[0] = last.id + 1;
            let (ids, arrivals): (Vec<_>, Vec<_>) =
                rejected.into_iter().map(|one| (one.id, self.decoder.decode(one.message))).unzip();
            let outcomes = self.write_contended(&arrivals, &[]).await?;
            counts.add(&outcomes);
            let accepted = ids
                .into_iter()
                .zip(outcomes)
                .filter(|(_, outcome)| !matches!(outcome, Outcome::Rejected(_)));
            let mut tx = self.store.begin().await?;
            tx.delete_rejected(&Vec::from_iter(accepted.map(|(id, _)| id))).await?;
            tx.commit().await?;
        }
    }
}
