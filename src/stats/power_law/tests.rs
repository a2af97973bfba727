use proptest::prelude::*;

use super::*;
use crate::event::fixtures::{paper_histories, paper_observations};
use crate::stats::observation::{Gap, History};
use crate::stats::{rng, simulate};
use crate::testing::{assert_close, seeded};

fn complete(ages: &[f64], end: f64) -> Observation {
    History::complete(ages, Some(end)).observation
}

#[test]
fn reproduces_the_papers_estimates() {
    for (name, theta, beta) in
        [("generator", 50.6622, 0.569007), ("transmission-line", 0.216534, 0.677878)]
    {
        let law = fit(&paper_observations(name)).unwrap();
        assert_close(law.theta().unwrap(), theta, 5e-6);
        assert_close(law.beta, beta, 2e-6);
    }
    for (name, lambda, beta) in [
        ("three-systems", 0.460547, 0.615336),
        ("copiers", 0.0133534, 0.563934),
        ("engine", 0.0913988, 0.676084),
    ] {
        let law = fit(&paper_observations(name)).unwrap();
        assert_close(law.lambda().unwrap(), lambda, 5e-6);
        assert_close(law.beta, beta, 2e-6);
    }
}

#[test]
fn reproduces_crows_systems_ended_at_their_last_failures() {
    let truncate = |history: &History| {
        History::complete(&history.ages().collect::<Vec<_>>(), None).observation
    };
    let units: Vec<_> = paper_histories("three-systems").iter().map(truncate).collect();
    let law = fit(&units).unwrap();
    assert_close(law.lambda().unwrap(), 0.443089, 2e-6);
    assert_close(law.beta, 0.625868, 2e-6);
}

#[test]
fn names_why_a_degenerate_fleet_has_no_fit() {
    assert_eq!(fit(&[]), Err(Unsupported::NoFailures));
    assert_eq!(fit(&[complete(&[], 5.0)]), Err(Unsupported::NoFailures));
    let at_end = [complete(&[0.3, 0.3, 0.3], 0.3), complete(&[], 0.2)];
    assert_eq!(fit(&at_end), Err(Unsupported::FailuresAtEnd));
    let instant = Observation { start: 5.0, ..complete(&[5.0], 5.0) };
    assert_eq!(fit(&[instant]), Err(Unsupported::NoExposure));
    let early = Observation { start: 10.0, ..complete(&[10.1, 10.2, 11.0], 100.0) };
    assert_eq!(fit(&[early]), Err(FALLS_TOO_FAST));
    for lost_before in [4.0, 9.0] {
        let lost = Observation { lost: 3, lost_before, ..complete(&[], 9.0) };
        assert_eq!(fit(&[lost]), Err(AGES_LOST));
    }
}

#[test]
fn counts_at_two_ages_fix_the_shape_without_any_failure_age() {
    let counted = |lost, end| Observation { lost, lost_before: end, ..complete(&[], end) };
    let law = fit(&[counted(3, 1.0), counted(12, 2.0)]).unwrap();
    assert_close(law.beta, 2.0, 1e-8);
    assert_close(law.lambda().unwrap(), 3.0, 1e-8);
}

#[test]
fn a_steep_shape_survives_extreme_ages() {
    for end in [1e-6, 1e12] {
        let unit = complete(&[0.99 * end, 0.995 * end], end);
        let law = fit(std::slice::from_ref(&unit)).unwrap();
        assert_close(law.beta, -2.0 / (0.99f64 * 0.995).ln(), 1e-8);
        assert_close(law.expected(&unit), 2.0, 1e-9);
        assert_close(law.intensity(end), 2.0 * law.beta / end, 1e-9);
        assert_eq!(law.lambda(), Err(Unsupported::OutOfRange("lambda")));
        assert!(law.theta().is_ok());
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn no_nearby_law_is_more_likely(seed: u64, beta in 0.5..4.0, lost in 0..4u32) {
        let gaps = [Gap { from: 1.5, to: 2.0 }].into();
        let designs = [
            Observation { start: 1.0, end: 3.0, gaps, ..Observation::default() },
            Observation { start: 2.0, end: 2.5, ..Observation::default() },
            Observation { lost, lost_before: 0.5, end: 2.0, ..Observation::default() },
        ];
        let (truth, mut rng) = (PowerLaw::new(9.0, beta), rng(seed, 0));
        let units = designs.map(|design| simulate::observation(&truth, 1.0, &design, &mut rng));
        let law = fit(&units).unwrap();
        for (rate, shape) in [(1e-4, 0.0), (-1e-4, 0.0), (0.0, 1e-4), (0.0, -1e-4)] {
            let near = PowerLaw { ln_lambda: law.ln_lambda + rate, beta: law.beta + shape };
            prop_assert!(near.log_likelihood(&units) < law.log_likelihood(&units));
        }
    }
}
