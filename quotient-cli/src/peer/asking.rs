//! What a server and its client do for each batch. The model's owner is party 1.

use crate::Result;
use crate::files::{Asked, Predictor};
use quotient_core::{Boolean, Error, Party, Plain, Role, Tensor};

pub(crate) const OWNER: Role = Role::First;

pub(crate) const CLIENT: Role = Role::Second;

/// What a client says before each batch, and with no rows at the end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Request {
    pub(crate) rows: u64,
    /// The rows of the whole query, which decide how OTs are made.
    pub(crate) all_rows: u64,
}

impl Request {
    /// Sends this, and returns the peer's.
    pub(crate) fn swap(self, party: &mut Party<'_>) -> Result<Self> {
        let message = party.swap_public(bytemuck::bytes_of(&[self.rows, self.all_rows]))?;
        let [rows, all_rows] = bytemuck::pod_read_unaligned(&message);
        Ok(Self { rows, all_rows })
    }
}

/// Answers one batch, and opens what is `asked` to the client alone. It gets `None` for answers
/// that no honest server gives, and the session can go on.
pub(crate) fn answer(
    party: &mut Party<'_>,
    model: &Predictor<Boolean>,
    rows: Tensor<Plain>,
    asked: Asked,
) -> Result<Option<Tensor<Plain>>> {
    let answers = model.answer(party, rows.held_by(CLIENT), asked)?;
    match party.open(&answers, Some(CLIENT)) {
        Err(Error::Malformed(_)) if party.role() == CLIENT => Ok(None),
        opened => Ok(opened?),
    }
}
