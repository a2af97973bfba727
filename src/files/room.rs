//! Whether the memory that a reading will need can be had, so that it is refused before it begins.

use crate::event::draft::Invalid;

/// At the peak of `analyze`, beyond the cells, as measured on files of millions of rows.
pub const ROW_BYTES: usize = 300;
/// The same for a unit that has no row.
pub const UNIT_BYTES: usize = 1_500;
/// Less than this is not worth asking about.
const LEAST_BYTES: usize = 64 << 20;

pub fn check(count: usize, bytes_each: usize, what: &str) -> Result<(), Invalid> {
    let bytes = count.saturating_mul(bytes_each);
    if bytes < LEAST_BYTES
        || (can_reserve(bytes) && container_limit().is_none_or(|most| bytes < most))
    {
        return Ok(());
    }
    Err(Invalid(format!(
        "{count} {what} need about {:.1} GB of memory, which is more than this process can get",
        bytes as f64 / 1e9
    )))
}

/// Memory that is reserved and never touched costs nothing, but counts against `ulimit -v`.
fn can_reserve(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_granted = probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(probe);
    is_granted
}

/// A container grants any reservation, and kills the process that uses it.
fn container_limit() -> Option<usize> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or_default();
    let files = [&format!("{own}/memory.max"), "/memory.max", "/memory/memory.limit_in_bytes"];
    let limit = |file: &&str| {
        std::fs::read_to_string(format!("/sys/fs/cgroup{file}")).ok()?.trim().parse().ok()
    };
    files.iter().filter_map(limit).min()
}
