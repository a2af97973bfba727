//! Everything that a report can warn of. A variant's name is its code and its fields are its facts,
//! so none is ever renamed or removed.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use strum::IntoStaticStr;

use super::figure::Figure;
use crate::stats::unsupported::Unsupported;

/// A variant without facts keeps its braces, so that `facts` is always an object.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, IntoStaticStr)]
#[cfg_attr(test, derive(strum::VariantNames))]
#[serde(tag = "code", content = "facts", rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Concern {
    // The records.
    EndsAtFailures {
        every_unit: bool,
    },
    FailuresOnly {
        unit_count: u64,
        has_present_ages: bool,
    },
    UnitsWithoutStart {
        unit_count: u64,
    },
    CountsForSpans {},
    AgesLookLikeDates {
        first_failure: f64,
        greatest_age: f64,
    },
    ShapeTooSteep {
        first_failure: f64,
        greatest_age: f64,
    },
    RecordsBeginLate {
        unit_count: u64,
    },
    WildAge {
        unit: Option<Box<str>>,
        age: f64,
        usual_age: f64,
        exposure_share: f64,
    },
    LowAges {
        unit_count: u64,
        greatest_age: f64,
        mean_age: f64,
    },
    ShapesDisagree {
        beta: f64,
        beta_within_units: f64,
    },
    TiedFailures {
        incident_count: u64,
        failure_count: u64,
    },
    PassedOverAsWorn {
        unit_count: u64,
        least_age: f64,
    },
    PassedOverAsMisread {
        unit_count: u64,
        greatest_age: f64,
    },
    FailuresLeftOut {
        failure_count: u64,
    },
    UnitFailuresLeftOut {
        failure_count: u64,
    },
    FailuresWithoutCost {
        failure_count: u64,
    },
    UnobservedAges {},
    AttributeTooVaried {
        attribute: Box<str>,
        value_count: u64,
        unit_count: u64,
    },
    TooManyAttributes {
        attribute: Box<str>,
    },
    AttributeOfFailedUnits {
        attribute: Box<str>,
    },

    // The models.
    NoResult {
        result: Figure,
        cause: Cause,
        reason: Cow<'static, str>,
    },
    PoorFit {
        p: f64,
    },
    ClassNeverFails {},
    McfWithoutBounds {},
    FewUnitsForBounds {
        needed_units: u64,
    },
    FewUnitsToCompare {
        needed_units: u64,
    },
    OverhaulMayNotPay {},
    OverhaulExtrapolated {
        age: f64,
    },

    // What was not computed.
    Sampled {
        unit_count: u64,
    },
    ComparedBySample {
        fleet: Box<str>,
        unit_count: u64,
    },
    BootstrapSkipped {},
    TooManyFailures {
        failure_count: u64,
    },
    Pending {},

    // A backtest.
    NoWarranty {},
    RecordsEndEarly {
        unit_count: u64,
        fleet_size: u64,
        horizon: f64,
    },

    /// From a report that another version stored, with no code or one that this version lacks.
    Uncoded {
        text: Box<str>,
    },
    /// Such a code, as it was read.
    #[serde(untagged)]
    Unknown {
        code: Box<str>,
        facts: Box<serde_json::Value>,
    },
}

/// The kind of [`Unsupported`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(strum::VariantArray))]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    NoFailures,
    NoExposure,
    TooFewFailures,
    TooFewUnits,
    FailuresAtEnd,
    Assumption,
    Argument,
    OutOfRange,
    NoConvergence,
}

impl Concern {
    pub fn no_result(result: Figure, why: &Unsupported) -> Self {
        let cause = match why {
            Unsupported::NoFailures => Cause::NoFailures,
            Unsupported::NoExposure => Cause::NoExposure,
            Unsupported::TooFewFailures(_) => Cause::TooFewFailures,
            Unsupported::TooFewUnits(_) => Cause::TooFewUnits,
            Unsupported::FailuresAtEnd => Cause::FailuresAtEnd,
            Unsupported::Assumption(_) => Cause::Assumption,
            Unsupported::Argument(_) => Cause::Argument,
            Unsupported::OutOfRange(_) => Cause::OutOfRange,
            Unsupported::NoConvergence(_) => Cause::NoConvergence,
        };
        // A large fleet's report holds one of these for many of its units.
        let reason = match *why {
            Unsupported::Assumption(text) | Unsupported::Argument(text) => text.into(),
            _ => why.to_string().into(),
        };
        Self::NoResult { result, cause, reason }
    }

    pub fn code(&self) -> &str {
        match self {
            Self::Unknown { code, .. } => code,
            known => <&str>::from(known),
        }
    }
}
