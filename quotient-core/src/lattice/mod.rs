//! The ring-LWE scheme, and how tensors are packed into its polynomials. Nothing here touches the
//! wire.
//!
//! - **Plaintexts are sparse.** When 2^j rows of the encrypted factor are packed side by side, a plaintext
//!   has only powers that are multiples of 2^j, so its NTT is 2^j times smaller.
//! - **Modular products** use AVX-512 IFMA, or else exact floating point with fused multiply-adds, or else
//!   26-bit limbs. All three give the same residues.

mod packing;
mod parameters;
mod plaintexts;
mod scheme;
mod split;
mod sums;
mod tiling;

pub(crate) use packing::{Axes, Correlation, Digit, Multiplicand, Packing};
pub(crate) use parameters::Parameters;
pub(crate) use plaintexts::Plaintexts;
pub(crate) use scheme::{Ciphertext, Coins, Scheme, SecretKey};
pub(crate) use split::Direction;
pub(crate) use sums::ProductSums;
pub(crate) use tiling::Tiling;

use crate::kernels::internal::{Modulus, Ntt};
use alloc::{collections::BTreeMap, sync::Arc};
use core::cell::RefCell;

/// Public tables, which every step needs again.
#[derive(Default)]
pub(crate) struct Schemes {
    schemes: RefCell<BTreeMap<Parameters, Arc<Scheme>>>,
    transforms: RefCell<BTreeMap<(u64, usize), Arc<Ntt>>>,
}

impl Schemes {
    pub(crate) fn get(&self, parameters: Parameters) -> Arc<Scheme> {
        let prime = |modulus: Modulus| {
            let build = || Ntt::new(modulus, parameters.degree).into();
            let mut transforms = self.transforms.borrow_mut();
            let ntt = transforms.entry((modulus.0, parameters.degree)).or_insert_with(build);
            scheme::Prime { modulus, ntt: ntt.clone() }
        };
        let build = || Scheme::new(parameters, prime).into();
        self.schemes.borrow_mut().entry(parameters).or_insert_with(build).clone()
    }
}
