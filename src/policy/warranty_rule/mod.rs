//! Warranty rules in the manner of lemon laws: plain counts, with no model behind them.

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use jiff::Timestamp;

use super::flag::{Evidence, Flag, FlagKind};
use super::settings::WarrantyRule;
use crate::event::downtime::{self, Spell};
use crate::event::limits::quoted;
use crate::event::record::UnitRecord;
use crate::event::summary::UnitSummary;
use crate::event::{Clock, Event};
use crate::wording::{counted, figure};

/// Keeps rounding from deciding a total or a span that is exactly at its limit.
const SLACK: f64 = 1e-9;

/// What a rule totals.
#[derive(Clone, Copy)]
enum Measure {
    Repairs,
    Days,
    Cost,
}

/// A failure event as a rule sees it.
struct Repair<'a> {
    event: &'a Event,
    age: Option<f64>,
    /// Since the first `start` or the last renewal; for a rolling window, since the first repair.
    day: Option<f64>,
}

impl WarrantyRule {
    /// Whether the unit's lifetime totals reach the limit. If not, no window's can.
    pub fn could_be_met(&self, unit: &UnitSummary) -> bool {
        let total = match self.limit().0 {
            Measure::Repairs => unit.life_failure_count() as f64,
            Measure::Days => unit.downtime_hours() / 24.0,
            Measure::Cost => unit.cost(),
        };
        self.is_reached(total)
    }

    /// The flag of a unit that meets the rule.
    pub fn flag(&self, name: &str, unit: &UnitRecord, age_label: Option<&str>) -> Option<Flag> {
        let lost = self.lost_repairs(unit);
        let mut groups = self.repairs_by_mode(unit);
        groups.entry(None).or_default();
        let totals = groups.into_iter().map(|(mode, repairs)| (self.total(repairs) + lost, mode));
        let (total, mode) = totals.rev().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let renewed_at_age = unit.summary.last_renewal().map(|renewal| renewal.meter);
        self.is_reached(total).then(|| Flag {
            kind: FlagKind::WarrantyRule,
            rule: Some(name.into()),
            explained_by: None,
            reason: self.reason(name, total, mode.as_deref(), age_label, renewed_at_age.is_some()),
            evidence: Evidence {
                failure_count: unit.summary.life_failure_count(),
                age: unit.summary.life_age(),
                renewed_at_age,
                total: Some(total),
                limit: Some(self.limit().1),
                mode,
                ..Evidence::default()
            },
        })
    }

    fn limit(&self) -> (Measure, f64) {
        match (self.repairs.or(self.repairs_of_one_mode), self.days_out_of_service) {
            (Some(repairs), _) => (Measure::Repairs, repairs.into()),
            (_, Some(days)) => (Measure::Days, days),
            _ => (Measure::Cost, self.cost.unwrap_or(f64::INFINITY)),
        }
    }

    fn is_reached(&self, total: f64) -> bool {
        total >= self.limit().1 * (1.0 - SLACK)
    }

    /// The repairs that count, under their mode where the rule is about one, and else under `None`.
    fn repairs_by_mode<'a>(
        &self,
        unit: &'a UnitRecord,
    ) -> BTreeMap<Option<String>, Vec<Repair<'a>>> {
        let wanted: Vec<_> = self.modes.iter().map(|mode| mode.trim().to_lowercase()).collect();
        let UnitRecord { clock, summary, .. } = unit;
        let repairs = unit.repairs().filter(|event| summary.is_in_current_life(*clock, event));
        let since = match self.rolling {
            true => repairs.clone().filter_map(Event::stamp).min(),
            false => summary.life_began(),
        };
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for event in repairs {
            let mode = event.mode.as_deref().map(str::to_lowercase);
            let is_wanted = wanted.is_empty() || mode.as_ref().is_some_and(|m| wanted.contains(m));
            let by_mode = self.repairs_of_one_mode.is_some();
            if !is_wanted || (by_mode && mode.is_none()) {
                continue;
            }
            let day = event.stamp().zip(since).map(|(stamp, since)| stamp.days_since(since));
            let age = summary.warranty_age(*clock, event);
            let age = age.or(day.filter(|_| *clock == Clock::Calendar));
            let repair = Repair { event, age, day };
            groups.entry(mode.filter(|_| by_mode)).or_default().push(repair);
        }
        groups
    }

    /// `prior_failures` have no mode or date, so they count only where they surely fit the rule.
    fn lost_repairs(&self, unit: &UnitRecord) -> f64 {
        let seen = unit.summary.observation(unit.clock, Timestamp::MIN);
        let counts = self.repairs.is_some()
            && self.modes.is_empty()
            && self.within_days.is_none()
            && !self.rolling
            && is_within(Some(seen.lost_before), self.within_age);
        if counts { seen.lost.into() } else { 0.0 }
    }

    /// The greatest total of any window that the rule allows.
    fn total(&self, repairs: Vec<Repair>) -> f64 {
        let place = |repair: &Repair| match (self.rolling, self.within_age) {
            (true, Some(_)) => repair.age,
            (true, None) => repair.day,
            (false, _) => (is_within(repair.age, self.within_age)
                && is_within(repair.day, self.within_days))
            .then_some(0.0),
        };
        let (places, events): (Vec<_>, Vec<_>) =
            repairs.iter().filter_map(|repair| Some((place(repair)?, repair.event))).unzip();
        let (amounts, divisor) = match self.limit().0 {
            Measure::Days => (downtime::spells(&events), 24.0),
            Measure::Repairs => (apart(&events, |event| event.failures().into()), 1.0),
            Measure::Cost => (apart(&events, |event| event.cost.unwrap_or(0.0)), 1.0),
        };
        let mut placed = Vec::from_iter(places.into_iter().zip(amounts));
        // A fixed order, so that the sum's rounding does not depend on the order of arrival.
        placed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.key().cmp(&b.1.key())));
        let span = self.within_age.or(self.within_days);
        let (mut oldest, mut tally, mut greatest) = (0, downtime::Tally::default(), 0.0);
        for &(place, amount) in &placed {
            tally.add(amount);
            while !is_within(Some(place - placed[oldest].0), span) {
                tally.drop_oldest();
                oldest += 1;
            }
            greatest = tally.total().max(greatest);
        }
        greatest / divisor
    }

    fn reason(
        &self,
        name: &str,
        total: f64,
        mode: Option<&str>,
        label: Option<&str>,
        is_renewed: bool,
    ) -> String {
        let (measure, limit) = self.limit();
        let mut text = match measure {
            Measure::Repairs => counted(total, "repair"),
            Measure::Days => format!("{} out of service", counted(total, "day")),
            Measure::Cost => format!("{} in repair costs", figure(total, 3)),
        };
        let modes = mode.map_or_else(
            || self.modes.iter().map(|mode| quoted(mode)).collect(),
            |mode| vec![quoted(mode)],
        );
        if !modes.is_empty() {
            text += &format!(" for {}", modes.join(" or "));
        }
        let of_age = |span| format!("{} {}", figure(span, 3), label.unwrap_or("units of age"));
        let spans = [self.within_age.map(of_age), self.within_days.map(|d| counted(d, "day"))];
        let spans: Vec<_> = spans.into_iter().flatten().collect();
        if !spans.is_empty() {
            let first = if self.rolling { "" } else { "the first " };
            text += &format!(" within {first}{}", spans.join(" and "));
        }
        if is_renewed {
            text += " since its renewal";
        }
        format!("{text}, where the rule {} sets a limit of {}", quoted(name), figure(limit, 3))
    }
}

/// Amounts that cannot overlap.
fn apart(events: &[&Event], amount: impl Fn(&Event) -> f64) -> Vec<Spell> {
    events.iter().map(|event| Spell::apart(amount(event))).collect()
}

/// A repair that cannot be placed is outside every window.
fn is_within(place: Option<f64>, span: Option<f64>) -> bool {
    span.is_none_or(|span| place.is_some_and(|place| place <= span * (1.0 + SLACK)))
}
