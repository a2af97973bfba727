//! The records of an xls workbook, in a sound container.
#![no_main]

use std::io::{self, Cursor, Write};

fn workbook(records: &[u8]) -> io::Result<Vec<u8>> {
    let mut file =
        cfb::CompoundFile::create_with_version(cfb::Version::V3, Cursor::new(Vec::new()))?;
    file.create_stream("Workbook")?.write_all(records)?;
    file.flush()?;
    Ok(file.into_inner().into_inner())
}

libfuzzer_sys::fuzz_target!(|records: &[u8]| {
    lemonwatch_fuzz::check_file(&workbook(records).expect("writing to memory succeeds"), 1);
});
