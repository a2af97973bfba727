use jiff::Timestamp;
use proptest::prelude::*;
use rand::RngExt;
use rand::seq::SliceRandom;

use super::model::Assessment;
use super::*;
use crate::event::fixtures::{fleet, paper_events, paper_observations};
use crate::stats::confidence::Confidence;
use crate::stats::newton::Search;
use crate::stats::observation::{Gap, History, Observation};
use crate::stats::sample::Sample;
use crate::stats::{frailty, mixture, power_law, rng};
use crate::study::lemon::{CLEAN, LEMONS, LEMONS_IN_SPREAD, Scenario, Spread};
use crate::testing::{assert_close, seeded};

fn calibrated() -> LemonSettings {
    LemonSettings::default()
}

fn posterior() -> LemonSettings {
    LemonSettings { rule: LemonRule::Posterior, ..calibrated() }
}

fn flagged(model: &FleetModel, units: &[Observation]) -> Vec<usize> {
    model.cutoff.map_or_else(Vec::new, |cutoff| model.units_above(units, cutoff))
}

fn rescaled(unit: &Observation, factor: f64) -> Observation {
    let gap = |gap: &Gap| Gap { from: gap.from * factor, to: gap.to * factor };
    Observation {
        sum_log_ages: unit.sum_log_ages + unit.timed as f64 * factor.ln(),
        lost_before: unit.lost_before * factor,
        start: unit.start * factor,
        end: unit.end * factor,
        gaps: unit.gaps.iter().map(gap).collect(),
        ..unit.clone()
    }
}

/// Two models, each with its own form of the same units, must say the same of every one.
#[track_caller]
fn assert_agree(left: (&FleetModel, &[Observation]), right: (&FleetModel, &[Observation])) {
    assert_eq!(left.0.verdict, right.0.verdict);
    assert_close(left.0.fit.unwrap().beta, right.0.fit.unwrap().beta, 1e-7);
    assert_eq!(flagged(left.0, left.1), flagged(right.0, right.1));
    for (one, other) in left.1.iter().zip(right.1) {
        let values = |a: Assessment| [a.posterior, a.probability, a.normal_failures, a.rate_ratio];
        for pair in values(left.0.assess(one)).into_iter().zip(values(right.0.assess(other))) {
            let (one, other) = (pair.0.unwrap_or(-1.0), pair.1.unwrap_or(-1.0));
            assert!((one - other).abs() < 1e-4 * one.max(1.0), "{one} and {other}");
        }
    }
}

#[test]
fn the_copiers_streamed_in_any_order_end_at_the_papers_flags() {
    for seed in 0..5 {
        let mut events = paper_events("copiers");
        events.shuffle(&mut rng(seed, 0));
        let (mut fitter, mut names) = (Fitter::default(), indexmap::IndexSet::new());
        let mut model = FleetModel::default();
        for (arrived, event) in events.iter().enumerate() {
            let own = events[..=arrived].iter().filter(|other| other.unit == event.unit);
            let unit = fleet(own.cloned()).units[0].1.history(Timestamp::UNIX_EPOCH).observation;
            fitter.set(names.insert_full(event.unit.as_str()).0, unit);
            model = fitter.refit(&posterior(), None);
        }
        assert_close(model.mixture.unwrap().share, 0.143905, 5e-6);
        let mut lemons: Vec<_> =
            flagged(&model, fitter.observations()).into_iter().map(|index| names[index]).collect();
        lemons.sort_unstable();
        assert_eq!(lemons, ["16", "20", "6"]);
    }
}

#[test]
fn the_default_rule_finds_too_little_evidence_in_the_copiers() {
    let model = FleetModel::of(&paper_observations("copiers"), &calibrated(), None);
    assert_eq!((model.verdict, model.cutoff), (Verdict::TooLittleEvidence, None));
    assert_eq!(model.two_classes(), None);
}

#[test]
fn a_packed_fleet_gives_the_exact_estimates_at_any_shape() {
    for (lambda, beta) in [(1.0, 1.5), (4.0, 0.1), (1e-5, 9.0)] {
        let mut units =
            Scenario { units: 40_000, lambda, beta, ..LEMONS_IN_SPREAD }.observations(1);
        units.extend(Scenario { units: 100, lambda, beta, unseen: 0.5, ..LEMONS }.observations(2));
        let model = FleetModel::of(&units, &calibrated(), None);
        let (sample, law) = (Sample::exact(&units), power_law::fit(&units).unwrap());
        let exact = mixture::fit(&sample, &law, &Search::cold()).unwrap().mixture.unwrap();
        assert_close(model.fit.unwrap().beta, law.beta, 1e-9);
        assert_close(model.mixture.unwrap().share, exact.share, 1e-5);
        assert_close(model.mixture.unwrap().ratio, exact.ratio, 1e-5);
        let exact = frailty::fit(&sample, &law, None).unwrap();
        assert_close(model.frailty.unwrap().variance, exact.variance, 1e-7);
    }
}

#[test]
fn one_sudden_lemon_in_a_large_fleet_is_flagged_at_the_next_refit() {
    for spread in [Spread::None, Spread::Gamma(10.0)] {
        let mut fitter = Fitter::new(Scenario { units: 20_000, spread, ..CLEAN }.observations(3));
        assert_eq!(fitter.refit(&calibrated(), None).cutoff, None);
        let ages: Vec<_> = (1..=60).map(|count| f64::from(count) / 60.0).collect();
        fitter.set(7, History::complete(&ages, Some(1.0)).observation);
        assert_eq!(flagged(&fitter.refit(&calibrated(), None), fitter.observations()), [7]);
    }
}

#[test]
fn a_wild_record_neither_hides_the_lemons_nor_makes_more() {
    let mut units = LEMONS.observations(4);
    let before = flagged(&FleetModel::of(&units, &calibrated(), None), &units);
    units.push(Observation { timed: 10_000, sum_log_ages: 6000.0, ..units[0].clone() });
    let after = flagged(&FleetModel::of(&units, &calibrated(), None), &units);
    assert_eq!(after.last(), Some(&2000));
    assert_close(after.len() as f64, before.len() as f64, 0.1);
}

#[test]
fn a_known_model_decides_even_without_a_fit() {
    let known =
        KnownModel { lambda_conforming: 2.0, lambda_nonconforming: 10.0, beta: 1.0, share: 0.05 };
    let units = [History::complete(&[0.5; 9], None).observation];
    let model = FleetModel::of(&units, &calibrated(), Some(&known));
    assert_eq!((model.fit, model.two_classes()), (None, Some(known.mixture())));
    let odds = 0.05 / 0.95 * 5f64.powi(9) * (-4f64).exp();
    assert_close(model.assess(&units[0]).probability.unwrap(), odds / (1.0 + odds), 1e-12);
    assert_eq!(flagged(&model, &units), [0]);
    assert!(KnownModel { lambda_nonconforming: 2.0, ..known }.validate().is_err());
    assert!(LemonSettings { threshold: f64::NAN, ..calibrated() }.validate().is_err());
}

#[test]
fn the_shortcuts_pick_the_units_that_scoring_all_would() {
    let mut units = Scenario { lemons: (0.2, 3.0), ..CLEAN }.observations(5);
    units.extend(Scenario { units: 500, unseen: 0.3, batch: 2, ..LEMONS }.observations(6));
    for settings in [posterior(), calibrated()] {
        let model = FleetModel::of(&units, &settings, None);
        let all: Vec<_> = units.iter().map(|unit| model.assess(unit)).collect();
        for level in [0.01, 0.5, 0.999] {
            let above = (0..units.len()).filter(|&index| all[index].probability >= Some(level));
            assert_eq!(model.units_above(&units, level), above.collect::<Vec<_>>());
        }
        let mut ranked: Vec<_> = all.iter().map(|a| a.rate_ratio.unwrap()).enumerate().collect();
        ranked.retain(|(index, _)| index % 2 == 0);
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        assert_eq!(model.worst_units(&units, 25, |index| index % 2 == 0), ranked[..25]);
    }
    let model = FleetModel::of(&units, &calibrated(), None);
    let doubts =
        flagged(&model, &units).into_iter().map(|i| 1.0 - model.probability(&units[i]).unwrap());
    let false_share = statrs::statistics::Statistics::mean(doubts);
    assert!((0.038..=0.04).contains(&false_share), "{false_share}");
}

/// Any valid unit, most of them odd.
fn odd_unit() -> impl Strategy<Value = Observation> {
    let counts = prop::sample::select(vec![0, 0, 1, 2, 7, 300, 1_000_000]);
    let ends = prop::sample::select(vec![0.0, 1e-6, 1.0, 1.0, 2.0, 50.0, 1e12]);
    let parts = || prop::sample::select(vec![0.0, 0.0, 0.5, 0.999_999, 1.0]);
    (counts, ends, parts(), parts(), 0..4u32).prop_map(|(timed, end, start, place, lost)| {
        let (start, lost) = (start * end, u32::from(lost == 0 && start == 0.0 && end > 0.0));
        let age: f64 = start + (end - start) * f64::max(place, 0.01);
        let timed = if age > 0.0 { timed } else { 0 };
        let sum_log_ages = if timed > 0 { timed as f64 * age.ln() } else { 0.0 };
        Observation {
            timed,
            sum_log_ages,
            lost,
            lost_before: age,
            start,
            end,
            ..Default::default()
        }
    })
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn odd_fleets_give_finite_numbers_or_reasons(units in prop::collection::vec(odd_unit(), 0..8)) {
        for settings in [calibrated(), posterior()] {
            let model = FleetModel::of(&units, &settings, None);
            let stored = serde_json::to_string(&model).unwrap();
            prop_assert_eq!(&serde_json::from_str::<FleetModel>(&stored).unwrap(), &model);
            prop_assert!(model.mixture.is_some() || !model.missing.is_empty());
            for unit in &units {
                let found = model.assess(unit);
                let interval = model.rate_ratio_interval(unit, Confidence::default());
                let values = [found.posterior, found.probability, found.rate_ratio];
                let mut values = values.into_iter().flatten().chain(interval.into_iter().flatten());
                prop_assert!(values.all(|value| value.is_finite() && value >= 0.0), "{found:?}");
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn warm_refits_equal_a_fit_from_scratch(seed: u64, spread: bool, batch in 1..3u32) {
        let scenario = Scenario { units: 3000, lambda: 0.3, batch, ..if spread { LEMONS_IN_SPREAD } else { LEMONS } };
        let mut rng = rng(seed, 1);
        // It starts as a clean fleet, so the first estimates are collapsed ones.
        let mut fitter = Fitter::new(Scenario { units: 8000, lambda: 0.3, ..CLEAN }.observations(seed));
        let stale = ColdFit::of(fitter.observations());
        for (arrived, unit) in scenario.observations(seed).into_iter().enumerate() {
            let count = fitter.observations().len();
            match rng.random_range(0..4) {
                0 => fitter.swap_remove(rng.random_range(0..count)),
                1 => fitter.set(count, unit),
                _ => fitter.set(rng.random_range(0..count), unit),
            }
            if arrived % 600 == 0 || arrived > 2900 && arrived % 30 == 0 {
                fitter.refit(&calibrated(), None);
            }
        }
        let warm = fitter.refit(&calibrated(), None);
        fitter.adopt(stale);
        let adopted = fitter.refit(&calibrated(), None);
        let units = fitter.observations();
        let cold = FleetModel::of(units, &calibrated(), None);
        assert_agree((&warm, units), (&cold, units));
        assert_agree((&adopted, units), (&cold, units));
    }

    #[test]
    fn rescaling_ages_changes_no_shape_posterior_or_flag(seed: u64, power in -12.0..12.0) {
        for (units, unseen) in [(30, 0.0), (300, 0.4), (3000, 0.0)] {
            let units = Scenario { units, unseen, lemons: (0.1, 5.0), ..CLEAN }.observations(seed);
            let scaled: Vec<_> = units.iter().map(|unit| rescaled(unit, 10f64.powf(power))).collect();
            let [one, other] = [&units, &scaled].map(|u| FleetModel::of(u, &calibrated(), None));
            assert_agree((&one, &units), (&other, &scaled));
        }
    }
}
