//! One shape and one scaling for all the owners' rows.

use super::Part;
use crate::schema::{Scaling, Standard};
use crate::{Result, text};

/// The shape and the scaling of rows of `width` inputs.
pub(super) fn layout(
    parts: &[Part<'_>],
    width: usize,
) -> Result<(Option<[usize; 3]>, Option<Scaling>)> {
    let parts = Vec::from_iter(parts.iter().filter(|part| part.schema.width() > 0));
    let scalings = Vec::from_iter(parts.iter().filter_map(|part| part.schema.scaling.as_ref()));
    let described = || {
        let shown =
            |part: &&Part<'_>| format!("{} in {}", text::shape(part.schema.shape()), part.name);
        text::some_of(parts.iter().map(shown))
    };
    let is_flat = |part: &&Part<'_>| part.schema.shape()[..2] == [1, 1];
    let is_like = |first: &Part<'_>| {
        parts
            .iter()
            .all(|part| part.schema.shape == first.schema.shape && part.schema.width() == width)
    };
    let shape = match parts.first() {
        Some(first) if is_like(first) => first.schema.shape,
        _ if parts.iter().all(|part| is_flat(part) && !part.is_array()) => {
            (!scalings.is_empty()).then_some([1, 1, width])
        }
        _ if parts.iter().any(|part| part.schema.pictures) => bail!(
            Input,
            "the pictures have different shapes: {}; every owner must give `schema` the same --input, such as 32x32x3",
            described()
        ),
        _ => bail!(Input, "rows of these shapes cannot be merged: {}", described()),
    };
    let Some([_, _, channels]) = shape.filter(|_| !scalings.is_empty()) else {
        return Ok((shape, None));
    };
    let Some(scaling) = pooled_scaling(&scalings, channels) else {
        let shown = |part: &&Part<'_>| {
            Some(format!("`{}` in {}", part.schema.scaling.as_ref()?.kind(), part.name))
        };
        bail!(
            Input,
            "the pixels or values are scaled in different ways: {}; copy the [scaling] table of one schema into the others, best a `standard` one, which suits any values",
            Vec::from_iter(parts.iter().filter_map(shown)).join(", ")
        );
    };
    Ok((shape, Some(scaling)))
}

fn pooled_scaling(scalings: &[&Scaling], count: usize) -> Option<Scaling> {
    let mut bytes = Vec::new();
    let mut lists = Vec::new();
    for scaling in scalings {
        match scaling {
            Scaling::Bytes { largest } => bytes.push(*largest),
            Scaling::Standard { channels } => lists.push(&channels[..]),
            Scaling::Signed {} | Scaling::Wide(_) => {}
        }
    }
    if bytes.is_empty() && lists.is_empty() {
        Some(Scaling::Signed {})
    } else if bytes.len() == scalings.len() {
        bytes.into_iter().max().map(|largest| Scaling::Bytes { largest })
    } else if lists.len() < scalings.len() {
        None
    } else if lists.iter().all(|list| list.len() == count) {
        let pooled = |channel: usize| {
            Standard::pooled(&Vec::from_iter(lists.iter().map(|list| list[channel])))
        };
        Some(Scaling::Standard { channels: (0..count).map(pooled).collect() })
    } else {
        Some(lists.concat())
            .filter(|all| all.len() == count)
            .map(|channels| Scaling::Standard { channels })
    }
}
