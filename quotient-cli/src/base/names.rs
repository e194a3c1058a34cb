//! The word for each choice, in options, in files and between the parties. None may change.

use quotient_core::{Arithmetic, Augment, Circuits, Link, Loss, Optimizer, Ots, Products, Role};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::fmt;

/// A choice that has a word, such as `amsgrad`.
pub trait Named: Copy + PartialEq + 'static {
    /// Each word, with what it stands for.
    const NAMES: &'static [(&'static str, Self)];

    /// Its word, unless it is a link that has none.
    fn name(self) -> Option<&'static str> {
        Self::NAMES.iter().find(|entry| entry.1 == self).map(|entry| entry.0)
    }

    /// The choice that has this word.
    fn named(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }
}

macro_rules! names {
    ($($type:ident: $($name:literal $value:ident),+;)+) => {$(
        impl Named for $type {
            const NAMES: &'static [(&'static str, Self)] = &[$(($name, Self::$value)),+];
        }
    )+};
}

names! {
    RecipeKind: "ternary" Ternary, "int8" Int8;
    Optimizer: "amsgrad" AmsGrad, "sgd" Sgd, "momentum" Momentum;
    Augment: "none" None, "mirror" Mirror, "turns" Turns;
    Loss: "clipped" Clipped, "mse" Mse, "logistic" Logistic, "huber" Huber, "softmax" Softmax, "poisson" Poisson;
    ScalingKind: "standard" Standard, "bytes" Bytes;
    Circuits: "gmw" Gmw, "garbled" Garbled;
    Products: "ot" Ot, "lattice" Lattice;
    Ots: "softspoken" SoftSpoken, "silent" Silent;
    Link: "lan" LAN, "wan" WAN;
    RevealTo: "1" First, "2" Second, "both" Both;
}

/// A choice that is shown, stored and sent as its word.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Word<T>(pub(crate) T);

impl<T: Named> fmt::Display for Word<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name().unwrap_or("unknown"))
    }
}

impl<T: Named> Serialize for Word<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de, T: Named> Deserialize<'de> for Word<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let choice = T::named(&String::deserialize(deserializer)?);
        choice.map(Self).ok_or_else(|| de::Error::custom("a word that this version does not know"))
    }
}

/// Who learns a result. Both parties must say the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RevealTo {
    /// Party 1 alone.
    First,
    /// Party 2 alone.
    Second,
    /// Both parties.
    Both,
}

impl RevealTo {
    /// The party, unless it is both.
    pub(crate) fn only(self) -> Option<Role> {
        match self {
            Self::First => Some(Role::First),
            Self::Second => Some(Role::Second),
            Self::Both => None,
        }
    }

    pub(crate) fn includes(self, role: Role) -> bool {
        self.only().is_none_or(|only| only == role)
    }
}

/// How pixels, or the values of an array, become inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ScalingKind {
    /// Each channel is centred on its mean, and scaled by its deviation.
    Standard,
    /// Zero stays zero, and the largest value becomes 127.
    Bytes,
}

/// The arithmetic of a model and of its training.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecipeKind {
    /// Weights of −1, 0 and 1, as in the paper.
    Ternary,
    /// Weights of 8 bits, which learn in fewer steps, and can give probabilities or a number.
    Int8,
}

impl RecipeKind {
    pub(crate) fn of(arithmetic: Arithmetic) -> Self {
        if arithmetic == Arithmetic::Ternary { Self::Ternary } else { Self::Int8 }
    }
}
