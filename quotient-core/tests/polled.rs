//! Sessions that are polled, on streams that stall at any byte.

use quotient_core::ot::OtSupply;
use quotient_core::parts::*;
use quotient_core::testing::{
    EveryPart, Pipe, assert_uniform, on_both_ends, plans_on_every_link, side_by_side,
};
use quotient_core::*;
use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

const GREETING_BYTES: usize = 8 + 128;

fn connect(
    role: Role,
    plan: Plan,
    pipe: Pipe,
) -> impl Future<Output = Result<PolledParty<'static>>> {
    PolledParty::connect(role, plan, pipe, Compute::PORTABLE, [role as u8; 32])
}

fn both<T>(capacity: usize, play: impl AsyncFn(Role, Pipe) -> T) -> [T; 2] {
    let [one, two] = Pipe::pair(capacity);
    side_by_side(play(Role::First, one), play(Role::Second, two))
}

fn opened([first, second]: [Vec<Shares>; 2]) -> Vec<Tensor<Plain>> {
    first.iter().zip(&second).map(|(a, b)| a.join(b)).collect()
}

/// So every test of a blocking party's privacy holds for a polled one.
#[test]
fn its_messages_are_those_of_a_party_that_blocks() {
    for (plan, capacity) in
        plans_on_every_link().step_by(2).zip([61, 4099, 1 << 22].into_iter().cycle())
    {
        let blocking = on_both_ends(|role, mut channel| {
            channel.received = Some(Vec::new());
            let mut party =
                Party::connect(role, plan, &mut channel, Compute::PORTABLE, [role as u8; 32])
                    .unwrap();
            let (results, traffic) = (party.perform(EveryPart(99)).unwrap(), party.traffic());
            drop(party);
            let messages = channel.received.unwrap().into_iter().filter(|it| !it.is_empty());
            (
                results,
                traffic,
                Vec::from_iter(
                    messages.flat_map(|it| [(it.len() as u64).to_le_bytes().into(), it].concat()),
                ),
            )
        });
        let polled = both(capacity, async |role, mut pipe| {
            let received = pipe.received.insert(Rc::default()).clone();
            let mut party = connect(role, plan, pipe).await.unwrap();
            (party.perform(EveryPart(99)).await.unwrap(), party.traffic(), received.take())
        });
        for (blocking, polled) in blocking.iter().zip(&polled) {
            assert!(
                blocking.0.iter().zip(&polled.0).all(|(a, b)| a.words() == b.words()),
                "{plan:?}"
            );
            assert_eq!(
                [blocking.1.bytes + 256, blocking.1.rounds + 1],
                [polled.1.bytes, polled.1.rounds]
            );
            // A party that blocks leaves its last trees of silent OT unread.
            assert!(polled.2[GREETING_BYTES..].starts_with(&blocking.2), "{plan:?}");
        }
    }
}

#[test]
fn a_round_that_is_longer_than_its_window_stalls_beside_others() {
    const COUNT: usize = 1 << 20;
    let [(sent, first), (received, second)] = both(50_000, async |role, pipe| {
        let mut party = connect(role, Plan::default(), pipe).await.unwrap();
        let keys: (Vec<Block>, _) = if role == Role::First {
            let (before, (ots, after)) = party
                .perform((EveryPart(1), (RandomOts::send(COUNT), EveryPart(1))))
                .await
                .unwrap();
            (ots.flat_map(SentOt::into_keys).collect(), [before, after])
        } else {
            let (before, (ots, after)) = party
                .perform((EveryPart(1), (RandomOts::receive(COUNT), EveryPart(1))))
                .await
                .unwrap();
            (ots.map(|it| it.into_key().1).collect(), [before, after])
        };
        keys
    });
    assert!(
        received.len() == COUNT
            && sent.chunks(2).zip(&received).all(|(keys, key)| keys.contains(key))
    );
    let ([a, b], [c, d]) = (first, second);
    assert_eq!(opened([a, c]), opened([b, d]));
}

/// Deals OTs from a seed that both know. Like a real supply, it gives none until the peer asks too.
struct Dealer {
    role: Role,
    streams: [Random; 2],
    calls: Rc<[Cell<usize>; 2]>,
    waiting: Rc<RefCell<Option<Waker>>>,
}

const DELTAS: [Block; 2] = [[0x9e37_79b9_7f4a_7c14, 5], [77, 0xbf58_476d_1ce4_e5b9]];

impl OtSupply for Dealer {
    fn delta(&self) -> Block {
        DELTAS[self.role as usize]
    }

    async fn make(
        &mut self,
        sent: &mut [Block],
        received: &mut [Block],
        choices: &mut [bool],
    ) -> Result<()> {
        let (own, peer) = (self.role as usize, self.role.other() as usize);
        self.calls[own].set(self.calls[own].get() + 1);
        self.waiting.take().into_iter().for_each(Waker::wake);
        poll_fn(|context| {
            if self.calls[peer].get() >= self.calls[own].get() {
                return Poll::Ready(());
            }
            self.waiting.replace(Some(context.waker().clone()));
            Poll::Pending
        })
        .await;
        self.streams[own].fill(bytemuck::cast_slice_mut(sent));
        self.streams[peer].fill(bytemuck::cast_slice_mut(received));
        for (key, choice) in received.iter_mut().zip(choices) {
            *choice = key[1].count_ones() % 2 == 1;
            *key = [0, 1].map(|half| key[half] ^ (DELTAS[peer][half] * u64::from(*choice)));
        }
        Ok(())
    }
}

#[test]
fn a_supply_makes_every_ot_or_seeds_silent_ones() {
    let own = both(1 << 20, async |role, pipe| {
        connect(role, Plan::default(), pipe).await.unwrap().perform(EveryPart(99)).await.unwrap()
    });
    let due = opened(own);
    for (ots, circuits) in
        [(None, None), (None, Some(Circuits::Garbled)), (Some(Ots::Silent), None)]
    {
        let mut plan = Plan::default();
        (plan.ots, plan.circuits, plan.session_ots) = (ots, circuits, Some(500_000));
        let (calls, waiting) = (Rc::<[Cell<usize>; 2]>::default(), Rc::default());
        let found = both(999, async |role, pipe| {
            let streams = [1, 2].map(|seed| Random::new([seed; 32]));
            let dealer =
                Dealer { role, streams, calls: calls.clone(), waiting: Rc::clone(&waiting) };
            let party = PolledParty::with_ot_supply(
                role,
                plan,
                pipe,
                Compute::PORTABLE,
                [role as u8; 32],
                dealer,
            );
            let mut party = party.await.unwrap();
            let results = party.perform(EveryPart(99)).await.unwrap();
            let mut keys = Vec::new();
            for count in [70_000, 1, 70_000] {
                match role {
                    Role::First => keys.extend(
                        party
                            .perform(CorrelatedOts::send(count))
                            .await
                            .unwrap()
                            .map(|it| it.into_keys()[0]),
                    ),
                    Role::Second => keys.extend(
                        party
                            .perform(CorrelatedOts::receive(count))
                            .await
                            .unwrap()
                            .map(|it| it.into_key().1),
                    ),
                }
            }
            assert_uniform(
                &Vec::from_iter(keys.iter().flat_map(|key| key[1].to_le_bytes())),
                "the keys",
            );
            keys.sort_unstable();
            assert!(keys.windows(2).all(|pair| pair[0] != pair[1]), "an OT repeats");
            results
        });
        assert_eq!(opened(found), due, "{plan:?}");
        assert_eq!(
            calls[0].get() == 1,
            ots.is_some(),
            "the supply was asked {} times",
            calls[0].get()
        );
    }
}

#[test]
fn a_call_that_is_dropped_ends_the_session_and_leaves_the_trainer_alone() {
    let network = Network::new("8FC", [1, 1, 4], Bounds::around_zero(127), 2).unwrap();
    for patience in [1, 5, 20] {
        let [first, second] = both(1 << 16, async |role, pipe| {
            let mut party = connect(role, Plan::default(), pipe).await.unwrap();
            let model =
                Model::initial(network.clone(), 12, true, 1).map(|_, it| it.public_share(role));
            let mut trainer = Trainer::new(model.clone(), Recipe::new(Optimizer::Sgd));
            let rows =
                Shares::new(Ring::Bits32, [1, 1, 1, 4], network.input_bounds(), [9u32; 4]).unwrap();
            let label = Shares::new(Ring::Bits32, [1; 4], Bounds::BIT, [0u32]).unwrap();
            let failure = {
                let (mut step, mut polls) =
                    (pin!(party.perform(Step::new(&mut trainer, &rows, &label, 0).unwrap())), 0);
                let impatient = |context: &mut Context<'_>| {
                    polls += 1;
                    if role == Role::First && polls > patience {
                        Poll::Ready(None)
                    } else {
                        step.as_mut().poll(context).map(Result::err)
                    }
                };
                poll_fn(impatient).await
            };
            assert!(
                trainer
                    .model()
                    .tensors()
                    .iter()
                    .zip(model.tensors())
                    .all(|(a, b)| a.words() == b.words())
            );
            assert!(matches!(
                party.perform(Relu::new(&rows)).await,
                Err(Error::Misuse(Misuse::Ended))
            ));
            failure.map(|it| it.to_string())
        });
        assert_eq!([first, second], [None, Some("the peer has closed the stream".into())]);
    }
}

#[test]
fn parties_that_differ_are_told_how() {
    let errors = |play: &dyn Fn(Role) -> (Role, usize, usize)| {
        both(1 << 16, async |side, pipe| {
            let (role, cores, count) = play(side);
            let mut plan = Plan::default();
            plan.cores = cores;
            let x = Shares::new(
                Ring::Bits32,
                [1, 1, 1, count],
                Bounds::around_zero(9),
                vec![0u32; count],
            )?;
            connect(role, plan, pipe).await?.perform(Relu::new(&x)).await
        })
        .map(|it| it.err().unwrap().to_string())
    };
    assert_eq!(errors(&|_| (Role::First, 1, 1)), ["the parties have the same role"; 2]);
    assert_eq!(
        errors(&|role| (role, 1 + role as usize, 1)),
        ["the parties have different plans"; 2]
    );
    assert!(
        errors(&|role| (role, 1, 1000 << role as usize))
            .contains(&"the peer sent a message of the wrong length".into())
    );

    let [error, _] = both(1 << 16, async |role, mut pipe| {
        if role == Role::First {
            return connect(role, Plan::default(), pipe).await.err().map(|it| it.to_string());
        }
        let greeting = [&128u64.to_le_bytes()[..], &[0xff; 128]].concat();
        poll_fn(|context| pipe.poll_write(context, &greeting)).await.unwrap();
        None
    });
    assert_eq!(error.unwrap(), "the parties have different versions of the protocol");
}
