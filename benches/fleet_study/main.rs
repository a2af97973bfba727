//! fleet_study

fn main() {}
