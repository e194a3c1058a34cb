//! What party 2 can find out from a match. Each attack must fail on the real protocol, and succeed
//! when a fault is planted in party 1.

use super::*;
use crate::testing::on_both_ends;
use alloc::string::{String, ToString};

const IDS: usize = 300;

type Fault = fn(&mut Draws, &mut Vec<&str>);

const SOUND: Fault = |_, _| {};

/// What party 2 has after a match. Its own IDs are the first ten of party 1's usual ones.
struct View {
    salt: [u8; 16],
    scalar: Scalar,
    points: Vec<[u8; POINT_BYTES]>,
    /// The tags of its own IDs, in their order.
    tags: Vec<Tag>,
}

fn multiples(of: usize) -> Vec<String> {
    (0..IDS).map(|index| (of * index).to_string()).collect()
}

/// Party 2 is always the same: it has one nonce, one scalar and no shuffle. So whatever differs
/// between two views is party 1's doing.
fn view(ids: &[String], seed: u8, salt: Option<[u8; 16]>, fault: Fault) -> View {
    let mut ids = Vec::from_iter(ids.iter().map(String::as_str));
    let mut unused = Draws { salt: [0; 16], scalar: Scalar::ONE.into(), order: Vec::new() };
    fault(&mut unused, &mut ids);
    let known = multiples(1);
    let known = Vec::from_iter(known[..10].iter().map(String::as_str));
    let scalar = Scalar::from(77u8);
    let [_, (salt, received)] = on_both_ends(|role, mut channel| {
        channel.received = Some(Vec::new());
        let (own, peer, seed) = match role {
            Role::First => (&ids, &known, seed),
            Role::Second => (&known, &ids, u8::MAX),
        };
        let wire = Wire::new(
            Some(crate::session::Carrier::Blocking(&mut channel)),
            Compute::PORTABLE,
            FLOW,
        );
        let session = Session::open(role, wire, [seed; 32]).unwrap();
        let mut draws = Draws::new(&session, own.len());
        match role {
            Role::First => fault(&mut draws, &mut Vec::new()),
            Role::Second => {
                draws.salt = salt.unwrap_or(draws.salt);
                draws.scalar = scalar.into();
                draws.order.sort_unstable();
            }
        }
        let salt = draws.salt;
        let matching = Matching { role, ids: own, peer_count: peer.len() };
        matching.swap_points(session, draws, |_, _| ()).unwrap().finish().unwrap();
        (salt, channel.received.unwrap())
    });
    let (tags, points) = received[1..].split_last().unwrap();
    let points = points.concat().as_chunks().0.to_vec();
    View { salt, scalar, points, tags: bytemuck::pod_collect_to_vec(tags) }
}

fn usual_view(seed: u8, fault: Fault) -> View {
    view(&multiples(1), seed, None, fault)
}

fn assert_only_the_fault_allows(attack: impl Fn(Fault) -> bool, fault: Fault) {
    assert!(!attack(SOUND), "the attack works on the real protocol");
    assert!(attack(fault), "the attack does not notice the fault");
}

#[test]
fn an_id_cannot_be_guessed_from_its_point() {
    let finds_a_guess = |fault: Fault| {
        let View { salt, points, .. } = usual_view(0, fault);
        let guesser = Blinder { salt, scalar: Scalar::ONE.into(), ids: &[] };
        let guess = guesser.blind([guesser.hash("200")].into_iter());
        points.contains(guess[0].as_bytes())
    };
    assert_only_the_fault_allows(finds_a_guess, |draws, _| *draws.scalar = Scalar::ONE);
}

#[test]
fn the_places_of_the_shared_ids_are_hidden() {
    let finds_their_places = |fault: Fault| {
        let View { salt, scalar, points, tags } = usual_view(0, fault);
        let blinder = &Blinder { salt, scalar: scalar.into(), ids: &[] };
        let mut task = Points { blinder, own: &[], peer_count: IDS, tags: Vec::new() };
        task.consume(points.as_flattened()).unwrap();
        let places = tags.iter().map(|tag| task.tags.iter().position(|it| it == tag).unwrap());
        places.filter(|&place| place < tags.len()).count() > tags.len() / 2
    };
    assert_only_the_fault_allows(finds_their_places, |draws, _| draws.order.sort_unstable());
}

#[test]
fn the_scalar_is_new_in_every_match() {
    // Party 2 sends the same points twice, and compares what comes back.
    let gets_equal_tags = |fault: Fault| {
        let [first, second] = [0, 1].map(|seed| view(&multiples(1), seed, Some([9; 16]), fault));
        first.tags.iter().any(|tag| second.tags.contains(tag))
    };
    assert_only_the_fault_allows(gets_equal_tags, |draws, _| *draws.scalar = Scalar::from(5u8));
}

#[test]
fn the_salt_alone_keeps_two_matches_apart() {
    let links_points = |fault: Fault| {
        let [first, second] = [0, 1].map(|seed| usual_view(seed, fault).points);
        first.iter().any(|point| second.contains(point))
    };
    assert!(!links_points(|draws, _| *draws.scalar = Scalar::from(5u8)));
    assert_only_the_fault_allows(links_points, |draws, _| {
        *draws.scalar = Scalar::from(5u8);
        draws.salt = [0; 16];
    });
}

#[test]
fn as_much_is_sent_for_any_ids() {
    let tells_lists_apart = |fault: Fault| {
        let [short, long] = [1, 1000].map(|of| view(&multiples(of), 0, None, fault));
        (short.points.len(), short.tags.len()) != (long.points.len(), long.tags.len())
    };
    assert_only_the_fault_allows(tells_lists_apart, |_, ids| ids.retain(|id| id.len() < 5));
}
