//! Goes through an ONNX graph's nodes, and builds the same model in floats.

use super::budget::Budget;
use super::call::{Call, Ending, Stage, Value};
use super::flow::{Builder, Flow};
use super::{arithmetic, endings, layers, layout};
use crate::onnx::OnnxFile;
use crate::onnx::proto::{Node, is_float};
use crate::schema::Outputs;
use crate::{Context, Result, text};
use std::collections::{BTreeSet, HashMap, HashSet};

/// What makes a node's outputs.
enum Operator {
    One(for<'a> fn(&mut Builder<'_>, &Call<'a>) -> Result<Value<'a>>),
    Several(for<'a> fn(&mut Builder<'_>, &Call<'a>) -> Result<Vec<Value<'a>>>),
}

fn operator_of(node: &Node) -> Option<Operator> {
    let is_known = ["", "ai.onnx", "ai.onnx.ml"].contains(&&*node.domain);
    Some(Operator::One(match is_known.then_some(&*node.op_type)? {
        "Conv" => layers::convolution,
        "Gemm" | "MatMul" => layers::product,
        "MaxPool" | "AveragePool" | "GlobalMaxPool" | "GlobalAveragePool" => layers::pool,
        "ReduceMean" => layers::reduce_mean,
        "Pad" => layers::pad,
        "Add" | "Sum" | "Sub" | "Mul" | "Div" => arithmetic::combine,
        "Neg" => arithmetic::negate,
        "Relu" | "Clip" => arithmetic::clip,
        "BatchNormalization" => arithmetic::batch_normalization,
        "Scaler" => arithmetic::scaler,
        "Constant" => layout::constant,
        "ConstantOfShape" => layout::constant_of_shape,
        "Shape" => layout::shape,
        "Identity" | "Dropout" => layout::identity,
        "Cast" => layout::cast,
        "Not" => layout::not,
        "Expand" => layout::expand,
        "Reshape" | "Flatten" | "Squeeze" | "Unsqueeze" => layout::reshape,
        "Transpose" => layout::transpose,
        "Concat" => layout::concatenate,
        "Gather" | "ArrayFeatureExtractor" => layout::gather,
        "Slice" => layout::slice,
        "Softmax" | "LogSoftmax" | "Sigmoid" | "Exp" | "ArgMax" => endings::begin,
        "LinearRegressor" => endings::linear_regressor,
        "Reciprocal" | "ReduceSum" | "Log" | "Normalizer" | "ZipMap" => {
            |_, _| bail!(Input, "it is imported only after the last softmax or sigmoid")
        }
        "Split" => return Some(Operator::Several(layout::split)),
        "LinearClassifier" => return Some(Operator::Several(endings::linear_classifier)),
        _ => return None,
    }))
}

/// Whether a node's result is of a type of integers, as these earlier values are.
fn gives_integers(node: &Node, integers: &HashSet<&str>) -> bool {
    match (&*node.op_type, node.attribute.first()) {
        ("Shape", _) => true,
        ("Cast", _) => {
            node.attribute.iter().any(|it| it.name == "to" && !is_float(it.int.unwrap_or(0) as i32))
        }
        ("Constant" | "ConstantOfShape", value) => value.is_some_and(|value| {
            value.tensor.as_ref().map_or(value.name.contains("int"), |it| !is_float(it.data_type))
        }),
        ("Scaler" | "LinearClassifier" | "LinearRegressor", _) => false,
        _ => node.input.first().is_some_and(|first| integers.contains(&**first)),
    }
}

/// How a message names the node at this place.
fn mention(node: &Node, index: usize) -> String {
    match &*node.name {
        "" => format!("node {}", index + 1),
        name => format!("node {:?}", text::short(name)),
    }
}

/// Refuses a model with an operator that is never imported.
pub(super) fn check_operators(file: &OnnxFile) -> Result<()> {
    let unknown =
        || file.graph.node.iter().enumerate().filter(|(_, node)| operator_of(node).is_none());
    let Some((index, first)) = unknown().next() else { return Ok(()) };
    let others =
        BTreeSet::from_iter(unknown().map(|it| &it.1.op_type).filter(|it| **it != first.op_type));
    bail!(
        Input,
        "the operator {}, in {}, is not imported{}. A model may have convolutions, dense layers, batch normalization, ReLU and clips, pools, adds, concatenations, reshapes, and a last softmax or sigmoid",
        text::short(&first.op_type),
        mention(first, index),
        if others.is_empty() {
            String::new()
        } else {
            format!(", and nor is {}", text::some_of(others))
        }
    )
}

/// What a model's first output comes from.
pub(super) struct Output {
    /// A node of one position.
    pub(super) scores: Flow,
    /// `None` if nothing follows the scores. Else what they mean, if more than a ranking.
    pub(super) meaning: Option<Option<Outputs>>,
    pub(super) classes: Vec<String>,
}

/// Builds the model on these flows, one for each of the file's inputs.
pub(super) fn translate<'a>(
    file: &'a OnnxFile,
    inputs: Vec<Flow>,
    builder: &mut Builder<'a>,
) -> Result<Output> {
    let budget: &'a Budget = builder.budget;
    let stored = file.graph.initializer.iter().map(|it| (&*it.name, Value::Stored(it)));
    let given =
        file.inputs().into_iter().zip(inputs).map(|(port, it)| (&*port.name, Value::Flow(it)));
    let mut values: HashMap<&str, Value<'a>> = stored.chain(given).collect();
    let find = |values: &HashMap<&str, Value<'a>>, name: &str| {
        let value = values.get(name);
        if let Some(Value::Flow(scores) | Value::Ending(Ending { scores, .. })) = value {
            budget.take(&[scores.pending.len(), 2])?;
        }
        value.cloned().ok_or_else(|| {
            error!(Input, "it needs {:?}, which is not made before it", text::short(name))
        })
    };
    let stored = file.graph.initializer.iter().map(|it| (&*it.name, it.data_type));
    let given = file.graph.input.iter().filter_map(|it| Some((&*it.name, it.tensor()?.element)));
    let mut integers =
        HashSet::from_iter(stored.chain(given).filter(|it| !is_float(it.1)).map(|it| it.0));
    for (index, node) in file.graph.node.iter().enumerate() {
        let gives_integers = gives_integers(node, &integers);
        integers.extend(node.output.iter().filter(|_| gives_integers).map(String::as_str));
        let mut apply = || {
            let inputs = node
                .input
                .iter()
                .map(|name| (!name.is_empty()).then(|| find(&values, name)).transpose());
            let inputs = inputs.collect::<Result<_>>()?;
            let call = Call { node, inputs, gives_integers, file, budget };
            let ending = call
                .inputs
                .iter()
                .flatten()
                .find_map(|it| if let Value::Ending(it) = it { Some(it) } else { None });
            match (ending, operator_of(node)) {
                (Some(ending), _) => Ok(vec![endings::go_on(builder, &call, ending)?]),
                (_, Some(Operator::One(operator))) => Ok(vec![operator(builder, &call)?]),
                (_, Some(Operator::Several(operator))) => operator(builder, &call),
                _ => bail!(Input, "it is not imported"),
            }
        };
        let results = apply().with_context(|| {
            format!("the {} in {}", text::short(&node.op_type), mention(node, index))
        })?;
        values.extend(node.output.iter().map(String::as_str).zip(results));
    }
    let port = file.graph.output.first().ok_or_else(|| error!(Input, "it has no output"))?;
    let (scores, meaning, classes) = match find(&values, &port.name)? {
        Value::Flow(scores) => (scores, None, Vec::new()),
        Value::Ending(Ending {
            scores,
            stage: Stage::Probabilities | Stage::Class,
            outputs,
            classes,
        }) => (scores, Some(outputs), classes.to_vec()),
        Value::Ending(_) => bail!(
            Input,
            "it ends in an Exp or the like, and only a softmax or a sigmoid can follow the scores"
        ),
        _ => bail!(Input, "its output does not depend on the row"),
    };
    ensure!(
        scores.long_axes().len() <= 1,
        Input,
        "it gives each row a tensor of shape {:?}, and only a row of scores or one number is imported",
        &scores.dims[1..]
    );
    Ok(Output { scores: builder.flat(scores)?, meaning, classes })
}
