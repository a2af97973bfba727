//! Boundaries that have a date and no time, beside events that have both.

use proptest::prelude::*;

use super::UnitSummary;
use crate::event::stamp::tests::at;
use crate::event::{Clock, Event, Kind, Kind::*};
use crate::testing::seeded;

fn fold(marks: &[(Kind, &str)]) -> UnitSummary {
    let events = Vec::from_iter(marks.iter().map(|&(kind, time)| at(kind, time)));
    UnitSummary::fold(Clock::Calendar, events.iter())
}

/// Up to day 100 of a unit that starts on 1 January.
fn windows(marks: &[(Kind, &str)]) -> Vec<(f64, f64)> {
    let now = "2024-04-10T00:00Z".parse().unwrap();
    let unit = fold(&[&[(Start, "2024-01-01")], marks].concat());
    unit.observation(Clock::Calendar, now).windows().collect()
}

#[test]
fn an_end_on_a_date_follows_that_days_events_and_no_later_ones() {
    let failure = (Failure, "2024-01-11T12:00");
    assert_eq!(windows(&[(End, "2024-01-11"), failure]), [(0.0, 10.5)]);
    assert_eq!(windows(&[(End, "2024-01-11"), (Usage, "2024-01-11T22:00-08:00")]), [(0.0, 11.25)]);
    assert_eq!(windows(&[(End, "2024-01-11")]), [(0.0, 10.0)]);
    assert_eq!(windows(&[(End, "2024-01-11T06:00"), failure]), [(0.0, 100.0)]);
    assert_eq!(windows(&[(End, "2024-01-11"), failure, (Failure, "2024-01-12")]), [(0.0, 100.0)]);
    for stop in [End, Retire] {
        let marks = [(stop, "2024-01-11"), failure, (Start, "2024-01-21")];
        assert_eq!(windows(&marks), [(0.0, 10.5), (20.0, 100.0)]);
    }
}

#[test]
fn a_unit_may_retire_on_the_date_of_its_first_start() {
    let first_day = [(Start, "2024-01-01T06:00"), (Failure, "2024-01-01T12:00")];
    let unit = fold(&[&first_day[..], &[(Retire, "2024-01-01")]].concat());
    assert_eq!((unit.is_retired(), unit.has_ended(), unit.last_age()), (true, true, 0.25));
}

#[test]
fn a_start_on_a_date_follows_that_days_end_unless_it_ends_a_gap() {
    let day = [(End, "2024-01-11T12:00"), (Start, "2024-01-11")];
    assert_eq!(windows(&day), [(0.0, 100.0)]);
    assert_eq!(windows(&[day[0], day[1], (End, "2024-01-06")]), [(0.0, 5.0), (10.0, 10.5)]);
    assert_eq!(windows(&[(End, "2024-01-01T12:00")]), [(0.0, 0.5)]);
}

#[test]
fn a_renewal_on_a_date_follows_that_days_failures() {
    let unit = fold(&[
        (Start, "2024-01-01"),
        (Renew, "2024-01-11"),
        (Failure, "2024-01-11T12:00"),
        (Failure, "2024-01-14"),
    ]);
    assert_eq!((unit.life_failure_count(), unit.trail().latest()), (1, &[2.5][..]));
}

fn any_event() -> impl Strategy<Value = Event> {
    let kind =
        prop::sample::select(vec![Start, Start, Failure, Failure, Usage, End, Retire, Renew]);
    let hour = prop::sample::select(vec![0, 0, 0, 8, 16, 23]);
    let offset = prop::sample::select(vec!["Z", "Z", "Z", "+01:00", "-08:00", "+16:00"]);
    (kind, prop_oneof![3 => 1..4, 1 => 4..10], hour, offset).prop_map(
        |(kind, day, hour, offset)| at(kind, &format!("2024-01-{day:02}T{hour:02}:00{offset}")),
    )
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn one_event_at_a_time_equals_a_fold_in_any_order(
        events in prop::collection::vec(any_event(), 0..10),
    ) {
        let mut unit = UnitSummary::default();
        for (seen, event) in events.iter().enumerate() {
            let scratch = UnitSummary::fold(Clock::Calendar, events[..=seen].iter().rev());
            if unit.apply(Clock::Calendar, event).is_err() {
                unit = UnitSummary::fold(Clock::Calendar, events[..=seen].iter());
            }
            prop_assert_eq!(&unit, &scratch);
        }
        super::tests::check_lives(Clock::Calendar, events);
    }
}
