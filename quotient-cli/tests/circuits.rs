//! Circuits in Bristol Fashion, in and out.

use crate::common::Folder;
use quotient_core::circuit::{Adders, Bristol, Planes, catalogue};
use quotient_core::testing::Dice;

/// Both back ends must print `expected`.
fn check(folder: &Folder, arguments: &str, expected: &str) {
    for backend in ["gmw", "garbled"] {
        let printed = folder.ok(&format!("circuit eval {arguments} --circuits {backend}"));
        assert_eq!(printed.trim_end(), expected, "{arguments} under {backend}");
    }
}

#[test]
fn ours_survive_export_and_import() {
    let folder = Folder::new();
    let mut dice = Dice(1);
    for (adders, flag) in [
        (Adders::Ripple, ""),
        (Adders::Blocks, "--adders blocks"),
        (Adders::Shallow, "--adders shallow"),
    ] {
        for (name, _, ours) in catalogue(adders) {
            let read =
                Bristol::parse(&folder.ok(&format!("circuit export {name} {flag}"))).unwrap();
            assert_eq!((&read.inputs, &read.outputs), (&ours.inputs, &ours.outputs));
            assert_eq!(read.circuit.ands(), ours.circuit.ands());
            assert_eq!(read.circuit.depth(), ours.circuit.depth());
            // The later lanes are sparse, so that some of the exponent's hashes are zero.
            let bit = |lane: usize, _| dice.below(2 << lane.saturating_sub(500).min(9)) == 0;
            let inputs = Planes::from_fn(1000, ours.circuit.inputs(), bit);
            let [a, b] = [ours, read].map(|bristol| bristol.circuit.evaluate(&inputs));
            let agree = |lane| (0..a.width()).all(|wire| a.get(lane, wire) == b.get(lane, wire));
            assert!((0..a.lanes()).all(agree), "{name}");
        }
    }
}

#[test]
fn every_kind_of_gate_and_edge() {
    let folder = Folder::new();
    let gates = "4 2 0 1 2 3 4 5 MAND\r\n1 1 1 6 EQ\r\n1 1 4 7 NOT\r\n1 1 0 8 EQW\r\n";
    folder.write("gates", format!("\u{feff}4 9\r\n2 2 2\r\n2 2 3\r\n\r\n{gates}"));
    check(&folder, "gates 3 0x2", "2\n7");
    folder.write("constant", "1 1\n0\n1 1\n1 1 1 0 EQ\n");
    check(&folder, "constant", "1");
    folder.write("silent", "0 1\n1 1\n0\n");
    check(&folder, "silent 1", "");
    folder.refuses("circuit eval gates 3", 2, "takes 2 values, not 1");
    folder.refuses("circuit eval gates 3 4", 2, "does not fit");
    folder.refuses("circuit eval gates 3 g", 2, "not a hexadecimal");
    folder.refuses("circuit export none", 2, "adder");
}

#[test]
fn more_gates_than_one_hash_key_serves() {
    let folder = Folder::new();
    let count = 300_000;
    let ands = (0..count).map(|gate| format!("2 1 {} {} {} AND\n", gate, gate + 1, gate + 2));
    folder.write("long", format!("{count} {}\n1 2\n1 1\n{}", count + 2, ands.collect::<String>()));
    assert_eq!(folder.ok("circuit eval long 3 --circuits garbled"), "1\n");
}

#[test]
fn faults_name_their_line() {
    for (text, cause) in [
        ("", "line 1: the header is cut short"),
        ("1 3\n1 1 1\n", "line 2: expected a number of values"),
        ("0 999999999999\n1 999999999999\n1 1", "line 2: 999999999999 input bits"),
        ("0 999999999999\n1 1\n1 999999999999", "line 3: output wire 1 has no value"),
        ("999999999999 3\n1 2\n1 1\n", "line 3: the file ends at gate 0"),
        ("1 3\n1 2\n1 1\n\n2 1 0 2 2 AND", "line 5: wire 2 has no value"),
        ("1 3\n1 2\n1 1\n2 1 0 1 1 AND", "line 4: wire 1 is set twice"),
        ("1 3\n1 2\n1 1\n2 1 0 1 3 AND", "line 4: wire 3 is beyond"),
        ("1 3\n1 2\n1 1\n2 1 0 1 2 OR", "line 4: \"OR\" is not"),
        ("1 3\n1 2\n1 1\n1 1 2 2 EQ", "line 4: EQ does not take"),
        ("0 3\n1 2\n1 1\n1 1 0 2 INV", "line 4: there is more"),
    ] {
        let error = Bristol::parse(text).unwrap_err().to_string();
        assert!(error.starts_with(cause), "{error}");
    }
}

#[test]
#[ignore = "needs QUOTIENT_DATA"]
fn published_aes_and_sha_256() {
    let folder = Folder::with_public_data();
    // FIPS-197, appendix C.1.
    let key = "000102030405060708090a0b0c0d0e0f";
    let block = "00112233445566778899aabbccddeeff";
    let arguments = format!("data/bristol/aes_128.txt {key} {block}");
    check(&folder, &arguments, "69c4e0d86a7b0430d8cdb78070b4c55a");
    // "abc", padded, and the initial state.
    let state = "6a09e667bb67ae853c6ef372a54ff53a510e527f9b05688c1f83d9ab5be0cd19";
    let arguments = format!("data/bristol/sha256.txt 61626380{:0120x} {state}", 24);
    check(&folder, &arguments, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

#[test]
#[ignore = "needs QUOTIENT_DATA"]
fn published_arithmetic() {
    let folder = Folder::with_public_data();
    let mut dice = Dice(2);
    for (a, b) in [(0, 1), (u64::MAX, u64::MAX), (dice.word(), dice.word())] {
        for (arguments, expected) in [
            (format!("adder64.txt {a:x} {b:x}"), a.wrapping_add(b)),
            (format!("sub64.txt {a:x} {b:x}"), a.wrapping_sub(b)),
            (format!("mult64.txt {a:x} {b:x}"), a.wrapping_mul(b)),
            (format!("neg64.txt {a:x}"), a.wrapping_neg()),
        ] {
            check(&folder, &format!("data/bristol/{arguments}"), &format!("{expected:016x}"));
        }
        let is_zero = u8::from(a == 0).to_string();
        check(&folder, &format!("data/bristol/zero_equal.txt {a:x}"), &is_zero);
    }
}
