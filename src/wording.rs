//! Numbers as a fleet manager reads them.

/// "10,649", "2.1" or "4.5e-7": `digits` significant figures, and every digit of a whole part.
pub fn figure(value: f64, digits: usize) -> String {
    let size = value.abs();
    if size != 0.0 && !(1e-4..1e15).contains(&size) {
        return format!("{value:.*e}", digits - 1);
    }
    let leading = if size == 0.0 { 0.0 } else { size.log10().floor() };
    let decimals = (digits as f64 - 1.0 - leading).max(0.0) as usize;
    let plain = format!("{size:.decimals$}");
    let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
    let mut text = String::from(if value < 0.0 { "-" } else { "" });
    for (place, digit) in whole.chars().enumerate() {
        if place > 0 && (whole.len() - place) % 3 == 0 {
            text.push(',');
        }
        text.push(digit);
    }
    match fraction.trim_end_matches('0') {
        "" => text,
        fraction => format!("{text}.{fraction}"),
    }
}

/// "1 failure", "8 failures".
pub fn counted(count: f64, noun: &str) -> String {
    let count = figure(count, 3);
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// "10,649 copies", or "age 3.25" where nothing says what an age counts.
pub fn age(value: f64, label: Option<&str>) -> String {
    let value = figure(value, 3);
    label.map_or_else(|| format!("age {value}"), |label| format!("{value} {label}"))
}

/// "92%". No probability is rounded to a certainty.
pub fn percent(probability: f64) -> String {
    match (probability * 100.0).round() {
        100.0.. => "over 99%".into(),
        ..1.0 => "under 1%".into(),
        rounded => format!("{rounded}%"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_people_write_them() {
        let figures = [10_649.4, 2.0961, 0.04567, 0.0, -1234.0, 999.7, 4.5e-7, 2e300];
        let expected = ["10,649", "2.1", "0.046", "0", "-1,234", "1,000", "4.5e-7", "2.0e300"];
        assert_eq!(figures.map(|value| figure(value, 2)), expected);
        assert_eq!([1.0, 8.0].map(|n| counted(n, "failure")), ["1 failure", "8 failures"]);
        assert_eq!([0.999, 0.917, 0.001].map(percent), ["over 99%", "92%", "under 1%"]);
    }
}
