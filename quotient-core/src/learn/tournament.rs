//! Max-pooling and argmax: a tournament in which a tie goes to the first entry.

use crate::formula::{Formula, Value};
use alloc::vec::Vec;

/// The largest of `entries`. Each match pushes a bit to `wins`, which is 1 if its second half won.
/// The final match comes last.
pub(crate) fn largest(f: &mut Formula, entries: &[Value], wins: &mut Vec<Value>) -> Value {
    let (first, second @ [_, ..]) = entries.split_at(entries.len().div_ceil(2)) else {
        return entries[0];
    };
    let first = largest(f, first, wins);
    let second = largest(f, second, wins);
    let overtakes = f.greater(second, first);
    wins.push(overtakes);
    f.select(overtakes, second, first)
}

/// Sends `prize` to the winner among `targets`, and zero to the others, using up `wins`.
pub(super) fn route(f: &mut Formula, prize: Value, wins: &mut Vec<Value>, targets: &mut [Value]) {
    let (first, second @ [_, ..]) = targets.split_at_mut(targets.len().div_ceil(2)) else {
        targets[0] = prize;
        return;
    };
    let overtook = wins.pop().expect("a bit for each match");
    let zero = f.constant(0);
    let to_second = f.select(overtook, prize, zero);
    let to_first = f.select(overtook, zero, prize);
    route(f, to_second, wins, second);
    route(f, to_first, wins, first);
}

/// The winner among `candidates`, using up `wins`.
fn winner(f: &mut Formula, candidates: core::ops::Range<i32>, wins: &mut Vec<Value>) -> Value {
    if candidates.len() == 1 {
        return f.constant(candidates.start);
    }
    let overtook = wins.pop().expect("a bit for each match");
    let middle = (candidates.start + candidates.end + 1) / 2;
    let second = winner(f, middle..candidates.end, wins);
    let first = winner(f, candidates.start..middle, wins);
    f.select(overtook, second, first)
}

/// The index of the first largest of `scores`.
pub(super) fn first_largest(f: &mut Formula, scores: &[Value]) -> Value {
    let mut wins = Vec::new();
    largest(f, scores, &mut wins);
    winner(f, 0..scores.len() as i32, &mut wins)
}
