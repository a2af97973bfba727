//! A report's warnings while it is made, and as the daemon stores them.

use serde::{Deserialize, Serialize};

use super::coded::Warning;
use super::concern::Concern;
use super::figure::Figure;
use super::remedy::Surface;
use crate::stats::unit::goodness::{GoodnessOfFit, Omitted};
use crate::stats::unsupported::Estimate;

/// The cautions come first, and each part is in the order added.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Warnings {
    cautions: Vec<Concern>,
    others: Vec<Concern>,
}

impl Warnings {
    pub fn push(&mut self, concern: Concern) {
        self.others.push(concern);
    }

    /// Adds one that a reader should not miss.
    pub fn caution(&mut self, concern: Concern) {
        self.cautions.push(concern);
    }

    /// The estimate, or `None` with a warning that says why there is none.
    pub fn note<T>(&mut self, result: Figure, estimate: Estimate<T>) -> Option<T> {
        estimate.map_err(|why| self.push(Concern::no_result(result, &why))).ok()
    }

    /// As [`Warnings::note`], and also for each of the tests that is null.
    pub fn note_goodness(&mut self, tests: Estimate<GoodnessOfFit>) -> Option<GoodnessOfFit> {
        let tests = self.note(Figure::GoodnessOfFit, tests)?;
        for (test, why) in tests.omissions() {
            let result = match test {
                Omitted::AndersonDarling => Figure::AndersonDarling,
                Omitted::ChiSquare => Figure::ChiSquare,
            };
            self.push(Concern::no_result(result, &why));
        }
        Some(tests)
    }

    pub fn append(&mut self, more: Self) {
        self.cautions.extend(more.cautions);
        self.others.extend(more.others);
    }

    /// These, and all of `more` as cautions.
    pub fn with_cautions(mut self, more: Self) -> Self {
        self.cautions.extend(more.cautions.into_iter().chain(more.others));
        self
    }

    /// False where another version stored one that this version has no code for.
    pub fn are_all_coded(&self) -> bool {
        !self.cautions.iter().chain(&self.others).any(|one| matches!(one, Concern::Uncoded { .. }))
    }

    pub fn cautions(&self) -> Vec<String> {
        self.cautions.iter().map(Concern::text).collect()
    }

    /// Adds each to a report's `warnings` as a sentence, and to its `warning_details` as data.
    pub fn write_to(self, surface: Surface, texts: &mut Vec<String>, details: &mut Vec<Warning>) {
        // A large fleet's report holds such lists for every unit.
        texts.reserve_exact(self.cautions.len() + self.others.len());
        details.reserve_exact(self.cautions.len() + self.others.len());
        for (part, caution) in [(self.cautions, true), (self.others, false)] {
            texts.extend(part.iter().map(Concern::text));
            details.extend(part.into_iter().map(|one| Warning::new(one, caution, surface)));
        }
    }

    /// A report's `warnings` and `warning_details`.
    pub fn into_lists(self, surface: Surface) -> (Vec<String>, Vec<Warning>) {
        let (mut texts, mut details) = Default::default();
        self.write_to(surface, &mut texts, &mut details);
        (texts, details)
    }
}

impl From<Concern> for Warnings {
    fn from(concern: Concern) -> Self {
        Self { cautions: Vec::new(), others: vec![concern] }
    }
}

/// Copies of two versions share a database during an upgrade, and each serves the other's reports.
/// So the sentences are stored as format 1 has them, and stand in for any code that is unknown.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Stored {
    cautions: Vec<String>,
    warnings: Vec<String>,
    /// For the cautions, and then the warnings.
    concerns: Vec<Concern>,
}

impl From<Warnings> for Stored {
    fn from(list: Warnings) -> Self {
        Self {
            cautions: list.cautions(),
            warnings: list.others.iter().map(Concern::text).collect(),
            concerns: list.cautions.into_iter().chain(list.others).collect(),
        }
    }
}

impl From<Stored> for Warnings {
    fn from(Stored { cautions, warnings, concerns }: Stored) -> Self {
        let mut concerns = concerns.into_iter();
        let mut read = |text: String| {
            let known = concerns.next().filter(|known| !matches!(known, Concern::Unknown { .. }));
            known.unwrap_or_else(|| Concern::Uncoded { text: text.into() })
        };
        let cautions = cautions.into_iter().map(&mut read).collect();
        Self { cautions, others: warnings.into_iter().map(read).collect() }
    }
}
