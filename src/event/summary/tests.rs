use jiff::{SignedDuration, Timestamp};
use proptest::option;
use proptest::prelude::*;

use super::UnitSummary;
use crate::event::fixtures::event;
use crate::event::record::UnitRecord;
use crate::event::{Clock, Event, Kind, Kind::*};
use crate::stats::observation::Observation;
use crate::testing::{assert_close, seeded};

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
fn rows_at_one_age_are_ties_in_any_order_however_far_back() {
    let ages = (1..=100).chain([99, 99, 100, 2]).map(|age| (Failure, f64::from(age)));
    let events = events(&Vec::from_iter(ages));
    let unit = UnitSummary::fold(Clock::Usage, events.iter());
    assert_eq!(unit, UnitSummary::fold(Clock::Usage, events.iter().rev()));
    let (repeats, logs) = unit.repeats();
    assert_eq!(repeats, 4);
    assert_close(logs, 2.0 * 99f64.ln() + 100f64.ln() + 2f64.ln(), 1e-9);
    assert_eq!(UnitSummary::fold(Clock::Usage, events[..100].iter()).repeats(), (0, 0.0));
}

#[test]
fn ages_that_differ_by_rounding_are_one() {
    let sum = 0.1 + 0.2;
    let unit = UnitSummary::fold(Clock::Usage, events(&[(Failure, sum), (End, 0.3)]).iter());
    assert!(unit.has_ended());
    assert_eq!(observe(&events(&[(Failure, sum), (Failure, 0.3)])).tied, 1);
    let renewed = lives(&[(Failure, sum), (Renew, 0.3), (Failure, 0.7)]);
    assert_eq!(renewed, [(vec![(0.0, 0.3)], vec![0.3]), (vec![(0.0, 0.4)], vec![0.4])]);
}

type Windows = Vec<(f64, f64)>;

/// Each life's windows and timed failures, oldest first.
fn lives(marks: &[(Kind, f64)]) -> Vec<(Windows, Vec<f64>)> {
    let lives = UnitRecord::new(Clock::Usage, events(marks)).histories(day(0.0));
    lives.iter().map(|life| (life.observation.windows().collect(), life.ages().collect())).collect()
}

#[test]
fn ages_count_from_a_renewal_and_a_failure_at_it_is_of_the_old_life() {
    let marks = [(Failure, 4.0), (Failure, 10.0), (Renew, 10.0), (Failure, 13.0), (Usage, 15.0)];
    let expected = [(vec![(0.0, 10.0)], vec![4.0, 10.0]), (vec![(0.0, 5.0)], vec![3.0])];
    assert_eq!(lives(&marks), expected);
    assert_eq!(lives(&[&marks[..], &[(Renew, 10.0)]].concat()), expected);
    let unit = UnitSummary::fold(Clock::Usage, events(&marks).iter());
    assert_eq!((unit.failure_count(), unit.life_failure_count()), (3, 1));
    assert_eq!((unit.last_age(), unit.life_age(), unit.trail().latest()), (15.0, 5.0, &[3.0][..]));
}

#[test]
fn a_renewal_adds_no_exposure_to_a_gap_or_before_the_first_start() {
    let in_gap = [(Start, 0.0), (End, 10.0), (Renew, 14.0), (Start, 20.0), (Failure, 21.0)];
    assert_eq!(lives(&in_gap), [(vec![(0.0, 10.0)], vec![]), (vec![(6.0, 7.0)], vec![7.0])]);
    assert_eq!(lives(&in_gap[..3]), [(vec![(0.0, 10.0)], vec![]), (vec![], vec![])]);
    assert_eq!(lives(&[(Renew, 3.0), (Start, 5.0), (Usage, 9.0)]), [(vec![(2.0, 6.0)], vec![])]);
}

#[test]
fn only_the_last_past_lives_keep_their_trails() {
    let marks = (1..=6).map(f64::from).flat_map(|age| [(Failure, age), (Renew, age)]);
    let unit = UnitSummary::fold(Clock::Usage, events(&Vec::from_iter(marks)).iter());
    let kept: Vec<_> = unit.past_lives(Clock::Usage).map(|life| life.trail.is_some()).collect();
    assert_eq!(kept, [false, false, true, true, true, true]);
}

fn dated(kind: Kind, age: Option<f64>, time: Option<f64>) -> Event {
    Event { age, time: time.map(day), ..event("u", kind, 0.0) }
}

#[test]
fn a_calendar_unit_ages_from_its_renewal_even_without_a_start() {
    let events = [(Renew, 30.0), (Failure, 20.0), (Failure, 34.0), (Start, 10.0)];
    let events = events.map(|(kind, time)| dated(kind, None, Some(time)));
    for (known, past_lives, left_out) in [(4, 1, 0), (3, 0, 1)] {
        let unit = UnitSummary::fold(Clock::Calendar, events[..known].iter());
        let life = unit.observation(Clock::Calendar, day(50.0));
        assert_eq!((life.end, life.timed, unit.day_zero(Clock::Calendar)), (20.0, 1, Some(30.0)));
        assert_eq!(unit.past_lives(Clock::Calendar).count(), past_lives);
        assert_eq!(unit.failures_left_out(&life), left_out);
    }
}

#[test]
fn only_a_start_that_is_later_by_age_or_time_undoes_a_retirement() {
    for (retire, then, is_back) in [
        ((Some(9.0), None), (Start, Some(10.0), None), true),
        ((Some(9.0), None), (Start, Some(9.0), Some(2.0)), false),
        ((Some(9.0), Some(1.0)), (Start, Some(9.0), Some(2.0)), true),
        ((Some(9.0), Some(1.0)), (Start, Some(9.0), Some(1.0)), false),
        ((None, Some(1.0)), (Start, None, Some(2.0)), true),
        ((None, None), (Start, Some(10.0), Some(2.0)), false),
        ((Some(9.0), Some(1.0)), (Renew, Some(10.0), Some(2.0)), false),
    ] {
        let events = [dated(Retire, retire.0, retire.1), dated(then.0, then.1, then.2)];
        let unit = UnitSummary::fold(Clock::Usage, events.iter());
        assert_eq!(!unit.is_retired(), is_back, "{retire:?} {then:?}");
    }
}

#[test]
fn a_return_keeps_the_record_of_a_unit_that_had_no_start() {
    let marks = [(Failure, 4.0), (Retire, 10.0), (Start, 12.0), (Failure, 15.0)];
    assert_eq!(lives(&marks), [(vec![(0.0, 10.0), (12.0, 15.0)], vec![4.0, 15.0])]);
}

/// With few distinct `ages`, ties are common.
fn any_event(kinds: Vec<Kind>, ages: u8) -> impl Strategy<Value = Event> {
    let (age, time) = (option::weighted(0.9, 0..ages), option::weighted(0.9, 0..ages));
    (prop::sample::select(kinds), age, time, option::of(0..3u32), 0.0..1e3).prop_map(
        |(kind, age, time, n, cost)| Event {
            prior_failures: n.filter(|_| kind == Start),
            count: n.filter(|&n| kind == Failure && n > 1),
            cost: (kind == Failure).then_some(cost),
            ..dated(kind, age.map(|age| f64::from(age) * 0.7), time.map(f64::from))
        },
    )
}

const EVERY_KIND: [Kind; 9] = [Start, Start, Failure, Failure, Usage, End, End, Retire, Renew];

fn any_clock() -> impl Strategy<Value = Clock> {
    prop::sample::select(vec![Clock::Usage, Clock::Calendar])
}

fn check_one_at_a_time(clock: Clock, events: &[Event]) {
    let mut unit = UnitSummary::default();
    for (seen, event) in events.iter().enumerate() {
        let (before, scratch) =
            (unit.clone(), UnitSummary::fold(clock, events[..=seen].iter().rev()));
        if unit.apply(clock, event).is_err() {
            assert_eq!(unit, before);
            let is_late = !unit.is_in_current_life(clock, event)
                || unit.timed_age(clock, event).is_some_and(|age| !unit.trail().takes(age));
            assert!(
                event.kind.is_boundary()
                    || !unit.gaps.is_empty()
                    || is_late
                    || unit.may_share_a_date(clock, event)
            );
            unit = scratch.clone();
        }
        assert_eq!(unit, scratch);
    }
}

pub fn check_lives(clock: Clock, events: Vec<Event>) {
    let unit = UnitRecord::new(clock, events);
    let lives = unit.histories(day(5.0));
    for life in &lives {
        let seen = &life.observation;
        let gaps = seen.gaps.iter().flat_map(|gap| [gap.from, gap.to]);
        assert!(
            [0.0, seen.start].into_iter().chain(gaps).chain([seen.end]).is_sorted(),
            "{seen:?}"
        );
        assert_eq!(life.ages().count() as u64, seen.timed);
        assert!(life.ages().all(|age| seen.start <= age && age <= seen.end), "{life:?}");
    }
    let fitted: u64 = lives.iter().map(|life| life.observation.failures()).sum();
    assert!(fitted <= unit.summary.failure_count());
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn one_event_at_a_time_equals_a_fold_in_any_order(
        events in prop::collection::vec(any_event(EVERY_KIND.into(), 8), 0..12),
        clock in any_clock(),
    ) {
        check_one_at_a_time(clock, &events);
        check_lives(clock, events);
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn so_it_does_in_a_long_record(
        mut events in prop::collection::vec(any_event([&EVERY_KIND[..], &[Failure; 90]].concat(), 250), 60..250),
        renewals in prop::collection::vec(any_event(vec![Renew], 60), 0..8),
        clock in any_clock(),
        is_in_order: bool,
    ) {
        events.extend(renewals);
        events.insert(0, dated(Start, None, Some(0.0)));
        if is_in_order {
            events.sort_by_key(|e| (e.time.filter(|_| clock == Clock::Calendar), e.age.map(f64::to_bits)));
        }
        check_one_at_a_time(clock, &events);
        check_lives(clock, events);
    }
}

#[test]
fn a_failure_too_old_for_the_trail_leaves_all_else_right() {
    let failures = events(&Vec::from_iter((1..=50).map(|age| (Failure, f64::from(age)))));
    let mut unit = UnitSummary::fold(Clock::Usage, failures[10..].iter());
    assert!(unit.apply(Clock::Usage, &failures[0]).is_err() && !unit.trail_lags);
    failures[..10].iter().for_each(|event| unit.apply_or_lag(Clock::Usage, event).unwrap());
    let whole = UnitSummary::fold(Clock::Usage, failures.iter());
    assert_eq!(unit, UnitSummary { trail: unit.trail.clone(), trail_lags: true, ..whole });
}
