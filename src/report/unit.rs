//! One unit's report.
