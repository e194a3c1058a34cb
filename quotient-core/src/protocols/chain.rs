//! A chain of up to 32 carries in two rounds, by one OT for each link, in one direction. GMW would
//! take a round and an OT in each direction for every link.
//!
//! A chain is a branching program of width two, garbled with one-time pads. Ishai and Kushilevitz
//! (ICALP 2002) garble general branching programs with perfect privacy. The construction here is
//! made for carries, and has its own argument below.
//!
//! At each link the sender has a bit a, the receiver has a bit b, and the carry k becomes
//! k′ = g·b ⊕ (a ⊕ b)·k, where g is a or 0. The two hold shares of k·(1, R), for a secret string R
//! of the sender's. They need shares of k′·t, where t = (1, R′) belongs to the next link. The last
//! t is (1).
//!
//! 1. The receiver chooses by b in an OT. Its pad has two parts as long as t, called M and N.
//! 2. The sender takes R = M ⊕ a·t from the pad for b = 0. It sends the correction that makes the
//!    other pad differ from that one by t in M, and by (g ⊕ λ)·t in N, where λ is its share of k.
//!
//! So the receiver's M is R ⊕ (a ⊕ b)·t, and the sender's is R ⊕ a·t. Each party's next share is
//! its N, plus its share of k times its M, plus its share of k·R. In their sum R cancels. That
//! would leave the term λ·b·t, which the correction of N removes. The first carry is public, so the
//! first link has no M.
//!
//! Every bit that is sent is masked by a bit of the pad that the receiver lacks. An M's correction
//! depends only on later Ms, and an N's only on the Ms and on earlier Ns, so together they are
//! uniform. The parties take turns to be the sender, chunk by chunk.
//!
//! A chain's *twin* adds one less. Only the sender's number differs, so it runs on the same OTs,
//! with the other half of each pad.

use crate::base::{Result, Secret, pieces, words_of, xor_into};
use crate::circuits::{ChainForm, Planes, STRIPE};
use crate::kernels::Kernels;
use crate::kernels::internal::Chain;
use crate::ot::{BATCH, Chooser, Store};
use crate::session::{Session, Sizes, Task, Work};
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// Some lanes of one stripe.
struct Chunk<'a> {
    kernels: &'a dyn Kernels,
    form: ChainForm,
    inputs: &'a Planes,
    /// In whole words.
    lanes: Range<usize>,
    is_sender: bool,
    /// A plane for each link: this party's shares of the inputs, and then of the outputs.
    planes: Vec<u64>,
    /// The receiver's pad of each OT. The sender has none.
    pads: Secret<u64>,
    /// The sender's message. The receiver has none.
    corrections: Vec<u8>,
}

/// Each of `words`, and beside it that word minus `less`.
fn side_by_side(words: &[u32], less: u32) -> Vec<[u32; 2]> {
    words.iter().map(|&word| [word, word.wrapping_sub(less)]).collect()
}

impl Chunk<'_> {
    fn links(&self) -> usize {
        self.inputs.width()
    }

    fn message_len(&self) -> usize {
        Chain::message_len(self.links(), self.lanes.len() * self.form.runs())
    }

    fn read_inputs(&mut self) {
        self.planes.reserve((self.count() + self.lanes.len()) / 64);
        for link in 0..self.links() {
            let plane = &self.inputs.words()[self.inputs.index(self.lanes.start, link)..];
            self.planes.extend_from_slice(&plane[..self.lanes.len() / 64]);
        }
    }

    /// One word for each lane, with a bit from each of `planes`.
    fn by_lane(&self, planes: &[u64]) -> Vec<u32> {
        let mut words = vec![0; self.lanes.len()];
        self.kernels.bits().unslice(planes, &mut words);
        words
    }

    /// Turns the shares of the inputs into shares of the outputs, by the kernel of this party's
    /// `side`.
    fn go_along(&mut self, side: impl FnOnce(Chain<'_>)) {
        let (kind, links) = (self.form.kind, self.links());
        let mut shares = self.by_lane(&self.planes);
        if self.form.has_twin {
            // The first link is the carry in, so the number's lowest bit is the second.
            let less = 2 * u32::from(self.is_sender);
            let mut twins = side_by_side(&shares, less);
            side(Chain { kind, links, shares: twins.as_flattened_mut() });
            for (share, [own, twin]) in shares.iter_mut().zip(twins) {
                let borrow = share.wrapping_sub(less) >> links;
                *share = own | ((twin >> (links - 1) ^ borrow) & 1) << links;
            }
        } else {
            side(Chain { kind, links, shares: &mut shares });
        }
        self.planes.resize(self.form.outputs(links) * self.lanes.len() / 64, 0);
        self.kernels.bits().slice(&shares, &mut self.planes);
    }

    fn write_outputs(&self, outputs: &mut Planes) {
        for (link, plane) in self.planes.chunks(self.lanes.len() / 64).enumerate() {
            let at = outputs.index(self.lanes.start, link);
            outputs.words_mut()[at..][..plane.len()].copy_from_slice(plane);
        }
    }
}

impl Chooser for Chunk<'_> {
    const SENDS_FLIPS: bool = true;

    fn count(&self) -> usize {
        self.links() * self.lanes.len()
    }

    fn is_sender(&self) -> bool {
        self.is_sender
    }

    fn has_short_pads(&self) -> bool {
        self.links() <= Chain::SHORT_LINKS && !self.form.has_twin
    }

    fn receive(&mut self, choices: &mut [u64], pads: Secret<u64>) {
        self.read_inputs();
        xor_into(choices, &self.planes); // step 1
        self.pads = pads;
    }

    fn send(&mut self, flips: &[u8], pads: &mut [u64], room: &mut [u64]) {
        self.read_inputs();
        let mut flips = self.by_lane(&Vec::from_iter(words_of(flips)));
        if self.form.has_twin {
            flips = side_by_side(&flips, 0).into_flattened();
        }
        let mut corrections = vec![0; self.message_len()];
        let kernels = self.kernels.chain();
        self.go_along(|chain| kernels.send_chain(chain, &flips, pads, room, &mut corrections));
        self.corrections = corrections;
    }
}

/// Step 2.
impl Task for &mut Chunk<'_> {
    const WORK: Work = Work::Chains;

    fn sizes(&self) -> Sizes {
        Sizes::one_way(self.is_sender, self.message_len())
    }

    fn amount(&self) -> usize {
        self.count()
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        outgoing.copy_from_slice(&core::mem::take(&mut self.corrections));
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        if !self.is_sender {
            let pads = core::mem::take(&mut self.pads);
            let kernels = self.kernels.chain();
            self.go_along(|chain| kernels.receive_chain(chain, &pads, incoming));
        }
        Ok(())
    }
}

/// Shares of the carry out of each link, from shares of each link's input.
pub(super) async fn run(
    session: &Session<'_>,
    store: &Store<'_>,
    form: ChainForm,
    inputs: &Planes,
) -> Result<Planes> {
    let compute = session.compute;
    let mut outputs = Planes::blank(compute, inputs.lanes(), form.outputs(inputs.width()));
    let chunk_lanes = STRIPE.min(1 << (BATCH / inputs.width()).ilog2());
    let runs = pieces(inputs.lanes().next_multiple_of(64), chunk_lanes);
    let mut chunks = runs.enumerate().map(|(turn, lanes)| Chunk {
        kernels: compute.kernels,
        form,
        inputs,
        lanes,
        is_sender: session.role.leads(turn),
        planes: Vec::new(),
        pads: Secret::default(),
        corrections: Vec::new(),
    });
    while let mut slab = Vec::from_iter(chunks.by_ref().take(session.wire.flow.slab))
        && !slab.is_empty()
    {
        let pads = |it: &Chunk<'_>| it.count() * if it.has_short_pads() { 4 } else { 8 };
        let bytes = |it: &Chunk<'_>| if it.is_sender { it.message_len() } else { pads(it) };
        let _held = compute.hold(slab.iter().map(bytes).sum());
        store.choose(session, &mut slab).await?;
        session.wire.exchange(slab.iter_mut(), |done| done.write_outputs(&mut outputs)).await?;
    }
    Ok(outputs)
}
