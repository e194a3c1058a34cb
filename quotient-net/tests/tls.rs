//! Keys, and TLS connections over loopback: who gets in, what arrives, and how they end.

use quotient_core::{Channel, Error, Link};
use quotient_net::{Connection, Identity, Listener, NetError, Options, PublicKey};
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

/// Made for these tests from the bytes 0 to 31. It guards nothing.
const SECRET: &str = include_str!("fixtures/secret-v1.txt");
const PUBLIC: &str = include_str!("fixtures/public-v1.txt");
const WAIT: Duration = Duration::from_secs(20);
const BRIEF: Duration = Duration::from_millis(400);

fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.timeout = WAIT;
    change(&mut options);
    options
}

fn server() -> Identity {
    Identity::from_text(SECRET).unwrap()
}

/// A listener, and the second of the two keys that it admits.
fn listen(address: &str, options: Options) -> (Listener, Identity) {
    let [other, client] = [(); 2].map(|()| Identity::generate().unwrap());
    (
        Listener::bind(address, &server(), &[other.public(), client.public()], options).unwrap(),
        client,
    )
}

fn connect(to: impl ToString, client: &Identity, options: Options) -> Result<Connection, NetError> {
    Connection::connect(&to.to_string(), client, &server().public(), options, WAIT)
}

/// Both ends, and the causes for which others were turned away meanwhile.
fn meet(
    listener: &mut Listener,
    to: impl ToString + Send,
    client: &Identity,
    options: Options,
) -> ([Connection; 2], Vec<String>) {
    thread::scope(|scope| {
        let near = scope.spawn(|| connect(to, client, options).unwrap());
        let mut causes = vec![];
        let (far, key, _) =
            listener.accept(Some(WAIT), |_, why| causes.push(why.to_owned())).unwrap();
        assert_eq!(key, 1);
        ([near.join().unwrap(), far], causes)
    })
}

fn pair(options: Options) -> [Connection; 2] {
    let (mut listener, client) = listen("127.0.0.1:0", options);
    let to = listener.local_addr();
    meet(&mut listener, to, &client, options).0
}

fn cause<T>(outcome: Result<T, Error>) -> NetError {
    match outcome {
        Err(Error::Channel(cause)) => *cause.downcast().unwrap(),
        _ => panic!("expected a failure of the channel"),
    }
}

fn receive(end: &mut Connection, len: usize) -> Result<Vec<u8>, Error> {
    end.post(Vec::new(), len).and_then(|()| end.collect())
}

/// Drops its first caller, and relays its second to `to` until `stalled`.
fn relay(to: SocketAddr, stalled: &'static AtomicBool) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        drop(listener.accept());
        let near = listener.accept().unwrap().0;
        let far = TcpStream::connect(to).unwrap();
        for (mut from, mut to) in
            [(near.try_clone().unwrap(), far.try_clone().unwrap()), (far, near)]
        {
            thread::spawn(move || {
                let mut bytes = [0; 100];
                while let Ok(count @ 1..) = from.read(&mut bytes) {
                    if !stalled.load(Relaxed) {
                        to.write_all(&bytes[..count]).ok();
                    }
                }
            });
        }
    });
    address
}

#[test]
fn key_texts_are_stable_and_survive_editors() {
    assert_eq!([server().to_text().as_str(), &server().public().to_text()], [SECRET, PUBLIC]);
    let key = PublicKey::from_text(&format!("\u{feff}  {} \r\n\r\n", PUBLIC.trim())).unwrap();
    assert_eq!(key, server().public());
    assert!(PUBLIC.trim().ends_with(&key.fingerprint()));
}

#[test]
fn bad_key_texts_are_named_and_never_quoted() {
    let secret = |text: &str| Identity::from_text(text).err().unwrap().to_string();
    for (message, words) in [
        (PublicKey::from_text(SECRET).unwrap_err().to_string(), "this is a secret key"),
        (secret(PUBLIC), "this is a public key"),
        (secret(&SECRET.replace(" 1 ", " 2 ")), "newer version"),
        (secret(&SECRET.replace("0a0b", "0a0c")), "damaged"),
        (secret(&SECRET.replace("0a0b", "éé")), "damaged"),
        (secret(&SECRET.repeat(2)), "damaged"),
        (secret(&SECRET[22..]), "not a Quotient"),
    ] {
        assert!(message.contains(words) && !message.contains("0102"), "{message}");
    }
    assert!((0..SECRET.trim().len()).all(|len| Identity::from_text(&SECRET[..len]).is_err()));
}

#[test]
fn both_sides_send_in_bulk_and_close_gracefully() {
    let message = |index: usize| -> Vec<u8> {
        (0..[9_000_001, 1, 0, 16_384, 300_000][index % 5])
            .map(|at| (at % 251 + index) as u8)
            .collect()
    };
    for (sockets, link) in [(1, None), (3, Some(Link::LAN)), (16, None)] {
        let ends = pair(options(|options| (options.sockets, options.emulate) = (sockets, link)));
        thread::scope(|scope| {
            for mut end in ends {
                scope.spawn(move || {
                    (0..20)
                        .map(message)
                        .for_each(|bytes| end.post(bytes.clone(), bytes.len()).unwrap());
                    (0..20).for_each(|index| assert!(end.collect().unwrap() == message(index)));
                });
            }
        });
    }
}

#[test]
fn a_dropped_peer_delivers_and_is_then_closed() {
    let [mut near, mut far] = pair(options(|options| options.sockets = 2));
    near.post(vec![7; 1000], 0).unwrap();
    let closing = thread::spawn(|| drop(near));
    thread::sleep(BRIEF);
    assert_eq!(receive(&mut far, 1000).unwrap(), [7; 1000]);
    assert_eq!(cause(receive(&mut far, 1)), NetError::Closed);
    closing.join().unwrap();
}

#[test]
fn a_party_that_only_posts_sees_the_end() {
    for expected in [NetError::Closed, NetError::Stopped("no disk".into())] {
        let [near, mut far] = pair(options(|_| ()));
        if expected == NetError::Closed {
            drop(near)
        } else {
            near.stop("no disk")
        }
        thread::sleep(BRIEF);
        assert_eq!(cause(far.post(vec![1], 0)), expected);
    }
}

#[test]
fn a_wrong_key_is_named_on_both_sides() {
    let (mut listener, client) = listen("127.0.0.1:0", options(|_| ()));
    let to = listener.local_addr().to_string();
    let stranger = Identity::generate().unwrap();
    let fingerprint = stranger.public().fingerprint();
    for (ours, theirs, near, far) in [
        (&stranger, server().public(), "does not accept our key", fingerprint.as_str()),
        (&client, stranger.public(), "has the wrong key", "it does not accept our key"),
    ] {
        thread::scope(|scope| {
            let call = scope.spawn(|| {
                Connection::connect(&to, ours, &theirs, options(|o| o.sockets = 3), WAIT)
            });
            let mut causes = Vec::new();
            let start = Instant::now();
            while causes.is_empty() && start.elapsed() < WAIT {
                let outcome = listener.accept(Some(BRIEF), |_, why| causes.push(why.to_owned()));
                assert!(matches!(outcome, Err(NetError::NoPeer(_))));
            }
            let message = call.join().unwrap().err().unwrap().to_string();
            assert!(message.contains(near) && message.contains(&fingerprint), "{message}");
            assert!(causes.len() == 1 && causes[0].contains(far), "{causes:?}");
        });
    }
    meet(&mut listener, to, &client, options(|_| ()));
}

#[test]
fn garbage_and_stalled_callers_do_not_block_the_peer() {
    let (mut listener, client) = listen("127.0.0.1:0", options(|_| ()));
    let to = listener.local_addr();
    let mut idle = Vec::new();
    let mut causes = Vec::new();
    for _ in 0..270 {
        idle.push(TcpStream::connect(to).unwrap());
        assert!(
            listener.accept(Some(Duration::ZERO), |_, why| causes.push(why.to_owned())).is_err()
        );
    }
    drop(TcpStream::connect(to));
    TcpStream::connect(to).unwrap().write_all(b"GET / HTTP/1.1\r\n\r\n").unwrap();
    for _ in 0..2 {
        causes.extend(meet(&mut listener, to, &client, options(|_| ())).1);
    }
    for words in ["needed the room", "closed the connection", "not TLS"] {
        assert!(causes.iter().any(|cause| cause.contains(words)), "{words}: {causes:?}");
    }
}

#[test]
fn a_burst_of_callers_with_several_sockets_each_loses_none() {
    const CALLERS: usize = 100;
    let (mut listener, client) = listen("127.0.0.1:0", options(|_| ()));
    let to = listener.local_addr();
    std::thread::scope(|scope| {
        for _ in 0..CALLERS {
            scope.spawn(|| drop(connect(to, &client, options(|it| it.sockets = 2)).unwrap()));
        }
        for _ in 0..CALLERS {
            let turned_away = |_, why: &str| panic!("{why}");
            listener.accept(Some(Duration::from_secs(30)), turned_away).unwrap();
        }
    });
}

#[test]
fn a_stalled_handshake_ends_on_either_side() {
    let options = options(|options| options.timeout = BRIEF / 4);
    let (mut listener, client) = listen("127.0.0.1:0", options);
    let to = listener.local_addr();
    let mut causes = Vec::new();
    let _idle = TcpStream::connect(to).unwrap();
    assert!(listener.accept(Some(BRIEF), |_, why| causes.push(why.to_owned())).is_err());
    assert_eq!(causes, ["its handshake stalled"]);
    let outcome =
        Connection::connect(&to.to_string(), &client, &server().public(), options, Duration::ZERO);
    assert!(matches!(outcome, Err(NetError::NoPeer(why)) if why.contains("stalled")));
}

#[test]
fn host_names_and_ipv6_work_and_bad_addresses_fail() {
    let options = options(|_| ());
    let (mut listener, client) = listen("localhost:0", options);
    let to = format!("localhost:{}", listener.local_addr().port());
    meet(&mut listener, &to, &client, options);
    assert!(matches!(Listener::bind(&to, &client, &[], options), Err(NetError::Address(_))));
    for bad in ["", "localhost", "127.0.0.1:99999", "127.0.0.1:0"] {
        assert!(matches!(connect(bad, &client, options), Err(NetError::Address(_))), "{bad}");
    }
    if TcpListener::bind("[::1]:0").is_ok() {
        let (mut listener, client) = listen("[::1]:0", options);
        let to = listener.local_addr();
        meet(&mut listener, to, &client, options);
    }
}

#[test]
fn the_caller_may_start_first() {
    let options = options(|_| ());
    let client = Identity::generate().unwrap();
    let to = listen("127.0.0.1:0", options).0.local_addr().to_string();
    thread::scope(|scope| {
        let call = scope.spawn(|| connect(&to, &client, options).is_ok());
        thread::sleep(BRIEF);
        let mut listener = Listener::bind(&to, &server(), &[client.public()], options).unwrap();
        listener.accept(Some(WAIT), |_, _| ()).unwrap();
        assert!(call.join().unwrap());
    });
}

#[test]
fn a_busy_peer_is_kept_and_one_behind_a_stalled_relay_is_silent() {
    static STALLED: AtomicBool = AtomicBool::new(false);
    let options = options(|options| options.timeout = 3 * BRIEF);
    let (mut listener, client) = listen("127.0.0.1:0", options);
    let to = relay(listener.local_addr(), &STALLED);
    let [mut near, mut far] = meet(&mut listener, to, &client, options).0;
    thread::sleep(options.timeout + BRIEF);
    near.post(vec![5; 999], 0).and_then(|()| near.collect()).unwrap();
    assert_eq!(receive(&mut far, 999).unwrap(), [5; 999]);
    STALLED.store(true, Relaxed);
    for end in [&mut near, &mut far] {
        assert_eq!(cause(receive(end, 1)), NetError::Silent(options.timeout));
    }
}

#[test]
fn cancelling_ends_every_wait_and_the_reason_still_gets_out() {
    static CANCEL: AtomicBool = AtomicBool::new(false);
    let cancellable = options(|options| options.cancel = Some(&CANCEL));
    let (mut listener, client) = listen("127.0.0.1:0", options(|_| ()));
    let to = listener.local_addr();
    let [mut near, mut far] = meet(&mut listener, to, &client, cancellable).0;
    let mut unvisited = listen("127.0.0.1:0", cancellable).0;
    thread::scope(|scope| {
        let waits = [
            scope.spawn(|| Some(cause(receive(&mut near, 1)))),
            scope.spawn(|| unvisited.accept(Some(WAIT), |_, _| ()).err()),
            scope.spawn(|| connect(to, &client, cancellable).err()),
        ];
        thread::sleep(BRIEF);
        CANCEL.store(true, Relaxed);
        assert!(waits.into_iter().all(|wait| wait.join().unwrap() == Some(NetError::Interrupted)));
    });
    assert_eq!(cause(near.post(vec![1], 0)), NetError::Interrupted);
    near.stop("Ctrl-C");
    assert_eq!(cause(receive(&mut far, 1)), NetError::Stopped("Ctrl-C".into()));
}
