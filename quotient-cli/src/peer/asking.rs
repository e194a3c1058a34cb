//! What a server and its client do for each batch. The model's owner is party 1.

use crate::Result;
use quotient_core::{Boolean, Party, Plain, Quantized, Role, Tensor};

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

/// Answers one batch, and opens its predictions, or else its scores, to the client alone.
pub(crate) fn answer(
    party: &mut Party<'_>,
    model: &Quantized<Boolean>,
    rows: Tensor<Plain>,
    with_scores: bool,
) -> Result<Option<Tensor<Plain>>> {
    let rows = rows.held_by(CLIENT);
    let asked =
        if with_scores { model.scores(party, rows)? } else { model.predict(party, rows)? };
    Ok(party.open(&asked, Some(CLIENT))?)
}
