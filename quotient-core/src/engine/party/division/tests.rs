//! What a party sees of a mask or a division, and the share that it is left with, tell it nothing.

use super::*;
use crate::base::{Convolution, Plain, Role};
use crate::compute::{Additive, Compute};
use crate::plan::Plan;
use crate::testing::{assert_uniform, every_plan, on_both_ends};
use alloc::{format, vec::Vec};

const LANES: usize = 3000;
const BYTES: Bounds = Bounds::new(-128, 127);
const RING: u32 = 40;

#[derive(Clone, Copy, Debug)]
enum Operation {
    Mask,
    /// Of exact shares, by 2 to this power.
    Divide(u32),
    /// Of a product, which has noise if it is by lattice.
    Denoise(u32),
}

/// One party has every input whole, and the other zeros, so only the protocol's own masks can make a
/// message or a share look random.
async fn run(
    party: &Party<'_>,
    operation: Operation,
    holder: Role,
    secret: i32,
) -> Result<Additive<Boolean>> {
    let own = |shape: [usize; 4], bounds, value: i32| {
        let value = if party.role() == holder { value } else { 0 };
        Tensor::<Plain>::new(shape, bounds, vec![value; shape[0]]).held_by(holder)
    };
    let column = [LANES, 1, 1, 1];
    let x = own(column, BYTES, secret);
    match operation {
        Operation::Mask => {
            let values = party.to_additive(&[(&x, RING)]).await?.remove(0);
            party.mask(&own(column, Bounds::BIT, secret & 1), &values).await
        }
        Operation::Divide(shift) => {
            let values = party.to_additive(&[(&x, 9)]).await?.remove(0);
            Ok(party.divide(Argument::Additive(&values), Division::new(shift, RING)).await?.floor)
        }
        Operation::Denoise(shift) => {
            let weight = party.public(Tensor::new([1; 4], BYTES, vec![secret]));
            let weights = party.weights(vec![(&weight, Vec::new())]).await?.remove(0);
            let input = party.factors(vec![(x, 17)]).await?.remove(0);
            let dense = Convolution::new(column, [1, 1], 1);
            let sums = party.product(&dense, &input, &weights, None, 0, 17).await?;
            Ok(party.divide(Argument::Sums(&sums), Division::new(shift, RING)).await?.floor)
        }
    }
}

/// Checks both parties' views, and returns the lengths of their messages.
fn check_views(plan: Plan, operation: Operation, holder: Role, secret: i32) -> [Vec<usize>; 2] {
    let what = format!("{operation:?} of {secret} under {plan:?}");
    let views = on_both_ends(|role, mut channel| {
        channel.received = Some(Vec::new());
        let party =
            Party::connect(role, plan, &mut channel, Compute::PORTABLE, [role as u8; 32]).unwrap();
        let share = party.run(run(&party, operation, holder, secret)).unwrap();
        drop(party);
        (share, channel.received.unwrap())
    });
    views.map(|(share, received)| {
        // After the nonce come two messages of curve points.
        received.iter().skip(3).for_each(|message| assert_uniform(message, &what));
        // The low bits of a share that is only widened are the party's own.
        let high = share.elements.iter().flat_map(|x| [(x >> 24) as u8, (x >> 32) as u8]);
        assert_uniform(&Vec::from_iter(high), &format!("the share of {what}"));
        received.iter().map(Vec::len).collect()
    })
}

#[test]
fn no_message_or_share_of_a_mask_or_a_division_depends_on_a_secret() {
    use Operation::*;
    for plan in every_plan() {
        for operation in [Mask, Divide(0), Divide(1), Divide(6), Denoise(0), Denoise(7)] {
            for holder in [Role::First, Role::Second] {
                let [zeros, ones] =
                    [0, -1].map(|secret| check_views(plan, operation, holder, secret));
                assert_eq!(zeros, ones);
            }
        }
    }
}
