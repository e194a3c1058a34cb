//! The operators that turn scores into probabilities or a class. None is computed: they only say what
//! the scores mean.

use super::arithmetic::mapped;
use super::call::{Call, Ending, Stage, Value, only_last};
use super::flow::{Builder, Flow};
use super::layers::dense;
use super::numbers::{Numbers, place_of};
use crate::Result;
use crate::onnx::proto::{BOOL, STRING};
use crate::schema::{Outputs, number_name};
use bytes::Bytes;
use std::rc::Rc;

/// A name takes about as much memory as so many numbers.
const NAME_COST: usize = 64;

/// `Softmax`, `LogSoftmax`, `Sigmoid`, `Exp` and `ArgMax`, on scores.
pub(super) fn begin<'a>(_: &mut Builder<'_>, call: &Call<'a>) -> Result<Value<'a>> {
    let scores = call.flow(0)?;
    let (stage, outputs, axis) = match call.operator() {
        "Sigmoid" => (Stage::Probabilities, Some(Outputs::LogOdds), None),
        "Exp" => (Stage::Power, None, None),
        "ArgMax" => (Stage::Class, None, Some(0)),
        _ => (
            Stage::Probabilities,
            Some(Outputs::Softmax),
            Some(if call.file.opset < 13 { 1 } else { -1 }),
        ),
    };
    let axis = axis
        .map(|default| place_of(call.integer("axis", default), scores.dims.len()))
        .transpose()?;
    let long = scores.long_axes();
    ensure!(axis.map_or(long.len() <= 1, |axis| long == [axis]), only_last());
    Ok(Value::Ending(Ending { scores, stage, outputs, classes: Rc::default() }))
}

/// Any operator that has an ending among its inputs.
pub(super) fn go_on<'a>(
    builder: &mut Builder<'_>,
    call: &Call<'a>,
    ending: &Ending,
) -> Result<Value<'a>> {
    use Stage::*;
    let stage_of =
        |index| if let Ok(Value::Ending(it)) = call.value(index) { Some(it) } else { None };
    let is_constant =
        |index: usize, value: f64| call.numbers(index).is_ok_and(|it| it.are_all(value));
    let has_constant = |value: f64| is_constant(0, value) || is_constant(1, value);
    let second = stage_of(1).filter(|it| {
        (it.scores.node, &it.scores.pending) == (ending.scores.node, &ending.scores.pending)
    });
    let is_lone = ending.scores.len() == 1;
    let is_by_row = |default: i64| [1, -1].contains(&call.integer("axis", default));
    let mut ending = ending.clone();
    ending.stage = match (call.operator(), ending.stage, second.map(|it| it.stage)) {
        // A sum of probabilities is never zero.
        ("Cast", Total, _) if call.integer("to", 0) == i64::from(BOOL) => {
            return Ok(Numbers::scalar(1.0).into());
        }
        ("Cast" | "Identity" | "Reshape" | "Flatten" | "Squeeze" | "Unsqueeze", stage, None) => {
            stage
        }
        ("Add", stage, _) if has_constant(0.0) => stage,
        ("Add", Power, _) if has_constant(1.0) => PowerPlusOne,
        ("Reciprocal", PowerPlusOne, _) => {
            ending.scores = builder.scaled(ending.scores, &[[-1.0, 0.0]])?;
            ending.outputs = Some(Outputs::LogOdds);
            Probabilities
        }
        ("Sub", Probabilities, _) if is_lone && is_constant(0, 1.0) => Complement,
        ("Concat", Complement, Some(Probabilities)) if call.inputs.len() == 2 && is_by_row(0) => {
            Probabilities
        }
        ("ReduceSum", Probabilities, _)
            if matches!(call.integers("axes", 1)?.as_deref(), Some([1 | -1])) =>
        {
            Total
        }
        ("Div", Probabilities, Some(Total)) | ("Log", Probabilities, _) => Probabilities,
        ("Normalizer", Probabilities, _) if call.word("norm", "MAX") == "L1" => Probabilities,
        ("ZipMap", Probabilities, _) => {
            ending.classes = listed_classes(call, "classlabels_int64s");
            Probabilities
        }
        ("ArgMax", Probabilities, _) if is_by_row(0) => Class,
        ("ArrayFeatureExtractor" | "Gather", Class, Some(Class)) => {
            ending.classes = match call.value(0)? {
                Value::Stored(it) if it.data_type == STRING => {
                    call.budget.take(&[it
                        .string_data
                        .iter()
                        .map(|name| NAME_COST + name.len())
                        .sum()])?;
                    texts(&it.string_data).collect()
                }
                _ => {
                    let numbers = call.numbers(0)?;
                    call.budget.take(&[numbers.values.len(), NAME_COST])?;
                    numbers.values.iter().map(|&it| number_name(it)).collect()
                }
            };
            Class
        }
        _ => return Err(only_last()),
    };
    Ok(Value::Ending(ending))
}

fn texts(all: &[Bytes]) -> impl Iterator<Item = String> {
    all.iter().map(|bytes| String::from_utf8_lossy(bytes).into())
}

/// The classes that a node names: as text, or in its attribute of `integers`.
fn listed_classes(call: &Call<'_>, integers: &str) -> Rc<[String]> {
    let numbers = call.attribute(integers).into_iter().flat_map(|it| &it.ints).map(i64::to_string);
    call.attribute("classlabels_strings")
        .into_iter()
        .flat_map(|it| texts(&it.texts))
        .chain(numbers)
        .collect()
}

/// The scores of a `LinearClassifier` or a `LinearRegressor`.
fn linear_scores(builder: &mut Builder<'_>, call: &Call<'_>) -> Result<Flow> {
    let (flow, values) = (call.flow(0)?, call.listed("coefficients").unwrap_or_default());
    let inputs = flow.len();
    ensure!(values.len() % inputs == 0, Input, "its coefficients do not fit its {inputs} inputs");
    let flow = builder.reshaped(flow, vec![1, inputs])?;
    let flow =
        dense(builder, flow, &Numbers { dims: vec![values.len() / inputs, inputs], values }, true)?;
    mapped(builder, flow, &Numbers::list(call.listed("intercepts").unwrap_or(vec![0.0])), |it| {
        [1.0, it]
    })
}

pub(super) fn linear_regressor<'a>(
    builder: &mut Builder<'_>,
    call: &Call<'a>,
) -> Result<Value<'a>> {
    let scores = linear_scores(builder, call)?;
    let is_plain = scores.len() == 1 && call.word("post_transform", "NONE") == "NONE";
    ensure!(
        is_plain,
        Input,
        "only a regression of one number, with no transform after it, is imported"
    );
    Ok(Value::Flow(scores))
}

/// The class, and then its probabilities or else its scores.
pub(super) fn linear_classifier<'a>(
    builder: &mut Builder<'_>,
    call: &Call<'a>,
) -> Result<Vec<Value<'a>>> {
    let mut scores = linear_scores(builder, call)?;
    let outputs = match &*call.word("post_transform", "NONE") {
        "NONE" => None,
        "LOGISTIC" => Some(Outputs::LogOdds),
        "SOFTMAX" => Some(Outputs::Softmax),
        _ => bail!(Input, "its post_transform is none of NONE, LOGISTIC and SOFTMAX"),
    };
    if scores.len() == 1 && outputs != Some(Outputs::LogOdds) {
        scores =
            dense(builder, scores, &Numbers { dims: vec![1, 2], values: vec![-1.0, 1.0] }, false)?;
    }
    let classes = listed_classes(call, "classlabels_ints");
    let class = Ending { scores, stage: Stage::Class, outputs, classes };
    let second = match outputs {
        Some(_) => Value::Ending(Ending { stage: Stage::Probabilities, ..class.clone() }),
        None => Value::Flow(class.scores.clone()),
    };
    Ok(vec![Value::Ending(class), second])
}
