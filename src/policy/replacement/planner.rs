//! Which model a replacement plan may rest on, and the plan for it as that model moves.

use super::spread::{Spread, SpreadPlan};
use super::{Plan, ReplacementModel, Warranty};
use crate::policy::lemon::{FleetModel, LemonRule};
use crate::policy::settings::{FleetSettings, ReplacementPolicy};
use crate::stats::mixture::Mixture;
use crate::stats::observation::Observation;
use crate::stats::unsupported::{Estimate, Unsupported};

const NO_CLASS: Unsupported = Unsupported::Assumption(
    "the evidence does not show a separate bad class, so no replacement is planned",
);
const NO_CLASS_OR_SPREAD: Unsupported = Unsupported::Assumption(
    "the evidence does not show a separate bad class or a lasting spread of rates, so no \
     replacement is planned",
);

#[derive(Debug)]
enum Planned {
    Classes(Plan),
    Spread(SpreadPlan),
}

#[derive(Debug)]
pub struct Planner {
    plan: Estimate<Planned>,
    classes: Option<Mixture>,
    model: ReplacementModel,
    /// An error while the model has evidence enough to keep flags, but not to raise them.
    shown: Estimate<()>,
}

impl Default for Planner {
    fn default() -> Self {
        let model = ReplacementModel::default();
        Self { plan: Err(NO_CLASS), classes: None, model, shown: Err(NO_CLASS) }
    }
}

impl Planner {
    /// `units` are those that `model` was fitted to.
    pub fn follow(&mut self, settings: &FleetSettings, model: &FleetModel, units: &[Observation]) {
        let Some(terms) = &settings.warranty else { return };
        let rules = (settings.lemon.rule, terms.policy);
        let as_printed = rules == (LemonRule::Posterior, ReplacementPolicy::FixedK);
        let unproven = model.mixture.filter(|_| !terms.require_evidence.unwrap_or(!as_printed));
        let supported = model.two_classes().or(unproven);
        let fading = model.classes.as_ref().map(|classes| classes.two_point());
        let may_spread = supported.is_none()
            && terms.require_evidence.is_none()
            && rules == (LemonRule::Calibrated, ReplacementPolicy::Optimal);
        let spread = may_spread.then(|| Spread::of(model, units, terms.horizon)).flatten();
        let spread = spread.filter(|spread| spread.is_shown || fading.is_none());

        let lacking = if may_spread { NO_CLASS_OR_SPREAD } else { NO_CLASS };
        let is_shown = supported.is_some() || spread.is_some_and(|spread| spread.is_shown);
        self.shown = if is_shown { Ok(()) } else { Err(lacking.clone()) };
        self.classes = supported.or(fading).filter(|_| spread.is_none());
        self.model = match (spread, model.known) {
            (Some(_), _) => ReplacementModel::Spread,
            (None, Some(_)) => ReplacementModel::Known,
            (None, None) => ReplacementModel::TwoClasses,
        };
        let (of_classes, of_spread) = match std::mem::replace(&mut self.plan, Err(lacking)) {
            Ok(Planned::Classes(plan)) => (Some(plan), None),
            Ok(Planned::Spread(plan)) => (None, Some(plan)),
            Err(_) => (None, None),
        };
        if let Some(spread) = spread {
            self.plan = SpreadPlan::new(terms, spread, of_spread).map(Planned::Spread);
        } else if let Some(Mixture { normal, ratio, share }) = self.classes {
            self.plan = Plan::new(terms, &normal, ratio, share, of_classes).map(Planned::Classes);
        }
    }

    /// The plan, where it rests on two classes.
    pub fn plan(&self) -> Option<&Plan> {
        if let Ok(Planned::Classes(plan)) = &self.plan { Some(plan) } else { None }
    }

    /// The plan, where it rests on a spread.
    pub fn spread_plan(&self) -> Option<&SpreadPlan> {
        if let Ok(Planned::Spread(plan)) = &self.plan { Some(plan) } else { None }
    }

    /// Those that the plan was made for.
    pub fn classes(&self) -> Option<Mixture> {
        self.classes
    }

    pub fn model(&self) -> ReplacementModel {
        self.model
    }

    /// False while the model has evidence enough to keep flags, but not to raise them.
    pub fn may_replace(&self) -> bool {
        self.shown.is_ok()
    }

    /// The plan as a report gives it, or why there is none.
    pub fn warranty(&self) -> Estimate<Warranty> {
        let plan = self.plan.as_ref().map_err(Clone::clone)?;
        self.shown.clone().map(|()| match plan {
            Planned::Classes(plan) => Warranty { model: self.model, ..plan.warranty() },
            Planned::Spread(plan) => plan.warranty(),
        })
    }
}
