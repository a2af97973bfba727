//! A fleet as it would be if only one mode's failures counted.

use jiff::{SignedDuration, Timestamp};
use rayon::prelude::*;

use crate::event::ledger::FleetRecord;
use crate::event::limits::quoted;
use crate::event::record::UnitRecord;
use crate::event::{Clock, Kind};
use crate::report::focus::choices;
use crate::stats::rounding::just_after;

pub fn has(fleet: &FleetRecord, mode: &str) -> bool {
    let mut repairs = fleet.units.iter().flat_map(|(_, unit)| unit.repairs());
    repairs.any(|event| event.mode.as_deref() == Some(mode))
}

/// The refusal of a mode that none of these fleets has.
pub fn unknown(fleets: &[FleetRecord], mode: &str) -> String {
    let units = fleets.iter().flat_map(|fleet| &fleet.units).map(|(_, unit)| unit);
    match super::commonest(units).as_slice() {
        [] => format!("there is no mode {}: no failure has a mode", quoted(mode)),
        modes => format!("there is no mode {}, only {}", quoted(mode), choices(modes)),
    }
}

/// Every other failure becomes a reading, since it still shows that its unit had reached that age.
pub fn keep_only(fleet: &mut FleetRecord, mode: &str) {
    let summaries = fleet.units.iter().map(|(_, unit)| &unit.summary);
    if summaries.clone().all(|unit| unit.failure_count() > 0) {
        fleet.of_all_modes = summaries.cloned().collect();
    }
    fleet.units.par_iter_mut().for_each(|(_, unit)| {
        forget_lost_failures(unit);
        let others = unit.events.iter_mut().filter(|event| event.mode.as_deref() != Some(mode));
        for event in others.filter(|event| event.kind == Kind::Failure) {
            event.kind = Kind::Usage;
            (event.count, event.mode, event.cost, event.downtime_hours) = (None, None, None, None);
        }
        *unit = UnitRecord::new(unit.clock, std::mem::take(&mut unit.events));
    });
}

/// Lost failures may have been of any mode, so a mode's record begins where they end.
fn forget_lost_failures(unit: &mut UnitRecord) {
    let UnitRecord { clock, summary, events } = unit;
    let first = summary.past_lives(*clock).next().map(|life| life.observation);
    let first = first.unwrap_or_else(|| summary.observation(*clock, Timestamp::MIN));
    // The first recorded failure only opens the record.
    let opens = match (first.lost_before_failure, *clock) {
        (false, _) => first.lost_before,
        (true, Clock::Usage) => just_after(first.lost_before),
        (true, Clock::Calendar) => first.lost_before + 1.0 / 86_400.0,
    };
    for start in events.iter_mut().filter(|event| event.kind == Kind::Start) {
        start.prior_failures.take_if(|lost| *lost > 0);
        if let Some(age) = summary.observed_age(*clock, start).filter(|&age| age < opens) {
            let wait = SignedDuration::try_from_secs_f64((opens - age) * 86_400.0).ok();
            start.time = match clock {
                Clock::Calendar => {
                    start.time.zip(wait).and_then(|(at, by)| at.checked_add(by).ok())
                }
                Clock::Usage => None,
            };
            start.age = Some(opens);
        }
    }
}
