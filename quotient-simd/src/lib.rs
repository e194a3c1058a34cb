//! Quotient's kernels on AVX2 and AVX-512, chosen at run time. Other CPUs get the portable ones.
//!
//! The kernels are written once, in `quotient-core`, over a few vector operations. This crate
//! supplies those operations, and compiles each kernel with them.
//!
//! ```
//! let kernels = quotient_simd::Backend::fastest().kernels();
//! let _compute = quotient_core::Compute::serial(kernels);
//! ```

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "x86_64")]
mod named;
#[cfg(target_arch = "x86_64")]
mod operations;

use quotient_core::kernels::{Kernels, Portable};

/// An instruction set that this CPU has. All give the same bits.
#[derive(Clone, Copy)]
pub struct Backend {
    name: &'static str,
    kernels: &'static dyn Kernels,
}

impl Backend {
    const PORTABLE: Self = Self { name: "portable", kernels: &Portable };

    /// Every back end that this CPU can run, from the portable one to the fastest.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            Some(Self::PORTABLE),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(|kernels| Self { name: "avx2", kernels }),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::<false>::detect().map(|kernels| Self { name: "avx512", kernels }),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::<true>::detect().map(|kernels| Self { name: "avx512-ifma", kernels }),
        ]
        .into_iter()
        .flatten()
    }

    /// The fastest back end that this CPU can run.
    pub fn fastest() -> Self {
        Self::available().last().unwrap_or(Self::PORTABLE)
    }

    /// The back end of this name, if this CPU can run it: the switch that forces one.
    pub fn named(name: &str) -> Option<Self> {
        Self::available().find(|backend| backend.name == name)
    }

    /// Its name.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Its kernels.
    pub fn kernels(self) -> &'static dyn Kernels {
        self.kernels
    }
}
