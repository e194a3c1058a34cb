//! The operators that make constants, or only move values.

use super::call::{Call, Value};
use super::flow::Builder;
use super::numbers::{Numbers, broadcast, place_of, sizes_of};
use crate::Result;
use crate::onnx::proto::{BOOL, is_float};
use std::rc::Rc;

pub(super) fn constant<'a>(_: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let [attribute] = &call.node.attribute[..] else { bail!(Input, "it must have one value") };
    let values = call.listed(&attribute.name).unwrap_or_default();
    match (&*attribute.name, &attribute.tensor) {
        (_, Some(tensor)) => Ok(Value::Stored(tensor)),
        ("value_float" | "value_int", _) => {
            Ok(Numbers::scalar(*values.first().unwrap_or(&0.0)).into())
        }
        ("value_floats" | "value_ints", _) => Ok(Numbers::list(values).into()),
        _ => bail!(Input, "its value is no dense tensor of numbers"),
    }
}

pub(super) fn constant_of_shape<'a>(_: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let value = call.attribute("value").and_then(|it| it.tensor.as_ref()).map(|it| call.read(it));
    let value = value.transpose()?.and_then(|it| it.values.first().copied()).unwrap_or(0.0);
    Ok(Numbers::of(sizes_of(call.needed("shape", 0)?.into_iter())?, call.budget, |_| value)?.into())
}

pub(super) fn shape<'a>(_: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let dims = call.dims(0)?;
    let axes = sliced(dims.len(), [call.integer("start", 0), call.integer("end", i64::MAX), 1])?;
    Ok(Numbers::list(axes.into_iter().map(|axis| dims[axis] as f64).collect()).into())
}

pub(super) fn identity<'a>(_: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let is_training = call.given("", 2)?.is_some_and(|mode| mode != [0.0]);
    ensure!(!is_training, Input, "it is in training mode; export the model after `eval()`");
    call.value(0).cloned()
}

pub(super) fn cast<'a>(_: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let to = call.integer("to", 0) as i32;
    if is_float(to) {
        return call.value(0).cloned();
    }
    ensure!(!call.is_flow(0), Input, "it rounds the row's values to integers");
    let mut numbers = Rc::unwrap_or_clone(call.numbers(0)?);
    let whole = |value: f64| if to == BOOL { f64::from(value != 0.0) } else { value.trunc() };
    numbers.values.iter_mut().for_each(|value| *value = whole(*value));
    Ok(numbers.into())
}

pub(super) fn not<'a>(_: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let numbers = call.numbers(0)?;
    Ok(Numbers::of(numbers.dims.clone(), call.budget, |at| f64::from(numbers.at(at) == 0.0))?
        .into())
}

pub(super) fn expand<'a>(_: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let numbers = call.numbers(0)?;
    let dims = broadcast(&numbers.dims, &sizes_of(call.needed("shape", 1)?.into_iter())?)?;
    Ok(Numbers::of(dims, call.budget, |place| numbers.at(place))?.into())
}

/// `Reshape`, `Flatten`, `Squeeze` and `Unsqueeze`.
pub(super) fn reshape<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let old = call.dims(0)?;
    let (rank, count) = (old.len(), old.iter().product());
    let dims = match call.operator() {
        "Reshape" => reshaped(call, &old)?,
        "Flatten" => {
            let axis = call.integer("axis", 1);
            let axis = if axis == rank as i64 { rank } else { place_of(axis, rank)? };
            [&old[..axis], &old[axis..]].map(|part| part.iter().product()).into()
        }
        "Squeeze" => {
            let axes = call.axes(1, rank)?;
            let goes = |axis: usize| axes.as_ref().map_or(old[axis] == 1, |it| it.contains(&axis));
            (0..rank).filter(|&axis| !goes(axis)).map(|axis| old[axis]).collect()
        }
        _ => {
            let rank = rank + call.needed("axes", 1)?.len().min(u8::MAX.into());
            let (axes, mut old) = (call.axes(1, rank)?.unwrap_or_default(), old.iter().copied());
            (0..rank)
                .filter_map(|axis| if axes.contains(&axis) { Some(1) } else { old.next() })
                .collect()
        }
    };
    let new_count = dims.iter().try_fold(1, |all: usize, &size| all.checked_mul(size));
    ensure!(new_count == Some(count), Input, "the shape {dims:?} does not fit {old:?}");
    with_dims(builder, call, call.value(0)?.clone(), dims)
}

fn with_dims<'a>(
    builder: &mut Builder<'_>,
    call: &Call<'a>,
    value: Value<'a>,
    dims: Vec<usize>,
) -> Result<Value<'a>> {
    let dims = sizes_of(dims.into_iter().map(|size| size as i64))?;
    let values = match value {
        Value::Flow(flow) => return builder.reshaped(flow, dims).map(Value::Flow),
        Value::Numbers(numbers) => Rc::unwrap_or_clone(numbers).values,
        _ => Rc::unwrap_or_clone(call.numbers(0)?).values,
    };
    call.budget.take(&dims)?;
    Ok(Numbers { dims, values }.into())
}

fn reshaped(call: &Call<'_>, old: &[usize]) -> Result<Vec<usize>> {
    let mut wanted = call.needed("shape", 1)?;
    for (size, &own) in wanted.iter_mut().zip(old).filter(|_| call.integer("allowzero", 0) == 0) {
        *size = if *size == 0 { own as i64 } else { *size };
    }
    // A model that was exported for a fixed batch has that size in its shapes.
    if let Some(rows) =
        wanted.first_mut().filter(|rows| call.is_flow(0) && **rows == call.file.batch)
    {
        *rows = 1;
    }
    let known =
        wanted.iter().filter(|&&size| size > 0).fold(1, |all: i64, &it| all.saturating_mul(it));
    let rest = old.iter().product::<usize>() as i64 / known;
    sizes_of(wanted.into_iter().map(|size| if size == -1 { rest } else { size }))
}

pub(super) fn transpose<'a>(_: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let rank = call.dims(0)?.len();
    let axes = match call.attribute("perm") {
        Some(_) => call.sizes("perm", rank, 0)?,
        None => (0..rank).rev().collect(),
    };
    ensure!((0..rank).all(|axis| axes.contains(&axis)), Input, "it must name each axis once");
    if !call.is_flow(0) {
        return Ok(call.numbers(0)?.transposed(&axes, call.budget)?.into());
    }
    ensure!(axes.first().is_none_or(|&axis| axis == 0), Input, "it mixes the rows of a batch");
    Ok(Value::Flow(call.flow(0)?.transposed(&axes)))
}

pub(super) fn concatenate<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let (mut dims, all) = (call.dims(0)?, 0..call.inputs.len());
    let axis = place_of(call.integer("axis", 0), dims.len())?;
    for index in all.clone().skip(1) {
        let own = call.dims(index)?;
        let fits =
            own.len() == dims.len() && (0..own.len()).all(|it| it == axis || own[it] == dims[it]);
        ensure!(fits, Input, "the shapes {dims:?} and {own:?} do not fit");
        dims[axis] += own[axis];
    }
    if all.clone().any(|index| call.is_flow(index)) {
        let parts = all.map(|index| call.flow(index)).collect::<Result<_>>()?;
        return builder.joined(parts, axis, dims).map(Value::Flow);
    }
    let parts = all.map(|index| call.numbers(index)).collect::<Result<Vec<_>>>()?;
    Ok(Numbers::joined(&Vec::from_iter(parts.iter().map(|it| &**it)), axis, dims, call.budget)?
        .into())
}

fn selected<'a>(
    builder: &mut Builder<'_>,
    call: &Call<'a>,
    value: Value<'a>,
    axis: usize,
    chosen: Vec<usize>,
) -> Result<Value<'a>> {
    let numbers = match value {
        Value::Flow(flow) => return builder.selected(flow, axis, chosen).map(Value::Flow),
        Value::Numbers(numbers) => numbers,
        _ => call.numbers(0)?,
    };
    Ok(numbers.selected(axis, &chosen, call.budget)?.into())
}

/// `Gather` and `ArrayFeatureExtractor`.
pub(super) fn gather<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let (dims, indices, is_gather) = (call.dims(0)?, call.numbers(1)?, call.operator() == "Gather");
    let axis = place_of(if is_gather { call.integer("axis", 0) } else { -1 }, dims.len())?;
    let chosen = indices.values.iter().map(|&index| place_of(index as i64, dims[axis]));
    let value =
        selected(builder, call, call.value(0)?.clone(), axis, chosen.collect::<Result<_>>()?)?;
    if !is_gather {
        return Ok(value);
    }
    with_dims(builder, call, value, [&dims[..axis], &indices.dims, &dims[axis + 1..]].concat())
}

pub(super) fn slice<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let (dims, starts, ends) = (call.dims(0)?, call.needed("starts", 1)?, call.needed("ends", 2)?);
    let axes = call.axes(3, dims.len())?.unwrap_or((0..dims.len().min(starts.len())).collect());
    let steps = call.integers("steps", 4)?.unwrap_or(vec![1; axes.len()]);
    let are_alike = [&starts, &ends, &steps].iter().all(|list| list.len() == axes.len());
    ensure!(are_alike, Input, "it lacks a start, an end or a step for each axis");
    let mut value = call.value(0)?.clone();
    for (at, axis) in axes.into_iter().enumerate() {
        let chosen = sliced(call.budget.take(&[dims[axis]])?, [starts[at], ends[at], steps[at]])?;
        value = selected(builder, call, value, axis, chosen)?;
    }
    Ok(value)
}

/// Each output of a `Split`.
pub(super) fn split<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Vec<Value<'a>>> {
    let (dims, parts) = (call.dims(0)?, call.node.output.len());
    let axis = place_of(call.integer("axis", 0), dims.len())?;
    let equal = vec![dims[axis].div_ceil(parts.max(1)) as i64; parts];
    let sizes = call.integers("split", 1)?.unwrap_or(equal);
    ensure!(sizes.len() == parts, Input, "it lacks a size for each output");
    let mut places = 0..call.budget.take(&[dims[axis]])?;
    let part = |size: i64| {
        call.budget.take(&[dims[axis]])?;
        let chosen = places.by_ref().take(size as usize).collect();
        selected(builder, call, call.value(0)?.clone(), axis, chosen)
    };
    sizes.into_iter().map(part).collect()
}

/// The places of a slice, along an axis of this `size`.
fn sliced(size: usize, [start, end, step]: [i64; 3]) -> Result<Vec<usize>> {
    ensure!(step != 0, Input, "its step is zero");
    let [start, end] = [start, end].map(|it| if it < 0 { it + size as i64 } else { it });
    let stride = step.unsigned_abs() as usize;
    Ok(if step > 0 {
        (0..size)
            .skip(start.max(0) as usize)
            .step_by(stride)
            .take_while(|&it| (it as i64) < end)
            .collect()
    } else {
        (0..size)
            .rev()
            .skip_while(|&it| it as i64 > start.max(0))
            .step_by(stride)
            .take_while(|&it| it as i64 > end)
            .collect()
    })
}
