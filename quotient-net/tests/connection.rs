//! Connections over loopback sockets: what they deliver, and how they end.

use quotient_core::testing::Dice;
use quotient_core::*;
use quotient_net::{Connection, NetError, Options, Threads};
use quotient_simd::Backend;
use std::sync::{Arc, mpsc};
use std::{thread, time::Duration};

/// Runs `work` on both ends. A deadlock fails the test instead of hanging it.
fn on_both_ends<T: Send + 'static>(
    sockets: usize,
    options: Options,
    work: impl Fn(Role, Connection) -> T + Send + Sync + 'static,
) -> [T; 2] {
    let [first, second] = Connection::loopback(sockets, options).unwrap();
    let work = Arc::new(work);
    let results = [(Role::First, first), (Role::Second, second)].map(|(role, end)| {
        let (sender, result) = mpsc::channel();
        let work = work.clone();
        thread::spawn(move || sender.send(work(role, end)).ok());
        result
    });
    results
        .map(|result| result.recv_timeout(Duration::from_secs(120)).expect("an end failed or hung"))
}

fn message(from: Role, index: usize, len: usize) -> Vec<u8> {
    let mut dice = Dice((2 * index + from as usize) as u64);
    let mut bytes: Vec<_> = (0..len.div_ceil(8)).flat_map(|_| dice.word().to_le_bytes()).collect();
    bytes.truncate(len);
    bytes
}

/// Posts `count` messages, and only then collects and checks the peer's.
fn exchange(role: Role, end: &mut Connection, count: usize, len: impl Fn(Role, usize) -> usize) {
    let peer = role.other();
    for index in 0..count {
        end.post(message(role, index, len(role, index)), len(peer, index)).unwrap();
    }
    for index in 0..count {
        let received = end.collect().unwrap();
        assert!(received == message(peer, index, len(peer, index)), "message {index} differs");
        end.recycle(received);
    }
}

/// Why a wait for a message of `len` bytes fails.
fn failure(end: &mut Connection, len: usize) -> NetError {
    match end.post(Vec::new(), len).and_then(|()| end.collect()) {
        Err(Error::Channel(cause)) => *cause.downcast().unwrap(),
        other => panic!("expected a failure of the channel, got {other:?}"),
    }
}

#[test]
fn parts_carry_their_own_messages_and_a_reason_for_stopping_reaches_them_all() {
    let [_, reasons] = on_both_ends(5, Options::default(), |role, mut end| {
        end.in_parts(3, |parts| {
            assert_eq!(Vec::from_iter(parts.iter().map(Connection::sockets)), [2, 2, 1]);
            // Each goes at its own pace, which one channel would not allow.
            thread::scope(|scope| {
                for (index, part) in parts.iter_mut().enumerate() {
                    scope.spawn(move || exchange(role, part, 4 + index, |_, _| 100_000 + index));
                }
            });
        });
        exchange(role, &mut end, 7, |_, index| 10 + index);
        if role == Role::First {
            end.flush().unwrap();
            end.stop("enough");
            return Vec::new();
        }
        let watch = end.watch();
        let reasons =
            end.in_parts(3, |parts| Vec::from_iter(parts.iter_mut().map(|it| failure(it, 1))));
        reasons.into_iter().chain(watch()).collect()
    });
    assert_eq!(reasons, vec![NetError::Stopped("enough".into()); 4]);
}

#[test]
fn both_sides_post_many_megabytes_before_collecting() {
    for sockets in [1, 3] {
        on_both_ends(sockets, Options::default(), |role, mut end| {
            exchange(role, &mut end, 20, |from, index| {
                [9_000_001, 1, 0, 70_000, 3_000_000][(index + from as usize) % 5]
            });
        });
    }
}

#[test]
fn streams_run_one_way() {
    for sockets in [1, 3] {
        on_both_ends(sockets, Options::default(), |role, mut end| {
            for sender in [Role::First, Role::Second] {
                exchange(role, &mut end, 40, |from, at| {
                    usize::from(from == sender) * (900_000 + at)
                });
            }
        });
    }
}

#[test]
fn a_message_of_the_wrong_length_is_out_of_step() {
    for expected in [99, 101] {
        let [_, why] = on_both_ends(1, Options::default(), move |role, mut end| {
            if role == Role::First {
                end.post(vec![1; 100], 0).unwrap();
            }
            (role == Role::Second).then(|| failure(&mut end, expected))
        });
        assert_eq!(why, Some(NetError::OutOfStep));
    }
}

#[test]
fn a_dropped_peer_delivers_what_it_posted_and_is_then_closed() {
    for sockets in [1, 3] {
        let [_, why] = on_both_ends(sockets, Options::default(), |role, mut end| {
            exchange(role, &mut end, 4, |from, _| usize::from(from == Role::First) * 1_000_000);
            (role == Role::Second).then(|| failure(&mut end, 1))
        });
        assert_eq!(why, Some(NetError::Closed));
    }
}

#[test]
fn stopping_delivers_the_reason_without_control_characters() {
    for sockets in [1, 3] {
        let [_, why] = on_both_ends(sockets, Options::default(), |role, mut end| {
            if role == Role::First {
                end.stop("the disk\nis \u{202e}full\u{9b}");
                return None;
            }
            Some(failure(&mut end, 1))
        });
        assert_eq!(why, Some(NetError::Stopped("the disk is \u{fffd}full\u{fffd}".into())));
    }
}

#[test]
fn a_peer_that_is_only_busy_outlasts_the_timeout() {
    let mut options = Options::default();
    options.timeout = Duration::from_millis(1500);
    on_both_ends(2, options, move |role, mut end| {
        if role == Role::First {
            thread::sleep(2 * options.timeout);
        }
        // The second is more than a socket holds, so that its sender is blocked meanwhile.
        exchange(role, &mut end, 2, |_, index| [10, 20_000_000][index]);
    });
}

#[test]
fn an_emulated_link_delivers_in_order() {
    for (sockets, link) in [(1, Link::WAN), (3, Link::WAN), (3, Link::LAN)] {
        let mut options = Options::default();
        options.emulate = Some(link);
        on_both_ends(sockets, options, |role, mut end| {
            exchange(role, &mut end, 40, |_, index| [200_000, 8, 0, 8][index % 4]);
        });
    }
}

/// Takes two timeouts to deliver [`SLOW_BYTES`].
fn slow_link() -> Options {
    let mut options = Options::default();
    options.timeout = Duration::from_millis(1500);
    options.emulate = Some(Link { round_trip_micros: 300, bytes_per_second: 20_000 });
    options
}

const SLOW_BYTES: usize = 60_000;

#[test]
fn heartbeats_overtake_a_message_on_a_slow_link() {
    // The first end is dropped at once, so it is also closing all the while.
    on_both_ends(1, slow_link(), |role, mut end| {
        exchange(role, &mut end, 1, |from, _| usize::from(from == Role::First) * SLOW_BYTES);
    });
}

#[test]
fn a_peer_that_is_ahead_on_a_slow_link_is_not_silent() {
    on_both_ends(1, slow_link(), |role, mut end| {
        if role == Role::Second {
            return exchange(role, &mut end, 2, |from, index| match from {
                Role::First => [SLOW_BYTES, 0][index],
                Role::Second => [0, 8][index],
            });
        }
        end.post(message(role, 0, SLOW_BYTES), 0).and_then(|()| end.collect()).unwrap();
        // Meanwhile the peer's next message has no buffer, and its heartbeats wait behind that.
        thread::sleep(Duration::from_millis(2500));
        let received = end.post(Vec::new(), 8).and_then(|()| end.collect()).unwrap();
        assert_eq!(received, message(Role::Second, 1, 8));
    });
}

fn step<E: Engine>(
    engine: &mut E,
    mut hide: impl FnMut(&Tensor<Plain>) -> Tensor<E::Kind>,
) -> Vec<Tensor<E::Kind>> {
    let mut dice = Dice(1);
    let bounds = Bounds::around_zero(127);
    let network = Network::new("70FC-13FC", [1, 1, 131], bounds, 3).unwrap();
    let rows = hide(&dice.tensor([137, 1, 1, 131], bounds));
    let labels = hide(&dice.tensor([137, 1, 1, 1], network.label_bounds()));
    let model = Model::initial(network, 12, true, 7).map(|_, tensor| engine.public(tensor.clone()));
    let mut trainer = Trainer::new(model, Recipe::new(Optimizer::AmsGrad));
    trainer.step(engine, rows, &labels, 0).unwrap();
    trainer.tensors_mut().map(|tensor| tensor.clone()).collect()
}

#[test]
fn a_secure_step_with_one_thread_against_three_equals_the_clear_one() {
    let clear = step(&mut Clear(Compute::PORTABLE), Tensor::clone);
    for (sockets, circuits) in [(1, Circuits::Gmw), (3, Circuits::Garbled)] {
        let [first, second] = on_both_ends(sockets, Options::default(), move |role, mut end| {
            let mut plan = Plan::default();
            let mut dice = Dice(2);
            plan.circuits = Some(circuits);
            let threads = Threads::new([1, 3][role as usize]).unwrap();
            threads.enter(|| {
                let compute = Compute::new(Backend::fastest().kernels(), &threads);
                let seed = [role as u8; 32];
                let mut party = Party::connect(role, plan, &mut end, compute, seed).unwrap();
                step(&mut party, |tensor| dice.share(tensor, role))
            })
        });
        let joined: Vec<_> = first.iter().zip(&second).map(|(a, b)| a.join(b)).collect();
        assert!(joined == clear, "{circuits:?} over {sockets} sockets");
    }
}
