//! gzip, zstd and zip, with whatever they hold.
#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    if let [0x1f, 0x8b, ..] | [0x28, 0xb5, ..] | [b'P', b'K', ..] = file {
        lemonwatch_fuzz::check_file(file, 1);
    }
});
