//! Products of two shared tensors.

use super::elementwise::{at_most, divided};
use super::{Shares, part};
use crate::base::{Bounds, Convolution, Misuse, Result, Shape};
use crate::engine::Argument;
use crate::session::join;

/// The widest sums, which leave a bit to spare in the widest ring of a product.
const MOST_SUM_BITS: u32 = 55;
const MOST_SIDE: usize = 31;

/// The matrix product ⌊X · Wᵀ / 2^`shift`⌋, in the ring of X.
///
/// X has the shape `[n, 1, 1, k]`, and W has `[m, 1, 1, k]`, as a dense layer's weights do. The result
/// has `[n, 1, 1, m]`. The sums are exact integers, even where they are too wide for the shares' ring
/// before the shift. So this is the product of fixed-point numbers, and not one that wraps.
///
/// # Cost
/// The [`Plan`](crate::Plan) picks the cheaper protocol. By lattice, it takes two rounds, and bytes that
/// grow with little more than the sizes of the three matrices. By OT, bytes grow with n · m · k times the bits of W.
/// A [truncation](super::Truncate) of the result follows, even if `shift` is 0.
///
/// # The caller must guarantee
/// Only [what every part needs](super#what-every-caller-must-guarantee).
///
/// ```
/// use quotient_core::parts::{MatrixProduct, Ring};
/// use quotient_core::{Bounds, Tensor, testing::on_shares};
///
/// let x = Tensor::new([1, 1, 1, 3], Bounds::around_zero(127), vec![10, -20, 30]);
/// let w = Tensor::new([2, 1, 1, 3], Bounds::around_zero(7), vec![1, 2, 3, -7, 0, 1]);
/// let sums = on_shares(Ring::Bits32, [x, w], |party, [x, w]| party.perform(MatrixProduct::new(x, w, 0)?));
/// assert_eq!(sums, [60, -40]);
/// ```
pub struct MatrixProduct<'a>(Convolve<'a>);

impl<'a> MatrixProduct<'a> {
    /// It fails if a factor's bounds need over 32 bits, or the worst case of a sum over 55, or if the
    /// ring does not hold the result's.
    pub fn new(x: &'a Shares, weights: &'a Shares, shift: u32) -> Result<Self> {
        let are_flat = [x, weights].iter().all(|it| it.shape()[1..3] == [1, 1]);
        Misuse::unless(are_flat, "a matrix has a height and a width of 1")?;
        Convolve::new(x, weights, [1, 1], [[0; 2]; 2], shift).map(Self)
    }

    /// The shape of the result.
    pub fn shape(&self) -> Shape {
        self.0.shape()
    }
}

part!(MatrixProduct<'_> => Shares, |Self(product), party| super::Part::run(product, party).await);

/// A convolution as neural networks have it, with no flip of the kernel, divided by 2^`shift` and
/// rounded down.
///
/// The images have the shape `[rows, height, width, channels]`, and the weights `[outputs, kernel
/// height, kernel width, channels]`. The result has `[rows, height, width, outputs]`, at the sides that
/// the stride and the padding leave.
///
/// # Cost
/// That of a [`MatrixProduct`]. By lattice each pixel is encrypted once, whatever the kernel's size.
///
/// # The caller must guarantee
/// Only [what every part needs](super#what-every-caller-must-guarantee).
///
/// ```
/// use quotient_core::parts::{Convolve, Ring};
/// use quotient_core::{Bounds, Tensor, testing::on_shares};
///
/// let image = Tensor::new([1, 2, 3, 1], Bounds::new(0, 255), vec![1, 2, 3, 4, 5, 6]);
/// let kernel = Tensor::new([1, 2, 2, 1], Bounds::around_zero(9), vec![1, 0, 0, 2]);
/// let sums = on_shares(Ring::Bits64, [image, kernel], |party, [image, kernel]| {
///     party.perform(Convolve::new(image, kernel, [1, 1], [[0, 0], [0, 0]], 0)?)
/// });
/// assert_eq!(sums, [11, 14]);
/// ```
pub struct Convolve<'a> {
    factors: [&'a Shares; 2],
    convolution: Convolution,
    sums: Bounds,
    shift: u32,
}

impl<'a> Convolve<'a> {
    /// The kernel moves by `stride`, down and across. `padding` has the lines of zeros above and below,
    /// and to the left and right, each fewer than the kernel's side. Sides and strides are at most 31.
    /// The limits on bounds are those of a [`MatrixProduct`](MatrixProduct::new).
    pub fn new(
        images: &'a Shares,
        weights: &'a Shares,
        stride: [usize; 2],
        padding: [[usize; 2]; 2],
        shift: u32,
    ) -> Result<Self> {
        let [outputs, height, width, channels] = weights.shape();
        let kernel = [height, width];
        Misuse::unless(
            channels == images.shape()[3],
            "both factors need the same number of channels",
        )?;
        let are_small =
            [kernel, stride].as_flattened().iter().all(|side| (1..=MOST_SIDE).contains(side));
        Misuse::unless(are_small, "a kernel's sides and strides are from 1 to 31")?;
        let is_narrow =
            padding.iter().zip(kernel).all(|(lines, side)| lines.iter().all(|&it| it < side));
        Misuse::unless(is_narrow, "padding must be narrower than the kernel")?;
        let convolution = Convolution::new(images.shape(), kernel, outputs)
            .with_stride(stride)
            .with_padding(padding);
        Misuse::unless(
            !convolution.output_shape().contains(&0),
            "the kernel must fit the padded image",
        )?;
        let sums = convolution.product_bounds(images.bounds(), weights.bounds(), None, 0);
        for (bounds, most) in
            [(images.bounds(), i32::BITS), (weights.bounds(), i32::BITS), (sums, MOST_SUM_BITS)]
        {
            at_most(bounds.signed_bits(), most)?;
        }
        at_most(shift, MOST_SUM_BITS - 1)?;
        images.ring().holds(sums.map(|sum| sum >> shift))?;
        Ok(Self { factors: [images, weights], convolution, sums, shift })
    }

    /// The shape of the result.
    pub fn shape(&self) -> Shape {
        self.convolution.output_shape()
    }
}

part!(Convolve<'_> => Shares, |Self { factors: [x, w], convolution, sums, shift }, party| {
    // The ring must also hold each factor, which is the wider if the other is 0.
    let widest = sums.union(x.bounds()).union(w.bounds()).signed_bits();
    let ring = (widest + 1).max(shift + 2);
    let factors = join(party.in_ring(x.enter(party), ring), party.in_ring(w.enter(party), ring)).await?;
    let sums = party.product_of(&convolution, factors.into(), ring).await?;
    divided(party, (Argument::Sums(&sums), ring), shift, x.ring()).await
});
