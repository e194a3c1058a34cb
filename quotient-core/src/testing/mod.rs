//! Support for tests, fuzzing and benchmarks. None of it is for real use.

mod both_parties;
mod dice;
mod random_ots;
mod sessions;
mod uniform;

pub use crate::session::TRANSCRIPT;
pub use both_parties::{Memory, as_both_parties, on_both_ends};
pub use dice::Dice;
pub use random_ots::{RandomOts, random_ots};
pub use sessions::{
    SAMPLE_GRAPH, Script, chained_circuits, every_plan, every_session, momentum_session, part_of,
    plans_on_every_link, sample_session, use_toy_epochs, wide_session,
};
pub use uniform::assert_uniform;
