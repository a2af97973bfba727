//! The statistics, one method a file. Nothing here does I/O, reads a clock or keeps random state.

pub mod before_after;
pub mod classes;
pub mod confidence;
pub mod counting;
pub mod effects;
pub mod fisher;
pub mod fleet;
pub mod form;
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
pub mod robust_law;
pub mod rounding;
pub mod sample;
pub mod simulate;
pub mod solve;
pub mod span_counts;
pub mod stratified_ratio;
pub mod sums;
pub mod surge;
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

/// A unit's place in a sample that is blind to its failures.
///
/// FNV-1a, and then SplitMix64's mixing, since names often differ only in their last digits. The
/// hashers of the maps may change between builds.
pub fn lot(name: &str) -> u64 {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let hash = name.bytes().fold(0xcbf2_9ce4_8422_2325, step);
    let hash = (hash ^ (hash >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let hash = (hash ^ (hash >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    hash ^ (hash >> 31)
}
