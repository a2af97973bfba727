use jiff::Timestamp;
use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::event::fixtures::{event, fleet, paper_events, paper_observations};
use crate::event::record::UnitRecord;
use crate::event::{Clock, Event, Kind};
use crate::policy::lemon::{LemonRule, LemonSettings};
use crate::stats::confidence::Confidence;
use crate::stats::unit::goodness::NullLaws;
use crate::testing::{assert_close, seeded};

fn cheap(record: &UnitRecord, options: &Options) -> UnitReport {
    let observation = &record.summary.observation(Clock::Usage, Timestamp::UNIX_EPOCH);
    let model = &FleetModel::default();
    let facts = UnitFacts {
        name: "a",
        summary: &record.summary,
        observation,
        model,
        flags: vec![],
        clock: Clock::Usage,
        is_dismissed: false,
        outlooks: None,
    };
    UnitReport::new(facts, options, Surface::Library)
}

fn costly(events: Vec<Event>, options: &Options) -> UnitReport {
    let record = UnitRecord::new(Clock::Usage, events);
    let history = record.history(Timestamp::UNIX_EPOCH);
    cheap(&record, options).with_detail(
        &history,
        None,
        options,
        &NullLaws::new(options.seed),
        Surface::Library,
    )
}

fn failures(ages: &[f64]) -> Vec<Event> {
    ages.iter().map(|&age| event("a", Kind::Failure, age)).collect()
}

#[test]
fn the_generator_has_the_papers_figures_under_their_keys() {
    let (beta0, theta0, lambda0) = (Some(0.861479), Some(313.283), Some(0.1));
    let options = Options { beta0, theta0, lambda0, known_beta: Some(0.5), ..Options::default() };
    let report = json!(costly(paper_events("generator"), &options));
    for (key, expected) in [
        ("/age", 4596.0),
        ("/failure_count", 13.0),
        ("/fit/beta", 0.569007),
        ("/fit/theta", 50.6622),
        ("/shape/conditional", 0.569007 * 12.0 / 13.0),
        ("/shape/unbiased", 0.569007 * 11.0 / 13.0),
        ("/shape/interval/0", 0.271398),
        ("/shape/trend_p", 0.009635),
        ("/shape/beta0_p", 0.05),
        ("/mtbf/estimate", 1.0 / 0.00160946),
        ("/mtbf/interval/0", 1.0 / 0.00293255),
        ("/lambda_interval/1", 1.372614),
        ("/detail/intensity/interval/0", 0.00059153),
        ("/detail/theta/test/p", 0.04),
        ("/detail/known_shape/interval/1", 0.309196),
        ("/detail/duane/0/cumulative_mtbf", 55.0),
    ] {
        assert_close(report.pointer(key).unwrap().as_f64().unwrap(), expected, 1e-4);
    }
    assert_eq!(report["detail"]["lambda"]["method"], "generalized");
}

#[test]
fn the_cheap_form_leaves_out_only_the_costly_intervals() {
    let (events, options) = (paper_events("transmission-line"), Options::default());
    let report = cheap(&UnitRecord::new(Clock::Usage, events.clone()), &options);
    let full = costly(events, &options);
    assert_eq!((report.fit, report.shape), (full.fit, full.shape));
    assert_eq!((report.mtbf.unwrap().interval, report.lambda_interval), (None, None));
    assert_eq!((report.detail, report.warnings), (None, vec![]));
    let detail = full.detail.unwrap();
    assert_eq!(detail.theta.unwrap().method, IntervalMethod::BainEngelhardt);
    assert_eq!(detail.lambda.method, Some(IntervalMethod::GeneralizedConservative));
}

#[test]
fn a_unit_without_failures_says_so_once_and_still_bounds_lambda_at_a_known_beta() {
    let options = Options { known_beta: Some(2.0), ..Options::default() };
    let report = costly(vec![event("a", Kind::Usage, 10.0)], &options);
    assert_eq!(report.warnings, ["no fit: there are no failures"]);
    let [lower, upper] = report.detail.unwrap().known_shape.unwrap().interval;
    assert_eq!(lower, 0.0);
    assert_close(upper, 40_f64.ln() / 100.0, 1e-9);
}

#[test]
fn a_late_entrant_gets_likelihood_intervals_and_a_reason_for_the_rest() {
    let mut events = failures(&[0.5, 3.0, 5.0, 6.5, 7.0, 8.0, 8.6, 9.0, 9.4, 9.9]);
    events.extend([event("a", Kind::Start, 1.0), event("a", Kind::End, 10.0)]);
    let report = costly(events, &Options::default());
    assert_eq!(report.shape.unwrap().method, IntervalMethod::Likelihood);
    let mtbf = report.mtbf.unwrap();
    assert!(mtbf.interval.is_some_and(|[lower, upper]| (lower..upper).contains(&mtbf.estimate)));
    let detail = report.detail.unwrap();
    assert_eq!((detail.theta, detail.lambda.method), (None, Some(IntervalMethod::Likelihood)));
    for cause in ["entered late", "before the first start: 1"] {
        assert!(report.warnings.iter().any(|warning| warning.contains(cause)), "{cause}");
    }
}

#[test]
fn copier_16_stands_out_from_its_fleet() {
    let settings = LemonSettings { rule: LemonRule::Posterior, ..LemonSettings::default() };
    let model = &FleetModel::of(&paper_observations("copiers"), &settings, None);
    let units = fleet(paper_events("copiers")).units;
    let (name, UnitRecord { summary, .. }) = units.iter().find(|unit| unit.0 == "16").unwrap();
    let observation = &summary.observation(Clock::Usage, Timestamp::UNIX_EPOCH);
    let facts = UnitFacts {
        name,
        summary,
        observation,
        model,
        flags: vec![],
        clock: Clock::Usage,
        is_dismissed: false,
        outlooks: None,
    };
    let report = UnitReport::new(facts, &Options::default(), Surface::Library);
    assert_close(report.posterior.unwrap(), 0.917360, 1e-5);
    assert_eq!(report.lemon_probability, report.posterior);
    assert_close(report.expected_failures.unwrap(), 0.00913507 * 10649_f64.powf(0.586163), 1e-4);
    let Bounded { estimate, interval: [lower, upper] } = report.rate_ratio.unwrap();
    assert!(estimate > 1.0 && (lower..upper).contains(&estimate));
}

#[test]
fn only_a_unit_in_service_gets_a_forecast() {
    let options = Options { period: Some(4596.0), ..Options::default() };
    let planning = |events| costly(events, &options).detail.unwrap().planning;
    let mut events = paper_events("generator");
    let coming = planning(events.clone()).unwrap().failures.unwrap();
    assert_close(coming.expected, 13.0 * (2_f64.powf(0.569007) - 1.0), 1e-5);
    events.push(event("generator", Kind::Retire, 5000.0));
    assert_eq!(planning(events), None);
}

#[test]
fn an_option_out_of_range_is_named() {
    assert_eq!(Options { period: Some(30.0), ..Options::default() }.validate(), Ok(()));
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let error = Options { theta0: Some(bad), ..Options::default() }.validate().unwrap_err();
        assert!(error.starts_with("theta0 must be above 0"), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    /// JSON turns NaN and infinity into null, so a report that holds one does not come back equal.
    #[test]
    fn any_unit_gets_finite_ordered_figures_or_a_warning(
        marks in prop::collection::vec((0..10_usize, 0.0..1.0_f64, 0..3_u32), 0..12),
        prior_failures in prop::option::of(0..5_u32),
        scale in prop::sample::select(vec![1e-6, 1.0, 1e12]),
        level in prop::sample::select(vec![0.01, 0.95, 1.0 - 1e-12]),
        hypothesis in prop::sample::select(vec![1e-100, 0.5, 1e6]),
    ) {
        let events = marks.iter().map(|&(kind, age, ties)| {
            let age = scale * if ties == 0 { (age * 3.0).round() / 3.0 } else { age };
            match kind {
                0 => Event { prior_failures, ..event("a", Kind::Start, age * f64::from(ties)) },
                1 => event("a", Kind::End, age),
                2 => Event { count: Some(10_000), ..event("a", Kind::Failure, age) },
                _ => event("a", Kind::Failure, age),
            }
        });
        let given = Some(hypothesis);
        let options = Options {
            confidence: Confidence::new(level).unwrap(),
            beta0: given,
            theta0: given,
            lambda0: given,
            known_beta: given.filter(|_| prior_failures.is_some()),
            period: given,
            mission: given,
            ..Options::default()
        };
        let report = costly(events.collect(), &options);
        prop_assert_eq!(&serde_json::from_value::<UnitReport>(json!(report)).unwrap(), &report);
        let mtbf = report.mtbf.and_then(|mtbf| mtbf.interval);
        let theta = report.detail.and_then(|detail| detail.theta?.interval);
        for interval in [report.shape.map(|s| s.interval), mtbf, theta, report.lambda_interval] {
            match interval {
                Some([lower, upper]) => prop_assert!(0.0 <= lower && lower <= upper),
                None => prop_assert!(!report.warnings.is_empty()),
            }
        }
    }
}
