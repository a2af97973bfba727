//! A report's warnings while it is made, and as the daemon stores them.

use serde::{Deserialize, Serialize};

use super::coded::Warning;
use super::concern::Concern;
use super::figure::Figure;
use crate::stats::unit::goodness::{GoodnessOfFit, Omitted};
use crate::stats::unsupported::Estimate;

/// The cautions come first, and each part is in the order added.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Warnings(Vec<Warning>);

impl Warnings {
    pub fn push(&mut self, concern: Concern) {
        self.add(Warning::new(concern, false));
    }

    /// Adds one that a reader should not miss.
    pub fn caution(&mut self, concern: Concern) {
        self.add(Warning::new(concern, true));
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

    pub fn append(&mut self, other: Self) {
        other.0.into_iter().for_each(|warning| self.add(warning));
    }

    /// These, and all of `others` as cautions.
    pub fn with_cautions(mut self, others: Self) -> Self {
        others.0.into_iter().for_each(|warning| self.caution(warning.concern));
        self
    }

    /// False where another version stored one that this version has no code for.
    pub fn are_all_coded(&self) -> bool {
        !self.0.iter().any(|warning| matches!(warning.concern, Concern::Uncoded { .. }))
    }

    pub fn cautions(&self) -> Vec<String> {
        let cautions = self.0.iter().filter(|warning| warning.is_caution());
        cautions.map(|warning| warning.concern.text()).collect()
    }

    /// Adds each to a report's `warnings` as a sentence, and to its `warning_details` as data.
    pub fn write_to(self, texts: &mut Vec<String>, details: &mut Vec<Warning>) {
        // A large fleet's report holds such lists for every unit.
        texts.reserve_exact(self.0.len());
        details.reserve_exact(self.0.len());
        texts.extend(self.0.iter().map(|warning| warning.concern.text()));
        details.extend(self.0);
    }

    /// A report's `warnings` and `warning_details`.
    pub fn into_lists(self) -> (Vec<String>, Vec<Warning>) {
        let (mut texts, mut details) = Default::default();
        self.write_to(&mut texts, &mut details);
        (texts, details)
    }

    fn add(&mut self, warning: Warning) {
        let place = match warning.is_caution() {
            true => self.0.partition_point(Warning::is_caution),
            false => self.0.len(),
        };
        self.0.insert(place, warning);
    }
}

impl From<Concern> for Warnings {
    fn from(concern: Concern) -> Self {
        Self(vec![Warning::new(concern, false)])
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
        let cautions = list.cautions();
        let concerns: Vec<_> = list.0.into_iter().map(|warning| warning.concern).collect();
        let warnings = concerns[cautions.len()..].iter().map(Concern::text).collect();
        Self { cautions, warnings, concerns }
    }
}

impl From<Stored> for Warnings {
    fn from(Stored { cautions, warnings, concerns }: Stored) -> Self {
        let (caution_count, mut concerns) = (cautions.len(), concerns.into_iter());
        let read = |(place, text): (usize, String)| {
            let known = concerns.next().filter(|known| !matches!(known, Concern::Unknown { .. }));
            let concern = known.unwrap_or_else(|| Concern::Uncoded { text: text.into() });
            Warning::new(concern, place < caution_count)
        };
        Self(cautions.into_iter().chain(warnings).enumerate().map(read).collect())
    }
}
