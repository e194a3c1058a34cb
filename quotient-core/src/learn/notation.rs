//! One layer in the paper's notation.

use alloc::{format, string::String};

/// The largest kernel and the largest pool.
const MAX_SIZE: usize = 31;

pub(super) enum Notation {
    Dense { outputs: usize },
    Convolution { channels: usize, size: usize },
    Pool { size: usize },
    Residual { channels: usize, size: usize, halves: bool },
}

impl Notation {
    /// `name` is in upper case. The error completes a sentence about the layer.
    pub(super) fn parse(name: &str) -> Result<Self, String> {
        let is_digit = |letter: char| letter.is_ascii_digit();
        let rest = name.trim_start_matches(is_digit);
        let kind = rest.trim_end_matches(is_digit);
        let number =
            |digits: &str| (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX));
        match (number(&name[..name.len() - rest.len()]), kind, number(&rest[kind.len()..])) {
            (Some(outputs), "FC", None) => Ok(Self::Dense { outputs }),
            (None, "MP", Some(size @ 1..=MAX_SIZE)) => Ok(Self::Pool { size }),
            (None, "MP", Some(_)) => Err(format!("must have a size from 1 to {MAX_SIZE}")),
            (Some(_), "C" | "R" | "D", Some(size)) if size % 2 == 0 || size > MAX_SIZE => {
                Err(format!("must have an odd kernel size of at most {MAX_SIZE}"))
            }
            (Some(channels), "C", Some(size)) => Ok(Self::Convolution { channels, size }),
            (Some(channels), "R" | "D", Some(size)) => {
                Ok(Self::Residual { channels, size, halves: kind == "D" })
            }
            _ => Err("is not like 128FC, 32C5, MP2, 16R3 or 32D3".into()),
        }
    }
}
