//! The options for this machine, which every command has.

use super::console::Console;
use crate::{Backend, Control, ranges};

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "This machine")]
pub(super) struct MachineArgs {
    /// Threads for each party [default: all cores, shared out if both parties run here]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(ranges::THREADS))]
    threads: Option<u16>,

    /// Force a kernel back end, such as portable, avx2, avx512 or avx512-ifma [default: the fastest]
    #[arg(long, global = true, env = "QUOTIENT_KERNELS", value_name = "NAME", value_parser = backend)]
    kernels: Option<Backend>,
}

fn backend(name: &str) -> Result<Backend, String> {
    let names = || Backend::available().map(Backend::name).collect::<Vec<_>>().join(", ");
    Backend::named(name).ok_or_else(|| format!("this CPU runs {}", names()))
}

impl MachineArgs {
    /// Calls with this control show their events on standard error.
    pub(super) fn control(&self) -> Control {
        let console = Console::default();
        let mut control = Control::default().on_event(move |event| console.show(event));
        control.threads = self.threads.map(usize::from);
        control.kernels = self.kernels;
        control
    }
}
