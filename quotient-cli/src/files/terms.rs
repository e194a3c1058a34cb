//! What two parties, or a run and its checkpoint, must have in common.
//!
//! A term is stored and sent as JSON, under the name of its variant in snake case, which may not
//! change. Its label is only for people.

use crate::base::names::{RecipeKind, RevealTo, Word};
use quotient_core::{Augment, Circuits, Loss, Optimizer, Ots, Products};
use serde::{Deserialize, Serialize};
use std::fmt;

pub(crate) type Terms = Vec<Term>;

macro_rules! terms {
    ($($name:ident($type:ty): $label:literal $(or $absent:literal)?,)+) => {
        #[derive(Clone, PartialEq, Serialize, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub(crate) enum Term {
            $($name($type)),+
        }

        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Topic {
            $($name),+
        }

        impl Term {
            pub(crate) fn topic(&self) -> Topic {
                match self { $(Self::$name(_) => Topic::$name),+ }
            }

            pub(crate) fn label(&self) -> &'static str {
                match self { $(Self::$name(_) => $label),+ }
            }

            /// What it means to leave it out, if it may be.
            fn if_absent(&self) -> Option<&'static str> {
                match self { $(Self::$name(_) => None$(.or(Some($absent)))?),+ }
            }
        }

        impl fmt::Display for Term {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self { $(Self::$name(value) => value.fmt(f)),+ }
            }
        }
    };
}

// Those that may be left out are compared first and in this order, since `--init` and the recipe
// decide the defaults of the rest.
terms! {
    Init(String): "--init" or "none",
    Recipe(Word<RecipeKind>): "--recipe" or "ternary",
    Decay(u32): "--decay" or "none",
    ClassWeights(String): "--class-weight" or "none",
    Centred(Given): "--centre" or "none",
    Augment(Word<Augment>): "--augment" or "none",
    MatchedIds(Salted): "the matched IDs" or "none",
    OwnTestRows(Salted): "this party's test rows" or "none",
    OwnRows(Salted): "this party's rows" or "none",
    Circuits(Word<Circuits>): "--circuits" or "the default",
    Products(Word<Products>): "--products" or "the default",
    Ots(Word<Ots>): "--ots" or "the default",
    RevealTo(Word<RevealTo>): "--reveal-to" or "none",
    Holdout(f64): "--holdout" or "none",
    TestEvery(u64): "--test-every" or "none",
    Patience(u64): "--patience" or "none",
    ByPosition(Given): "--by-position" or "none",
    ExactIds(Given): "--exact-ids" or "none",
    RepeatedIds(Given): "--repeated-ids" or "none",
    Net(String): "--net",
    Batch(u64): "--batch",
    Length(Length): "--epochs or --steps",
    Seed(u64): "--seed",
    Optimizer(Word<Optimizer>): "--optimizer",
    Rate(u32): "--rate",
    Loss(Word<Loss>): "--loss",
    WeightBits(u32): "--weight-bits",
    NoBias(bool): "--no-bias",
    Link(String): "--link",
    Input(String): "--input",
    Schema(String): "the schema",
    Rows(u64): "the number of rows",
    TestRows(u64): "the number of test rows",
    ShareSet(String): "the set of shares",
    ShareOrder(String): "the order of the shares",
    TestShareSet(String): "the set of test shares",
    HasIds(Given): "--id",
    HasTest(Given): "--test",
    HasCheckpoints(Given): "--checkpoint",
    HasMetrics(Given): "--metrics",
    HasOutput(Given): "-o",
    Model(String): "the model",
    ModelPair(String): "the model's pair id",
    Scores(bool): "--scores",
    OpensScores(bool): "--scores, --probabilities or --threshold",
    PeerSchema(String): "the hash of its schema",
    PeerRows(usize): "the number of its rows",
    PeerTestRows(usize): "the number of its test rows",
    PeerRepeats(String): "the hash of its rows for each ID",
    PeerTestRepeats(String): "the hash of its test rows for each ID",
    PeerColumns(String): "the hash of the columns in its rows",
    PeerTestColumns(String): "the hash of the columns in its test rows",
}

impl Term {
    /// Such a term would let others test guesses, so it is never sent or shown.
    pub(crate) fn salted(&self) -> Option<&Salted> {
        match self {
            Self::MatchedIds(it) | Self::OwnTestRows(it) | Self::OwnRows(it) => Some(it),
            _ => None,
        }
    }
}

/// An option that both parties or neither must give, each with a value of its own.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Given(pub(crate) bool);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Length {
    pub(crate) steps: u64,
    /// To two decimals.
    pub(crate) epochs: f64,
}

/// A digest of something that only this party knows.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Salted {
    pub(crate) salt: String,
    pub(crate) digest: String,
}

impl fmt::Display for Given {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0 { "it" } else { "none" })
    }
}

impl fmt::Display for Length {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} epochs ({} steps)", self.epochs, self.steps)
    }
}

impl fmt::Display for Salted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a digest")
    }
}

/// A term that two lists have with different values, each in words.
pub(crate) struct Difference<'a> {
    pub(crate) term: &'a Term,
    pub(crate) ours: String,
    pub(crate) theirs: String,
}

pub(crate) fn first_difference<'a>(own: &'a [Term], other: &'a [Term]) -> Option<Difference<'a>> {
    differences(own, other).next()
}

/// Each term that differs. Those that only `other` has count only if they may be left out.
pub(crate) fn differences<'a>(
    own: &'a [Term],
    other: &'a [Term],
) -> impl Iterator<Item = Difference<'a>> {
    let mut optional =
        Vec::from_iter(own.iter().chain(other).filter(|it| it.if_absent().is_some()));
    optional.sort_by_key(|term| term.topic());
    optional.dedup_by_key(|term| term.topic());
    let required = own.iter().filter(|it| it.if_absent().is_none());
    optional.into_iter().chain(required).filter_map(move |term| {
        let found = [own, other].map(|all| all.iter().find(|it| it.topic() == term.topic()));
        let absent = term.if_absent().unwrap_or("unknown");
        let [ours, theirs] = found.map(|it| it.map_or(absent.into(), Term::to_string));
        (found[0] != found[1]).then_some(Difference { term, ours, theirs })
    })
}
