//! Every threshold of the warnings about a fleet's data.
//!
//! Two warnings follow a flag's rule, and share its thresholds: ages that end at failures
//! (`policy/lemon`) and a first failure that comes late (`policy/deteriorating`).

// Ages counted from a distant origin.

/// Years, days in a spreadsheet, dates as digits, and Unix seconds to nanoseconds, from about 1980
/// to 2060.
pub const DATES: [(f64, f64); 7] = [
    (1_980.0, 2_060.0),
    (29_000.0, 59_000.0),
    (1.98e7, 2.06e7),
    (3e8, 3e9),
    (3e11, 3e12),
    (3e14, 3e15),
    (3e17, 3e18),
];
/// Wear-out seldom gives a shape above this, and ages counted from a distant origin always do.
pub const STEEP: f64 = 8.0;
/// One or two failures give any shape by chance.
pub const FAILURES_FOR_DATES: u64 = 3;
/// Where the ages are in no range of dates, the shape is the only sign, and must be twice as steep,
pub const STEEP_ALONE: f64 = 2.0 * STEEP;
/// on more failures.
pub const FAILURES_FOR_STEEP_ALONE: u64 = 5;

// Records that begin late.

/// The share of sound fleets in which some first failure may seem too late.
pub const FALSE_ALARMS: f64 = 0.01;

// A wild meter reading.

/// Of two ages, either could be the wrong one.
pub const AGES_TO_COMPARE: usize = 3;
/// The usual greatest age passes over one unit in this many, so that a few wild readings do not
/// hide each other.
pub const UNITS_PER_WILD_AGE: usize = 100;
/// An extra digit makes an age this many times the usual one,
pub const WILD: f64 = 10.0;
/// which steers the fit once it holds this share of the exposure.
pub const WILD_SHARE: f64 = 0.5;
/// Two extra digits are suspect in a fleet of any size.
pub const WILD_ANYWAY: f64 = WILD * WILD;

// Placeholder meter readings.

/// Repeated failures are suspect below this part of the mean age, as a reading of 1 would be,
pub const LOW_PART_OF_MEAN_AGE: f64 = 0.01;
/// where the fit expects under this many, so that early failures of a falling rate are not.
pub const LOW_EXPECTED_FAILURES: f64 = 0.01;

// A model that does not suit the data.

/// The fit's beta must lie outside the exact interval by this part of its width, since the two use
/// different data and differ a little by chance,
pub const WIDTHS_OUTSIDE: f64 = 0.5;
/// and differ by this share. Closer estimates tell the same story.
pub const SLIGHT: f64 = 0.05;
/// The customary level for the test of fit. The report goes on, so a false alarm costs little.
pub const POOR_FIT: f64 = 0.05;
