//! The ranges of settings. Each error starts with the key.

pub fn positive(key: &str, value: Option<f64>) -> Result<(), String> {
    match value {
        Some(value) if !(value.is_finite() && value > 0.0) => {
            Err(format!("{key} must be a finite number above 0"))
        }
        _ => Ok(()),
    }
}

pub fn probability(key: &str, value: f64) -> Result<(), String> {
    if value > 0.0 && value < 1.0 { Ok(()) } else { Err(format!("{key} must lie between 0 and 1")) }
}
