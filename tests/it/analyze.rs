//! `lemonwatch analyze`. Expected values are the papers' own, recomputed in double precision.

use serde_json::{Value, json};

use crate::support::daemon::lemonwatch;
use crate::support::process::run_with_input;
use crate::support::project_file;

fn paper(name: &str) -> String {
    std::fs::read_to_string(project_file(&format!("examples/data/{name}.csv"))).unwrap()
}

fn text(table: &str, flags: &str) -> String {
    run_with_input(lemonwatch().args(["analyze", "-"]).args(flags.split_whitespace()), table)
}

fn output(table: &str, flags: &str) -> Value {
    serde_json::from_str(&text(table, &format!("--json {flags}"))).unwrap()
}

fn report(table: &str, flags: &str) -> Value {
    output(table, flags)["fleets"][0].take()
}

#[track_caller]
fn assert_figures(report: &Value, tolerance: f64, figures: &[(&str, f64)]) {
    for &(key, expected) in figures {
        let actual = report.pointer(key).and_then(Value::as_f64);
        let is_close = actual.is_some_and(|actual| (actual / expected - 1.0).abs() < tolerance);
        assert!(is_close, "{key} is {actual:?}, not {expected}");
    }
}

#[track_caller]
fn assert_warns(report: &Value, words: &str) {
    assert!(report["warnings"].to_string().contains(words), "{words}: {}", report["warnings"]);
}

/// A table in which each unit has its failure ages and an end age.
fn table(units: &[(&[f64], f64)], scale: f64) -> String {
    let rows = units.iter().enumerate().flat_map(|(unit, (ages, end))| {
        let rows = ages.iter().map(|&age| ("failure", age)).chain([("end", *end)]);
        rows.map(move |(kind, age)| format!("{unit},{kind},{:e}\n", age * scale))
    });
    format!("unit,type,age\n{}", rows.collect::<String>())
}

#[test]
fn rigdon_and_basus_generator() {
    let figures = [
        ("/fit/beta", 0.569007),
        ("/fit/theta", 50.6622),
        ("/shape/interval/0", 0.271398),
        ("/shape/interval/1", 0.861479),
        ("/shape/trend_p", 0.009635),
        ("/current/intensity", 0.00160946),
        ("/goodness_of_fit/cramer_von_mises/statistic", 0.058148),
        ("/goodness_of_fit/lilliefors/statistic", 0.202603),
        ("/units/0/mtbf/interval/0", 1.0 / 0.00293255),
        ("/units/0/mtbf/interval/1", 1.0 / 0.00059153),
        ("/units/0/lambda_interval/0", 0.00833208),
        ("/units/0/lambda_interval/1", 1.372614),
    ];
    assert_figures(&report(&paper("generator"), ""), 1e-4, &figures);
}

#[test]
fn rigdon_and_basus_transmission_line() {
    let figures = [
        ("/fit/beta", 0.677878),
        ("/fit/theta", 0.216534),
        ("/shape/interval/0", 0.350270),
        ("/shape/interval/1", 1.111836),
        ("/shape/trend_p", 0.125246),
        ("/goodness_of_fit/cramer_von_mises/statistic", 0.057965),
        ("/units/0/mtbf/estimate", 1.0 / 0.961189),
        ("/units/0/mtbf/interval/0", 1.0 / 2.119741),
    ];
    assert_figures(&report(&paper("transmission-line"), ""), 1e-4, &figures);
}

#[test]
fn chumnauls_engine() {
    let figures = [
        ("/failure_count", 40.0),
        ("/fit/lambda", 0.0913988),
        ("/fit/beta", 0.676084),
        ("/units/0/lambda_interval/0", 0.0129578),
        ("/units/0/lambda_interval/1", 0.644891),
    ];
    assert_figures(&report(&paper("engine"), ""), 1e-4, &figures);
}

#[test]
fn crows_three_systems() {
    let systems = paper("three-systems");
    let figures = [
        ("/fit/lambda", 0.460547),
        ("/shape/conditional", 0.615336),
        ("/shape/unbiased", 0.598244),
        ("/shape/interval/0", 0.456907),
        ("/shape/interval/1", 0.793171),
        ("/common_shape/statistic", 1.762104),
        ("/common_shape/p", 0.414347),
        ("/goodness_of_fit/cramer_von_mises/statistic", 0.069531),
    ];
    let at_90 = report(&systems, "--confidence 0.9");
    assert_figures(&at_90, 1e-5, &figures);
    assert_figures(&at_90["bounds"], 2e-3, &[("/normal_beta/0", 0.446), ("/normal_beta/1", 0.784)]);
    let known = &report(&systems, "--known-beta 0.5")["known_shape"];
    assert_figures(known, 1e-3, &[("/interval/0", 0.594), ("/interval/1", 1.175)]);
    let together = &report(&systems, "--confidence 0.81")["bounds"]["simultaneous"];
    assert_figures(together, 4e-3, &[("/lambda/0", 0.133), ("/lambda/1", 1.408)]);
    let compared = output(&systems, "--compare-units 1 2");
    assert_figures(&compared, 5e-4, &[("/comparison/common_shape/statistic", 1.116)]);
}

#[test]
fn the_three_systems_without_their_ends_are_failure_truncated_and_warned_of() {
    let systems = paper("three-systems");
    let rows: Vec<_> = systems.lines().filter(|row| !row.contains("end")).collect();
    let report = report(&rows.join("\n"), "");
    let figures =
        [("/fit/lambda", 0.443089), ("/fit/beta", 0.625868), ("/shape/unbiased", 0.557260)];
    assert_figures(&report, 1e-5, &figures);
    assert_warns(&report, "no unit is observed past its last failure");
}

#[test]
fn wang_kvam_and_lus_copiers() {
    let report = report(&paper("copiers"), "");
    let figures = [
        ("/unit_count", 20.0),
        ("/failure_count", 99.0),
        ("/fit/lambda", 0.0133534),
        ("/fit/beta", 0.563934),
        ("/common_shape/statistic", 16.99813),
        ("/common_shape/p", 0.589995),
        ("/common_rate/statistic", 33.84225),
        ("/common_rate/p", 0.019181),
        ("/goodness_of_fit/cramer_von_mises/statistic", 0.697114),
        ("/mixture/lambda_conforming", 0.00913507),
        ("/mixture/lambda_nonconforming", 0.0228690),
        ("/mixture/beta", 0.586163),
        ("/mixture/share", 0.143905),
        ("/mixture/statistic", 2.476504),
        ("/units/7/posterior", 0.917360),
    ];
    assert_figures(&report, 1e-4, &figures);
    // The paper prints 0.32. Three independent bootstraps of 1,500 draws gave 0.066 to 0.077.
    assert_figures(&report, 0.3, &[("/mixture/p", 0.07)]);
    assert_warns(&report, "the power law fits poorly");
}

#[test]
fn a_fleet_without_failures_has_nulls_with_their_cause() {
    let report = report(&table(&[(&[], 5.0), (&[], 7.0)], 1.0), "--period 1");
    for key in ["fit", "shape", "goodness_of_fit", "common_shape", "common_rate", "mixture"] {
        assert_eq!(report.get(key), Some(&Value::Null), "{key}");
    }
    assert_eq!((&report["unit_count"], &report["mcf"]), (&json!(2), &json!([])));
    assert_warns(&report, "there are no failures");
}

#[test]
fn failures_all_at_the_end_age_have_an_mcf_but_no_fit() {
    let report = report(&table(&[(&[5.0], 5.0), (&[5.0, 5.0], 5.0), (&[], 5.0)], 1.0), "");
    assert_eq!((&report["fit"], &report["mcf"][0]["mean"]), (&Value::Null, &json!(1.0)));
    assert_warns(&report, "every failure is at the greatest observed age");
}

#[test]
fn tiny_and_huge_ages_give_the_same_shape_and_forecast() {
    let units: [(&[f64], f64); 3] = [(&[0.4, 1.9, 2.6], 3.0), (&[1.1, 3.7], 4.0), (&[], 2.0)];
    let at = |scale: f64| report(&table(&units, scale), &format!("--period {scale:e}"));
    let usual = at(1.0);
    let keys = ["/fit/beta", "/shape/trend_p", "/laplace/p", "/planning/failures/expected"];
    let figures = keys.map(|key| (key, usual.pointer(key).unwrap().as_f64().unwrap()));
    for scale in [1e-6, 1e12] {
        let scaled = at(scale);
        assert_figures(&scaled, 1e-7, &figures);
        assert_eq!(scaled["cautions"], json!([]));
    }
}

#[test]
fn what_silently_ruins_a_fit_is_warned_of_in_the_short_report() {
    let stamps: [(&[f64], f64); 2] = [(&[1.61e9, 1.65e9], 1.7e9), (&[1.63e9, 1.68e9], 1.7e9)];
    let wild: [(&[f64], f64); 3] = [(&[300.0], 900.0), (&[450.0], 999_999.0), (&[700.0], 1200.0)];
    let dead: [(&[f64], f64); 1] = [(&[0.0, 2.0, 3.0], 4.0)];
    for (units, words) in [
        (&stamps[..], "look like dates or timestamps"),
        (&wild, "unit \"1\" has an age of 999,999"),
        (&dead, "leaves out 1 failure at age 0"),
    ] {
        let text = text(&table(units, 1.0), "");
        assert!(text.contains(words), "{text}");
    }
}

#[test]
fn costs_on_record_price_the_mcf_the_forecast_and_the_overhaul() {
    let rows = "unit,type,age,cost\na,failure,6,10\na,failure,9,30\na,end,10,\nb,end,10,\n";
    let report = report(rows, "--period 5 --overhaul-cost 100");
    let beta = 2.0 / (100.0_f64 / 54.0).ln();
    let figures = [
        ("/cost_mcf/1/mean", 20.0),
        ("/cost_mcf/1/standard_error", 200_f64.sqrt()),
        ("/planning/overhaul/age", 10.0 * (100.0 / (20.0 * (beta - 1.0))).powf(beta.recip())),
        ("/planning/cost/expected", 40.0 * (1.5_f64.powf(beta) - 1.0)),
    ];
    assert_figures(&report, 1e-3, &figures);
    assert_warns(&report, "no unit has reached the overhaul age");
    assert_warns(&report, "failures may not be speeding up at all");
}

#[test]
fn two_fleets_are_compared() {
    let systems = paper("three-systems");
    let rows = systems.lines().skip(1).map(|row| match row.contains("failure") {
        true => format!("old,{row},1\nnew,{row},2\n"),
        false => format!("old,{row},\nnew,{row},\n"),
    });
    let table = format!("fleet,unit,type,age,count\n{}", rows.collect::<String>());
    let compared = &output(&table, "--compare old new")["comparison"];
    assert_figures(
        compared,
        1e-9,
        &[("/rate_ratio/estimate", 2.0), ("/common_shape/statistic", 1.0)],
    );
    assert!(
        text(&table, "--compare old new").contains("\"new\" fails 2 times as often as \"old\"")
    );
    assert_eq!(report(&table, "--only old")["failure_count"], 36);
}

#[test]
fn the_text_is_short_unless_detail_is_asked_for() {
    let copiers = paper("copiers");
    let short = text(&copiers, "");
    assert!(short.lines().count() < 15 && short.contains("Failures slow down with age"), "{short}");
    let long = text(&copiers, "--detail --unit 16");
    for words in ["33.8422", "0.143905", "Unit \"16\": 8 failures", "yu_interval"] {
        assert!(long.contains(words), "{words}: {long}");
    }
}

#[test]
fn names_cannot_steer_a_terminal() {
    let event = json!({ "fleet": "a\u{1b}[2Jb", "unit": "c\u{202e}\u{9b}d\ne", "age": 3 });
    let text = text(&event.to_string(), "--detail");
    assert!(text.contains(r"a\u{1b}[2Jb") && text.contains(r"d\ne"), "{text}");
    assert!(!text.contains(['\u{1b}', '\u{202e}', '\u{9b}']), "{text}");
}

#[test]
fn wrong_usage_exits_with_2_and_a_missing_name_with_1() {
    for (flags, status, words) in [
        ("--confidence 95", 2, "between 0 and 1"),
        ("--known-beta 0", 2, "--known-beta must be above 0"),
        ("--period nan", 2, "--period must be above 0"),
        ("--compare default", 2, "2 values required"),
        ("--unit 99", 1, "there is no unit \"99\""),
        ("--compare default other", 1, "there is no fleet \"other\", only \"default\""),
    ] {
        let mut command = lemonwatch();
        command.arg("analyze").arg(project_file("examples/data/copiers.csv"));
        let output = command.args(flags.split(' ')).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(status) && stderr.contains(words),
            "{flags}: {stderr}"
        );
    }
}

#[test]
fn a_late_power_cut_is_reported_as_an_outage_and_not_as_wear() {
    let day = |day: i32| jiff::civil::date(2024, 1, 1) + jiff::Span::new().days(day);
    let mut rows = String::from("unit,type,time\n");
    for unit in 0..100 {
        rows += &format!("{unit},start,{}\n", day(0));
        // One failure a day in the fleet, and then one for each unit.
        let days = [1 + unit, 101 + unit, 201 + unit, 295];
        rows.extend(days.map(|at| format!("{unit},failure,{}\n", day(at))));
    }
    let flags = format!("--as-of {} --period 30", day(301));
    let report = report(&rows, &flags);
    let moment = format!("{}T00:00:00Z", day(295));
    let outage = json!({ "from": moment, "to": moment, "unit_count": 100, "failure_count": 101 });
    assert_eq!(report["outages"], json!([outage]));
    let lower = |key: &str| report[key]["interval"][0].as_f64().unwrap();
    assert!(lower("shape") > 1.0 && lower("wear") < 1.0);
    let text = text(&rows, &flags);
    for words in
        ["No clear trend with age", "100 units failed together on 2024-10-22", "follows the"]
    {
        assert!(text.contains(words), "{text}");
    }
}
