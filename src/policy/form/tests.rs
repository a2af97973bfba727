use jiff::Timestamp;
use proptest::prelude::*;
use rand::seq::SliceRandom;

use super::IncidentWindow;
use crate::event::ledger::FleetRecord;
use crate::event::record::UnitRecord;
use crate::event::{Clock, Event, Kind};
use crate::policy::flag::{Change, FlagKind, Transition};
use crate::policy::fleet_state::FleetState;
use crate::policy::settings::FleetSettings;
use crate::policy::unit::Unit;
use crate::stats::power_law::PowerLaw;
use crate::stats::rng;
use crate::stats::simulate::failure_ages;
use crate::testing::{assert_close, seeded};

fn day(days: f64) -> Timestamp {
    Timestamp::from_second((days * 86_400.0).round() as i64).unwrap()
}

fn settings(text: &str) -> Result<FleetSettings, String> {
    let settings: FleetSettings = toml::from_str(text).map_err(|error| error.to_string())?;
    settings.validate().and_then(|()| settings.suit_clock()).map(|()| settings)
}

/// From `first` to `last`, at this step.
fn every(step: f64, first: f64, last: f64) -> Vec<f64> {
    (0..).map(|at| first + step * f64::from(at)).take_while(|&day| day <= last).collect()
}

/// Units that entered service on the first day of 1970, with the days of their failures.
struct Fleet(Vec<Vec<f64>>);

impl Fleet {
    /// Each fails every 100 days, and no two on one day.
    fn steady(units: u32) -> Self {
        let first = |unit| 1.0 + 97.0 * f64::from(unit) / f64::from(units);
        Self((0..units).map(|unit| every(100.0, first(unit), 3000.0)).collect())
    }

    fn with(mut self, unit: usize, more: Vec<f64>) -> Self {
        self.0[unit].extend(more);
        self
    }

    fn until(&self, last: f64) -> FleetRecord {
        let at = |kind, days| Event { kind, time: Some(day(days)), ..Event::default() };
        let unit = |(index, days): (usize, &Vec<f64>)| {
            let failures = days.iter().filter(|&&d| d <= last).map(|&d| at(Kind::Failure, d));
            let events = failures.chain([at(Kind::Start, 0.0)]).collect();
            (format!("{index:03}").into(), UnitRecord::new(Clock::Calendar, events))
        };
        FleetRecord {
            name: "f".into(),
            units: self.0.iter().enumerate().map(unit).collect(),
            ..FleetRecord::default()
        }
    }

    fn at(&self, last: f64, text: &str) -> FleetState {
        let settings = settings(&format!("clock = 'calendar'\n{text}")).unwrap();
        FleetState::of(&self.until(last), settings, day(last))
    }

    /// All but the revisions, with a look on each of these days.
    fn watch(&self, looks: &[f64], text: &str) -> Vec<Transition> {
        let mut state = FleetState::new(settings(&format!("clock = 'calendar'\n{text}")).unwrap());
        let mut seen = Vec::new();
        for &last in looks {
            for (name, record) in &self.until(last).units {
                state.put(Unit::whole(name, record), day(last));
            }
            seen.extend(state.decide(day(last), true));
        }
        seen.retain(|transition| transition.change != Change::Revised);
        seen
    }
}

fn flagged(state: &FleetState) -> Vec<(&str, FlagKind)> {
    let mut flags: Vec<_> = state.all_flags().map(|(unit, flag)| (unit, flag.kind)).collect();
    flags.sort_unstable();
    flags
}

#[test]
fn a_burst_is_one_incident_unless_the_window_is_off_or_the_model_is_known() {
    let fleet = Fleet::steady(40).with(0, every(40.0 / 86_400.0, 999.0, 999.0 + 4201.0 / 86_400.0));
    let state = fleet.at(1000.0, "");
    assert_eq!(flagged(&state), []);
    let (unit, counts) = (state.observation("000").unwrap(), state.counts());
    assert_eq!((unit.failures(), unit.incidents()), (116, 11));
    assert_eq!((counts.failures, counts.incidents, counts.comebacks), (506, 401, 105));
    assert_eq!(state.model().failure_count, 506);

    assert_eq!(fleet.at(1000.0, "incident_window = 0").flags("000").len(), 2);
    let known =
        "model = { lambda_conforming = 0.01, lambda_nonconforming = 0.1, beta = 1, share = 0.05 }";
    for text in [known, "lemon.rule = 'posterior'"] {
        let state = fleet.at(1000.0, text);
        assert_eq!(flagged(&state), [("000", FlagKind::Lemon)]);
        assert!(state.flags("000")[0].reason.starts_with("116 failures in 11 incidents by"));
    }
}

#[test]
fn one_unit_of_eight_is_a_bad_actor_with_both_counts_and_its_last_failure() {
    let fleet = Fleet::steady(8).with(3, every(10.0, 5.0, 996.0)).with(3, vec![995.25]);
    let text = "incident_window = '12h'\nlemon.false_discovery_rate = 1e-12";
    let state = fleet.at(1000.0, text);
    assert_eq!(flagged(&state), [("003", FlagKind::BadActor)]);
    let flag = &state.flags("003")[0];
    assert!(flag.reason.starts_with("111 failures in 110 incidents by 1,000 days"), "{flag:?}");
    assert!(
        flag.reason.ends_with("3 times as often as they do. Its last failure was on 1972-09-22")
    );
    assert_eq!(flag.evidence.last_failure_time, Some(day(995.25)));
    assert_close(flag.evidence.rate_ratio.unwrap(), 11.0, 0.15);
    for off in ["bad_actor = false", "bad_actor.ratio = 20"] {
        assert_eq!(flagged(&fleet.at(1000.0, &format!("{text}\n{off}"))), []);
    }
}

#[test]
fn a_flag_rises_when_a_unit_goes_bad_and_lapses_when_it_is_mended() {
    let fleet = Fleet::steady(30).with(7, every(6.0, 903.0, 1200.0));
    let looks = [900.0, 1000.0, 1200.0, 1250.0, 1400.0, 2000.0];
    let changes = fleet.watch(&looks, "deteriorating = false");
    let (first, last) = (&changes[0], &changes[changes.len() - 1]);
    assert!(changes.iter().all(|transition| transition.unit == "007"), "{changes:?}");
    assert_eq!(changes.iter().filter(|t| t.change == Change::Raised).count(), 1);
    assert_eq!((first.change, first.flag.evidence.age), (Change::Raised, 1000.0));
    assert_eq!(last.change, Change::Cleared);
    assert!(last.flag.reason.starts_with("It seems mended, so the flag lapses"), "{last:?}");
    assert_eq!(flagged(&fleet.at(1400.0, "deteriorating = false")), []);
    assert_eq!(fleet.at(1400.0, "deteriorating = false\nfading = false").flags("007").len(), 1);
}

#[test]
fn a_unit_that_has_failed_daily_for_weeks_is_no_burst() {
    let uneven = |day: f64| day + 0.2 * (7.0 * day).sin();
    let run = every(0.45, 940.0, 999.5).into_iter().map(uneven).collect();
    let state = Fleet::steady(50).with(0, run).at(1000.0, "deteriorating = false");
    assert_eq!(flagged(&state).iter().map(|flag| flag.0).collect::<Vec<_>>(), ["000"]);
}

/// 85 units enter on day 0 and 15 on day 880. These fail ten times as often from day 900.
fn with_newcomers(is_hit: fn(u32) -> bool) -> Vec<String> {
    let (mut rng, law) = (rng(3, 0), PowerLaw::new(0.01, 1.0));
    let unit = |index: u32| {
        let entry = if index < 85 { 0.0 } else { 880.0 };
        let mut days = failure_ages(&law, 1.0, entry, 1000.0, &mut rng);
        days.extend(failure_ages(&law, 9.0 * f64::from(is_hit(index)), 900.0, 1000.0, &mut rng));
        let at = |kind, days| Event { kind, time: Some(day(days)), ..Event::default() };
        let events = days.into_iter().map(|d| at(Kind::Failure, d)).chain([at(Kind::Start, entry)]);
        (format!("{index:03}").into(), UnitRecord::new(Clock::Calendar, events.collect()))
    };
    let fleet = FleetRecord {
        name: "f".into(),
        units: (0..100).map(unit).collect(),
        ..FleetRecord::default()
    };
    let state = FleetState::of(&fleet, settings("clock = 'calendar'").unwrap(), day(1000.0));
    flagged(&state).into_iter().map(|(unit, _)| unit.into()).collect()
}

#[test]
fn newcomers_are_not_blamed_for_a_rise_that_the_others_share_but_are_for_their_own() {
    assert_eq!(with_newcomers(|_| true), [""; 0]);
    let bad_batch = with_newcomers(|index| index >= 85);
    assert!(bad_batch.len() >= 13 && bad_batch[0].as_str() >= "085", "{bad_batch:?}");
}

#[test]
fn a_bad_actor_that_turns_out_a_lemon_moves_and_is_raised_once() {
    // At first its whole life is not yet twice as bad as the others'.
    let fleet = Fleet::steady(100).with(0, every(6.0, 1903.0, 3000.0));
    let changes = fleet.watch(&[1900.0, 1990.0, 2999.0], "deteriorating = false");
    let own = changes.iter().filter(|transition| transition.unit == "000");
    assert_eq!(
        own.map(|t| (t.flag.kind, t.change)).collect::<Vec<_>>(),
        [
            (FlagKind::BadActor, Change::Raised),
            (FlagKind::Lemon, Change::Moved(FlagKind::BadActor))
        ]
    );
}

#[test]
fn outages_flag_none_of_the_units_that_they_hit() {
    let cuts = every(20.0, 700.0, 990.0);
    let fleet = (0..15).fold(Fleet::steady(200), |fleet, unit| fleet.with(13 * unit, cuts.clone()));
    let state = fleet.at(1000.0, "");
    assert_eq!((state.model().form.merging.outages.len(), flagged(&state)), (15, vec![]));
    assert!(!flagged(&fleet.at(1000.0, "weather = false")).is_empty());
}

#[test]
fn the_window_is_an_age_or_a_duration_and_bad_settings_name_their_key() {
    let window = |value: &str| {
        settings(&format!("clock = 'calendar'\nincident_window = {value}"))
            .map(|s| s.incident_window)
    };
    assert_eq!(window("2.5"), Ok(IncidentWindow::Age(2.5)));
    assert_eq!(window("'auto'"), Ok(IncidentWindow::Learned));
    for duration in ["'36h'", "'1 day 12 hours'", "'PT36H'", "'2160 min'"] {
        assert_eq!(window(duration), Ok(IncidentWindow::Days(1.5)));
    }
    for bad in ["-1", "nan", "inf", "'soon'", "'-2h'", "'1 month'", "true"] {
        assert!(window(bad).unwrap_err().contains("an age of 0 or more, a duration"), "{bad}");
    }
    for (text, expected) in [
        ("incident_window = '2h'", "incident_window is a duration, but the fleet ages by usage"),
        ("bad_actor.ratio = 1", "bad_actor.ratio must be from 1.5 to 100"),
        ("bad_actor.false_discovery_rate = 0", "bad_actor.false_discovery_rate must"),
        ("period = 0", "period must be"),
    ] {
        assert!(settings(text).unwrap_err().contains(expected), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_order_of_units_changes_no_flag_and_the_model_survives_json(
        days in prop::collection::vec(prop::collection::vec(0.0..1000f64, 0..60), 1..12),
        squeeze in prop::sample::select(vec![1e-4, 0.1, 1.0]),
        seed: u64,
    ) {
        let mut days = days;
        days[0].iter_mut().for_each(|day| *day = 1000.0 - *day * squeeze);
        let fleet = Fleet(days);
        let state = fleet.at(1000.0, "");
        let mut shuffled = fleet.until(1000.0);
        shuffled.units.shuffle(&mut rng(seed, 0));
        let other = FleetState::of(&shuffled, state.settings().clone(), day(1000.0));
        prop_assert_eq!(flagged(&other), flagged(&state));
        let json = serde_json::to_string(&state.model().form).unwrap();
        prop_assert_eq!(&serde_json::from_str::<super::FormModel>(&json).unwrap(), &state.model().form);
        for (name, flag) in state.all_flags() {
            prop_assert!(!flag.reason.contains("NaN") && !flag.reason.contains("inf"), "{}", name);
        }
    }
}
