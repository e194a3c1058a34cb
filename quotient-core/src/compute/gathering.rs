//! Moving whole positions about, which is the same for values and for both kinds of share.

use super::{Additive, Compute};
use crate::base::{Buffer, Kind, Shape, Tensor};
use alloc::vec::Vec;

/// A narrow [`Tensor`], or an [`Additive`] one.
pub(crate) trait Gather: Sized {
    /// A tensor of this `shape`. `source` gives, for each of its positions, one of the `parts` and
    /// a position in it, or `None` for zeros. The parts are alike. Channels are dropped from their
    /// end, or zeros are added there.
    fn gathered_from(
        compute: Compute<'_>,
        parts: &[Self],
        shape: Shape,
        source: impl Fn(usize) -> Option<(usize, usize)> + Sync,
    ) -> Self;

    /// The same from this tensor alone.
    fn gathered(
        &self,
        compute: Compute<'_>,
        shape: Shape,
        source: impl Fn(usize) -> Option<usize> + Sync,
    ) -> Self {
        Self::gathered_from(compute, core::slice::from_ref(self), shape, |at| {
            Some((0, source(at)?))
        })
    }
}

fn gather<T: Copy + Default + Send + Sync>(
    compute: Compute<'_>,
    parts: Vec<&[T]>,
    [own, shape]: [Shape; 2],
    source: impl Fn(usize) -> Option<(usize, usize)> + Sync,
) -> Buffer<T> {
    let kept = shape[3].min(own[3]);
    compute.filled(shape, |position, to| {
        if let Some((part, position)) = source(position) {
            to[..kept].copy_from_slice(&parts[part][position * own[3]..][..kept]);
        }
    })
}

impl<K: Kind> Gather for Tensor<K> {
    fn gathered_from(
        compute: Compute<'_>,
        parts: &[Self],
        shape: Shape,
        source: impl Fn(usize) -> Option<(usize, usize)> + Sync,
    ) -> Self {
        let Self { shape: own, bounds, kind, .. } = parts[0];
        assert!(!bounds.is_wide(), "only narrow tensors are gathered");
        let words = gather(compute, parts.iter().map(Self::words).collect(), [own, shape], source);
        Self { kind, ..Self::of_buffer(shape, bounds, words) }
    }
}

impl<K: Kind> Gather for Additive<K> {
    fn gathered_from(
        compute: Compute<'_>,
        parts: &[Self],
        shape: Shape,
        source: impl Fn(usize) -> Option<(usize, usize)> + Sync,
    ) -> Self {
        let all = parts.iter().map(|part| &part.elements[..]).collect();
        let elements = gather(compute, all, [parts[0].shape, shape], source);
        Self { shape, elements, ..parts[0] }
    }
}
