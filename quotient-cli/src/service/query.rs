//! A client's batches, whose sizes are fixed before it reads a row under the server's schema.

use super::Client;
use crate::{Result, bad_peer};
use quotient_core::{Compute, Plain, Tensor, Traffic};

pub(crate) struct Query<'a> {
    client: Client<'a>,
    planned: usize,
    sent: usize,
    /// Whether an answer was impossible. A server can pick weights that make that depend on a row,
    /// so it must not end the session.
    is_spoilt: bool,
}

impl<'a> Query<'a> {
    /// The server sees so many `planned` rows, however many there turn out to be.
    pub(crate) fn new(client: Client<'a>, planned: usize) -> Self {
        Self { client, planned, sent: 0, is_spoilt: false }
    }

    /// The rows of every batch but the last.
    pub(crate) fn batch_rows(&self) -> usize {
        self.client.max_rows
    }

    /// The answers to the next batch, unless any so far was impossible. Blank rows fill it up to its planned size.
    pub(crate) fn ask(&mut self, rows: Tensor<Plain>) -> Result<Option<Tensor<Plain>>> {
        let real = rows.shape()[0];
        let size = self.batch_rows().min(self.planned - self.sent);
        self.sent += size;
        let answers = self.client.ask(with_rows(rows, size), self.planned as u64)?;
        self.is_spoilt |= answers.is_none();
        Ok(answers.filter(|_| !self.is_spoilt).map(|answers| with_rows(answers, real)))
    }

    /// Sends blank rows for all that are left, and ends the session. It returns its traffic, or the
    /// error of an impossible answer.
    pub(crate) fn finish(mut self) -> Result<Result<Traffic>> {
        let none = self.client.structure.blank_rows(Compute::PORTABLE, 0);
        while self.sent < self.planned {
            self.ask(none.clone())?;
        }
        let traffic = self.client.traffic();
        self.client.finish();
        let impossible = || bad_peer("the peer sent a share of an impossible result");
        Ok(if self.is_spoilt { Err(impossible()) } else { Ok(traffic) })
    }
}

/// `tensor`, cut or filled with zeros to have so many `rows`.
fn with_rows(tensor: Tensor<Plain>, rows: usize) -> Tensor<Plain> {
    let [own, height, width, channels] = tensor.shape();
    if own == rows {
        return tensor;
    }
    let mut words = tensor.words().to_vec();
    words.resize(rows * height * width * channels, 0);
    Tensor::new([rows, height, width, channels], tensor.bounds(), words)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::{Asked, Imported, TrainedModel, Weights};
    use crate::schema::{Outputs, Scale, Schema};
    use crate::service::{Policy, Service};
    use quotient_core::Role;
    use quotient_core::graph::Weighted;
    use quotient_core::testing::on_both_ends;

    #[test]
    fn a_weight_beyond_its_bounds_does_not_make_the_client_stop_early() {
        let schema = r#"{"version":4,"label":{"mean":0,"deviation":1},"shape":[1,1,1],"scaling":
            {"kind":"wide","bits":4,"spans":[{"centre":0,"step":1}],"channels_first":false}}"#;
        let graph = "input: 1 1 1 4\nlinear 0: 1 1 1 1 1 0 0 0 0".parse().unwrap();
        let mut words = [-8, -2047].into_iter();
        let model =
            Weighted::new(graph, |shape, it| Tensor::new(shape, it, vec![words.next().unwrap()]));
        let scale = Some(Scale { outputs: Outputs::Number, unit: 1 });
        let weights = Weights::Imported(Imported { model, scale });
        let model = TrainedModel { weights, schema: Schema::of_imported_json(schema).unwrap() };
        let (idle, protocol) = Default::default();
        let policy = Policy {
            scores: false,
            top: 1,
            max_clients: 1,
            max_batch: 1,
            idle,
            protocol,
            binding: false,
        };
        for secret in [0, 7] {
            on_both_ends(|role, mut memory| {
                let channel = &mut memory;
                if role == Role::First {
                    let mut rows = 0;
                    Service::new(Compute::PORTABLE, &model, policy)
                        .unwrap()
                        .serve(channel, &mut rows)
                        .unwrap();
                    return assert_eq!(rows, 3);
                }
                let (client, schema) =
                    Client::start(channel, Compute::PORTABLE, protocol, Asked::Top(1)).unwrap();
                let mut query = Query::new(client, 3);
                let answer = query.ask(schema.encode_numbers(&[secret.into()])).unwrap();
                assert_eq!([answer.is_some(), query.finish().unwrap().is_ok()], [secret == 0; 2]);
            });
        }
    }
}
