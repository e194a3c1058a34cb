//! Signals that would otherwise end the process in the middle of its work.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};

/// From now on, Ctrl-C and SIGTERM set the returned flag, and only a second one ends the process.
/// SIGHUP sets it too, unless it is ignored, as under `nohup`.
pub(crate) fn stop_flag() -> &'static AtomicBool {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // Without a handler the signal ends the process, which loses no committed file.
            flag::register_conditional_default(signal, stop.clone())
                .and_then(|_| flag::register(signal, stop.clone()))
                .ok();
        }
        // A terminal that closes can send two, so a second one must not end the process.
        #[cfg(unix)]
        if !is_ignored(libc::SIGHUP) {
            flag::register(libc::SIGHUP, stop.clone()).ok();
        }
        stop
    });
    &FLAG
}

#[cfg(unix)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: `sigaction` is a C struct of integers and nullable pointers, so zeros are valid.
    let mut current: libc::sigaction = unsafe { std::mem::zeroed() };
    // SAFETY: with no new action the call changes nothing, and it writes only to `current`.
    let status = unsafe { libc::sigaction(signal, std::ptr::null(), &mut current) };
    status == 0 && current.sa_sigaction == libc::SIG_IGN
}

/// Makes a write beyond the file size limit fail as one to a full disk does.
pub(crate) fn survive_file_size_limit() {
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
}
