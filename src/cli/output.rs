//! Output to files, with errors that name them, and to standard error.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::Context;

pub fn write_file(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    let written = File::create(path).and_then(|file| buffered(file, write));
    written.with_context(|| format!("cannot write {}", path.display()))
}

pub fn buffered(
    sink: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(sink);
    write(&mut out)?;
    out.flush()
}

/// Writes a line to standard error. Unlike `eprintln!`, it outlives a reader that has had enough.
pub fn tell(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}
