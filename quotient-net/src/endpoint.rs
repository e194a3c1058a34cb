//! One side's options, and a flag that cancels its connections and no others.

use crate::{NetError, Options, Proxy};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Makes connections that can be cancelled while the process's others carry on.
#[derive(Clone, Debug)]
pub struct Endpoint {
    pub(crate) options: Options,
    pub(crate) proxy: Option<Proxy>,
    cancel: Arc<AtomicBool>,
}

impl Endpoint {
    /// `cancel` works as [`Options::cancel`] does, but need not live for ever.
    pub fn new(options: Options, cancel: Arc<AtomicBool>) -> Self {
        Self { options, proxy: None, cancel }
    }

    /// It calls through this `proxy`, if there is one. A listener takes no notice of it.
    #[must_use]
    pub fn through(self, proxy: Option<Proxy>) -> Self {
        Self { proxy, ..self }
    }

    /// One that only [`Options::cancel`] cancels.
    pub(crate) fn of(options: Options) -> Self {
        Self::new(options, Arc::default())
    }

    pub(crate) fn check_cancel(&self) -> Result<(), NetError> {
        let mut flags = self.options.cancel.into_iter().chain([&*self.cancel]);
        if flags.any(|flag| flag.load(Ordering::Relaxed)) {
            return Err(NetError::Interrupted);
        }
        Ok(())
    }
}
