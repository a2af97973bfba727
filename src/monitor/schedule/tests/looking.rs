use super::timeline::{CALENDAR, NONE, Timeline, USAGE};
use crate::event::fixtures::event;
use crate::event::{Event, Kind};
use crate::monitor::schedule::Look;
use crate::time_source::TimeSource;

/// The only copy, just after a look that found nothing.
fn idle_copy() -> Timeline {
    let mut copy = Timeline::with_costs(&[(1, 0)]);
    copy.census().copies = 1;
    copy.schedule.show_flagged(Vec::new());
    copy
}

fn needs_look(copy: &mut Timeline, batches: u64) -> bool {
    let census = *copy.census();
    copy.schedule.needs_look(census, batches, copy.time.instant())
}

#[test]
fn an_idle_copy_that_is_alone_looks_once_a_second() {
    let mut copy = idle_copy();
    assert!(!needs_look(copy.after(999), 0));
    assert!(needs_look(copy.after(1), 0));
}

#[test]
fn it_looks_at_once_after_a_batch_while_changes_wait_or_beside_other_copies() {
    assert!(needs_look(&mut idle_copy(), 1));
    assert!(needs_look(idle_copy().tick(&[1]), 0));
    let mut copy = idle_copy();
    copy.census().copies = 2;
    assert!(needs_look(&mut copy, 0));
}

#[test]
fn flagged_units_are_read_again_only_after_the_refit_of_a_fleet_with_flags() {
    for has_flags in [false, true] {
        let mut copy = idle_copy();
        let mut job = copy.tick(&[1]).job().unwrap();
        job[0].has_flags = has_flags;
        copy.finish(job, |_| 0);
        assert_eq!(needs_look(copy.tick(&[]), 0), has_flags);
        assert_eq!(copy.schedule.needs_flagged(), has_flags);
    }
}

#[test]
fn a_cold_fit_makes_an_unchanged_fleet_due() {
    let mut copy = idle_copy();
    assert_eq!(copy.after(10_000).tick(&[]).started(), NONE);
    let look = Look { with_cold_fits: vec![1], ..copy.empty_look() };
    copy.schedule.note(look, &*copy.time);
    assert_eq!(copy.started(), [1]);
}

#[test]
fn changes_are_pending_since_the_first_look_that_found_them() {
    let mut copy = idle_copy();
    copy.after(1_000).tick(&[1]).after(1_000).tick(&[1]);
    let since = copy.gauges.figures().fleets[&1].pending_since;
    assert_eq!(since.unwrap().to_string(), "2001-01-01T00:00:01Z");
}

#[test]
fn the_date_alone_makes_a_calendar_fleet_due_and_no_usage_fleet() {
    let mut copy = Timeline::with_costs(&[(USAGE, 0), (CALENDAR, 0)]);
    let mut job = copy.tick(&[USAGE, CALENDAR]).job().unwrap();
    copy.put(&mut job[0], event("a", Kind::Start, 0.0));
    copy.put(&mut job[1], Event { age: None, ..event("a", Kind::Start, 0.0) });
    copy.finish(job, |_| 0);
    assert_eq!(copy.after(86_400_000).tick(&[]).started(), [CALENDAR]);
}
