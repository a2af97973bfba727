//! A fleet's units by name, as the fits see them, and their ageing on a calendar clock.
//!
//! Each life that a renewal has ended has a slot of its own, and is never in service.

mod forms;
mod groups;
mod records;

use compact_str::{CompactString, format_compact};
use foldhash::HashMap;
use indexmap::IndexMap;
use jiff::Timestamp;

use self::groups::GroupChanges;
use crate::event::Clock;
use crate::event::summary::{Origin, UnitSummary};
use crate::policy::effects::{Group, Roster};
use crate::policy::form::{Form, FormModel};
use crate::policy::lemon::Fitter;
use crate::stats::form::peers::Peers;
use crate::stats::observation::Observation;
use crate::stats::trail::Trail;

/// Quiet calendar units are aged once this share of the fleet's mean age has passed,
const AGEING_SHARE: f64 = 1e-3;
/// but at least this often, in seconds,
const LONGEST_WAIT: f64 = 3600.0;
/// and no more often than a second and this for each unit, which keeps an idle daemon idle.
const WAIT_PER_UNIT: f64 = 3e-4;

/// A fleet's sums, as of its last refit.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct FleetCounts {
    pub units: u64,
    pub retired: u64,
    /// Those that are not retired, and have no age for want of a `start`.
    pub ageless: u64,
    /// Every failure, with those left out of the fit.
    pub failures: u64,
    /// Failures at age 0 or before a first `start`.
    pub left_out: u64,
    /// The sum of the ages of the units that are not retired.
    pub age_in_service: f64,
    /// Those whose ages are known, and the comebacks among them.
    pub timed: u64,
    pub comebacks: u64,
    pub incidents: u64,
}

impl FleetCounts {
    /// The units whose ages make up `age_in_service`.
    pub fn in_service(&self) -> u64 {
        self.units - self.retired - self.ageless
    }
}

#[derive(Debug, Clone, Default)]
struct Slot {
    role: Role,
    /// As [`crate::policy::failures_only::Listed`] has them.
    has_failed: bool,
    is_open: bool,
    left_out: u32,
    /// How many slots the unit's past lives have.
    past_lives: u32,
    /// The meter at the unit's last renewal.
    renewed_at: Option<f64>,
    trail: Trail,
    trail_lags: bool,
    day_zero: Option<f64>,
    comebacks: u32,
    /// Whether `suspect` has been worked out since the unit or the fleet's form changed.
    is_weighed: bool,
    suspect: Option<Box<Form>>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Role {
    InService,
    Retired,
    /// In service on a calendar clock, but with no `start`. Only exact rules can judge it.
    Ageless,
    #[default]
    PastLife,
}

/// No unit's name holds a NUL.
fn past_life_key(name: &str, place: u32) -> CompactString {
    format_compact!("{name}\0{place}")
}

#[derive(Debug)]
pub struct Units {
    clock: Clock,
    /// In the order of the fitter's observations.
    slots: IndexMap<CompactString, Slot, foldhash::fast::RandomState>,
    pub fitter: Fitter,
    /// The same units marked as if they had no attributes, where a replacement plan needs that.
    pub whole: Option<Box<Fitter>>,
    roster: Roster,
    pub groups: GroupChanges,
    /// Those that have a finding.
    pub bad_groups: Vec<Group>,
    /// What has marked the observations.
    form: FormModel,
    /// In the same order on a calendar clock, and empty on a usage clock.
    origins: Vec<Option<Origin>>,
    /// Ageing units with failures but no timed one. The age that those precede moves with them.
    untimed: HashMap<CompactString, UnitSummary>,
    ageing: usize,
    lagging: usize,
    aged_at: Option<Timestamp>,
    pub counts: FleetCounts,
}

impl Units {
    pub fn new(clock: Clock) -> Self {
        Self {
            clock,
            slots: IndexMap::default(),
            fitter: Fitter::default(),
            whole: None,
            roster: Roster::default(),
            groups: GroupChanges::default(),
            bad_groups: Vec::new(),
            form: FormModel::default(),
            origins: Vec::new(),
            untimed: HashMap::default(),
            ageing: 0,
            lagging: 0,
            aged_at: None,
            counts: FleetCounts::default(),
        }
    }

    pub fn index(&self, name: &str) -> Option<usize> {
        self.slots.get_index_of(name)
    }

    pub fn name(&self, index: usize) -> &str {
        self.slots.get_index(index).map_or("", |(name, _)| name)
    }

    pub fn observation(&self, index: usize) -> &Observation {
        &self.fitter.observations()[index]
    }

    pub fn observations(&self) -> &[Observation] {
        self.fitter.observations()
    }

    /// The unit's index, or why it can have no flags.
    pub fn in_service(&self, name: &str) -> Result<usize, &'static str> {
        let index = self.index(name).ok_or("All of its events were retracted")?;
        if self.slots[index].role == Role::Retired { Err("It was retired") } else { Ok(index) }
    }

    /// Whether the slot is the current life of a unit that is in service, and of known age.
    pub fn is_serving(&self, index: usize) -> bool {
        self.slots[index].role == Role::InService
    }

    /// Whether any unit's trail lacks some of its failures.
    pub fn trails_lag(&self) -> bool {
        self.lagging > 0
    }

    /// The meter at the unit's last renewal, from which its ages count.
    pub fn renewed_at(&self, index: usize) -> Option<f64> {
        self.slots[index].renewed_at
    }

    /// Adds or replaces a unit, and gives the index of its current life.
    pub fn set(&mut self, name: &str, summary: &UnitSummary, now: Timestamp) -> usize {
        let mut past_lives = 0;
        for life in summary.past_lives(self.clock) {
            let trail = life.trail.cloned().unwrap_or_default();
            let slot = Slot { trail, day_zero: life.day_zero, ..Slot::default() };
            self.fill(past_life_key(name, past_lives), slot, life.observation, None, summary);
            past_lives += 1;
        }
        self.remove_past_lives(name, past_lives);
        let (unit, origin) = (summary.observation(self.clock, now), summary.ageing(self.clock));
        let left_out = summary.failures_left_out(&unit);
        let slot = Slot {
            role: match (summary.is_retired(), summary.is_ageless(self.clock)) {
                (true, _) => Role::Retired,
                (false, true) => Role::Ageless,
                (false, false) => Role::InService,
            },
            has_failed: summary.failure_count() > 0,
            is_open: self.clock == Clock::Usage && !summary.has_ended() && !summary.is_retired(),
            left_out: u32::try_from(left_out).unwrap_or(u32::MAX),
            past_lives,
            renewed_at: summary.last_renewal().map(|renewal| renewal.meter),
            trail: summary.trail().clone(),
            trail_lags: summary.trail_lags,
            day_zero: summary.day_zero(self.clock),
            ..Slot::default()
        };
        if self.clock == Clock::Calendar {
            self.aged_at.get_or_insert(now);
            if origin.is_some() && unit.timed == 0 && summary.life_failure_count() > 0 {
                self.untimed.insert(name.into(), summary.clone());
            } else {
                self.untimed.remove(name);
            }
        }
        self.fill(name.into(), slot, unit, origin, summary)
    }

    fn fill(
        &mut self,
        key: CompactString,
        slot: Slot,
        life: Observation,
        origin: Option<Origin>,
        summary: &UnitSummary,
    ) -> usize {
        self.lagging += usize::from(slot.trail_lags);
        let (index, old) = self.slots.insert_full(key, slot);
        self.lagging -= usize::from(old.is_some_and(|old| old.trail_lags));
        if self.clock == Clock::Calendar {
            self.origins.resize(self.slots.len(), None);
            self.ageing += usize::from(origin.is_some());
            self.ageing -=
                usize::from(std::mem::replace(&mut self.origins[index], origin).is_some());
        }
        let effects = &self.form.effects;
        let is_regrouped = self.roster.set(index, summary.attributes(), effects);
        let known = self.fitter.observations().get(index).filter(|_| !is_regrouped);
        let gained = life.failures().saturating_sub(known.map_or(0, Observation::failures));
        let fitted = summary.attributes().filter(|(name, _)| !effects.passes_over(name));
        self.groups.note(effects, fitted.map(|(name, value)| effects.place(name, value)), gained);
        if let Some(whole) = &mut self.whole {
            whole.set(index, self.slots[index].mark(life.clone(), &self.form, Peers::default()));
        }
        let peers = self.peers(index);
        let marked = self.slots[index].mark(life, &self.form, peers);
        self.fitter.set(index, marked);
        index
    }

    pub fn remove(&mut self, name: &str) {
        self.remove_past_lives(name, 0);
        self.untimed.remove(name);
        self.vacate(name);
    }

    /// All but the first `kept`.
    fn remove_past_lives(&mut self, name: &str, kept: u32) {
        let held = self.slots.get(name).map_or(0, |slot| slot.past_lives);
        (kept..held).for_each(|place| self.vacate(&past_life_key(name, place)));
    }

    fn vacate(&mut self, key: &str) {
        let Some((index, _, slot)) = self.slots.swap_remove_full(key) else { return };
        self.lagging -= usize::from(slot.trail_lags);
        self.fitter.swap_remove(index);
        self.whole.iter_mut().for_each(|whole| whole.swap_remove(index));
        self.roster.swap_remove(index, self.slots.len());
        if self.clock == Clock::Calendar {
            self.ageing -= usize::from(self.origins.swap_remove(index).is_some());
        }
    }

    pub fn is_time_to_age(&self, now: Timestamp) -> bool {
        let Some(aged_at) = self.aged_at.filter(|_| self.ageing > 0) else { return false };
        let in_service = self.counts.in_service().max(1) as f64;
        let mean_age = self.counts.age_in_service / in_service * 86_400.0;
        now.duration_since(aged_at).as_secs_f64()
            >= (AGEING_SHARE * mean_age).min(LONGEST_WAIT).max(self.shortest_wait())
    }

    /// In seconds, between two passes over every unit that only time has brought about.
    pub fn shortest_wait(&self) -> f64 {
        1.0 + WAIT_PER_UNIT * self.slots.len() as f64
    }

    /// The units' marks are then out of date, until the fleet's form is learned again.
    pub fn age_to(&mut self, now: Timestamp) {
        self.aged_at = Some(now);
        for (name, summary) in std::mem::take(&mut self.untimed) {
            self.set(&name, &summary, now);
        }
        for (index, origin) in self.origins.iter().enumerate() {
            let unit = &self.fitter.observations()[index];
            let age = origin.and_then(|origin| origin.age_at(now));
            if let Some(end) = age.filter(|&age| age > unit.end) {
                let aged = Observation { end, failure_truncated: false, ..unit.clone() };
                self.fitter.set(index, aged);
            }
        }
    }

    pub fn add_up(&mut self) {
        let mut counts = FleetCounts::default();
        for (slot, unit) in self.slots.values().zip(self.fitter.observations()) {
            counts.units += u64::from(slot.role != Role::PastLife);
            counts.retired += u64::from(slot.role == Role::Retired);
            counts.ageless += u64::from(slot.role == Role::Ageless);
            counts.timed += unit.timed;
            counts.comebacks += u64::from(slot.comebacks);
            counts.incidents += unit.incidents();
            counts.left_out += u64::from(slot.left_out);
            counts.failures += u64::from(slot.left_out) + unit.failures();
            counts.age_in_service += if slot.role == Role::InService { unit.end } else { 0.0 };
        }
        counts.age_in_service = counts.age_in_service.min(f64::MAX);
        self.counts = counts;
    }
}
