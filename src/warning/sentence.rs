//! A warning in words. Programs match on these sentences, so their wording stays.

use super::concern::Concern;
use super::figure::Figure;
use crate::event::limits::quoted;
use crate::wording::{counted, figure};

impl Concern {
    /// The sentence in a report's `warnings`: the problem, and for some a fixed piece of advice.
    pub fn text(&self) -> String {
        let mut text = self.problem();
        text.push_str(self.advice());
        text.shrink_to_fit();
        text
    }

    /// What is wrong, without what to do about it.
    pub fn problem(&self) -> String {
        let units = |count: &u64| counted(*count as f64, "unit");
        let failures = |count: &u64| counted(*count as f64, "failure");
        let span = |from: &f64, to: &f64| {
            format!("every failure lies between {} and {}", figure(*from, 4), figure(*to, 4))
        };
        match self {
            Self::EndsAtFailures { every_unit } => format!(
                "{} is observed past its last failure; unless observation really stopped there, \
                 the fleet looks worse than it is",
                if *every_unit { "no unit" } else { "hardly any unit that has failed" }
            ),
            Self::FailuresOnly { unit_count, has_present_ages } => format!(
                "the records seem to list failures only, so every flag and forecast is in doubt: \
                 all {} have failed, {}",
                units(unit_count),
                match has_present_ages {
                    true => "though at their rate some should not have",
                    false => "and hardly any is observed past its last repair",
                }
            ),
            Self::UnitsWithoutStart { unit_count } => format!(
                "the fit, the mean age and forecasts leave out {} with no start, and so no age",
                units(unit_count)
            ),
            Self::CountsForSpans {} => "the failures look like counts for a span, each entered \
                                        where its span ends; that makes the fit's beta too high, \
                                        so no trend, present rate or forecast is given"
                .into(),
            Self::AgesLookLikeDates { first_failure, greatest_age } => format!(
                "the ages look like dates or timestamps ({})",
                span(first_failure, greatest_age)
            ),
            Self::ShapeTooSteep { first_failure, greatest_age } => format!(
                "{}, which makes the shape implausibly steep",
                span(first_failure, greatest_age)
            ),
            Self::RecordsBeginLate { unit_count } => format!(
                "{} failed often, but only after an implausibly long quiet time",
                units(unit_count)
            ),
            Self::WildAge { unit, age, usual_age, exposure_share } => format!(
                "{} has an age of {} where nearly all others are at most {}, and holds {:.0}% of \
                 the exposure; if that meter reading is wrong, so is the fit",
                unit.as_ref().map_or("one unit".into(), |name| format!("unit {}", quoted(name))),
                figure(*age, 4),
                figure(*usual_age, 4),
                100.0 * exposure_share,
            ),
            Self::LowAges { unit_count, greatest_age, mean_age } => format!(
                "{} failed repeatedly by an implausibly low age, {} or less where the mean is {}",
                units(unit_count),
                figure(*greatest_age, 4),
                figure(*mean_age, 4),
            ),
            Self::ShapesDisagree { beta, beta_within_units } => format!(
                "the fit has beta {}, but the failure ages within units give {}",
                figure(*beta, 3),
                figure(*beta_within_units, 3)
            ),
            Self::TiedFailures { incident_count, failure_count } => format!(
                "a unit's failures at one age count as one incident for flags, which makes {} of \
                 {}; if ages are rounded or failures totalled, that hides lemons",
                figure(*incident_count as f64, 3),
                figure(*failure_count as f64, 3),
            ),
            Self::PassedOverAsWorn { unit_count, least_age } => format!(
                "the calibrated rule passes over {} with many failures at an age of {} or more: \
                 few others are as old, and wear-out would look the same",
                units(unit_count),
                figure(*least_age, 3)
            ),
            Self::PassedOverAsMisread { unit_count, greatest_age } => format!(
                "the calibrated rule passes over {} with a few failures by an age of {} or less, \
                 far below the fleet's: a wrong meter reading would look the same",
                units(unit_count),
                figure(*greatest_age, 3)
            ),
            Self::AttributeTooVaried { attribute, value_count, unit_count } => format!(
                "the attribute {} is passed over: {} among {} are too many to compare",
                quoted(attribute),
                counted(*value_count as f64, "value"),
                units(unit_count)
            ),
            Self::TooManyAttributes { attribute } => format!(
                "the attribute {} is passed over: the fleet's others already fill the limit on attributes or values",
                quoted(attribute)
            ),
            Self::AttributeOfFailedUnits { attribute } => format!(
                "units that never failed lack the attribute {}, so effects rest on repeated failures alone",
                quoted(attribute)
            ),
            Self::FailuresLeftOut { failure_count } => format!(
                "the fit leaves out {} at age 0 or before the first start",
                failures(failure_count)
            ),
            Self::UnitFailuresLeftOut { failure_count } => format!(
                "the fit leaves out failures at age 0 or before the first start: {failure_count}"
            ),
            Self::FailuresWithoutCost { failure_count } => {
                format!("the cost MCF leaves out {} with no cost", failures(failure_count))
            }
            Self::UnobservedAges {} => "no Duane plot, and the MCF runs low: at some ages no \
                                        unit's failures are on record"
                .into(),
            Self::NoResult { result, reason, .. } => match result {
                Figure::FleetFit => format!("No model can be fitted: {reason}."),
                Figure::Mixture | Figure::Frailty | Figure::LemonVerdict => {
                    format!("No {result}: {reason}.")
                }
                Figure::ReplayPlan => format!("the replay ended with no {result}: {reason}"),
                _ => format!("no {result}: {reason}"),
            },
            Self::PoorFit { p } => format!(
                "the power law fits poorly (Cramér-von Mises p = {}), so what rests on it is \
                 approximate",
                figure(*p, 2)
            ),
            Self::ClassNeverFails {} => "The mixture's conforming class never fails; its rate is \
                                         shown as about a millionth of the other."
                .into(),
            Self::McfWithoutBounds {} => {
                "no bounds on the MCF at ages up to which no two units differ".into()
            }
            Self::FewUnitsForBounds { needed_units } => {
                format!("with under {needed_units} units, the MCF's bounds run narrow")
            }
            Self::FewUnitsToCompare { needed_units } => format!(
                "with under {needed_units} units in a fleet, a borderline difference in rates may \
                 be chance: the bounds run narrow and p runs low"
            ),
            Self::OverhaulMayNotPay {} => {
                "failures may not be speeding up at all, and then no overhaul pays".into()
            }
            Self::OverhaulExtrapolated { .. } => {
                "no unit has reached the overhaul age, so it is an extrapolation".into()
            }
            Self::Sampled { unit_count } => format!(
                "the MCF, the Laplace test and the goodness of fit come from a sample of {}",
                units(unit_count)
            ),
            Self::ComparedBySample { fleet, unit_count } => {
                format!("{fleet} is represented by a sample of {unit_count} units")
            }
            Self::BootstrapSkipped {} => "no p-value or errors for the mixture".into(),
            Self::TooManyFailures { .. } => {
                "no costly intervals: the unit has too many failures to read".into()
            }
            Self::Pending {} => "the tests, intervals and plots have not been computed yet".into(),
            Self::NoWarranty {} => "the settings give this fleet no warranty".into(),
            Self::RecordsEndEarly { unit_count, fleet_size, .. } => format!(
                "the records of {} of {} units end before the horizon, so replacing them shows its \
                 whole cost and only part of its saving",
                figure(*unit_count as f64, 1),
                figure(*fleet_size as f64, 1),
            ),
            Self::Uncoded { text } => text.to_string(),
            Self::Unknown { code, facts } => format!("{code}: {facts}"),
        }
    }

    /// It is the same on every surface, so a new warning has none here: see `remedy.rs`.
    fn advice(&self) -> &'static str {
        match self {
            Self::EndsAtFailures { .. } => {
                ": add each unit's present age (`usage` or `end` events, or --end-age) and any \
                 missing units that never failed (--fleet-size)"
            }
            Self::AgesLookLikeDates { .. } => {
                "; an age is a unit's use since new: give dates as `time`, on a calendar clock"
            }
            Self::ShapeTooSteep { .. } | Self::RecordsBeginLate { .. } => {
                "; if records begin after age 0, give each unit a `start` at that age"
            }
            Self::WildAge { .. } => " (max_age rejects such events)",
            Self::LowAges { .. } => "; check for placeholder meter readings",
            Self::ShapesDisagree { .. } => {
                "; look for missing present ages, records that begin late, or old units that \
                 differ from young ones"
            }
            Self::TiedFailures { .. } => ": give exact ages",
            Self::PoorFit { .. } => "; the MCF does not rest on it",
            Self::BootstrapSkipped {} => ": among many fleets, they need --detail",
            _ => "",
        }
    }
}
