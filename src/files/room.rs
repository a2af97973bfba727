//! Whether the memory that a reading will need can be had, so that it is refused before it begins.

use crate::event::draft::Invalid;

/// The bytes of one item at the peak of `analyze`, as measured on a million.
#[derive(Clone, Copy)]
pub struct Item {
    name: &'static str,
    used: usize,
    /// With what is reserved and never touched, which counts against `ulimit -v`.
    reserved: usize,
}

/// Beyond its cells.
pub const ROW: Item = Item { name: "rows", used: 450, reserved: 700 };
/// One that has no row.
pub const UNIT: Item = Item { name: "units", used: 1_800, reserved: 4_200 };
/// What the threads of the analysis reserve for themselves.
const ARENAS: usize = 256 << 20;
/// Less than this is not worth asking about, and the kernel grants this much at a time.
const PIECE: usize = 64 << 20;

pub fn check(count: usize, item: Item) -> Result<(), Invalid> {
    let [used, reserved] = [item.used, item.reserved].map(|bytes| count.saturating_mul(bytes));
    if used < PIECE
        || (most_memory().is_none_or(|most| used < most) && can_reserve(reserved + ARENAS))
    {
        return Ok(());
    }
    Err(Invalid(format!(
        "{count} {} need {:.1} to {:.1} GB of memory, which is more than this process can get",
        item.name,
        used as f64 / 1e9,
        reserved as f64 / 1e9
    )))
}

fn can_reserve(bytes: usize) -> bool {
    let mut pieces = vec![Vec::<u8>::new(); bytes.div_ceil(PIECE)];
    let is_granted = pieces.iter_mut().all(|piece| piece.try_reserve_exact(PIECE).is_ok());
    std::hint::black_box(pieces);
    is_granted
}

/// The container's limit or the machine's. Either grants any reservation, and kills the process
/// that uses it.
fn most_memory() -> Option<usize> {
    let read = |file: &str| std::fs::read_to_string(file).unwrap_or_default();
    let (groups, machine) = (read("/proc/self/cgroup"), read("/proc/meminfo"));
    let kilobytes = |key| {
        let line = machine.lines().find_map(|line| line.strip_prefix(key))?;
        line.trim().strip_suffix(" kB")?.parse::<usize>().ok()
    };
    let installed =
        kilobytes("MemTotal:").map(|own| 1024 * (own + kilobytes("SwapTotal:").unwrap_or(0)));
    let own = groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or_default();
    let files = [&format!("{own}/memory.max"), "/memory.max", "/memory/memory.limit_in_bytes"];
    let limit = |file: &&str| read(&format!("/sys/fs/cgroup{file}")).trim().parse().ok();
    files.iter().filter_map(limit).chain(installed).min()
}
