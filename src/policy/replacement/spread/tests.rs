use jiff::Timestamp;

use super::*;
use crate::event::fixtures::fleet;
use crate::event::{Event, Kind};
use crate::policy::flag::FlagKind;
use crate::policy::fleet_state::FleetState;
use crate::policy::simulation::{self, Scenario};
use crate::testing::assert_close;

/// The optimal cost by plain backward induction over equal steps of exposure, in each of which a
/// unit fails once or not at all, at its posterior mean rate. It errs as 1 / `steps`.
fn bernoulli_cost(shape: f64, mean: f64, price: f64, steps: u32) -> f64 {
    const MOST_FAILURES: usize = 150;
    let (length, mut costs) = (mean / f64::from(steps), [0.0; MOST_FAILURES + 1]);
    for step in (0..steps).rev().map(f64::from) {
        let rate = |failures: usize| (shape + failures as f64) / (shape + step * length);
        for failures in 0..MOST_FAILURES {
            let chance = rate(failures) * length;
            let kept = chance * (1.0 + costs[failures + 1]) + (1.0 - chance) * costs[failures];
            costs[failures] = kept.min(price);
        }
        costs[MOST_FAILURES] = (rate(MOST_FAILURES) * (mean - step * length)).min(price);
    }
    costs[0]
}

/// 7.55 and 7.08 come from an induction outside this crate.
#[test]
fn the_optimum_matches_independent_computations() {
    let cost = |shape, mean, price| mean - Stopping::solve(shape, mean, price).saving;
    assert_close(cost(1.0, 8.0, 16.0), 7.55, 1e-3);
    assert_close(cost(0.5, 8.0, 20.0), 7.08, 1e-3);
    for (shape, mean, price) in
        [(1.0, 8.0, 16.0), (0.5, 8.0, 20.0), (4.0, 20.0, 24.0), (0.2, 0.5, 2.0)]
    {
        let [coarse, fine] = [4_000, 40_000].map(|steps| bernoulli_cost(shape, mean, price, steps));
        assert_close(cost(shape, mean, price), fine + (fine - coarse) / 9.0, 1e-4);
    }
}

/// With rates known and exponential, the saving is `mean exp(-price / mean)`.
#[test]
fn huge_counts_come_close_to_knowing_each_units_rate() {
    for mean in [1e5, 1e8] {
        let saving = Stopping::solve(1.0, mean, 2.0 * mean).saving;
        assert_close(saving, mean * (-2.0f64).exp(), 0.03);
    }
}

/// 2,000 units of a gamma spread of shape 1, a quarter of the way through their warranty.
fn young(settings: &str, edit: impl Fn(Event) -> Event) -> FleetState {
    let spread = simulation::Spread::Gamma { shape: 1.0 };
    let steady = Scenario { lambda: 2.0, beta: 1.0, share: 0.0, ..Scenario::default() };
    let scenario = Scenario { units: 2000, spread, end_ages: [0.5, 1.5], ..steady };
    let text = format!("warranty.horizon = 4\nwarranty.replacement_cost = 16\n{settings}");
    let events = scenario.events().unwrap().map(edit);
    FleetState::of(&fleet(events), toml::from_str(&text).unwrap(), Timestamp::UNIX_EPOCH)
}

fn replaced(state: &FleetState) -> Vec<&str> {
    let flags = state.all_flags().filter(|(_, flag)| flag.kind == FlagKind::Replace);
    let mut units: Vec<_> = flags.map(|(unit, _)| unit).collect();
    units.sort_unstable();
    units
}

#[test]
fn a_spread_has_a_plan_whose_flags_agree_with_its_table_and_name_it() {
    let state = young("warranty.repair_cost = 1", |event| event);
    let warranty = state.warranty().unwrap().unwrap();
    assert_eq!((warranty.model, warranty.k), (ReplacementModel::Spread, None));
    assert_close(warranty.expected_cost.never, 8.0, 0.08);
    assert_close(warranty.expected_cost.optimal, 7.55, 0.08);
    let is_listed = |unit: &&Observation| {
        let reaches =
            |row: &Threshold| unit.failures() >= row.failures && unit.end < row.before_age;
        warranty.thresholds.iter().any(reaches)
    };
    assert_eq!(replaced(&state).len(), state.observations().iter().filter(is_listed).count());
    assert!(replaced(&state).len() > 20);
    for (_, flag) in state.all_flags().filter(|(_, flag)| flag.kind == FlagKind::Replace) {
        assert!(flag.reason.contains("going by the fleet's spread of rates"), "{}", flag.reason);
        assert!(flag.evidence.expected_saving > Some(0.8) && flag.evidence.probability.is_none());
    }
}

#[test]
fn the_papers_rules_and_require_evidence_wait_for_a_class() {
    for setting in [
        "warranty.require_evidence = true",
        "warranty.policy = 'fixed_k'",
        "lemon.rule = 'posterior'",
    ] {
        let state = young(&format!("warranty.repair_cost = 1\n{setting}"), |event| event);
        assert!(state.warranty().unwrap().is_err() && replaced(&state).is_empty(), "{setting}");
    }
}

#[test]
fn decisions_count_incidents_and_costs_count_every_failure() {
    let twice = |event: Event| Event { count: (event.kind == Kind::Failure).then_some(2), ..event };
    let single = young("warranty.repair_cost = 1", |event| event);
    let double = young("warranty.repair_cost = 0.5", twice);
    let never = |state: &FleetState| state.warranty().unwrap().unwrap().expected_cost.never;
    assert_close(never(&double), never(&single), 1e-3);
    assert_eq!(replaced(&double), replaced(&single));
}
