//! A model as an ONNX graph of standard integer operators.
//!
//! Activations and weights are unsigned bytes with zero points, which every runtime multiplies.

mod file;
mod graph;
mod outputs;
pub(crate) mod proto;
mod wire;

pub(crate) use file::OnnxFile;

use crate::files::TrainedModel;
use crate::schema::{Outputs, Scale};
use crate::{Classify, ErrorKind, Result};
use graph::{ints, port};
use prost::Message;
use proto::{Entry, Graph, INT8, INT16, INT32, INT64, OperatorSet, UINT8};
use quotient_core::{Clear, Compute, Layer, Linear, Network, Plain, Quantized};

const IR_VERSION: i64 = 8;
const OPSET: i64 = 14;

/// Unsigned bytes: an image as batch, channels, height and width, or else flat rows.
#[derive(Clone)]
struct Activations {
    name: String,
    zero_point: i32,
    is_image: bool,
}

struct Exporter {
    graph: Graph,
    model: Quantized<Plain>,
}

pub(crate) fn export(file: &TrainedModel) -> Result<Vec<u8>> {
    let trained = file.trained("be exported")?;
    let network = trained.network();
    let model = trained.quantize(&mut Clear(Compute::PORTABLE))?;
    let mut export =
        Exporter { graph: Graph { name: network.to_string(), ..Graph::default() }, model };
    let sums = if network.is_wide() { export.wide_sums(network) } else { export.sums(network)? };
    let mut graph = export.graph;
    graph.add_outputs(&sums, network, file.schema.label);
    let mut metadata = vec![
        ("version", file.version().to_string()),
        ("network", network.to_string()),
        ("schema", file.schema.to_json()),
        ("classes", serde_json::to_string(&file.schema.classes).or_kind(ErrorKind::Io)?),
    ];
    metadata.extend(Outputs::if_int8(network).map(|outputs| ("int8", outputs.name().into())));
    metadata.extend(Scale::of(network).map(|scale| ("score_unit", scale.unit.to_string())));
    let entries = metadata.into_iter().map(|(key, value)| Entry { key: key.into(), value });
    let model = proto::Model {
        ir_version: IR_VERSION,
        producer_name: "quotient".into(),
        producer_version: env!("CARGO_PKG_VERSION").into(),
        graph: Some(graph),
        opset_import: vec![OperatorSet { domain: String::new(), version: OPSET }],
        metadata_props: entries.collect(),
    };
    Ok(model.encode_to_vec())
}

/// The metadata of an exported model.
pub(crate) fn metadata(bytes: &[u8]) -> Option<Vec<(String, String)>> {
    let model = wire::decode(bytes.to_vec().into()).ok();
    let model = model.filter(|model| model.producer_name == "quotient")?;
    Some(model.metadata_props.into_iter().map(|entry| (entry.key, entry.value)).collect())
}

impl Exporter {
    /// The output layer's.
    fn sums(&mut self, network: &Network) -> Result<String> {
        let mut x = self.input(network.input());
        let inputs = [network.input()].into_iter().chain(network.hidden().map(|(.., shape)| shape));
        for ((name, layer, _), input) in network.hidden().zip(inputs) {
            x = match layer {
                Layer::Linear(linear) => self.linear(&linear, &x, !linear.is_dense, None),
                Layer::Pool(window) => self.pool(x, window),
                Layer::Residual { pool, inner, outer } => {
                    let x = if let Some(window) = pool { self.pool(x, window) } else { x };
                    let middle = self.linear(&inner, &x, true, None);
                    let skip = self.skip(&x, &inner);
                    self.linear(&outer, &middle, true, Some(&skip))
                }
                Layer::Average { shift } => self.average(x, input, shift),
                _ => bail!(Input, "the layer {name} has no ONNX form"),
            };
        }
        Ok(self.dense(&network.output(), &x))
    }

    /// Those of the wide linear model, which does not fit bytes.
    fn wide_sums(&mut self, network: &Network) -> String {
        let (graph, shape, linear) = (&mut self.graph, network.input(), network.output());
        let kind = if network.input_bounds().bits() > i8::BITS { INT16 } else { INT8 };
        graph.input =
            vec![port("rows", kind, if shape[..2] == [1, 1] { &shape[2..] } else { &shape })];
        let rows = graph.cast("rows", INT32);
        let rows = graph.apply("Flatten", &[&rows], &[]);
        let ((weights, bias), inputs, outputs) =
            (self.model.parameters(&linear), linear.input[2], linear.outputs);
        let transposed =
            (0..inputs * outputs).map(|at| weights.words()[at % outputs * inputs + at / outputs]);
        let weights = graph.constant(INT32, &[inputs, outputs], transposed);
        let sums = graph.apply("MatMul", &[&rows, &weights], &[]);
        let Some(bias) = bias else { return sums };
        let bias = graph.constant(INT32, &[outputs], bias.words().iter().copied());
        graph.apply("Add", &[&sums, &bias], &[])
    }

    fn input(&mut self, shape: [usize; 3]) -> Activations {
        let graph = &mut self.graph;
        let is_image = shape[..2] != [1, 1];
        graph.input = vec![port("rows", INT8, if is_image { &shape } else { &shape[2..] })];
        let wide = graph.cast("rows", INT32);
        let shifted = graph.with_scalars("Add", &wide, &[128]);
        let bytes = graph.cast(&shifted, UINT8);
        let name = if is_image {
            graph.apply("Transpose", &[&bytes], &[ints("perm", &[0, 3, 1, 2])])
        } else {
            bytes
        };
        Activations { name, zero_point: 128, is_image }
    }

    fn pool(&mut self, x: Activations, window: [usize; 2]) -> Activations {
        let sizes = [ints("kernel_shape", &window), ints("strides", &window)];
        Activations { name: self.graph.apply("MaxPool", &[&x.name], &sizes), ..x }
    }

    /// The zero point is added for each missing position, so that it is the result's too.
    fn average(
        &mut self,
        x: Activations,
        [height, width, _]: [usize; 3],
        shift: u32,
    ) -> Activations {
        let graph = &mut self.graph;
        let (wide, axes) = (graph.cast(&x.name, INT32), graph.constant(INT64, &[2], [2, 3]));
        let sums = graph.apply("ReduceSum", &[&wide, &axes], &[]);
        let unit = 1 << shift;
        let missing = unit - (height * width) as i32;
        let raised = graph.with_scalars("Add", &sums, &[x.zero_point * missing + unit / 2]);
        let divided = graph.with_scalars("Div", &raised, &[unit]);
        Activations { name: graph.cast(&divided, UINT8), ..x }
    }

    /// A block's input as 32-bit integers, with the block's stride and channels.
    fn skip(&mut self, x: &Activations, inner: &Linear) -> String {
        let taken = match inner.stride {
            1 => x.name.clone(),
            stride => {
                let sizes = [ints("kernel_shape", &[1, 1]), ints("strides", &[stride; 2])];
                self.graph.apply("MaxPool", &[&x.name], &sizes)
            }
        };
        let wide = self.graph.cast(&taken, INT32);
        let values = self.graph.with_scalars("Sub", &wide, &[x.zero_point]);
        let new_channels = (inner.outputs - inner.input[2]) as i32;
        let pads = self.graph.constant(INT64, &[8], [0, 0, 0, 0, 0, new_channels, 0, 0]);
        self.graph.apply("Pad", &[&values, &pads], &[])
    }

    /// Division truncates toward zero, so the skip joins and the clip comes before it.
    fn linear(
        &mut self,
        linear: &Linear,
        x: &Activations,
        is_image: bool,
        skip: Option<&str>,
    ) -> Activations {
        let sums = if is_image { self.convolution(linear, x) } else { self.dense(linear, x) };
        let graph = &mut self.graph;
        let unit = 1 << linear.alpha;
        let mut sums = graph.with_scalars("Add", &sums, &[unit / 2]);
        if let Some(skip) = skip {
            let scaled = graph.with_scalars("Mul", skip, &[unit]);
            sums = graph.apply("Add", &[&sums, &scaled], &[]);
        }
        let clipped = graph.with_scalars("Clip", &sums, &[0, 128 * unit - 1]);
        let divided = graph.with_scalars("Div", &clipped, &[unit]);
        Activations { name: graph.cast(&divided, UINT8), zero_point: 0, is_image }
    }

    fn dense(&mut self, linear: &Linear, x: &Activations) -> String {
        let mut rows = x.clone();
        if x.is_image {
            let channels_last =
                self.graph.apply("Transpose", &[&x.name], &[ints("perm", &[0, 2, 3, 1])]);
            rows.name = self.graph.apply("Flatten", &[&channels_last], &[]);
        }
        let inputs = linear.input[2];
        let outputs = linear.outputs;
        let order = (0..inputs * outputs).map(|at| at % outputs * inputs + at / outputs);
        self.product(linear, &rows, "MatMulInteger", &[], &[inputs, outputs], order)
    }

    fn convolution(&mut self, linear: &Linear, x: &Activations) -> String {
        let [high, wide] = linear.kernel;
        let channels = linear.input[2];
        let taps = high * wide;
        let pads = [high, wide, high, wide].map(|size| if linear.is_padded { size / 2 } else { 0 });
        let strides = (linear.stride > 1).then(|| ints("strides", &[linear.stride; 2]));
        let attributes = Vec::from_iter([ints("pads", &pads)].into_iter().chain(strides));
        let order = (0..linear.weights()).map(|at| {
            (at / (taps * channels) * taps + at % taps) * channels + at / taps % channels
        });
        let shape = [linear.outputs, channels, high, wide];
        self.product(linear, x, "ConvInteger", &attributes, &shape, order)
    }

    /// Multiplies by the weights, taken in `order` to fill `shape`, and adds the bias.
    fn product(
        &mut self,
        linear: &Linear,
        x: &Activations,
        operator: &str,
        attributes: &[proto::Attribute],
        shape: &[usize],
        order: impl Iterator<Item = usize>,
    ) -> String {
        let graph = &mut self.graph;
        let (weights, bias) = self.model.parameters(linear);
        let zero_weight = if self.model.network().is_int8() { 128 } else { 1 };
        let weights =
            graph.constant(UINT8, shape, order.map(|at| weights.words()[at] + zero_weight));
        let [x_zero, weight_zero] =
            [x.zero_point, zero_weight].map(|zero| graph.constant(UINT8, &[], [zero]));
        let sums = graph.apply(operator, &[&x.name, &weights, &x_zero, &weight_zero], attributes);
        let Some(bias) = bias else { return sums };
        let bias_shape = &[linear.outputs, 1, 1][..shape.len() - 1];
        let bias = graph.constant(INT32, bias_shape, bias.words().iter().copied());
        graph.apply("Add", &[&sums, &bias], &[])
    }
}
