//! Turns the failure of another crate's decoder into a refusal.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::event::draft::Invalid;
use crate::event::limits::quoted;

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

pub fn damaged(format: &str, cause: impl Display) -> Invalid {
    let cause = quoted(&cause.to_string());
    Invalid(format!("the {format} file is damaged or cut short: {cause}; export or copy it again"))
}

/// Runs a decoder that may panic on a damaged file. Panics elsewhere are reported as ever.
pub fn caught<T>(format: &str, decode: impl FnOnce() -> Result<T, Invalid>) -> Result<T, Invalid> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                report(panic);
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_GUARDED.set(was_guarded);
    result.unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let cause = text.or_else(|| payload.downcast_ref::<&str>().copied());
        Err(damaged(format, cause.unwrap_or("its decoder stopped")))
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_panic_becomes_a_refusal() {
        let refusal = super::caught::<()>("xls", || panic!("index {} is out", 7)).unwrap_err();
        assert!(refusal.0.contains("xls file is damaged") && refusal.0.contains("index 7 is out"));
    }
}
