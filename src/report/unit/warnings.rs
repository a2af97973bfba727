//! The causes of what a report leaves null.

use crate::stats::unsupported::Estimate;

#[derive(Debug, Default)]
pub struct Warnings(Vec<String>);

impl Warnings {
    pub fn push(&mut self, warning: impl Into<String>) {
        self.0.push(warning.into());
    }

    /// The estimate, or `None` with the warning "no `what`: the reason".
    pub fn note<T>(&mut self, what: &str, estimate: Estimate<T>) -> Option<T> {
        estimate.map_err(|reason| self.push(format!("no {what}: {reason}"))).ok()
    }
}

impl From<Warnings> for Vec<String> {
    fn from(mut warnings: Warnings) -> Self {
        // A large fleet's report holds one of these for every unit.
        warnings.0.shrink_to_fit();
        warnings.0
    }
}
