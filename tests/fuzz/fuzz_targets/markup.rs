//! HTML, Excel 2003's XML and OpenDocument's, which is also the content of an ods file.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    if text.starts_with(b"<") {
        lemonwatch_fuzz::check_file(text, 1);
    }
});
