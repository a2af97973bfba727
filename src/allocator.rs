//! Keeps glibc's allocator from holding memory that the daemon has freed. Others need no help.
#![allow(unsafe_code)]

/// Batches are made on one thread and freed on another, so an arena for each thread would come to
/// hold a batch each. Call it before starting any thread.
pub fn share_one_arena() {
    // SAFETY: the call takes no pointer, and changes only where later allocations are made.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

/// Returns free memory to the system, after work that needed much of it.
pub fn trim() {
    // SAFETY: the call takes no pointer, and touches only memory that is free.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::malloc_trim(0);
    }
}
