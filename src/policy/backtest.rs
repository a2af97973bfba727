//! What each replacement policy would have cost: a fleet's history replayed through a [`FleetState`].

use foldhash::HashMap;
use jiff::Timestamp;
use serde::Serialize;

use super::flag::{Change, FlagKind};
use super::fleet_state::FleetState;
use super::replacement::MAX_K;
use super::settings::{FleetSettings, ReplacementPolicy, WarrantySettings};
use super::unit::Unit;
use crate::event::ledger::FleetRecord;
use crate::event::record::UnitRecord;
use crate::event::summary::UnitSummary;
use crate::event::{Clock, Event, Kind};
use crate::stats::unsupported::Estimate;
use crate::warning::{Concern, Figure, Surface, Warning, Warnings};

/// The model is refitted each time the failures have grown by this share. Between refits, each
/// failure is judged by the last model.
const GROWTH_BETWEEN_FITS: f64 = 0.05;

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Backtest {
    pub fleet: String,
    pub unit_count: usize,
    /// `None` for a fleet without a warranty.
    pub policies: Option<Policies>,
    pub warnings: Vec<String>,
    pub warning_details: Vec<Warning>,
}

impl Backtest {
    /// Only the command offers a backtest.
    fn new(fleet: &FleetRecord, policies: Option<Policies>, warnings: Warnings) -> Self {
        let (warnings, warning_details) = warnings.into_lists(Surface::CommandLine);
        let (fleet, unit_count) = (fleet.name.to_string(), fleet.units.len());
        Self { fleet, unit_count, policies, warnings, warning_details }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Policies {
    pub never: Outcome,
    pub fixed_k: Outcome,
    pub optimal: Outcome,
}

/// Totals over the fleet, up to the horizon.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Outcome {
    pub cost: f64,
    pub replaced: u64,
    pub repairs: u64,
}

impl Outcome {
    fn new(terms: &WarrantySettings, repairs: u64, replaced: u64) -> Self {
        let cost = repairs as f64 * terms.repair_cost + replaced as f64 * terms.replacement_cost;
        Self { cost, replaced, repairs }
    }
}

/// `as_of` is when the records end, which only a calendar clock reads.
pub fn backtest(fleet: &FleetRecord, settings: &FleetSettings, as_of: Timestamp) -> Backtest {
    let mut warnings = Warnings::default();
    failures_only(fleet, settings, as_of).into_iter().for_each(|doubt| warnings.caution(doubt));
    let Some(terms) = settings.warranty else {
        warnings.push(Concern::NoWarranty {});
        return Backtest::new(fleet, None, warnings);
    };
    let timeline = Timeline::new(fleet, settings.clock);
    let replay =
        |policy| Replay::new(&timeline, settings, WarrantySettings { policy, ..terms }).run();
    let ((fixed_k, _), (optimal, ended_with_plan)) =
        rayon::join(|| replay(ReplacementPolicy::FixedK), || replay(ReplacementPolicy::Optimal));
    let records = || fleet.units.iter().map(|(_, record)| record);
    let covered = |unit: &UnitRecord| -> u64 {
        unit.repairs().map(|event| covered_repairs(unit, event, &terms)).sum()
    };
    let never = Outcome::new(&terms, records().map(covered).sum(), 0);

    warnings.note(Figure::ReplayPlan, ended_with_plan);
    let ends = records().map(|unit| unit.summary.observation(unit.clock, as_of).end);
    let short = ends.filter(|&end| end < terms.horizon).count();
    if short > 0 {
        warnings.push(Concern::RecordsEndEarly {
            unit_count: short as u64,
            fleet_size: fleet.units.len() as u64,
            horizon: terms.horizon,
        });
    }
    Backtest::new(fleet, Some(Policies { never, fixed_k, optimal }), warnings)
}

fn failures_only(
    fleet: &FleetRecord,
    settings: &FleetSettings,
    as_of: Timestamp,
) -> Option<Concern> {
    // One quiet unit settles it, and spares a fit.
    let all_failed = fleet.units.iter().all(|(_, unit)| unit.summary.failure_count() > 0);
    let state = all_failed.then(|| FleetState::of(fleet, settings.clone(), as_of))?;
    Some(state.model().failures_only?.concern())
}

fn covered_repairs(unit: &UnitRecord, event: &Event, terms: &WarrantySettings) -> u64 {
    let age = match unit.clock {
        Clock::Calendar if unit.summary.timed_age(unit.clock, event).is_none() => None,
        clock => unit.summary.warranty_age(clock, event),
    };
    if age.is_none_or(|age| age <= terms.horizon) { event.failures().into() } else { 0 }
}

/// A fleet's events in the order in which they happened.
struct Timeline<'a> {
    fleet: &'a FleetRecord,
    /// Without dates, the units are taken to age side by side.
    is_dated: bool,
    /// Each with its unit's position in the fleet.
    events: Vec<(usize, &'a Event)>,
}

impl<'a> Timeline<'a> {
    fn new(fleet: &'a FleetRecord, clock: Clock) -> Self {
        let units = fleet.units.iter().enumerate();
        let mut events: Vec<_> = units
            .flat_map(|(index, (_, unit))| unit.events.iter().map(move |e| (index, e)))
            .collect();
        let mut failures = events.iter().filter(|(_, event)| event.kind == Kind::Failure);
        let is_dated = clock == Clock::Calendar || failures.all(|(_, event)| event.time.is_some());
        events.sort_by_cached_key(|&(index, event)| {
            let (undated, ageless) = match event.kind {
                Kind::Start => (Timestamp::MIN, 0.0),
                _ => (Timestamp::MAX, f64::INFINITY),
            };
            let time = is_dated.then(|| event.time.unwrap_or(undated));
            // Ages are not negative, so their bits sort as they do.
            let age = (clock == Clock::Usage).then(|| event.age.unwrap_or(ageless).to_bits());
            (time, age, event.kind, index, event.count)
        });
        Self { fleet, is_dated, events }
    }
}

/// What one policy has seen of a unit.
#[derive(Default)]
struct Seen<'a> {
    events: Vec<&'a Event>,
    summary: UnitSummary,
    in_service: bool,
    replaced: bool,
}

/// One policy's pass. It never sees what a unit did after it was replaced.
struct Replay<'a> {
    timeline: &'a Timeline<'a>,
    terms: WarrantySettings,
    clock: Clock,
    learns: bool,
    state: FleetState,
    units: Vec<Seen<'a>>,
    positions: HashMap<&'a str, usize>,
    now: Timestamp,
}

impl<'a> Replay<'a> {
    fn new(timeline: &'a Timeline<'a>, settings: &FleetSettings, terms: WarrantySettings) -> Self {
        let only_replacing = FleetSettings {
            warranty: Some(terms),
            warranty_rules: Default::default(),
            deteriorating: None,
            bad_actor: None,
            ..settings.clone()
        };
        let units = &timeline.fleet.units;
        let unseen = |(_, unit): &(_, UnitRecord)| Seen {
            in_service: unit.events.iter().all(|event| event.kind != Kind::Start),
            ..Seen::default()
        };
        Self {
            timeline,
            terms,
            clock: settings.clock,
            learns: settings.model.is_none(),
            state: FleetState::new(only_replacing),
            units: units.iter().map(unseen).collect(),
            positions: units.iter().map(|(name, _)| name.as_str()).zip(0..).collect(),
            now: Timestamp::MIN,
        }
    }

    /// The outcome, and the reason why there was no plan at the end.
    fn run(mut self) -> (Outcome, Estimate<()>) {
        let (mut repairs, mut failures, mut next_fit) = (0, 0.0, 0.0);
        for &(index, event) in &self.timeline.events {
            if self.units[index].replaced {
                continue;
            }
            let (name, record) = &self.timeline.fleet.units[index];
            repairs += covered_repairs(record, event, &self.terms);
            failures += f64::from(event.failures());
            self.now = event.time.unwrap_or(self.now);
            self.see(index, event);
            if event.kind != Kind::Failure {
                continue;
            }
            if failures > next_fit {
                next_fit =
                    if self.learns { failures * (1.0 + GROWTH_BETWEEN_FITS) } else { f64::MAX };
                self.refit(event);
            }
            if self.state.is_due(name) {
                self.replace(index, event);
            }
        }
        let replaced = self.units.iter().filter(|unit| unit.replaced).count() as u64;
        let plan = self.state.warranty().transpose().map(drop);
        (Outcome::new(&self.terms, repairs, replaced), plan)
    }

    fn see(&mut self, index: usize, event: &'a Event) {
        let (unit, name) = (&mut self.units[index], &self.timeline.fleet.units[index].0);
        unit.events.push(event);
        if unit.summary.apply(self.clock, event).is_err() {
            unit.summary = UnitSummary::fold(self.clock, unit.events.iter().copied());
        }
        unit.in_service = match event.kind {
            Kind::Renew => unit.in_service,
            Kind::End | Kind::Retire => false,
            // An end that has only a date comes before that day's failures here, and still holds.
            _ => !(self.clock == Clock::Calendar && unit.summary.has_ended()),
        };
        let can_be_kth = event.kind == Kind::Failure
            && unit.summary.life_failure_count().saturating_sub(event.failures().into())
                < MAX_K.into();
        if can_be_kth && self.state.reads_events(&unit.summary) {
            let events = unit.events.iter().copied().cloned().collect();
            let record = UnitRecord { clock: self.clock, summary: unit.summary.clone(), events };
            self.state.put(Unit::whole(name, &record), self.now);
        } else {
            self.state.put(Unit::summarised(name, &unit.summary), self.now);
        }
    }

    fn refit(&mut self, latest: &Event) {
        if let Some(age) = latest.age.filter(|_| !self.timeline.is_dated) {
            self.age_quiet_units(age);
        }
        for transition in self.state.decide(self.now, true) {
            if (transition.flag.kind, transition.change) == (FlagKind::Replace, Change::Raised) {
                self.replace(self.positions[transition.unit.as_str()], latest);
            }
        }
    }

    /// A unit whose record goes on was in service at `age`, as its owner would have known then.
    fn age_quiet_units(&mut self, age: f64) {
        for (unit, (name, record)) in self.units.iter().zip(&self.timeline.fleet.units) {
            let age = age.min(record.summary.last_age());
            if unit.in_service && !unit.replaced && age > unit.summary.last_age() {
                let reading = Event { kind: Kind::Usage, age: Some(age), ..Event::default() };
                let mut summary = unit.summary.clone();
                if summary.apply(self.clock, &reading).is_ok() {
                    self.state.put(Unit::summarised(name, &summary), self.now);
                }
            }
        }
    }

    fn replace(&mut self, index: usize, latest: &Event) {
        let (unit, (name, record)) = (&mut self.units[index], &self.timeline.fleet.units[index]);
        if !unit.in_service || unit.replaced {
            return;
        }
        unit.replaced = true;
        let reached = latest.age.filter(|_| !self.timeline.is_dated);
        let age = reached.map(|age| age.min(record.summary.last_age()));
        let retire = Event { kind: Kind::Retire, age, time: latest.time, ..Event::default() };
        let summary = UnitSummary::fold(self.clock, unit.events.iter().copied().chain([&retire]));
        self.state.put(Unit::summarised(name, &summary), self.now);
    }
}
