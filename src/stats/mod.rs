//! The statistics, one method a file. Nothing here does I/O, reads a clock or keeps random state.

pub mod classes;
pub mod confidence;
pub mod counting;
pub mod fisher;
pub mod fleet;
pub mod frailty;
pub mod jet;
pub mod lasting_spread;
pub mod mixture;
pub mod newton;
pub mod observation;
pub mod outage;
pub mod packing;
pub mod panels;
pub mod planning;
pub mod power_law;
pub mod sample;
pub mod simulate;
pub mod solve;
pub mod stratified_ratio;
pub mod sums;
pub mod trail;
pub mod unit;
pub mod unsupported;

/// The generator behind every random method. Its output for a seed is fixed across versions.
pub type Rng = rand_pcg::Pcg64Mcg;

/// An independent generator for each `stream` of a seed, so that parallel draws repeat exactly.
pub fn rng(seed: u64, stream: u64) -> Rng {
    use rand::{RngExt, SeedableRng};
    let base: u64 = Rng::seed_from_u64(seed).random();
    Rng::seed_from_u64(base.wrapping_add(stream))
}
