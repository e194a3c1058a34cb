//! Every hot loop, as a pure function of a cache-sized chunk.
//!
//! This is the seam for `quotient-simd`: implement [`InstructionSet`], and [`Kernels`] follows.
//! Each kernel may panic if its slices do not have the lengths that it describes.

#[cfg(feature = "audit")]
mod audit;
mod bits;
mod butterflies;
mod chain;
mod cipher;
mod conversion;
mod deprecated;
mod doubles;
mod extension;
mod garbling;
mod integers;
mod lattice;
mod modular;
mod ntt;
mod pack;
mod packed_cot;
mod panel;
mod panel_doubles;
mod portable;
mod prg;
mod silent;
mod vector;

#[cfg(feature = "audit")]
pub use audit::Audit;
pub(crate) use cipher::TILE;
pub use cipher::{Cipher, Tweaks};
#[expect(deprecated, reason = "released names stay")]
pub use deprecated::{GateTile, Halves, Ntt, Panel, PanelLine, Place, Selection, packed_len};
pub use doubles::Doubles;
pub use extension::STRIP;
#[doc(hidden)]
pub use internal::{Modulus, Side};
pub use portable::Portable;
pub use vector::{InstructionSet, product_in_limbs};

/// What the kernels take, for this workspace's tests and benchmarks. Any of it may change.
#[doc(hidden)]
pub mod internal {
    pub use crate::kernels::chain::{Chain, ChainKind};
    pub use crate::kernels::conversion::Plane;
    pub use crate::kernels::extension::{Side, Workspace};
    pub use crate::kernels::garbling::GateTile;
    pub use crate::kernels::integers::PanelLine;
    pub use crate::kernels::modular::Modulus;
    pub use crate::kernels::ntt::Ntt;
    pub use crate::kernels::pack::packed_len;
    pub use crate::kernels::packed_cot::{PackedCot, Place};
    pub use crate::kernels::panel::{Halves, Panel};
    pub use crate::kernels::silent::TreeScratch;
}

use bits::BitKernels;
use chain::ChainKernels;
use conversion::ConversionKernels;
use extension::OtKernels;
use garbling::GarblingKernels;
use integers::IntegerKernels;
use lattice::LatticeKernels;
use packed_cot::PackedCotKernels;
use prg::PrgKernels;
use silent::SilentKernels;

mod sealed {
    /// Keeps [`Kernels`](super::Kernels) free to grow.
    pub trait Sealed {}

    impl<I: crate::kernels::InstructionSet> Sealed for I {}
}

/// The kernels of one instruction set, in groups by what they serve.
pub trait Kernels: Sync + sealed::Sealed {
    /// The hash as a pseudorandom generator.
    #[doc(hidden)]
    fn prg(&self) -> &dyn PrgKernels;

    /// OT extension.
    #[doc(hidden)]
    fn ot(&self) -> &dyn OtKernels;

    /// Silent OT.
    #[doc(hidden)]
    fn silent(&self) -> &dyn SilentKernels;

    /// Integers to and from bit planes and packed bytes.
    #[doc(hidden)]
    fn bits(&self) -> &dyn BitKernels;

    /// The two sides of packed COT.
    #[doc(hidden)]
    fn packed_cot(&self) -> &dyn PackedCotKernels;

    /// The two sides of a chain of carries.
    #[doc(hidden)]
    fn chain(&self) -> &dyn ChainKernels;

    /// Boolean to additive shares.
    #[doc(hidden)]
    fn conversion(&self) -> &dyn ConversionKernels;

    /// Garbled AND gates.
    #[doc(hidden)]
    fn garbling(&self) -> &dyn GarblingKernels;

    /// Polynomials modulo a prime.
    #[doc(hidden)]
    fn lattice(&self) -> &dyn LatticeKernels;

    /// Arithmetic in the clear.
    #[doc(hidden)]
    fn integers(&self) -> &dyn IntegerKernels;

    deprecated::ungrouped_kernels!();
}

impl<I: InstructionSet> Kernels for I {
    fn prg(&self) -> &dyn PrgKernels {
        self
    }

    fn ot(&self) -> &dyn OtKernels {
        self
    }

    fn silent(&self) -> &dyn SilentKernels {
        self
    }

    fn bits(&self) -> &dyn BitKernels {
        self
    }

    fn packed_cot(&self) -> &dyn PackedCotKernels {
        self
    }

    fn chain(&self) -> &dyn ChainKernels {
        self
    }

    fn conversion(&self) -> &dyn ConversionKernels {
        self
    }

    fn garbling(&self) -> &dyn GarblingKernels {
        self
    }

    fn lattice(&self) -> &dyn LatticeKernels {
        self
    }

    fn integers(&self) -> &dyn IntegerKernels {
        self
    }
}

/// [`Portable`], as this crate has compiled it. A constant that named `Portable` itself would compile
/// every kernel again in each crate that uses the constant.
pub(crate) struct CompiledPortable;

impl sealed::Sealed for CompiledPortable {}

macro_rules! portable_groups {
    ($($name:ident: $group:ident),*) => {$(
        #[inline(never)]
        fn $name(&self) -> &dyn $group {
            &Portable
        }
    )*};
}

impl Kernels for CompiledPortable {
    portable_groups!(prg: PrgKernels, ot: OtKernels, silent: SilentKernels, bits: BitKernels, packed_cot: PackedCotKernels, chain: ChainKernels, conversion: ConversionKernels, garbling: GarblingKernels, lattice: LatticeKernels, integers: IntegerKernels);
}
