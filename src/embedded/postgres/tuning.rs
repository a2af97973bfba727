//! The private Postgres's settings: durable, and sized for heavy ingestion.

use std::fs;

const FIXED: [&str; 13] = [
    "fsync=on",
    "synchronous_commit=on",
    "full_page_writes=on",
    // Random event ids touch every index page, and each checkpoint makes the next touch log the
    // whole page. So checkpoints are kept rare.
    "max_wal_size=4GB",
    "checkpoint_timeout=15min",
    "wal_buffers=32MB",
    "work_mem=16MB",
    "random_page_cost=1.1",
    // Compiling a batch's statement takes longer than running it.
    "jit=off",
    "timezone=UTC",
    "log_checkpoints=off",
    "log_min_error_statement=panic",
    "cluster_name=lemonwatch",
];

pub fn settings() -> impl Iterator<Item = String> {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let buffers = shared_buffers_mb(&read("/proc/meminfo"), &read("/sys/fs/cgroup/memory.max"));
    FIXED.into_iter().map(str::to_owned).chain([format!("shared_buffers={buffers}MB")])
}

/// An eighth of the machine's or the container's memory. Pages count only once they are used.
fn shared_buffers_mb(meminfo: &str, container_limit: &str) -> u64 {
    let total = meminfo.lines().find_map(|line| line.strip_prefix("MemTotal:"));
    let machine_kb = total.and_then(|total| total.split_whitespace().next()?.parse::<u64>().ok());
    let container_kb = container_limit.trim().parse::<u64>().ok().map(|bytes| bytes / 1024);
    let memory_kb = machine_kb.into_iter().chain(container_kb).min().unwrap_or(0);
    (memory_kb / 1024 / 8).clamp(128, 2048)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buffers_follow_the_tighter_memory_limit_within_bounds() {
        let eight_gb = "MemTotal:        8388608 kB\nMemFree: 1 kB\n";
        assert_eq!(shared_buffers_mb(eight_gb, "max\n"), 1024);
        assert_eq!(shared_buffers_mb(eight_gb, "2147483648\n"), 256);
        assert_eq!(shared_buffers_mb("MemTotal: 1073741824 kB", ""), 2048);
        assert_eq!(shared_buffers_mb("", ""), 128);
    }
}
