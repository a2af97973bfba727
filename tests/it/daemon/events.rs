//! What becomes of events: identity, retraction, clocks, limits, replay and rebuilding.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::*;

fn counts(receipt: &Value) -> [u64; 3] {
    ["stored", "duplicates", "rejected_count"].map(|key| receipt[key].as_u64().unwrap())
}

#[test]
fn an_event_is_its_id_or_else_its_content_and_rank() {
    let (database, _, daemon) = http_daemon("");
    let body = r#"[{"unit":1,"age":5},{"age":5.0,"unit":"1"},{"unit":1,"age":6,"id":"x"},{"unit":1,"age":6,"id":"x"},
        {"unit":1,"age":7,"id":"x"},{"unit":1,"age":7,"id":"x","fleet":"other"},{"unit":1,"age":"soon"}]"#;
    let first = daemon.post_events(body);
    assert_eq!(counts(&first), [4, 1, 2]);
    assert_eq!(first["rejected"][0]["index"], 4);
    assert!(first["rejected"][0]["reason"].as_str().unwrap().contains(r#"id "x" conflicts"#));
    assert_eq!(first["rejected"][1]["reason"], r#"age "soon" is not a number"#);
    assert_eq!(counts(&daemon.post_events(body)), [0, 5, 2]);
    assert_eq!(settled(&daemon, &database, "default")["failure_count"], 3);

    let page = daemon.http.get_json("/v1/rejected?limit=1");
    assert_eq!(page["rejected"][0]["payload"], r#"{"unit":1,"age":"soon"}"#);
    let last = daemon.http.get_json(&format!("/v1/rejected?after={}", page["next"]));
    assert_eq!((last["rejected"].as_array().unwrap().len(), &last["next"]), (1, &Value::Null));
}

#[test]
fn duplicates_are_found_in_a_large_batch_that_expects_none() {
    let (database, _, daemon) = http_daemon("");
    let send = |ids: std::ops::Range<u32>| {
        counts(&daemon.post_events(lines(&Vec::from_iter(ids.map(failure)))))
    };
    assert_eq!(
        [send(0..3000), send(3000..6000), send(5990..9000)],
        [[3000, 0, 0], [3000, 0, 0], [3000, 10, 0]]
    );
    assert_eq!(settled(&daemon, &database, "default")["failure_count"], 9000);
}

#[test]
fn a_retraction_works_before_or_after_its_target() {
    let (database, _, daemon) = http_daemon("");
    for event in [
        json!({"type": "retract", "target": "early"}),
        json!({"unit": "a", "age": 1, "id": "early"}),
        json!({"unit": "a", "age": 2, "id": "kept"}),
        json!({"unit": "b", "age": 3, "id": "late"}),
        json!({"type": "retract", "target": "late"}),
    ] {
        assert_eq!(counts(&daemon.post_events(event.to_string())), [1, 0, 0]);
        wait_eq(|| database.value::<u32>("SELECT count(*) FROM lemonwatch_data.changes"), 0);
    }
    let fleet = settled(&daemon, &database, "default");
    assert_eq!((&fleet["unit_count"], &fleet["failure_count"]), (&json!(1), &json!(1)));
    assert_eq!(daemon.http.get("/v1/fleets/default/units/b").status, 404);
    assert_eq!(
        database.column("SELECT id FROM lemonwatch.events WHERE retracted ORDER BY id"),
        ["early", "late"]
    );
}

#[test]
fn random_events_in_random_concurrent_batches_equal_a_fit_from_scratch() {
    let (database, settings, daemon) = http_daemon("");
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1989);
    let kinds =
        ["failure", "failure", "failure", "failure", "usage", "start", "end", "retire", "retract"];
    let mut events: Vec<_> = (0..600)
        .map(|id| {
            json!({"id": id, "unit": rng.random_range(0..30), "age": rng.random_range(0..40),
                "type": kinds[rng.random_range(0..kinds.len())], "target": rng.random_range(0..600)})
        })
        .collect();
    let expected = analyze(&lines(&events), &settings).remove(0);
    events.extend_from_within(..200);
    events.shuffle(&mut rng);
    std::thread::scope(|scope| {
        for share in events.chunks(200) {
            let http = &daemon.http;
            scope.spawn(move || {
                share.chunks(9).for_each(|batch| drop(http.post("/v1/events", lines(batch)).ok()))
            });
        }
    });
    let fleet = settled(&daemon, &database, "default");
    for key in ["unit_count", "failure_count", "fit", "frailty"] {
        assert_alike(&fleet[key], &expected[key], key);
    }
    assert!(command(&settings, &["rebuild", "--check"]).contains("0 differed"));
}

#[test]
fn a_calendar_unit_ages_with_no_event_until_it_retires() {
    let (database, _, daemon) = http_daemon("defaults.clock = 'calendar'");
    let ago = |days: i64| {
        (jiff::Timestamp::now() - jiff::SignedDuration::from_hours(24 * days)).to_string()
    };
    for event in [
        json!({"unit": "a", "time": ago(60)}),
        json!({"unit": "a", "type": "start", "time": ago(100), "age": 10}),
        json!({"unit": "b", "type": "start", "time": ago(100)}),
        json!({"unit": "b", "type": "retire", "time": ago(70)}),
    ] {
        daemon.post_events(event.to_string());
    }
    assert_eq!(settled(&daemon, &database, "default")["failure_count"], 1);
    let units = &daemon.http.get_json("/v1/fleets/default/units")["units"];
    assert_near(&units[0]["age"], 110.0, 1e-4);
    assert_near(&units[1]["age"], 30.0, 1e-4);
    assert!(
        daemon
            .post_events(json!({"unit": "a", "time": ago(-2)}).to_string())
            .to_string()
            .contains("in the future")
    );
    assert!(daemon.post_events(r#"{"unit":"a","age":1}"#).to_string().contains("time is missing"));
}

#[test]
fn a_fix_to_the_settings_and_a_replay_recover_rejected_events() {
    let (database, settings, mut daemon) =
        http_daemon("limits.max_fleets = 1\ndefaults.max_age = 100");
    let receipt = daemon.post_events(lines(&[
        json!({"unit": "a", "type": "start", "time": "2024-01-01"}),
        json!({"unit": "a", "time": "2024-01-11"}),
        json!({"unit": "a", "type": "end", "time": "2024-01-21"}),
        json!({"fleet": "second", "unit": "a", "age": 1}),
        json!({"fleet": "second", "unit": "a", "age": 101}),
    ]));
    for (index, reason) in [(0, "clock = \"calendar\""), (2, "limits.max_fleets"), (3, "max_age")] {
        assert!(
            receipt["rejected"][index]["reason"].as_str().unwrap().contains(reason),
            "{receipt}"
        );
    }
    daemon.terminate();
    let fixed = settings.with("limits.max_fleets = 2\nfleets.default.clock = 'calendar'");
    let daemon = Daemon::start(&fixed);
    let replayed = daemon.http.post("/v1/rejected/replay", "").ok().json();
    assert_eq!(replayed, json!({"stored": 3, "duplicates": 0, "rejected": 1}));
    // One failure at day 10 of 20.
    assert_near(&settled(&daemon, &database, "default")["fit"]["beta"], 1.0 / 2f64.ln(), 1e-9);
    let views = "SELECT concat_ws(' ', unit, last_age, u.failure_count, retired, clock, unit_count,
        round(beta::numeric, 4)) FROM lemonwatch.units u JOIN lemonwatch.fleets USING (fleet)
        WHERE fleet = 'default'";
    assert_eq!(database.column(views), ["a 20 1 f calendar 1 1.4427"]);

    assert!(command(&fixed, &["rejected", "replay"]).contains("1 still rejected"));
    let listed: Value = serde_json::from_str(&command(&fixed, &["rejected", "list"])).unwrap();
    assert_eq!(daemon.http.get_json(&format!("/v1/rejected/{}", listed["id"])), listed);
    assert_eq!(command(&fixed, &["rejected", "prune", "--before", "2000-01-01"]), "0 pruned\n");
    let pruned = daemon.http.try_send("DELETE", "/v1/rejected?before=9000-01-01", None).unwrap();
    assert_eq!(pruned.json(), json!({"pruned": 1}));
}

#[test]
fn rebuild_reports_and_mends_damaged_summaries() {
    let (database, settings, daemon) = http_daemon("");
    daemon.post_events(lines(&paper("three-systems")));
    let before = settled(&daemon, &database, "three-systems");
    database.execute(
        "UPDATE lemonwatch_data.units SET summary = (SELECT summary FROM lemonwatch_data.units WHERE name = '3') WHERE name = '1';
         UPDATE lemonwatch_data.units SET summary = 'junk' WHERE name = '2';
         DELETE FROM lemonwatch_data.units WHERE name = '3'",
    );
    let config = config_file(&settings);
    let check =
        lemonwatch().args(["rebuild", "--check", "--config"]).arg(config.path()).output().unwrap();
    assert_eq!(check.status.code(), Some(1));
    let report = command(&settings, &["rebuild"]);
    assert!(
        report.contains(r#"unit "1": stored 11 failures to age 200.0; rebuilt 10 failures"#),
        "{report}"
    );
    assert!(report.contains("3 differed, now mended"), "{report}");
    assert!(command(&settings, &["rebuild", "--check"]).contains("0 differed"));
    assert_alike(&settled(&daemon, &database, "three-systems")["fit"], &before["fit"], "fit");
}

#[test]
fn names_stay_text_and_keep_their_own_series() {
    let (database, _, daemon) = http_daemon("defaults.warranty_rules.any.repairs = 1");
    let names =
        [("rack1", "12"), ("rack11", "2"), ("a\"b\\c\n'; DROP TABLE units; --", "<é>/%{x},")];
    daemon.post_events(lines(
        &names.map(|(fleet, unit)| json!({"fleet": fleet, "unit": unit, "age": 1})),
    ));
    for (fleet, unit) in names {
        assert_eq!(settled(&daemon, &database, fleet)["fleet"], fleet);
        wait_for_metric(&daemon, "unit_flagged", &[("fleet", fleet), ("unit", unit)], 1.0);
        let path = format!("/v1/fleets/{}/units", escape(fleet));
        assert_eq!(daemon.http.get_json(&format!("{path}/{}", escape(unit)))["unit"], unit);
        assert_eq!(
            daemon.http.get_json(&format!("{path}?prefix={}", escape(&unit[..1])))["units"][0]["unit"],
            unit
        );
    }
}

#[test]
fn lists_are_paged_and_errors_are_json() {
    let (database, _, daemon) = http_daemon("");
    daemon.post_events(lines(&[paper("copiers"), paper("engine")].concat()));
    detailed(&daemon, &database, "copiers");
    let walk = |path: &str, list: &str, key: &str| {
        let (mut page, mut names) = (daemon.http.get_json(path), Vec::new());
        loop {
            names.extend(
                page[list]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|item| item[key].as_str().unwrap().to_owned()),
            );
            let Some(next) = page["next"].as_str() else { return names };
            page = daemon.http.get_json(&format!("{path}&after={next}"));
        }
    };
    assert_eq!(walk("/v1/fleets?limit=1", "fleets", "fleet"), ["copiers", "engine"]);
    assert_eq!(walk("/v1/fleets/copiers/units?limit=7", "units", "unit").len(), 20);
    let ranked = walk("/v1/fleets/copiers/units?limit=7&order=rate_ratio", "units", "unit");
    assert_eq!((ranked.len(), ranked[0].as_str()), (20, "16"));
    assert_eq!(
        daemon.http.get_json("/v1/fleets/copiers/estimates")["estimates"][0]["failure_count"],
        99
    );

    for (path, status, cause) in [
        ("/v1/fleets/nope", 404, "no fleet \"nope\""),
        ("/v1/fleets/copiers/units/nope", 404, "no unit \"nope\""),
        ("/v1/fleets/a%00", 400, "NUL"),
        ("/v1/fleets/copiers?confidence=95", 400, "confidence"),
        ("/v1/flags?kind=lime", 400, "kind must be"),
        ("/v1/flags?flet=a", 400, "flet"),
        ("/v1/events", 405, "method"),
        ("/v2", 404, "route"),
    ] {
        let reply = daemon.http.get(path);
        assert!(
            reply.status == status && reply.json()["error"].as_str().unwrap().contains(cause),
            "{path}: {reply:?}"
        );
    }
}

#[test]
fn the_description_lists_routes_that_exist_and_schemas_that_resolve() {
    let (_database, _, daemon) = http_daemon("");
    let description = daemon.http.get_json("/openapi.json");
    for (path, operations) in description["paths"].as_object().unwrap() {
        for method in operations.as_object().unwrap().keys().map(|method| method.to_uppercase()) {
            let body = (method == "POST").then_some(&b""[..]);
            let reply = daemon.http.try_send(&method, &path.replace(['{', '}'], ""), body).unwrap();
            assert!(
                reply.status != 405 && reply.status < 500 && !reply.body.contains("no such route"),
                "{path}: {reply:?}"
            );
        }
    }
    let text = description.to_string();
    for reference in text.split("\"$ref\":\"#").skip(1).map(|rest| rest.split('"').next().unwrap())
    {
        assert!(description.pointer(reference).is_some(), "{reference}");
    }
}

#[test]
fn a_copy_whose_picture_of_a_fleet_is_outdated_stores_nothing_under_it() {
    let (database, _, daemon) = http_daemon("");
    daemon.post_events(failure(1));
    database.execute("UPDATE lemonwatch_data.fleets SET clock = 'calendar'");
    assert!(daemon.http.post("/v1/events", failure(2)).body.contains("on another clock"));
    database.execute("UPDATE lemonwatch_data.fleets SET clock = 'usage'");
    daemon.post_events(failure(2));
    // As after a restore in which the fleet's id is another fleet's.
    database.execute("UPDATE lemonwatch_data.fleets SET name = 'other'");
    assert_eq!([(); 2].map(|()| daemon.http.post("/v1/events", failure(3)).status), [503, 200]);
    assert_eq!(database.column("SELECT fleet FROM lemonwatch.events WHERE id = '3'"), ["default"]);
}
