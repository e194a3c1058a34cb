//! Quotient's own formats. The first byte picks the parser.

#![no_main]

use quotient_cli::fuzzing;
use quotient_core::circuit::{Bristol, Planes};
use quotient_core::{Bounds, Network, Target};
use quotient_net::{Identity, PublicKey};

fn network(spec: &str) {
    for input in [[1, 1, 30], [28, 28, 1], [1, 999, 3], [2048, 2048, 1]] {
        for int8 in [None, Some(Target::Scores(10)), Some(Target::LogOdds(2)), Some(Target::Number)]
        {
            let parse = |spec: &str| match int8 {
                None => Network::new(spec, input, Bounds::new(0, 127), 10),
                Some(target) => Network::int8(spec, input, Bounds::new(0, 127), target),
            };
            if let Ok(network) = parse(spec) {
                assert_eq!(parse(&network.to_string()), Ok(network));
            }
        }
    }
}

fn keys(text: &str) {
    let own = Identity::from_text(text).map(|identity| identity.public());
    for key in [own, PublicKey::from_text(text)].into_iter().flatten() {
        assert_eq!(PublicKey::from_text(&key.to_text()).unwrap().to_text(), key.to_text());
    }
}

fn bristol(text: &str) {
    let Ok(first) = Bristol::parse(text) else { return };
    let second = Bristol::parse(&first.to_string()).expect("what we write can be read");
    let mut dice = quotient_core::testing::Dice(0);
    let inputs = Planes::from_fn(8, first.circuit.inputs(), |_, _| dice.below(2) == 1);
    let [a, b] = [first, second].map(|file| file.circuit.evaluate(&inputs));
    assert_eq!(a.width(), b.width());
    assert!((0..8).all(|lane| (0..a.width()).all(|at| a.get(lane, at) == b.get(lane, at))));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [kind, file @ ..] = bytes else { return };
    let text = &String::from_utf8_lossy(file);
    match kind % 9 {
        0 => network(text),
        1 => fuzzing::schema_toml(text),
        2 => fuzzing::schema_json(text),
        3 => drop(fuzzing::share(file)),
        4 => drop(fuzzing::model(file)),
        5 => fuzzing::onnx(file),
        6 => keys(text),
        7 => bristol(text),
        _ => fuzzing::consent(file),
    }
});
