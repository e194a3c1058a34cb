//! The operators that act on each value by itself.

use super::call::{Call, Value};
use super::floats::{Step, UNBOUNDED};
use super::flow::{Affine, Builder, Flow};
use super::numbers::{Numbers, broadcast};
use crate::Result;

/// `Add`, `Sum`, `Sub`, `Mul` and `Div`.
pub(super) fn combine<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let operator = call.operator();
    if operator == "Sum" {
        let add = |sum, index| builder.added(sum, call.flow(index)?);
        return (1..call.inputs.len()).try_fold(call.flow(0)?, add).map(Value::Flow);
    }
    let flow = match (call.is_flow(0), call.is_flow(1), operator) {
        (false, false, _) => return fold(call),
        (true, true, "Add") => builder.added(call.flow(0)?, call.flow(1)?),
        (true, true, "Sub") => {
            let negated = builder.scaled(call.flow(1)?, &[[-1.0, 0.0]])?;
            builder.added(call.flow(0)?, negated)
        }
        (true, true, _) | (false, _, "Div") => {
            bail!(Input, "only constants can be factors or divisors")
        }
        (.., "Div") if call.gives_integers => {
            bail!(Input, "it divides the row's values as integers")
        }
        (is_first, ..) => {
            let map = |number: f64| match operator {
                "Add" => [1.0, number],
                "Sub" if is_first => [1.0, -number],
                "Sub" => [-1.0, number],
                "Mul" => [number, 0.0],
                _ => [1.0 / number, 0.0],
            };
            let constant = call.numbers(is_first.into())?;
            mapped(builder, call.flow((!is_first).into())?, &constant, map)
        }
    };
    flow.map(Value::Flow)
}

fn fold<'a>(call: &Call<'a>) -> Result<Value<'a>> {
    let (first, second) = (call.numbers(0)?, call.numbers(1)?);
    let combine: fn(f64, f64) -> f64 = match call.operator() {
        "Add" => |a, b| a + b,
        "Sub" => |a, b| a - b,
        "Mul" => |a, b| a * b,
        _ if call.gives_integers => |a, b| (a / b).trunc(),
        _ => |a, b| a / b,
    };
    let dims = broadcast(&first.dims, &second.dims)?;
    Ok(Numbers::of(dims, call.budget, |at| combine(first.at(at), second.at(at)))?.into())
}

/// The `flow` after the affine `map` of each number of a `constant` that broadcasts to it.
pub(super) fn mapped(
    builder: &mut Builder<'_>,
    flow: Flow,
    constant: &Numbers,
    map: impl Fn(f64) -> Affine,
) -> Result<Flow> {
    let dims = broadcast(&flow.dims, &constant.dims)?;
    let (added, own) = dims.split_at(dims.len() - flow.dims.len());
    ensure!(
        own == flow.dims && added.iter().all(|&size| size == 1),
        Input,
        "it repeats the row's values"
    );
    let first = dims.len() - constant.dims.len();
    let varying =
        Vec::from_iter((first..dims.len()).filter(|axis| constant.dims[axis - first] > 1));
    let mut flow = builder.reshaped(flow, dims)?;
    if constant.are_all(constant.values[0]) {
        return builder.scaled(flow, &[map(constant.values[0])]);
    }
    flow = builder.with_last(flow, &varying)?;
    builder.scaled(flow, &Vec::from_iter(constant.values.iter().map(|&it| map(it))))
}

pub(super) fn negate<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    builder.scaled(call.flow(0)?, &[[-1.0, 0.0]]).map(Value::Flow)
}

/// `Relu` and `Clip`.
pub(super) fn clip<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let mut range = if call.operator() == "Relu" { [0.0, UNBOUNDED[1]] } else { UNBOUNDED };
    for (index, name) in ["min", "max"].into_iter().enumerate() {
        range[index] =
            call.given(name, index + 1)?.and_then(|it| it.first().copied()).unwrap_or(range[index]);
    }
    ensure!(
        (range[0] as f32) < range[1] as f32,
        Input,
        "its least value is not below its greatest"
    );
    let flow = builder.settled(call.flow(0)?)?;
    let node = builder.push(Step::Clip(range), vec![flow.node], builder.shape(flow.node))?;
    Ok(Value::Flow(Flow { node, ..flow }))
}

pub(super) fn batch_normalization<'a>(
    builder: &mut Builder<'_>,
    call: &Call<'a>,
) -> Result<Value<'a>> {
    ensure!(
        call.integer("training_mode", 0) == 0 && call.node.output.len() == 1,
        Input,
        "it is in training mode; export the model after `eval()`"
    );
    let flow = call.flow(0)?;
    let parts = (1..=4).map(|index| call.numbers(index)).collect::<Result<Vec<_>>>()?;
    let fits = parts.iter().all(|part| Some(&part.values.len()) == flow.dims.get(1));
    ensure!(fits, Input, "it lacks a number for each channel");
    let epsilon = call.float("epsilon", 1e-5);
    let of_channel = |channel: usize| {
        let [scale, bias, mean, variance] = [0, 1, 2, 3].map(|part| parts[part].values[channel]);
        let gain = scale / (variance + epsilon).sqrt();
        [gain, bias - gain * mean]
    };
    let (by, flow) =
        (Vec::from_iter((0..flow.dims[1]).map(of_channel)), builder.with_last(flow, &[1])?);
    builder.scaled(flow, &by).map(Value::Flow)
}

pub(super) fn scaler<'a>(builder: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let part = |name: &str, default: f64| Numbers::list(call.listed(name).unwrap_or(vec![default]));
    let centred = mapped(builder, call.flow(0)?, &part("offset", 0.0), |it| [1.0, -it])?;
    mapped(builder, centred, &part("scale", 1.0), |it| [it, 0.0]).map(Value::Flow)
}
