//! Both parties in one process, over an in-memory channel.

use crate::{Channel, Compute, Error, Party, Plan, Result, Role};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::{thread, vec::Vec};

/// One end of an in-memory channel.
pub struct Memory {
    outgoing: Sender<Vec<u8>>,
    incoming: Receiver<Vec<u8>>,
    /// Every message collected so far, if recording.
    pub received: Option<Vec<Vec<u8>>>,
}

impl Memory {
    /// The two ends.
    pub fn pair() -> [Self; 2] {
        let [(to_first, from_second), (to_second, from_first)] = [channel(), channel()];
        [(to_second, from_second), (to_first, from_first)].map(|(outgoing, incoming)| Self {
            outgoing,
            incoming,
            received: None,
        })
    }
}

impl Channel for Memory {
    fn post(&mut self, message: Vec<u8>, _expected: usize) -> Result<()> {
        // A peer that has gone is noticed on collecting.
        self.outgoing.send(message).ok();
        Ok(())
    }

    fn collect(&mut self) -> Result<Vec<u8>> {
        let message = self.incoming.recv().map_err(|closed| Error::Channel(closed.into()))?;
        if let Some(received) = &mut self.received {
            received.push(message.clone());
        }
        Ok(message)
    }
}

/// Runs `work` for each role, on a thread of its own, with its end of a channel.
///
/// # Panics
/// If `work` does.
pub fn on_both_ends<T: Send>(work: impl Fn(Role, Memory) -> T + Sync) -> [T; 2] {
    let ([first, second], work) = (Memory::pair(), &work);
    thread::scope(|scope| {
        let second = scope.spawn(move || work(Role::Second, second));
        [work(Role::First, first), second.join().expect("party 2 panicked")]
    })
}

/// Runs `work` as both parties of one session, with fixed randomness.
///
/// # Panics
/// If either party fails.
pub fn as_both_parties<T: Send>(
    plan: Plan,
    compute: Compute<'_>,
    work: impl Fn(&mut Party<'_>) -> Result<T> + Sync,
) -> [T; 2] {
    on_both_ends(|role, mut channel| {
        let party = Party::connect(role, plan, &mut channel, compute, [role as u8; 32]);
        party.and_then(|mut party| work(&mut party)).expect("the protocol failed")
    })
}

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
    pub fn tensor(
        &mut self,
        shape: crate::Shape,
        bounds: crate::Bounds,
    ) -> crate::Tensor<crate::Plain> {
        let value = |_| match self.below(8) {
            0 => bounds.min,
            1 => bounds.max,
            _ => bounds.min + (self.word() % (bounds.max - bounds.min + 1) as u64) as i64,
        } as i32;
        crate::Tensor::new(shape, bounds, (0..shape.iter().product::<usize>()).map(value).collect())
    }

    /// This party's share of `tensor`. Both parties must roll the same dice.
    pub fn share(
        &mut self,
        tensor: &crate::Tensor<crate::Plain>,
        role: Role,
    ) -> crate::Tensor<crate::Boolean> {
        let [first, second] = tensor.split(|| self.word() as u32);
        if role == Role::First { first } else { second }
    }
}
