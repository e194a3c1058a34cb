//! Released names that no embedder needs. They still work.

use super::internal;

/// A part of the kernels' arguments.
#[deprecated(note = "only the core's own protocols need it")]
pub type GateTile = internal::GateTile;

/// A part of the kernels' arguments.
#[deprecated(note = "only the core's own protocols need it")]
pub type Halves = internal::Halves;

/// A part of the kernels' arguments.
#[deprecated(note = "only the core's own protocols need it")]
pub type Ntt = internal::Ntt;

/// A part of the kernels' arguments.
#[deprecated(note = "only the core's own protocols need it")]
pub type Panel<'a> = internal::Panel<'a>;

/// A part of the kernels' arguments.
#[deprecated(note = "only the core's own protocols need it")]
pub type PanelLine = internal::PanelLine;

/// A part of the kernels' arguments.
#[deprecated(note = "only the core's own protocols need it")]
pub type Place = internal::Place;

/// A part of the kernels' arguments.
#[deprecated(note = "only the core's own protocols need it")]
pub type Selection<'a> = internal::PackedCot<'a>;

/// The bytes of `count` packed lanes of this `width`.
#[deprecated(note = "only the core's own protocols need it")]
pub fn packed_len(count: usize, width: u32) -> usize {
    internal::packed_len(count, width)
}

/// Each kernel as a method of [`Kernels`](super::Kernels) itself, which calls its group.
macro_rules! ungrouped_kernels {
    ($($group:ident.$name:ident($($argument:ident: $type:ty),*);)+) => {$(
        /// One kernel.
        #[deprecated(note = "only the core's own protocols need it")]
        fn $name(&self, $($argument: $type),*) {
            self.$group().$name($($argument),*)
        }
    )+};
    () => {
        deprecated::ungrouped_kernels! {
            prg.hash_words(tweaks: &mut Tweaks, keys: &[crate::base::Block], offsets: &[crate::base::Block], words: &mut [u32]);
            prg.hash_halves(tweaks: &mut Tweaks, keys: &[crate::base::Block], offsets: &[crate::base::Block], words: &mut [u64]);
            prg.stretch(tweaks: &mut Tweaks, key: crate::base::Block, offsets: &[crate::base::Block], pads: &mut [crate::base::Block]);
            ot.extend(tweaks: &mut Tweaks, seeds: &[crate::base::Block], side: Side<'_>, keys: &mut [crate::base::Block]);
            bits.slice(words: &[u32], planes: &mut [u64]);
            bits.unslice(planes: &[u64], words: &mut [u32]);
            bits.pack(lanes: &[u64], width: u32, bytes: &mut [u8]);
            bits.unpack(bytes: &[u8], width: u32, lanes: &mut [u64]);
            packed_cot.send_lanes(tweaks: &mut Tweaks, cot: internal::PackedCot<'_>, keys: &[crate::base::Block], delta: crate::base::Block, sums: &mut [u32], message: &mut [u8]);
            packed_cot.receive_lanes(tweaks: &mut Tweaks, cot: internal::PackedCot<'_>, keys: &[crate::base::Block], sums: &mut [u32], message: &[u8]);
            garbling.garble(tweaks: &mut Tweaks, delta: crate::base::Block, tile: &mut internal::GateTile, tables: &mut [u8]);
            garbling.evaluate(tweaks: &mut Tweaks, tile: &mut internal::GateTile, tables: &[u8]);
            lattice.transform(ntt: &internal::Ntt, polynomial: &mut [u64]);
            lattice.transform_columns(ntt: &internal::Ntt, rows: usize, table: &mut [u64]);
            lattice.transform_back(ntt: &internal::Ntt, polynomial: &mut [u64], factor: u64);
            lattice.add_multiples(modulus: Modulus, values: &[i64], factor: u64, sums: &mut [u64]);
            lattice.add_product(modulus: Modulus, factors: [&[u64]; 2], sums: &mut [u64]);
            lattice.add_panel_products(modulus: Modulus, panel: internal::Panel<'_>, halves: &[internal::Halves], sums: &mut [u64]);
            lattice.sample(random: &[u64], errors: &mut [i64], ternary: &mut [i64]);
            integers.multiply(left: &[[i16; 2]], right: &[internal::PanelLine], pairs: usize, product: &mut [i32]);
            integers.interpret(formula: &crate::formula::Formula, inputs: &[&[i32]], outputs: &mut [&mut [i32]]);
        }
    };
}
pub(super) use ungrouped_kernels;
