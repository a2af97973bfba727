//! fits

fn main() {}
