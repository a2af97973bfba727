//! What lies between the marks at the two ends of a Parquet file.
#![no_main]

libfuzzer_sys::fuzz_target!(|inside: &[u8]| {
    lemonwatch_fuzz::check_file(&[b"PAR1", inside, b"PAR1"].concat(), 1);
});
