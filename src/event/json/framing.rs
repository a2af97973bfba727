//! From a message's bytes to a JSON value, within the limits.

use serde_json::Value;

use crate::event::draft::Invalid;
use crate::event::limits;

pub const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The body behind Confluent's framing: byte 0 and a 4-byte schema id, or byte 1 and a 16-byte one.
fn framed_body(bytes: &[u8]) -> Option<&[u8]> {
    match bytes.first()? {
        0 => bytes.get(5..),
        1 => bytes.get(17..),
        _ => None,
    }
}

pub fn is_framed(bytes: &[u8]) -> bool {
    framed_body(bytes).is_some()
}

pub fn parse(bytes: &[u8]) -> Result<Value, Invalid> {
    if bytes.len() > limits::EVENT_BYTES {
        return Err(Invalid(format!(
            "the event has {} bytes, over the limit of 1 MiB",
            bytes.len()
        )));
    }
    let body = framed_body(bytes).unwrap_or(bytes);
    let body = body.strip_prefix(BYTE_ORDER_MARK).unwrap_or(body);
    if limits::too_deep(body) {
        return Err(Invalid(format!(
            "JSON is nested over the limit of {} levels",
            limits::JSON_DEPTH
        )));
    }
    serde_json::from_slice(body).map_err(|error| Invalid(why_not_json(bytes, body, &error)))
}

fn why_not_json(bytes: &[u8], body: &[u8], error: &serde_json::Error) -> String {
    let is_binary = || body.iter().any(|&byte| byte < b' ' && !byte.is_ascii_whitespace());
    let format = if body.trim_ascii_start().starts_with(b"{") {
        None
    } else if bytes.starts_with(b"Obj\x01") || bytes.starts_with(b"\xc3\x01") {
        Some("Avro")
    } else if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") {
        Some("UTF-16")
    } else if is_framed(bytes) {
        // Only the registry knows which of the two a schema id stands for.
        Some("Avro or Protobuf in Confluent framing")
    } else {
        is_binary().then_some("binary, such as Avro or Protobuf")
    };
    match format {
        Some(format) => format!("the message is {format}, which is not supported; send UTF-8 JSON"),
        None => format!("not valid JSON: {error}"),
    }
}
