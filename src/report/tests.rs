use std::sync::LazyLock;

use jiff::Timestamp;
use proptest::prelude::*;
use serde_json::json;

use super::analysis::{Analysis, Listing, histories};
use super::bounds::BoundsMethod;
use super::comparison::Comparison;
use super::detail::{Detail, FleetFacts};
use super::fleet::FleetReport;
use super::interval_tests::assert_estimates_inside;
use super::options::Options;
use super::overview::{FlagCounts, Overview};
use super::text::Text;
use crate::event::fixtures::{event, fleet, paper_events, paper_histories};
use crate::event::{Event, Kind};
use crate::policy::flag::FlagKind;
use crate::policy::fleet_state::FleetState;
use crate::policy::settings::FleetSettings;
use crate::stats::confidence::Confidence;
use crate::stats::fleet::profile::Profile;
use crate::stats::observation::History;
use crate::stats::power_law::{self, PowerLaw};
use crate::stats::unit::goodness::NullLaws;
use crate::stats::{rng, simulate};
use crate::testing::{assert_close, seeded};
use crate::warning::Surface;

pub(super) static NULLS: LazyLock<NullLaws> = LazyLock::new(|| NullLaws::new(0));

pub(super) fn report(events: Vec<Event>, settings: &str, options: &Options) -> FleetReport {
    let (as_of, listing, nulls) = (Timestamp::UNIX_EPOCH, Listing::Notable, &*NULLS);
    let analysis = Analysis {
        options,
        as_of,
        listing,
        named: &[],
        bootstrap: false,
        nulls,
        surface: Surface::Library,
    };
    analysis.report(&fleet(events), &toml::from_str(settings).unwrap())
}

fn copiers() -> FleetState {
    FleetState::of(&fleet(paper_events("copiers")), FleetSettings::default(), Timestamp::UNIX_EPOCH)
}

fn detail(state: &FleetState, units: &[History], sampled: usize) -> Detail {
    let facts = FleetFacts {
        past_lives: 0,
        model: state.model(),
        in_service: units.iter().map(|unit| unit.observation.clone()).collect(),
        retired: Vec::new(),
        histories: units[..sampled].to_vec(),
        past: Err(crate::stats::unsupported::Unsupported::NoExposure),
        oldest: None,
        bootstrap: true,
    };
    Detail::new(facts, &Options::default(), &NULLS)
}

/// Every twentieth unit fails eight times as often as the rest.
fn simulated(seed: u64, units: u32, scale: f64) -> Vec<Event> {
    let mut rng = rng(seed, 0);
    let events = (0..units).flat_map(|unit| {
        let (name, end) = (unit.to_string(), 1.0 + f64::from(unit % 7) / 2.0);
        let multiplier = if unit % 20 == 0 { 8.0 } else { 1.0 };
        let ages = simulate::failure_ages(&PowerLaw::new(1.0, 1.5), multiplier, 0.0, end, &mut rng);
        let marks = ages.into_iter().map(|age| (Kind::Failure, age)).chain([(Kind::Usage, end)]);
        marks.map(move |(kind, age)| event(&name, kind, age * scale))
    });
    events.collect()
}

#[test]
fn the_order_of_units_changes_nothing_and_both_parts_survive_json() {
    let (state, mut units) = (copiers(), paper_histories("copiers"));
    let (overview, forward) = (Overview::new("copiers", &state), detail(&state, &units, 20));
    units.reverse();
    assert_eq!(detail(&state, &units, 20), forward);
    assert_eq!(serde_json::from_value::<Detail>(json!(forward)).unwrap(), forward);
    assert_eq!(serde_json::from_value::<Overview>(json!(overview)).unwrap(), overview);
}

#[test]
fn a_report_says_when_its_detail_is_pending_or_sampled() {
    let state = copiers();
    let merged =
        |detail| FleetReport::merge(Overview::new("copiers", &state), detail, Surface::Api);
    let pending = merged(None);
    assert!(pending.fit.is_some() && pending.shape.is_none() && pending.coverage.is_none());
    assert!(pending.warnings.iter().any(|warning| warning.contains("not been computed yet")));
    let sampled = merged(Some(detail(&state, &paper_histories("copiers"), 12)));
    assert_eq!(sampled.coverage.unwrap().sampled_units, Some(12));
    assert!(sampled.cautions.iter().any(|warning| warning.contains("a sample of 12 units")));
}

#[test]
fn retired_units_stay_in_the_fit_and_leave_the_forecast() {
    let options = Options { period: Some(20.0), ..Options::default() };
    let mut events = paper_events("three-systems");
    events.push(event("2", Kind::Retire, 200.0));
    let failures = report(events, "", &options).planning.unwrap().failures.unwrap();
    assert_close(failures.expected, 24.0 * (1.1_f64.powf(0.615336) - 1.0), 1e-5);
}

#[test]
fn a_large_fleets_cheaper_intervals_agree_with_the_likelihood() {
    let events = simulated(1, 5_001, 1.0);
    let units = histories(&fleet(events.clone()), Timestamp::UNIX_EPOCH);
    let units: Vec<_> = units.into_iter().map(|unit| unit.observation).collect();
    let law = power_law::fit(&units).unwrap();
    let profile = Profile::new(&units, &law).unwrap();
    let report = report(events, "deteriorating = false", &Options::default());
    let (bounds, level) = (report.bounds.unwrap(), Confidence::default());
    assert_eq!(bounds.method, BoundsMethod::Fisher);
    let intensity = profile.intensity_interval(report.current.unwrap().age, level).unwrap();
    assert_close(bounds.mtbf.unwrap()[0], intensity[1].recip(), 2e-4);
    assert_close(bounds.lambda.unwrap()[0], profile.lambda_interval(level).unwrap()[0], 2e-4);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn rescaling_ages_changes_no_shape_posterior_or_flag(
        seed in 0..1000_u64,
        units in 20..120_u32,
        log_scale in -6.0..12.0_f64,
        rule in prop::sample::select(vec!["calibrated", "posterior"]),
    ) {
        let [usual, scaled] = [1.0, 10_f64.powf(log_scale)].map(|scale| {
            let settings = format!(
                "lemon.rule = {rule:?}\n\
                 warranty = {{ horizon = {:e}, repair_cost = 1, replacement_cost = 20 }}",
                5.0 * scale
            );
            report(simulated(seed, units, scale), &settings, &Options::default())
        });
        assert_close(scaled.fit.unwrap().beta, usual.fit.unwrap().beta, 1e-7);
        assert_close(scaled.shape.unwrap().interval[0], usual.shape.unwrap().interval[0], 1e-7);
        prop_assert_eq!(scaled.lemons.verdict, usual.lemons.verdict);
        for (scaled, usual) in scaled.units.unwrap().iter().zip(&usual.units.unwrap()) {
            prop_assert!((scaled.posterior.unwrap_or(9.0) - usual.posterior.unwrap_or(9.0)).abs() < 1e-5);
            prop_assert!(scaled.flags.iter().map(|f| f.kind).eq(usual.flags.iter().map(|f| f.kind)));
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    /// JSON turns NaN and infinity into null, so a report that holds one does not come back equal.
    #[test]
    fn no_fleet_gives_a_number_that_is_not_finite(
        marks in prop::collection::vec((0..4_u32, 0..12_u32, 0.0..1.0_f64, 0..4_u32), 1..16),
        prior_failures in prop::option::of(0..5_u32),
        scale in prop::sample::select(vec![1e-300, 1e-6, 1.0, 1e12, 1e300]),
        level in prop::sample::select(vec![0.01, 0.95, 1.0 - 1e-12]),
        asked in prop::sample::select(vec![1e-100, 0.5, 1e6]),
    ) {
        let events = marks.iter().map(|&(unit, kind, age, form)| {
            let age = scale * [(age * 3.0).round() / 3.0, age.powi(30), age, age][form as usize];
            let event = |kind| event(&unit.to_string(), kind, age);
            match kind {
                0 => Event { prior_failures, ..event(Kind::Start) },
                1 | 2 => event(Kind::End),
                3 => event(Kind::Retire),
                4 => Event { count: Some(10_000), cost: Some(1e15), ..event(Kind::Failure) },
                5 => Event { cost: Some(f64::from(form)), ..event(Kind::Failure) },
                _ => event(Kind::Failure),
            }
        });
        let (given, confidence) = (Some(asked), Confidence::new(level).unwrap());
        let options = Options {
            confidence,
            beta0: given,
            lambda0: given,
            known_beta: given.filter(|_| prior_failures.is_some()),
            period: given.map(|period| (period * scale).clamp(1e-100, 1e100)),
            mission: given,
            overhaul_cost: given,
            ..Options::default()
        };
        let report = report(events.clone().collect(), "", &options);
        let back = serde_json::from_value::<FleetReport>(json!(report));
        prop_assert_eq!(back.as_ref().ok(), Some(&report));
        assert_estimates_inside(&json!(report));
        prop_assert!(report.shape.and(report.common_rate).is_some() || !report.warnings.is_empty());
        Text { options: &options, detail: true }.fleet(&report, &mut Vec::new()).unwrap();

        let units = histories(&fleet(events), Timestamp::UNIX_EPOCH);
        let (first, second) = units.split_at(units.len() / 2);
        let compared = Comparison::new([("a", first), ("b", second)], &options, Surface::Library);
        let back = serde_json::from_value::<Comparison>(json!(compared));
        prop_assert_eq!(back.as_ref().ok(), Some(&compared));
    }
}

#[test]
fn each_kind_of_flag_is_counted_under_its_own_name() {
    let counts = serde_json::json!(FlagCounts::of(|kind| kind as u64));
    FlagKind::ALL.into_iter().for_each(|kind| assert_eq!(counts[kind.name()], kind as u64));
}
