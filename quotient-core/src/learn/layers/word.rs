//! One layer in the paper's notation, such as `32C5`.

use crate::learn::site::Kernel;
use alloc::{format, string::String};

/// The largest kernel and the largest window.
const MAX_SIZE: usize = 31;

/// Letters between two numbers, and then any stride and any `V`. A number that is left out is 0.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub(super) count: usize,
    pub(super) letters: &'a str,
    size: usize,
    has_numbers: [bool; 2],
    stride: Option<usize>,
    is_padded: bool,
}

impl<'a> Word<'a> {
    pub(super) fn new(name: &'a str) -> Self {
        let is_digit = |letter: char| letter.is_ascii_digit();
        let number = |it: &str| if it.is_empty() { 0 } else { it.parse().unwrap_or(usize::MAX) };
        let unpadded = name.strip_suffix('V').filter(|rest| rest.ends_with(is_digit));
        let name = unpadded.unwrap_or(name);
        let strided = name.rsplit_once('S').filter(|(rest, stride)| {
            rest.ends_with(is_digit) && !stride.is_empty() && stride.chars().all(is_digit)
        });
        let (name, stride) = strided.map_or((name, None), |(rest, it)| (rest, Some(number(it))));
        let rest = name.trim_start_matches(is_digit);
        let letters = rest.trim_end_matches(is_digit);
        let digits = [&name[..name.len() - rest.len()], &rest[letters.len()..]];
        let [count, size] = digits.map(number);
        let has_numbers = digits.map(|it| !it.is_empty());
        Self { count, letters, size, has_numbers, stride, is_padded: unpadded.is_none() }
    }

    /// Whether it differs from `example` only in the values of its numbers, or in lacking a stride
    /// or a `V`.
    pub(super) fn is_like(self, example: &str) -> bool {
        let example = Word::new(example);
        (self.letters, self.has_numbers) == (example.letters, example.has_numbers)
            && (self.stride.is_none() || example.stride.is_some())
            && (self.is_padded || !example.is_padded)
    }

    /// The second number, as the size of a window.
    pub(super) fn window_size(self) -> Result<usize, String> {
        let size = Some(self.size).filter(|size| (1..=MAX_SIZE).contains(size));
        size.ok_or_else(|| format!("must have a size from 1 to {MAX_SIZE}"))
    }

    /// The second number and all that follows it, as a kernel.
    pub(super) fn kernel(self) -> Result<Kernel, String> {
        let kernel =
            Kernel { size: self.size, stride: self.stride.unwrap_or(1), is_padded: self.is_padded };
        if kernel.size.is_multiple_of(2) || kernel.size > MAX_SIZE {
            return Err(format!("must have an odd kernel size of at most {MAX_SIZE}"));
        }
        let is_in_range = (1..=MAX_SIZE).contains(&kernel.stride);
        is_in_range
            .then_some(kernel)
            .ok_or_else(|| format!("must have a stride from 1 to {MAX_SIZE}"))
    }
}
