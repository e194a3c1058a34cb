//! Inputs that are the same in every run.

use crate::{Boolean, Bounds, Plain, Role, Shape, Tensor};

/// A small seeded generator of test inputs.
pub struct Dice(pub u64);

impl Dice {
    /// 64 more bits.
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 31).wrapping_mul(0xd6e8_feb8_6659_fd93);
        let mixed = (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
        mixed ^ mixed >> 32
    }

    /// A number below `limit`.
    pub fn below(&mut self, limit: usize) -> usize {
        (self.word() % limit as u64) as usize
    }

    /// A tensor with many values at the ends of its bounds.
    pub fn tensor(&mut self, shape: Shape, bounds: Bounds) -> Tensor<Plain> {
        let value = |_| match self.below(8) {
            0 => bounds.min,
            1 => bounds.max,
            _ => bounds.min + (self.word() % (bounds.max - bounds.min + 1) as u64) as i64,
        } as i32;
        Tensor::new(shape, bounds, (0..shape.iter().product::<usize>()).map(value).collect())
    }

    /// This party's share of `tensor`. Both parties must roll the same dice.
    pub fn share(&mut self, tensor: &Tensor<Plain>, role: Role) -> Tensor<Boolean> {
        let [first, second] = tensor.split(|| self.word() as u32);
        if role == Role::First { first } else { second }
    }
}
