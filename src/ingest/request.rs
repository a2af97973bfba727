//! From an HTTP request's body to the store.

use foldhash::HashMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Ingest, OutcomeCounts, left_out};
use crate::event::draft::Invalid;
use crate::event::json::{Decoded, split_request};
use crate::store;
use crate::store::batch::{Arrival, Message, Origin, Outcome};
use crate::store::identity::Key;

const BATCH_EVENTS: usize = 10_000;
/// A batch that withdraws events is longer, so that their units get the new ones at the same time.
const REPLACING_EVENTS: usize = 100_000;
/// Rejections listed in one answer. All are kept and counted.
const LISTED: usize = 10_000;
/// The same, for events whose attributes could not all be used.
const LISTED_LEFT_OUT: usize = 100;
/// Tries at a batch that loses a race with another writer.
const ATTEMPTS: usize = 4;

/// What became of a request's events, once they are committed.
#[derive(Debug, Default, Serialize, ToSchema)]
pub struct Receipt {
    pub stored: u64,
    pub duplicates: u64,
    /// The first 10,000.
    pub rejected: Vec<Rejection>,
    pub rejected_count: u64,
    /// The first 100 events that were kept without some of their attributes, if there are any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schema(required = false)]
    pub attributes_left_out: Vec<Rejection>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Rejection {
    /// The event's place in the request, from 0.
    pub index: usize,
    pub reason: String,
}

#[derive(Debug)]
pub enum Refusal {
    /// The body cannot be split into events, and nothing was stored.
    Malformed(Invalid),
    /// Some batches may have been stored. Sending the request again is safe.
    Store(store::Error),
}

impl Ingest {
    /// Stores a request's events a batch at a time, and stops early once `abandoned`.
    /// The events with the keys `withdrawn` go as the first batch comes.
    /// It decodes between its waits, so it belongs on a thread that may block.
    pub async fn request(
        &self,
        body: &[u8],
        mut withdrawn: &[Key],
        abandoned: impl Fn() -> bool,
    ) -> Result<Receipt, Refusal> {
        let mut payloads = split_request(body).map_err(Refusal::Malformed)?;
        let mut ranks = HashMap::default();
        let (mut counts, mut rejected, mut first) = (OutcomeCounts::default(), Vec::new(), 0);
        let mut attributes_left_out = Vec::new();
        while !abandoned() {
            let length = if withdrawn.is_empty() { BATCH_EVENTS } else { REPLACING_EVENTS };
            let batch = payloads.by_ref().take(length);
            let arrivals: Vec<_> = batch.map(|payload| self.ranked(payload, &mut ranks)).collect();
            if arrivals.is_empty() && withdrawn.is_empty() {
                break;
            }
            let outcomes =
                self.write_contended(&arrivals, withdrawn).await.map_err(Refusal::Store)?;
            withdrawn = &[];
            counts.add(&outcomes);
            let notes =
                (first..).zip(arrivals.iter().zip(&outcomes)).filter_map(|(index, (a, o))| {
                    Some(Rejection { index, reason: left_out(a, o)?.into() })
                });
            attributes_left_out.extend(notes.take(LISTED_LEFT_OUT - attributes_left_out.len()));
            for (index, outcome) in (first..).zip(outcomes) {
                if let (Outcome::Rejected(Invalid(reason)), true) =
                    (outcome, rejected.len() < LISTED)
                {
                    rejected.push(Rejection { index, reason });
                }
            }
            first += arrivals.len();
        }
        Ok(Receipt {
            stored: counts.stored,
            duplicates: counts.duplicates,
            rejected,
            rejected_count: counts.rejected,
            attributes_left_out,
        })
    }

    /// Without an id, an event is its content and its rank among identical ones.
    fn ranked(&self, payload: &[u8], ranks: &mut HashMap<Key, u32>) -> Arrival {
        let mut arrival = self.decoder.decode(Message {
            origin: Origin::Http { rank: 0 },
            key: None,
            payload: payload.into(),
        });
        let has_identity = match &arrival.decoded {
            Ok(Decoded::Event(event)) => event.id.is_some(),
            other => other.is_ok(),
        };
        if !has_identity {
            let rank = *ranks.entry(arrival.key).and_modify(|rank| *rank += 1).or_default();
            if rank > 0 {
                arrival.message.origin = Origin::Http { rank };
                arrival.identify();
            }
        }
        arrival
    }

    /// Gives up at once on an outage, since the caller can wait and retry better than we can.
    pub(super) async fn write_contended(
        &self,
        arrivals: &[Arrival],
        withdrawn: &[Key],
    ) -> store::Result<Vec<Outcome>> {
        for _ in 1..ATTEMPTS {
            match self.store.attempt(self.write(arrivals, withdrawn, || ())).await {
                Err(error) if error.is_contention() => {}
                settled => return settled,
            }
        }
        self.store.attempt(self.write(arrivals, withdrawn, || ())).await
    }
}
