//! Two fleets, or two units, side by side.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::detail::MOST_CURVE_POINTS;
use super::options::Options;
use crate::stats::fleet::compare::{self, McfDifference, RateRatio};
use crate::stats::fleet::mcf::{ENOUGH_UNITS, Timeline};
use crate::stats::fleet::{Count, NamedTest, common_rate, common_shape};
use crate::stats::observation::{History, Observation};
use crate::stats::power_law;
use crate::warning::{Concern, Figure, Surface, Warning, Warnings};

/// How a second fleet, or unit, differs from a first. Their ages must count the same thing.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Comparison {
    /// The first's name.
    pub first: String,
    /// The second's name.
    pub second: String,
    /// Whether they share a shape. F is the second's over the first's; with late entry or gaps the
    /// statistic is a likelihood ratio.
    pub common_shape: Option<NamedTest>,
    /// For two single units: Lee's test of whether they share a rate.
    pub common_rate: Option<NamedTest>,
    /// For two fleets: how many times as often the second fails.
    pub rate_ratio: Option<RateRatio>,
    /// For two fleets: the second's mean cumulative function less the first's.
    pub mcf_difference: Vec<McfDifference>,
    /// Why a result is null.
    pub warnings: Vec<String>,
    /// The same warnings in the same order, each with its code, facts and remedy.
    #[serde(default)]
    pub warning_details: Vec<Warning>,
}

impl Comparison {
    /// Each side is a name and its units.
    pub(crate) fn new(sides: [(&str, &[History]); 2], options: &Options, surface: Surface) -> Self {
        let mut warnings = Warnings::default();
        let [first, second] = sides.map(|(_, units)| -> Vec<Observation> {
            units.iter().map(|unit| unit.observation.clone()).collect()
        });
        let shapes = common_shape::of_fleets(&first, &second);
        let mut comparison = Self {
            first: sides[0].0.into(),
            second: sides[1].0.into(),
            common_shape: warnings.note(Figure::CommonShape, shapes),
            common_rate: None,
            rate_ratio: None,
            mcf_difference: Vec::new(),
            warnings: Vec::new(),
            warning_details: Vec::new(),
        };
        if (first.len(), second.len()) == (1, 1) {
            let both = [first, second].concat();
            let test = power_law::fit(&both)
                .and_then(|law| common_rate::test(&Count::of_each(&both, &law), options.seed));
            comparison.common_rate = warnings.note(Figure::CommonRate, test);
        } else {
            let [first, second] = sides.map(|(_, units)| Timeline::new(units));
            let ratio = compare::rate_ratio(&first, &second, options.confidence);
            comparison.rate_ratio = warnings.note(Figure::RateRatio, ratio);
            if first.units().min(second.units()) < ENOUGH_UNITS {
                warnings.push(Concern::FewUnitsToCompare { needed_units: ENOUGH_UNITS as u64 });
            }
            let difference =
                compare::mcf_difference(&first, &second, options.confidence, MOST_CURVE_POINTS);
            comparison.mcf_difference =
                warnings.note(Figure::McfDifference, difference).unwrap_or_default();
        }
        warnings.write_to(surface, &mut comparison.warnings, &mut comparison.warning_details);
        comparison
    }
}
