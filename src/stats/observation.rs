//! One unit as the statistics see it.

use std::borrow::Cow;

/// A span of ages in which a unit was not observed.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Gap {
    pub from: f64,
    pub to: f64,
}

/// All that the power-law likelihood needs to know of a unit.
///
/// Ages are finite and `0 <= start <= end`. Gaps are ordered, disjoint and inside that span.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Observation {
    /// Failures whose ages are known.
    pub timed: u64,
    /// The sum of their log ages.
    pub sum_log_ages: f64,
    /// Timed failures reported in one event with another: the sum of `count - 1` over the events.
    pub tied: u32,
    /// Further timed failures that are no incidents of their own. Only a fleet's form marks them.
    pub merged: u32,
    /// The fleet's form also marks the exposure that counts for incidents, which allows for the
    /// weather and for the time within them. It is that of ages multiplied by `exp` of this.
    pub log_stretch: f32,
    /// Failures known only to precede `lost_before`. With any, `start` is 0.
    pub lost: u32,
    /// The start's age, or the first recorded failure's where that is 0. Unused without `lost`.
    pub lost_before: f64,
    /// Whether `lost_before` is the first recorded failure's age rather than one fixed beforehand.
    /// The exact pivots hold only then.
    pub lost_before_failure: bool,
    pub start: f64,
    pub end: f64,
    pub gaps: Box<[Gap]>,
    /// Whether `end` is the age of the last failure.
    pub failure_truncated: bool,
}

impl Observation {
    /// Timed and lost failures together.
    pub fn failures(&self) -> u64 {
        self.timed + u64::from(self.lost)
    }

    /// The failures that are neither tied nor merged, with each lost failure as one.
    pub fn incidents(&self) -> u64 {
        let distinct = self.timed - u64::from(self.tied).min(self.timed.saturating_sub(1));
        distinct.saturating_sub(self.merged.into()) + u64::from(self.lost)
    }

    /// Whether a fleet's form has changed what the unit counts for.
    pub fn is_marked(&self) -> bool {
        self.merged > 0 || self.log_stretch != 0.0
    }

    /// The unit with each failure as an incident.
    pub fn unmerged(&self) -> Self {
        Self { tied: 0, merged: 0, log_stretch: 0.0, ..self.clone() }
    }

    /// The unit with one failure for each incident, at the same mean log age, and then stretched.
    pub fn untied(&self) -> Cow<'_, Self> {
        if self.incidents() == self.failures() && self.log_stretch == 0.0 {
            return Cow::Borrowed(self);
        }
        let (timed, log) = (self.incidents() - u64::from(self.lost), f64::from(self.log_stretch));
        let mean_log_age = self.sum_log_ages / self.timed.max(1) as f64;
        let stretch = |age: f64| (age * log.exp()).min(f64::MAX);
        let gap = |gap: &Gap| Gap { from: stretch(gap.from), to: stretch(gap.to) };
        Cow::Owned(Self {
            timed,
            sum_log_ages: timed as f64 * (mean_log_age + log),
            lost_before: stretch(self.lost_before),
            start: stretch(self.start),
            end: stretch(self.end),
            gaps: self.gaps.iter().map(gap).collect(),
            ..self.unmerged()
        })
    }

    /// The factor of beta in the log-likelihood: lost failures enter at the age that they precede.
    pub fn log_age_total(&self) -> f64 {
        match self.lost {
            0 => self.sum_log_ages,
            lost => self.sum_log_ages + f64::from(lost) * self.lost_before.ln(),
        }
    }

    /// Whether the unit was observed from age 0 without gaps, as the exact methods assume.
    pub fn is_complete(&self) -> bool {
        self.start == 0.0 && self.gaps.is_empty()
    }

    /// The observed spans `(from, to)` of positive length, in order.
    pub fn windows(&self) -> impl Iterator<Item = (f64, f64)> + Clone + '_ {
        let opens = std::iter::once(self.start).chain(self.gaps.iter().map(|gap| gap.to));
        let closes = self.gaps.iter().map(|gap| gap.from).chain([self.end]);
        opens.zip(closes).filter(|(from, to)| to > from)
    }
}

/// One or more failures at an observed age above 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Failure {
    pub age: f64,
    pub count: u32,
    /// The cost of all `count` failures together.
    pub cost: Option<f64>,
}

/// A unit with the ages of its timed failures, for the methods that need more than their sum.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct History {
    pub observation: Observation,
    /// In order of age.
    pub failures: Vec<Failure>,
    /// On a calendar clock: the date at which its age was 0, in days since 1970.
    pub day_zero: Option<f64>,
}

impl History {
    /// A unit observed from 0 to `end`, or to its last failure. `ages` are positive and ordered.
    #[cfg(any(test, feature = "internals"))]
    pub fn complete(ages: &[f64], end: Option<f64>) -> Self {
        let last = ages.last().copied();
        let end = end.or(last).unwrap_or(0.0);
        Self {
            observation: Observation {
                timed: ages.len() as u64,
                sum_log_ages: ages.iter().map(|age| age.ln()).sum(),
                end,
                failure_truncated: last == Some(end),
                ..Observation::default()
            },
            failures: ages.iter().map(|&age| Failure { age, count: 1, cost: None }).collect(),
            day_zero: None,
        }
    }

    /// Each timed failure's age, with ties repeated.
    pub fn ages(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.failures.iter().flat_map(|f| std::iter::repeat_n(f.age, f.count as usize))
    }
}
