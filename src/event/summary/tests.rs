use jiff::{SignedDuration, Timestamp};
use proptest::prelude::*;

use super::UnitSummary;
use crate::event::fixtures::event;
use crate::event::{Clock, Event, Kind, Kind::*};
use crate::stats::observation::Observation;
use crate::testing::seeded;

fn day(day: f64) -> Timestamp {
    Timestamp::UNIX_EPOCH + SignedDuration::from_secs_f64(day * 86_400.0)
}

fn events(marks: &[(Kind, f64)]) -> Vec<Event> {
    marks.iter().map(|&(kind, age)| event("u", kind, age)).collect()
}

fn observe(events: &[Event]) -> Observation {
    UnitSummary::fold(Clock::Usage, events.iter()).observation(Clock::Usage, day(0.0))
}

fn windows(marks: &[(Kind, f64)]) -> Vec<(f64, f64)> {
    observe(&events(marks)).windows().collect()
}

#[test]
fn a_gap_runs_from_an_end_to_the_next_start() {
    let gap = [(Start, 5.0), (End, 10.0), (Start, 20.0), (Usage, 30.0)];
    assert_eq!(windows(&gap), [(5.0, 10.0), (20.0, 30.0)]);
    assert_eq!(windows(&[&gap[..], &[(Failure, 15.0)]].concat()), [(5.0, 30.0)]);
    assert_eq!(windows(&[&gap[..], &[(Failure, 10.0), (Failure, 20.0)]].concat()), windows(&gap));
    assert_eq!(windows(&[&gap[..], &[(End, 12.0)]].concat()), [(5.0, 12.0), (20.0, 30.0)]);
    assert_eq!(windows(&[&gap[..], &[(Start, 10.0)]].concat()), [(5.0, 30.0)]);
    assert_eq!(windows(&[&gap[..], &[(Start, 15.0), (End, 15.0)]].concat()), windows(&gap));
}

#[test]
fn truncation_follows_the_greatest_known_age() {
    assert!(observe(&events(&[(Usage, 3.0), (Failure, 4.0)])).failure_truncated);
    assert!(observe(&events(&[(End, 4.0), (Failure, 4.0)])).failure_truncated);
    assert!(!observe(&events(&[(Usage, 5.0), (Failure, 4.0)])).failure_truncated);
}

#[test]
fn failures_at_zero_or_before_the_start_count_but_are_not_fitted() {
    for marks in
        [&[(Failure, 0.0), (Failure, 7.0)][..], &[(Failure, 2.0), (Start, 5.0), (Failure, 7.0)]]
    {
        let events = events(marks);
        assert_eq!(UnitSummary::fold(Clock::Usage, events.iter()).failure_count(), 2);
        assert_eq!(observe(&events).timed, 1);
    }
}

#[test]
fn lost_failures_precede_the_start_or_the_first_failure() {
    for (start, lost_before) in [(5.0, 5.0), (0.0, 7.0)] {
        let mut events = events(&[(Start, start), (Failure, 7.0), (Failure, 9.0)]);
        events[0].prior_failures = Some(3);
        let unit = observe(&events);
        assert_eq!((unit.failures(), unit.lost_before, unit.start), (5, lost_before, 0.0));
    }
}

#[test]
fn a_calendar_unit_ages_until_it_ends() {
    let at = |kind, time| Event { time: Some(day(time)), ..event("u", kind, 100.0) };
    let mut events = vec![at(Failure, 12.5), at(Start, 10.0)];
    let observe = |events: &[Event]| {
        UnitSummary::fold(Clock::Calendar, events.iter()).observation(Clock::Calendar, day(50.0))
    };
    let unit = observe(&events);
    assert_eq!((unit.start, unit.end, unit.sum_log_ages), (100.0, 140.0, 102.5f64.ln()));
    events.push(at(Retire, 20.0));
    assert_eq!(observe(&events).end, 110.0);
}

#[test]
fn rows_at_one_age_are_ties_in_any_order_and_the_summary_stays_bounded() {
    let ages = (1..=100).chain([99, 99, 100, 2]).map(|age| (Failure, f64::from(age)));
    let events = events(&Vec::from_iter(ages));
    let unit = UnitSummary::fold(Clock::Usage, events.iter());
    assert_eq!(unit, UnitSummary::fold(Clock::Usage, events.iter().rev()));
    // The tie at age 2 is too far back to be remembered.
    assert_eq!(unit.repeats(), (3, 2.0 * 99f64.ln() + 100f64.ln()));
}

fn any_event() -> impl Strategy<Value = Event> {
    let kind = prop::sample::select(vec![Start, Failure, Failure, Usage, End, End, Retire]);
    // Few distinct ages, so that ties are common.
    (kind, 0..8u8, 0..8u8, prop::option::of(0..3u32), 0.0..1e3).prop_map(
        |(kind, age, time, n, cost)| Event {
            time: Some(day(time.into())),
            prior_failures: n.filter(|_| kind == Start),
            count: n.filter(|&n| kind == Failure && n > 1),
            cost: (kind == Failure).then_some(cost),
            ..event("u", kind, f64::from(age) * 0.7)
        },
    )
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn one_event_at_a_time_equals_a_fold_in_any_order(
        events in prop::collection::vec(any_event(), 0..12),
        clock in prop::sample::select(vec![Clock::Usage, Clock::Calendar]),
    ) {
        let mut unit = UnitSummary::default();
        for (seen, event) in events.iter().enumerate() {
            let scratch = UnitSummary::fold(clock, events[..=seen].iter().rev());
            if unit.apply(clock, event).is_err() {
                prop_assert!(!matches!(event.kind, Failure | Usage) || !unit.observation(clock, day(0.0)).gaps.is_empty());
                unit = scratch.clone();
            }
            prop_assert_eq!(&unit, &scratch);
        }
    }
}
