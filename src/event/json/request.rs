//! A request's body, split into its events.

use serde_json::value::RawValue;

use super::framing::BYTE_ORDER_MARK;
use crate::event::draft::Invalid;

/// Each event's bytes, from an object, an array or JSON Lines, in which a bad line spoils no other.
pub fn split_request(body: &[u8]) -> Result<Box<dyn Iterator<Item = &[u8]> + Send + '_>, Invalid> {
    let body = body.strip_prefix(BYTE_ORDER_MARK).unwrap_or(body).trim_ascii();
    if body.is_empty() {
        return Err(Invalid("the body is empty; send an object, an array or JSON Lines".into()));
    }
    if body.starts_with(b"\xff\xfe") || body.starts_with(b"\xfe\xff") {
        return Err(Invalid(
            "the body is UTF-16; send UTF-8, or load it with `lemonwatch import`".into(),
        ));
    }
    let whole = serde_json::from_slice::<&RawValue>(body);
    let lines = body.split(|&byte| byte == b'\n' || byte == b'\r').map(<[u8]>::trim_ascii);
    let lines = lines.filter(|line| !line.is_empty());
    let has_event_line = || {
        let is_object =
            |line: &[u8]| serde_json::from_slice::<&RawValue>(line).is_ok() && line[0] == b'{';
        lines.clone().any(is_object)
    };
    match whole {
        Ok(_) if body[0] == b'[' => Ok(Box::new(elements(&body[1..]))),
        Ok(_) => Ok(Box::new(std::iter::once(body))),
        Err(error) if body[0] == b'[' || (lines.clone().nth(1).is_some() && !has_event_line()) => {
            Err(Invalid(format!("the body is not JSON or JSON Lines: {error}")))
        }
        Err(_) => Ok(Box::new(lines)),
    }
}

/// The elements of a valid array, from just after its bracket, found one at a time to spare memory.
fn elements(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let mut values = serde_json::Deserializer::from_slice(rest).into_iter::<&RawValue>();
        let element = values.next()?.ok()?;
        rest = rest[values.byte_offset()..].trim_ascii_start().get(1..)?;
        Some(element.get().as_bytes())
    })
}
