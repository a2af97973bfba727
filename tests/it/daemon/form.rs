//! Incidents, bad actors and outlooks in the daemon.

use jiff::{SignedDuration, Timestamp};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;

const END: f64 = 1000.0;

fn event(unit: impl ToString, kind: &str, day: f64) -> Value {
    let first: Timestamp = "2020-01-01T00:00:00Z".parse().unwrap();
    let time = first + SignedDuration::from_secs((day * 86_400.0) as i64);
    let unit = unit.to_string();
    json!({"unit": unit, "type": kind, "time": time, "id": format!("{unit} {kind} {time}")})
}

/// Staggered starts, rates from 5 to 150 in a record, comebacks, a power cut and a renewal.
fn rough_fleet(rng: &mut Pcg64Mcg) -> Vec<Value> {
    let mut events =
        vec![event(3, "renew", 600.0), event(4, "retire", END), event(0, "usage", END)];
    for unit in 0..60 {
        let mut day = rng.random_range(0.0..200.0);
        events.extend([event(unit, "start", day), event(unit, "failure", 800.0)]);
        let gap = if unit < 3 { END / 150.0 } else { END / rng.random_range(5.0..40.0) };
        loop {
            let mean = if rng.random_bool(0.2) { 0.1 } else { gap };
            day += 0.001 - mean * rng.random::<f64>().ln();
            if day >= END {
                break;
            }
            events.push(event(unit, "failure", day));
        }
    }
    events
}

#[test]
fn a_fleet_sent_in_shuffled_order_ends_with_the_outlooks_of_analyze() {
    let rng = &mut Pcg64Mcg::seed_from_u64(1);
    let mut events = rough_fleet(rng);
    events.shuffle(rng);
    let rig = Rig::new().with("defaults = { clock = 'calendar', period = 90 }");
    let end = event(0, "usage", END)["time"].as_str().unwrap().to_owned();
    let mut daemon = Daemon::listening(&rig.settings, |command| command.args(["--as-of", &end]));
    daemon.wait_ready();
    let mut sent = 0;
    for part in events.chunks(events.len() / 4) {
        rig.events.produce(part.iter().map(Value::to_string));
        sent += part.len();
        rig.wait_for_events(sent);
    }
    let fleet = detailed(&daemon, &rig.database, "default");
    let expected = analyze(&lines(&events), &rig.settings).remove(0);
    assert_eq!(fleet["incidents"], expected["incidents"]);
    assert!(fleet["incidents"]["window"].as_f64() > Some(0.0));

    let mut units: Vec<_> = expected["units"].as_array().unwrap().iter().collect();
    units.retain(|unit| unit["outlook"].is_object());
    let outlook = |unit: &Value| unit["outlook"]["expected"].as_f64().unwrap();
    units.sort_by(|a, b| outlook(b).total_cmp(&outlook(a)));
    let page = daemon.http.get_json("/v1/fleets/default/units?order=outlook");
    let ranked = page["units"].as_array().unwrap();
    assert_eq!((ranked.len(), units.len()), (59, 59));
    for (unit, expected) in ranked.iter().zip(&units) {
        for key in ["/unit", "/incident_count", "/last_failure_time", "/outlook/interval"] {
            assert_eq!(unit.pointer(key), expected.pointer(key));
        }
        for key in ["expected", "probability"] {
            assert_near(&unit["outlook"][key], expected["outlook"][key].as_f64().unwrap(), 1e-6);
        }
    }
    let total = ranked.iter().map(outlook).sum();
    assert_near(&fleet["planning"]["failures"]["expected"], total, 1e-9);

    // A unit's own forecast is its outlook, for the fleet's period or for any other.
    let [usual, longer] = ["", "?period=180"].map(|query| {
        let unit = daemon.http.get_json(&format!("/v1/fleets/default/units/1{query}"));
        assert_near(&unit["detail"]["planning"]["failures"]["expected"], outlook(&unit), 1e-12);
        outlook(&unit)
    });
    assert!(longer > 1.5 * usual);
    assert!(daemon.http.get("/fleet?name=default").body.contains("most likely to fail first"));
}

#[test]
fn ranking_by_outlook_needs_a_period() {
    let (database, _, daemon) = http_daemon("");
    daemon.post_events(failure(1));
    settled(&daemon, &database, "default");
    let reply = daemon.http.get("/v1/fleets/default/units?order=outlook");
    assert_eq!(reply.status, 400);
    assert!(reply.body.contains("set `period` for fleet"), "{}", reply.body);
}

/// From `first` to `last`, with a reading at the end.
fn steady(unit: u32, step: f64, first: f64, last: f64) -> Vec<Value> {
    let ages = (0..).map(|at| first + step * f64::from(at)).take_while(|&age| age < last);
    let marks = ages.map(|age| ("failure", age)).chain([("usage", last)]);
    marks.map(|(kind, age)| json!({"unit": unit.to_string(), "type": kind, "age": age})).collect()
}

/// Unit 0 has so few failures at first that its trail takes the old ones. Until the others' trails
/// have them too, it seems to fail seven times as often.
#[test]
fn old_failures_in_bulk_raise_no_flag_while_their_trails_are_completed() {
    let (database, settings, daemon) = http_daemon("defaults.deteriorating = false");
    let cut = |unit| if unit == 0 { 270 } else { 260 };
    let event =
        |unit: u32, kind, step: u32| json!({"unit": unit, "type": kind, "age": step * 20 + unit});
    let (mut recent, mut old) = (Vec::new(), Vec::new());
    for unit in 0..20 {
        recent.extend((1..=301).map(|step| event(unit, "usage", step)));
        recent.extend((cut(unit) + 1..=300).map(|step| event(unit, "failure", step)));
        old.extend((1..=cut(unit)).map(|step| event(unit, "failure", step)));
    }
    daemon.post_events(lines(&recent));
    settled(&daemon, &database, "default");
    daemon.post_events(lines(&old));
    assert!(command(&settings, &["rebuild", "--check"]).contains("0 differed"));

    let fleet = || daemon.http.get_json("/v1/fleets/default");
    let expected = analyze(&lines(&[recent, old].concat()), &settings).remove(0);
    wait_eq(|| fleet()["incidents"].take(), expected["incidents"].clone());
    assert_eq!(daemon.http.get_json("/v1/fleets/default/units/7")["incident_count"], 300);
    assert!(daemon.log().contains("folding summaries again"));
    assert_eq!(database.value::<u32>("SELECT count(*) FROM lemonwatch_data.flag_history"), 0);

    // The hold has ended.
    daemon.post_events(lines(&steady(20, 1.0, 1.0, 6000.0)));
    wait_eq(|| active_flags(&daemon).len(), 1);
}

#[test]
fn a_bad_actor_that_becomes_a_lemon_keeps_its_acknowledgement_and_alerts_nobody_again() {
    let rig = Rig::new().with("defaults.deteriorating = false");
    let daemon = Daemon::start(&rig.settings);
    let post = |events: Vec<Value>| daemon.post_events(lines(&events));
    let last = |unit| if unit == 9 { 1900.0 } else { 3000.0 };
    post((0..60).flat_map(|unit| steady(unit, 100.0, 1.5 + f64::from(unit), last(unit))).collect());
    // At first its whole life is not yet twice as bad as the others'.
    post(steady(9, 6.0, 1903.0, 1990.0));
    wait_eq(|| active_flags(&daemon), flag_set(["default 9 bad_actor"]));
    let flag = || daemon.http.get_json("/v1/flags")["flags"][0].take();
    let (before, note) = (flag(), json!({"note": "on order"}).to_string());
    daemon.http.post(&format!("/v1/flags/{}/acknowledge", before["id"]), note).ok();
    wait_for_metric(&daemon, "flags_active", &[("kind", "bad_actor")], 1.0);
    assert!(daemon.http.get("/unit?fleet=default&name=9").body.contains("Bad actor"));

    post(steady(9, 6.0, 1993.0, 3000.0));
    wait_eq(|| flag()["kind"].take(), json!("lemon"));
    let after = flag();
    assert_eq!((&after["id"], &after["raised_at"]), (&before["id"], &before["raised_at"]));
    assert_eq!((&after["status"], &after["note"]), (&json!("acknowledged"), &json!("on order")));
    wait_eq(|| replay(&rig.flags), active_flags(&daemon));
    let own = rig.flags.read_json().into_iter().filter(|change| change["unit"] == "9");
    assert_eq!(own.map(|change| change["state"].clone()).collect::<Vec<_>>(), ["raised", "moved"]);
}
