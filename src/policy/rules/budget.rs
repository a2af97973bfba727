//! The expected false share of a fleet's flags of one kind, old and new together.
//!
//! A model's cut-off is set for the units above it alone. Flags that hysteresis holds below it
//! would come on top, so all are charged to one budget.
//!
//! People act on a flag when it rises, so a new flag must fit in beside the doubt that the others
//! had when they rose. Were they charged as they stand, each that grew surer would make room for
//! another doubtful one, and twice the rate of all flags ever raised would be false. The same goes
//! for a doubtful flag that clears, so it leaves a debt.

use crate::policy::flag::Evidence;

#[derive(Debug, Clone, Copy)]
pub struct Budget {
    rate: f64,
    /// New flags may fill this part of the budget.
    part_for_new: f64,
    /// Standing flags have the allowance of this many more.
    held_slack: f64,
    flags: f64,
    expected_false: f64,
    false_when_raised: f64,
}

/// The probability that a flag is false.
pub fn doubt(evidence: &Evidence) -> f64 {
    1.0 - evidence.probability.unwrap_or(0.0)
}

fn first_doubt(evidence: &Evidence) -> f64 {
    1.0 - evidence.first_probability().unwrap_or(0.0)
}

impl Budget {
    pub fn new(rate: f64, part_for_new: f64, held_slack: f64) -> Self {
        let (flags, expected_false, false_when_raised) = (0.0, 0.0, 0.0);
        Self { rate, part_for_new, held_slack, flags, expected_false, false_when_raised }
    }

    /// With the debt that cleared flags have left.
    pub fn owing(self, debt: f64) -> Self {
        Self { false_when_raised: self.false_when_raised + debt, ..self }
    }

    /// What this flag took beyond its allowance when it rose. It is negative for a sure one.
    pub fn debt_of(&self, evidence: &Evidence) -> f64 {
        first_doubt(evidence) - self.part_for_new * self.rate
    }

    pub fn add(&mut self, evidence: &Evidence) {
        self.flags += 1.0;
        self.expected_false += doubt(evidence);
        self.false_when_raised += first_doubt(evidence);
    }

    pub fn remove(&mut self, evidence: &Evidence) {
        self.flags -= 1.0;
        self.expected_false -= doubt(evidence);
        self.false_when_raised -= first_doubt(evidence).min(self.part_for_new * self.rate);
    }

    /// Whether the flags counted may all stay up.
    pub fn holds(&self) -> bool {
        self.expected_false <= self.rate * (self.flags + self.held_slack)
    }

    /// Drops the least likely of the `new` flags until the whole is within the rate. Equally likely
    /// ones go together, and one that is within the rate on its own is always kept.
    pub fn keep_affordable(mut self, new: &mut Vec<(usize, Evidence)>) {
        let rate = self.part_for_new * self.rate;
        new.sort_unstable_by(|a, b| doubt(&a.1).total_cmp(&doubt(&b.1)));
        let affordable = new.chunk_by(|a, b| doubt(&a.1) == doubt(&b.1)).take_while(|tied| {
            tied.iter().for_each(|(_, evidence)| self.add(evidence));
            let charged = self.expected_false.max(self.false_when_raised);
            doubt(&tied[0].1) <= rate || charged <= rate * self.flags
        });
        let count = affordable.map(<[_]>::len).sum();
        new.truncate(count);
    }
}
