//! One layer in the paper's notation, such as `32C5`.

use alloc::{format, string::String};

/// The largest kernel and the largest window.
const MAX_SIZE: usize = 31;

/// Letters between two numbers. A number that is left out is 0.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub(super) count: usize,
    pub(super) letters: &'a str,
    size: usize,
    has_numbers: [bool; 2],
}

impl<'a> Word<'a> {
    pub(super) fn new(name: &'a str) -> Self {
        let is_digit = |letter: char| letter.is_ascii_digit();
        let rest = name.trim_start_matches(is_digit);
        let letters = rest.trim_end_matches(is_digit);
        let digits = [&name[..name.len() - rest.len()], &rest[letters.len()..]];
        let [count, size] =
            digits.map(|it| if it.is_empty() { 0 } else { it.parse().unwrap_or(usize::MAX) });
        Self { count, letters, size, has_numbers: digits.map(|it| !it.is_empty()) }
    }

    /// Whether it differs from `example` only in the values of its numbers.
    pub(super) fn is_like(self, example: &str) -> bool {
        let example = Word::new(example);
        (self.letters, self.has_numbers) == (example.letters, example.has_numbers)
    }

    /// The second number, as the size of a window.
    pub(super) fn window_size(self) -> Result<usize, String> {
        let size = Some(self.size).filter(|size| (1..=MAX_SIZE).contains(size));
        size.ok_or_else(|| format!("must have a size from 1 to {MAX_SIZE}"))
    }

    /// The second number, as the size of a kernel.
    pub(super) fn kernel_size(self) -> Result<usize, String> {
        let size = Some(self.size).filter(|&size| size % 2 == 1 && size <= MAX_SIZE);
        size.ok_or_else(|| format!("must have an odd kernel size of at most {MAX_SIZE}"))
    }
}
