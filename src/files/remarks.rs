//! What the reader tells the user about a file.

use std::fmt::Display;

use super::account::Account;
use crate::event::draft::Invalid;
use crate::event::limits::{self, quoted};

/// What the user should be told, whether or not the file could be read.
#[derive(Debug, Default)]
pub struct Remarks {
    /// How the file was understood.
    pub notes: Vec<String>,
    /// What may have been misunderstood.
    pub warnings: Vec<String>,
    /// When present, what would stop the reading is gathered here, and the reader goes on by a guess.
    pub questions: Option<Vec<String>>,
    pub account: Account,
}

impl Remarks {
    /// Stops the reading with a question that only the user can answer, unless they are gathered.
    pub fn ask(&mut self, question: String) -> Result<(), Invalid> {
        match &mut self.questions {
            Some(questions) if questions.contains(&question) => {}
            Some(questions) => questions.push(question),
            None => return Err(Invalid(question)),
        }
        Ok(())
    }
}

/// A user's text as one argument for a shell, in an option that a message suggests.
pub fn argument(text: impl Display) -> String {
    let text = text.to_string();
    let printable = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let text: String = printable.take(limits::NAME_BYTES).collect();
    if text.contains(['$', '`', '!', '\\', '"']) {
        format!("'{}'", text.replace('\'', r"'\''"))
    } else {
        format!("\"{text}\"")
    }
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
