//! Which model a replacement plan may rest on, and the plan for it as that model moves.

use super::{Plan, Warranty};
use crate::policy::lemon::{FleetModel, LemonRule};
use crate::policy::settings::{FleetSettings, ReplacementPolicy};
use crate::stats::mixture::Mixture;
use crate::stats::unsupported::{Estimate, Unsupported};

const NO_CLASS: Unsupported = Unsupported::Assumption(
    "the evidence does not show a separate bad class, so no replacement is planned",
);

#[derive(Debug)]
pub struct Planner {
    plan: Estimate<Plan>,
    classes: Option<Mixture>,
    may_replace: bool,
}

impl Default for Planner {
    fn default() -> Self {
        Self { plan: Err(NO_CLASS), classes: None, may_replace: false }
    }
}

impl Planner {
    pub fn follow(&mut self, settings: &FleetSettings, model: &FleetModel) {
        let Some(terms) = &settings.warranty else { return };
        let as_printed = settings.lemon.rule == LemonRule::Posterior
            && terms.policy == ReplacementPolicy::FixedK;
        let unproven = model.mixture.filter(|_| !terms.require_evidence.unwrap_or(!as_printed));
        let supported = model.two_classes().or(unproven);
        let fading = model.classes.as_ref().map(|classes| classes.two_point());
        self.may_replace = supported.is_some();
        self.classes = supported.or(fading);
        let earlier = std::mem::replace(&mut self.plan, Err(NO_CLASS)).ok();
        if let Some(Mixture { normal, ratio, share }) = self.classes {
            self.plan = Plan::new(terms, &normal, ratio, share, earlier);
        }
    }

    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref().ok()
    }

    /// Those that the plan was made for.
    pub fn classes(&self) -> Option<Mixture> {
        self.classes
    }

    /// False while the classes have evidence enough to keep flags, but not to raise them.
    pub fn may_replace(&self) -> bool {
        self.may_replace
    }

    /// The plan as a report gives it, or why there is none.
    pub fn warranty(&self) -> Estimate<Warranty> {
        match &self.plan {
            Ok(plan) if self.may_replace => Ok(plan.warranty()),
            Ok(_) => Err(NO_CLASS),
            Err(cause) => Err(cause.clone()),
        }
    }
}
