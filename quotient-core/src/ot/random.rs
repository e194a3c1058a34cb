//! Random OTs in both directions, hashed and bit-sliced, as GMW uses them up.
//!
//! The sender's pads are p₀ = H(q) and p₁ = H(q ⊕ Δ). The receiver has a random bit c and the pad
//! p_c = H(q ⊕ c·Δ). Each bit of a pad can serve one AND gate.

use super::lot::{Lot, Scratch};
use super::{Counts, STRIP, Store};
use crate::base::{Result, Secret, xor_into};
use crate::session::{Hashers, Posted, Series, Session, Sizes, Task, Work};
use alloc::vec::Vec;
use bytemuck::cast_slice_mut;

/// One batch of OTs: for each entry of `widths`, an OT in each of 64·`words` lanes.
#[derive(Clone, Copy)]
pub(crate) struct PadRequest<'a> {
    /// A number of the caller's, which comes back with the pads to say whose they are.
    pub(crate) owner: usize,
    /// How many bits of each OT's pads are needed.
    pub(crate) widths: &'a [usize],
    pub(crate) words: usize,
}

/// A batch of hashed OTs in both directions, bit-sliced. Each OT has its [`OtPlanes`] in turn.
#[derive(Default)]
pub(crate) struct Pads(Secret<u64>);

/// The planes of one OT that this party received, and of one that it sent.
pub(crate) struct OtPlanes<'a> {
    /// One plane: the choice c of the received OT.
    pub(crate) choices: &'a mut [u64],
    /// A plane for each bit of p₀ ⊕ p₁ of the sent OT.
    pub(crate) differences: &'a mut [u64],
    /// A plane for each bit of p_c of the received OT plus p₀ of the sent one.
    pub(crate) masks: &'a mut [u64],
}

impl Pads {
    pub(super) fn zeroed(request: PadRequest<'_>) -> Self {
        let planes: usize = request.widths.iter().map(|&width| Self::planes(width)).sum();
        Self(Secret::zeroed(planes * request.words))
    }

    pub(super) fn words(&self) -> &[u64] {
        &self.0
    }

    /// The planes of an OT that has `width` bits.
    pub(crate) fn planes(width: usize) -> usize {
        1 + 2 * width
    }

    /// The OT of `width` bits that starts at plane `first`. A plane has `words` words.
    #[inline]
    pub(crate) fn ot(&mut self, first: usize, width: usize, words: usize) -> OtPlanes<'_> {
        let planes = &mut self.0[first * words..][..Self::planes(width) * words];
        let (choices, pads) = planes.split_at_mut(words);
        let (differences, masks) = pads.split_at_mut(width * words);
        OtPlanes { choices, differences, masks }
    }

    /// Calls `each` with every OT's first lane and its planes.
    pub(super) fn for_ots(
        &mut self,
        request: PadRequest<'_>,
        mut each: impl FnMut(usize, OtPlanes<'_>),
    ) {
        let mut first = 0;
        for (index, &width) in request.widths.iter().enumerate() {
            each(64 * request.words * index, self.ot(first, width, request.words));
            first += Self::planes(width);
        }
    }
}

pub(super) struct PadsTask<'a> {
    lot: Lot<'a>,
    request: PadRequest<'a>,
    pub(super) pads: Pads,
    hashers: Hashers<'a>,
}

impl PadRequest<'_> {
    fn count(&self) -> usize {
        (64 * self.words * self.widths.len()).next_multiple_of(STRIP)
    }
}

impl Task for PadsTask<'_> {
    const WORK: Work = Work::RandomOts;

    fn sizes(&self) -> Sizes {
        Sizes::both(self.lot.message_len(self.request.count()))
    }

    fn produce(&mut self, outgoing: &mut [u8]) {
        self.receive(outgoing);
    }

    fn consume(&mut self, incoming: &[u8]) -> Result<()> {
        self.send(incoming);
        Ok(())
    }
}

impl<'a> PadsTask<'a> {
    pub(super) fn new(lot: Lot<'a>, request: PadRequest<'a>, series: &mut Series<'a>) -> Self {
        Self { lot, request, pads: Pads::default(), hashers: series.draw().hashers() }
    }

    pub(super) fn receive(&mut self, outgoing: &mut [u8]) {
        let Lot { kernels, workshop, .. } = self.lot;
        let request = self.request;
        let count = request.count();
        self.pads = Pads::zeroed(request);
        let mut choices = Secret::zeroed(count / 64);
        workshop.scratch.lend(Scratch::new, |scratch| {
            let keys = &mut scratch.keys[..count];
            let hashes = &mut cast_slice_mut(&mut scratch.hashes)[..count];
            let hasher = &mut self.hashers.receiving;
            self.lot.receive(hasher, keys, &mut choices, outgoing);
            kernels.prg().hash_words(hasher.reserve(count), keys, &[[0; 2]], hashes); // p_c
            self.pads.for_ots(request, |lane, ot| {
                ot.choices.copy_from_slice(&choices[lane / 64..][..request.words]);
                kernels.bits().slice(&hashes[lane..][..64 * request.words], ot.masks);
            });
        });
    }

    pub(super) fn send(&mut self, incoming: &[u8]) {
        let Lot { kernels, workshop, .. } = self.lot;
        let request = self.request;
        let count = request.count();
        let widest = request.widths.iter().copied().max().unwrap_or(0);
        let mut zero_planes = Secret::zeroed(widest * request.words);
        workshop.scratch.lend(Scratch::new, |scratch| {
            let keys = &mut scratch.keys[..count];
            let hashes = &mut cast_slice_mut(&mut scratch.hashes)[..2 * count];
            let hasher = &mut self.hashers.sending;
            self.lot.send(hasher, keys, incoming);
            let offsets = [[0; 2], workshop.delta[0]];
            kernels.prg().hash_words(hasher.reserve(count), keys, &offsets, hashes);
            let (zero, one) = hashes.split_at(count);
            self.pads.for_ots(request, |lane, ot| {
                let zero_planes = &mut zero_planes[..ot.masks.len()];
                kernels.bits().slice(&zero[lane..][..64 * request.words], zero_planes);
                kernels.bits().slice(&one[lane..][..64 * request.words], ot.differences);
                xor_into(ot.differences, zero_planes); // p₀ ⊕ p₁
                xor_into(ot.masks, zero_planes); // p_c ⊕ p₀
            });
        });
    }
}

/// Pads that were asked for.
pub(crate) struct Order<'a>(Progress<'a>);

enum Progress<'a> {
    /// The receivers' messages are on their way.
    Posted(Posted<PadsTask<'a>>),
    /// Silent OTs need no message, so the batches are ready, each with its owner.
    Made(Vec<(usize, Pads)>),
}

impl Order<'_> {
    /// Hands each batch to `deliver` with its owner, in the order of the requests.
    pub(crate) async fn deliver(
        self,
        session: &Session<'_>,
        mut deliver: impl FnMut(usize, Pads),
    ) -> Result<()> {
        match self.0 {
            Progress::Posted(posted) => {
                session.wire.collect(posted, |made| deliver(made.request.owner, made.pads)).await?;
            }
            Progress::Made(made) => made.into_iter().for_each(|(owner, pads)| deliver(owner, pads)),
        }
        Ok(())
    }
}

impl Store<'_> {
    async fn pad_tasks<'a>(
        &'a self,
        session: &'a Session<'_>,
        requests: Vec<PadRequest<'a>>,
    ) -> Result<impl Iterator<Item = PadsTask<'a>>> {
        let counts = requests.iter().map(|request| Counts::both(request.count()));
        let lots = self.lots(session, counts.collect()).await?;
        let mut series = session.series();
        let pairs = requests.into_iter().zip(lots);
        Ok(pairs.map(move |(request, lot)| PadsTask::new(lot, request, &mut series)))
    }

    /// Makes pads now, in at most one round, and hands each batch to `deliver` with its owner.
    pub(crate) async fn make_pads<'a>(
        &'a self,
        session: &'a Session<'_>,
        requests: Vec<PadRequest<'a>>,
        mut deliver: impl FnMut(usize, Pads),
    ) -> Result<()> {
        if self.is_silent() || requests.is_empty() {
            return self.order_pads(session, requests).await?.deliver(session, deliver).await;
        }
        let tasks = self.pad_tasks(session, requests).await?;
        session.wire.exchange(tasks, |made| deliver(made.request.owner, made.pads)).await
    }

    /// How many rounds before their need pads are best [ordered](Self::order_pads).
    pub(crate) fn lead(&self) -> usize {
        if self.is_silent() { 1 } else { 2 }
    }

    /// Starts on pads that are needed after the next round, and so cost none of their own.
    pub(crate) async fn order_pads<'a>(
        &'a self,
        session: &'a Session<'_>,
        requests: Vec<PadRequest<'a>>,
    ) -> Result<Order<'a>> {
        if requests.is_empty() {
            return Ok(Order(Progress::Made(Vec::new())));
        }
        Ok(Order(match &self.ferret {
            Some(ferret) => Progress::Made(self.take_from_stock(session, ferret, &requests).await?),
            None => {
                Progress::Posted(session.wire.post_ahead(self.pad_tasks(session, requests).await?)?)
            }
        }))
    }
}
