use super::*;
use crate::event::Kind;
use crate::event::fixtures::event;
use crate::event::stamp::tests::at;

fn dated(kind: Kind, age: f64, day: i64) -> Event {
    Event { time: Timestamp::from_second((19_000 + day) * 86_400).ok(), ..event("a", kind, age) }
}

fn repair(age: f64, day: i64, mode: &str) -> Event {
    Event {
        mode: (!mode.is_empty()).then(|| mode.into()),
        cost: Some(0.1),
        downtime_hours: Some(240.0),
        ..dated(Kind::Failure, age, day)
    }
}

fn car() -> Vec<Event> {
    vec![
        repair(9000.0, 400, "brakes"),
        dated(Kind::Start, 0.0, 0),
        repair(1000.0, 30, "Brakes"),
        repair(2000.0, 60, ""),
        repair(8000.0, 380, "radio"),
        repair(8500.0, 390, "brakes"),
    ]
}

fn judge(rule: &str, clock: Clock, events: Vec<Event>) -> Option<Flag> {
    let (rule, unit) =
        (toml::from_str::<WarrantyRule>(rule).unwrap(), UnitRecord::new(clock, events));
    let flag = rule.flag("law", &unit, Some("km"));
    assert!(flag.is_none() || rule.could_be_met(&unit.summary));
    flag
}

fn total(rule: &str, clock: Clock, events: Vec<Event>) -> Option<f64> {
    judge(rule, clock, events)?.evidence.total
}

#[test]
fn each_limit_is_met_only_inside_its_window() {
    for (rule, expected) in [
        ("repairs = 5", Some(5.0)),
        ("repairs = 6", None),
        ("repairs = 3\nwithin_age = 8000", Some(3.0)),
        ("repairs = 3\nwithin_age = 7999", None),
        ("repairs = 3\nwithin_age = 9000\nwithin_days = 365", None),
        ("repairs = 3\nwithin_days = 20\nrolling = true", Some(3.0)),
        ("repairs = 3\nwithin_days = 19\nrolling = true", None),
        ("repairs = 3\nwithin_age = 1000\nrolling = true", Some(3.0)),
        ("repairs = 1\nmodes = ['Radio', 'seats']", Some(1.0)),
        ("repairs_of_one_mode = 3", Some(3.0)),
        ("repairs_of_one_mode = 2\nwithin_days = 385", None),
        ("days_out_of_service = 20\nwithin_days = 365", Some(20.0)),
        ("days_out_of_service = 21\nwithin_days = 365", None),
        ("cost = 0.5", Some(0.5)),
        ("cost = 0.51", None),
    ] {
        assert_eq!(total(rule, Clock::Usage, car()), expected, "{rule}");
    }
}

#[test]
fn the_reason_names_the_mode_the_window_and_the_rule() {
    let rule = "repairs_of_one_mode = 3\nwithin_age = 18000\nwithin_days = 540";
    assert_eq!(
        judge(rule, Clock::Usage, car()).unwrap().reason,
        "3 repairs for \"brakes\" within the first 18,000 km and 540 days, \
         where the rule \"law\" sets a limit of 3"
    );
}

#[test]
fn repairs_that_the_fit_leaves_out_still_count() {
    let before_delivery = vec![repair(0.0, -5, ""), dated(Kind::Start, 0.0, 0), repair(0.0, 0, "")];
    for clock in [Clock::Usage, Clock::Calendar] {
        assert_eq!(total("repairs = 2\nwithin_age = 1", clock, before_delivery.clone()), Some(2.0));
    }
}

#[test]
fn prior_failures_count_only_where_they_surely_fall_in_the_window() {
    let used = vec![Event { prior_failures: Some(3), ..event("a", Kind::Start, 500.0) }];
    assert_eq!(total("repairs = 3\nwithin_age = 500", Clock::Usage, used.clone()), Some(3.0));
    assert_eq!(total("repairs = 3\nwithin_age = 499", Clock::Usage, used.clone()), None);
    assert_eq!(total("repairs_of_one_mode = 3", Clock::Usage, used), None);
}

#[test]
fn days_from_delivery_need_a_dated_start() {
    let unknown = vec![repair(5.0, 1, ""), repair(6.0, 2, "")];
    let rule = "repairs = 2\nwithin_days = 30";
    assert_eq!(total(rule, Clock::Usage, unknown.clone()), None);
    assert_eq!(total(&format!("{rule}\nrolling = true"), Clock::Usage, unknown), Some(2.0));
}

#[test]
fn windows_and_totals_count_from_a_renewal() {
    let renewed = || [car(), vec![dated(Kind::Renew, 7000.0, 370)]].concat();
    for (rule, clock, expected) in [
        ("repairs = 4", Clock::Usage, None),
        ("repairs = 1\nwithin_age = 1500", Clock::Usage, Some(2.0)),
        ("repairs = 1\nwithin_days = 10", Clock::Usage, Some(1.0)),
        ("repairs = 1\nwithin_age = 20", Clock::Calendar, Some(2.0)),
        ("days_out_of_service = 30", Clock::Usage, Some(30.0)),
    ] {
        assert_eq!(total(rule, clock, renewed()), expected, "{rule}");
    }
}

#[test]
fn overlapping_downtime_counts_once_in_every_window() {
    let down = |day, days: f64| Event { downtime_hours: Some(24.0 * days), ..repair(1.0, day, "") };
    // Out of service from day 10 to 30, and from 45 to 60.
    let events =
        || vec![dated(Kind::Start, 0.0, 0), down(10, 20.0), down(12, 18.0), down(45, 15.0)];
    for (window, expected) in [
        ("", 35.0),
        ("within_days = 40", 20.0),
        // The window that opens at the second repair holds all 18 of its days.
        ("within_days = 34\nrolling = true", 33.0),
    ] {
        let rule = format!("days_out_of_service = 1\n{window}");
        assert_eq!(total(&rule, Clock::Calendar, events()), Some(expected), "{window}");
    }
}

#[test]
fn a_window_counts_days_by_the_calendar_across_a_clock_change() {
    for (first, last, is_met) in [
        ("2024-08-15T00:00+02:00", "2024-11-13T00:00+01:00", true),
        ("2024-08-15T00:00+02:00", "2024-11-13T00:01+01:00", false),
        ("2024-01-15T09:00-05:00", "2024-04-14T09:00-04:00", true),
        ("2024-01-15T09:00-05:00", "2024-04-14T09:30-04:00", false),
        ("2024-08-15T00:00Z", "2024-11-13T01:00Z", false),
    ] {
        for window in ["within_days = 90", "within_age = 90"] {
            for rolling in [false, true] {
                let rule = format!("repairs = 2\n{window}\nrolling = {rolling}");
                let marks = [(Kind::Start, first), (Kind::Failure, first), (Kind::Failure, last)];
                let events = marks.map(|(kind, time)| at(kind, time)).into();
                assert_eq!(
                    total(&rule, Clock::Calendar, events).is_some(),
                    is_met,
                    "{last} {rule}"
                );
            }
        }
    }
}
