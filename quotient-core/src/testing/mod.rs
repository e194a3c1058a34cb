//! Support for tests, fuzzing and benchmarks. None of it is for real use.
//!
//! # Privacy tests
//!
//! Right answers do not show privacy, so separate tests look at what is hashed, sent and stored. They cover
//! both back ends for circuits, chains in every GMW session, both protocols for products, and the plan's own
//! choices. They also cover both k of SoftSpoken, each parameter set of silent OT, many epochs of a toy set,
//! a graph with every operation of an imported model, and a product that needs more OTs than are held in memory at once.
//!
//! | test | what it checks | faults that it would catch |
//! | --- | --- | --- |
//! | `quotient-core/tests/privacy.rs` | No pair of key and tweak, and no pad, occurs twice in a run and its resumption. The `audit` feature records them. Beyond 2^19 pads, it compares only the sample whose lowest bits are zero. | One key for both directions; fixed nonces; one tweak for a whole pad. |
//! | | The lengths and order of messages are the same for any secrets. | A message whose length is secret. |
//! | | Two runs with the same public seed send different bytes. | A fixed secret seed. |
//! | | Messages and stored shares look uniform when the secrets are all zero, and when they are all maximal. | Pads of zeros; no re-randomization. |
//! | `quotient-core/tests/team.rs` | With three workers, on every plan, lengths are the same for any secrets, messages look uniform, and no two are alike. | A mask that two workers share; a size that depends on a sum. |
//! | `quotient-core/src/engine/party/division/tests.rs` | With one party's shares all zero, every message of a mask, a division or a clip looks uniform, and so does the share that each party is left with. | A flip without its random choice; a correction without its pads; a top bit that is sent; a twin with its chain's pads. |
//! | `quotient-core/src/protocols/lattice_product/tests.rs` | Two tiles with one c₁ differ by something uniform, and so is a whole reply when all shares are zero. | One key for two tiles. |
//! | `quotient-core/src/protocols/intersection/tests.rs` | A peer cannot test a guess against a point, find the shared IDs' places, link two matches, or tell two lists apart by their traffic. Each test also plants its fault, and sees the attack succeed. | No blinding; no shuffle; a fixed scalar; a fixed salt; a count that depends on the IDs. |
//! | `quotient-cli/tests/privacy/cut_links.rs` | Wherever the link is cut, a peer that comes back with another file gets no second match and no second model. | A match or a result that is recorded too late. |
//! | `quotient-cli/tests/privacy` | The commands refuse too few rows and a changed peer, `query` looks the same for any cells, and no schema names rare text. | A stop that depends on a cell. |
//! | `quotient-cli/tests/privacy/messages.rs` | A whole run on plain rows sends no ID, unsalted hash of an ID, cell, file name or checkpoint hash. Other values and labels give messages of the same lengths. | Any of those in a message; a length that depends on a label. |
//! | `quotient-simd/tests/transcript.rs` | Under fixed randomness, every kernel back end gives the transcript that is pinned for the protocol version. | Any change to a message. |
//! | `quotient-core/src/lattice/scheme/tests.rs` | The real noise is below B in one tile, in many tiles, and when a ciphertext serves a second product. With noise as large as B, the adder's condition on e still holds. Every bit of a reply and of its decryption is uniform. | A bound that leaves out tiles; no mask, or none on the low bits; no encryption of zero, or one without an error. |
//! | `quotient-core/src/ot/ferret/tests.rs` | Each tree has one punctured leaf, at a uniform position. No root, seed, leaf, key or code occurs twice, and no seed is handed out. | No punctured leaf; a seed, roots or a code that serves two epochs. |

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
