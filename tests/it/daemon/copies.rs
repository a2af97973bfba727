//! Several copies on one database.

use rustix::process::Signal;
use sqlx::Connection;

use super::*;
use crate::support::block_on;

fn one_failure_each(fleets: u32, unit: &str) -> String {
    lines(&Vec::from_iter((0..fleets).map(|fleet| json!({"fleet": fleet, "unit": unit, "age": 1}))))
}

#[test]
fn copies_share_fleets_and_take_over_from_the_frozen_and_the_dead() {
    let (database, settings, mut first) = http_daemon("defaults.warranty_rules.any.repairs = 1");
    first.post_events(one_failure_each(4, "a"));
    wait_for_metric(&first, "fleet_units", &[], 4.0);
    let mut second = Daemon::start(&settings);
    for copy in [&first, &second] {
        wait_for_metric(copy, "flags_active", &[], 2.0);
        assert_eq!(active_flags(copy).len(), 4);
    }

    first.signal(Signal::STOP);
    second.post_events(one_failure_each(4, "b"));
    wait_for_metric(&second, "flags_active", &[], 8.0);
    first.signal(Signal::CONT);
    first.wait_for_log("lost its fleets");
    wait_for_metric(&first, "flags_active", &[], 4.0);
    second.kill();
    wait_for_metric(&first, "flags_active", &[], 8.0);
    assert_eq!(database.value::<u32>("SELECT count(*) FROM lemonwatch.flag_history"), 8);
}

#[test]
fn an_owner_whose_claim_has_passed_on_cannot_write() {
    let (database, _, daemon) = http_daemon("defaults.warranty_rules.any.repairs = 1");
    daemon.post_events(one_failure_each(1, "a"));
    let before = settled(&daemon, &database, "0");
    // As if the fleet had been claimed anew between the owner's reading and its writing.
    database.execute("UPDATE lemonwatch_data.owners SET epoch = epoch + 1");
    let refits = || daemon.metrics().value("lemonwatch_refit_duration_seconds_count", &[]).unwrap();
    let refits_before = refits();
    daemon.post_events(one_failure_each(1, "b"));
    wait_eq(|| refits() >= refits_before + 2.0, true);
    assert_eq!(daemon.http.get_json("/v1/fleets/0")["refitted_at"], before["refitted_at"]);
    assert_eq!(active_flags(&daemon), flag_set(["0 a warranty_rule"]));
}

#[test]
fn a_session_frozen_in_the_middle_of_a_copy_is_ended() {
    let (database, _, daemon) = http_daemon("");
    daemon.post_events(failure(1));
    let mut frozen = block_on(sqlx::PgConnection::connect_with(
        &database.options().application_name("lemonwatch"),
    ))
    .unwrap();
    let _unfinished = block_on(async {
        sqlx::raw_sql("BEGIN; SELECT FROM lemonwatch_data.fleets FOR NO KEY UPDATE")
            .execute(&mut frozen)
            .await?;
        frozen.copy_in_raw("COPY lemonwatch_data.events FROM STDIN").await
    })
    .unwrap();
    assert_eq!(daemon.post_events(failure(2))["stored"], 1);
}
