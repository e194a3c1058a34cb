//! A function for each kernel, so that a profile names the kernel.

/// Defines `$function`, which runs `work` in a function that has the `$features` and is named after
/// the kernel with that number.
macro_rules! named_kernels {
    ($function:ident, $features:literal; $($name:ident)*) => {
        /// # Safety
        /// The CPU must have the features.
        #[inline(always)]
        unsafe fn $function<const KERNEL: u8, R>(work: impl FnOnce() -> R) -> R {
            $(
                #[target_feature(enable = $features)]
                fn $name<R>(work: impl FnOnce() -> R) -> R {
                    work()
                }
                // The condition is constant, so `work` is compiled into only one of these.
                if const { KERNEL == quotient_core::kernels::Kernel::$name as u8 } {
                    // SAFETY: the caller has checked the features.
                    return unsafe { $name(work) };
                }
            )*
            #[target_feature(enable = $features)]
            fn unnamed<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            // SAFETY: the caller has checked the features.
            unsafe { unnamed(work) }
        }
    };
}
pub(crate) use named_kernels;

/// The number of no kernel.
pub(crate) const UNNAMED: u8 = u8::MAX;
