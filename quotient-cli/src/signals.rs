//! Signals that would otherwise end the process in the middle of its work.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};

/// From now on, Ctrl-C and SIGTERM set the returned flag, and only a second one ends the process.
pub(crate) fn stop_flag() -> &'static AtomicBool {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // Without a handler the signal ends the process, which loses no committed file.
            flag::register_conditional_default(signal, stop.clone())
                .and_then(|_| flag::register(signal, stop.clone()))
                .ok();
        }
        stop
    });
    &FLAG
}

/// Makes a write beyond the file size limit fail as one to a full disk does.
pub(crate) fn survive_file_size_limit() {
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
}
