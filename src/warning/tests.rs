use serde_json::{Value, json};
use strum::{VariantArray, VariantNames};

use super::concern::Cause;
use super::*;
use crate::stats::unsupported::Unsupported;

const MANUAL: &str = include_str!("../../docs/reference/warnings.md");

/// One of each code, as released. Add to it, and change nothing in it.
fn released() -> Vec<Value> {
    let facts = json!({
        "ends_at_failures": { "every_unit": true },
        "failures_only": { "unit_count": 231, "has_present_ages": false },
        "units_without_start": { "unit_count": 2 },
        "counts_for_spans": {},
        "ages_look_like_dates": { "first_failure": 45001.0, "greatest_age": 45300.0 },
        "shape_too_steep": { "first_failure": 900.0, "greatest_age": 950.0 },
        "records_begin_late": { "unit_count": 2 },
        "wild_age": { "unit": "a", "age": 9e6, "usual_age": 9e4, "exposure_share": 0.75 },
        "low_ages": { "unit_count": 1, "greatest_age": 1.0, "mean_age": 5e4 },
        "shapes_disagree": { "beta": 0.5, "beta_within_units": 1.5 },
        "tied_failures": { "incident_count": 10, "failure_count": 30 },
        "passed_over_as_worn": { "unit_count": 3, "least_age": 8.0 },
        "passed_over_as_misread": { "unit_count": 3, "greatest_age": 1.0 },
        "failures_left_out": { "failure_count": 4 },
        "unit_failures_left_out": { "failure_count": 4 },
        "failures_without_cost": { "failure_count": 4 },
        "unobserved_ages": {},
        "attribute_too_varied": { "attribute": "vin", "value_count": 90, "unit_count": 95 },
        "too_many_attributes": { "attribute": "colour" },
        "attribute_of_failed_units": { "attribute": "lot" },
        "no_result": { "result": "overhaul", "cause": "argument", "reason": "it needs a cost" },
        "poor_fit": { "p": 0.01 },
        "class_never_fails": {},
        "mcf_without_bounds": {},
        "few_units_for_bounds": { "needed_units": 30 },
        "few_units_to_compare": { "needed_units": 30 },
        "overhaul_may_not_pay": {},
        "overhaul_extrapolated": { "age": 12.5 },
        "sampled": { "unit_count": 500 },
        "compared_by_sample": { "fleet": "vans", "unit_count": 500 },
        "bootstrap_skipped": {},
        "too_many_failures": { "failure_count": 200_000 },
        "pending": {},
        "no_warranty": {},
        "records_end_early": { "unit_count": 2, "fleet_size": 5, "horizon": 4.0 },
        "uncoded": { "text": "something" },
    });
    let pairs = facts.as_object().unwrap().iter();
    pairs.map(|(code, facts)| json!({ "code": code, "facts": facts })).collect()
}

fn concerns() -> impl Iterator<Item = Concern> {
    released().into_iter().map(|json| serde_json::from_value(json).unwrap())
}

#[test]
fn every_code_keeps_its_name_and_facts() {
    let mut codes = Vec::new();
    for (concern, json) in concerns().zip(released()) {
        assert!(!matches!(concern, Concern::Unknown { .. }), "{json}");
        let warning = Warning::new(concern, false, Surface::Page);
        assert_eq!(json!({ "code": warning.code(), "facts": warning.facts() }), json);
        assert_eq!(serde_json::from_value::<Warning>(json!(warning)).unwrap(), warning);
        codes.push(warning.code().to_owned());
    }
    codes.push("unknown".into());
    assert_eq!(codes, Concern::VARIANTS);
}

#[test]
fn the_manual_lists_every_code_with_its_facts() {
    for json in released() {
        let row =
            MANUAL.lines().find(|line| line.starts_with(&format!("| `{}`", text(&json["code"]))));
        let mut facts = json["facts"].as_object().unwrap().keys();
        assert!(
            row.is_some_and(|row| facts.all(|fact| row.contains(&format!("`{fact}`")))),
            "{json}"
        );
    }
    let results = Figure::VARIANTS.iter().map(|result| json!(result));
    for name in results.chain(Cause::VARIANTS.iter().map(|cause| json!(cause))) {
        assert!(MANUAL.contains(&format!("`{}`", text(&name))), "{name}");
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[test]
fn only_the_command_line_is_told_of_options_and_a_page_of_no_code_at_all() {
    for concern in concerns() {
        assert!(!concern.problem().contains(" --") && !concern.problem().contains('`'));
        for &surface in Surface::VARIANTS {
            let remedy = concern.remedy(surface).unwrap_or_default();
            assert!(surface == Surface::CommandLine || !remedy.contains("--"), "{remedy}");
            // Only `backtest` gives this one.
            let is_shown = surface == Surface::Page && concern != Concern::NoWarranty {};
            assert!(!(is_shown && remedy.contains('`')), "{remedy}");
        }
    }
}

fn mixed() -> Warnings {
    let mut warnings = Warnings::default();
    warnings.note::<()>(Figure::Laplace, Err(Unsupported::TooFewFailures(2)));
    warnings.caution(Concern::FailuresLeftOut { failure_count: 1 });
    warnings
}

const SENTENCES: [&str; 2] = [
    "the fit leaves out 1 failure at age 0 or before the first start",
    "no Laplace test: it needs at least 2 failures",
];

#[test]
fn what_is_stored_keeps_the_keys_of_format_1() {
    let stored = json!(mixed());
    assert_eq!(
        [&stored["cautions"], &stored["warnings"]],
        SENTENCES.map(|s| json!([s])).each_ref()
    );
    assert_eq!(serde_json::from_value::<Warnings>(stored).unwrap(), mixed());
}

#[test]
fn what_an_earlier_or_later_version_stored_keeps_its_sentences() {
    let earlier = json!({ "cautions": [SENTENCES[0]], "warnings": [SENTENCES[1]] });
    let mut later = json!(mixed());
    later["concerns"][1]["facts"]["result"] = "outlook".into();
    for (stored, codes) in [(earlier, ["uncoded"; 2]), (later, ["failures_left_out", "uncoded"])] {
        let (texts, details) =
            serde_json::from_value::<Warnings>(stored).unwrap().into_lists(Surface::Api);
        assert_eq!(texts, SENTENCES);
        let read: Vec<_> = details.iter().map(|w| (w.code(), w.is_caution())).collect();
        assert_eq!(read, [(codes[0], true), (codes[1], false)]);
    }
}

#[test]
fn a_report_with_a_later_code_can_be_read() {
    let json = json!({ "code": "new", "facts": { "n": 1 }, "caution": true, "remedy": "Act." });
    let warning: Warning = serde_json::from_value(json.clone()).unwrap();
    assert_eq!((warning.code(), warning.remedy()), ("new", Some("Act.")));
    assert_eq!((&warning.facts()["n"], json!(warning)), (&json!(1), json));
}
