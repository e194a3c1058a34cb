//! Operations that are one intrinsic for each register. The module that uses these has a macro
//! `apply`, which says how a vector is made of registers.

/// Defines each operation on two vectors as its intrinsic, which the instruction set must have.
macro_rules! binary {
    ($vector:ty; $($name:ident: $intrinsic:ident,)*) => {$(
        #[inline(always)]
        fn $name(self, a: $vector, b: $vector) -> $vector {
            // SAFETY: `self` proves that the CPU has these instructions.
            unsafe { apply!($intrinsic, a, b) }
        }
    )*};
}
pub(crate) use binary;

/// The same for shifts, whose intrinsics take the distance in every lane.
macro_rules! shifts {
    ($vector:ty; $($name:ident: $intrinsic:ident by $splat:ident,)*) => {$(
        #[inline(always)]
        fn $name(self, a: $vector, by: u32) -> $vector {
            let by = self.$splat(by.into());
            // SAFETY: `self` proves that the CPU has these instructions.
            unsafe { apply!($intrinsic, a, by) }
        }
    )*};
}
pub(crate) use shifts;
