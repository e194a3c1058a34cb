//! A client's batches, whose sizes are fixed before it reads a row under the server's schema.

use super::Client;
use crate::Result;
use quotient_core::{Plain, Tensor, Traffic};

pub(crate) struct Query<'a> {
    client: Client<'a>,
    planned: usize,
    sent: usize,
}

impl<'a> Query<'a> {
    /// The server sees so many `planned` rows, however many there turn out to be.
    pub(crate) fn new(client: Client<'a>, planned: usize) -> Self {
        Self { client, planned, sent: 0 }
    }

    /// The rows of every batch but the last.
    pub(crate) fn batch_rows(&self) -> usize {
        self.client.max_rows
    }

    /// The answers to the next batch. Blank rows fill it up to its planned size.
    pub(crate) fn ask(&mut self, rows: Tensor<Plain>) -> Result<Tensor<Plain>> {
        let real = rows.shape()[0];
        let size = self.batch_rows().min(self.planned - self.sent);
        self.sent += size;
        let answers = self.client.ask(with_rows(rows, size), self.planned as u64)?;
        Ok(with_rows(answers, real))
    }

    /// Sends blank rows for all that are left, and ends the session. It returns its traffic.
    pub(crate) fn finish(mut self) -> Result<Traffic> {
        let network = self.client.network();
        let [height, width, channels] = network.input();
        let none = Tensor::zeros([0, height, width, channels], network.input_bounds());
        while self.sent < self.planned {
            self.ask(none.clone())?;
        }
        let traffic = self.client.traffic();
        self.client.finish();
        Ok(traffic)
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
