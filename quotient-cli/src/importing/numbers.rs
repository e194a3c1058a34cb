//! Tensors that depend on no row. Exporters compute shapes and paddings with them.

use super::budget::Budget;
use crate::Result;

/// The most axes of a tensor.
const MOST_AXES: usize = 8;

#[derive(Clone)]
pub(super) struct Numbers {
    pub(super) dims: Vec<usize>,
    pub(super) values: Vec<f64>,
}

/// The sizes of a shape, if they are all sizes.
pub(super) fn sizes_of(sizes: impl ExactSizeIterator<Item = i64>) -> Result<Vec<usize>> {
    ensure!(sizes.len() <= MOST_AXES, Input, "a tensor has over {MOST_AXES} axes");
    let sizes: Option<_> = sizes.map(|size| size.try_into().ok()).collect();
    sizes.ok_or_else(|| error!(Input, "a size is negative"))
}

/// The place that `index` names among so many, counting from the end if it is negative.
pub(super) fn place_of(index: i64, count: usize) -> Result<usize> {
    let place = if index < 0 { index + count as i64 } else { index };
    ensure!((0..count as i64).contains(&place), Input, "the axis or index {index} is out of range");
    Ok(place as usize)
}

/// The shape to which two shapes broadcast.
pub(super) fn broadcast(first: &[usize], second: &[usize]) -> Result<Vec<usize>> {
    let size = |dims: &[usize], from_end: usize| *dims.iter().nth_back(from_end).unwrap_or(&1);
    let joint = |from_end| match (size(first, from_end), size(second, from_end)) {
        (1, size) | (size, 1) => Ok(size),
        (one, other) if one == other => Ok(one),
        _ => bail!(Input, "the shapes {first:?} and {second:?} do not fit"),
    };
    (0..first.len().max(second.len())).rev().map(joint).collect()
}

impl Numbers {
    pub(super) fn list(values: Vec<f64>) -> Self {
        Self { dims: vec![values.len()], values }
    }

    pub(super) fn scalar(value: f64) -> Self {
        Self { dims: Vec::new(), values: vec![value] }
    }

    /// A tensor of the `value` at each place.
    pub(super) fn of(
        dims: Vec<usize>,
        budget: &Budget,
        mut value: impl FnMut(&[usize]) -> f64,
    ) -> Result<Self> {
        let mut place = vec![0; dims.len()];
        let next = |_| {
            let own = value(&place);
            for (index, size) in place.iter_mut().zip(&dims).rev() {
                *index = if *index + 1 < *size { *index + 1 } else { 0 };
                if *index > 0 {
                    break;
                }
            }
            own
        };
        Ok(Self { values: (0..budget.take(&dims)?).map(next).collect(), dims })
    }

    /// Its value at a `place` of any shape that it broadcasts to.
    pub(super) fn at(&self, place: &[usize]) -> f64 {
        let own = self.dims.iter().zip(&place[place.len() - self.dims.len()..]);
        self.values[own.fold(0, |at, (&size, &index)| at * size + if size > 1 { index } else { 0 })]
    }

    /// A tensor of these `dims`, in which `origin` turns each place into one of this tensor's.
    fn moved(
        &self,
        dims: Vec<usize>,
        budget: &Budget,
        origin: impl Fn(&[usize], &mut [usize]),
    ) -> Result<Self> {
        let mut own = vec![0; self.dims.len()];
        Self::of(dims, budget, |place| {
            origin(place, &mut own);
            self.at(&own)
        })
    }

    pub(super) fn transposed(&self, axes: &[usize], budget: &Budget) -> Result<Self> {
        self.moved(axes.iter().map(|&axis| self.dims[axis]).collect(), budget, |place, own| {
            axes.iter().zip(place).for_each(|(&axis, &index)| own[axis] = index);
        })
    }

    pub(super) fn selected(&self, axis: usize, chosen: &[usize], budget: &Budget) -> Result<Self> {
        let mut dims = self.dims.clone();
        dims[axis] = chosen.len();
        self.moved(dims, budget, |place, own| {
            own.copy_from_slice(place);
            own[axis] = chosen[place[axis]];
        })
    }

    /// The `parts` along an `axis`, which together have these `dims`.
    pub(super) fn joined(
        parts: &[&Self],
        axis: usize,
        dims: Vec<usize>,
        budget: &Budget,
    ) -> Result<Self> {
        let mut values = Vec::with_capacity(budget.take(&dims)?);
        let blocks = dims[..axis].iter().product();
        budget.take(&[blocks, parts.len()])?;
        for block in 0..blocks {
            for part in parts {
                let length = part.values.len() / blocks;
                values.extend_from_slice(&part.values[block * length..][..length]);
            }
        }
        Ok(Self { dims, values })
    }

    pub(super) fn are_all(&self, value: f64) -> bool {
        self.values.iter().all(|&own| own == value)
    }
}
