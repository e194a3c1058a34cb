//! The states of training that are kept in memory, so that a lost link costs at most one step.
//!
//! They are shares of the weights and moments, as a checkpoint is, and hold nothing of a session's
//! OTs.

use super::watch::Watch;
use crate::Result;
use crate::peer::contact::swap;
use quotient_core::{Boolean, Channel, Trainer};

/// Two states are enough, since a party cannot finish a step until its peer has finished the one
/// before.
const KEPT: usize = 2;
const OFFER_BYTES: usize = 64 * KEPT;

pub(crate) struct State {
    /// The same for both parties' shares of one state.
    name: String,
    pub(crate) step: u64,
    pub(crate) trainer: Trainer<Boolean>,
    pub(crate) watch: Watch<Boolean>,
}

/// The oldest first.
#[derive(Default)]
pub(crate) struct Recent(Vec<State>);

impl Recent {
    pub(crate) fn keep(
        &mut self,
        session: &str,
        step: u64,
        trainer: &Trainer<Boolean>,
        watch: &Watch<Boolean>,
    ) {
        if self.0.len() == KEPT {
            self.0.remove(0);
        }
        let name = format!("{session}-{step}");
        self.0.push(State { name, step, trainer: trainer.clone(), watch: watch.clone() });
    }

    /// The step that both parties had surely reached.
    pub(crate) fn oldest_step(&self) -> u64 {
        self.0.last().map_or(0, |newest| newest.step - 1)
    }

    /// The furthest state that both parties hold. It alone is kept, so that no step pushes it out
    /// before the peer has done that step too.
    pub(crate) fn common(&mut self, channel: &mut dyn Channel) -> Result<Option<&State>> {
        let own = Vec::from_iter(self.0.iter().map(|state| state.name.clone()));
        let peer = swap(channel, &own, OFFER_BYTES)?;
        let furthest = self.0.drain(..).rfind(|state| peer.contains(&state.name));
        self.0.extend(furthest);
        Ok(self.0.first())
    }
}
