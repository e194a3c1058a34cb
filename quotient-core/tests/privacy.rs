//! Right answers do not show privacy, so these tests look at what is hashed, sent and stored.

use quotient_core::kernels::Audit;
use quotient_core::testing::{assert_uniform, every_plan, on_both_ends, sample_session};
use quotient_core::*;

struct View {
    received: Vec<Vec<u8>>,
    stored: Vec<Tensor<Boolean>>,
    audit: Audit,
}

/// Each party's view of a session in which every secret input is `secret`.
fn views(plan: Plan, seed: u8, secret: i32) -> [View; 2] {
    on_both_ends(|role, mut channel| {
        channel.received = Some(Vec::new());
        let (stored, audit) = Audit::of(|| {
            let mut party = Party::connect(
                role,
                plan,
                &mut channel,
                Compute::PORTABLE,
                [2 * seed + role as u8; 32],
            )
            .unwrap();
            sample_session(&mut party, secret).unwrap()
        });
        View { received: channel.received.unwrap(), stored, audit }
    })
}

#[test]
fn no_tweak_or_pad_is_used_twice_in_a_run_and_its_resumption() {
    for plan in every_plan() {
        // A resumed run is the same steps on the same secrets, with fresh randomness.
        for (first, resumed) in views(plan, 0, 127).into_iter().zip(views(plan, 1, 127)) {
            let mut tweaks = [first.audit.tweaks, resumed.audit.tweaks].concat();
            tweaks.sort_by_key(|(key, run)| (*key, run.start));
            assert!(tweaks.len() > 100);
            assert!(
                tweaks
                    .windows(2)
                    .all(|pair| pair[0].0 != pair[1].0 || pair[0].1.end <= pair[1].1.start),
                "a tweak repeats under {plan:?}"
            );
            let mut pads = [first.audit.pads, resumed.audit.pads].concat();
            pads.sort_unstable();
            assert!(pads.len() > 100_000);
            assert!(pads.windows(2).all(|pair| pair[0] != pair[1]), "a pad repeats under {plan:?}");
        }
    }
}

#[test]
fn message_lengths_and_order_are_the_same_for_any_secrets() {
    for plan in every_plan() {
        let lengths = |seed, secret| {
            views(plan, seed, secret)
                .map(|view| view.received.iter().map(Vec::len).collect::<Vec<_>>())
        };
        assert_eq!(lengths(0, 0), lengths(1, 127), "{plan:?}");
    }
}

#[test]
fn two_runs_with_one_public_seed_send_different_bytes() {
    for (first, second) in views(Plan::default(), 0, 5).iter().zip(views(Plan::default(), 1, 5)) {
        assert!(first.received.iter().zip(&second.received).all(|(a, b)| a.len() < 8 || a != b));
    }
}

#[test]
fn what_a_party_receives_and_stores_is_uniform() {
    for (plan, secret) in every_plan().flat_map(|plan| [(plan, 0), (plan, 127)]) {
        for View { received, stored, .. } in views(plan, 0, secret) {
            // After the nonce come two messages of curve points, which are no bit strings.
            for (index, message) in received.iter().enumerate().skip(3) {
                assert_uniform(message, &format!("message {index} under {plan:?}"));
            }
            let words =
                stored.iter().flat_map(|tensor| tensor.words()).flat_map(|word| word.to_le_bytes());
            assert_uniform(&words.collect::<Vec<_>>(), "the stored state");
        }
    }
}
