//! A fleet's models as plain data, from which any one unit can be judged.

use serde::{Deserialize, Serialize};

use super::age_explained::AgeExplained;
use super::counting::{failures_per_incident, for_rates};
use super::estimates::Estimates;
use super::evidence::{Evidence, Verdict, judge};
use super::ranking::{self, Scorer};
use super::settings::{KnownModel, LemonRule, LemonSettings};
use super::thresholds::{
    ENDLESS_RATIO, FAILURES_PER_TIE, FEWEST_TIED, KEPT_ODDS, RATE_PART_FOR_NEW_FLAGS,
};
use crate::policy::failures_only::FailuresOnly;
use crate::policy::form::FormModel;
use crate::stats::classes::Classes;
use crate::stats::confidence::{Confidence, Interval};
use crate::stats::counting::Counting;
use crate::stats::form::Track;
use crate::stats::frailty::Frailty;
use crate::stats::jet::{log_odds, logistic};
use crate::stats::mixture::Mixture;
use crate::stats::observation::Observation;
use crate::stats::power_law::PowerLaw;
use crate::stats::unsupported::{Estimate, Unsupported};
use crate::warning::{Concern, Figure};

/// Every number in it is finite, so it survives JSON.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct FleetModel {
    pub unit_count: u64,
    /// The failures in the fit.
    pub failure_count: u64,
    /// Those of them that share their age with an earlier one of their unit.
    #[serde(default)]
    pub tied_count: u64,
    /// One law for the whole fleet.
    pub fit: Option<PowerLaw>,
    /// The two-point mixture; `None` also where one rate fits as well.
    pub mixture: Option<Mixture>,
    /// Its likelihood-ratio statistic against one rate.
    pub mixture_statistic: Option<f64>,
    pub frailty: Option<Frailty>,
    /// The same fitted to incidents, as `incident_counting` counts them.
    #[serde(default)]
    pub incident_frailty: Option<Frailty>,
    #[serde(default)]
    pub incident_counting: Counting,
    /// What an incident brings on average; 0 before any fit.
    #[serde(default)]
    pub failures_per_incident: f64,
    /// The calibrated classes, while the evidence is enough at least to keep flags up.
    pub classes: Option<Classes>,
    pub evidence: Option<Evidence>,
    /// What this fleet's own data show, whatever the rule and any known model.
    pub verdict: Verdict,
    #[serde(default, rename = "doubts")]
    pub age_explained: AgeExplained,
    pub rule: LemonRule,
    /// From `[defaults.model]`.
    pub known: Option<Mixture>,
    /// A unit whose probability reaches this is flagged. With `None`, no unit is.
    pub cutoff: Option<f64>,
    /// A flagged unit stays so while its probability reaches this. With `None`, none does.
    pub keep_cutoff: Option<f64>,
    /// Why a model is absent, or should be read with care.
    #[serde(default)]
    pub concerns: Vec<Concern>,
    /// The same as sentences, without which a copy on format 1 cannot read the model.
    pub missing: Vec<String>,
    /// What marked the units for the calibrated classes, and judges their present rates.
    #[serde(default)]
    pub form: FormModel,
    /// Where the records seem to list only the units that failed.
    #[serde(default)]
    pub failures_only: Option<FailuresOnly>,
    /// Whether the failures are counts for spans so long that they hide any trend.
    #[serde(default)]
    pub counts_for_spans: bool,
}

/// What the models say of one unit. A value is `None` where the fleet lacks its model.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Assessment {
    /// From the fitted two-point mixture.
    pub posterior: Option<f64>,
    /// Of being a lemon, under the rule in force. The cut-offs apply to this.
    pub probability: Option<f64>,
    /// The failures that a normal unit has over the same ages.
    pub normal_failures: Option<f64>,
    /// The unit's rate over a normal unit's, shrunk toward the fleet's.
    pub rate_ratio: Option<f64>,
}

impl FleetModel {
    /// Fits every model from scratch.
    #[cfg(any(test, feature = "internals"))]
    pub fn of(units: &[Observation], settings: &LemonSettings, known: Option<&KnownModel>) -> Self {
        Self::from_estimates(&Estimates::cold(units), units, settings, known)
    }

    pub(super) fn from_estimates(
        estimates: &Estimates,
        units: &[Observation],
        settings: &LemonSettings,
        known: Option<&KnownModel>,
    ) -> Self {
        let judgement = judge(estimates, units.len(), settings.false_discovery_rate);
        let two_rates = estimates.failures.mixture.as_ref().ok();
        let shown = judgement.classes.as_ref().filter(|_| judgement.verdict == Verdict::LemonClass);
        let age_explained =
            shown.map(|classes| AgeExplained::of(classes, units)).unwrap_or_default();
        let concerns = concerns(estimates);
        let mut model = Self {
            unit_count: units.len() as u64,
            failure_count: estimates.failures.sums.failures as u64,
            tied_count: estimates.failures.sums.tied as u64,
            fit: estimates.failures.law.clone().ok(),
            mixture: two_rates.and_then(|fit| fit.mixture),
            mixture_statistic: two_rates.map(|fit| fit.statistic),
            frailty: estimates.failures.frailty.clone().ok(),
            incident_frailty: estimates.incidents.frailty.clone().ok(),
            incident_counting: for_rates(&estimates.failures.sums),
            failures_per_incident: failures_per_incident(&estimates.failures.sums, units),
            classes: judgement.classes,
            evidence: judgement.evidence,
            verdict: if age_explained.withholds_class {
                Verdict::TooLittleEvidence
            } else {
                judgement.verdict
            },
            age_explained,
            rule: settings.rule,
            known: known.map(KnownModel::mixture),
            cutoff: None,
            keep_cutoff: None,
            missing: concerns.iter().map(Concern::text).collect(),
            concerns,
            form: FormModel::default(),
            failures_only: None,
            counts_for_spans: false,
        };
        (model.cutoff, model.keep_cutoff) = match (model.scorer(), settings.rule) {
            (None, _) => (None, None),
            // The paper's rule has no memory, so its flags depend on the events alone.
            (Some(_), LemonRule::Posterior) => (Some(settings.threshold), Some(settings.threshold)),
            (Some(scorer), LemonRule::Calibrated) => {
                let cutoff =
                    scorer.cutoff(units, RATE_PART_FOR_NEW_FLAGS * settings.false_discovery_rate);
                let shown = known.is_some() || model.verdict == Verdict::LemonClass;
                (shown.then_some(cutoff), Some(logistic(log_odds(cutoff) - KEPT_ODDS.ln())))
            }
        };
        model
    }

    /// Joins the form that marked the units. Unless its window was set, comebacks may lie beyond it.
    pub fn with_form(mut self, form: FormModel) -> Self {
        if form.learns_window && self.age_explained.are_sparse {
            self.verdict = Verdict::TooLittleEvidence;
            self.cutoff = self.cutoff.filter(|_| !self.learns_classes());
        }
        Self { form, ..self }
    }

    /// What the unit's attributes make of a normal unit's failures. Only the calibrated rule allows
    /// for them.
    pub fn peers_of_normal(&self, track: &Track) -> f64 {
        if self.learns_classes() { self.form.peers_so_far(track) } else { 1.0 }
    }

    /// The model behind the lemon probability.
    fn scorer(&self) -> Option<Scorer<'_>> {
        match (&self.known, self.rule) {
            (Some(known), _) => Some(Scorer::TwoPoint(known)),
            (None, LemonRule::Posterior) => self.mixture.as_ref().map(Scorer::TwoPoint),
            (None, LemonRule::Calibrated) => self.classes.as_ref().map(Scorer::Classes),
        }
    }

    /// Whether the unit's age explains its failures as well as the calibrated classes do.
    pub fn age_explains(&self, unit: &Observation) -> bool {
        self.learns_classes() && self.age_explained.covers(unit)
    }

    /// Whether lemons come from the calibrated classes, which alone merge failures and let them fade.
    pub fn learns_classes(&self) -> bool {
        self.known.is_none() && self.rule == LemonRule::Calibrated
    }

    /// Whether lemons are flagged at a set probability, rather than within a false share.
    pub fn has_threshold(&self) -> bool {
        self.rule == LemonRule::Posterior
    }

    /// What in the records may hide lemons, or has made the rule pass over some units.
    pub fn cautions(&self) -> impl Iterator<Item = Concern> {
        let is_coarse = self.tied_count >= (self.failure_count / FAILURES_PER_TIE).max(FEWEST_TIED);
        let ties = is_coarse.then(|| Concern::TiedFailures {
            incident_count: self.failure_count - self.tied_count,
            failure_count: self.failure_count,
        });
        let spans = self.counts_for_spans.then_some(Concern::CountsForSpans {});
        self.age_explained
            .cautions()
            .chain(spans)
            .chain(ties)
            .chain(self.form.effects.notes.clone())
    }

    /// Why nothing can be said that rests on how the rate changes with age.
    pub fn knows_failure_ages(&self) -> Estimate<()> {
        let why = Unsupported::Assumption("counts for a span do not say when the failures came");
        if self.counts_for_spans { Err(why) } else { Ok(()) }
    }

    /// The calibrated classes once they are shown to exist.
    pub(super) fn shown_classes(&self) -> Option<&Classes> {
        self.classes.as_ref().filter(|_| self.verdict == Verdict::LemonClass)
    }

    /// The two rates that a replacement decision may rest on: the known model, else the means of
    /// classes that the evidence shows. The fitted two-point mixture will not do, because it
    /// takes the upper part of any ordinary spread for a bad class.
    pub fn two_classes(&self) -> Option<Mixture> {
        self.known.or_else(|| self.shown_classes().map(Classes::two_point))
    }

    /// The law of a normal unit: the normal class under the rule in force, else an average unit.
    fn normal_law(&self) -> Option<PowerLaw> {
        match self.scorer() {
            Some(Scorer::TwoPoint(mixture)) => Some(mixture.normal),
            Some(Scorer::Classes(classes)) => Some(classes.two_point().normal),
            None => self.frailty.map(|frailty| frailty.law).or(self.fit),
        }
    }

    pub fn assess(&self, unit: &Observation) -> Assessment {
        let (probability, rate_ratio) = match (self.scorer(), self.shown_classes()) {
            (Some(Scorer::Classes(_)), Some(classes)) => {
                let score = classes.score_unit(unit);
                (Some(logistic(score.log_odds)), Some(score.rate_ratio))
            }
            _ => (self.probability(unit), self.rate_ratio(unit)),
        };
        let normal_failures = self.normal_law().map(|law| law.expected(unit));
        Assessment {
            posterior: self.mixture.map(|mixture| mixture.posterior(unit)),
            probability,
            normal_failures: normal_failures.filter(|count| count.is_finite()),
            rate_ratio,
        }
    }

    /// [`Assessment::probability`] alone.
    pub fn probability(&self, unit: &Observation) -> Option<f64> {
        self.scorer().map(|scorer| scorer.probability(unit))
    }

    /// What ranks the units where no class is shown. One burst must not make a unit the worst,
    /// except under a rule that counts every failure.
    fn spread(&self) -> Option<(Frailty, Counting)> {
        match self.form.is_plain() || !self.learns_classes() {
            true => self.frailty.map(|frailty| (frailty, Counting::Failures)),
            false => self.incident_frailty.map(|frailty| (frailty, self.incident_counting)),
        }
    }

    /// [`Assessment::rate_ratio`] alone.
    pub fn rate_ratio(&self, unit: &Observation) -> Option<f64> {
        match self.shown_classes() {
            Some(classes) => Some(classes.score_unit(unit).rate_ratio),
            None => {
                self.spread().map(|(frailty, counting)| frailty.rate_ratio(&counting.view(unit)))
            }
        }
    }

    pub fn rate_ratio_interval(&self, unit: &Observation, level: Confidence) -> Option<Interval> {
        match self.shown_classes() {
            Some(classes) => Some(classes.rate_ratio_interval(unit, level)),
            None => self.spread().map(|(frailty, counting)| {
                frailty.rate_ratio_interval(&counting.view(unit), level)
            }),
        }
    }

    /// The indices, in order, of the units whose lemon probability is at least `probability`.
    pub fn units_above(&self, units: &[Observation], probability: f64) -> Vec<usize> {
        self.scorer().map_or_else(Vec::new, |scorer| scorer.units_above(units, probability))
    }

    /// The indices and rate ratios of the `limit` worst units that are `eligible`, worst first.
    pub fn worst_units(
        &self,
        units: &[Observation],
        limit: usize,
        eligible: impl Fn(usize) -> bool,
    ) -> Vec<(usize, f64)> {
        let classes = self.shown_classes();
        let law = classes.map(|classes| classes.reference);
        let (frailty, counting) = self.spread().unzip();
        let Some(law) = law.or(frailty.map(|frailty| frailty.law)) else { return Vec::new() };
        let count_of = |unit: &Observation| match classes {
            Some(classes) => classes.count(unit),
            None => counting.unwrap_or_default().view(unit).failures(),
        };
        ranking::worst_units(units, limit, eligible, &law, count_of, |unit| self.rate_ratio(unit))
    }

    /// The verdict in plain words.
    pub fn conclusion(&self) -> String {
        let verdict = self.verdict_in_words();
        match (self.form.effects.is_empty(), verdict.split_at_checked(1)) {
            (false, Some((first, rest))) => {
                format!("Allowing for their attributes, {}{rest}", first.to_lowercase())
            }
            _ => verdict,
        }
    }

    fn verdict_in_words(&self) -> String {
        let differ = self.evidence.is_some_and(|evidence| evidence.rates_differ());
        match (self.shown_classes(), self.verdict) {
            (Some(classes), _) => {
                let percent = 100.0 * classes.share;
                let digits = (1.0 - percent.log10().floor()).clamp(0.0, 6.0) as usize;
                format!(
                    "About {percent:.digits$}% of the units form a separate bad class, which fails \
                     {:.1} times as often as the rest.",
                    classes.two_point().ratio
                )
            }
            _ if self.age_explained.withholds_class => {
                "Some units fail much more often than others, but their ages may explain it; no \
                 bad class is shown."
                    .into()
            }
            (_, Verdict::OneRate) => "The units fail at about the same rate; there is no sign of \
                                      lemons."
                .into(),
            (_, Verdict::OnlySpread) => "Some units fail more often than others, but the rates \
                                         spread smoothly; no separate bad class stands out."
                .into(),
            _ if differ => "Some units fail more often than others, but there is too little \
                            evidence to tell a bad class from ordinary spread."
                .into(),
            _ => "There is too little evidence to say whether any unit is a lemon.".into(),
        }
    }
}

fn concerns(estimates: &Estimates) -> Vec<Concern> {
    const ONE_RATE: Unsupported = Unsupported::Assumption("one rate fits as well as any two");
    let fits = &estimates.failures;
    if let Err(why) = &fits.law {
        return vec![Concern::no_result(Figure::FleetFit, why)];
    }
    let mixture = match fits.mixture.as_ref().and_then(|fit| fit.mixture.ok_or(&ONE_RATE)) {
        Err(why) => Some(Concern::no_result(Figure::Mixture, why)),
        Ok(mixture) => (mixture.ratio > ENDLESS_RATIO).then_some(Concern::ClassNeverFails {}),
    };
    let frailty = fits.frailty.as_ref().err().map(|why| Concern::no_result(Figure::Frailty, why));
    let classes = estimates.comparison.as_ref().and_then(|found| found.as_ref().err());
    let classes = classes.map(|why| Concern::no_result(Figure::LemonVerdict, why));
    [mixture, frailty, classes].into_iter().flatten().collect()
}
