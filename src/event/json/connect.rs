//! Kafka Connect's `schema` and `payload` wrapper, and the logical types that its schema declares.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Number, Value};

use crate::event::time::TimeUnit;

/// The payload, with decimals as numbers and times as text, and whether there was a wrapper.
pub fn unwrap(value: Value) -> (Value, bool) {
    match value {
        Value::Object(mut wrapper)
            if wrapper.len() == 2
                && wrapper.contains_key("schema")
                && wrapper.contains_key("payload") =>
        {
            let mut payload = wrapper["payload"].take();
            resolve(&mut payload, &wrapper["schema"]);
            (payload, true)
        }
        other => (other, false),
    }
}

/// A value that does not fit its declared type is left as it is, for the field's reader to refuse.
fn resolve(value: &mut Value, schema: &Value) {
    if let Some(plain) = schema["name"].as_str().and_then(|name| logical(name, value, schema)) {
        *value = plain;
        return;
    }
    for field in schema["fields"].as_array().into_iter().flatten() {
        if let Some(inner) = field["field"].as_str().and_then(|name| value.get_mut(name)) {
            resolve(inner, field);
        }
    }
}

fn logical(name: &str, value: &Value, schema: &Value) -> Option<Value> {
    let unit = match name {
        "org.apache.kafka.connect.data.Decimal" => {
            return decimal(value, schema["parameters"]["scale"].as_str()?.parse().ok()?);
        }
        "io.debezium.data.VariableScaleDecimal" => {
            return decimal(&value["value"], value["scale"].as_i64()?);
        }
        "org.apache.kafka.connect.data.Date" | "io.debezium.time.Date" => TimeUnit::Days,
        "org.apache.kafka.connect.data.Timestamp" | "io.debezium.time.Timestamp" => {
            TimeUnit::Milliseconds
        }
        "io.debezium.time.MicroTimestamp" => TimeUnit::Microseconds,
        "io.debezium.time.NanoTimestamp" => TimeUnit::Nanoseconds,
        _ => return None,
    };
    Some(unit.since_1970(value.as_f64()?)?.to_string().into())
}

/// Base64 of a big-endian two's-complement integer, which is the number times ten to the `scale`.
fn decimal(encoded: &Value, scale: i64) -> Option<Value> {
    let bytes = STANDARD.decode(encoded.as_str()?).ok()?;
    let mut wide = [if *bytes.first()? < 0x80 { 0 } else { 0xff }; 16];
    wide[16usize.checked_sub(bytes.len())?..].copy_from_slice(&bytes);
    let unscaled = i128::from_be_bytes(wide);
    if scale == 0 {
        // Text keeps every digit of a key that is too long for a double.
        return Some(unscaled.to_string().into());
    }
    let number = format!("{unscaled}e{}", scale.checked_neg()?).parse().ok()?;
    Number::from_f64(number).map(Value::Number)
}
