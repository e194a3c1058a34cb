//! Pools of additive values, whose windows may overlap.

use super::operation::{Window, reciprocal};
use super::rings::leads;
use crate::base::{Buffer, Kind, Result, Shape};
use crate::compute::{Additive, Compute, Gather, add_into};
use crate::engine::Driver;
use crate::learn::largest;
use alloc::vec::Vec;

/// The largest value in each window. One axis at a time takes fewer matches where windows overlap.
pub(super) async fn largest_in<D: Driver>(
    driver: &D,
    images: &Additive<D::Kind>,
    window: &Window,
    shape @ [rows, _, columns, channels]: Shape,
) -> Result<Additive<D::Kind>> {
    let along = async |images: &Additive<D::Kind>, axis: usize, shape: Shape| {
        let cells = driver.locally(|compute| cells(compute, images, window, axis, shape));
        largest(driver, cells, leads(images.bounds)).await.map(|(largest, _)| largest)
    };
    let lines = along(images, 1, [rows, images.shape[1], columns, channels]).await?;
    along(&lines, 0, shape).await
}

/// For each cell of the window along one `axis`, what the `images` have there. A cell in the
/// padding repeats its neighbour.
fn cells<K: Kind>(
    compute: Compute<'_>,
    images: &Additive<K>,
    window: &Window,
    axis: usize,
    shape: Shape,
) -> Vec<Additive<K>> {
    let [_, height, width, _] = images.shape;
    let of_cell = |cell: usize| {
        images.gathered(compute, shape, |at| {
            let mut place = [at / shape[2] % shape[1], at % shape[2]];
            let covered = window.covered(axis, place[axis], images.shape[1 + axis]);
            place[axis] = (covered.start + cell).min(covered.end - 1);
            Some((at / shape[2] / shape[1] * height + place[0]) * width + place[1])
        })
    };
    (0..window.kernel[axis]).map(of_cell).collect()
}

/// The elements of an [average](super::Operation::Average), which has this `shape`.
pub(super) fn averages<K: Kind>(
    compute: Compute<'_>,
    images: &Additive<K>,
    window: Option<Window>,
    counts_padding: bool,
    precision: u32,
    shape: Shape,
) -> Buffer<u64> {
    let [_, height, width, _] = images.shape;
    let window = window.unwrap_or(Window { kernel: [height, width], ..Window::POINT });
    compute.filled(shape, |at, sums: &mut [u64]| {
        let lines = window.covered(0, at / shape[2] % shape[1], height);
        let columns = window.covered(1, at % shape[2], width);
        let [high, wide] =
            if counts_padding { window.kernel } else { [lines.len(), columns.len()] };
        for line in lines {
            let start = (at / shape[2] / shape[1] * height + line) * width;
            columns.clone().for_each(|column| add_into(sums, images.at(start + column)));
        }
        let factor = reciprocal(high * wide, precision).cast_unsigned();
        sums.iter_mut().for_each(|sum| *sum = sum.wrapping_mul(factor));
    })
}
