use super::errors::{PerParameter, bootstrap, fisher_intervals, sandwich, standard_errors};
use super::significance::{MixtureTestMethod, test, test_by};
use super::*;
use crate::event::fixtures::{fleet, paper_events, paper_observations};
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::{power_law, rng, simulate};
use crate::testing::assert_close;

fn fitted(units: &[Observation]) -> (PowerLaw, MixtureFit) {
    let law = power_law::fit(units).unwrap();
    (law, fit(&Sample::exact(units), &law, &Search::cold()).unwrap())
}

/// Lambda 0.1 and beta 1.5, ending at ages from 5 to 20, with each unit a lemon by chance.
fn drawn(units: u32, share: f64, ratio: f64, stream: u64) -> Vec<Observation> {
    let (law, mut rng) = (PowerLaw::new(0.1, 1.5), rng(2007, stream));
    let draw = |index: u32| {
        let rate = if rand::RngExt::random_bool(&mut rng, share) { ratio } else { 1.0 };
        let design = Observation { end: f64::from(5 + index % 16), ..Observation::default() };
        simulate::observation(&law, rate, &design, &mut rng)
    };
    (0..units).map(draw).collect()
}

fn listed<T>(values: PerParameter<T>) -> [T; 4] {
    [values.lambda_conforming, values.lambda_nonconforming, values.beta, values.share]
}

#[test]
fn reproduces_the_copiers_mixture() {
    let units = paper_observations("copiers");
    let (_, found) = fitted(&units);
    let mixture = found.mixture.unwrap();
    assert_close(mixture.normal.lambda().unwrap(), 0.00913507, 2e-6);
    assert_close(mixture.lemon().lambda().unwrap(), 0.0228690, 5e-6);
    assert_close(mixture.normal.beta, 0.586163, 2e-6);
    assert_close(mixture.share, 0.143905, 5e-6);
    assert_close(found.statistic, 2.476504, 1e-6);
    for ((name, _), unit) in fleet(paper_events("copiers")).units.iter().zip(&units) {
        let posterior = mixture.posterior(unit);
        match name.as_str() {
            "6" => assert_close(posterior, 0.738804, 2e-6),
            "16" => assert_close(posterior, 0.917360, 2e-6),
            "20" => assert_close(posterior, 0.576007, 2e-6),
            _ => assert!(posterior < 0.5),
        }
    }
}

#[test]
fn the_papers_em_alone_reaches_the_same_maximum() {
    let sample = Sample::exact(paper_observations("copiers"));
    let start = Mixture { normal: PowerLaw::new(0.01, 0.56), ratio: 3.0, share: 0.3 };
    let point = (0..5000).fold(start.point(sample.centre()), |point, _| em_step(&sample, &point));
    let mixture = Mixture::at(&point, sample.centre());
    assert_close(mixture.share, 0.143905, 5e-6);
    assert_close(mixture.normal.beta, 0.586163, 2e-6);
}

#[test]
fn no_start_finds_a_higher_maximum() {
    for stream in 0..150 {
        let units = drawn(
            if stream < 8 { 1100 } else { [8, 30, 100][stream as usize % 3] },
            0.05,
            1.0 + (stream % 4) as f64,
            stream,
        );
        let (sample, (law, found)) = (Sample::exact(&units), fitted(&units));
        for share in [0.5, 0.2, 0.05, 0.01] {
            for ratio in [1.2, 2.0, 4.0, 10.0, 100.0] {
                let normal = law.scaled(1.0 / (1.0 - share + share * ratio));
                let start = Mixture { normal, ratio, share }.point(sample.centre());
                let peak = maximize(|point| log_likelihood(&sample, point), start, &BOUNDS);
                let statistic = law.statistic_for(&sample, peak.unwrap().value).unwrap_or(0.0);
                assert!(statistic < found.statistic + 1e-4, "{stream}: {statistic} {found:?}");
            }
        }
    }
}

/// Wang, Kvam and Lu print 0.32 for their statistic of 2.4756, and that could not be reproduced. A
/// calculation independent of this code gave 0.07, with a standard error of 0.007: three designs of
/// resampling, of 1,500 draws each, gave 0.066 to 0.077. The tolerance is about three such errors.
#[test]
fn the_copiers_bootstrap_p_is_seven_percent_and_repeats() {
    let units = paper_observations("copiers");
    let (law, found) = fitted(&units);
    let result = test(&units, &law, found.statistic, 1).unwrap();
    assert_eq!(result.method, MixtureTestMethod::ParametricBootstrap);
    assert!((result.p - 0.07).abs() < 0.02, "{result:?}");
    assert_eq!(test(&units, &law, 0.5, 1), test(&units, &law, 0.5, 1));
}

#[test]
fn grouped_draws_agree_with_the_full_bootstrap() {
    let (units, law) = (drawn(150, 0.0, 1.0, 0), PowerLaw::new(0.1, 1.5));
    for (statistic, tolerance) in [(0.5, 0.09), (3.0, 0.03)] {
        let p = |method| test_by(method, &units, &law, statistic, 2).unwrap().p;
        let full = p(MixtureTestMethod::ParametricBootstrap);
        let grouped = p(MixtureTestMethod::GroupedParametricBootstrap);
        assert!((full - grouped).abs() < tolerance, "{full} {grouped}");
    }
}

#[test]
fn the_sandwich_agrees_with_resampling_units() {
    let units = drawn(400, 0.1, 5.0, 1);
    let (_, MixtureFit { mixture, statistic }) = fitted(&units);
    let resampled = bootstrap(&units, &mixture.unwrap(), statistic, 3).unwrap();
    let direct = sandwich(&units, &mixture.unwrap(), statistic).unwrap();
    for (direct, resampled) in listed(direct).into_iter().zip(listed(resampled)) {
        assert_close(direct, resampled, 0.12);
    }
}

#[test]
fn a_weak_mixture_has_resampled_errors_but_no_large_sample_intervals() {
    let units = paper_observations("copiers");
    let (_, MixtureFit { mixture, statistic }) = fitted(&units);
    let mixture = mixture.unwrap();
    let (errors, _) = standard_errors(&units, &mixture, statistic, 4).unwrap();
    // Beta rests on 99 failure ages, so its error is near beta over the root of 99.
    assert_close(errors.beta, 0.586 / 99f64.sqrt(), 0.3);
    assert!(errors.share > 0.1);
    assert!(fisher_intervals(&units, &mixture, statistic, Confidence::default()).is_err());
}

#[test]
fn fisher_intervals_cover() {
    let mut covered = [0; 4];
    for stream in 0..400 {
        let units = drawn(200, 0.15, 5.0, stream);
        let (_, MixtureFit { mixture, statistic }) = fitted(&units);
        let found = fisher_intervals(&units, &mixture.unwrap(), statistic, Confidence::default());
        let intervals: [Interval; 4] = listed(found.unwrap());
        for (i, truth) in [0.1, 0.5, 1.5, 0.15].into_iter().enumerate() {
            covered[i] += u32::from(intervals[i][0] < truth && truth < intervals[i][1]);
        }
    }
    assert!(covered.iter().all(|count| (367..=393).contains(count)), "{covered:?}");
}
