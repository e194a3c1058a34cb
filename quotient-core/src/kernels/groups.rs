//! The kernels in groups, by what they serve. Only this crate can name the groups.

use super::bits::BitKernels;
use super::chain::ChainKernels;
use super::conversion::ConversionKernels;
use super::extension::OtKernels;
use super::garbling::GarblingKernels;
use super::integers::IntegerKernels;
use super::lattice::LatticeKernels;
use super::packed_cot::PackedCotKernels;
use super::portable::Portable;
use super::prg::PrgKernels;
use super::silent::SilentKernels;
use super::vector::InstructionSet;

/// [`Portable`], as this crate has compiled it. A constant that named `Portable` itself would compile
/// every kernel again in each crate that uses the constant.
pub(crate) struct CompiledPortable;

/// Declares a group as a trait, and gives its methods' bodies to every instruction set `I`.
macro_rules! group {
    ($(#[$about:meta])* pub trait $group:ident {$(
        $(#[$doc:meta])*
        fn $kernel:ident(&$isa:ident $(, $name:ident: $kind:ty)* $(,)?) $body:block
    )*}) => {
        $(#[$about])*
        pub trait $group {
            $($(#[$doc])* fn $kernel(&self $(, $name: $kind)*);)*
        }

        impl<I: InstructionSet> $group for I {
            $(fn $kernel(&$isa $(, $name: $kind)*) $body)*
        }
    };
}
pub(super) use group;

macro_rules! groups {
    ($($name:ident: $group:ident,)*) => {
        /// Keeps [`Kernels`](super::Kernels) free to grow.
        pub trait Groups {
            $(fn $name(&self) -> &dyn $group;)*
        }

        impl<I: InstructionSet> Groups for I {$(
            fn $name(&self) -> &dyn $group {
                self
            }
        )*}

        impl Groups for CompiledPortable {$(
            #[inline(never)]
            fn $name(&self) -> &dyn $group {
                &Portable
            }
        )*}
    };
}

groups! {
    prg: PrgKernels,
    ot: OtKernels,
    silent: SilentKernels,
    bits: BitKernels,
    packed_cot: PackedCotKernels,
    chain: ChainKernels,
    conversion: ConversionKernels,
    garbling: GarblingKernels,
    lattice: LatticeKernels,
    integers: IntegerKernels,
}
