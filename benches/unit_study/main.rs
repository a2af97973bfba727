//! unit_study

fn main() {}
