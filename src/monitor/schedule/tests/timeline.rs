//! One copy's schedule, with the test in the place of the store and of the passing time.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use crate::event::record::UnitRecord;
use crate::event::{Clock, Event};
use crate::monitor::gauges::FleetGauges;
use crate::monitor::hold::Ingestion;
use crate::monitor::lease::Lease;
use crate::monitor::owned_fleet::OwnedFleet;
use crate::monitor::schedule::{Look, Schedule};
use crate::policy::catalog::Catalog;
use crate::policy::fleet_state::FleetState;
use crate::policy::settings::FleetSettings;
use crate::policy::unit::Unit;
use crate::store::leases::{Census, Ownership};
use crate::store::{Fleet, FleetId};
use crate::telemetry::Telemetry;
use crate::time_source::{ManualTime, TimeSource};

pub const USAGE: FleetId = 1;
/// The only fleet on a calendar clock.
pub const CALENDAR: FleetId = 1_000;
pub const NONE: [FleetId; 0] = [];

pub struct Timeline {
    pub schedule: Schedule,
    pub time: Arc<ManualTime>,
    pub gauges: Arc<FleetGauges>,
    pub telemetry: Telemetry,
    pub lease: Option<Lease>,
    catalog: Arc<Catalog>,
}

impl Timeline {
    /// A copy that keeps up with Kafka, and has just claimed these fleets at epoch 1.
    pub fn claiming(fleets: &[FleetId]) -> Self {
        let calendar = FleetSettings { clock: Clock::Calendar, ..FleetSettings::default() };
        let named = [(CALENDAR.to_string(), calendar)].into();
        let (catalog, time) =
            (Arc::new(Catalog { named, ..Catalog::default() }), ManualTime::new());
        let gauges = Arc::new(FleetGauges::new(time.clone()));
        let schedule = Schedule::new(catalog.clone(), gauges.clone());
        let telemetry = Telemetry::new(true).unwrap();
        let mut copy = Self { schedule, time, gauges, telemetry, lease: None, catalog };
        copy.set_behind(false);
        copy.owns(fleets.iter().map(|&fleet| (fleet, 1)));
        copy
    }

    /// A copy whose fleets have each had one refit, which took this many milliseconds.
    pub fn with_costs(costs: &[(FleetId, u64)]) -> Self {
        let mut copy = Self::claiming(&Vec::from_iter(costs.iter().map(|&(fleet, _)| fleet)));
        copy.tick(&[]);
        while let Some(job) = copy.job() {
            copy.finish(job, |fleet| costs.iter().find(|cost| cost.0 == fleet).unwrap().1);
        }
        copy
    }

    /// Sets the lease to these fleets, each at its epoch.
    pub fn owns(&mut self, fleets: impl IntoIterator<Item = (FleetId, i64)>) {
        let owned = fleets.into_iter().map(|(id, epoch)| {
            let fleet = Fleet { id, name: id.to_string(), clock: Clock::Usage };
            (fleet, Ownership { fleet: id, copy: 1, epoch })
        });
        let census = Census { copies: 2, behind: false, silent: false, publisher: None, fleets: 0 };
        self.lease = Some(Lease { copy: 1, census, owned: Arc::new(owned.collect()) });
    }

    pub fn census(&mut self) -> &mut Census {
        &mut self.lease.as_mut().unwrap().census
    }

    pub fn set_behind(&self, behind: bool) {
        self.telemetry.behind.store(behind, Ordering::Relaxed);
    }

    pub fn after(&mut self, millis: u64) -> &mut Self {
        self.time.advance(Duration::from_millis(millis));
        self
    }

    /// A tick that finds changes to these fleets.
    pub fn tick(&mut self, changed: &[FleetId]) -> &mut Self {
        self.schedule.follow(self.lease.as_ref(), self.time.instant());
        if self.lease.is_some() {
            let look = Look { changed: changed.into(), ..self.empty_look() };
            self.schedule.note(look, &*self.time);
        }
        self
    }

    pub fn empty_look(&mut self) -> Look {
        Look {
            changed: Vec::new(),
            with_cold_fits: Vec::new(),
            batches: 0,
            ingestion: Ingestion::of(&self.telemetry),
            any_copy_behind: self.census().behind,
        }
    }

    pub fn job(&mut self) -> Option<Vec<OwnedFleet>> {
        self.schedule.next_job(self.time.instant())
    }

    /// Gives a fleet that has been read a unit with this one event, dated now.
    pub fn put(&self, owned: &mut OwnedFleet, event: Event) {
        let (name, now) = (event.unit.clone(), self.time.wall());
        let record = UnitRecord::new(owned.fleet.clock, vec![Event { time: Some(now), ..event }]);
        owned.state.as_mut().unwrap().put(Unit::whole(&name, &record), now);
    }

    /// Decides a job's fleets and hands them back, each as if it had taken `millis` until now.
    pub fn finish(&mut self, mut job: Vec<OwnedFleet>, millis: impl Fn(FleetId) -> u64) {
        for owned in &mut job {
            let settings = self.catalog.of(&owned.fleet.name);
            owned.state.get_or_insert_with(|| FleetState::new(settings.clone()).into());
            owned.failed = owned.decide(self.time.wall(), true).is_err();
            owned.took(Duration::from_millis(millis(owned.fleet.id)));
            owned.finished = Some(self.time.instant());
        }
        self.schedule.take_back(job);
    }

    /// Starts every job that is ready, and gives the fleets of each. They never come back.
    pub fn jobs(&mut self) -> Vec<Vec<FleetId>> {
        let fleets = |job: Vec<OwnedFleet>| job.iter().map(|owned| owned.fleet.id).collect();
        std::iter::from_fn(|| self.job()).map(fleets).collect()
    }

    pub fn started(&mut self) -> Vec<FleetId> {
        self.jobs().concat()
    }
}
