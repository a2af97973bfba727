//! The fleet model and the lemon rules.
