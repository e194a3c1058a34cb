//! What a party sees of a mask, a division or a clip, and the share that it is left with, tell it nothing.

use super::*;
use crate::base::{Convolution, Plain, Role};
use crate::compute::{Additive, Compute};
use crate::plan::{Link, Ots, Plan};
use crate::testing::{as_both_parties, assert_uniform, every_plan, on_both_ends};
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
    /// Of exact shares in a ring that takes several chains, and a twin.
    Saturate,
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
        Operation::Saturate => {
            let x = own(column, Bounds::around_zero(3 << 25), secret);
            let (values, mask) =
                (party.to_additive(&[(&x, 28)]).await?, own(column, Bounds::BIT, 1));
            party
                .saturate(Argument::Additive(&values[0]), Division::new(9, RING), 11, Some(&mask))
                .await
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
        for message in &received[3..] {
            assert_uniform(message, &what);
            // A chain and its twin have their corrections side by side.
            let pairs = message.chunks_exact(8).flat_map(|it| (0..4).map(|at| it[at] ^ it[4 + at]));
            assert_uniform(&Vec::from_iter(pairs), &format!("the neighbours in {what}"));
        }
        // The low bits of a share that is only widened are the party's own.
        let high = share.elements.iter().flat_map(|x| [(x >> 24) as u8, (x >> 32) as u8]);
        assert_uniform(&Vec::from_iter(high), &format!("the share of {what}"));
        received.iter().map(Vec::len).collect()
    })
}

#[test]
fn no_message_or_share_of_a_mask_a_division_or_a_clip_depends_on_a_secret() {
    use Operation::*;
    for plan in every_plan() {
        for operation in [Mask, Divide(0), Divide(1), Divide(6), Denoise(0), Denoise(7), Saturate] {
            for holder in [Role::First, Role::Second] {
                let [zeros, ones] =
                    [0, -1].map(|secret| check_views(plan, operation, holder, secret));
                assert_eq!(zeros, ones);
            }
        }
    }
}

#[test]
fn a_slow_link_converts_in_a_narrow_ring_and_leaves_uniform_shares() {
    let link = Link { round_trip_micros: 100, bytes_per_second: 1_000_000 };
    let x = Tensor::<Plain>::zeros([LANES, 1, 1, 1], BYTES);
    let convert = |link| {
        as_both_parties(
            Plan { link, ots: Some(Ots::Silent), ..Plan::default() },
            Compute::PORTABLE,
            |party| {
                let x = party.public(x.clone());
                party.run(party.to_additive(&[(&x, 9)]))?;
                let before = party.traffic();
                let share = party.run(party.to_additive(&[(&x, RING)]))?.remove(0);
                Ok((share.elements, party.traffic().since(before).bytes))
            },
        )
    };
    let [(first, narrow), (second, _)] = convert(link);
    assert!(narrow < convert(Link::LAN)[0].1 * 2 / 3);
    assert!(first.iter().zip(second.iter()).all(|(x, y)| x.wrapping_add(*y) << (64 - RING) == 0));
    for share in [first, second] {
        let bytes = share.iter().flat_map(|x| [8, 16, 24, 32].map(|low| (x >> low) as u8));
        assert_uniform(&Vec::from_iter(bytes), "a widened share");
    }
    check_views(
        Plan { link, ots: Some(Ots::SoftSpoken), ..Plan::default() },
        Operation::Saturate,
        Role::First,
        -1,
    );
}
