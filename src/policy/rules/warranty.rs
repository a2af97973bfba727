//! `warranty_rule`: the unit has met a rule of the settings, as `policy/warranty_rule` counts it.

use super::rule::ExactRule;
use crate::event::record::UnitRecord;
use crate::event::summary::UnitSummary;
use crate::policy::flag::Flag;
use crate::policy::settings::FleetSettings;

#[derive(Debug)]
pub struct WarrantyRules;

impl ExactRule for WarrantyRules {
    fn could_be_met(&self, settings: &FleetSettings, summary: &UnitSummary) -> bool {
        !summary.is_retired()
            && settings.warranty_rules.values().any(|rule| rule.could_be_met(summary))
    }

    fn flags(&self, settings: &FleetSettings, unit: &UnitRecord) -> Vec<Flag> {
        let rules = settings.warranty_rules.iter();
        let open = rules.filter(|(_, rule)| rule.could_be_met(&unit.summary));
        open.filter_map(|(name, rule)| rule.flag(name, unit, settings.age_label())).collect()
    }

    fn explain_clearing(&self, settings: &FleetSettings, flag: &Flag) -> &'static str {
        if flag.rule.as_ref().is_some_and(|name| settings.warranty_rules.contains_key(name)) {
            "Its repairs no longer meet the rule"
        } else {
            "The settings no longer have this rule"
        }
    }
}
