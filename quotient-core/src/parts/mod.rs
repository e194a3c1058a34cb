//! Protocols that work alone, on the additive shares that most MPC stacks hold.
//!
//! Make a part, which checks its arguments and sends nothing, and hand it to [`Party::perform`] or
//! [`PolledParty::perform`](crate::PolledParty::perform). A pair of parts is a part too, whose halves
//! share their rounds.
//!
//! | for | parts |
//! | --- | --- |
//! | Oblivious transfer | [`RandomOts`], [`CorrelatedOts`] |
//! | Products | [`MatrixProduct`], [`Convolve`] |
//! | Each value | [`Truncate`], [`Less`], [`Relu`] |
//! | Boolean shares | [`ToBoolean`], [`ToAdditive`] |
//! | Training | [`LoadModel`], [`Step`], [`FindGradients`], [`ApplyGradients`], [`Rest`] |
//! | Prediction | [`Quantize`], [`Predict`] |
//!
//! # What every caller must guarantee
//!
//! - Both parties follow the protocol, and do not collude. Nothing here detects one that cheats.
//! - Both perform the same parts in the same order, with the same shapes, bounds, rings and options.
//! - Every shared value lies within its [`Shares`]' bounds. One that does not gives a wrong result,
//!   and no error, since neither party can see it.
//!
//! Every result is exact, and every share that comes out is freshly re-randomized. The examples play
//! both parties through the feature `testing`.

mod conversion;
mod elementwise;
mod model;
mod ot_batches;
mod ots;
mod products;
mod shares;
mod training;

pub use conversion::{ToAdditive, ToBoolean};
pub use elementwise::{Less, Relu, Truncate};
pub use model::{LoadModel, Predict, Quantize};
pub use ot_batches::{ReceivedOt, ReceivedOts, SentOt, SentOts};
pub use ots::{CorrelatedOts, RandomOts};
pub use products::{Convolve, MatrixProduct};
pub use shares::{Ring, Shares};
pub use training::{ApplyGradients, FindGradients, Rest, Step};

use crate::base::Result;
use crate::engine::Party;
use crate::session::join;
use alloc::boxed::Box;
use core::pin::Pin;

/// A part at work. Only `perform` can drive it.
pub type Running<'p, T> = Pin<Box<dyn Future<Output = Result<T>> + 'p>>;

/// A protocol with its arguments.
pub trait Part {
    /// Its result.
    type Output;

    /// Starts it. A part of your own may await other parts, [joins](crate::program::join) and the
    /// party's [operations](crate::program::Driver), and nothing else.
    fn run<'p>(self, party: &'p Party<'_>) -> Running<'p, Self::Output>
    where
        Self: 'p;
}

impl<A: Part, B: Part> Part for (A, B) {
    type Output = (A::Output, B::Output);

    fn run<'p>(self, party: &'p Party<'_>) -> Running<'p, Self::Output>
    where
        Self: 'p,
    {
        Box::pin(async move { join(self.0.run(party), self.1.run(party)).await })
    }
}

impl Party<'_> {
    /// Runs a [part](crate::parts) to its end.
    pub fn perform<P: Part>(&mut self, part: P) -> Result<P::Output> {
        self.run(part.run(self))
    }
}

/// Implements [`Part`] by an `async` block. With `inline` it is compiled only where it is used.
macro_rules! part {
    ($(#[$how:meta])? $name:ty => $output:ty, |$part:pat_param, $party:ident| $body:expr) => {
        impl crate::parts::Part for $name {
            type Output = $output;

            $(#[$how])?
            fn run<'p>(self, $party: &'p crate::engine::Party<'_>) -> crate::parts::Running<'p, $output>
            where
                Self: 'p,
            {
                let $part = self;
                alloc::boxed::Box::pin(async move { $body })
            }
        }
    };
}

use part;
