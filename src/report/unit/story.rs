//! A unit's probabilities, and why its flags do not follow them where they do not.

use crate::policy::flag::{Flag, FlagKind};
use crate::policy::form::Form;
use crate::policy::lemon::thresholds::{LEAST_CUTOFF, STILL_HIGH, faded};
use crate::policy::lemon::{FleetModel, Verdict};
use crate::stats::form::Track;

const RETIRED: &str = "It is not flagged, because it is retired.";
const DISMISSED: &str = "It is not flagged, because its flag was dismissed.";
const AGE_EXPLAINS: &str =
    "It is not flagged as a lemon, because its age or its meter reading may explain its failures.";
const QUIETER: &str = "It is not flagged as a lemon, because it has been quieter lately.";
const TOO_FEW: &str =
    "It is not flagged, because its incidents are too few, or too close together.";
const MISREAD: &str = "It is not flagged, because a wrong meter reading would look the same.";
const BELOW_THRESHOLD: &str = "It is not flagged as a lemon, because that is below the threshold.";
const DOUBTFUL_LEMON: &str = "It is not sure enough to be flagged as a lemon: too many of the \
    fleet's flags would then be false.";
const DOUBTFUL: &str =
    "It is not sure enough to be flagged: too many of the fleet's flags would then be false.";
const WAITING: &str = "Its flag is yet to be raised: the daemon raises none while it catches up.";
/// A unit this sure is within any usual limit on the false share, so something else holds it back.
const SURE: f64 = 0.995;

pub struct Story {
    pub lemon_probability: Option<f64>,
    /// The form of a unit that stands out.
    pub form: Option<Form>,
    pub bad_actor_probability: Option<f64>,
    pub note: Option<&'static str>,
}

impl Story {
    /// `of_class` is the unit's probability under the lemon rule in force.
    pub fn new(
        track: &Track,
        model: &FleetModel,
        of_class: Option<f64>,
        flags: &[Flag],
        is_dismissed: bool,
    ) -> Self {
        let has = |kind| flags.iter().any(|flag| flag.kind == kind);
        let (is_lemon, is_bad_actor) = (has(FlagKind::Lemon), has(FlagKind::BadActor));
        let is_likely = |probability: Option<f64>| probability >= Some(LEAST_CUTOFF);
        let form = match is_bad_actor || is_likely(of_class) {
            true => model.form.form(track),
            false => model.form.suspect(track),
        };
        let still_high = form.filter(|_| model.learns_classes()).map_or(1.0, |f| f.still_high);
        // The chance of being in a class says nothing while the class itself is in doubt.
        let is_shown = !model.learns_classes() || model.verdict == Verdict::LemonClass || is_lemon;
        let lemon = of_class.filter(|_| is_shown).map(|chance| faded(chance, still_high));
        let bad_actor = form.filter(|_| model.form.ratio.is_some() && !is_lemon);
        let bad_actor_probability = bad_actor.map(|form| form.probability);

        let as_lemon = is_likely(lemon) && !is_lemon;
        let as_bad_actor = is_likely(bad_actor_probability) && !is_bad_actor;
        let is_unflagged = track.is_serving && !is_lemon && !is_bad_actor;
        let was_lemon = is_unflagged && is_shown && is_likely(of_class);
        let note = match bad_actor {
            _ if !(as_lemon || as_bad_actor) => was_lemon.then_some(QUIETER),
            _ if !track.is_serving => Some(RETIRED),
            _ if is_dismissed => Some(DISMISSED),
            _ if as_lemon && model.age_explains(track.unit) => Some(AGE_EXPLAINS),
            _ if as_lemon
                && model.learns_classes()
                && !model.form.is_more_than_comebacks(track) =>
            {
                Some(TOO_FEW)
            }
            _ if as_lemon && still_high < STILL_HIGH => Some(QUIETER),
            _ if as_lemon && model.has_threshold() && lemon < model.cutoff => Some(BELOW_THRESHOLD),
            _ if as_lemon && lemon < Some(SURE) => {
                Some(if is_bad_actor { DOUBTFUL_LEMON } else { DOUBTFUL })
            }
            Some(form) if !as_lemon && form.may_be_misread => Some(MISREAD),
            Some(form) if !as_lemon && !form.is_habit => Some(TOO_FEW),
            Some(form) if !as_lemon && form.probability < SURE => Some(DOUBTFUL),
            _ => Some(WAITING),
        };
        Self { lemon_probability: lemon, form, bad_actor_probability, note }
    }
}
