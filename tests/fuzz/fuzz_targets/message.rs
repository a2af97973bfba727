//! A Kafka message, whose key follows the first `|`, and the same bytes as a request's body.
#![no_main]

use lemonwatch::internals::event::json::{self, Decoded, Mapping};
use lemonwatch_fuzz::check_round_trip;

fn check(payload: &[u8], key: Option<&[u8]>) {
    match json::decode(payload, key, &Mapping::default()) {
        Ok(Decoded::Event(event) | Decoded::Change(_, Some(event))) => check_round_trip(&event),
        Ok(Decoded::Change(_, None)) => {}
        // Postgres stores the reason as text, which cannot hold a NUL.
        Err(refusal) => assert!(!refusal.0.contains('\0'), "{refusal:?}"),
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |&byte| byte == b'|');
    check(parts.next().unwrap_or_default(), parts.next());
    json::split_request(input).into_iter().flatten().for_each(|event| check(event, None));
});
