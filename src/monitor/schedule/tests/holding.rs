use super::timeline::{CALENDAR, Timeline, USAGE};
use crate::event::Kind;
use crate::event::fixtures::event;
use crate::store::FleetId;
use crate::time_source::TimeSource;

const BOTH: [FleetId; 2] = [USAGE, CALENDAR];

fn both_fleets() -> Timeline {
    Timeline::with_costs(&[(USAGE, 0), (CALENDAR, 0)])
}

/// Runs a tick on which these fleets have a new failure, and gives the fleets that were refitted,
/// each with whether it might raise flags.
fn refits(copy: &mut Timeline, changed: &[FleetId]) -> Vec<(FleetId, bool)> {
    let mut job = copy.tick(changed).job().unwrap_or_default();
    for owned in job.iter_mut().filter(|owned| changed.contains(&owned.fleet.id)) {
        copy.put(owned, event("a", Kind::Failure, 1.0));
    }
    let refits = job.iter().map(|owned| (owned.fleet.id, owned.may_raise)).collect();
    copy.finish(job, |_| 0);
    refits
}

/// Which of the two fleets have their flags held, when both change.
fn held(copy: &mut Timeline) -> Vec<FleetId> {
    let refits = refits(copy, &BOTH);
    assert_eq!(refits.len(), 2, "a hold must not stop refits");
    refits.into_iter().filter(|(_, may_raise)| !may_raise).map(|(fleet, _)| fleet).collect()
}

#[test]
fn a_backlog_holds_a_usage_fleet_for_60_s_and_a_calendar_fleet_until_it_ends() {
    let mut copy = both_fleets();
    assert!(held(&mut copy).is_empty());
    copy.set_behind(true);
    assert_eq!(held(copy.after(5_000)), BOTH);
    assert_eq!(held(copy.after(60_000)), BOTH);
    assert_eq!(held(copy.after(1)), [CALENDAR]);
    assert_eq!(held(copy.after(86_400_000)), [CALENDAR]);
    copy.set_behind(false);
    assert!(held(&mut copy).is_empty());
}

#[test]
fn each_backlog_has_its_own_60_s() {
    let mut copy = both_fleets();
    copy.set_behind(true);
    assert_eq!(held(&mut copy), BOTH);
    copy.set_behind(false);
    assert!(held(copy.after(50_000)).is_empty());
    copy.set_behind(true);
    assert_eq!(held(copy.after(1_000)), BOTH);
    assert_eq!(held(copy.after(59_000)), BOTH);
}

#[test]
fn another_copys_backlog_holds_only_calendar_fleets() {
    let mut copy = both_fleets();
    copy.census().behind = true;
    assert_eq!(held(&mut copy), [CALENDAR]);
    assert_eq!(held(copy.after(3_600_000)), [CALENDAR]);
    copy.census().behind = false;
    assert!(held(&mut copy).is_empty());
}

#[test]
fn kafka_being_down_is_no_backlog_but_holds_calendar_fleets() {
    let mut copy = both_fleets();
    copy.set_behind(true);
    copy.telemetry.kafka.as_ref().unwrap().down("no broker answers");
    assert_eq!(held(&mut copy), [CALENDAR]);
    assert_eq!(held(copy.after(120_000)), [CALENDAR]);
    copy.telemetry.kafka.as_ref().unwrap().up();
    assert_eq!(held(&mut copy), BOTH, "the backlog's 60 s begin when Kafka returns");
}

#[test]
fn the_end_of_a_hold_makes_a_held_fleet_due_at_once_without_a_new_event() {
    let mut copy = both_fleets();
    copy.set_behind(true);
    assert_eq!(held(&mut copy), BOTH);
    assert_eq!(refits(copy.after(200), &[]), []);
    copy.set_behind(false);
    assert_eq!(refits(copy.after(200), &[]), [(USAGE, true), (CALENDAR, true)]);
    assert_eq!(refits(copy.after(2_000), &[]), []);
}

#[test]
fn a_hold_that_runs_out_makes_due_only_the_fleets_that_it_held_back() {
    let mut copy = Timeline::with_costs(&[(USAGE, 0), (2, 0)]);
    copy.set_behind(true);
    assert_eq!(refits(&mut copy, &[USAGE]), [(USAGE, false)]);
    assert_eq!(refits(copy.after(60_000), &[]), []);
    assert_eq!(refits(copy.after(1), &[]), [(USAGE, true)]);
}

#[test]
fn a_fleet_whose_job_outlasts_the_hold_is_refitted_within_2_s() {
    let mut copy = Timeline::with_costs(&[(USAGE, 0)]);
    copy.set_behind(true);
    assert_eq!(refits(&mut copy, &[USAGE]), [(USAGE, false)]);
    let job = copy.tick(&[USAGE]).job().unwrap();
    copy.set_behind(false);
    copy.after(200).tick(&[]).finish(job, |_| 0);
    assert_eq!(refits(copy.after(2_000), &[]), [(USAGE, true)]);
}

#[test]
fn flags_are_held_until_the_first_look() {
    let mut copy = Timeline::claiming(&BOTH);
    copy.schedule.follow(copy.lease.as_ref(), copy.time.instant());
    let job = copy.job().unwrap();
    assert_eq!(Vec::from_iter(job.iter().map(|owned| owned.may_raise)), [false, false]);
}
