//! Right answers do not show privacy, so these tests look at what is hashed, sent and stored.

use quotient_core::kernels::Audit;
use quotient_core::testing::{Script, assert_uniform, every_session, on_both_ends};
use quotient_core::*;

struct View {
    received: Vec<Vec<u8>>,
    stored: Vec<Tensor<Boolean>>,
    audit: Audit,
}

/// Each party's view of a session in which every secret input is `secret`.
fn views(plan: Plan, session: Script, seed: u8, secret: i32) -> [View; 2] {
    on_both_ends(|role, mut channel| {
        channel.received = Some(Vec::new());
        let (stored, audit) = Audit::of(|| {
            let seed = [2 * seed + role as u8; 32];
            let party = Party::connect(role, plan, &mut channel, Compute::PORTABLE, seed);
            session(&mut party.unwrap(), secret).unwrap()
        });
        View { received: channel.received.unwrap(), stored, audit }
    })
}

fn assert_nothing_is_used_twice(audits: [Audit; 2], plan: Plan) {
    let [mut all, mut resumed] = audits;
    all.tweaks.append(&mut resumed.tweaks);
    all.tweaks.sort_by_key(|(key, run)| (*key, run.start));
    assert!(all.tweaks.len() > 100);
    let are_apart = |[(key, run), (next_key, next_run)]: &[(Block, std::ops::Range<usize>); 2]| {
        key != next_key || run.end <= next_run.start
    };
    let mut pairs = all.tweaks.windows(2).map(|pair| pair.try_into().unwrap());
    assert!(pairs.all(are_apart), "a tweak repeats under {plan:?}");

    let mut pads = [all.pads, resumed.pads].concat();
    assert!(pads.len() > 100_000);
    pads.sort_unstable();
    assert!(pads.windows(2).all(|pair| pair[0] != pair[1]), "a pad repeats under {plan:?}");
}

fn assert_looks_random(View { received, stored, .. }: &View, plan: Plan) {
    // After the nonce come two messages of curve points, which are no bit strings.
    for (index, message) in received.iter().enumerate().skip(3) {
        assert_uniform(message, &format!("message {index} under {plan:?}"));
    }
    let words = stored.iter().flat_map(|tensor| tensor.words()).flat_map(|word| word.to_le_bytes());
    assert_uniform(&words.collect::<Vec<_>>(), "the stored state");
}

fn lengths(view: &View) -> Vec<usize> {
    view.received.iter().map(Vec::len).collect()
}

#[test]
fn no_view_tells_of_the_secrets_and_nothing_is_used_twice() {
    for (plan, session) in every_session() {
        // A resumed run is the same steps on the same secrets, with fresh randomness.
        let pairs = views(plan, session, 0, 127).into_iter().zip(views(plan, session, 1, 127));
        for ((first, resumed), on_zeros) in pairs.zip(views(plan, session, 2, 0)) {
            assert_eq!(lengths(&first), lengths(&on_zeros), "lengths differ under {plan:?}");
            assert_looks_random(&first, plan);
            assert_looks_random(&on_zeros, plan);
            let mut messages = first.received.iter().zip(&resumed.received);
            assert!(messages.all(|(a, b)| a.len() < 8 || a != b), "a message repeats: {plan:?}");
            assert_nothing_is_used_twice([first.audit, resumed.audit], plan);
        }
    }
}

/// The kind of work in each round of a session.
fn work_of(plan: Plan, session: Script) -> Vec<Work> {
    struct Rounds(std::sync::mpsc::Sender<Work>);
    impl Observer for Rounds {
        fn enter(&mut self, _: Section) {}
        fn round(&mut self, round: Round) {
            self.0.send(round.work).unwrap();
        }
    }
    let (sender, rounds) = std::sync::mpsc::channel();
    let mut party = Party::counting(Role::First, plan);
    party.observe(Box::new(Rounds(sender)));
    session(&mut party, 0).unwrap();
    rounds.try_iter().collect()
}

#[test]
fn the_wide_session_takes_a_second_slab() {
    let (plan, session) = every_session().last().unwrap();
    assert_eq!(work_of(plan, session).iter().filter(|&&work| work == Work::Lanes).count(), 2);
}

#[test]
fn every_session_of_gmw_has_chains() {
    for (plan, session) in every_session().filter(|(plan, _)| plan.circuits == Some(Circuits::Gmw))
    {
        assert!(work_of(plan, session).contains(&Work::Chains), "{plan:?}");
    }
}
