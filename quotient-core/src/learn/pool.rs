//! Max-pooling and argmax: a tournament in which a tie goes to the first entry.

use crate::base::{Kind, Result, Shape, Tensor};
use crate::compute::Compute;
use crate::engine::{Driver, Engine, Operand, elementwise_any};
use crate::formula::{Formula, Value};
use alloc::{vec, vec::Vec};

/// The largest of `entries`. Each match pushes a bit to `wins`, which is 1 if its second half won.
/// The final match comes last.
pub(super) fn largest(f: &mut Formula, entries: &[Value], wins: &mut Vec<Value>) -> Value {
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
fn route(f: &mut Formula, prize: Value, wins: &mut Vec<Value>, targets: &mut [Value]) {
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

/// Which entry of each window was the largest.
pub(super) struct Winners<K> {
    input: Shape,
    window: [usize; 2],
    wins: Vec<Tensor<K>>,
}

impl<K> Winners<K> {
    pub(super) fn output_shape(&self) -> Shape {
        pooled_shape(self.input, self.window)
    }
}

fn pooled_shape([rows, height, width, channels]: Shape, [high, wide]: [usize; 2]) -> Shape {
    [rows, height / high, width / wide, channels]
}

/// The largest of each window, without ragged edges. The winners are kept if there is a `tape`.
pub(super) async fn forward<E: Engine>(
    driver: &impl Driver<E>,
    x: &Tensor<E::Kind>,
    window: [usize; 2],
    tape: Option<&mut Vec<Winners<E::Kind>>>,
) -> Result<Tensor<E::Kind>> {
    let [_, height, width, channels] = x.shape;
    let [high, wide] = window;
    let shape = pooled_shape(x.shape, window);
    let entry = |compute: Compute<'_>, cell: usize| {
        x.arranged(compute, shape, |position, to| {
            let row = position / (shape[1] * shape[2]);
            let y = position / shape[2] % shape[1];
            let column = position % shape[2];
            let from =
                (row * height + y * high + cell / wide) * width + column * wide + cell % wide;
            to.copy_from_slice(&x.words[from * channels..][..channels]);
        })
    };
    let entries: Vec<_> = driver
        .locally(|engine| (0..high * wide).map(|cell| entry(engine.compute(), cell)).collect());
    let mut outputs = driver
        .map_any(entries.iter().map(Operand::Values).collect(), |f, entries| {
            let mut wins = Vec::new();
            let largest = largest(f, &entries, &mut wins);
            wins.into_iter().filter(|_| tape.is_some()).chain([largest]).collect()
        })
        .await?;
    let pooled = outputs.pop().expect("the largest is the last output");
    if let Some(tape) = tape {
        tape.push(Winners { input: x.shape, window, wins: outputs });
    }
    Ok(pooled)
}

/// Each error goes to the entry that was selected.
pub(super) async fn backward<E: Engine>(
    driver: &impl Driver<E>,
    error: Tensor<E::Kind>,
    winners: Winners<E::Kind>,
) -> Result<Tensor<E::Kind>> {
    let Winners { input, window: [high, wide], wins: mut operands } = winners;
    let [_, height, width, channels] = input;
    let pooled = error.shape;
    operands.push(error);
    let entries = driver
        .map_any(operands.iter().map(Operand::Values).collect(), |f, mut wins| {
            let error = wins.pop().expect("the error is the last input");
            let mut targets = vec![error; high * wide];
            route(f, error, &mut wins, &mut targets);
            targets
        })
        .await?;
    let spread = |position: usize, to: &mut [i32]| {
        let row = position / (height * width);
        let y = position / width % height;
        let x = position % width;
        if y / high < pooled[1] && x / wide < pooled[2] {
            let from = (row * pooled[1] + y / high) * pooled[2] + x / wide;
            to.copy_from_slice(
                &entries[y % high * wide + x % wide].words[from * channels..][..channels],
            );
        }
    };
    Ok(driver.locally(|engine| entries[0].arranged(engine.compute(), input, spread)))
}

impl<K: Kind> Tensor<K> {
    /// For each row of scores, the index of the first largest.
    pub fn argmax<E: Engine<Kind = K>>(&self, engine: &mut E) -> Result<Self> {
        self.map_rows(engine, first_largest)
    }

    pub(super) fn map_rows<E: Engine<Kind = K>>(
        &self,
        engine: &mut E,
        build: impl FnOnce(&mut Formula, &[Value]) -> Value,
    ) -> Result<Self> {
        engine.enter(None, "argmax");
        let columns = self.columns(engine.compute());
        let operands = columns.iter().map(Operand::Values).collect();
        Ok(engine
            .map_all(vec![elementwise_any(operands, |f, row| vec![build(f, &row)])])?
            .remove(0)
            .remove(0))
    }
}
