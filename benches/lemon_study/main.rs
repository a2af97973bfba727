//! lemon_study

fn main() {}
