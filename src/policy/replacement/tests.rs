use super::*;
use crate::stats::observation::Gap;
use crate::stats::rng;
use crate::stats::simulate::failure_ages;
use crate::testing::assert_close;

/// The setting of Wang, Kvam and Lu's second simulation example.
fn paper(ratio: f64, beta: f64, share: f64, policy: ReplacementPolicy) -> Plan {
    let price = (2.0 + 2.0 * ratio) * 4f64.powf(beta) / 2.0;
    let terms = WarrantySettings { policy, ..WarrantySettings::new(4.0, 1.0, price) };
    Plan::new(&terms, &PowerLaw::new(2.0, beta), ratio, share, None).unwrap()
}

fn seen(failures: u64, start: f64, end: f64) -> Observation {
    Observation { timed: failures, start, end, ..Observation::default() }
}

#[test]
fn optimal_k_matches_all_48_cells_of_table_3() {
    let table = [
        (3.0, [[1, 1, 1, 1], [1, 1, 1, 3], [2, 4, 6, 8], [4, 6, 8, 10]]),
        (5.0, [[1, 1, 1, 1], [1, 2, 3, 4], [3, 4, 5, 6], [4, 5, 6, 6]]),
        (10.0, [[1, 1, 1, 2], [2, 2, 3, 3], [3, 3, 3, 4], [3, 3, 4, 4]]),
    ];
    for (ratio, rows) in table {
        for (share, row) in [0.001, 0.01, 0.05, 0.1].into_iter().zip(rows) {
            let k = |beta| paper(ratio, beta, share, ReplacementPolicy::FixedK).warranty().k;
            assert_eq!([0.5, 1.0, 1.5, 2.0].map(k), row.map(Some), "ratio {ratio}, share {share}");
        }
    }
}

#[test]
fn the_critical_age_and_type_ii_error_follow_the_chi_square_law() {
    // The 5% point of chi-square with 8 degrees of freedom is 2.732637.
    let warranty = paper(5.0, 1.0, 0.05, ReplacementPolicy::FixedK).warranty();
    assert_close(warranty.critical_age.unwrap(), 2.732_637 / 4.0, 1e-6);
    let x: f64 = 5.0 * 2.732_637 / 2.0;
    let under_four = (-x).exp() * (1.0 + x + x * x / 2.0 + x * x * x / 6.0);
    assert_close(warranty.type_ii_error.unwrap(), under_four, 1e-5);
}

/// The optimal cost of [`paper`]'s setting with 5% lemons, by plain backward induction over equal
/// steps of exposure in each of which a unit fails once or not at all. It errs as 1 / `steps`.
fn bernoulli_cost(ratio: f64, beta: f64, steps: i32) -> f64 {
    const MOST_FAILURES: usize = 100;
    let repairs = 2.0 * 4f64.powf(beta);
    let (price, normal) = (repairs * (1.0 + ratio) / 2.0, repairs / f64::from(steps));
    let (lemon, mut costs) = (ratio * normal, [0.0; MOST_FAILURES + 1]);
    let quiet = (1.0 - lemon) / (1.0 - normal);
    for step in (0..steps).rev() {
        let mut odds = 0.05 / 0.95 * quiet.powi(step);
        for failures in 0..MOST_FAILURES {
            let chance = (normal + odds * lemon) / (1.0 + odds);
            let kept = chance * (1.0 + costs[failures + 1]) + (1.0 - chance) * costs[failures];
            costs[failures] = kept.min(price);
            odds *= ratio / quiet;
        }
        costs[MOST_FAILURES] = (lemon * f64::from(steps - step)).min(price);
    }
    costs[0]
}

/// The tabled costs come from a coarse induction outside this crate. `limit` is
/// [`bernoulli_cost`], extrapolated from 4,000 and 40,000 steps.
#[test]
fn expected_costs_match_independent_computations() {
    for (ratio, beta, [never, fixed_k, optimal]) in [
        (3.0, 1.0, [8.800, 9.073, 8.754]),
        (5.0, 1.0, [9.600, 9.844, 9.185]),
        (10.0, 1.0, [11.600, 11.704, 10.079]),
        (5.0, 1.5, [19.200, 19.477, 18.034]),
    ] {
        let [coarse, fine] = [4_000, 40_000].map(|steps| bernoulli_cost(ratio, beta, steps));
        let limit = fine + (fine - coarse) / 9.0;
        let cost = paper(ratio, beta, 0.05, ReplacementPolicy::Optimal).warranty().expected_cost;
        assert_close(cost.never, never, 1e-12);
        assert_close(cost.fixed_k, fixed_k, 1e-4);
        assert_close(cost.optimal, optimal, 2e-3);
        assert_close(cost.optimal, limit, 2e-4);
    }
}

/// The mean saving from following a plan's verdicts on 4,000 units of one class, seen from `start`.
fn saved(plan: &Plan, lambda: f64, start: f64, due: impl Fn(Verdict) -> bool) -> f64 {
    let law = PowerLaw::new(lambda, plan.clock.beta);
    let of_unit = |stream| {
        let ages = failure_ages(&law, 1.0, start, 4.0, &mut rng(3, stream));
        let is_due =
            |&n: &usize| due(plan.judge(&seen(n as u64, start, ages[n - 1]), &ages[..n]).unwrap());
        let replaced = (1..=ages.len()).find(is_due);
        replaced.map_or(0.0, |n| law.between(ages[n - 1], 4.0) - plan.problem.price)
    };
    (0..4000).map(of_unit).sum::<f64>() / 4000.0
}

#[test]
fn following_the_verdicts_saves_what_the_plan_expects() {
    for policy in [ReplacementPolicy::Optimal, ReplacementPolicy::FixedK] {
        let plan = paper(5.0, 1.5, 0.5, policy);
        let mean = [2.0, 10.0].map(|lambda| saved(&plan, lambda, 0.0, |v| v.due) / 2.0);
        let ExpectedCost { never, fixed_k, optimal } = plan.warranty().expected_cost;
        let cost = if policy == ReplacementPolicy::Optimal { optimal } else { fixed_k };
        assert_close(mean[0] + mean[1], never - cost, 0.02);
    }
}

#[test]
fn late_entry_saves_as_much_as_a_plan_made_for_what_is_left() {
    let whole = paper(5.0, 1.0, 0.5, ReplacementPolicy::Optimal);
    let left = WarrantySettings::new(3.5, 1.0, 24.0);
    let left = Plan::new(&left, &PowerLaw::new(2.0, 1.0), 5.0, 0.5, None).unwrap();
    let mean = [2.0, 10.0].map(|lambda| saved(&whole, lambda, 0.5, |v| v.due) / 2.0);
    assert_close(mean[0] + mean[1], left.optimal.saving, 0.04);
    for Threshold { failures, before_age } in left.warranty().thresholds.into_iter().take(5) {
        let due = |age: f64| whole.judge(&seen(failures, 0.5, 0.5 + age), &[]).unwrap().due;
        assert!(due(before_age - 0.015) && !due(before_age + 0.015), "{failures} by {before_age}");
    }
}

#[test]
fn verdicts_agree_with_the_threshold_table_and_count_lost_failures() {
    let plan = paper(5.0, 1.5, 0.05, ReplacementPolicy::Optimal);
    let thresholds = plan.warranty().thresholds;
    for &Threshold { failures, before_age } in &thresholds {
        let lost = |age| Observation { lost: 1, lost_before: 0.01, ..seen(failures - 1, 0.0, age) };
        let due = |age| plan.judge(&lost(age), &[]).unwrap().due && plan.could_be_due(&lost(age));
        assert!(due(before_age * 0.9999) && !due(before_age * 1.0001), "{failures}");
    }
    assert!(!plan.judge(&seen(thresholds[0].failures - 1, 0.0, 1e-9), &[]).unwrap().due);
    assert!(plan.judge(&seen(1000, 0.0, 4.0), &[]).is_none());
}

#[test]
fn the_fixed_k_test_reads_the_observed_exposure_before_the_kth_failure() {
    // k is 4 and the critical age 0.683.
    let plan = paper(5.0, 1.0, 0.05, ReplacementPolicy::FixedK);
    let due = |unit: Observation, ages: &[f64]| plan.judge(&unit, ages).unwrap().due;
    assert!(due(seen(4, 0.0, 3.0), &[0.1, 0.2, 0.3, 0.68]));
    assert!(!due(seen(4, 0.0, 0.69), &[0.1, 0.2, 0.3, 0.69]));
    let gaps = [Gap { from: 0.4, to: 1.4 }].into();
    assert!(due(Observation { gaps, ..seen(4, 0.0, 2.0) }, &[0.1, 0.2, 0.3, 1.68]));
    let lost = |lost, lost_before| Observation { lost, lost_before, ..seen(1, 0.0, 2.0) };
    assert!(due(lost(3, 0.5), &[0.6]) && due(lost(4, 0.5), &[1.9]) && !due(lost(4, 0.7), &[1.9]));
}

#[test]
fn huge_counts_come_close_to_knowing_each_units_class() {
    for (normal, ratio) in [(1e4, 5.0), (1e8, 5.0), (1e8, 1.1), (1e-6, 1e12)] {
        let (lemon, price) = (normal * ratio, normal * (1.0 + ratio) / 2.0);
        let terms = WarrantySettings::new(1.0, 1.0, price);
        let plan = Plan::new(&terms, &PowerLaw::new(normal, 1.0), ratio, 0.05, None).unwrap();
        let known = 0.05 * (lemon - price);
        assert!((0.995 * known..known).contains(&plan.optimal.saving), "{normal} x {ratio}");
        assert!(plan.optimal.corners.len() < 4000);
    }
}

#[test]
fn costs_that_leave_nothing_to_decide_are_named_or_never_replace() {
    let plan = |price| {
        let terms = WarrantySettings::new(4.0, 1.0, price);
        Plan::new(&terms, &PowerLaw::new(2.0, 1.0), 5.0, 0.05, None)
    };
    assert!(plan(7.0).unwrap_err().to_string().contains("replacement_cost is below"));
    let dear = plan(41.0).unwrap().warranty();
    assert_eq!((dear.k, dear.thresholds.len()), (None, 0));
    assert_eq!(dear.expected_cost.optimal, dear.expected_cost.never);
}
