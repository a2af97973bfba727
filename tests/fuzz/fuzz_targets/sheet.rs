//! A sheet's XML in a sound workbook, as an archive's checksums stop nearly every other change.
#![no_main]

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const PARTS: [(&str, &str); 5] = [
    (
        "_rels/.rels",
        r#"<Relationships><Relationship Id="a" Target="xl/workbook.xml" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>"#,
    ),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships><Relationship Id="a" Target="worksheets/1.xml" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/></Relationships>"#,
    ),
    ("xl/workbook.xml", r#"<workbook><sheets><sheet name="1" r:id="a"/></sheets></workbook>"#),
    (
        "xl/sharedStrings.xml",
        "<sst><si><t>unit</t></si><si><t>age</t></si><si><t>date</t></si></sst>",
    ),
    (
        "xl/styles.xml",
        r#"<styleSheet><cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="46"/></cellXfs></styleSheet>"#,
    ),
];

fn workbook(sheet: &[u8]) -> zip::result::ZipResult<Vec<u8>> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let parts = PARTS.into_iter().map(|(name, xml)| (name, xml.as_bytes()));
    for (name, xml) in parts.chain([("xl/worksheets/1.xml", sheet)]) {
        archive.start_file(name, stored)?;
        archive.write_all(xml)?;
    }
    Ok(archive.finish()?.into_inner())
}

libfuzzer_sys::fuzz_target!(|sheet: &[u8]| {
    lemonwatch_fuzz::check_file(&workbook(sheet).expect("writing to memory succeeds"), 1);
});
