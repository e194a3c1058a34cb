//! A graph's forward pass. Values stay additive, and nodes that are equally deep share their rounds.

use super::operation::{Node, Operation};
use super::pools;
use super::weighted::Weighted;
use crate::base::{Convolution, Result, Tensor};
use crate::compute::{Additive, Compute};
use crate::engine::{Argument, Division, Driver, Upcoming};
use crate::session::{Urgency, join_all};
use alloc::{rc::Rc, vec, vec::Vec};

enum Value<D: Driver> {
    /// It may have a lattice's noise in it, and has only one use.
    Sums(D::Sums),
    Exact(Rc<Additive<D::Kind>>),
}

impl<D: Driver> Value<D> {
    fn argument(&self) -> Argument<'_, D> {
        match self {
            Self::Sums(sums) => Argument::Sums(sums),
            Self::Exact(values) => Argument::Additive(values),
        }
    }

    fn exact(&self) -> &Rc<Additive<D::Kind>> {
        match self {
            Self::Exact(values) => values,
            Self::Sums(_) => unreachable!("noise is kept only for a use that removes it"),
        }
    }
}

pub(super) struct Pass<'a, D: Driver> {
    pub(super) driver: &'a D,
    pub(super) model: &'a Weighted<D::Kind>,
    pub(super) rows: usize,
}

/// A node's place, and how many linears come before it.
#[derive(Clone, Copy)]
struct Step {
    node: usize,
    linear: usize,
}

/// The nodes by their depth. Each needs only those of earlier levels.
fn levels(nodes: &[Node]) -> Vec<Vec<Step>> {
    let (mut depths, mut levels, mut linear) = (vec![0], Vec::new(), 0);
    for (node, Node { operation, inputs }) in nodes.iter().enumerate() {
        let depth = inputs.iter().map(|&input| depths[input]).fold(0, usize::max);
        levels.resize(levels.len().max(depth + 1), Vec::new());
        levels[depth].push(Step { node, linear });
        depths.push(depth + 1);
        linear += usize::from(matches!(operation, Operation::Linear { .. }));
    }
    levels
}

impl<D: Driver> Pass<'_, D> {
    /// The last node's values.
    pub(super) async fn run(&self, rows: Tensor<D::Kind>) -> Result<Additive<D::Kind>> {
        let graph = &self.model.graph;
        let mut values = Vec::from_iter(graph.rings.iter().map(|it| (None, it.uses)));
        let input = self.driver.to_additive(&[(&rows, graph.rings[0].bits)]).await?.remove(0);
        values[0].0 = Some(Value::Exact(input.into()));
        drop(rows);

        for level in levels(&graph.nodes) {
            // A value is given up at its last use.
            let mut take = |&input: &usize| {
                let (value, uses): &mut (Option<Value<D>>, usize) = &mut values[input];
                *uses -= 1;
                let shared = |it: &Value<D>| Value::Exact(it.exact().clone());
                let taken = if *uses == 0 { value.take() } else { value.as_ref().map(shared) };
                taken.expect("an earlier level made it")
            };
            let work = level.iter().map(|&step| {
                let inputs = graph.nodes[step.node].inputs.iter().map(&mut take).collect();
                self.driver.apart(Urgency::Critical, self.apply(step, inputs))
            });
            for (result, step) in join_all(work).await?.into_iter().zip(level) {
                values[step.node + 1].0 = Some(result);
            }
        }
        let last = values.pop().and_then(|it| it.0).expect("nothing uses the last value");
        let scores = last.exact().clone();
        drop(last);
        Ok(Rc::unwrap_or_clone(scores))
    }

    async fn apply(&self, step: Step, mut inputs: Vec<Value<D>>) -> Result<Value<D>> {
        let (driver, graph) = (self.driver, &self.model.graph);
        let (outline, ring) = (graph.outlines[step.node + 1], graph.rings[step.node + 1]);
        let enter = |phase| driver.enter(step.linear.checked_sub(1), phase);
        let first = inputs.remove(0);
        let result = match graph.nodes[step.node].operation {
            Operation::Linear { window, outputs } => {
                let [_, input @ ..] = first.exact().shape;
                let convolution = window.convolution(self.rows, input, outputs);
                let width = ring.of_product(outline.bounds);
                let sums = self.product(step.linear, &convolution, first, width).await?;
                if ring.keeps_noise {
                    return Ok(Value::Sums(sums));
                }
                driver.divide(Argument::Sums(&sums), Division::new(0, ring.bits)).await?.floor
            }
            Operation::Add => match first {
                Value::Sums(mut sums) => {
                    driver.add_to_sums(&mut sums, inputs[0].exact())?;
                    return Ok(Value::Sums(sums));
                }
                Value::Exact(first) => driver.locally(|it| first.add(it, inputs[0].exact()))?,
            },
            Operation::Divide { shift } => {
                enter("divide");
                driver.divide(first.argument(), Division::new(shift, ring.bits)).await?.floor
            }
            Operation::Clip { shift, .. } => {
                enter("activation");
                driver
                    .clip(first.argument(), Division::new(shift, ring.bits), outline.bounds)
                    .await?
            }
            Operation::MaxPool(window) => {
                enter("pool");
                pools::largest_in(driver, first.exact(), &window, outline.shape_of(self.rows))
                    .await?
            }
            _ => {
                let all =
                    Vec::from_iter([&first].into_iter().chain(&inputs).map(|it| &**it.exact()));
                driver.locally(|compute| self.local(compute, step, &all))
            }
        };
        Ok(Value::Exact(Additive { bounds: outline.bounds, ring: ring.bits, ..result }.into()))
    }

    async fn product(
        &self,
        linear: usize,
        convolution: &Convolution,
        input: Value<D>,
        ring: u32,
    ) -> Result<D::Sums> {
        let driver = self.driver;
        driver.enter(Some(linear), "forward product");
        let [weights, bias] = [0, 1].map(|part| &self.model.tensors[2 * linear + part]);
        let values = input.exact().clone();
        drop(input);
        let upcoming = Upcoming::new(*convolution, values.bounds, weights.bounds, ring);
        let input = driver.factor_of(Rc::unwrap_or_clone(values))?;
        let weights = driver.weights(vec![(weights, vec![upcoming])]).await?.remove(0);
        let bias = driver.factors(vec![(bias.clone(), ring)]).await?.remove(0);
        driver.product(convolution, &input, &weights, Some(&bias), 0, ring).await
    }

    /// The operations that are the same on shares as on values. The caller sets the bounds.
    fn local(
        &self,
        compute: Compute<'_>,
        step: Step,
        inputs: &[&Additive<D::Kind>],
    ) -> Additive<D::Kind> {
        let graph = &self.model.graph;
        let shape = graph.outlines[step.node + 1].shape_of(self.rows);
        let first = inputs[0];
        let elements = match graph.nodes[step.node].operation {
            Operation::Scale { ref factors, offset } => {
                let offset = if first.takes_constants { offset.into() } else { 0 };
                let factors = factors.repeat(shape[3] / factors.len());
                compute.filled(shape, |position, to: &mut [u64]| {
                    for ((to, x), &factor) in to.iter_mut().zip(first.at(position)).zip(&factors) {
                        *to = x.wrapping_mul(factor as u64).wrapping_add_signed(offset);
                    }
                })
            }
            Operation::Average { window, counts_padding, precision } => {
                pools::averages(compute, first, window, counts_padding, precision, shape)
            }
            Operation::Concatenate => compute.filled(shape, |position, to| {
                let channels = inputs.iter().flat_map(|input| input.at(position));
                to.iter_mut().zip(channels).for_each(|(to, from)| *to = *from);
            }),
            Operation::Select(ref channels) => compute.filled(shape, |position, to| {
                to.iter_mut().zip(channels).for_each(|(to, &it)| *to = first.at(position)[it]);
            }),
            Operation::Transpose(axes) => {
                let [_, height, width, channels] = first.shape;
                let [down, across, deep] = axes.map(|axis| [width * channels, channels, 1][axis]);
                compute.filled(shape, |at, to| {
                    let row = at / shape[2] / shape[1] * height * width * channels;
                    let start = row + at / shape[2] % shape[1] * down + at % shape[2] * across;
                    let line = first.elements[start..].iter().step_by(deep);
                    to.iter_mut().zip(line).for_each(|(to, from)| *to = *from);
                })
            }
            _ => first.elements.clone(),
        };
        Additive { shape, elements, ..*first }
    }
}
