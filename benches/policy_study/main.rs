//! policy_study

fn main() {}
