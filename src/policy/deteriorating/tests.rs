use super::*;
use crate::stats::observation::{Gap, History};
use crate::stats::rng;
use crate::stats::simulate::failure_ages;
use crate::testing::assert_close;

fn trend(ages: &[f64], end: f64) -> Trend {
    Trend::new(&History::complete(ages, Some(end)).observation, (0, 0.0))
}

#[test]
fn the_evidence_is_the_mean_likelihood_ratio_of_the_age_ratios() {
    // Given the last of three failures, the others' ratios to it have density beta r^(beta - 1).
    let ratios = STEEPER.map(|beta| beta * beta * (0.5f64 * 0.8).powf(beta - 1.0));
    let evidence = trend(&[5.0, 8.0, 10.0], 10.0).log_evidence(1.0);
    assert_close(evidence.exp(), ratios.iter().sum::<f64>() / 4.0, 1e-12);
}

#[test]
fn looking_at_every_failure_keeps_the_size_whatever_the_windows() {
    let gap = Gap { from: 0.5, to: 3.0 };
    for (beta, start, gap) in
        [(1.0, 0.0, None), (2.0, 0.0, None), (1.0, 1.0, None), (1.5, 0.0, Some(gap))]
    {
        let law = PowerLaw::through(4f64.ln(), 100f64.ln(), beta);
        let ever_passes = |stream: &u64| {
            let mut unit = Observation { start, ..Observation::default() };
            let ages = failure_ages(&law, 1.0, start, 4.0, &mut rng(7, *stream));
            let seen = |age: &f64| gap.is_none_or(|gap| !(gap.from..gap.to).contains(age));
            ages.into_iter().filter(seen).any(|age| {
                unit.timed += 1;
                unit.sum_log_ages += age.ln();
                unit.end = age;
                unit.gaps = gap.into_iter().filter(|gap| gap.to <= age).collect();
                Trend::new(&unit, (0, 0.0)).log_ratio(beta) >= 10f64.ln()
            })
        };
        let passed = (0..1000).filter(ever_passes).count();
        assert!((1..=100).contains(&passed), "beta {beta} from {start}: {passed} of 1000");
    }
}

#[test]
fn a_count_is_one_event() {
    let ages: Vec<f64> = [2.0, 5.0].into_iter().chain([9.9; 30]).collect();
    let unit = History::complete(&ages, Some(10.0)).observation;
    assert!(Trend::new(&unit, (0, 0.0)).suspicion(0.05).is_some());
    assert!(Trend::new(&unit, (29, 29.0 * 9.9f64.ln())).suspicion(0.05).is_none());
}

#[test]
fn the_reference_leaves_the_unit_itself_out() {
    let own = History::complete(&[7.0, 8.0, 9.0, 9.5, 9.9], Some(10.0)).observation;
    let peer_ages = [2.0, 4.0, 5.0, 6.0, 7.0, 8.0, 8.5, 9.0, 9.5];
    let peer = History::complete(&peer_ages, Some(10.0)).observation;
    let together = power_law::fit(&[own.clone(), peer.clone()]).unwrap().beta;
    let own = Trend::new(&own, (0, 0.0));
    let expected = power_law::fit(&[peer]).unwrap().beta * (1.0 + 1.0 / 3.0);
    assert_close(own.reference(Some(together), 14), expected, 1e-6);
    assert_eq!(own.reference(Some(9.0), 5), 1.0);
    assert_eq!(own.reference(Some(0.5), 500), 1.0);
}

#[test]
fn the_bar_is_benjamini_and_hochbergs() {
    // Of ten p-values at 5%, the third passes 0.015 although the second misses 0.01.
    let logs = [0.001, 0.012, 0.014, 0.03].map(|p: f64| -p.ln());
    let bar = RequiredEvidence::new(logs.into_iter(), 10, 0.05);
    assert_eq!(logs.map(|log| bar.raises(log)), [true, true, true, false]);
    assert!(bar.holds(logs[3]));
}
