use super::Bounds;
use alloc::boxed::Box;
use core::fmt;

/// Why a protocol stopped. The party cannot be used afterwards.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The channel failed, for the reason that it gave.
    Channel(Box<dyn core::error::Error + Send + Sync>),
    /// The peer sent this, which no honest party does.
    Malformed(&'static str),
    /// An operation was given arguments that no engine takes.
    Misuse(Misuse),
    /// The two parties differ in this, and must not.
    Disagreement(&'static str),
}

/// What was wrong with the arguments of an [`Engine`](crate::Engine)'s operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Misuse {
    /// A factor was readied for narrower results than this one.
    NarrowRing {
        /// The bits that it was readied for.
        readied: u32,
        /// The bits of the result.
        needed: u32,
    },
    /// Rings have 1 to 64 bits.
    NoSuchRing {
        /// The bits that were asked for.
        bits: u32,
    },
    /// The operation takes signed values, and these bounds are not.
    Unsigned(Bounds),
    /// A tensor has the wrong number of values, or a formula the wrong number of operands.
    CountMismatch {
        /// How many there should be.
        expected: usize,
        /// How many there are.
        found: usize,
    },
    /// An operand differs from the formula's input in its width or its sign.
    BoundsMismatch {
        /// The bounds of the input.
        expected: Bounds,
        /// The bounds of the operand.
        found: Bounds,
    },
    /// A number could be wider than the operation allows.
    TooWide {
        /// Its bits.
        bits: u32,
        /// The limit.
        most: u32,
    },
    /// A tensor has no values, or a formula no operands.
    Empty,
    /// A kernel's height or width is even, and no padding is given.
    EvenKernel,
    /// An engine that has only the blocking operations was asked for this.
    Unsupported(&'static str),
    /// An argument breaks this rule.
    Unfit(&'static str),
    /// A call on this session has failed or was dropped, which ended it.
    Ended,
}

/// The result of a protocol.
pub type Result<T> = core::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Channel(cause) => cause.fmt(f),
            Self::Malformed(what) => write!(f, "the peer sent {what}"),
            Self::Disagreement(what) => write!(f, "the parties have {what}"),
            Self::Misuse(misuse) => misuse.fmt(f),
        }
    }
}

impl fmt::Display for Misuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NarrowRing { readied, needed } => {
                write!(f, "a factor was readied for {readied} bits, but the result has {needed}")
            }
            Self::NoSuchRing { bits } => write!(f, "a ring has 1 to 64 bits, not {bits}"),
            Self::Unsigned(bounds) => write!(f, "signed values are needed, not {bounds:?}"),
            Self::CountMismatch { expected, found } => {
                write!(f, "{expected} values or operands were expected, not {found}")
            }
            Self::BoundsMismatch { expected, found } => {
                write!(f, "a formula's input has {expected:?}, but its operand {found:?}")
            }
            Self::TooWide { bits, most } => {
                write!(f, "{bits} bits are more than the limit of {most}")
            }
            Self::Empty => f.write_str("there is nothing to compute on"),
            Self::Unsupported(what) => write!(f, "this engine has no {what}"),
            Self::Unfit(rule) => f.write_str(rule),
            Self::Ended => {
                f.write_str("the session has ended, since an earlier call failed or was dropped")
            }
            Self::EvenKernel => f.write_str("a kernel's height and width must be odd"),
        }
    }
}

impl Misuse {
    pub(crate) fn unless(holds: bool, rule: &'static str) -> Result<()> {
        if holds { Ok(()) } else { Err(Self::Unfit(rule).into()) }
    }
}

impl From<Misuse> for Error {
    fn from(misuse: Misuse) -> Self {
        Self::Misuse(misuse)
    }
}

impl core::error::Error for Error {}
