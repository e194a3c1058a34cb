//! A name for each kernel, by which a profile can tell them apart.

/// Calls the macro `$then` with its arguments, a semicolon, and the name of each [`Kernel`]. Its
/// list may grow.
///
/// [`Kernel`]: crate::kernels::Kernel
#[macro_export]
macro_rules! with_kernel_names {
    ($then:ident!($($argument:tt)*)) => {
        $then! { $($argument)*;
            LowestBits SliceBits UnsliceBits Pack Unpack SendChain ReceiveChain CorrectConversion
            SendConversion ReceiveConversion ExtendOts Garble EvaluateGarbled MultiplyPlain
            Interpret InterpretWide Transform TransformColumns TransformBack AddMultiples AddProduct
            AddPanelProducts SampleNoise SendPackedCot ReceivePackedCot HashWords HashHalves Stretch
            GrowTree RegrowTree EncodeLpn HashBlocks
        }
    };
}

macro_rules! kernel_enum {
    (; $($name:ident)*) => {
        /// Which kernel [`InstructionSet::vectorize_as`](super::InstructionSet::vectorize_as) runs.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        #[expect(missing_docs, reason = "each is only a name")]
        pub enum Kernel {
            $($name),*
        }
    };
}

with_kernel_names!(kernel_enum!());
