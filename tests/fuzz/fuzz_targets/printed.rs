//! A table between bars or in columns of spaces.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    lemonwatch_fuzz::check_file(text.as_bytes(), 1);
});
