//! A header or a short value, taken apart into words.

use compact_str::CompactString;

use super::{fold, is_among};

/// No header or label is longer.
const MOST_BYTES: usize = 200;

pub struct Words {
    words: Vec<CompactString>,
    /// Databases run a name's words together, as in ACTFINISH.
    joined: CompactString,
}

impl Words {
    /// Parts the text at spaces, marks and the humps of camelCase. `#` is the word "no".
    pub fn of(text: &str) -> Self {
        let text = &text[..text.floor_char_boundary(MOST_BYTES)];
        let (mut spaced, mut is_after_small) = (String::with_capacity(text.len() + 4), false);
        for letter in text.chars() {
            if letter.is_uppercase() && is_after_small {
                spaced.push(' ');
            }
            is_after_small = letter.is_lowercase();
            match letter {
                '#' | '№' => spaced.push_str(" no "),
                _ => spaced.push(letter),
            }
        }
        let is_gap = |c: char| c.is_whitespace() || c.is_ascii_punctuation();
        let words = spaced.split(is_gap).map(fold).filter(|word| !word.is_empty()).collect();
        Self { words, joined: fold(text) }
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.words.iter().map(CompactString::as_str)
    }

    /// Whether one of the words is in the list.
    pub fn has(&self, list: &str) -> bool {
        self.iter().any(|word| is_among(word, list))
    }

    /// Whether one of the stems stands anywhere in the text.
    pub fn mentions(&self, stems: &str) -> bool {
        stems.split(' ').any(|stem| self.joined.contains(stem))
    }

    /// Whether the words, run together, are in the list.
    pub fn is(&self, list: &str) -> bool {
        is_among(&self.joined, list)
    }

    /// Whether there are words, and each is in one of the lists.
    pub fn are_all(&self, lists: &[&str]) -> bool {
        self.iter().len() > 0 && self.iter().all(|word| lists.iter().any(|l| is_among(word, l)))
    }
}
