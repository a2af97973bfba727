//! Which fleets to refit on each tick, and with which others.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use jiff::Timestamp;
use tokio::runtime::Handle;
use tokio::task::JoinSet;
use tokio::time::MissedTickBehavior;

use super::Monitor;
use super::gauges::FleetFigures;
use super::lease::Lease;
use super::refit::OwnedFleet;
use crate::event::Clock;
use crate::store::leases::Ownership;
use crate::store::{Fleet, FleetId, Result};

const JOBS: usize = 4;
/// Quick fleets share a job, and so its two transactions. A slow one runs alone and delays no other.
const JOB_FLEETS: usize = 250;
const JOB_TIME: Duration = Duration::from_millis(100);
/// What a fleet is assumed to cost before its first refit.
const FIRST_COST: Duration = Duration::from_millis(4);
/// How long a backlog may hold back the flags of a fleet on a usage clock.
const LONGEST_HOLD: Duration = Duration::from_secs(60);
/// How often an idle copy looks for the changes that dismissals and commands make.
const QUIET_LOOK: Duration = Duration::from_secs(1);
/// How often fleets are asked whether the clock alone has given them work.
const SWEEP: Duration = Duration::from_secs(2);

struct Slot {
    ownership: Ownership,
    /// `None` while a job has it.
    work: Option<OwnedFleet>,
}

#[derive(Default)]
struct Schedule {
    slots: HashMap<FleetId, Slot>,
    owned: Option<Arc<Vec<(Fleet, Ownership)>>>,
    /// The fleets that need a refit, each since when.
    due: HashMap<FleetId, Instant>,
    catching_up_since: Option<Instant>,
    /// Whether flags may be raised on a usage clock, and on a calendar clock.
    may_raise: [bool; 2],
    last_sweep: Option<Instant>,
    flags_changed: bool,
    /// When the queue was last found empty, and the time of this copy's last commit then.
    quiet: Option<(Instant, f64)>,
}

impl Monitor {
    pub(super) async fn schedule(self: Arc<Self>) -> anyhow::Result<()> {
        let mut schedule = Schedule::default();
        let mut jobs = JoinSet::<Vec<OwnedFleet>>::new();
        let mut lease = self.lease.subscribe();
        let mut ticks = tokio::time::interval(Duration::from_millis(self.settings.tick_ms));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                _ = ticks.tick() => {
                    let lease = lease.borrow_and_update().clone();
                    schedule.follow(&self, lease.as_ref());
                    if let Some(lease) = lease {
                        // The store has reported a failure, and the next tick tries again.
                        let _ = self.store.attempt(schedule.look(&self, &lease)).await;
                    }
                }
                Some(finished) = jobs.join_next() => schedule.take_back(finished?),
            }
            while jobs.len() < JOBS && !self.telemetry.postgres.is_down() {
                let Some(mut job) = schedule.next_job(&self) else { break };
                let (monitor, runtime) = (self.clone(), Handle::current());
                jobs.spawn_blocking(move || {
                    runtime.block_on(monitor.refit(&mut job));
                    job
                });
            }
        }
    }
}

impl Schedule {
    /// Takes up the fleets that this copy has gained, and drops those that it has lost.
    fn follow(&mut self, monitor: &Monitor, lease: Option<&Lease>) {
        let owned = lease.map(|lease| lease.owned.clone());
        if owned.as_ref().map(Arc::as_ptr) == self.owned.as_ref().map(Arc::as_ptr) {
            return;
        }
        let mut before = std::mem::take(&mut self.slots);
        let mut gauges = monitor.gauges.figures();
        for (fleet, ownership) in owned.iter().flat_map(|owned| owned.iter()) {
            let slot = before
                .remove(&fleet.id)
                .filter(|slot| slot.ownership == *ownership)
                .unwrap_or_else(|| {
                    gauges.fleets.insert(
                        fleet.id,
                        FleetFigures { name: fleet.name.clone(), ..FleetFigures::default() },
                    );
                    self.due.insert(fleet.id, Instant::now());
                    let fleet =
                        Fleet { clock: monitor.catalog.of(&fleet.name).clock, ..fleet.clone() };
                    Slot {
                        ownership: *ownership,
                        work: Some(OwnedFleet::new(fleet, *ownership, FIRST_COST)),
                    }
                });
            self.slots.insert(fleet.id, slot);
        }
        gauges.fleets.retain(|fleet, _| self.slots.contains_key(fleet));
        gauges.flagged.clear();
        self.due.retain(|fleet, _| self.slots.contains_key(fleet));
        (self.owned, self.flags_changed) = (owned, true);
    }

    /// Finds the fleets that need a refit.
    async fn look(&mut self, monitor: &Monitor, lease: &Lease) -> Result<()> {
        // A copy that is alone knows when it has stored something, so it need not ask on every tick.
        let last_commit = monitor.telemetry.counters.last_commit.get();
        let is_quiet = self
            .quiet
            .is_some_and(|(at, commit)| commit == last_commit && at.elapsed() < QUIET_LOOK);
        if is_quiet && lease.census.copies == 1 && !self.flags_changed {
            return Ok(());
        }
        let mut tx = monitor.store.begin().await?;
        let mut due = tx.changed_fleets(lease.copy).await?;
        if self.flags_changed {
            let flagged = tx.newest_flags(lease.copy, monitor.settings.max_unit_series).await?;
            (monitor.gauges.figures().flagged, self.flags_changed) = (flagged, false);
        }
        tx.commit().await?;

        let (now, time) = (Instant::now(), Timestamp::now());
        self.quiet = due.is_empty().then_some((now, last_commit));
        for &fleet in &due {
            monitor.gauges.update(fleet, |figures| _ = figures.pending_since.get_or_insert(time));
        }
        // Part of a history can raise flags that the rest clears. On a calendar clock the missing
        // failures also bias every fit, so there the hold lasts for as long as any copy is behind.
        self.catching_up_since =
            monitor.is_catching_up().then(|| self.catching_up_since.unwrap_or(now));
        let may_raise = [
            self.catching_up_since.is_none_or(|since| now - since > LONGEST_HOLD),
            !lease.census.behind && !monitor.telemetry.behind.load(Ordering::Relaxed),
        ];
        let hold_changed = std::mem::replace(&mut self.may_raise, may_raise) != may_raise;
        if hold_changed || self.last_sweep.is_none_or(|last| now - last >= SWEEP) {
            self.last_sweep = Some(now);
            let idle = self.slots.values().filter_map(|slot| slot.work.as_ref());
            due.extend(
                idle.filter(|work| work.has_work(time, self.may_raise(work)))
                    .map(|work| work.fleet.id),
            );
        }
        due.extend(monitor.details.fleets_with_cold_fits());
        for fleet in due {
            // A fleet that is being refitted is found again by a later tick, if it still has changes.
            if self.slots.get(&fleet).is_some_and(|slot| slot.work.is_some()) {
                self.due.entry(fleet).or_insert(now);
            }
        }
        Ok(())
    }

    fn may_raise(&self, work: &OwnedFleet) -> bool {
        self.may_raise[usize::from(work.fleet.clock == Clock::Calendar)]
    }

    /// The fleets that have waited longest, as many as fit in one job.
    fn next_job(&mut self, monitor: &Monitor) -> Option<Vec<OwnedFleet>> {
        let now = Instant::now();
        // While events are waiting to be stored, flags are held, so refits leave the time to that.
        let rest = if self.catching_up_since.is_some() { 25 } else { 1 };
        let ready = |(&fleet, &since): (&FleetId, &Instant)| {
            let work = self.slots.get(&fleet)?.work.as_ref()?;
            work.is_rested(now, rest).then_some((since, fleet, work.cost))
        };
        let mut ready: Vec<_> = self.due.iter().filter_map(ready).collect();
        ready.sort_unstable();
        let (mut job, mut total) = (Vec::new(), Duration::ZERO);
        for (_, fleet, cost) in ready {
            if job.len() == JOB_FLEETS || (!job.is_empty() && total + cost > JOB_TIME) {
                break;
            }
            let mut work = self.slots.get_mut(&fleet)?.work.take()?;
            self.due.remove(&fleet);
            work.may_raise = self.may_raise(&work);
            work.cold_fit = monitor.details.take_cold_fit(fleet);
            total += cost;
            job.push(work);
        }
        (!job.is_empty()).then_some(job)
    }

    fn take_back(&mut self, job: Vec<OwnedFleet>) {
        for work in job {
            self.flags_changed |= work.has_flags;
            if let Some(slot) =
                self.slots.get_mut(&work.fleet.id).filter(|slot| slot.ownership == work.ownership)
            {
                slot.work = Some(work);
            }
        }
    }
}
