//! What a fitted model says of a coming period.
