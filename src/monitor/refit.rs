//! One refit of some fleets: read what changed, decide, and write what that changes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};
use jiff::Timestamp;

use super::Monitor;
use super::board::Fitted;
use super::details::Request;
use crate::event::summary::UnitSummary;
use crate::policy::flag::{Change, Transition};
use crate::policy::lemon::ColdFit;
use crate::policy::watch::Watch;
use crate::report::overview::Overview;
use crate::store::flags::{FlagFilter, Tally};
use crate::store::leases::Claim;
use crate::store::reports::Refit;
use crate::store::{Backlog, Fleet, FleetId, Result, in_parts};
use crate::telemetry::Stage;

/// How long a fleet that cannot be fitted is left alone.
const AFTER_FAILURE: Duration = Duration::from_secs(30);

/// One fleet as its owner holds it.
pub struct Work {
    pub fleet: Fleet,
    pub claim: Claim,
    /// `None` until the fleet has been read whole, and again after any failure.
    watch: Option<Box<Watch>>,
    pub may_raise: bool,
    pub cold_fit: Option<ColdFit>,
    /// How long its last refit took.
    pub cost: Duration,
    /// Whether it had any flag before or after its last refit.
    pub has_flags: bool,
    finished: Option<Instant>,
    failed: bool,
}

impl Work {
    pub fn new(fleet: Fleet, claim: Claim, cost: Duration) -> Self {
        let (may_raise, has_flags, failed) = (false, false, false);
        Self {
            fleet,
            claim,
            watch: None,
            may_raise,
            cold_fit: None,
            cost,
            has_flags,
            finished: None,
            failed,
        }
    }

    pub fn has_work(&self, now: Timestamp, may_raise: bool) -> bool {
        self.watch.as_ref().is_none_or(|watch| watch.has_work(now, may_raise))
    }

    /// Whether it has rested for `times` as long as its last refit took.
    pub fn is_rested(&self, now: Instant, times: u32) -> bool {
        let rest = if self.failed { AFTER_FAILURE } else { self.cost * times };
        self.finished.is_none_or(|finished| now - finished >= rest)
    }
}

/// What has been read into one fleet's watch.
#[derive(Default)]
struct Reading {
    units: u32,
    /// Units whose events the watch wants, with how many they have.
    wanted: Vec<(CompactString, u64)>,
    trouble: Option<String>,
}

struct Decision {
    claim: Claim,
    refit: Refit,
    transitions: Vec<Transition>,
}

impl Monitor {
    /// It computes between its waits, so it belongs on a thread that may block.
    pub(super) async fn refit(&self, job: &mut [Work]) {
        let (began, now) = (Instant::now(), Timestamp::now());
        let was_loaded: Vec<_> = job.iter().map(|work| work.watch.is_some()).collect();
        let Ok((backlog, mut readings)) = self.store.attempt(self.read(job, now)).await else {
            // Changes that were half read are still queued, but half a load is of no use.
            for (work, _) in job.iter_mut().zip(was_loaded).filter(|(_, loaded)| !loaded) {
                work.watch = None;
            }
            return;
        };
        let read_time = began.elapsed();
        let read_units: u32 = readings.values().map(|reading| reading.units).sum();
        let changed: HashSet<FleetId> = backlog.fleets().collect();
        let mut decisions = Vec::new();
        for work in job.iter_mut() {
            let (began, reading) =
                (Instant::now(), readings.remove(&work.fleet.id).unwrap_or_default());
            let data_changed = changed.contains(&work.fleet.id);
            let decision = reading.trouble.map_or_else(|| decide(work, now, data_changed), Err);
            self.telemetry.counters.refit_duration.observe(began.elapsed().as_secs_f64());
            work.cost = began.elapsed()
                + read_time.mul_f64(f64::from(reading.units) / f64::from(read_units.max(1)));
            work.failed = decision.is_err();
            match decision {
                Ok(decision) => decisions.push(decision),
                Err(cause) => {
                    work.watch = None;
                    self.telemetry.counters.error(Stage::Refit);
                    if self.failures.allows() {
                        tracing::error!(
                            fleet = work.fleet.name,
                            cause,
                            "cannot refit a fleet; its flags stay as they are"
                        );
                    }
                }
            }
        }
        // The watches have moved on, so these must be written however long that takes.
        let (held, tallies) = self.store.retry(|| self.write(&decisions, &backlog)).await;
        self.announce(job, &decisions, &held, tallies);
    }

    /// Brings each watch up to date: a new one from all its units, the others from those that changed.
    async fn read(
        &self,
        job: &mut [Work],
        now: Timestamp,
    ) -> Result<(Backlog, HashMap<FleetId, Reading>)> {
        let ids: Vec<_> = job.iter().map(|work| work.fleet.id).collect();
        let fresh: Vec<_> =
            job.iter().filter(|work| work.watch.is_none()).map(|work| work.fleet.id).collect();
        let mut fleets = HashMap::default();
        for Work { fleet, watch, .. } in job {
            let watch = watch
                .get_or_insert_with(|| Watch::new(self.catalog.of(&fleet.name).clone()).into());
            fleets.insert(fleet.id, (&*fleet, watch, Reading::default()));
        }
        let mut tx = self.store.snapshot().await?;
        let backlog = tx.backlog(&ids).await?;
        // Finding a unit by its name costs several times as much as passing it in a scan.
        let sizes = backlog.sizes();
        let (whole, stale): (Vec<_>, Vec<_>) = ids.iter().partition(|id| {
            let known = fleets[*id].1.observations().len();
            fresh.contains(id) || sizes.get(id).is_some_and(|&size| size > known)
        });
        let mut take = |fleet, name: CompactString, summary: Result<UnitSummary>| {
            let Some((_, watch, reading)) = fleets.get_mut(&fleet) else { return };
            reading.units += 1;
            match summary {
                Ok(summary) => {
                    watch.set_unit(&name, &summary, now);
                    if watch.needs_events(&summary) {
                        reading.wanted.push((name, summary.event_count()));
                    }
                }
                Err(error) => reading.trouble = Some(error.to_string()),
            }
        };
        tx.changed_units(&backlog, &stale, &mut take).await?;
        if !whole.is_empty() {
            tx.all_units(&whole, &mut take).await?;
        }
        for (fleet, watch, reading) in fleets.values_mut() {
            for units in in_parts(&std::mem::take(&mut reading.wanted), |unit| unit.1) {
                let names: Vec<_> = units.iter().map(|unit| unit.0.as_str()).collect();
                for (name, record) in names.iter().zip(tx.failure_records(fleet, &names).await?) {
                    record.inspect(|record| watch.set_events(name, record));
                }
            }
        }
        for id in fresh {
            let Some((_, watch, _)) = fleets.get_mut(&id) else { continue };
            for stored in
                tx.flags(&FlagFilter { fleets: Some(&[id]), ..FlagFilter::default() }).await?
            {
                watch.restore(&stored.unit, stored.flag);
            }
        }
        tx.finish((
            backlog,
            fleets.into_iter().map(|(id, (_, _, reading))| (id, reading)).collect(),
        ))
        .await
    }

    /// Writes the decisions of the fleets that are still this copy's, and returns those fleets.
    async fn write(
        &self,
        decisions: &[Decision],
        backlog: &Backlog,
    ) -> Result<(Vec<FleetId>, Vec<Tally>)> {
        let mut tx = self.store.begin().await?;
        let held =
            tx.fence(&Vec::from_iter(decisions.iter().map(|decision| decision.claim))).await?;
        let decisions = decisions.iter().filter(|decision| held.contains(&decision.claim.fleet));
        let transitions =
            decisions.clone().flat_map(|d| d.transitions.iter().map(|t| (d.claim.fleet, t)));
        tx.apply_transitions(&Vec::from_iter(transitions)).await?;
        tx.write_refits(&Vec::from_iter(decisions.map(|decision| &decision.refit))).await?;
        tx.forget_changes(backlog, &held).await?;
        let tallies = tx.tallies(&held).await?;
        tx.finish((held, tallies)).await
    }

    /// Tells the metrics, the outbox and the background worker of what was written.
    fn announce(
        &self,
        job: &mut [Work],
        decisions: &[Decision],
        held: &[FleetId],
        tallies: Vec<Tally>,
    ) {
        for work in job {
            work.finished = Some(Instant::now());
            let id = work.fleet.id;
            let Some(decision) =
                decisions.iter().find(|d| d.claim.fleet == id && held.contains(&id))
            else {
                work.watch = None;
                continue;
            };
            let own: Vec<_> = tallies.iter().filter(|tally| tally.fleet == id).cloned().collect();
            self.board.update(id, |figures| {
                work.has_flags = !(figures.tallies.is_empty() && own.is_empty());
                (figures.fitted, figures.tallies, figures.pending_since) =
                    (Some(Fitted::of(&decision.refit)), own, None);
            });
            for Transition { unit, flag, change } in &decision.transitions {
                let state = match change {
                    Change::Raised => "raised",
                    Change::Cleared => "cleared",
                    Change::Revised => continue,
                };
                let kind = flag.kind.name();
                self.telemetry.counters.flag_changes.with_label_values(&[kind, state]).inc();
                tracing::debug!(
                    fleet = work.fleet.name,
                    unit = unit.as_str(),
                    kind,
                    reason = flag.reason,
                    "flag {state}"
                );
                self.outbox.notify_one();
            }
            let wants_cold_fit = work.watch.as_ref().is_some_and(|watch| watch.needs_cold_fits());
            self.details.request(Request {
                name: work.fleet.name.clone(),
                claim: work.claim,
                wants_cold_fit,
            });
        }
    }
}

/// A bug that one fleet's numbers set off must not stop the others.
fn decide(
    work: &mut Work,
    now: Timestamp,
    data_changed: bool,
) -> std::result::Result<Decision, String> {
    let Work { fleet, claim, watch, may_raise, cold_fit, .. } = work;
    let watch = watch.as_mut().ok_or("the fleet was not read")?;
    let decide = || {
        if let Some(cold) = cold_fit.take() {
            watch.adopt(cold);
        }
        let transitions = watch.decide(now, *may_raise);
        let (overview, model) = (Overview::new(&fleet.name, watch), watch.model().clone());
        Decision {
            claim: *claim,
            refit: Refit { fleet: fleet.id, overview, model, data_changed },
            transitions,
        }
    };
    catch_unwind(AssertUnwindSafe(decide)).map_err(|_| "the statistics panicked".into())
}
