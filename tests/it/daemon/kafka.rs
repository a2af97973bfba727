//! Kafka as it is really run.

use std::time::Duration;

use rdkafka::producer::{BaseProducer, BaseRecord, Producer};
use rustix::process::Signal;
use sqlx::Connection;

use super::*;
use crate::support::kafka::Record;
use crate::support::servers::shared;
use crate::support::{block_on, unique_name};

#[test]
fn every_codec_is_read() {
    let rig = Rig::new();
    for codec in ["none", "gzip", "snappy", "lz4", "zstd"] {
        // librdkafka sends a batch plain unless compression shrinks it.
        let records = (0..200).map(|n| Record::new(failure(format!("{codec}{n}"))).in_partition(0));
        rig.events.produce_with(&[("compression.type", codec), ("linger.ms", "100")], records);
    }
    let _daemon = Daemon::start(&rig.settings);
    rig.wait_for_events(1000);
}

#[test]
fn transactions_and_tombstones_leave_no_lag() {
    let rig = Rig::new();
    let daemon = Daemon::start(&rig.settings);
    rig.events.produce_with(&[], [Record::default().keyed("gone").in_partition(1)]);
    let mut config = rig.events.kafka().client_config();
    let producer: BaseProducer =
        config.set("transactional.id", unique_name("tx")).create().unwrap();
    let patience = Duration::from_secs(60);
    producer.init_transactions(patience).unwrap();
    for (id, commit) in
        [("first", true), ("aborted", false), ("second", true), ("aborted last", false)]
    {
        producer.begin_transaction().unwrap();
        producer
            .send(BaseRecord::<str, str>::to(rig.events.name()).payload(&failure(id)).partition(0))
            .unwrap();
        producer.flush(patience).unwrap();
        if commit {
            producer.commit_transaction(patience)
        } else {
            producer.abort_transaction(patience)
        }
        .unwrap();
    }
    rig.wait_for_events(2);
    wait_for_metric(&daemon, "tombstones_total", &[], 1.0);
    // Two calm samples in a row, since the first may date from before the last marker.
    for _ in 0..2 {
        wait_for_metric(&daemon, "consumer_lag_messages", &[], 0.0);
        let beat = "SELECT heartbeat::text FROM lemonwatch_data.copies";
        let before = rig.database.column(beat);
        wait_eq(|| rig.database.column(beat) != before, true);
    }
    assert_eq!(daemon.metrics().value("lemonwatch_consumer_lag_messages", &[]), Some(0.0));
    assert_eq!(
        rig.database.column("SELECT id FROM lemonwatch.events ORDER BY id"),
        ["first", "second"]
    );
}

#[test]
fn without_ids_two_failures_at_one_age_count_and_redelivery_does_not() {
    let rig = Rig::new();
    rig.events.produce_with(&[], [(); 2].map(|()| Record::new(r#"{"age":5}"#).keyed("from-key")));
    for (group, outcome) in [("first", "stored"), ("second", "duplicate")] {
        let mut daemon =
            Daemon::start(&rig.settings.clone().set("kafka.group", unique_name(group)));
        wait_for_metric(&daemon, "events_total", &[("outcome", outcome)], 2.0);
        daemon.terminate();
    }
    assert_eq!(rig.database.column("SELECT unit FROM lemonwatch.events"), ["from-key"; 2]);
}

#[test]
fn topics_may_be_several_and_may_appear_late() {
    let rig = Rig::new().with("defaults.warranty_rules.any.repairs = 1");
    let (late, flags) = (rig.events.kafka().absent_topic(), rig.events.kafka().absent_topic());
    let settings = rig.settings.clone().set("kafka.topics", vec![rig.events.name(), late.name()]);
    let mut daemon = Daemon::start(&settings.set("kafka.flags_topic", flags.name()));
    daemon.wait_for_log("waiting for a topic to appear");
    rig.events.produce([failure("old")]);
    rig.wait_for_events(1);
    late.create(2);
    late.produce([failure("new")]);
    rig.wait_for_events(2);
    wait_eq(|| replay(&flags), flag_set(["default a warranty_rule"]));
}

#[test]
fn a_recreated_topic_is_read_from_its_start_even_once_it_is_longer() {
    for protocol in ["classic", "consumer"] {
        let rig = Rig::on(Database::fresh(), &Kafka::shared(), 1);
        let mut daemon =
            Daemon::start(&rig.settings.clone().set("kafka.properties.'group.protocol'", protocol));
        rig.events.produce((0..5).map(failure));
        rig.wait_for_events(5);
        wait_for_metric(&daemon, "consumer_lag_messages", &[], 0.0);
        // Frozen, it sees no moment at which the topic is missing or shorter.
        daemon.signal(Signal::STOP);
        rig.events.delete();
        rig.events.create(1);
        rig.events.produce((5..25).map(failure));
        daemon.signal(Signal::CONT);
        rig.wait_for_events(25);
    }
}

#[test]
fn copies_share_partitions_under_both_group_protocols() {
    for protocol in ["classic", "consumer"] {
        let rig = Rig::on(Database::fresh(), &Kafka::shared(), 4);
        let settings = rig.settings.clone().set("kafka.properties.'group.protocol'", protocol);
        let mut copies = [(); 2].map(|()| Daemon::start(&settings));
        copies
            .iter()
            .for_each(|copy| wait_for_metric(copy, "consumer_assigned_partitions", &[], 2.0));
        let spread =
            |ids: std::ops::Range<i32>| ids.map(|id| Record::new(failure(id)).in_partition(id % 4));
        rig.events.produce_with(&[], spread(0..8));
        rig.wait_for_events(8);
        assert!(copies[0].terminate().success());
        rig.events.produce_with(&[], spread(8..16));
        rig.wait_for_events(16);
        wait_for_metric(&copies[1], "events_total", &[], 12.0);
    }
}

fn secured(rig: &Rig, brokers: &str, properties: &[(&str, &str)]) -> Settings {
    let settings =
        rig.settings.clone().set("kafka.brokers", shared(brokers)).set("log.level", "debug");
    let with = |settings: Settings, (key, value): &(&str, &str)| {
        settings.set(&format!("kafka.properties.'{key}'"), *value)
    };
    [("ssl.ca.location", &*shared("TEST_CA_FILE"))].iter().chain(properties).fold(settings, with)
}

#[test]
fn tls_and_scram_work_and_their_refusals_are_named() {
    let (user, password) = (shared("TEST_KAFKA_SASL_USERNAME"), shared("TEST_KAFKA_SASL_PASSWORD"));
    let scram = |password| {
        vec![
            ("security.protocol", "SASL_SSL"),
            ("sasl.mechanism", "SCRAM-SHA-512"),
            ("sasl.username", &*user),
            ("sasl.password", password),
        ]
    };
    let (tls, other_authority) = (("security.protocol", "SSL"), shared("TEST_OTHER_CA_FILE"));
    for (brokers, properties) in
        [("TEST_KAFKA_SSL_BROKERS", vec![tls]), ("TEST_KAFKA_SASL_BROKERS", scram(&*password))]
    {
        let rig = Rig::new().with("defaults.warranty_rules.any.repairs = 1");
        let daemon = Daemon::start(&secured(&rig, brokers, &properties));
        rig.events.produce([failure(1)]);
        wait_eq(|| replay(&rig.flags).len(), 1);
        assert!(!daemon.log().contains(&password));
    }
    let rig = Rig::new();
    for (brokers, properties, expected) in [
        ("TEST_KAFKA_SSL_BROKERS", vec![tls, ("ssl.ca.location", &other_authority)], "certificate"),
        ("TEST_KAFKA_SASL_BROKERS", scram("wrong-hunter2"), "uthentication"),
    ] {
        let daemon = Daemon::listening(&secured(&rig, brokers, &properties), |command| command);
        let cause = wait_for_unready(&daemon, "kafka");
        assert!(cause.contains(expected), "{cause}");
        assert!(!(cause + &daemon.log()).contains("hunter2"));
    }
}

#[test]
fn a_spare_copy_and_missing_topics_hold_back_no_flag() {
    let rig = Rig::on(Database::fresh(), &Kafka::shared(), 1);
    let spare = rig.settings.clone().set("kafka.properties.'group.protocol'", "consumer");
    let absent = [(); 2].map(|()| rig.events.kafka().absent_topic().name().to_owned());
    let waiting = rig
        .settings
        .clone()
        .set("kafka.topics", absent.to_vec())
        .set("kafka.group", unique_name("waiting"));
    let _copies = [&spare, &spare, &waiting].map(Daemon::start);
    wait_eq(
        || {
            rig.database
                .value::<u32>("SELECT count(*) FROM lemonwatch_data.copies WHERE NOT behind")
        },
        3,
    );
}

#[test]
fn a_partition_that_was_paused_and_revoked_is_read_when_it_returns() {
    let rig = Rig::on(Database::fresh(), &Kafka::shared(), 2);
    let settings = rig.settings.clone().set("log.level", "debug");
    let mut first = Daemon::start(&settings);
    wait_for_metric(&first, "consumer_assigned_partitions", &[], 2.0);
    let mut blocker = block_on(sqlx::PgConnection::connect_with(&rig.database.options())).unwrap();
    block_on(sqlx::raw_sql("BEGIN; LOCK lemonwatch_data.events").execute(&mut blocker)).unwrap();
    let heavy =
        |id| json!({"unit": "a", "age": 1, "id": id, "padding": "x".repeat(900_000)}).to_string();
    rig.events.produce_with(&[], (0..24).map(|id| Record::new(heavy(id)).in_partition(id % 2)));
    first.wait_for_log("pausing");

    let mut second = Daemon::start(&settings);
    wait_for_metric(&first, "consumer_assigned_partitions", &[], 1.0);
    block_on(blocker.close()).unwrap();
    rig.wait_for_events(24);
    second.terminate();
    rig.events.produce_with(&[], (24..26).map(|id| Record::new(failure(id)).in_partition(id % 2)));
    rig.wait_for_events(26);
}
