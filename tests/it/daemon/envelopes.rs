//! Connect, Debezium and Confluent messages, through Kafka.

use super::*;
use crate::support::kafka::Record;
use crate::support::unique_name;

const MAPPING: &str = "[kafka.mapping]
    fields = { fleet = 'depot', unit = 'vin', age = 'km', id = 'order_no', type = 'job' }
    types = { repair = 'failure', inspection = 'usage' }";

fn row(order: u32, depot: &str, vin: &str, km: u32) -> Value {
    json!({"order_no": order, "depot": depot, "vin": vin, "km": km, "job": "REPAIR"})
}

/// A change as the Postgres connector writes it by default: `before` holds at most the key.
fn change(table: &str, lsn: u32, op: &str, order: u32, after: Value) -> Record {
    let before = (op == "d").then(|| json!({"order_no": order, "depot": "", "vin": null, "km": 0}));
    let source = json!({"db": "erp", "table": table, "ts_ms": 1_700_000_000_000u64, "lsn": lsn});
    let payload = json!({"before": before, "after": after, "op": op, "source": source});
    Record::new(json!({"schema": {"type": "struct"}, "payload": payload}).to_string())
        .keyed(json!({"order_no": order}).to_string())
}

fn stored(rig: &Rig) -> Vec<String> {
    rig.database
        .column("SELECT concat_ws(' ', id, fleet, unit, age) FROM lemonwatch.events ORDER BY id")
}

#[test]
fn a_debezium_update_corrects_and_a_delete_retracts() {
    let rig = Rig::new().with(MAPPING);
    let changes = [
        change("orders", 1, "r", 1, row(1, "north", "A", 100)),
        change("orders", 2, "r", 1, row(1, "north", "A", 100)),
        change("orders", 3, "c", 2, row(2, "north", "A", 200)),
        change("orders", 4, "c", 3, row(3, "north", "B", 300)),
        change("orders", 5, "u", 1, row(1, "north", "A", 150)),
        change("orders", 6, "u", 3, row(3, "south", "C", 300)),
        change("orders", 7, "d", 2, Value::Null),
        change("orders", 8, "c", 4, row(4, "north", "A", 400)),
        change("orders", 9, "d", 4, Value::Null),
        change("orders", 10, "c", 4, row(4, "north", "A", 450)),
    ];
    let expected = ["1 north A 150", "3 south C 300", "4 north A 450"];
    let mut daemon = Daemon::start(&rig.settings);
    for (sent, change) in (1..).zip(&changes) {
        rig.events.produce_with(&[], [change.clone()]);
        wait_for_metric(&daemon, "events_total", &[], sent.into());
    }
    assert_eq!(stored(&rig), expected);
    let north = settled(&daemon, &rig.database, "north");
    assert_eq!((&north["unit_count"], &north["failure_count"]), (&json!(1), &json!(2)));

    // A restarted connector sends old changes again, at new offsets.
    rig.events.produce_with(&[], changes[..4].to_vec());
    wait_for_metric(&daemon, "events_total", &[("outcome", "duplicate")], 5.0);
    assert_eq!(stored(&rig), expected);
    assert!(command(&rig.settings, &["rebuild", "--check"]).contains("0 differed"));
    daemon.terminate();

    // All of it in one batch, into an empty database.
    let again = Rig { database: Database::fresh(), ..rig };
    let settings = again
        .settings
        .clone()
        .set("database.url", again.database.url())
        .set("kafka.group", unique_name("again"));
    wait_for_metric(&Daemon::start(&settings), "events_total", &[], 14.0);
    assert_eq!(stored(&again), expected);
}

#[test]
fn a_row_may_correct_an_imported_event_but_not_another_tables() {
    let rig = Rig::new().with(MAPPING);
    let daemon = Daemon::start(&rig.settings);
    daemon.post_events(r#"{"fleet":"north","unit":"A","age":90,"id":1}"#);
    let changes = [
        change("orders", 1, "u", 1, row(1, "north", "A", 100)),
        change("visits", 2, "u", 1, row(1, "north", "B", 7)),
    ];
    rig.events.produce_with(&[], changes);
    wait_for_metric(&daemon, "events_total", &[("outcome", "rejected")], 1.0);
    assert_eq!(stored(&rig), ["1 north A 100"]);
}

#[test]
fn framed_json_is_read_and_binary_formats_are_named() {
    let rig = Rig::new().with(MAPPING);
    let daemon = Daemon::start(&rig.settings);
    let framed = |header: &[u8], body: &[u8]| Record::new([header, body].concat()).in_partition(0);
    let (by_id, by_guid) = ([0, 0, 0, 0, 7], [1; 17]);
    let large = json!({"vin": "A", "km": 1, "padding": "x".repeat(2 << 20)}).to_string();
    rig.events.produce_with(
        &[],
        [
            framed(&by_id, b"\x02A\xc8\x01"),
            framed(&by_id, b"\0\x0a\x01A\x10\x64"),
            framed(&[], large.as_bytes()),
            framed(&by_id, row(1, "north", "A", 1).to_string().as_bytes()),
            framed(&by_guid, row(2, "north", "A", 2).to_string().as_bytes()),
        ],
    );
    wait_eq(|| stored(&rig), ["1 north A 1", "2 north A 2"]);
    let rejected = &daemon.http.get_json("/v1/rejected")["rejected"];
    for (place, reason) in ["limit of 1 MiB", "Protobuf", "Avro"].into_iter().enumerate() {
        assert!(rejected[place]["reason"].as_str().unwrap().contains(reason), "{rejected}");
        assert_eq!(rejected[place]["origin"]["offset"], 2 - place);
    }
    assert_eq!(
        daemon.http.get_json(&format!("/v1/rejected/{}", rejected[0]["id"]))["payload"],
        large
    );
}
