//! Postgres and Kafka going away and coming back.

use super::*;
use crate::support::servers::{OwnServers, Server};

#[test]
fn outages_at_the_start_and_later_are_told_once_and_need_no_restart() {
    let servers = OwnServers::with(&[Server::Postgres, Server::Kafka]);
    let rig = Rig::on(servers.database(), &servers.kafka(), 1)
        .with("defaults.warranty_rules.twice.repairs = 2");
    rig.events.produce([failure(1)]);
    let kill_both = || [Server::Postgres, Server::Kafka].map(|server| servers.kill(server));
    kill_both();

    let mut daemon = Daemon::listening(&rig.settings, |command| command);
    assert!(wait_for_unready(&daemon, "postgres").contains("refused"));
    wait_for_unready(&daemon, "kafka");
    assert_eq!(daemon.http.get("/healthz").status, 200);
    assert_eq!(daemon.http.post("/v1/events", failure(2)).status, 503);
    wait_for_metric(&daemon, "dependency_up", &[], 0.0);

    // Without Kafka, HTTP still works and the flag waits in the outbox.
    servers.start(Server::Postgres);
    wait_for_metric(&daemon, "dependency_up", &[], 1.0);
    daemon.post_events(lines(&[failure(2), failure(3)]));
    wait_for_metric(&daemon, "outbox_messages", &[], 1.0);
    servers.start(Server::Kafka);
    daemon.wait_ready();
    rig.wait_for_events(3);
    wait_eq(|| replay(&rig.flags).len(), 1);

    // Its position is not confirmed while an event cannot be stored.
    servers.stop(Server::Postgres);
    wait_for_unready(&daemon, "postgres");
    rig.events.produce([failure(4)]);
    wait_for_metric(&daemon, "consumer_lag_messages", &[], 1.0);
    kill_both();
    wait_for_unready(&daemon, "kafka");
    let stopping = std::time::Instant::now();
    assert!(daemon.terminate().success());
    println!("with both down, it stopped in {:.1?}", stopping.elapsed());
    let log = daemon.log();
    let errors = |about: &str| {
        log.lines().filter(|line| line.contains("ERROR") && line.contains(about)).count()
    };
    assert_eq!(
        [errors("postgres is unavailable"), errors("kafka is unavailable"), errors("")],
        [2, 2, 4],
        "{log}"
    );
}
