//! The process's limits on addresses and open files, and on the memory that it keeps.

/// Call it before any thread is started.
pub(super) fn make_room_for_threads() {
    // glibc would reserve 64 MB of addresses for each new thread, though our memory comes from
    // another allocator. Under `ulimit -v`, a few threads would take them all.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes two integers, and only changes a setting of glibc's allocator.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

/// Each socket takes three open files, and the usual soft limit is only 1,024.
pub(super) fn make_room_for_sockets() {
    #[cfg(unix)]
    {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: it writes only to `limit`, which is the struct that it expects.
        if unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) } == 0 {
            limit.rlim_cur = limit.rlim_max;
            // SAFETY: it only reads `limit`. If it fails, the limit stays as it was.
            unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) };
        }
    }
}

/// Every step needs the same memory again. By default the allocator gives it back each second, and
/// the system then clears it anew. The variable `MIMALLOC_PURGE_DELAY` still decides if it is set.
pub(super) fn keep_memory_between_steps() {
    /// The crate has no name for this option. Its number is the same in versions 2 and 3.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    // SAFETY: it takes two integers, and the first is an option's number. No other thread of ours
    // sets options.
    unsafe { libmimalloc_sys::mi_option_set_default(PURGE_DELAY, 60_000) };
}
