//! The sentences that answer a report's options, for a page that draws the rest.

use super::Voice;
use crate::report::fleet::FleetReport;
use crate::report::unit::{Shape, UnitReport};

impl Voice<'_> {
    /// `alone` is the fleet's unit, where it has only one.
    pub fn fleet_answers(&self, report: &FleetReport, alone: Option<&UnitReport>) -> Vec<String> {
        let mut lines = Vec::from_iter(report.planning.iter().flat_map(|plan| self.planning(plan)));
        lines.extend(self.beta(report.trend().as_ref()));
        lines.extend(report.known_shape.iter().flat_map(|known| self.known_shape(known)));
        let options = self.options;
        let per_unit = options.theta0.or(options.lambda0.filter(|_| options.known_beta.is_none()));
        match alone {
            Some(unit) => lines.extend(self.scales(unit)),
            None => lines.extend(per_unit.map(|_| {
                "Theta and lambda are tested unit by unit; name a unit with --unit.".into()
            })),
        }
        lines
    }

    /// Nothing for a unit without the costly intervals.
    pub fn unit_answers(&self, unit: &UnitReport) -> Vec<String> {
        let Some(detail) = &unit.detail else { return Vec::new() };
        let mut lines = Vec::from_iter(detail.planning.iter().flat_map(|plan| self.planning(plan)));
        lines.extend(self.beta(unit.shape.as_ref()));
        lines.extend(detail.known_shape.iter().flat_map(|known| self.known_shape(known)));
        lines.extend(self.scales(unit));
        lines
    }

    fn beta(&self, shape: Option<&Shape>) -> Option<String> {
        self.hypothesis("beta", self.options.beta0, shape.and_then(|shape| shape.beta0_p))
    }

    fn scales(&self, unit: &UnitReport) -> impl Iterator<Item = String> {
        let detail = unit.detail.as_ref();
        let theta_p = detail.and_then(|detail| Some(detail.theta?.test?.p));
        let lambda_p = detail.and_then(|detail| Some(detail.lambda.modified_signed_root?.p));
        let theta = self.hypothesis("theta", self.options.theta0, theta_p);
        theta.into_iter().chain(self.hypothesis("lambda", self.options.lambda0, lambda_p))
    }
}
