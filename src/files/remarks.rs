//! What the reader tells the user about a file.

use crate::event::limits::{self, quoted};

/// What the user should be told, whether or not the file could be read.
#[derive(Debug, Default)]
pub struct Remarks {
    /// How the file was understood.
    pub notes: Vec<String>,
    /// What may have been misunderstood.
    pub warnings: Vec<String>,
}

pub fn oversized(bytes: usize) -> String {
    format!("the row has {bytes} bytes, over the limit of {} (1 MiB)", limits::EVENT_BYTES)
}

/// The first of a user's names, quoted, for a message.
pub fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(20).map(|name| quoted(name.as_ref())).collect();
    match names.count() {
        0 if shown.is_empty() => "none".into(),
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
