//! Postgres as it is really run, and databases of other versions.

use super::*;
use crate::support::pgbouncer::PgBouncer;
use crate::support::servers::shared;

#[test]
fn tls_verifies_the_authority_and_the_name() {
    let database = Database::fresh();
    let verified = |url: &str, authority: &str| {
        Settings::default().set(
            "database.url",
            format!("{url}?sslmode=verify-full&sslrootcert={}", shared(authority)),
        )
    };
    let daemon = Daemon::start(&verified(&database.url(), "TEST_CA_FILE"));
    assert_eq!(daemon.post_events(failure(1))["stored"], 1);
    let encrypted = "SELECT DISTINCT ssl::text FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
        WHERE datname = current_database() AND application_name LIKE 'lemonwatch%'";
    assert_eq!(database.column(encrypted), ["true"]);
    for settings in [
        verified(&database.url(), "TEST_OTHER_CA_FILE"),
        verified(&database.url().replace("127.0.0.1", "localhost"), "TEST_CA_FILE"),
    ] {
        let cause = wait_for_unready(&Daemon::listening(&settings, |command| command), "postgres");
        assert!(cause.contains("certificate verify failed"), "{cause}");
    }
}

#[test]
fn two_copies_work_behind_pgbouncer_in_transaction_mode() {
    let database = Database::fresh();
    let pooler = PgBouncer::in_front_of(&database);
    let settings = Settings::default()
        .set("database.url", pooler.url())
        .with("defaults.lemon.rule = 'posterior'");
    let mut copies = [(); 2].map(|()| Daemon::listening(&settings, |command| command));
    copies.iter_mut().for_each(Daemon::wait_ready);
    for (turn, events) in paper("copiers").chunks(10).enumerate() {
        copies[turn % 2].post_events(lines(events));
    }
    assert_near(&detailed(&copies[0], &database, "copiers")["mixture"]["share"], 0.143905, 1e-5);
    assert_eq!(active_flags(&copies[1]).len(), 3);
    assert!(command(&settings, &["rebuild", "--check"]).contains("0 differed"));
    copies.iter().for_each(|copy| assert!(!copy.log().contains("ERROR"), "{}", copy.log()));
}

#[test]
fn a_newer_schema_stops_a_running_copy_and_refuses_a_new_one() {
    let (database, settings, running) = http_daemon("");
    database.execute(
        "INSERT INTO lemonwatch_data._sqlx_migrations (version, description, success, checksum, execution_time)
         VALUES (9999, 'from the future', true, '', 0)",
    );
    for mut daemon in [running, Daemon::listening(&settings, |command| command)] {
        assert_eq!(daemon.wait_for_exit().code(), Some(1));
        assert!(
            daemon.log().contains("schema version 9999, written by a newer lemonwatch"),
            "{}",
            daemon.log()
        );
    }
}

/// The dump never changes. It is what a user of format 1 has, and every version must open it.
#[test]
fn a_database_of_format_1_opens_whole() {
    let fixture = |name: &str| {
        std::fs::read_to_string(project_file(&format!("tests/fixtures/format-1/{name}"))).unwrap()
    };
    let database = Database::fresh();
    database.execute(&fixture("dump.sql"));
    let settings = Settings::on(&database).with(&fixture("settings.toml"));
    let daemon = Daemon::start(&settings);
    wait_for_metric(&daemon, "fleet_units", &[], 22.0);
    assert!(command(&settings, &["rebuild", "--check"]).contains("0 differed"));

    // The same keys are made from the same events, whether or not they have ids.
    let receipt = daemon.post_events(fixture("events.jsonl"));
    assert_eq!((&receipt["stored"], &receipt["rejected_count"]), (&json!(0), &json!(1)));
    assert_eq!(database.value::<u32>("SELECT count(*) FROM lemonwatch.rejected"), 1);
    assert_near(&detailed(&daemon, &database, "copiers")["mixture"]["share"], 0.143905, 1e-5);
    assert_eq!(settled(&daemon, &database, "vans")["failure_count"], 6);
    let flags = "SELECT concat_ws(' ', unit, status, note) FROM lemonwatch.flags WHERE fleet = 'copiers' ORDER BY unit";
    assert_eq!(database.column(flags), ["16 acknowledged on order", "6 open"]);
    assert_eq!(daemon.http.get_json("/v1/flags?status=dismissed")["flags"][0]["note"], "sold");
    assert_eq!(database.value::<u32>("SELECT count(*) FROM lemonwatch.flag_history"), 5);

    // Its reports have no codes, and are written anew though no event has come.
    let first_code = |fleet| {
        let report = daemon.http.get_json(&format!("/v1/fleets/{fleet}"));
        report["warning_details"][0]["code"].clone()
    };
    wait_eq(|| first_code("copiers"), json!("poor_fit"));
}

/// A copy of the old version may write one last summary before it sees the new schema.
#[test]
fn summaries_of_format_1_are_read_from_the_events_until_they_are_converted() {
    let (database, settings, mut daemon) = http_daemon("defaults.lemon.rule = 'posterior'");
    daemon.post_events(lines(&paper("copiers")));
    detailed(&daemon, &database, "copiers");
    let reads = |daemon: &Daemon| {
        ["/units", "/units?order=rate_ratio", "/units/6", "?confidence=0.9"].map(|path| {
            let mut answer = daemon.http.get_json(&format!("/v1/fleets/copiers{path}"));
            answer["refitted_at"].take();
            answer
        })
    };
    let before = reads(&daemon);
    database.execute("UPDATE lemonwatch_data.units SET summary = '\\x0105' WHERE name <> '16'");
    assert_eq!(reads(&daemon), before);
    assert!(command(&settings, &["rebuild", "--check"]).contains("0 differed"));

    let old = "SELECT count(*) FROM lemonwatch_data.units WHERE get_byte(summary, 0) = 1";
    daemon.post_events(r#"{"fleet": "copiers", "unit": "6", "type": "usage", "age": 1}"#);
    assert_eq!(database.value::<u32>(old), 18);
    daemon.terminate();
    let copies = [(); 2].map(|()| Daemon::start(&settings));
    wait_eq(|| database.value::<u32>(old), 0);
    assert_near(&detailed(&copies[0], &database, "copiers")["mixture"]["share"], 0.143905, 1e-5);
    assert_eq!(database.column("SELECT state FROM lemonwatch.flag_history"), ["raised"; 3]);
}
