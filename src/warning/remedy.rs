//! What to do about a warning, in terms of what its reader has to hand.

use super::concern::{Cause, Concern};
use super::figure::Figure;

/// Where a warning is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(test, derive(strum::VariantArray))]
pub enum Surface {
    /// By someone with a file and a command's options.
    CommandLine,
    /// By a Rust caller of `Fleet`.
    Library,
    /// By whoever sends the daemon its events and keeps its settings.
    Api,
    /// By someone who knows the machines, and may have none of those.
    Page,
}

impl Concern {
    /// `None` where there is nothing to do.
    pub fn remedy(&self, surface: Surface) -> Option<&'static str> {
        let by_surface = |command_line, library, api, page| match surface {
            Surface::CommandLine => command_line,
            Surface::Library => library,
            Surface::Api => api,
            Surface::Page => page,
        };
        Some(match self {
            Self::EndsAtFailures { .. } => by_surface(
                "Give each unit a row with its present age, and `end` in a `type` column. Or give \
                 one age for all with --end-age, and then --fleet-size adds the units that never \
                 failed.",
                "Pass each unit's present age as the `end` of `add_unit`, and add the units that \
                 never failed with no ages.",
                "Send a `usage` or `end` event with each unit's present age, also for the units \
                 that never failed.",
                "Add each unit's present age to the records, and the units that have never failed.",
            ),
            Self::FailuresOnly { .. } => by_surface(
                "Give --roster FILE, a list of all the units with their in-service dates or present \
                 meter readings. Or give their number with --fleet-size, and one age for all with \
                 --end-age.",
                "Add the units that never failed with `add_unit` and no ages, and pass each unit's \
                 present age as its `end`.",
                "Send a `start` or `usage` event for every unit, also those that never failed, and \
                 on a usage clock each one's present age.",
                "Add the units that have never failed to the records, and each unit's present age.",
            ),
            Self::UnitsWithoutStart { .. } => by_surface(
                "Give each its in-service date, in a `start` row or by --roster FILE, or give one \
                 date for them all with --in-service.",
                "Give `add_event` a `start` for each, with the time at which it entered service.",
                "Send a `start` event for each, with the time at which it entered service.",
                "Add the day on which each of them entered service.",
            ),
            Self::CountsForSpans {} => {
                "Record each failure at its own age. At the ages where spans end, the MCF, the mean \
                 count of failures by age, is right as it is."
            }
            Self::AgesLookLikeDates { .. } => by_surface(
                "An age is a unit's use since new. If the column holds dates, read it with --column \
                 time=HEADER and --column age=, and give --in-service. Write a year as a full date.",
                "An age is a unit's use since new. Give dates as `time` to `add_event`, with a \
                 `start` for each unit, in a fleet whose settings have `clock = \"calendar\"`.",
                "An age is a unit's use since new. Send dates as `time`, with a `start` for each \
                 unit, to a fleet whose settings have `clock = \"calendar\"`.",
                "An age is a unit's use since new. Have dates recorded as dates, with the day on \
                 which each unit entered service.",
            ),
            Self::ShapeTooSteep { .. } | Self::RecordsBeginLate { .. } => by_surface(
                "If records begin after age 0, give each unit a row with that age, and `start` in \
                 a `type` column.",
                "If records begin after age 0, give `add_event` a `start` for each unit at that age.",
                "If records begin after age 0, send a `start` event for each unit at that age.",
                "If the units were already in use when the records began, add each one's age then.",
            ),
            Self::WildAge { .. } => by_surface(
                "Correct the reading in the file. `max_age` in the settings of --config refuses \
                 such rows.",
                "Correct the reading. `max_age` in `Fleet::with_settings` refuses such events.",
                "Retract the event and send the right reading. `max_age` in the fleet's settings \
                 rejects such events.",
                "Check that unit's meter reading, and have it corrected.",
            ),
            Self::LowAges { .. } | Self::PassedOverAsMisread { .. } => {
                "Check those units for placeholder meter readings."
            }
            Self::ShapesDisagree { .. } => {
                "Look for missing present ages, records that begin late, or old units that differ \
                 from young ones."
            }
            Self::TiedFailures { .. } => "Record each failure at its exact age.",
            Self::PassedOverAsWorn { .. } => {
                "Inspect those units. An old cohort is judged more fairly as a fleet of its own."
            }
            Self::FailuresLeftOut { .. } | Self::UnitFailuresLeftOut { .. } => {
                "Check the ages of those failures, and when their units entered service."
            }
            Self::AttributeTooVaried { .. } => {
                "Give a coarser attribute, such as the lot for a serial number."
            }
            Self::TooManyAttributes { .. } => {
                "Leave out the attributes that cannot bear on failures."
            }
            Self::AttributeOfFailedUnits { .. } => "Give it to the units that never failed too.",
            Self::FailuresWithoutCost { .. } => "Record a cost for each failure, even one of 0.",
            Self::PoorFit { .. } => {
                "Deal with any warning about the records first. The MCF, the mean count of failures \
                 by age, does not rest on the power law."
            }
            Self::NoResult { result: Figure::Overhaul, cause: Cause::Argument, .. } => by_surface(
                "Give --repair-cost, or a column of costs.",
                "Set `Options::repair_cost`, or give failures a `cost`.",
                "Pass `repair_cost`, or send failures with a `cost`.",
                "Record what repairs cost.",
            ),
            Self::BootstrapSkipped {} if surface == Surface::CommandLine => "Add --detail.",
            Self::BootstrapSkipped {} => "They take time, and come with the detailed report.",
            Self::Pending {} => "Look again shortly.",
            Self::NoWarranty {} => "Give the fleet a `warranty` table in the settings.",
            Self::RecordsEndEarly { .. } => {
                "Check that the horizon counts the same thing as the ages, or try a shorter one."
            }
            Self::UnobservedAges {}
            | Self::NoResult { .. }
            | Self::ClassNeverFails {}
            | Self::McfWithoutBounds {}
            | Self::FewUnitsForBounds { .. }
            | Self::FewUnitsToCompare { .. }
            | Self::OverhaulMayNotPay {}
            | Self::OverhaulExtrapolated { .. }
            | Self::Sampled { .. }
            | Self::ComparedBySample { .. }
            | Self::TooManyFailures { .. }
            | Self::Uncoded { .. }
            | Self::Unknown { .. } => return None,
        })
    }
}
