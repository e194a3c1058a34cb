//! One node of an ONNX graph, with what its inputs have turned out to be.

use super::budget::Budget;
use super::flow::Flow;
use super::numbers::{Numbers, place_of, sizes_of};
use crate::onnx::OnnxFile;
use crate::onnx::proto::{Attribute, Constant, Node};
use crate::schema::Outputs;
use crate::{Context, Error, Result, text};
use std::rc::Rc;

#[derive(Clone)]
pub(super) enum Value<'a> {
    /// It is read only when it is needed.
    Stored(&'a Constant),
    Numbers(Rc<Numbers>),
    Flow(Flow),
    Ending(Ending),
}

/// Something that follows from the model's scores, and is not computed.
#[derive(Clone)]
pub(super) struct Ending {
    pub(super) scores: Flow,
    pub(super) stage: Stage,
    /// `None` if the scores only rank the classes.
    pub(super) outputs: Option<Outputs>,
    pub(super) classes: Rc<[String]>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// e^x and 1 + e^x, of which some exporters make a sigmoid.
    Power,
    PowerPlusOne,
    Probabilities,
    /// One less a lone probability.
    Complement,
    /// The sum of the probabilities.
    Total,
    Class,
}

impl From<Numbers> for Value<'_> {
    fn from(numbers: Numbers) -> Self {
        Self::Numbers(numbers.into())
    }
}

pub(super) struct Call<'a> {
    pub(super) node: &'a Node,
    pub(super) inputs: Vec<Option<Value<'a>>>,
    /// Whether its result is of a type of integers.
    pub(super) gives_integers: bool,
    pub(super) file: &'a OnnxFile,
    pub(super) budget: &'a Budget,
}

pub(super) fn only_last() -> Error {
    error!(
        Input,
        "a softmax or a sigmoid is imported only as the last operation, on a row of scores"
    )
}

impl<'a> Call<'a> {
    pub(super) fn operator(&self) -> &'a str {
        &self.node.op_type
    }

    pub(super) fn value(&self, index: usize) -> Result<&Value<'a>> {
        let value = self.inputs.get(index).and_then(Option::as_ref);
        value.ok_or_else(|| error!(Input, "it lacks its input {}", index + 1))
    }

    pub(super) fn is_flow(&self, index: usize) -> bool {
        matches!(self.value(index), Ok(Value::Flow(_)))
    }

    pub(super) fn flow(&self, index: usize) -> Result<Flow> {
        match self.value(index)? {
            Value::Flow(flow) => Ok(flow.clone()),
            Value::Ending(_) => Err(only_last()),
            _ => bail!(Input, "its input {} is a constant, and must depend on the row", index + 1),
        }
    }

    pub(super) fn numbers(&self, index: usize) -> Result<Rc<Numbers>> {
        match self.value(index)? {
            Value::Stored(constant) => self.read(constant).map(Rc::new),
            Value::Numbers(numbers) => self.budget.take(&numbers.dims).map(|_| numbers.clone()),
            Value::Flow(_) => {
                bail!(Input, "its input {} depends on the row, and must be a constant", index + 1)
            }
            Value::Ending(_) => Err(only_last()),
        }
    }

    pub(super) fn read(&self, constant: &Constant) -> Result<Numbers> {
        let read = || {
            let dims = sizes_of(constant.dims.iter().copied())?;
            Result::<_>::Ok(Numbers {
                values: self.file.numbers(constant, self.budget.take(&dims)?)?,
                dims,
            })
        };
        read().with_context(|| format!("the tensor {:?}", text::short(&constant.name)))
    }

    pub(super) fn dims(&self, index: usize) -> Result<Vec<usize>> {
        match self.value(index)? {
            Value::Stored(constant) => {
                let dims = sizes_of(constant.dims.iter().copied())?;
                ensure!(
                    dims.iter()
                        .try_fold(1u32, |all, &it| all.checked_mul(it.max(1).try_into().ok()?))
                        .is_some(),
                    Input,
                    "a tensor is too large"
                );
                Ok(dims)
            }
            Value::Numbers(numbers) => Ok(numbers.dims.clone()),
            Value::Flow(flow) => Ok(flow.dims.clone()),
            Value::Ending(_) => Err(only_last()),
        }
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&'a Attribute> {
        self.node.attribute.iter().find(|attribute| attribute.name == name)
    }

    pub(super) fn integer(&self, name: &str, default: i64) -> i64 {
        self.attribute(name).map_or(default, |it| it.int.unwrap_or(0))
    }

    pub(super) fn float(&self, name: &str, default: f64) -> f64 {
        self.attribute(name).map_or(default, |it| it.float.unwrap_or(0.0).into())
    }

    pub(super) fn word(&self, name: &str, default: &str) -> String {
        self.attribute(name).map_or(default.into(), |it| String::from_utf8_lossy(&it.text).into())
    }

    /// The numbers of an attribute of any numeric kind.
    pub(super) fn listed(&self, name: &str) -> Option<Vec<f64>> {
        let Attribute { float, floats, int, ints, .. } = self.attribute(name)?;
        let integers = int.iter().chain(ints).map(|&it| it as f64);
        Some(float.iter().chain(floats).map(|&it| it.into()).chain(integers).collect())
    }

    /// Numbers that older opsets give in an attribute of this `name`, and newer ones in an input.
    pub(super) fn given(&self, name: &str, index: usize) -> Result<Option<Vec<f64>>> {
        match self.value(index) {
            Ok(_) => Ok(Some(self.numbers(index)?.values.clone())),
            Err(_) => Ok(self.listed(name)),
        }
    }

    pub(super) fn integers(&self, name: &str, index: usize) -> Result<Option<Vec<i64>>> {
        Ok(self.given(name, index)?.map(|all| all.into_iter().map(|it| it as i64).collect()))
    }

    /// As [`Self::integers`], for those that it cannot do without.
    pub(super) fn needed(&self, name: &str, index: usize) -> Result<Vec<i64>> {
        self.integers(name, index)?.ok_or_else(|| error!(Input, "it lacks its {name}"))
    }

    /// The different axes that it names, of a tensor that has so many.
    pub(super) fn axes(&self, index: usize, rank: usize) -> Result<Option<Vec<usize>>> {
        let Some(given) = self.integers("axes", index)? else { return Ok(None) };
        let axes = given.iter().map(|&axis| place_of(axis, rank)).collect::<Result<Vec<_>>>()?;
        ensure!(
            (0..axes.len()).all(|it| !axes[..it].contains(&axes[it])),
            Input,
            "it names an axis twice"
        );
        Ok(Some(axes))
    }

    /// An attribute that has so many sizes, each of which is this by `default`.
    pub(super) fn sizes(&self, name: &str, count: usize, default: usize) -> Result<Vec<usize>> {
        let Some(given) = self.attribute(name) else { return Ok(vec![default; count]) };
        ensure!(given.ints.len() == count, Input, "its {name} are not {count} numbers");
        sizes_of(given.ints.iter().copied())
    }
}
