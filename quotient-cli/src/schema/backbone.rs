//! What a schema records of the public network whose features are its rows.

use crate::read::Array;
use crate::{Result, text};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BackboneMark {
    /// The hash of its weights.
    pub(super) sha256: String,
    /// The shape in which it sees a row.
    pub(super) input: [usize; 3],
}

impl BackboneMark {
    /// That of an `array` that has been fitted.
    pub(super) fn of(array: &Array) -> Option<Self> {
        let features = array.features()?;
        Some(Self { sha256: features.sha256().into(), input: features.input()? })
    }

    /// Checks any shape that `--input` gives.
    pub(super) fn check_input(&self, given: Option<[usize; 3]>) -> Result<()> {
        ensure!(
            given.is_none_or(|given| given == self.input),
            Usage,
            "--input cannot change a schema that is for {self}"
        );
        Ok(())
    }
}

impl std::fmt::Display for BackboneMark {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the backbone {} on {}", text::brief(&self.sha256), text::shape(self.input))
    }
}

/// Checks that the backbone with the hash that is `given` is the one that is `needed`.
pub(super) fn check_backbone(needed: Option<&BackboneMark>, given: Option<&str>) -> Result<()> {
    match (needed, given) {
        (Some(needed), None) => bail!(
            Usage,
            "the model or schema takes the features of {needed}: give that imported model to --backbone"
        ),
        (None, Some(_)) => {
            bail!(Usage, "the model or schema was made without a backbone: leave out --backbone")
        }
        (Some(needed), Some(given)) if needed.sha256 != given => bail!(
            Input,
            "--backbone is the wrong one: its weights are {}, and the model or schema takes the features of {needed}",
            text::brief(given)
        ),
        _ => Ok(()),
    }
}
