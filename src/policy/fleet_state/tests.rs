use foldhash::HashMap;
use proptest::prelude::*;
use rand::seq::SliceRandom;

use super::*;
use crate::event::fixtures::{event, fleet, paper_events};
use crate::event::record::UnitRecord;
use crate::event::{Event, Kind};
use crate::policy::flag::Change;
use crate::policy::simulation::Scenario;
use crate::stats::mixture::Mixture;
use crate::stats::rng;
use crate::testing::{assert_close, seeded};

const NOW: Timestamp = Timestamp::UNIX_EPOCH;
const KNOWN: &str =
    "model = { lambda_conforming = 2, lambda_nonconforming = 10, beta = 1, share = 0.05 }\n";
const WARRANTY: &str = "[warranty]\nhorizon = 4\nrepair_cost = 1\nreplacement_cost = 24\n";

fn settings(text: &str) -> FleetSettings {
    toml::from_str(text).unwrap()
}

/// Feeds a fleet as the daemon does.
struct Stream {
    state: FleetState,
    events: HashMap<CompactString, Vec<Event>>,
    now: Timestamp,
}

impl Stream {
    fn new(text: &str) -> Self {
        Self { state: FleetState::new(settings(text)), events: HashMap::default(), now: NOW }
    }

    fn edit(&mut self, unit: &str, edit: impl FnOnce(&mut Vec<Event>)) {
        let events = self.events.entry(unit.into()).or_default();
        edit(events);
        let record = UnitRecord::new(self.state.settings().clock, events.clone());
        self.state.put(Unit::whole(unit, &record), self.now);
    }

    fn add(&mut self, events: impl IntoIterator<Item = Event>) -> &mut Self {
        for event in events {
            self.edit(&event.unit.clone(), |events| events.push(event));
        }
        self
    }

    fn retract_last(&mut self, unit: &str) -> &mut Self {
        self.edit(unit, |events| drop(events.pop()));
        self
    }

    /// The raised and cleared flags of one kind, as "+reason" and "-reason".
    fn changes(&mut self, kind: FlagKind) -> Vec<String> {
        let transitions = self.state.decide(self.now, true).into_iter();
        let shown = transitions.filter(|t| t.flag.kind == kind).filter_map(|t| match t.change {
            Change::Raised => Some(format!("+{}", t.flag.reason)),
            Change::Cleared => Some(format!("-{}", t.flag.reason)),
            Change::Revised | Change::Moved(_) => None,
        });
        shown.collect()
    }
}

fn failures(unit: &str, ages: &[f64]) -> Vec<Event> {
    ages.iter().map(|&age| event(unit, Kind::Failure, age)).collect()
}

fn early_failures(unit: &str, count: u32) -> Vec<Event> {
    (1..=count).map(|n| event(unit, Kind::Failure, f64::from(n) / 20.0)).collect()
}

fn flagged(state: &FleetState) -> Vec<(&str, FlagKind)> {
    let mut flags: Vec<_> = state.all_flags().map(|(unit, flag)| (unit, flag.kind)).collect();
    flags.sort_unstable();
    flags
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_copiers_end_with_the_papers_lemons_in_any_order(seed: u64, batch in 1..60usize) {
        let mut events = paper_events("copiers");
        events.shuffle(&mut rng(seed, 0));
        let mut stream = Stream::new("age_unit = 'copies'\nlemon.rule = 'posterior'");
        for batch in events.chunks(batch) {
            stream.add(batch.to_vec()).state.decide(NOW, true);
        }
        let lemons = ["16", "20", "6"].map(|unit| (unit, FlagKind::Lemon));
        prop_assert_eq!(flagged(&stream.state), lemons);
        let flag = &stream.state.flags("16")[0];
        assert_close(flag.evidence.probability.unwrap(), 0.917_360, 1e-3);
        let reason = "8 failures by 10,649 copies, where a normal unit has 2.1; 92% likely a lemon. \
                      Its last failure was at 10,649 copies";
        prop_assert_eq!(&flag.reason, reason);
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn a_fleet_fed_in_batches_ends_as_one_fed_at_once(seed: u64, units in 100..3000u32) {
        let scenario = Scenario { units, seed, readings: 2, ..Scenario::default() };
        let mut events: Vec<_> = scenario.events().unwrap().collect();
        events.shuffle(&mut rng(seed, 0));
        let text = "lemon.rule = 'posterior'\ndeteriorating = false\nwarranty_rules.a.repairs = 9";
        let mut stream = Stream::new(text);
        stream.add(early_failures("withdrawn", 30));
        for batch in events.chunks(events.len() / 12) {
            stream.add(batch.to_vec()).state.decide(NOW, true);
        }
        stream.edit("withdrawn", Vec::clear);
        stream.state.decide(NOW, true);
        let (fed, whole) = (&stream.state, FleetState::of(&fleet(events), settings(text), NOW));
        let numbers = |state: &FleetState| {
            let Mixture { normal, ratio, share } = state.model().mixture.unwrap();
            let (fit, totals) = (state.model().fit.unwrap(), state.counts());
            let counts = [totals.units as f64, totals.failures as f64, totals.age_in_service];
            [fit.beta, fit.ln_lambda.exp(), normal.beta, ratio, share].into_iter().chain(counts)
        };
        numbers(fed).zip(numbers(&whole)).for_each(|(a, b)| assert_close(a, b, 1e-5));
        prop_assert_eq!(flagged(fed), flagged(&whole));
    }
}

#[test]
fn rescaling_every_age_changes_no_flag() {
    let scenario = Scenario { units: 600, lambda: 2.0, beta: 1.0, ..Scenario::default() };
    let at = |scale: f64| {
        let mut settings = settings(WARRANTY);
        settings.warranty.as_mut().unwrap().horizon = 8.0 * scale;
        let scaled = |event: Event| Event { age: event.age.map(|age| age * scale), ..event };
        FleetState::of(&fleet(scenario.events().unwrap().map(scaled)), settings, NOW)
    };
    let plain = at(1.0);
    assert!(plain.flag_count(FlagKind::Lemon) > 10 && plain.flag_count(FlagKind::Replace) > 10);
    assert_eq!(flagged(&at(1e-6)), flagged(&plain));
    assert_eq!(flagged(&at(1e12)), flagged(&plain));
}

#[test]
fn a_replace_flag_stands_while_acting_on_it_pays() {
    let mut stream = Stream::new(&format!("age_unit = 'years'\n{KNOWN}{WARRANTY}"));
    // The odds are 5^7 exp(-8 age) / 19, and a lemon has 10 (4 - age) repairs left.
    assert_eq!(
        stream.add(early_failures("a", 7)).changes(FlagKind::Replace),
        ["+7 failures by 0.35 years, where a normal unit has 0.7; over 99% likely a lemon. \
          Replacing it now is expected to save 12 against repairs up to 4 years, going by the \
          known model. Its last failure was at 0.35 years"]
    );
    assert!(stream.add([event("a", Kind::Usage, 0.9)]).changes(FlagKind::Replace).is_empty());
    assert!(!stream.state.is_due("a"));
    assert_eq!(
        stream.add([event("a", Kind::Usage, 1.0)]).changes(FlagKind::Replace),
        ["-Replacing it is no longer expected to pay"]
    );
}

#[test]
fn the_fixed_k_verdict_outlasts_the_critical_age_but_not_the_warranty() {
    let mut stream = Stream::new(&format!("{KNOWN}{WARRANTY}policy = 'fixed_k'"));
    stream.add(failures("early", &[0.1, 0.2, 0.3, 0.68, 1.5]));
    stream.add(failures("late", &[0.1, 0.2, 0.3, 0.69, 0.7]));
    let raised = stream.changes(FlagKind::Replace);
    assert_eq!(flagged(&stream.state), [("early", FlagKind::Replace)]);
    assert!(raised[0].contains("4 failures before age 0.683"), "{raised:?}");
    let changes = stream.add([event("early", Kind::Usage, 4.0)]).changes(FlagKind::Replace);
    assert_eq!(changes, ["-Its warranty has ended"]);
}

#[test]
fn replacement_waits_for_evidence_of_a_bad_class_unless_told_not_to() {
    let copiers = fleet(paper_events("copiers"));
    let terms = "[warranty]\nhorizon = 80000\nrepair_cost = 1\nreplacement_cost = 10\n";
    let replaced = |before: &str, after: &str| {
        let state = FleetState::of(&copiers, settings(&format!("{before}\n{terms}{after}")), NOW);
        assert_eq!(state.warranty().unwrap().is_ok(), state.flag_count(FlagKind::Replace) > 0);
        state.flag_count(FlagKind::Replace) > 0
    };
    assert!(!replaced("", "") && !replaced("", "policy = 'fixed_k'"));
    assert!(replaced("", "require_evidence = false"));
    assert!(replaced("lemon.rule = 'posterior'", "policy = 'fixed_k'"));
}

#[test]
fn a_lemon_flag_is_held_through_doubt_but_not_through_a_retraction() {
    // The odds are 5^n exp(-8 age) / 19: 0.96 at first, 0.90 at age 0.565, and 0.5 at 0.84.
    let raised = || {
        let mut stream = Stream::new(KNOWN);
        let events = failures("a", &[0.1, 0.2, 0.25, 0.3, 0.4, 0.44]);
        assert_eq!(stream.add(events).changes(FlagKind::Lemon).len(), 1);
        stream
    };
    let mut stream = raised();
    assert!(stream.add([event("a", Kind::Usage, 0.565)]).changes(FlagKind::Lemon).is_empty());
    assert_close(stream.state.flags("a")[0].evidence.probability.unwrap(), 0.90, 1e-3);
    let cleared = stream.add([event("a", Kind::Usage, 0.84)]).changes(FlagKind::Lemon);
    assert!(cleared[0].starts_with("-The evidence has weakened: 6 failures"), "{cleared:?}");
    let cleared = raised().retract_last("a").changes(FlagKind::Lemon);
    assert_eq!(cleared, ["-A failure that it rested on was retracted or left out"]);
}

#[test]
fn retirement_and_removal_clear_every_flag_even_while_behind() {
    let mut stream = Stream::new(&format!("warranty_rules.a.repairs = 3\n{KNOWN}{WARRANTY}"));
    stream.add(early_failures("gone", 12)).add(early_failures("retired", 12));
    assert_eq!(stream.state.decide(NOW, true).len(), 6);
    stream.edit("gone", Vec::clear);
    let cleared = stream.add([event("retired", Kind::Retire, 0.7)]).state.decide(NOW, false);
    let reasons: Vec<_> = cleared.iter().map(|t| t.flag.reason.as_str()).collect();
    assert_eq!(reasons, [["All of its events were retracted"; 3], ["It was retired"; 3]].concat());
    assert!(stream.state.decide(NOW, true).is_empty() && flagged(&stream.state).is_empty());
    assert_eq!((stream.state.counts().units, stream.state.counts().retired), (1, 1));
}

#[test]
fn a_renewal_clears_every_flag_even_while_behind_and_its_old_life_stays_in_the_fit() {
    let mut stream = Stream::new(&format!("warranty_rules.a.repairs = 3\n{KNOWN}{WARRANTY}"));
    stream.add(early_failures("a", 12)).add([event("b", Kind::Usage, 1.0)]);
    assert_eq!(stream.state.decide(NOW, true).len(), 3);
    let cleared = stream.add([event("a", Kind::Renew, 5.0)]).state.decide(NOW, false);
    assert_eq!(Vec::from_iter(cleared.iter().map(|t| &t.flag.reason)), ["It was renewed"; 3]);
    let counts = stream.state.counts();
    assert_eq!((counts.units, counts.retired, counts.failures, counts.left_out), (2, 0, 12, 0));
    assert_eq!((stream.state.model().failure_count, counts.age_in_service), (12, 1.0));

    // The meter is past the horizon of 4, but the new life has a warranty of its own.
    let again = early_failures("a", 12).into_iter();
    stream.add(again.map(|failure| Event { age: failure.age.map(|age| age + 5.0), ..failure }));
    assert_eq!(stream.state.decide(NOW, true).len(), 3);
    stream.edit("a", Vec::clear);
    assert_eq!(stream.state.observations().len(), 1);
    assert_eq!(stream.state.observation("b").unwrap().end, 1.0);
}

#[test]
fn what_is_held_back_is_raised_later_and_once() {
    let mut stream = Stream::new(&format!("warranty_rules.a.repairs = 3\n{KNOWN}"));
    assert!(stream.add(early_failures("a", 12)).state.decide(NOW, false).is_empty());
    assert!(!stream.state.has_work(NOW, false));
    assert_eq!(stream.state.decide(NOW, true).len(), 2);
    assert!(!stream.state.has_work(NOW, true));
}

#[test]
fn restored_flags_are_not_raised_again_and_clear_with_their_settings() {
    let text = format!("warranty_rules.a.repairs = 3\n{KNOWN}{WARRANTY}");
    let before = Stream::new(&text).add(early_failures("a", 12)).state.decide(NOW, true);
    let take_over = |text: &str| {
        let mut stream = Stream::new(text);
        let standing = before.iter().map(|t| (t.unit.clone(), t.flag.clone()));
        stream.state = FleetState::resume(settings(text), standing);
        stream.add(early_failures("a", 12));
        stream.state.decide(NOW, true).into_iter().map(|t| t.flag.reason).collect::<Vec<_>>()
    };
    assert!(take_over(&text).is_empty());
    assert_eq!(
        take_over(KNOWN),
        ["The settings no longer have a warranty", "The settings no longer have this rule"]
    );
}

#[test]
fn a_warranty_rule_clears_when_a_repair_is_retracted() {
    let mut stream = Stream::new("warranty_rules.three.repairs = 3");
    assert_eq!(stream.add(early_failures("a", 3)).changes(FlagKind::WarrantyRule).len(), 1);
    let cleared = stream.retract_last("a").changes(FlagKind::WarrantyRule);
    assert_eq!(cleared, ["-Its repairs no longer meet the rule"]);
}

#[test]
fn revisions_come_in_bounded_rounds_until_none_is_owed() {
    let mut stream = Stream::new(KNOWN);
    let names: Vec<_> = (0..450).map(|n| n.to_string()).collect();
    stream.add(names.iter().flat_map(|name| early_failures(name, 12))).state.decide(NOW, true);
    stream.add(names.iter().map(|name| event(name, Kind::Usage, 0.61)));
    assert!(stream.state.decide(NOW, true).is_empty());
    stream.add(names.iter().map(|name| event(name, Kind::Usage, 0.7)));
    assert_eq!([(); 4].map(|()| stream.state.decide(NOW, true).len()), [200, 200, 50, 0]);
}

#[test]
fn a_lone_unit_that_speeds_up_is_flagged_until_it_goes_quiet() {
    let ages: Vec<_> = (1..=20).map(|n| f64::from(n).cbrt()).collect();
    let mut stream = Stream::new("");
    let raised = stream.add(failures("a", &ages)).changes(FlagKind::Deteriorating);
    assert!(raised[0].contains("of 3.4 is above the 1 of a steady rate."), "{raised:?}");
    let cleared = stream.add([event("a", Kind::Usage, 6.0)]).changes(FlagKind::Deteriorating);
    assert!(cleared[0].starts_with("-Its failures no longer speed up"), "{cleared:?}");
}

#[test]
fn calendar_units_age_with_no_event_but_not_at_every_tick() {
    let day = |days: f64| Timestamp::from_second((days * 86_400.0) as i64).unwrap();
    let dated = |event: Event| Event { time: event.age.map(day), age: None, ..event };
    let mut stream = Stream::new(&format!("clock = 'calendar'\n{KNOWN}{WARRANTY}"));
    let used = Event { prior_failures: Some(2), ..event("used", Kind::Start, 0.0) };
    let others = [event("a", Kind::Start, 0.0), event("ended", Kind::Start, 0.0), used];
    let events = early_failures("a", 12).into_iter().chain(others);
    stream.now = day(0.6);
    stream.add(events.chain([event("ended", Kind::End, 0.5)]).map(dated));
    assert_eq!(stream.changes(FlagKind::Replace).len(), 1);
    assert!(!stream.state.has_work(day(0.6001), true));
    stream.now = day(5.0);
    assert_eq!(stream.changes(FlagKind::Replace), ["-Its warranty has ended"]);
    for (name, events) in &stream.events {
        let clock = stream.state.settings().clock;
        let afresh = UnitSummary::fold(clock, events.iter()).observation(clock, stream.now);
        assert_eq!(stream.state.observations()[stream.state.index(name).unwrap()], afresh);
    }
}

#[test]
fn lagging_trails_hold_the_flags_and_a_large_fleet_learns_again_once_they_are_whole() {
    let clock = crate::event::Clock::Usage;
    let (mut lagging, mut whole) = (Vec::new(), Vec::new());
    for unit in 0..2_100 {
        let count = if unit == 0 { 600 } else { 60 };
        let failure = |step| event("u", Kind::Failure, 1e3 * f64::from(step) / f64::from(count));
        let events = Vec::from_iter((1..=count).map(failure));
        let mut summary = UnitSummary::fold(clock, events[20..].iter());
        events[..20].iter().for_each(|event| summary.apply_or_lag(clock, event).unwrap());
        lagging.push(summary);
        whole.push(UnitSummary::fold(clock, events.iter()));
    }
    let look = |state: &mut FleetState, units: &[UnitSummary]| {
        for (name, summary) in units.iter().enumerate() {
            state.put(Unit::summarised(&name.to_string(), summary), NOW);
        }
        state.decide(NOW, true).len()
    };
    let [mut state, mut fresh] = [(); 2].map(|()| FleetState::new(settings("")));
    assert_eq!(look(&mut state, &lagging), 0);
    assert!(state.has_work(NOW, true));
    assert_eq!((look(&mut state, &whole), look(&mut fresh, &whole)), (1, 1));
    assert_eq!(state.model().form.shape(), fresh.model().form.shape());
}
