//! The threads that a call runs on, who hears its events, and how it is cancelled.

use crate::text::printable;
use crate::{ErrorKind, Event, Result};
use quotient_net::{Endpoint, Options};
use quotient_simd::Backend;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops calls from another thread. Its clones are the same token.
///
/// A call that is cancelled tells its peer, leaves no half-written file, and fails with
/// [`ErrorKind::Cancelled`].
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// Stops every call that has this token, now or later.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether it has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(ErrorKind::Cancelled.because("interrupted")) } else { Ok(()) }
    }
}

/// Setting the flag cancels the token, which is all that a signal handler can safely do.
impl From<Arc<AtomicBool>> for CancelToken {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(flag)
    }
}

/// How a call runs on this machine. None of it changes a result.
///
/// By default a call has all cores, and nobody hears its events.
#[derive(Clone, Default)]
pub struct Control {
    /// Threads for each party, from 1 to 1,024. By default the parties here share all cores.
    pub threads: Option<usize>,
    /// The cores of this party that training is planned for, and that [`estimate`](crate::estimate)
    /// assumes: by default as many as it has threads, if the machine has so many.
    pub cores: Option<usize>,
    /// The kernels to use, if not the fastest.
    pub kernels: Option<Backend>,
    /// What stops the call. A clone of the `Control` has the same token.
    pub cancel: CancelToken,
    hear: Option<Arc<dyn Fn(Event) + Send + Sync>>,
}

impl Control {
    /// Hands each event to `hear`, on whichever thread it arises. The work waits meanwhile.
    #[must_use]
    pub fn on_event(self, hear: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { hear: Some(Arc::new(hear)), ..self }
    }

    /// The same, but nobody hears its events.
    #[cfg(feature = "cli")]
    pub(crate) fn unheard(&self) -> Self {
        Self { hear: None, ..self.clone() }
    }

    /// The same, but only the progress of training is heard.
    #[cfg(feature = "cli")]
    pub(crate) fn only_progress(&self) -> Self {
        let all = self.clone();
        self.clone().on_event(move |event| {
            if matches!(event, Event::Progress(_)) {
                all.tell(event);
            }
        })
    }

    pub(crate) fn tell(&self, event: Event) {
        let Some(hear) = &self.hear else { return };
        hear(match event {
            Event::Note(text) => Event::Note(printable(&text)),
            Event::Warning(text) => Event::Warning(printable(&text)),
            other => other,
        })
    }

    pub(crate) fn tell_all(&self, events: impl IntoIterator<Item = Event>) {
        events.into_iter().for_each(|event| self.tell(event));
    }

    pub(crate) fn note(&self, text: impl Into<String>) {
        self.tell(Event::Note(text.into()));
    }

    pub(crate) fn warn(&self, text: impl Into<String>) {
        self.tell(Event::Warning(text.into()));
    }

    /// Makes connections that end when this call is cancelled.
    pub(crate) fn endpoint(&self, options: Options) -> Endpoint {
        Endpoint::new(options, self.cancel.0.clone())
    }
}

impl std::fmt::Debug for Control {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Control")
            .field("threads", &self.threads)
            .field("cores", &self.cores)
            .field("kernels", &self.kernels.map(Backend::name))
            .field("cancel", &self.cancel)
            .finish_non_exhaustive()
    }
}
