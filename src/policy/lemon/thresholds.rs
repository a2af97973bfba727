//! Every threshold of the calibrated lemon rule, in the order in which a fleet meets them.
//!
//! What the model of classes itself assumes is in `stats/classes/assumptions.rs`.

use crate::stats::sample::BurstCap;

// Which failures count.

/// With fewer failed units, nothing shows how ages are recorded: in a live stream, each unit ends
/// at a failure until its next usage reading.
pub const ENOUGH_FAILED_UNITS: f64 = 20.0;
/// Where more than this share of the failed units end at a failure, the quiet time after it is
/// missing as a rule, and each unit's last failure is left out.
pub const OFTEN_ENDING_AT_FAILURES: f64 = 0.5;
/// Beyond this share, only units that never failed have a present age, and they are left out too.
/// It is short of 1 so that a few stray readings change nothing. A smaller fleet must pass it with
/// all its observed units before any failure is left out.
pub const NEARLY_ALL_ENDING_AT_FAILURES: f64 = 0.9;
/// A stuck sensor would set the fleet's shape, and so misjudge every young or old unit. No unit has
/// more than a fiftieth of the say, unless it has 20 failures or fewer, as a sound one may. Counts
/// are cut at 128 in the total, so that a burst cannot raise its own cap.
pub const BURST_CAP: BurstCap = BurstCap { part: 0.02, least_count: 20.0, most_in_total: 128.0 };

// Whether there is a bad class.

/// Where neither two rates nor a spread of them beats one rate by this likelihood-ratio statistic,
/// two spread classes cannot beat one by the far greater amount that a flag needs.
pub const WORTH_COMPARING: f64 = 5.0;
/// The `j`-th factor of `e` in a fleet's incidents may spend the false share over `j` to this
/// power. Any power above 1 keeps the sum finite, and a low one keeps large fleets sensitive.
pub const SPENDING_POWER: f64 = 1.5;
/// The first factors, up to about 20 incidents, are too small to show a class, and count as one.
pub const FIRST_FACTOR: f64 = 3.0;
/// A class that fails less than this many times as often as a normal one is not worth acting on.
pub const LEAST_RATIO: f64 = 2.0;
/// A bad class lies this many deviations of one class away. Closer classes are how a large fleet
/// describes a smooth spread that is merely not of the fitted family.
pub const LEAST_SEPARATION: f64 = 3.5;
/// A large class must lie further, by this times its share: a flat spread splits into two halves.
pub const SEPARATION_PER_SHARE: f64 = 2.0;
/// A bad class is a minority, or the others are the exception.
pub const GREATEST_SHARE: f64 = 0.5;

// What is said of a fleet that has none.

/// "One rate" means that the rates' variance is shown to be below this: a deviation of a third.
pub const SLIGHT_VARIANCE: f64 = 0.11;
/// "Shown" is by this many standard errors, as in an interval of about 95%.
pub const VARIANCE_ERRORS: f64 = 2.0;
/// Fewer units cannot show the form of a spread.
pub const UNITS_FOR_A_SPREAD: usize = 30;

// Would-be lemons that their ages explain.

/// A unit's peers have reached this part of its age, near enough to have met the same wear.
pub const PEER_AGE: f64 = 0.9;
/// About this many units are enough to fit the law of the oldest.
pub const MOST_FITTED: usize = 500;
/// A placeholder meter reading shows as at most this many incidents. More are a record of their own.
pub const HANDFUL: usize = 5;
/// It shows them at this many times the normal rate, far beyond a real bad class,
pub const HUGE_RATIO: f64 = 50.0;
/// and by this part of the fleet's mean age, since a placeholder is a number such as 1.
pub const LOW_AGE: f64 = 0.05;
/// Once ages explain this share of the would-be lemons, the class rests on them and is not shown.
pub const EXPLAINED_SHARE: f64 = 0.5;
/// Nor is it while they average fewer incidents than this. In a record too short to show a window,
/// units whose one repair came back once or twice pass for a class, beside one that never fails.
pub const FEWEST_MEAN_INCIDENTS: f64 = 3.0;

// Which units are flagged.

/// New flags may fill this part of the allowed false share. Probabilities take the fitted classes as
/// known, which in a young fleet understates a flag's doubt by about a quarter. The rest is also the
/// band in which flags are only held.
pub const RATE_PART_FOR_NEW_FLAGS: f64 = 0.8;
/// However much of the false share is unspent, no unit is flagged that is more likely normal.
pub const LEAST_CUTOFF: f64 = 0.5;
/// A unit whose doubt is under this part of the allowed rate counts at that doubt instead of being
/// scored, which is quicker and errs on the safe side.
pub const SURE_PART: f64 = 0.01;

// How long a flag stays. Each leaves a band below what raises one, so that flags do not flap.

/// The class stays until its statistic falls below this part of what showed it,
pub const KEPT_EVIDENCE: f64 = 0.5;
/// or its ratio or separation below this part.
pub const KEPT_DISTANCE: f64 = 0.8;
/// A flag stays until its odds fall to the cut-off's divided by this.
pub const KEPT_ODDS: f64 = 2.0;
/// Standing flags have the allowance of this many more, so that a few have a band too: at a rate of
/// 5%, a lone flag can be held down to a probability of 80%.
pub const HELD_SLACK: f64 = 3.0;

// Lemons that have been mended.

/// A lemon that stays bad keeps this part of its evidence of a high rate, short of a long quiet
/// spell. The rest is the allowance that every unit gets for a change that its fleet has never shown.
pub const STILL_HIGH: f64 = 0.9;
/// A lemon with less than the first part is not raised, and with less than the second it lapses.
/// At a half, it is as likely mended as not.
pub const HIGH_TO_RAISE: f64 = 0.6;
pub const HIGH_TO_HOLD: f64 = 0.4;

/// The probability that a unit is a lemon now.
pub fn faded(probability: f64, still_high: f64) -> f64 {
    probability * (still_high / STILL_HIGH).min(1.0)
}

// What the report warns of.

/// Failures tied in age can hide lemons once they are one in this many,
pub const FAILURES_PER_TIE: u64 = 20;
/// and this many in all, which the odd repair logged twice does not reach.
pub const FEWEST_TIED: u64 = 5;
/// The mixture's bound on its ratio is just above this, so a greater one means a class that never
/// fails.
pub const ENDLESS_RATIO: f64 = 1e6;
