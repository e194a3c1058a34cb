//! What the operations on additive tensors mean.

use crate::base::{Bounds, Buffer, Plain, Result, Tensor};
use crate::compute::{Additive, Compute, LIGHT_CHUNK};
use crate::engine::{Divided, Division, checks};

/// Notes in `sums` a `ring` that is wider than they need.
pub(super) fn in_ring(sums: Tensor<Plain>, ring: u32) -> Tensor<Plain> {
    Tensor { ring: Some(ring).filter(|&ring| ring > sums.bounds.bits()), ..sums }
}

fn ring_of(sums: &Tensor<Plain>) -> u32 {
    sums.ring.unwrap_or(sums.bounds.bits())
}

/// The `change` of each of a tensor's values.
pub(super) fn of_values(
    compute: Compute<'_>,
    tensor: &Tensor<Plain>,
    change: impl Fn(i64) -> u64 + Sync,
) -> Buffer<u64> {
    let Some(upper) = &tensor.upper else {
        return compute.mapped(&tensor.words, |word| change(word.into()));
    };
    let mut elements = compute.zeros(tensor.len());
    compute.for_chunks(&mut elements, LIGHT_CHUNK, |start, run| {
        for (to, (&low, &high)) in
            run.iter_mut().zip(tensor.words[start..].iter().zip(&upper[start..]))
        {
            *to = change(i64::from(high) << i32::BITS | i64::from(low.cast_unsigned()));
        }
    });
    elements
}

/// Sums or a factor, in their own ring.
pub(super) fn of_sums(compute: Compute<'_>, sums: &Tensor<Plain>) -> Additive<Plain> {
    let elements = of_values(compute, sums, i64::cast_unsigned);
    Additive::new((sums.shape, sums.bounds, ring_of(sums)), elements, true)
}

pub(super) fn divide(
    compute: Compute<'_>,
    x: &Additive<Plain>,
    how: Division,
) -> Result<Divided<Plain>> {
    let bounds = checks::division(x.bounds, x.ring, how)?;
    let Division { shift, ring, fraction_bits } = how;
    let elements = compute.mapped(&x.elements, |x| (x.cast_signed() >> shift).cast_unsigned());
    let fraction = (fraction_bits > 0).then(|| {
        let ones = (1 << fraction_bits) - 1;
        let words = compute.mapped(&x.elements, |x| (x >> (shift - fraction_bits)) as i32 & ones);
        Tensor::of_buffer(x.shape, Bounds::new(0, ones.into()), words)
    });
    Ok(Divided { floor: Additive { bounds, ring, elements, ..*x }, fraction })
}

pub(super) fn mask(
    compute: Compute<'_>,
    bits: &Tensor<Plain>,
    values: &Additive<Plain>,
) -> Result<Additive<Plain>> {
    checks::mask(bits, values)?;
    let mut elements = compute.zeros(bits.len());
    compute.for_chunks(&mut elements, LIGHT_CHUNK, |start, run| {
        for (to, (x, &bit)) in
            run.iter_mut().zip(values.elements[start..].iter().zip(&bits.words[start..]))
        {
            *to = x & i64::from(-bit).cast_unsigned();
        }
    });
    Ok(Additive { bounds: values.bounds.union(Bounds::exactly(0)), elements, ..*values })
}

pub(super) fn add_to_sums(
    compute: Compute<'_>,
    sums: &mut Tensor<Plain>,
    term: &Additive<Plain>,
) -> Result<()> {
    let ring = ring_of(sums);
    let bounds = checks::addition(sums.shape, sums.bounds, ring, term)?;
    if sums.bounds.is_wide() || bounds.is_wide() {
        *sums = of_sums(compute, sums).add(compute, term)?.to_tensor(compute);
    } else {
        term.beside(compute, &mut sums.words, |_, sums, terms| {
            sums.iter_mut()
                .zip(terms)
                .for_each(|(sum, &term)| *sum = sum.wrapping_add(term as i32));
        });
    }
    (sums.bounds, sums.ring) = (bounds, Some(ring));
    Ok(())
}
