//! The costly statistics, in the background: one fleet at a time, on one thread of low priority.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use jiff::{SignedDuration, Timestamp};
use tokio::runtime::Handle;
use tokio::sync::{Notify, oneshot};

use super::Monitor;
use crate::event::Clock;
use crate::mutex::lock;
use crate::policy::lemon::ColdFit;
use crate::report::detail::Detail;
use crate::report::options::Options;
use crate::stats::unit::goodness::NullLaws;
use crate::store::leases::Ownership;
use crate::store::reports::{Fleets, StoredDetail};
use crate::store::{FleetId, Result};
use crate::telemetry::Stage;

/// How many of a fleet's worst units are ranked.
const RANKED_UNITS: usize = 1_000;
/// A fleet that keeps changing waits this many times as long as its last detail took.
const REST: u32 = 10;
const LEAST_REST: Duration = Duration::from_millis(500);
const LONGEST_REST: Duration = Duration::from_secs(30);
/// How old a detail may get while only the calendar changes its fleet.
const AGEING_REFRESH: SignedDuration = SignedDuration::from_hours(1);

pub struct Request {
    pub name: String,
    pub ownership: Ownership,
    pub wants_cold_fit: bool,
}

#[derive(Default)]
struct Queue {
    by_time: BTreeSet<(Instant, FleetId)>,
    requests: HashMap<FleetId, Request>,
    rested_at: HashMap<FleetId, Instant>,
    cold_fits: HashMap<FleetId, ColdFit>,
}

#[derive(Default)]
pub struct DetailQueue {
    queue: Mutex<Queue>,
    added: Notify,
}

impl DetailQueue {
    pub fn request(&self, request: Request) {
        let (mut queue, fleet) = (lock(&self.queue), request.ownership.fleet);
        if queue.requests.insert(fleet, request).is_none() {
            queue.by_time.insert((Instant::now(), fleet));
            self.added.notify_one();
        }
    }

    /// A newer request for the fleet, perhaps under a newer ownership, takes its place.
    fn retry(&self, request: Request) {
        let is_replaced = lock(&self.queue).requests.contains_key(&request.ownership.fleet);
        if !is_replaced {
            self.request(request);
        }
    }

    pub fn fleets_with_cold_fits(&self) -> Vec<FleetId> {
        lock(&self.queue).cold_fits.keys().copied().collect()
    }

    pub fn take_cold_fit(&self, fleet: FleetId) -> Option<ColdFit> {
        lock(&self.queue).cold_fits.remove(&fleet)
    }

    /// The request that has waited longest among the fleets that have rested.
    async fn next(&self) -> Request {
        loop {
            let wake = {
                let (mut queue, now) = (lock(&self.queue), Instant::now());
                match queue.by_time.first().copied() {
                    Some((due, fleet)) if due <= now => {
                        queue.by_time.pop_first();
                        if let Some(rested) =
                            queue.rested_at.get(&fleet).copied().filter(|&at| at > now)
                        {
                            queue.by_time.insert((rested, fleet));
                        } else if let Some(request) = queue.requests.remove(&fleet) {
                            return request;
                        }
                        continue;
                    }
                    first => first.map_or(now + Duration::from_secs(3600), |(due, _)| due),
                }
            };
            let _ = tokio::time::timeout_at(wake.into(), self.added.notified()).await;
        }
    }
}

impl Monitor {
    pub(super) async fn compute_details(self: Arc<Self>) -> anyhow::Result<()> {
        // A pool of its own, so that its parallel loops do not queue before those of a refit.
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .thread_name(|_| "details".into())
            .start_handler(|_| lower_priority())
            .panic_handler(drop)
            .build()?;
        let nulls = Arc::new(NullLaws::new(Options::default().seed));
        loop {
            let request = self.details.next().await;
            // A backlog needs the database more, and would outdate the result at once.
            while self.telemetry.postgres.is_down() || self.is_catching_up() {
                tokio::time::sleep(LEAST_REST).await;
            }
            let (began, fleet) = (Instant::now(), request.ownership.fleet);
            let (monitor, nulls, runtime) = (self.clone(), nulls.clone(), Handle::current());
            let is_large = request.wants_cold_fit;
            let (report, done) = oneshot::channel();
            pool.spawn(move || {
                let result = runtime.block_on(monitor.refresh(&request, &nulls));
                if is_large {
                    crate::allocator::trim();
                }
                let _ = report.send(result.map_err(|_| request));
            });
            let outcome = done.await;
            let rest = (began.elapsed() * REST).clamp(LEAST_REST, LONGEST_REST);
            match outcome {
                Ok(Ok(false)) => continue,
                Ok(Ok(true)) => {}
                // The store has reported why.
                Ok(Err(request)) => self.details.retry(request),
                Err(_) => self.telemetry.counters.error(Stage::Refit),
            }
            lock(&self.details.queue).rested_at.insert(fleet, Instant::now() + rest);
        }
    }

    /// Computes a fleet's detail unless the stored one is current, and says whether it did.
    async fn refresh(&self, request: &Request, nulls: &NullLaws) -> Result<bool> {
        let (fleet, now) = (request.ownership.fleet, Timestamp::now());
        let show = |detail: &Detail| {
            self.gauges.update(fleet, |figures| {
                figures.shape_interval = detail.shape.map(|shape| shape.interval)
            });
        };
        let stored = async {
            let mut tx = self.store.snapshot().await?;
            let stored =
                (tx.reports(Fleets::Named(&request.name)).await?.pop(), tx.detail(fleet).await?);
            tx.finish(stored).await
        };
        let (Some(report), detail) = self.store.attempt(stored).await? else { return Ok(false) };
        if let Some(StoredDetail { version, computed_at, detail }) = detail {
            show(&detail);
            let has_aged = report.fleet.clock == Clock::Calendar
                && now.duration_since(computed_at) > AGEING_REFRESH;
            if version == report.version && !has_aged {
                return Ok(false);
            }
        }
        let mut survey = self.store.attempt(self.store.survey(&report, now)).await?;
        let worst = report.model.worst_units(&survey.in_service, RANKED_UNITS, |_| true);
        let ranking: Vec<_> =
            worst.into_iter().map(|(index, _)| survey.names[index].to_string()).collect();
        survey.names = Vec::new();
        if request.wants_cold_fit {
            let serving = survey.in_service.len();
            survey.in_service.append(&mut survey.retired);
            let cold = ColdFit::of(&survey.in_service);
            lock(&self.details.queue).cold_fits.insert(fleet, cold);
            survey.retired = survey.in_service.split_off(serving);
        }
        let detail = survey
            .with_facts(&report.model, |facts| Detail::new(facts, &Options::default(), nulls));
        let write = async {
            let mut tx = self.store.begin().await?;
            if !tx.fence(&[request.ownership]).await?.is_empty() {
                tx.write_detail(fleet, report.version, &detail, &ranking).await?;
            }
            tx.commit().await
        };
        self.store.attempt(write).await?;
        show(&detail);
        Ok(true)
    }
}

/// Only on Linux does this apply to the calling thread alone.
fn lower_priority() {
    if cfg!(target_os = "linux") && rustix::process::nice(10).is_err() {
        tracing::debug!("the background statistics run at normal priority");
    }
}
