//! Every hot loop, as a pure function of a cache-sized chunk.
//!
//! This is the seam for `quotient-simd`: implement [`InstructionSet`], and [`Kernels`] follows.
//! Each kernel may panic if its slices do not have the lengths that it describes.
//!
//! Each vector kernel is compiled into a function of its own name, such as `quotient_simd::avx2::kernel::ExtendOts`,
//! so `perf report` tells them apart. A new kernel's name goes in `kernels/names.rs`.

#![cfg_attr(
    not(feature = "testing"),
    expect(unreachable_pub, reason = "`internal` is public only with that feature")
)]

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
mod groups;
mod integers;
#[cfg(feature = "testing")]
pub mod internal;
#[cfg(not(feature = "testing"))]
pub(crate) mod internal;
mod interpreter;
mod lattice;
mod modular;
mod names;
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
pub use bits::transpose_by_shifts;
pub(crate) use cipher::TILE;
pub use cipher::{Cipher, Tweaks};
#[expect(deprecated, reason = "released names stay")]
pub use deprecated::{GateTile, Halves, Ntt, Panel, PanelLine, Place, Selection, packed_len};
pub use doubles::Doubles;
pub use extension::STRIP;
pub(crate) use groups::CompiledPortable;
pub use internal::{Modulus, Side};
pub use names::Kernel;
pub use portable::Portable;
pub use vector::{InstructionSet, product_in_limbs};

/// The kernels of one instruction set.
pub trait Kernels: Sync + groups::Groups {
    deprecated::ungrouped_kernels!();
}

impl<I: InstructionSet> Kernels for I {}

impl Kernels for CompiledPortable {}
