//! Ages that differ only by the rounding of doubles, as 0.1 + 0.2 and 0.3 do, are one age.

/// About a thousand roundings. Readings of up to twelve digits stay apart.
const TOLERANCE: f64 = 2e-13;
/// No meter shows more.
const DIGITS: i32 = 10;

/// The short decimal that `age` misses only by rounding, or else `age`. It keeps the order of ages.
pub fn tidy(age: f64) -> f64 {
    tidy_at(age, age)
}

/// The age at `meter` of a life that began at `born`. It carries the rounding of the greater.
pub fn age_since(born: f64, meter: f64) -> f64 {
    if born == 0.0 { meter } else { tidy_at(meter - born, meter.abs().max(born.abs())) }
}

fn tidy_at(value: f64, scale: f64) -> f64 {
    // Beyond this range, the power of ten is not exact in a double.
    if value.fract() == 0.0 || !(1e-12..1e9).contains(&scale) {
        return value;
    }
    let factor = 10f64.powi(DIGITS - 1 - scale.log10().floor() as i32);
    let short = (value * factor).round() / factor;
    if (short - value).abs() <= TOLERANCE * scale { short.abs().copysign(value) } else { value }
}

/// The least and the greatest age that pass for this one.
pub fn ties_of(age: f64) -> [f64; 2] {
    [age * (1.0 - TOLERANCE), age * (1.0 + TOLERANCE)]
}

/// An age that is just past this one, and does not pass for it.
pub fn just_after(age: f64) -> f64 {
    (age * (1.0 + 5.0 * TOLERANCE)).next_up()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_and_differences_of_decimals_are_those_decimals() {
        assert_eq!(tidy(0.1 + 0.2), 0.3);
        assert_eq!(tidy((0..1000).map(|_| 0.1).sum()), 100.0);
        assert_eq!(age_since(1_000_000.1, 1_000_000.4), 0.3);
    }

    #[test]
    fn other_ages_stay_as_they_are() {
        for age in [0.0, 1.0 / 3.0, 0.300_000_000_001, 1_700_000_000.001, 1e-300, 1e300] {
            assert_eq!(tidy(age), age);
            assert!(tidy(just_after(age)) > age);
        }
    }
}
