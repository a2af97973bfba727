//! A flag's life in the daemon.

use super::*;

const TWO_REPAIRS: &str = "defaults.warranty_rules.twice.repairs = 2";

fn two_failures(unit: &str) -> String {
    lines(&[1, 2].map(|age| json!({"unit": unit, "age": age, "id": format!("{unit}{age}")})))
}

fn history(daemon: &Daemon, unit: &str) -> Vec<Value> {
    let page = daemon.http.get_json(&format!("/v1/flags/history?fleet=default&unit={unit}"));
    page["history"].as_array().unwrap().iter().map(|change| change["state"].clone()).collect()
}

#[test]
fn retirement_and_retraction_clear_a_flag() {
    let rig = Rig::new().with(TWO_REPAIRS);
    let daemon = Daemon::start(&rig.settings);
    daemon.post_events(["a", "b", "c"].map(two_failures).concat());
    wait_eq(|| active_flags(&daemon).len(), 3);
    daemon.post_events(r#"[{"unit":"a","type":"retire"},{"type":"retract","target":"b1"}]"#);
    wait_eq(|| active_flags(&daemon), flag_set(["default c warranty_rule"]));
    wait_eq(|| replay(&rig.flags), active_flags(&daemon));
    assert_eq!([history(&daemon, "a"), history(&daemon, "b")], [["raised", "cleared"]; 2]);
    let message = rig.flags.read().into_iter().find(|record| record.json()["unit"] == "c").unwrap();
    assert_eq!(message.key.as_deref(), Some(&br#"{"fleet":"default","unit":"c"}"#[..]));
    assert_eq!(
        (&message.json()["rule"], &message.json()["evidence"]["total"]),
        (&json!("twice"), &json!(2.0))
    );
}

#[test]
fn notes_and_dismissals_survive_refits_and_restarts() {
    let rig = Rig::new().with(TWO_REPAIRS).with("monitor.max_unit_series = 1");
    let mut daemon = Daemon::start(&rig.settings);
    daemon.post_events(["a", "b"].map(two_failures).concat());
    wait_eq(|| active_flags(&daemon).len(), 2);
    wait_for_metric(&daemon, "unit_series_omitted", &[], 1.0);
    let judge = |unit: &str, verdict: &str, note: &str| {
        let id = rig
            .database
            .value::<u32>(&format!("SELECT id FROM lemonwatch_data.flags WHERE unit = '{unit}'"));
        daemon
            .http
            .post(&format!("/v1/flags/{id}/{verdict}"), json!({"note": note}).to_string())
            .status
    };
    assert_eq!(
        [judge("a", "acknowledge", "on order"), judge("b", "dismiss", "misfiled")],
        [200, 200]
    );
    assert_eq!(
        [
            judge("b", "dismiss", "again"),
            judge("b", "acknowledge", ""),
            judge("a", "dismiss", &"x".repeat(5000))
        ],
        [200, 409, 400]
    );
    wait_for_metric(&daemon, "flags_active", &[], 1.0);
    assert_eq!(daemon.metrics().value("lemonwatch_flag_last_raised_timestamp_seconds", &[]), None);

    daemon.terminate();
    let daemon = Daemon::start(&rig.settings);
    daemon.post_events(r#"[{"unit":"a","age":3},{"unit":"b","age":3}]"#);
    assert_eq!(settled(&daemon, &rig.database, "default")["flag_counts"]["warranty_rule"], 1);
    assert_eq!(daemon.http.get_json("/v1/flags")["flags"][0]["note"], "on order");
    assert_eq!(daemon.http.get_json("/v1/flags?status=dismissed")["flags"][0]["note"], "misfiled");
    assert_eq!(history(&daemon, "b"), ["raised", "dismissed"]);
    daemon.post_events(r#"{"unit":"b","type":"retire"}"#);
    wait_eq(|| history(&daemon, "b").len(), 3);
    wait_eq(|| rig.flags.read().len(), 3);
    assert_eq!(replay(&rig.flags), flag_set(["default a warranty_rule"]));
}

/// The store's own statement is run by hand, so that no fleet need be built to make a flag move.
#[test]
fn a_moved_flag_keeps_its_row_and_alerts_nobody_again() {
    let rig = Rig::new().with(TWO_REPAIRS);
    let daemon = Daemon::start(&rig.settings);
    daemon.post_events(["a", "b", "c"].map(two_failures).concat());
    wait_eq(|| active_flags(&daemon).len(), 3);
    for (unit, verdict) in [("b", "acknowledge"), ("c", "dismiss")] {
        let id = &daemon.http.get_json(&format!("/v1/flags?fleet=default&unit={unit}"))["flags"][0]
            ["id"];
        daemon.http.post(&format!("/v1/flags/{id}/{verdict}"), r#"{"note": "seen"}"#).ok();
    }
    let rows = "SELECT id, raised_at, status, note FROM lemonwatch_data.flags ORDER BY id";
    let before = rig.database.rows(rows);
    let moves = ["a", "b", "c", "a"].map(|unit| {
        format!("EXECUTE shift('{{1}}', '{{{unit}}}', '{{lemon}}', '{{twice}}', '{{anew}}', ARRAY['{{}}'], '{{warranty_rule}}');")
    });
    let statement = include_str!("../../../src/store/move_flags.sql");
    rig.database.execute(&format!(
        "SET search_path = lemonwatch_data; PREPARE shift AS {statement}; {}",
        moves.concat()
    ));
    assert_eq!(rig.database.rows(rows), before);
    assert_eq!(history(&daemon, "a"), ["raised", "moved"]);
    assert_eq!(history(&daemon, "c"), ["raised", "dismissed", "moved"]);
    wait_eq(|| replay(&rig.flags), flag_set(["default a lemon", "default b lemon"]));
    let page = daemon.http.get("/unit?fleet=default&name=a").ok().body;
    assert!(page.contains("Moved from warranty rule"), "{page}");

    daemon.post_events(r#"{"unit": "d", "type": "usage", "age": 1}"#);
    wait_for_metric(&daemon, "flags_active", &[("kind", "lemon")], 2.0);
    let metrics = daemon.metrics();
    let alerts = |kind| {
        metrics.value("lemonwatch_flag_last_raised_timestamp_seconds", &[("kind", kind)]).is_some()
    };
    assert_eq!([alerts("warranty_rule"), alerts("lemon")], [true, false]);
}

#[test]
fn the_fixed_k_rule_replaces_a_unit_whose_kth_failure_comes_early() {
    // Table 3 of Wang, Kvam and Lu gives k = 4 here, and Gamma(4)'s 5% point over 2 is 0.68316.
    let (database, _, daemon) = http_daemon(
        "[defaults]
         model = { lambda_conforming = 2.0, lambda_nonconforming = 10.0, beta = 1.0, share = 0.05 }
         warranty = { horizon = 4.0, repair_cost = 1.0, replacement_cost = 24.0, policy = 'fixed_k' }",
    );
    let unit = |name: &str, fourth: f64| {
        [0.1, 0.2, 0.3, fourth].map(|age| json!({"unit": name, "age": age}))
    };
    daemon.post_events(lines(&[unit("early", 0.68), unit("late", 0.69)].concat()));
    let warranty = &settled(&daemon, &database, "default")["warranty"];
    assert_eq!(warranty["k"], 4);
    assert_near(&warranty["critical_age"], 0.68316, 1e-4);
    let flags = daemon.http.get_json("/v1/flags?kind=replace");
    assert_eq!(
        Vec::from_iter(flags["flags"].as_array().unwrap().iter().map(flag_name)),
        ["default early replace"]
    );
}

#[test]
fn a_calendar_fleet_raises_nothing_while_kafka_is_unread() {
    let database = Database::fresh();
    let nobody = format!("127.0.0.1:{}", crate::support::free_port());
    let settings =
        Settings::on(&database).with(TWO_REPAIRS).with("fleets.dated.clock = 'calendar'");
    let mut daemon =
        Daemon::listening(&settings.clone().set("kafka.brokers", nobody), |command| command);
    wait_for_unready(&daemon, "kafka");
    wait_for_metric(&daemon, "dependency_up", &[("dependency", "postgres")], 1.0);
    let dated = [("start", 1), ("failure", 2), ("failure", 3)]
        .map(|(kind, day)| json!({"fleet": "dated", "unit": "a", "type": kind, "time": format!("2024-01-0{day}")}));
    daemon.post_events(lines(&dated) + &two_failures("a"));
    settled(&daemon, &database, "dated");
    wait_eq(|| active_flags(&daemon), flag_set(["default a warranty_rule"]));
    assert!(daemon.terminate().success());
    let daemon = Daemon::start(&settings);
    wait_eq(|| active_flags(&daemon).len(), 2);
}
