//! What an exported model gives: its sums, and the class, probabilities or number that follow.

use super::graph::{int, port};
use super::proto::{DOUBLE, FLOAT, Graph, INT32, INT64};
use crate::schema::{Outputs, Scale, Standard};
use quotient_core::Network;

impl Graph {
    /// `label` is the schema's, if it is a number.
    pub(super) fn add_outputs(&mut self, sums: &str, network: &Network, label: Option<Standard>) {
        let outputs = network.output().outputs;
        self.named("scores", "Identity", &[sums], &[]);
        self.output.push(port("scores", INT32, &[outputs]));
        match (Scale::of(network), label) {
            (None, _) => self.add_class(sums),
            (Some(scale), Some(label)) => self.add_number(sums, scale, label),
            (Some(scale), None) if scale.outputs == Outputs::Softmax => {
                self.add_class(sums);
                let nats = self.nats(sums, scale);
                self.add_probabilities(&nats, outputs);
            }
            (Some(scale), None) if outputs == 1 => {
                // With log-odds of 0 for the first class, the softmax is the sigmoid.
                let pads = self.constant(INT64, &[4], [0, 1, 0, 0]);
                let both = self.apply("Pad", &[sums, &pads], &[]);
                self.add_class(&both);
                let nats = self.nats(&both, scale);
                self.add_probabilities(&nats, 2);
            }
            (Some(scale), None) => {
                self.add_class(sums);
                // log sigmoid(x) = −softplus(−x), whose softmax scales the sigmoids to add up to 1.
                let nats = self.nats(sums, scale);
                let logs = ["Neg", "Softplus", "Neg"]
                    .into_iter()
                    .fold(nats, |x, operator| self.apply(operator, &[&x], &[]));
                self.add_probabilities(&logs, outputs);
            }
        }
    }

    fn add_class(&mut self, scores: &str) {
        self.named("class", "ArgMax", &[scores], &[int("axis", 1), int("keepdims", 0)]);
        self.output.push(port("class", INT64, &[]));
    }

    /// The scores as doubles, in nats or deviations.
    fn in_units(&mut self, scores: &str, scale: Scale) -> String {
        let doubles = self.cast(scores, DOUBLE);
        self.with_double("Div", &doubles, scale.unit.into())
    }

    /// As floats, for which every runtime has a softplus.
    fn nats(&mut self, scores: &str, scale: Scale) -> String {
        let doubles = self.in_units(scores, scale);
        self.cast(&doubles, FLOAT)
    }

    fn add_probabilities(&mut self, logarithms: &str, classes: usize) {
        self.named("probabilities", "Softmax", &[logarithms], &[int("axis", 1)]);
        self.output.push(port("probabilities", FLOAT, &[classes]));
    }

    fn add_number(&mut self, scores: &str, scale: Scale, label: Standard) {
        let deviations = self.in_units(scores, scale);
        let column = if scale.outputs == Outputs::Count {
            let nats = self.with_double("Min", &deviations, Scale::MOST_NATS);
            let ratio = self.apply("Exp", &[&nats], &[]);
            self.with_double("Mul", &ratio, label.typical_count())
        } else {
            let distance = self.with_double("Mul", &deviations, label.deviation);
            self.with_double("Add", &distance, label.mean)
        };
        let axis = self.constant(INT64, &[1], [1]);
        self.named("number", "Squeeze", &[&column, &axis], &[]);
        self.output.push(port("number", DOUBLE, &[]));
    }
}
