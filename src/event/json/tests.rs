use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::event::{Kind, field};
use crate::testing::seeded;

fn event_in(payload: &[u8], key: Option<&[u8]>, mapping: &str) -> Result<Event, String> {
    match decode(payload, key, &toml::from_str(mapping).unwrap()) {
        Ok(Decoded::Event(event) | Decoded::Change(_, Some(event))) => Ok(event),
        Ok(other) => panic!("no event in {other:?}"),
        Err(invalid) => Err(invalid.0),
    }
}

fn plain(payload: &str) -> Result<Event, String> {
    event_in(payload.as_bytes(), None, "")
}

#[test]
fn reads_every_field_and_writes_it_back() {
    let sent = json!({"fleet": "copiers", "unit": "6", "type": "failure", "age": 452.5,
        "time": "2024-05-17T09:30:00Z", "id": "wo-1", "count": 2, "mode": "fuser", "cost": 120.0,
        "downtime_hours": 3.0});
    assert_eq!(serde_json::to_value(plain(&sent.to_string()).unwrap()).unwrap(), sent);
}

#[test]
fn spellings_of_one_event_are_equal() {
    let clean = plain(r#"{"unit":"6","age":452,"time":"2024-05-17T00:00:00Z"}"#).unwrap();
    for spelling in [
        r#"{"unit":6,"age":"452","time":"2024-05-17","count":1,"colour":[1]}"#,
        r#"{"unit":6.0,"age":4.52e2,"time":"2024-05-17 02:00+02:00","type":"FAILURE","id":null}"#,
        "\u{feff}{\"fleet\":\"\",\"unit\":\" 6 \",\"age\":452,\"time\":\"2024-05-17T00:00\"}",
        "\0\0\0\0\x07{\"unit\":\"6\",\"age\":452,\"time\":\"2024-05-17\"}",
    ] {
        assert!(plain(spelling).unwrap().has_content_of(&clean), "{spelling}");
    }
}

#[test]
fn a_time_keeps_its_offset_through_json() {
    let event = plain(r#"{"unit":"6","time":"2024-05-17T00:00-03:30","cost":2}"#).unwrap();
    assert_eq!(event.offset, -210);
    assert_eq!(plain(str::from_utf8(&event.to_json().unwrap()).unwrap()), Ok(event));
}

#[test]
fn a_refusal_names_the_field_or_the_limit() {
    let long = format!(r#"{{"unit":"{}"}}"#, "x".repeat(257));
    let deep = |levels| format!(r#"{{"unit":1,"x":{}{}}}"#, "[".repeat(levels), "]".repeat(levels));
    let large = format!(r#"{{"unit":1,"x":"{}"}}"#, "x".repeat(1 << 20));
    assert!(plain(&deep(63)).is_ok());
    for (payload, reason) in [
        (r#"{"age":1}"#, "unit is missing"),
        (r#"{"unit":1,"age":"12 km"}"#, r#"age "12 km" is not a number"#),
        (r#"{"unit":1,"age":"NaN"}"#, "age is not a finite number"),
        (r#"{"unit":1,"age":-1}"#, "age -1.0 is negative"),
        (r#"{"unit":1.5}"#, "unit 1.5 is not a string or an integer"),
        (r#"{"unit":"a\u0000"}"#, "NUL"),
        (r#"{"unit":1,"type":"repair"}"#, r#"type "repair" is not one of"#),
        (r#"{"unit":1,"count":10001}"#, "limit of 10000"),
        (r#"{"unit":1,"count":0}"#, "count 0 is not"),
        (r#"{"unit":1,"time":"01/02/2024"}"#, "ISO 8601"),
        (r#"{"unit":1,"time":1715938200}"#, "time_unit"),
        (r#"{"type":"retract"}"#, "target is missing"),
        ("[1]", "a JSON object"),
        ("{oops", "not valid JSON"),
        ("\0\0\0\0\x07\x02\x36", "Avro or Protobuf"),
        ("Obj\x01\x04", "is Avro,"),
        (&long, "unit has 257 bytes, over the limit of 256"),
        (&deep(64), "limit of 64 levels"),
        (&large, "limit of 1 MiB"),
    ] {
        let refusal = plain(payload).unwrap_err();
        assert!(refusal.contains(reason), "{refusal}");
    }
}

#[test]
fn the_key_stands_in_for_a_missing_unit() {
    let unit = |payload: &str, key: &str| {
        event_in(payload.as_bytes(), Some(key.as_bytes()), "").map(|e| e.unit)
    };
    assert_eq!(unit(r#"{"age":1}"#, "007").unwrap(), "007");
    assert_eq!(unit(r#"{"age":1,"unit":"a"}"#, "b").unwrap(), "a");
    let wrapped = r#"{"schema":null,"payload":{"age":1}}"#;
    assert_eq!(unit(wrapped, r#"{"schema":{"type":"string"},"payload":"t-1"}"#).unwrap(), "t-1");
    assert!(unit(r#"{"age":1}"#, r#"{"id":5}"#).unwrap_err().contains("unit is missing"));
}

#[test]
fn a_broken_value_is_refused_under_an_unknown_key_too() {
    for value in [r#""\ud83d""#, "1e999"] {
        assert!(plain(&format!(r#"{{"unit":"a","age":1,"note":{value}}}"#)).is_err(), "{value}");
    }
}

#[test]
fn a_connect_schema_settles_decimals_and_dates() {
    // 0x00b0c2 is 45,250, and day 19,860 is 17 May 2024.
    let message = json!({
        "schema": {"type": "struct", "fields": [{"field": "after", "type": "struct", "fields": [
            {"field": "km", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}},
            {"field": "day", "name": "io.debezium.time.Date"}]}]},
        "payload": {"op": "c", "before": null,
            "after": {"id": 9, "truck": {"vin": "V1"}, "km": "ALDC", "day": 19860, "type": "R"}}});
    let mapping = "default_fleet = 'trucks'\ntypes.r = 'usage'\n\
        fields = { unit = 'truck.vin', age = 'km', time = 'day' }";
    let event = event_in(message.to_string().as_bytes(), None, mapping).unwrap();
    assert_eq!((&*event.fleet, &*event.unit, event.kind), ("trucks", "V1", Kind::Usage));
    assert_eq!((event.age, event.time), (Some(452.5), "2024-05-17T00:00Z".parse().ok()));
}

#[test]
fn a_delete_with_only_its_key_names_the_row_that_was_created() {
    let change =
        |message: Value| match decode(message.to_string().as_bytes(), None, &Mapping::default()) {
            Ok(Decoded::Change(change, event)) => (change.row, event.is_some()),
            other => panic!("{other:?}"),
        };
    let created = change(json!({"op": "c", "after": {"id": 9, "fleet": "f", "unit": 1, "age": 2}}));
    let deleted = change(json!({"op": "d", "before": {"id": 9, "fleet": "", "unit": null}}));
    assert_eq!((created.0, created.1, deleted.1), (deleted.0, true, false));
}

#[test]
fn a_request_is_an_object_an_array_or_lines() {
    let split = |body: &'static str| {
        split_request(body.as_bytes())
            .map(|parts| parts.map(|p| str::from_utf8(p).unwrap()).collect::<Vec<_>>())
    };
    assert_eq!(split("{\n\"a\": 1\n}\n").unwrap(), ["{\n\"a\": 1\n}"]);
    assert_eq!(
        split("[ {\"a\":[1]} ,7,null, \"]\"\n]").unwrap(),
        ["{\"a\":[1]}", "7", "null", "\"]\""]
    );
    assert_eq!(split("[ ]").unwrap(), [""; 0]);
    assert_eq!(split("oops\r\n\r\n{}\n").unwrap(), ["oops", "{}"]);
    assert!(split("[{},\n{]").unwrap_err().0.contains("line 2"));
    assert!(split("unit,age\n1,2").unwrap_err().0.contains("not JSON"));
}

fn any_json() -> impl Strategy<Value = Value> {
    let word =
        "unit|age|time|type|id|count|op|c|u|d|before|after|source|schema|payload|fields|field|name";
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<f64>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        word.prop_map(Value::from),
        ".{0,8}".prop_map(Value::from),
    ];
    leaf.prop_recursive(4, 40, 6, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            prop::collection::vec((word, inner), 0..6).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn the_short_cut_reads_a_message_as_the_full_decoder_does(
        others in prop::collection::vec(
            (prop::sample::select(&field::Field::ALL[..]), any_json()), 0..3
        ),
        mut message in prop_oneof![Just(json!({})), any_json()],
    ) {
        if let Some(record) = message.as_object_mut() {
            record.entry("age").or_insert(json!(1));
            record.extend(others.into_iter().map(|(field, value)| (field.name().into(), value)));
        }
        // A leading space turns the short cut off.
        let read = |text: String| decode(text.as_bytes(), Some(b"7"), &Mapping::default());
        prop_assert_eq!(read(message.to_string()), read(format!(" {message}")));
    }

    #[test]
    fn any_message_is_refused_with_a_reason_or_survives_a_round_trip(
        payload in prop_oneof![any_json().prop_map(|v| v.to_string().into_bytes()), any::<Vec<u8>>()],
        key in any::<Option<Vec<u8>>>(),
    ) {
        match decode(&payload, key.as_deref(), &Mapping::default()) {
            Ok(Decoded::Event(event) | Decoded::Change(_, Some(event))) => {
                prop_assert_eq!(plain(&serde_json::to_string(&event).unwrap()), Ok(event));
            }
            Ok(Decoded::Change(change, None)) => prop_assert!(!change.row.is_empty()),
            Err(invalid) => prop_assert!(!invalid.0.is_empty() && !invalid.0.contains('\0')),
        }
    }
}
