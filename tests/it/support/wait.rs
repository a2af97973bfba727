//! Waiting on conditions.

use std::fmt::Debug;
use std::thread::sleep;
use std::time::{Duration, Instant};

/// Generous, because it is spent only when a test fails.
pub const PATIENCE: Duration = Duration::from_secs(90);

/// Waits until `probe` gives a value.
#[track_caller]
pub fn wait_for<T>(what: &str, probe: impl FnMut() -> Option<T>) -> T {
    wait_for_within(PATIENCE, what, probe)
}

#[track_caller]
pub fn wait_for_within<T>(limit: Duration, what: &str, probe: impl FnMut() -> Option<T>) -> T {
    let Some(value) = poll(limit, probe) else { panic!("waited {limit:?} for {what}") };
    value
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// Waits until `probe` gives `expected`, and shows its last answer if it never does.
#[track_caller]
pub fn wait_eq<T: Debug + PartialEq<E>, E: Debug>(mut probe: impl FnMut() -> T, expected: E) {
    if poll(PATIENCE, || (probe() == expected).then_some(())).is_none() {
        assert_eq!(probe(), expected, "after {PATIENCE:?}");
    }
}

fn poll<T>(limit: Duration, mut probe: impl FnMut() -> Option<T>) -> Option<T> {
    let began = Instant::now();
    loop {
        let answer = probe();
        if answer.is_some() || began.elapsed() > limit {
            return answer;
        }
        sleep((began.elapsed() / 10).clamp(Duration::from_millis(5), Duration::from_millis(200)));
    }
}
