//! The replacement problem without units of measure, as both policies see it.
//!
//! Costs are counted in repairs. Age is counted as exposure, `(age / horizon)^beta`, in which each
//! class fails as a plain Poisson process and the warranty runs from 0 to 1.

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Problem {
    /// A normal unit's expected failures under warranty.
    pub normal: f64,
    /// A lemon's.
    pub lemon: f64,
    pub share: f64,
    /// The cost of a replacement.
    pub price: f64,
}

impl Problem {
    /// What each failure adds to the log odds of a lemon.
    pub fn log_ratio(&self) -> f64 {
        (self.lemon / self.normal).ln()
    }

    /// The failures over each unit of exposure that leave the odds of a lemon as they were.
    pub fn neutral_rate(&self) -> f64 {
        (self.lemon - self.normal) / self.log_ratio()
    }

    pub fn prior_log_odds(&self) -> f64 {
        (self.share / (1.0 - self.share)).ln()
    }

    /// The probability that a unit with this many failures over this observed exposure is a lemon.
    pub fn posterior(&self, failures: f64, observed: f64) -> f64 {
        let evidence = failures * self.log_ratio() - (self.lemon - self.normal) * observed;
        1.0 / (1.0 + (-self.prior_log_odds() - evidence).exp())
    }

    /// The expected repairs from `exposure` to the horizon, for this probability of a lemon.
    pub fn repairs_left(&self, posterior: f64, exposure: f64) -> f64 {
        (self.normal + posterior * (self.lemon - self.normal)) * (1.0 - exposure)
    }
}
