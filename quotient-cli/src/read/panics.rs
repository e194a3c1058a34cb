//! Turns the panics of other crates' decoders into errors.

/// `None` if `decode` panics, as other crates' decoders may on a damaged file.
#[cfg(any(feature = "parquet", feature = "pictures", feature = "workbooks"))]
pub(super) fn without_panic<T>(decode: impl FnOnce() -> T) -> Option<T> {
    IS_DECODING.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    IS_DECODING.set(false);
    outcome.ok()
}

thread_local! {
    /// Whether a panic on this thread will become an error, so that there is no need to print it.
    static IS_DECODING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Keeps a panic that becomes an error from the process's panic hook. Only a program may do this.
#[cfg(any(feature = "cli", fuzzing))]
pub(crate) fn hide_caught_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !IS_DECODING.get() {
            report(panic);
        }
    }));
}
