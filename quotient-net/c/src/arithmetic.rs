//! Products, truncation, comparison and ReLU.

use crate::pointers::Foreign;
use crate::session::QuotientSession;
use crate::shares::{Given, QuotientShares};
use crate::status::{Outcome, QuotientStatus, guarded};
use quotient_core::Shape;
use quotient_core::parts::{Convolve, Less, MatrixProduct, Part, Relu, Shares, Truncate};

/// How a kernel moves over its images.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct QuotientWindow {
    /// Down and across, each from 1 to 31.
    pub stride: [usize; 2],
    /// The lines of zeros above, below, left and right, each fewer than the kernel's side.
    pub padding: [usize; 4],
}

/// Performs `part`, whose result has this `shape` and the ring of its `first` argument.
pub(crate) fn deliver(
    session: QuotientSession,
    (first, shape): (&Shares, Shape),
    part: impl Part<Output = Shares>,
    result: &Given<'_>,
) -> Outcome<()> {
    result.expect(first.ring(), [shape])?;
    result.write(&[session.perform(part)?]);
    Ok(())
}

/// The exact floor of x times the transpose of `weights`, over 2^shift. For shapes of {n, 1, 1, k} and
/// {m, 1, 1, k}, it has {n, 1, 1, m}. A factor may need 32 bits, and a sum 55 before its shift.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_product(
    session: QuotientSession,
    x: *const QuotientShares,
    weights: *const QuotientShares,
    shift: u32,
    result: *mut QuotientShares,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (x, weights, result) = unsafe {
            (
                Given::one("x", x)?.read()?,
                Given::one("weights", weights)?.read()?,
                Given::one("result", result)?,
            )
        };
        let product = MatrixProduct::new(&x, &weights, shift)?;
        deliver(session, (&x, product.shape()), product, &result)
    })
}

/// The same for a convolution, whose `weights` have the shape {outputs, height, width, channels}. A side of
/// the result is (side + padding - kernel) / stride + 1, rounded down.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_convolution(
    session: QuotientSession,
    images: *const QuotientShares,
    weights: *const QuotientShares,
    window: *const QuotientWindow,
    shift: u32,
    result: *mut QuotientShares,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (images, weights, window, result) = unsafe {
            (
                Given::one("images", images)?.read()?,
                Given::one("weights", weights)?.read()?,
                Foreign::one("window", window)?.get(),
                Given::one("result", result)?,
            )
        };
        let product =
            Convolve::new(&images, &weights, window.stride, bytemuck::cast(window.padding), shift)?;
        deliver(session, (&images, product.shape()), product, &result)
    })
}

/// The exact floor of x over 2^shift. The shift is at most 30, or 60 in a ring of 64 bits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_truncate(
    session: QuotientSession,
    x: *const QuotientShares,
    shift: u32,
    result: *mut QuotientShares,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (x, result) = unsafe { (Given::one("x", x)?.read()?, Given::one("result", result)?) };
        deliver(session, (&x, x.shape()), Truncate::new(&x, shift)?, &result)
    })
}

/// 1 where x < y, and 0 elsewhere.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_less(
    session: QuotientSession,
    x: *const QuotientShares,
    y: *const QuotientShares,
    result: *mut QuotientShares,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (x, y, result) = unsafe {
            (
                Given::one("x", x)?.read()?,
                Given::one("y", y)?.read()?,
                Given::one("result", result)?,
            )
        };
        deliver(session, (&x, x.shape()), Less::new(&x, &y)?, &result)
    })
}

/// The larger of x and 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn quotient_relu(
    session: QuotientSession,
    x: *const QuotientShares,
    result: *mut QuotientShares,
) -> QuotientStatus {
    guarded(|| {
        // SAFETY: the header's rule for pointers.
        let (x, result) = unsafe { (Given::one("x", x)?.read()?, Given::one("result", result)?) };
        deliver(session, (&x, x.shape()), Relu::new(&x), &result)
    })
}
