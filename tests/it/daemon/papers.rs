//! The papers' results, through Kafka and the daemon.

use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::*;

const POSTERIOR_RULE: &str = "defaults.lemon.rule = 'posterior'";

/// Wang, Kvam and Lu, section 3.1, recomputed in double precision.
fn assert_the_papers_copiers(daemon: &Daemon, rig: &Rig) {
    rig.wait_for_events(paper("copiers").len());
    let mixture = &settled(daemon, &rig.database, "copiers")["mixture"];
    for (key, value) in [
        ("lambda_conforming", 0.00913507),
        ("lambda_nonconforming", 0.0228690),
        ("beta", 0.586163),
        ("share", 0.143905),
    ] {
        assert_near(&mixture[key], value, 1e-5);
    }
    let lemons = flag_set(["copiers 6 lemon", "copiers 16 lemon", "copiers 20 lemon"]);
    wait_eq(|| active_flags(daemon), lemons.clone());
    wait_eq(|| replay(&rig.flags), lemons);
    wait_for_metric(daemon, "flags_active", &[("fleet", "copiers"), ("kind", "lemon")], 3.0);
    wait_for_metric(daemon, "unit_flagged", &[], 3.0);
    for (unit, posterior) in [("6", 0.738804), ("16", 0.917360), ("20", 0.576007)] {
        wait_for_metric(daemon, "unit_flagged", &[("unit", unit)], 1.0);
        let report = daemon.http.get_json(&format!("/v1/fleets/copiers/units/{unit}"));
        assert_near(&report["posterior"], posterior, 1e-5);
    }
}

#[test]
fn the_copiers_sent_by_kcat_give_the_papers_lemons() {
    let rig = Rig::new().with(POSTERIOR_RULE);
    let daemon = Daemon::start(&rig.settings);
    let mut events = paper("copiers");
    events.iter_mut().for_each(|event| event["id"] = Value::Null);
    rig.events.produce_with_kcat(lines(&events));
    assert_the_papers_copiers(&daemon, &rig);
    wait_for_metric(&daemon, "events_total", &[("outcome", "stored")], events.len() as f64);
    wait_for_metric(&daemon, "fleet_units", &[("fleet", "copiers")], 20.0);
    wait_for_metric(&daemon, "consumer_lag_messages", &[], 0.0);
}

#[test]
fn order_repeats_garbage_and_a_restart_change_nothing() {
    let rig = Rig::new().with(POSTERIOR_RULE);
    let garbage: [&[u8]; 4] =
        [b"{oops", b"\xff\0\xfe", br#"{"unit":"a\u0000","age":1}"#, br#"{"unit":1,"age":-1}"#];
    let events = [paper("copiers"), paper("copiers")].concat();
    let mut messages: Vec<_> = events.iter().map(|event| event.to_string().into_bytes()).collect();
    messages.extend(garbage.map(Vec::from));
    messages.shuffle(&mut rand_pcg::Pcg64Mcg::seed_from_u64(2007));
    let (early, late) = messages.split_at(100);

    let mut daemon = Daemon::start(&rig.settings);
    rig.events.produce(early);
    wait_for_metric(&daemon, "events_total", &[], 100.0);
    settled(&daemon, &rig.database, "copiers");
    assert!(daemon.terminate().success());
    rig.events.produce(late);
    let daemon = Daemon::start(&rig.settings);
    assert_the_papers_copiers(&daemon, &rig);
    let kept = || {
        BTreeSet::from_iter(
            rig.database.column("SELECT encode(payload, 'hex') FROM lemonwatch.rejected"),
        )
    };
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    wait_eq(kept, BTreeSet::from(garbage.map(hex)));
}

#[test]
fn the_daemon_and_analyze_give_the_same_reports() {
    let (database, settings, daemon) = http_daemon(POSTERIOR_RULE);
    let papers = ["copiers", "engine", "generator", "three-systems", "transmission-line"];
    let events = lines(&papers.map(paper).concat());
    daemon.post_events(&events);
    for mut expected in analyze(&events, &settings) {
        let name = expected["fleet"].as_str().unwrap().to_owned();
        let units = expected.as_object_mut().unwrap().shift_remove("units").unwrap();
        let mut fleet = detailed(&daemon, &database, &name);
        fleet.as_object_mut().unwrap().shift_remove("refitted_at").unwrap();
        assert_alike(&fleet, &expected, &name);
        let unit = &units[0];
        let path = format!("/v1/fleets/{name}/units/{}", unit["unit"].as_str().unwrap());
        assert_alike(&daemon.http.get_json(&path), unit, &path);
    }
    // Crow's 90% bounds on beta, and his F for systems 1 and 2.
    let shape = &daemon.http.get_json("/v1/fleets/three-systems?confidence=0.9")["shape"];
    assert_alike(&shape["interval"], &json!([0.456907, 0.793171]), "the interval");
    let comparison = daemon.http.get_json("/v1/comparison?fleet=three-systems&unit=1&other_unit=2");
    assert_near(&comparison["common_shape"]["statistic"], 1.116, 1e-3);
}

#[test]
fn a_degenerate_fleet_gives_an_answer_or_a_reason_and_holds_up_no_other() {
    let (database, _, daemon) = http_daemon("");
    let event = |fleet: &str, unit: u32, kind: &str, age: f64| json!({"fleet": fleet, "unit": unit, "type": kind, "age": age});
    let mut events = vec![
        event("quiet", 1, "usage", 5.0),
        event("late", 1, "failure", 5.0),
        event("late", 2, "failure", 5.0),
    ];
    for (fleet, scale) in [("tiny", 1e-6), ("huge", 1e12)] {
        events.extend([1.0, 2.0, 4.0].map(|age| event(fleet, 1, "failure", age * scale)));
    }
    daemon.post_events(lines(&[events, paper("generator")].concat()));
    for (name, reason) in [("quiet", "no failures"), ("late", "every failure is at")] {
        let fleet = detailed(&daemon, &database, name);
        assert!(
            fleet["fit"].is_null() && fleet["warnings"].to_string().contains(reason),
            "{fleet}"
        );
        daemon.http.get_json(&format!("/v1/fleets/{name}/units/1"));
    }
    // beta = n / sum(ln(T / t)) = 3 / ln 8, at any scale.
    for name in ["tiny", "huge"] {
        assert_near(&settled(&daemon, &database, name)["fit"]["beta"], 3.0 / 8f64.ln(), 1e-9);
    }
    assert_near(&settled(&daemon, &database, "generator")["fit"]["beta"], 0.569007, 1e-5);
    let metrics = daemon.http.get("/metrics").body;
    assert!(
        !metrics.lines().any(|line| line.ends_with("NaN") || line.ends_with("inf")),
        "{metrics}"
    );
    wait_for_metric(&daemon, "errors_total", &[("stage", "refit")], 0.0);
}
