//! Sessions without base OTs, which would take most of every run.

use crate::fastest;
use quotient_core::kernels::{Kernels, Tweaks};
use quotient_core::ot::OtSource;
use quotient_core::testing::{Dice, on_both_ends, use_toy_epochs};
use quotient_core::{Block, Boolean, Channel, Link, Ots, Party, Plain, Plan, Result, Role, Tensor};

/// Correct and not at all secret: both parties draw a batch from its name.
struct Ideal(Role);

fn draw(hash: &Tweaks, keys: &mut [Block]) -> Dice {
    let mut dice = Dice(hash.key()[0] ^ hash.key()[1]);
    keys.fill_with(|| [dice.word(), dice.word()]);
    dice
}

impl OtSource for Ideal {
    fn delta(&self) -> Block {
        let mut dice = Dice(self.0 as u64);
        [dice.word() | 1, dice.word()]
    }

    fn message_len(&self, _: usize) -> usize {
        1
    }

    fn receive(
        &self,
        _: &dyn Kernels,
        hash: &mut Tweaks,
        keys: &mut [Block],
        choices: &mut [u64],
        _: &mut [u8],
    ) {
        let mut dice = draw(hash, keys);
        let delta = Self(self.0.other()).delta();
        choices.fill_with(|| dice.word());
        for (ot, key) in keys.iter_mut().enumerate() {
            let mask = (choices[ot / 64] >> (ot % 64) & 1).wrapping_neg();
            *key = [key[0] ^ delta[0] & mask, key[1] ^ delta[1] & mask];
        }
    }

    fn send(&self, _: &dyn Kernels, hash: &mut Tweaks, keys: &mut [Block], _: &[u8]) {
        draw(hash, keys);
    }
}

/// With silent OT, makes even a small input go through several epochs.
pub fn shorten_epochs<'p, 'a>(party: &'p mut Party<'a>, plan: Plan) -> &'p mut Party<'a> {
    if plan.ots == Some(Ots::Silent) {
        // Making OTs ahead takes most of a small input's time, so only the longest waits get many.
        use_toy_epochs(party, if plan.link == Link::WAN { 2048 } else { 512 });
    }
    party
}

/// Starts one side of a session.
pub fn ideal_party(role: Role, plan: Plan, channel: &mut dyn Channel) -> Result<Party<'_>> {
    Party::with_ot_source(role, plan, channel, fastest(), [role as u8; 32], Box::new(Ideal(role)))
}

/// Runs `work` as both parties.
pub fn with_ideal_ots<T: Send>(
    plan: Plan,
    work: impl Fn(&mut Party<'_>) -> Result<T> + Sync,
) -> [T; 2] {
    on_both_ends(|role, mut channel| {
        ideal_party(role, plan, &mut channel)
            .and_then(|mut party| work(shorten_epochs(&mut party, plan)))
            .expect("the protocol failed")
    })
}

/// Checks that `work` gives shares of `expected`.
pub fn assert_secure_gives(
    expected: &[Tensor<Plain>],
    plan: Plan,
    work: impl Fn(&mut Party<'_>) -> Result<Vec<Tensor<Boolean>>> + Sync,
) {
    let [first, second] = with_ideal_ots(plan, work);
    let joined: Vec<_> = first.iter().zip(&second).map(|(a, b)| a.join(b)).collect();
    assert_eq!(joined, expected, "under {plan:?}");
}
