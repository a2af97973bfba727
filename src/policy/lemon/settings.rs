//! The tables `[defaults.lemon]` and `[defaults.model]`.

use serde::{Deserialize, Serialize};

use crate::policy::ranges::{positive, probability};
use crate::stats::mixture::Mixture;
use crate::stats::power_law::PowerLaw;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LemonRule {
    /// Flags only on evidence of a separate bad class, and limits the false share of flags.
    #[default]
    Calibrated,
    /// Wang, Kvam and Lu's rule: the two-point posterior against a threshold.
    Posterior,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LemonSettings {
    pub rule: LemonRule,
    /// For the posterior rule.
    pub threshold: f64,
    /// For the calibrated rule.
    pub false_discovery_rate: f64,
}

impl Default for LemonSettings {
    fn default() -> Self {
        Self { rule: LemonRule::default(), threshold: 0.5, false_discovery_rate: 0.05 }
    }
}

impl LemonSettings {
    /// Checks the ranges. The error starts with the key.
    pub fn validate(&self) -> Result<(), String> {
        probability("threshold", self.threshold)?;
        probability("false_discovery_rate", self.false_discovery_rate)
    }
}

/// A mixture known from an earlier fleet. Decisions use it instead of the fit.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KnownModel {
    pub lambda_conforming: f64,
    pub lambda_nonconforming: f64,
    pub beta: f64,
    pub share: f64,
}

impl KnownModel {
    /// Checks the ranges. The error starts with the key.
    pub fn validate(&self) -> Result<(), String> {
        positive("lambda_conforming", Some(self.lambda_conforming))?;
        positive("lambda_nonconforming", Some(self.lambda_nonconforming))?;
        positive("beta", Some(self.beta))?;
        probability("share", self.share)?;
        match self.mixture().ratio {
            ..=1.0 => Err("lambda_nonconforming must be above lambda_conforming".into()),
            1e12.. => Err("lambda_nonconforming must be under 1e12 times lambda_conforming".into()),
            _ => Ok(()),
        }
    }

    pub fn mixture(&self) -> Mixture {
        Mixture {
            normal: PowerLaw::new(self.lambda_conforming, self.beta),
            ratio: self.lambda_nonconforming / self.lambda_conforming,
            share: self.share,
        }
    }
}
