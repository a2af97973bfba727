//! Any file. Its first byte chooses the options.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let [switches, file @ ..] = input {
        lemonwatch_fuzz::check_file(file, *switches);
    }
});
