//! The terms of a checkpoint in format versions 1 and 2, which were pairs of texts.

use super::terms::{Length, Salted, Term, Terms};
use crate::base::names::{Named, Word};
use serde::{Deserialize, Deserializer, de};

/// Reads the terms of any version.
pub(super) fn read_terms<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Terms, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Stored {
        Typed(Term),
        Pair(String, String),
    }
    let read = |stored| match stored {
        Stored::Typed(term) => Some(Ok(term)),
        Stored::Pair(name, value) if name == "--holdout" && value == "none" => None,
        Stored::Pair(name, value) => Some(
            migrated(&name, &value).ok_or_else(|| de::Error::custom("an unknown term of a run")),
        ),
    };
    Vec::deserialize(deserializer)?.into_iter().filter_map(read).collect()
}

fn migrated(name: &str, value: &str) -> Option<Term> {
    Some(match name {
        "--net" => Term::Net(value.into()),
        "--batch" => Term::Batch(value.parse().ok()?),
        "--epochs or --steps" => {
            let (epochs, steps) = value.strip_suffix(" steps)")?.split_once(" epochs (")?;
            Term::Length(Length { steps: steps.parse().ok()?, epochs: epochs.parse().ok()? })
        }
        "--seed" => Term::Seed(value.parse().ok()?),
        "--optimizer" => Term::Optimizer(Word(Named::named(value)?)),
        "--rate" => Term::Rate(value.parse().ok()?),
        "--loss" => Term::Loss(Word(Named::named(value)?)),
        "--weight-bits" => Term::WeightBits(value.parse().ok()?),
        "--no-bias" => Term::NoBias(value.parse().ok()?),
        "--init" => Term::Init(value.into()),
        "--recipe" => Term::Recipe(Word(Named::named(value)?)),
        "--decay" => Term::Decay(value.parse().ok()?),
        "--class-weight" => Term::ClassWeights(value.into()),
        "--holdout" => Term::Holdout(value.parse().ok()?),
        "the schema" => Term::Schema(value.into()),
        "the number of rows" => Term::Rows(value.parse().ok()?),
        "the set of shares" => Term::ShareSet(value.into()),
        "the order of the shares" => Term::ShareOrder(value.into()),
        "this party's rows" => {
            let (salt, digest) = value.split_once(':')?;
            Term::OwnRows(Salted { salt: salt.into(), digest: digest.into() })
        }
        _ => return None,
    })
}
