//! Signals that would otherwise end the process in the middle of its work.

use crate::{Control, Event};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Once};

/// Like `control`, but from now on signals cancel its call.
pub(super) fn cancel_from_now(control: &Control) -> Control {
    let stop = Arc::default();
    catch(&stop);
    with_flag(control, stop)
}

/// Like `control`, but signals cancel its call once the call has read its rows. Until then they end
/// the process, which has nothing to tidy up and may be blocked on a pipe.
pub(super) fn cancel_once_read(control: &Control) -> Control {
    let stop = Arc::<AtomicBool>::default();
    let shown = control.clone();
    let caught = Once::new();
    with_flag(control, stop.clone()).on_event(move |event| {
        if matches!(event, Event::RowsRead(_)) {
            caught.call_once(|| catch(&stop));
        }
        shown.tell(event);
    })
}

fn with_flag(control: &Control, stop: Arc<AtomicBool>) -> Control {
    let mut control = control.clone();
    control.cancel = stop.into();
    control
}

/// From now on, Ctrl-C and SIGTERM set `stop`, and only a second one ends the process. SIGHUP sets
/// it too, unless it is ignored, as under `nohup`.
fn catch(stop: &Arc<AtomicBool>) {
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
pub(super) fn survive_file_size_limit() {
    #[cfg(unix)]
    flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
}
