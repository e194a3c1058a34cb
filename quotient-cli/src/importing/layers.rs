//! The operators that have weights or a window.

use super::arithmetic::mapped;
use super::call::{Call, Value};
use super::floats::Step;
use super::flow::{Builder, Flow};
use super::numbers::{Numbers, sizes_of};
use crate::Result;
use quotient_core::graph::Window;

/// The first input, which is a series or an image, laid out along its channels.
fn image(builder: &mut Builder<'_>, call: &Call<'_>) -> Result<Flow> {
    let flow = call.flow(0)?;
    ensure!(
        matches!(flow.dims.len(), 3 | 4),
        Input,
        "its input must have one or two axes besides the channels"
    );
    builder.with_last(flow, &[1])
}

/// A figure for the height and one for the width. A series has only a width.
fn pair(figures: &[usize], default: usize) -> [usize; 2] {
    [1, 0].map(|from_end| *figures.iter().nth_back(from_end).unwrap_or(&default))
}

/// The window that the node's attributes give a `kernel`, on this `flow`.
fn window(call: &Call<'_>, flow: &Flow, kernel: [usize; 2]) -> Result<Window> {
    let (axes, sides) = (flow.dims.len() - 2, pair(&flow.dims[2..], 1));
    let (stride, pads) =
        (pair(&call.sizes("strides", axes, 1)?, 1), call.sizes("pads", 2 * axes, 0)?);
    let is_sound = kernel.iter().chain(&stride).all(|it| (1..=Window::MOST).contains(it));
    ensure!(is_sound, Input, "its window does not fit its input");
    let [before, after] = [&pads[..axes], &pads[axes..]].map(|half| pair(half, 0));
    let rule = call.word("auto_pad", "NOTSET");
    let padding = [0, 1].map(|axis| {
        let reach = (sides[axis] - 1) / stride[axis] * stride[axis] + kernel[axis];
        let lacking = reach.saturating_sub(sides[axis]);
        match &*rule {
            "SAME_UPPER" => [lacking / 2, lacking.div_ceil(2)],
            "SAME_LOWER" => [lacking.div_ceil(2), lacking / 2],
            _ => [before[axis], after[axis]],
        }
    });
    Ok(Window { kernel, stride, padding })
}

pub(super) fn convolution<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let (flow, weights) = (image(builder, call)?, call.numbers(1)?);
    let groups = usize::try_from(call.integer("group", 1)).unwrap_or(0);
    let fits = weights.dims.len() == flow.dims.len()
        && !weights.values.is_empty()
        && weights.dims[1].checked_mul(groups) == Some(flow.dims[1])
        && weights.dims[0] % groups == 0;
    ensure!(
        fits,
        Input,
        "its weights of shape {:?} do not fit its input of {:?}",
        weights.dims,
        flow.dims
    );
    let (outputs, inputs, own) = (weights.dims[0], weights.dims[1], pair(&weights.dims[2..], 1));
    // A dilated kernel is a larger one with zeros in it.
    let gaps = pair(&call.sizes("dilations", flow.dims.len() - 2, 1)?, 1);
    ensure!(
        gaps.iter().all(|it| (1..=Window::MOST).contains(it)),
        Input,
        "its dilation is out of range"
    );
    let window = window(call, &flow, [0, 1].map(|axis| (own[axis] - 1) * gaps[axis] + 1))?;
    let weight = |output: usize, tap: usize, input: usize| {
        let (y, x) = (tap / window.kernel[1], tap % window.kernel[1]);
        let at = ((output * inputs + input) * own[0] + y / gaps[0]) * own[1] + x / gaps[1];
        if y % gaps[0] == 0 && x % gaps[1] == 0 { weights.values[at] } else { 0.0 }
    };
    let flow = builder.linear(flow, window, [outputs, groups], &weight)?;
    let bias = call.given("", 2)?.unwrap_or(vec![0.0; outputs]);
    ensure!(bias.len() == outputs, Input, "it lacks a bias for each output");
    builder.scaled(flow, &Vec::from_iter(bias.into_iter().map(|it| [1.0, it]))).map(Value::Flow)
}

/// The product of the last axis with a matrix, which has a row for each output if it `is_turned`.
pub(super) fn dense(
    builder: &mut Builder<'_>,
    flow: Flow,
    matrix: &Numbers,
    is_turned: bool,
) -> Result<Flow> {
    let (inputs, outputs) = match matrix.dims[..] {
        [outputs, inputs] if is_turned => (inputs, outputs),
        [inputs, outputs] => (inputs, outputs),
        [inputs] => (inputs, 1),
        _ => (0, 0),
    };
    ensure!(
        outputs > 0 && flow.dims.last() == Some(&inputs),
        Input,
        "its weights of shape {:?} do not fit its input of {:?}",
        matrix.dims,
        flow.dims
    );
    let last = flow.dims.len() - 1;
    let weight = |output: usize, _, input: usize| {
        matrix.values[if is_turned { output * inputs + input } else { input * outputs + output }]
    };
    let flow = builder.with_last(flow, &[last])?;
    let flow = builder.linear(flow, Window::POINT, [outputs, 1], &weight)?;
    let dims = flow.dims[..last + matrix.dims.len() - 1].to_vec();
    builder.reshaped(flow, dims)
}

/// `MatMul` and `Gemm`.
pub(super) fn product<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    ensure!(call.integer("transA", 0) == 0, Input, "it mixes the rows of a batch");
    let flow = dense(builder, call.flow(0)?, &*call.numbers(1)?, call.integer("transB", 0) != 0)?;
    let (alpha, beta) = (call.float("alpha", 1.0), call.float("beta", 1.0));
    let bias = if call.value(2).is_ok() { call.numbers(2)? } else { Numbers::scalar(0.0).into() };
    mapped(builder, flow, &bias, |it| [alpha, beta * it]).map(Value::Flow)
}

/// `MaxPool`, `AveragePool` and their global forms.
pub(super) fn pool<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let flow = image(builder, call)?;
    let (axes, [height, width, channels]) = (flow.dims.len() - 2, builder.shape(flow.node));
    ensure!(call.sizes("dilations", axes, 1)? == vec![1; axes], Input, "a pool cannot be dilated");
    let kernel = match call.operator().starts_with("Global") {
        true => [height, width],
        false => pair(&call.sizes("kernel_shape", axes, 0)?, 1),
    };
    let given = window(call, &flow, kernel)?;
    builder.under(&flow, &given)?;
    let window =
        if call.integer("ceil_mode", 0) == 0 { given } else { rounded_up(given, [height, width]) };
    let is_padded = given.padding != [[0; 2]; 2];
    let step = if call.operator().ends_with("MaxPool") {
        let pads_little =
            (0..2).all(|axis| window.padding[axis].iter().all(|&it| it < kernel[axis]));
        ensure!(pads_little, Input, "its padding is as large as its window");
        Step::MaxPool(window)
    } else {
        let counts_padding = is_padded && call.integer("count_include_pad", 0) != 0;
        ensure!(
            !counts_padding || window == given,
            Input,
            "it cannot both count its padding and round its size up"
        );
        Step::Average {
            window: (is_padded || kernel != [height, width]).then_some(window),
            counts_padding,
        }
    };
    let [height, width] = builder.under(&flow, &window)?;
    builder.then(flow, step, [height, width, channels]).map(Value::Flow)
}

/// The `window`, with the padding for a last place that only starts within these `sides`.
fn rounded_up(mut window: Window, sides: [usize; 2]) -> Window {
    for (axis, [before, after]) in window.padding.iter_mut().enumerate() {
        let (end, kernel) = (*before + sides[axis], window.kernel[axis]);
        let last = (end + *after - kernel).next_multiple_of(window.stride[axis]);
        if last < end {
            *after = (*after).max((last + kernel).saturating_sub(end));
        }
    }
    window
}

pub(super) fn reduce_mean<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let flow = call.flow(0)?;
    let axes = call.axes(1, flow.dims.len())?.filter(|axes| !axes.is_empty() && !axes.contains(&0));
    let axes = axes.ok_or_else(|| error!(Input, "it mixes the rows of a batch"))?;
    let kept = Vec::from_iter((1..flow.dims.len()).filter(|axis| !axes.contains(axis)));
    let flow = builder.with_last(flow, &kept)?;
    let flow = builder.settled(flow)?;
    let step = Step::Average { window: None, counts_padding: false };
    let node = builder.push(step, vec![flow.node], [1, 1, builder.shape(flow.node)[2]])?;
    let stays = (call.integer("keepdims", 1) != 0).then_some(1);
    let size =
        |(axis, &size): (usize, &usize)| if axes.contains(&axis) { stays } else { Some(size) };
    let dims = Vec::from_iter(flow.dims.iter().enumerate().filter_map(size));
    let order = (0..dims.len()).collect();
    Ok(Value::Flow(Flow::new(node, dims, order)))
}

/// Zeros around an image are an average over windows of one position.
pub(super) fn pad<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let flow = call.flow(0)?;
    let (rank, pads) = (flow.dims.len(), sizes_of(call.needed("pads", 1)?.into_iter())?);
    let axes = call.axes(3, rank)?.unwrap_or((0..rank).collect());
    ensure!(pads.len() == 2 * axes.len(), Input, "it lacks two sizes for each axis");
    let around = |axis: usize| {
        axes.iter()
            .position(|&it| it == axis)
            .map_or([0; 2], |at| [pads[at], pads[axes.len() + at]])
    };
    if pads.iter().all(|&size| size == 0) {
        return Ok(Value::Flow(flow));
    }
    let are_zeros = call.word("mode", "constant") == "constant"
        && call.given("value", 2)?.is_none_or(|it| it == [0.0]);
    let channels = (1..rank).find(|&axis| around(axis) == [0; 2]);
    let channels = channels.filter(|_| are_zeros && rank <= 4 && around(0) == [0; 2]);
    let channels =
        channels.ok_or_else(|| error!(Input, "only zeros around an image are imported"))?;
    let flow = builder.with_last(flow, &[channels])?;
    let padding = [rank - 3, rank - 2].map(|place| around(flow.order[place]));
    let window = Window { padding, ..Window::POINT };
    let ([height, width], channels) = (builder.under(&flow, &window)?, flow.dims[channels]);
    let step = Step::Average { window: Some(window), counts_padding: true };
    builder.then(flow, step, [height, width, channels]).map(Value::Flow)
}
