//! Support for tests, fuzzing and benchmarks. None of it is for real use.

mod both_parties;
mod dice;
mod parts;
mod pipes;
mod sessions;
mod uniform;

pub use crate::session::TRANSCRIPT;
pub use both_parties::{Memory, as_both_parties, on_both_ends, on_shares};
pub use dice::Dice;
pub use parts::EveryPart;
use parts::parts_session;
pub use pipes::{Pipe, side_by_side};
pub use sessions::{
    SAMPLE_GRAPH, Script, chained_circuits, every_plan, every_session, momentum_session, part_of,
    plans_on_every_link, sample_session, use_toy_epochs, wide_session,
};
pub use uniform::assert_uniform;
