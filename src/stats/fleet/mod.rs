//! Classical inference on a fleet.
