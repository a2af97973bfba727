//! How often each 95% interval misses the truth and each 5% test rejects it.

use std::slice;

use super::design::Design::{self, Broken, ToAge, ToFailure};
use super::{APPROXIMATE, CONSERVATIVE, EXACT, Outcome, Row, Target, misses, rejects, simulate};
use crate::stats::confidence::Confidence;
use crate::stats::fleet::lambda::Total;
use crate::stats::fleet::profile::Profile;
use crate::stats::fleet::shape::Pivot;
use crate::stats::observation::Observation;
use crate::stats::power_law::{self, PowerLaw};
use crate::stats::unit::pivots::Pivots;
use crate::stats::unit::{asymptotic, generalized, mtbf, signed_root, theta, yu};

/// A name, the design and lambda. Raising ages to a power shows that beta makes no difference.
const CASES: [(&str, Design, f64); 7] = [
    ("To failure 5, lambda 1", ToFailure(5, 0), 1.0),
    ("To failure 12, 3 lost, lambda 0.1", ToFailure(12, 3), 0.1),
    ("To failure 40, lambda 0.001", ToFailure(40, 0), 0.001),
    ("To an age with 6 expected, lambda 5", ToAge(6.0, 0), 5.0),
    ("To an age with 12 expected, 3 lost, lambda 0.1", ToAge(12.0, 3), 0.1),
    ("To an age with 40 expected, lambda 0.001", ToAge(40.0, 0), 0.001),
    ("Late entry and a gap, 20 expected, lambda 0.1", Broken(20.0), 0.1),
];
const BETA: f64 = 1.5;

pub fn rows(replications: u64) -> Vec<Row> {
    let of_case = |(case, design, lambda): (&str, Design, f64)| {
        let law = PowerLaw::new(lambda, BETA);
        simulate(case, replications, |rng| {
            let unit = design.draw(&law, rng).observation;
            match design {
                ToFailure(..) => from_age_zero(&unit, &law, [EXACT; 2]),
                ToAge(..) => from_age_zero(&unit, &law, [CONSERVATIVE, APPROXIMATE]),
                Broken(_) => by_likelihood(&unit, &law),
            }
        })
    };
    CASES.into_iter().flat_map(of_case).collect()
}

fn from_age_zero(unit: &Observation, law: &PowerLaw, claims: [Target; 2]) -> Vec<Outcome> {
    let [on_count, on_theta] = claims;
    let (level, alone) = (Confidence::default(), slice::from_ref(unit));
    let (lambda, true_theta) = (law.ln_lambda.exp(), law.age_at_count(1.0));
    let (shape, pivots) = (Pivot::pooled(alone).ok(), Pivots::of(unit).ok());
    let total = Total::new(alone).ok();
    let interval = |method: fn(&Pivots, Confidence) -> _, truth| {
        misses(pivots.and_then(|pivots| Result::ok(method(&pivots, level))), truth)
    };
    let root_p = pivots.and_then(|pivots| signed_root::test(&pivots, lambda).ok());
    let modified_p = pivots.and_then(|pivots| signed_root::modified_test(&pivots, lambda).ok());
    let known = total.as_ref().and_then(|total| total.interval(BETA, level).ok());
    vec![
        ("beta, interval", EXACT, misses(shape.map(|shape| shape.interval(level)), BETA)),
        ("beta, test", EXACT, rejects(shape.map(|shape| shape.p(BETA)))),
        ("beta, likelihood ratio", Target::Nothing, rejects(profile(unit).map(|p| p.test(BETA).p))),
        ("theta, interval", on_theta, interval(theta::interval, true_theta)),
        ("theta, test", on_theta, rejects(pivots.map(|p| theta::test(&p, true_theta).p))),
        ("MTBF", on_count, interval(mtbf::interval, law.intensity(unit.end).recip())),
        ("lambda, generalized", on_count, interval(generalized::interval, lambda)),
        ("lambda, Yu", Target::Nothing, interval(yu::interval, lambda)),
        ("lambda, Finkelstein", Target::Nothing, interval(asymptotic::finkelstein, lambda)),
        ("lambda, Fisher", APPROXIMATE, interval(asymptotic::fisher, lambda)),
        ("lambda, signed root", Target::Nothing, rejects(root_p.map(|test| test.p))),
        ("lambda, modified signed root", EXACT, rejects(modified_p.map(|test| test.p))),
        ("lambda at known beta, interval", on_count, misses(known, lambda)),
        ("lambda at known beta, test", on_count, rejects(total.map(|t| t.p(lambda, BETA)))),
    ]
}

fn by_likelihood(unit: &Observation, law: &PowerLaw) -> Vec<Outcome> {
    let (level, profile) = (Confidence::default(), profile(unit));
    let profile = profile.as_ref();
    let shape = profile.and_then(|profile| profile.shape_interval(level).ok());
    let lambda = profile.and_then(|profile| profile.lambda_interval(level).ok());
    let intensity = profile.and_then(|profile| profile.intensity_interval(unit.end, level).ok());
    vec![
        ("beta, likelihood interval", APPROXIMATE, misses(shape, BETA)),
        ("lambda, likelihood interval", APPROXIMATE, misses(lambda, law.ln_lambda.exp())),
        ("MTBF, likelihood interval", APPROXIMATE, misses(intensity, law.intensity(unit.end))),
    ]
}

fn profile(unit: &Observation) -> Option<Profile> {
    let alone = slice::from_ref(unit);
    Profile::new(alone, &power_law::fit(alone).ok()?).ok()
}
